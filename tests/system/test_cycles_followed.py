"""The bifurcations of flows' cycles, against closed forms and values that AUTO-07p gives."""

import dynsweep as dsw
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.special import mathieu_a, mathieu_b
from support.continued import ALLEE, assert_points, between, nearest, of_orbits, vertices


def test_hodgkin_huxley():
    found = of_orbits("hodgkin_huxley", {"I": between(0, 200), "EL": -54.4})
    hopf = found.isel(point=(found.kind == "hopf").values)
    assert_points(hopf, [("hopf", 9.7793379954), ("hopf", 154.52633367)])
    assert hopf.criticality.values.tolist() == ["subcritical", "supercritical"]
    single = found.isel(point=((found.kind == "fold") & (found.period == 1)).values)
    assert_points(single, [("fold", x) for x in (6.26422127, 7.84624712, 7.92168549)], 1e-6)
    assert nearest(found, "fold", 6).cycle_time.item() == pytest.approx(19.89524, 1e-6)


def test_morris_lecar_begins_to_fire_on_an_invariant_circle():
    found = of_orbits("morris_lecar", {"I": between(-20, 110), "phi": 1 / 15})
    folds = [("fold", -9.9490393226), ("fold", 39.963153093)]
    assert_points(found, [*folds, ("snic", 39.963153093), ("hopf", 97.787888964)])


def test_with_faster_recovery_it_ends_in_a_homoclinic_orbit():
    found = of_orbits("morris_lecar", {"I": between(30, 50), "phi": 0.23})
    assert nearest(found, "homoclinic", 35)["at"].item() == pytest.approx(35.0067342, 1e-6)
    assert "snic" not in found.kind and not found.heteroclinic.any()


def test_a_relaxation_cycle_ends_at_the_edge_where_its_slow_rate_is_0():
    """The Hopf point is at b = 3a/5 - 25/a, and no cycle is unstable."""
    rates = {"x": "a - x - 4*x*y/(1 + x^2)", "y": "b*x*(1 - y/(1 + x^2))"}
    found = of_orbits(dsw.ODE(rates), {"a": 10, "b": between(0, 5)}, {"x": 1, "y": 1})
    assert_points(found, [("hopf", 3.5)])
    cycles = vertices(found, "cycle")
    assert set(cycles.curve_end.values) == {"", "hopf", "edge"}
    assert 5e-4 < cycles.curve_at.min() < 5e-3
    assert cycles.curve_stable.all()


def test_rosslers_flips():
    found = of_orbits("rossler", {"a": 0.2, "b": 0.2, "c": between(2, 4)})
    assert_points(found, [("flip", 2.83244503), ("flip", 3.83735817)], 1e-6)
    assert found.period.values.tolist() == [1, 2]


def test_lorenz():
    found = of_orbits("lorenz", {"rho": between(0.2, 30)})
    expected = [("pitchfork", 1), ("homoclinic", 13.9265574), ("hopf", 470 / 19)]
    assert_points(found, expected, 1e-6)
    assert nearest(found, "hopf", 25).criticality == "subcritical"
    window = of_orbits("lorenz", {"rho": between(99.8, 100.5)})
    assert nearest(window, "flip", 99.98)["at"].item() == pytest.approx(99.9796511, 1e-6)


def test_cycles_fold_beside_a_bautin_point():
    model = dsw.ODE(
        {"x": "g*x - y", "y": "x + g*y"}, define={"r": "x^2 + y^2", "g": "a + b*r - r^2"}
    )
    found = of_orbits(model, {"a": between(-0.6, 0.5), "b": between(-0.7, 1)}, {"x": 1, "y": 0})
    assert_points(found, [("bautin", 0, 0)], atol=1e-8)
    folds = vertices(found, "fold", period=1)
    a, b = folds.curve_at.values.T
    np.testing.assert_allclose(a, -(b**2) / 4, 0, 1e-6)
    np.testing.assert_allclose(folds.curve_max.sel(state="x"), np.sqrt(abs(b) / 2), 0, 1e-3)


def test_a_shaken_pendulum_flips_at_mathieus_characteristic_values():
    """With x = exp(-ct) u, the damping only shifts a."""
    laws = {"x": "y", "y": "-2e-4*y - (a - 2*0.3*cos(2*t))*sin(x)"}
    model = dsw.ODE(laws, forcing_period="pi")
    found = of_orbits(model, {"a": between(0.4, 1.6)}, {"x": 0, "y": 0}, max_period=1)
    edges = mathieu_b(1, 0.3), mathieu_a(1, 0.3)
    assert_points(found, [("flip", a) for a in edges], 1e-6)


def test_the_hypercycles_window_holds_a_stable_cycle():
    parameters = {"S0": between(0.5, 0.72), "a1": 1, "a2": 50, "a3": 50}
    cycles = vertices(of_orbits("hypercycle", parameters), "cycle")
    cycles = cycles.isel(vertex=cycles.curve_stable.values == 1)
    size, time = cycles.curve_at.values[:, 0], cycles.curve_cycle_time.values
    assert np.interp(0.6, np.sort(size), time[size.argsort()]) == pytest.approx(29.38631199, 1e-3)


def ring_at(threshold):
    """The m at which the unstable manifold of the prey's capacity meets its threshold."""
    gap = 1 - threshold

    def height(m, x, slope, end):
        def rate(_, u):
            return [u[0] * ((u[0] - threshold) * (1 - u[0]) - np.exp(u[1])), u[0] - m]

        def peak(_, u):
            return u[0] - m

        peak.terminal, y = True, 1e-7 * gap**2
        start = [x - y * x / (x - m - slope), np.log(y)]
        orbit = solve_ivp(rate, (0, end), start, "DOP853", events=peak, rtol=1e-11, atol=1e-13)
        return orbit.y_events[0][0, 1]

    def miss(m):
        return height(m, 1, -gap, 1e5) - height(m, threshold, threshold * gap, -1e5)

    return brentq(miss, 1 - gap / 2 - 0.4 * gap**2, 1 - gap / 2)


@pytest.mark.parametrize("threshold", [0.05, 0.2, 0.8, 0.95])
def test_a_cycle_ends_on_a_ring_of_saddles(threshold):
    """With a high threshold, the predator has died out along nearly the whole axis."""
    found = of_orbits(ALLEE, {"m": between(0.21, 0.99, 30), "l": threshold}, {"x": 0.76, "y": 0.06})
    of_cycles = found.isel(point=(found.kind != "transcritical").values)
    expected = [("homoclinic", ring_at(threshold)), ("hopf", (1 + threshold) / 2)]
    assert_points(of_cycles, expected, 1e-6)
    assert of_cycles.heteroclinic.values.tolist() == [1, 0]
    assert "\n  heteroclinic    m = " in dsw.summary(found)
    assert "Het: heteroclinic" in [x.get_label() for x in dsw.plot(found).axes[0].lines]


def test_a_ring_is_followed_by_the_saddle_that_it_misses_by_the_most():
    axes = {"m": between(0.2, 0.8), "l": between(0.05, 0.5)}
    found = of_orbits(ALLEE, axes, {"x": 0.76, "y": 0.06})
    ring = found.isel(vertex=(found.curve_period > 0).values)
    assert (ring.curve_kind == "homoclinic").all() and ring.curve_stable.all()
    for m, threshold in ring.curve_at.values[[0, ring.sizes["vertex"] // 2, -1]]:
        assert m == pytest.approx(ring_at(threshold), abs=1e-5)


def test_orbits_that_ended_in_rounding_do_not_hold_up_the_search():
    """AUTO's demo pp2. Where the prey dies out, 1 - exp(-5*u) leaves it at about 1e-17."""
    rates = {"u": "3*u*(1 - u) - u*v - q*(1 - exp(-5*u))", "v": "-v + 3*u*v"}
    model = dsw.ODE(rates, domain={"u": (0, 1), "v": (0, 3)})
    found = of_orbits(model, {"q": between(0, 1, 21)}, {"u": 0.3, "v": 0.3})
    crossings = [("transcritical", x) for x in (0.6, 2 / 3 / (1 - np.exp(-5 / 3)))]
    others = [("hopf", 0.671593847), ("homoclinic", 0.708072807), ("fold", 0.832929322)]
    assert_points(found, crossings + others, 1e-6)


def test_a_doubled_cycle_has_no_fold_at_its_birth():
    """Peng, Scott and Showalter's autocatalator, J. Phys. Chem. 94 (1990) 5243."""
    rates = {"a": "mu*(65 + c) - a*b^2 - a", "b": "(a*b^2 + a - b)/5e-3", "c": "(b - c)/2e-2"}
    sweep = dsw.sweep(dsw.ODE(rates), {"mu": between(0.1, 0.18, 400)}, [0.01, 0.1, 0.1])
    found = dsw.bifurcations(sweep, max_period=2)
    assert found.kind.values.tolist() == ["flip"] * 4 + ["hopf"]
    assert found["at"].values[:2, 0] == pytest.approx([0.143, 0.153], abs=5e-4)


@pytest.mark.parametrize(("most_mu", "most_b"), [(11, 0.2), (20, 2)])
def test_short_curves_leave_their_points_in_a_wide_window(most_mu, most_b):
    """An epidemic with b hospital beds. At mu = 10.45, SciPy's orbits put the fold of cycles within
    2e-5 of b = 0.0216, and the loop within 5e-5 of 0.02305."""
    rates = {"S": "20 - 0.1*S - new", "I": "new - 1.1*I - cured", "R": "cured - 0.1*R"}
    define = {"new": "11.5*S*I/(S + I + R)", "cured": "(10 + (mu - 10)*b/(I + b))*I"}
    model = dsw.ODE(rates, define=define, domain=dict.fromkeys("SIR", (0, 250)))
    window = {"mu": between(10, most_mu), "b": between(0.001, most_b)}
    found = of_orbits(model, window, [195.3, 0.052, 4.4])
    for kind, expected in (("fold", 0.0216), ("homoclinic", 0.02305)):
        mu, b = vertices(found, kind, period=1).curve_at.values.T
        (i,) = np.flatnonzero(np.diff(mu > 10.45) & (b[1:] < 0.03))
        share = (10.45 - mu[i]) / (mu[i + 1] - mu[i])
        assert b[i] + share * (b[i + 1] - b[i]) == pytest.approx(expected, abs=2e-4)
    assert "could not be followed" not in dsw.summary(found)


@pytest.mark.filterwarnings("ignore:.*undefined")
def test_a_ring_whose_saddles_are_one_piece_apart_is_said_to_be_one():
    """A public goods game in groups of 8. Extinction is a 0/0, and the loop joins two saddles
    without defectors, at the r that shooting with SciPy gives."""
    define = {"w": "1 - u - v", "mean": "(1 - w^8)/(8*(1 - w))", "D": "r*u/(1 - w)*(1 - mean)"}
    define["C"] = "D - (1 + (r - 1)*w^7 - r*mean)"
    rates = {"u": "u*(w*(C + 1) - 1.2)", "v": "v*(w*(D + 1) - 1.2)"}
    model = dsw.ODE(rates, define=define, initial=[0.1, 0.1], domain=dict.fromkeys("uv", (0, 1)))
    found = of_orbits(model, {"r": between(2, 3, 21)})
    assert nearest(found, "homoclinic", 2.4)["at"].item() == pytest.approx(2.37730211, 1e-6)
    assert "heteroclinic" in dsw.summary(found) and "0/0" in dsw.summary(found)
    lines = dsw.portrait(model, {"r": 2.4}, window=dict.fromkeys("uv", (0, 0.3))).axes[0].lines
    assert [x.get_xydata().tolist() for x in lines if "undefined" in x.get_label()] == [[[0, 0]]]


def test_a_doubled_cycle_ends_on_its_own_parent_and_not_on_the_mirror_image():
    """Thomas's flow is odd, and each cycle here lies on one side of x = 0."""
    rates = {"x": "sin(y) - b*x", "y": "sin(z) - b*y", "z": "sin(x) - b*z"}
    model = dsw.ODE(rates, initial=[0.1, 0.2, 0.35], domain=dict.fromkeys("xyz", (-3, 3)))
    found = of_orbits(model, {"b": between(0.21, 0.35, 10)})
    steps = abs(found.curve_max.diff("vertex"))[found.curve.diff("vertex") == 0]
    assert steps.max() < 0.5 and "lost" not in found.curve_end
    (first_flip,) = (x for x in dsw.summary(found).splitlines() if "b = 0.214392" in x)
    assert first_flip.endswith("on 2 branches")


def test_a_cycle_that_grazes_a_switch_is_stable_right_up_to_there():
    """Dry friction. Orbits with SciPy have period 4 at w = 1.70780, and are chaotic at 1.70779."""
    force = "-x + 1.5*sign(1 - v) - 1.5*(1 - v) + 0.45*(1 - v)^3 + 0.1*cos(w*t)"
    model = dsw.ODE({"x": "v", "v": force}, forcing_period="2*pi/w", initial=[0, 0])
    found = of_orbits(model, {"w": between(1.7065, 1.7085)}, max_period=4)
    assert 1.70779 < found.curve_at[found.curve_stable > 0].min() < 1.70780
    assert "grazes a switch, or in a canard explosion: near w = 1.7078." in dsw.summary(found)


def test_a_branch_that_snakes_into_a_saddle_focus_keeps_its_folds_and_its_extent():
    """Tsodyks and Markram's model. SciPy's solve_bvp gives the folds, beside multipliers of 1e12
    and more, and the saddle's stable manifold the greatest E."""
    laws = {"E": "(1.5*log(1 + exp((3.07*u*x*E + I)/1.5)) - E)/0.013", "x": "(1 - x)/0.2 - u*x*E"}
    laws["u"] = "(0.3 - u)/1.5 + 0.3*(1 - u)*E"
    model = dsw.ODE(laws, domain={"E": (0, 100), "x": (0, 1), "u": (0, 1)}, initial=[5, 0.7, 0.7])
    found = of_orbits(model, {"I": between(-2, -1)}, max_period=1)
    for place in (-1.777501, -1.760830):
        assert nearest(found, "fold", place)["at"].item() == pytest.approx(place, abs=2e-6)
    loop = nearest(found, "homoclinic", -1.830787)
    assert loop.point_max[0] == pytest.approx(4.79513, abs=1e-3) and loop.period < 4


def test_no_swing_beside_a_saddle_focus_is_stepped_over():
    """Glendinning and Sparrow's equation. The times are from multiple shooting with SciPy."""
    model = dsw.ODE({"x": "y", "y": "z", "z": "-z - 2*y + c*x - x^2"}, initial=["c + 0.1", 0, 0])
    found = of_orbits(model, {"c": between(1.5, 3.9)}, max_period=2)
    some = found.isel(point=(abs(found.cycle_time - 22.75) < 1.8).values).sortby("cycle_time")
    assert some.kind.values.tolist() == ["fold", "fold", "flip", "flip"]
    assert some.cycle_time.values == pytest.approx([21.16, 22.53, 22.99, 24.36], abs=0.01)
