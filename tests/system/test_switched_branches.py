"""Branches of models with resets, switches and clamps, against closed forms and SciPy."""

import dynsweep as dsw
import numpy as np
import pytest
from dynsweep.sweeps.atlas.curves import curves_of
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from support.continued import assert_points, between, curve_count, nearest, of_orbits, vertices

LEAKY = dsw.ODE(
    {"v": "1.2 - v + A*sin(w*t)"},
    reset={"when": "v >= 1", "set": {"v": "0"}},
    forcing_period="2*pi/w",
    initial=[0],
)
TIMES = {"transient": 100, "duration": 100}


def locked(amplitude, side):
    """The frequency at which one spike in each period begins or ends."""

    def miss(w):
        return -1 / np.expm1(-2 * np.pi / w) - 1.2 - side * amplitude / np.hypot(1, w)

    return brentq(miss, 2, 6)


def test_a_driven_neuron_locks_between_two_folds_whatever_the_phase_of_its_spike():
    """Along this closed branch the spike goes once round the forcing period."""
    found = dsw.bifurcations(
        dsw.sweep(LEAKY, {"w": between(2.8, 4.2, 15), "A": 0.15}, **TIMES), max_period=1
    )
    assert_points(found, [("fold", locked(0.15, side)) for side in (-1, 1)], 1e-6)
    assert curve_count(found) == 1 and {*found.curve_end.values} == {"", "closed"}


def test_the_edges_of_its_tongue_are_whole():
    axes = {"w": between(2.8, 4.2, 15), "A": between(0.02, 0.18, 4)}
    found = dsw.bifurcations(dsw.sweep(LEAKY, axes, **TIMES), max_period=1)
    assert curve_count(found) == 2 and {*found.curve_end.values} == {"", "edge"}
    for w, amplitude in found.curve_at.values[::10]:
        assert min(abs(w - locked(amplitude, side)) for side in (-1, 1)) < 1e-5


def test_a_lost_end_is_located_in_the_summary_and_marked():
    """The equilibrium x = w has nothing to go on to, where the equations are undefined."""
    model = dsw.ODE({"x": "(w - x)*(1 + sqrt(w - 2.5))"}, initial=[1])
    found = of_orbits(model, {"w": between(2.2, 3.5)})
    (w,) = found.curve_at.values[found.curve_end == "lost", 0]
    assert f"where the curve may go on:\n    equilibrium     w = {w:.6g}" in dsw.summary(found)
    (marks,) = (x for x in dsw.plot(found).axes[0].lines if x.get_label().startswith("end lost"))
    assert marks.get_xdata() == pytest.approx(2.5, 1e-5) and "fold" not in found.kind
    plate = curves_of(found)
    assert [(x["short"], *x["at"]) for x in plate["points"]] == [("lost", w)]
    assert plate["symbols"]["lost"]["key"] == marks.get_label()


def test_an_impact_may_pass_any_phase():
    laws, bounce = {"x": "v", "v": "cos(w*t) - x"}, {"when": "x <= 0", "set": {"v": "-0.8*v"}}
    model = dsw.ODE(laws, reset=bounce, forcing_period="2*pi/w", initial=[1, 0])
    found = of_orbits(model, {"w": between(1.5, 2.6)}, max_period=1)
    assert curve_count(found) == 1 and {*found.curve_end.values} == {"", "edge"}
    assert found.curve_stable.all() and found.sizes["point"] == 0


def after_spike(u, c):
    def rate(_, y):
        return [0.04 * y[0] ** 2 + 5 * y[0] + 150 - y[1], 0.02 * (0.2 * y[0] - y[1])]

    def peak(_, y):
        return y[0] - 30

    peak.terminal = True
    return solve_ivp(rate, (0, 500), [c, u], "DOP853", events=peak, rtol=1e-12).y[1, -1] + 2


def test_bursts_are_followed_across_their_resets():
    laws = {"v": "0.04*v^2 + 5*v + 150 - u", "u": "0.02*(0.2*v - u)"}
    model = dsw.ODE(laws, reset={"when": "v >= 30", "set": {"v": "c", "u": "u + 2"}})
    found = of_orbits(model, {"c": between(-65, -53, 25)}, [-70, -14], max_period=3)
    assert "lost" not in found.curve_end and curve_count(found) == 3
    assert found.kind.values.tolist() == ["flip", "flip", "fold"]
    c = found["at"].values[0, 0]
    u = brentq(lambda x: after_spike(x, c) - x, -8, 0)
    slope = (after_spike(u + 1e-4, c) - after_spike(u - 1e-4, c)) / 2e-4
    assert slope == pytest.approx(-1, abs=1e-4)


@pytest.mark.parametrize(("low", "high", "unit"), [(-0.12, 0.25, 1e6), (-0.05, 0.03, 1)])
def test_a_cycle_shrinks_onto_an_equilibrium_that_slides(low, high, unit):
    """Welander's oscillator. With a share k of the mixing, T = 1/(1 + k) and S = 1/(1 + 2k)."""
    rates = {"T": f"{unit} - T - k*T", "S": "0.5*(1 - S) - k*S"}
    model = dsw.ODE(rates, define={"k": f"where(S - 0.8*T/{unit} > eps, 1, 0)"})
    found = of_orbits(model, {"eps": between(low, high)}, [0.9 * unit, 0.5])
    assert_points(found, [("border", x) for x in (-1 / 15, 0, 0.2) if low < x < high], atol=1e-9)
    assert "lost" not in found.curve_end and found.unexplained == 0
    rest = vertices(found, "equilibrium")
    (eps,), (heat, salt) = rest.curve_at.values.T, rest.curve_state.values.T / [[unit], [1]]
    held = (eps > 0) & (eps < 0.2)
    assert held.sum() > 10 and rest.curve_stable[held].all()
    np.testing.assert_allclose(1 / salt, 2 / heat - 1, rtol=1e-9)
    np.testing.assert_allclose((salt - 0.8 * heat)[held], eps[held], atol=1e-10)


def test_equilibria_fold_on_a_threshold_of_harvesting():
    """They lie on the prey's nullcline h = (1 - x)(0.3 + x), and attract beyond its top."""
    laws = {"x": "x*(1 - x) - f*y", "y": "y*(f - 0.3) - where(y > h, 0.5, 0)*y"}
    model = dsw.ODE(laws, define={"f": "x/(0.3 + x)"}, initial=[0.5, 0.2])
    found = of_orbits(model, {"h": between(0.05, 0.8)})
    assert_points(found, [("border", 61 / 70 * 3 / 7), ("fold", 0.65**2)])
    rest = vertices(found, "equilibrium")
    x, y = rest.curve_state.values.T
    held = np.isclose(y, rest.curve_at.values[:, 0]) & (abs(x - 0.35) > 0.01) & (x > 0.13)
    assert (rest.curve_stable[held] == (x[held] > 0.35)).all() and np.ptp(x[held]) > 0.7


def test_a_sliding_equilibrium_on_a_curved_wall():
    """The unit circle holds the state at the angle arcsin(a), and at its supplement."""
    define = {"g": "where(x^2 + y^2 > 1, -1, 1)", "w": "a - y"}
    model = dsw.ODE({"x": "g*x - w*y", "y": "g*y + w*x"}, define=define, initial=[0.5, 0.1])
    found = of_orbits(model, {"a": between(0.2, 1.3)}, max_period=0)
    assert_points(found, [("fold", 1)])
    (a,), (x, y) = found.curve_at.values.T, found.curve_state.values.T
    np.testing.assert_allclose([y, np.hypot(x, y)], [a, np.ones_like(a)], atol=1e-9)
    assert (found.curve_stable == (x > 0))[abs(x) > 0.02].all()


def test_curves_of_folds_go_on_along_a_clamp():
    model = dsw.ODE({"x": "a - x", "y": "b + x + y - y^3"}, clamp={"x": (0, 1)}, initial=[0.5, 0])
    found = of_orbits(model, {"a": between(-1, 2), "b": between(-2, 1)})
    a, b = vertices(found, "fold").curve_at.values.T
    np.testing.assert_allclose(abs(b + a.clip(0, 1)), 2 / 27**0.5, atol=1e-9)
    assert (a.min(), a.max()) == (-1, 2) and curve_count(vertices(found, "border")) == 2


def test_a_stretch_of_states_that_friction_holds_is_said_to_be_left_out():
    model = dsw.ODE({"x": "v", "v": "-x - 0.1*v - m*sign(v)"}, initial=[1.5, 0.2])
    assert "not isolated" in dsw.summary(of_orbits(model, {"m": between(0.05, 0.8)}))


def test_a_leaky_neuron_rests_up_to_its_threshold_and_fires_beyond():
    model = dsw.ODE({"v": "I - v"}, reset={"when": "v >= 1", "set": {"v": "0"}}, initial=[0])
    found = of_orbits(model, {"I": between(0.5, 2)})
    assert_points(found, [("border", 1)])
    assert vertices(found, "equilibrium").curve_at.max() == pytest.approx(1)
    cycles = vertices(found, "cycle")
    assert {*cycles.curve_end.values} == {"", "border", "edge"} and cycles.curve_stable.all()
    np.testing.assert_allclose(-np.expm1(-cycles.curve_cycle_time), 1 / cycles.curve_at[:, 0], 1e-7)


@pytest.mark.parametrize(("reset", "kind", "at"), [(-1, "snic", 0), (0.5, "homoclinic", -0.25)])
def test_a_quadratic_neuron_fires_from_its_fold_or_from_a_reset_onto_its_threshold(reset, kind, at):
    spike = {"when": "v >= 10", "set": {"v": str(reset)}}
    found = of_orbits(dsw.ODE({"v": "I + v^2"}, reset=spike), {"I": between(-0.5, 2)}, [1])
    assert_points(found, [("fold", 0), (kind, at)], atol=1e-8)
    assert found.curve_period.max() == 1


def test_a_branch_does_not_turn_back_on_itself_where_it_grazes():
    laws, spike = {"x": "I - 0.1*x - y", "y": "x - 0.1*y"}, {"x": "0", "y": "0.2"}
    model = dsw.ODE(laws, reset={"when": "y >= 1", "set": spike}, initial=[0, 0])
    cycles = vertices(of_orbits(model, {"I": between(0, 2)}), "cycle")
    assert curve_count(cycles) == 1 and {*cycles.curve_end.values} == {"", "edge", "border"}


@pytest.mark.parametrize("unit", [1, 1e-5])
def test_an_oscillator_grazes_its_wall_where_the_free_amplitude_reaches_it(unit):
    """That is 1 where (1 - w^2)^2 + (0.1 w)^2 = 1."""
    laws, wall = (
        {"x": "v", "v": "u*cos(w*t) - x - 0.1*v"},
        {"when": "x >= u", "set": {"v": "-0.8*v"}},
    )
    model = dsw.ODE(laws, reset=wall, forcing_period="2*pi/w", parameters={"u": unit})
    found = of_orbits(model, {"w": between(1.1, 2, 30)}, [0, 0], max_period=1)
    grazings = found["at"].values[found.kind == "border", 0]
    assert grazings == pytest.approx([1.99**0.5], abs=1e-4)
    assert "lost" not in found.curve_end.values


def test_stick_and_slip_begin_where_a_cycle_is_as_fast_as_its_belt():
    def rates(_, z, b):
        return z[1], -z[0] + 1 - 1.5 * (b - z[1]) + 2 * (b - z[1]) ** 3

    def overshoot(b):
        times, start = np.linspace(390, 400, 20001), [1 - 1.5 * b + 2 * b**3, 0.3]
        orbit = solve_ivp(rates, (0, 400), start, "DOP853", times, args=(b,), rtol=1e-9, atol=1e-11)
        return orbit.y[1].max() - b

    force = "-x + sign(b - v)*(1 - 1.5*abs(b - v) + 2*abs(b - v)^3)"
    found = of_orbits(dsw.ODE({"x": "v", "v": force}), {"b": between(0.1, 1)}, [0, 0], max_period=1)
    assert_points(found, [("border", brentq(overshoot, 0.46, 0.48)), ("hopf", 0.5)], atol=1e-4)
    assert "lost" not in found.curve_end.values


def test_a_free_cycle_grazes_its_threshold_at_that_radius():
    spike, gain = {"when": "x >= 1", "set": {"x": "0.2"}}, {"g": "a - x^2 - y^2"}
    model = dsw.ODE({"x": "g*x - y", "y": "g*y + x"}, define=gain, reset=spike, initial=[0.1, 0])
    found = of_orbits(model, {"a": between(0.2, 1.1)}, max_period=1)
    assert nearest(found, "border", 1)["at"].item() == pytest.approx(1, abs=1e-4)


def test_a_thermostat_cycles_only_while_it_can_reach_its_upper_threshold():
    resets = [{"when": "T >= 2", "set": {"s": "0"}}, {"when": "T <= 1", "set": {"s": "1"}}]
    model = dsw.ODE({"T": "h*s - 0.1*T", "s": "0"}, reset=resets, initial=[1.5, 1])
    cycles = vertices(of_orbits(model, {"h": between(0.1, 1)}), "cycle")
    top, time = 10 * cycles.curve_at.values[:, 0], cycles.curve_cycle_time.values
    np.testing.assert_allclose((top - 2) / (top - 1), 2 * np.exp(-time / 10), atol=1e-8)
    assert {*cycles.curve_end.values} == {"", "edge", "border"}
    assert top[cycles.curve_end == "border"] == pytest.approx(2, abs=1e-3)


def test_a_flip_just_short_of_a_grazing_is_named():
    """The two-process model of sleep, whose pieces have a closed form that gives this place."""
    resets = [
        {"when": "H >= 15.5 + C", "set": {"w": 0}},
        {"when": "H <= 14.5 + C", "set": {"w": 1}},
    ]
    laws, define = {"H": "(21.35*w - H)/chi", "w": "0"}, {"C": "2.9*cos(2*pi*t/24)"}
    model = dsw.ODE(laws, define=define, reset=resets, forcing_period=24, initial=[14, 1])
    found = of_orbits(model, {"chi": between(15, 25, 60)}, max_period=2)
    assert nearest(found, "flip", 19.4)["at"].item() == pytest.approx(19.4350056, 1e-7)


@pytest.mark.parametrize("unit", [1, 1e-5])
def test_a_plane_has_the_curve_at_which_a_driven_neuron_first_reaches_its_threshold(unit):
    """Below that, v swings about I by A/sqrt(5)."""
    spike = {"when": f"v >= {unit}", "set": {"v": "0"}}
    model = dsw.ODE({"v": f"{unit}*(I + A*sin(2*t)) - v"}, reset=spike, forcing_period="pi")
    window = {"I": between(0.7, 0.8), "A": between(0.4, 0.6)}
    border = vertices(of_orbits(model, window, [0], max_period=1), "border")
    assert curve_count(border) == 1 and {*border.curve_end.values} == {"", "edge"}
    np.testing.assert_allclose(border.curve_at.values @ [1, 5**-0.5], 1, atol=1e-5)
    np.testing.assert_allclose(border.curve_max, unit, rtol=1e-4)


def test_a_plane_has_the_curve_at_which_a_free_cycle_grazes():
    spike, gain = {"when": "x >= s", "set": {"x": "0.2"}}, {"g": "a - x^2 - y^2"}
    model = dsw.ODE({"x": "g*x - y", "y": "g*y + x"}, define=gain, reset=spike, initial=[0.1, 0])
    window = {"a": between(0.3, 0.6), "s": between(0.65, 0.9)}
    border = vertices(of_orbits(model, window, max_period=1), "border")
    a, s = border.curve_at.values.T
    assert curve_count(border) == 1 and (a.max(), s.min()) == pytest.approx((0.6, 0.65))
    np.testing.assert_allclose(s, a**0.5, atol=5e-5)


def test_a_cycle_is_followed_along_the_bound_of_its_clamp():
    """From the clamp at -c it takes log(2 + c) to reach 1."""
    spike = {"when": "v >= 1", "set": {"v": -9}}
    model = dsw.ODE({"v": "2 - v"}, reset=spike, clamp={"v": ("-c", 5)}, initial=[0])
    cycles = vertices(of_orbits(model, {"c": between(1, 3)}), "cycle")
    assert {*cycles.curve_end.values} == {"", "edge"}
    np.testing.assert_allclose(cycles.curve_cycle_time, np.log(2 + cycles.curve_at[:, 0]), 1e-7)


def test_a_cycle_that_is_pressed_on_a_moving_clamp_has_its_extent():
    laws, gain = {"x": "g*x - y", "y": "g*y + x"}, {"g": "1 - x^2 - y^2"}
    model = dsw.ODE(laws, define=gain, clamp={"x": (-5, "c")}, initial=[0.1, 0])
    cycles = vertices(of_orbits(model, {"c": between(0.5, 0.9)}), "cycle")
    assert curve_count(cycles) == 1 and {*cycles.curve_end.values} == {"", "edge"}
    np.testing.assert_allclose(cycles.curve_max[:, 0], cycles.curve_at[:, 0], 1e-6)


def test_a_clamp_on_the_surface_of_a_reset_hides_no_cycle():
    spike = {"when": "v >= top", "set": {"v": 0}}
    model = dsw.ODE({"v": "I - v"}, reset=spike, clamp={"v": (0, "top")}, parameters={"top": 7})
    cycles = vertices(of_orbits(model, {"I": between(8, 12)}, [1]), "cycle")
    np.testing.assert_allclose(cycles.curve_cycle_time, -np.log1p(-7 / cycles.curve_at[:, 0]), 1e-7)


def test_a_plane_has_the_curve_at_which_a_resonator_ceases_to_reach_its_threshold():
    def overshoot(current, c):
        rest, times = 1j * current / (1 + 1j * c), np.linspace(1, 5, 4001)
        return (rest + (0.2j - rest) * np.exp((1j - c) * times)).imag.max() - 1

    laws, spike = {"x": "I - c*x - y", "y": "x - c*y"}, {"x": "0", "y": "0.2"}
    model = dsw.ODE(laws, reset={"when": "y >= 1", "set": spike}, initial=[0, 0])
    found = of_orbits(model, {"I": between(0.5, 0.9), "c": between(0.05, 0.2)}, max_period=1)
    border = vertices(found, "border", period=1)
    assert {*border.curve_end.values} == {"", "edge"} and found.unexplained == 0
    assert max(abs(overshoot(*x)) for x in border.curve_at.values) < 5e-4
