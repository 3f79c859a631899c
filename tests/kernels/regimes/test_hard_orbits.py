"""Orbits whose raw figures mislead: deep troughs, drifting states, symmetry and rounding."""

from functools import reduce

import dynsweep as dsw
import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from support.helpers import words

USUAL = ["regime", "period", "lyapunov"]
STEPS = {"transient": 1000, "duration": 4000}
RICKER = dsw.Map({"x": "x*exp(r*(1 - x))"}, initial={"x": 0.3})
PREDATOR = dsw.ODE(
    {"N": "0.8*N*(1 - N/K) - 2.5*N*P/(N + 1)", "P": "1.25*N*P/(N + 1) - 0.4*P"},
    initial={"N": 0.5, "P": 0.5},
)
TOGGLE = dsw.ODE({"u": "a/(1 + v^3) - u", "v": "a/(1 + u^3) - v"}, initial={"u": 0, "v": 0})
SEASONS = {"beta": "1800*(1 + b*cos(2*pi*t))"}


def ricker_exponents(r, steps=200_000):
    y, growth = np.full(len(r), np.log(0.3)), 0
    for _ in range(steps):
        x = np.exp(y)
        y, growth = y + r * (1 - x), growth + np.log(abs(1 - r * x))
    return growth / steps


@pytest.mark.parametrize("law", ["x*exp(r*(1 - x))", "exp(log(x) + r - r*x)"])
@pytest.mark.parametrize("measure", [USUAL, ["lyapunov"]])
def test_outbreaks_have_the_exponents_of_their_logarithms(law, measure):
    r = np.array([5, 6, 6.5, 7])
    found = dsw.sweep(dsw.Map({"x": law}), {"r": r}, {"x": 0.3}, measure=measure, **STEPS)
    assert found["lyapunov"][:, 0].values == pytest.approx(ricker_exponents(r), abs=0.04)
    assert measure != USUAL or words(found["regime"]) == ["chaotic"] * 4


def test_outbreaks_have_the_regimes_of_their_logarithms():
    r = {"r": np.linspace(4, 7.5, 200)}
    logs = dsw.sweep(dsw.Map({"y": "y + r*(1 - exp(y))"}), r, {"y": np.log(0.3)}, **STEPS)
    found = dsw.sweep(RICKER, r, **STEPS)
    assert words(found["regime"]) == words(logs["regime"])
    assert words(found["regime"]).count("chaotic") == 199
    np.testing.assert_array_equal(found["period"], logs["period"])


def test_outbreaks_are_one_attractor():
    measure = dsw.Attractors(starts=64, box={"x": [0.01, 3]})
    found = dsw.sweep(RICKER, {"r": [5, 6, 7]}, measure=measure, **STEPS)
    assert found["n_attractors"].values.tolist() == [1, 1, 1]
    assert words(found["attractor_regime"][:, 0]) == ["chaotic"] * 3
    assert found["basin_fraction"][:, 0].min() > 0.9
    assert found["attractor_lyapunov"][:, 0].values == pytest.approx([0.43, 0.313, 0.19], abs=0.015)


@pytest.mark.parametrize("measure", [USUAL, ["lyapunov"]])
def test_an_orbit_that_underflows_has_no_exponent(measure):
    found = dsw.sweep(RICKER, {"r": [8, 9]}, measure=measure, **STEPS)
    assert np.isnan(found["lyapunov"]).all()
    assert words(found["caveat"]) == ["underflow"] * 2


def test_an_underflow_beside_chaos_is_seen():
    """y would recover more slowly than the chaos stretches."""
    model = dsw.Map({"x": "3.9*x*(1 - x)", "y": "y*exp(g - y)"}, initial={"x": 0.3, "y": 1000})
    found = dsw.sweep(model, {"g": [-0.1, 0.1]}, **STEPS)
    assert words(found["regime"]) == ["chaotic", "undecided"]
    assert words(found["caveat"]) == ["none", "underflow"]


def test_seasonal_measles():
    laws = {"S": "0.02 - beta*S*I - 0.02*S", "I": "beta*S*I - 100.02*I"}
    model = dsw.ODE(laws, define=SEASONS, initial={"S": 0.06, "I": 0.001}, forcing_period=1)
    found = dsw.sweep(model, {"b": [0.365, 0.415, 0.5]}, transient=200, duration=600)
    assert words(found["regime"]) == ["chaotic"] * 3


@pytest.mark.parametrize("method", ["dop853", "stiff"])
def test_states_that_feed_each_other_recover_from_far_below_atol(method):
    laws = {"S": "0.02 - 600*S*I - 0.02*S", "E": "600*S*I - 40*E", "I": "40*E - 100*I"}

    def in_logarithms(t, y):
        s, e, i = y
        infected = 600 * s * np.exp(i)
        return [0.02 - infected - 0.02 * s, infected / np.exp(e) - 40, 40 * np.exp(e - i) - 100]

    times, start = [4, 8, 12, 16], [0.9, np.log(1e-3), np.log(1e-3)]
    exact = solve_ivp(in_logarithms, (0, 16), start, "Radau", times, rtol=1e-11, atol=1e-11).y[2]
    measure, start = dsw.Trajectory(times), {"S": 0.9, "E": 1e-3, "I": 1e-3}
    found = dsw.sweep(dsw.ODE(laws), {}, start, measure=measure, method=method)["trajectory"]
    assert exact.min() < np.log(1e-30)
    np.testing.assert_allclose(np.log(found.sel(state="I")), exact, atol=1e-3)


@pytest.mark.parametrize("others", [["regime", "period"], []])
def test_a_cycle_through_deep_troughs(others):
    measure = [*others, dsw.Lyapunov("all")]
    found = dsw.sweep(PREDATOR, {"K": 150}, transient=3000, duration=6000, measure=measure)
    assert found["lyapunov"].values == pytest.approx([0, -0.243672], abs=1e-6)
    if others:
        assert (words(found["regime"]), found["period"].item()) == ("periodic", 1)
        assert found["cycle_time"].item() == pytest.approx(829.000446, abs=2e-5)


def test_a_cycle_beside_a_dying_population():
    laws = {"x": "x*exp(2.3*(1 - x) - y)", "y": "y*exp(g*x - 0.5*(x - 1))"}
    found = dsw.sweep(dsw.Map(laws), {"g": [-1, -0.1, -0.01]}, {"x": 0.3, "y": 1e-3}, **STEPS)
    assert found["period"].values.tolist() == [2, 2, 2]
    assert found["lyapunov"][1:, 0].values == pytest.approx([-0.1, -0.01], rel=1e-8)


def test_rest_on_a_saddle_by_symmetry():
    found = dsw.sweep(TOGGLE, {"a": np.linspace(2, 10, 200)}, transient=500, duration=500)
    assert set(words(found["regime"])) == {"undecided"}
    assert set(words(found["caveat"])) == {"symmetric_start"}


@pytest.mark.parametrize("r", [3.2, 4])
def test_motion_within_an_unstable_subspace(r):
    """x and y stay equal, on a cycle or in chaos, while their difference would treble."""
    laws = {"x": "r*m*(1 - m) + 1.5*(x - y)", "y": "r*m*(1 - m) + 1.5*(y - x)"}
    model = dsw.Map(laws, define={"m": "(x + y)/2"}, initial={"x": 0.3, "y": 0.3})
    assert words(dsw.sweep(model, {"r": r - 0.01}, **STEPS)["caveat"]) == "symmetric_start"


def test_a_torus_that_an_absent_species_could_invade_is_not_chaos():
    laws = {"x": "2.1*x*(1 - y)", "y": "x", "z": "z*(1.2 - z)"}
    found = dsw.sweep(dsw.Map(laws), {}, {"x": 0.3, "y": 0.2, "z": [0, 0.1]}, **STEPS)
    assert words(found["regime"]) == ["undecided", "quasiperiodic"]
    assert words(found["caveat"]) == ["symmetric_start", "none"]


@pytest.mark.parametrize("law", ["2*min(x, 1 - x)", "mod(2*x, 1)", "1 - 2*abs(x)"])
@pytest.mark.parametrize("measure", [USUAL, ["lyapunov"]])
def test_collapse_by_rounding(law, measure):
    found = dsw.sweep(dsw.Map({"x": law}), {}, {"x": 0.3}, measure=measure, **STEPS)
    assert words(found["caveat"]) == "rounding"
    assert np.isnan(found["lyapunov"].item())


@pytest.mark.parametrize("method", ["dop853", "stiff"])
def test_a_running_total(method):
    laws = {"C": "0.5*S*I", "S": "0.02 - 0.5*S*I - 0.02*S", "I": "0.5*S*I - 0.12*I"}
    model, options = dsw.ODE(laws, initial={"S": 0.9, "I": 0.1, "C": 0}), {"method": method}
    found = dsw.sweep(model, {}, transient=1000, duration=1000, **options)
    assert words(found["regime"]) == "equilibrium"
    assert found["caveat"].attrs["running_totals"] == "C"
    assert found["final_state"].values[1:] == pytest.approx([0.24, 0.38 / 3], rel=1e-8)
    assert found["lyapunov"].item() == pytest.approx(-1 / 24, rel=1e-8)
    alone = dsw.sweep(model, {}, duration=20_000, measure=dsw.Lyapunov("all"), **options)
    assert alone["lyapunov"].values == pytest.approx([0, -1 / 24, -1 / 24], abs=1e-3)


def test_a_count_of_spikes():
    reset = [{"when": "v >= 1", "set": {"v": 0, "n": "n + 1"}}]
    model = dsw.ODE({"n": "0", "v": "2 - v"}, initial={"n": 0, "v": 0}, reset=reset)
    found = dsw.sweep(model, {}, transient=10, duration=100)
    assert (found["period"].item(), found["lyapunov"].item()) == (1, 0)
    assert found["cycle_time"].item() == pytest.approx(np.log(2), rel=1e-8)


@pytest.mark.parametrize(
    ("speed", "span"),
    [
        ("1.5 - sin(q)", 2 * np.pi),
        ("1.5 - sin(2*pi*q)", 1),
        ("2 + cos(q) + 0.5*sin(2*q/3)", 6 * np.pi),
        ("1 + mod(q, 5)", 5),
    ],
)
def test_an_angle_without_wrap(speed, span):
    names = {"sin": np.sin, "cos": np.cos, "mod": np.mod, "pi": np.pi}
    time, _ = quad(lambda q: 1 / eval(speed, names | {"q": q}), 0, span, epsabs=1e-12)
    found = dsw.sweep(dsw.ODE({"q": speed}), {}, {"q": 0.1}, transient=100, duration=1000)
    assert (words(found["regime"]), found["period"].item()) == ("periodic", 1)
    assert found["cycle_time"].item() == pytest.approx(time, rel=1e-7)
    assert found["final_state"].item() > 1000


def test_a_circle_map_without_wrap():
    law, w = {"x": "x + w - 0.95/(2*pi)*sin(2*pi*x)"}, {"w": np.linspace(0, 1, 101)}
    line, circle = (
        dsw.sweep(dsw.Map(law, wrap=wrap), w, {"x": 0.1}, **STEPS) for wrap in (None, {"x": [0, 1]})
    )
    assert {"equilibrium", "periodic", "quasiperiodic"} <= set(words(line["regime"]))
    np.testing.assert_array_equal(line["period"], circle["period"])


def test_a_pendulum_rests_or_rotates():
    model = dsw.ODE({"q": "w", "w": "0.5 - 0.2*w - sin(q)"})
    once, wide = (
        dsw.sweep(model, {}, measure=dsw.Attractors(box=box), transient=300, duration=300)
        for box in ({"q": ["-pi", "pi"], "w": [-3, 3]}, {"q": [-7, 8], "w": [-0.1, 0.1]})
    )
    assert sorted(words(once["attractor_regime"][:2])) == ["equilibrium", "periodic"]
    assert (once["n_attractors"], once["unresolved_fraction"], wide["n_attractors"]) == (2, 0, 3)


def test_a_pendulum_that_swings_across_any_seam_has_one_maximum():
    model = dsw.ODE({"q": "w", "w": "sin(q)"}, initial={"q": 2.5, "w": 0})
    assert dsw.sweep(model, {}, duration=200)["period"].item() == 1


@pytest.mark.parametrize(
    "laws",
    [
        {"x": "-x^3"},
        {"x": "-x^2"},
        {"x": "-(x - 0.2)^5"},
        {"x": "-x^3 + x*y", "y": "-y - x^2"},
        {"x": "-y - x*(x^2 + y^2)", "y": "x - y*(x^2 + y^2)"},
    ],
)
def test_algebraic_convergence_of_a_flow(laws):
    found = dsw.sweep(dsw.ODE(laws), {}, dict.fromkeys(laws, 1), transient=500, duration=500)
    assert (words(found["regime"]), found["lyapunov"].item()) == ("equilibrium", 0)


def test_algebraic_convergence_of_a_map():
    found = dsw.sweep("logistic", {"r": [1, 3, 1 + 6**0.5]}, {"x": 0.3}, **STEPS)
    assert found["period"].values.tolist() == [1, 1, 2]
    assert found["lyapunov"].values.ravel().tolist() == [0, 0, 0]


def test_a_slow_passage_is_no_equilibrium():
    model = dsw.ODE({"x": "-x^2 - gap"}, initial={"x": 1})
    found = dsw.sweep(model, {"gap": [1e-8, 1e-10, 1e-12]}, transient=200, duration=200)
    assert words(found["regime"]) == ["undecided"] * 3


def test_a_cycle_that_passes_zero_is_in_no_trough():
    """Each sample of these falls where a state is 0 but for rounding."""
    found = dsw.sweep("circle", {"K": np.linspace(0.5, 1.4, 200), "omega": 0.5})
    assert set(found["period"].values) == {2}
    model = dsw.ODE(
        {"x": "k*(cos(2*pi*t) - x) - 2*pi*sin(2*pi*t)", "y": "2*pi*x - k*(y - sin(2*pi*t))"},
        initial={"x": 0, "y": 0},
        forcing_period=1,
    )
    found = dsw.sweep(model, {"k": np.linspace(1, 5, 50)}, transient=80, duration=80)
    assert set(found["period"].values) == {1}


@pytest.mark.parametrize("start", [0.5, 1e-3, 1e-6])
def test_rounding_about_a_fixed_point_at_zero_is_no_cycle(start):
    model = dsw.Map({"y": "y + r*(1 - exp(y))"}, initial={"y": start})
    assert set(dsw.sweep(model, {"r": np.linspace(1.1, 1.99, 300)}, **STEPS)["period"].values) == {
        1
    }


def test_a_long_cycle_that_barely_attracts_is_no_torus():
    """The rotation is by 1/40 of a turn, and the kick locks it with a multiplier of about 0.96."""
    model = dsw.Map(
        {"q": "q + 1/40 - k*sin(80*pi*q)/(80*pi)"}, wrap={"q": [0, 1]}, initial={"q": 0.004}
    )
    ds = dsw.sweep(model, {"k": 1e-3}, transient=20_000, duration=2000)
    assert (words(ds.regime), ds.period) == ("periodic", 40)
    assert float(ds.multiplier) == pytest.approx(0.999**40, rel=1e-9)


@pytest.mark.filterwarnings("ignore:.*diverged")
@pytest.mark.parametrize("times", [{}, {"transient": 48, "duration": 48}])
def test_growth_beside_a_far_faster_rate_is_no_neutral_equilibrium(times):
    """The orbit runs off as x = y = exp(t), and is held to that line at the rate x."""
    model = dsw.ODE({"x": "y", "y": "a + b*x + x^2 - x*y"}, initial=[-0.3, 0.05])
    ds = dsw.sweep(model, {"a": np.linspace(-0.9, -0.5, 40), "b": -1.2}, **times)
    assert set(words(ds.regime)) <= {"undecided", "failed"}


@pytest.mark.parametrize("is_first", [True, False])
def test_a_state_that_is_constant_on_a_cycle_leaves_the_count_to_the_next(is_first):
    """An invader dies out or settles beside Rössler's cycles of periods 1, 2 and 4."""
    rossler = {"x": "-y - z + 1e-3*w", "y": "x + 0.2*y", "z": "0.2 + z*(x - c)"}
    invader = {"w": "w*(r - w)"}
    laws = invader | rossler if is_first else rossler | invader
    start = {"w": 0.1, "x": 1, "y": 1, "z": 0.1}
    found = dsw.sweep(dsw.ODE(laws), {"r": [-0.5, 0.5], "c": [2.5, 3.5, 4]}, start)
    assert found["period"].values.tolist() == [[1, 2, 4]] * 2


def test_an_angle_that_alone_moves_has_period_1():
    model = dsw.ODE({"q": "-q", "p": "2 - (1 + q)*sin(p)"}, wrap={"p": ("-pi", "pi")})
    found = dsw.sweep(model, {}, {"q": 0.9, "p": 0.1})
    assert found["period"] == 1 and found["cycle_time"].item() == pytest.approx(2 * np.pi / 3**0.5)


def test_a_cycle_longer_than_max_is_periodic_with_period_0():
    """In the border-collision normal form. A plain loop shows the period to be 1485."""
    left, right = 0.6571906354515051, 0.1632107023411371
    laws = {"x": f"where(x < 0, {left}, {right})*x + y + 0.05", "y": "-where(x < 0, 0.5, 1.6)*x"}
    x, y, sides = 0.01, 0.01, []
    for _ in range(60_000):
        sides.append(x < 0)
        x, y = (left if x < 0 else right) * x + y + 0.05, -(0.5 if x < 0 else 1.6) * x
    assert next(k for k in range(1, 5000) if sides[-9000:] == sides[-9000 - k : -k]) == 1485
    found = dsw.sweep(dsw.Map(laws), {}, [0.01, 0.01])
    assert words(found["regime"]) == "periodic" and found["period"] == 0
    sides = ([[left, 1], [-0.5, 0]] if x else [[right, 1], [-1.6, 0]] for x in sides[-1485:])
    largest = np.abs(np.linalg.eigvals(reduce(lambda a, b: b @ a, map(np.array, sides)))).max()
    assert found["lyapunov"].item() == pytest.approx(np.log(largest) / 1485, rel=1e-8)


def test_a_long_cycle_that_attracts_weakly_is_no_torus():
    """Rulkov's map, which a plain loop shows to close after 2,990 steps."""
    fast = "where(x <= 0, a/(1 - x) + y, where(x < a + y, a + y, -1))"
    model = dsw.Map({"x": fast, "y": "y - .001*(x + 1) + .001*s"}, initial=[-1, -3])
    at = {"s": -0.22828282828282825, "a": 6.746835443037975}
    found = dsw.sweep(model, at, transient=20000, duration=20000)
    assert words(found["regime"]) == "periodic"
    assert found["lyapunov"].item() == pytest.approx(-1.674e-4, rel=1e-3)


def test_a_population_that_dies_out_beside_a_cycle_keeps_its_sign_and_is_drawn_at_0():
    """McCann and Yodzis's food chain, before and beyond its crisis at K = 0.99976."""
    define = {"f": "0.4*2.009*R/(R + 0.16129)", "g": "0.08*2.876*C/(C + 0.5)"}
    laws = {"R": "R*(1 - R/K) - f*C", "C": "C*(f - 0.4) - g*P", "P": "P*(g - 0.08)"}
    model = dsw.ODE(laws, define=define, initial=[0.55, 0.35, 0.8])
    capacity, measures = np.r_[0.91, np.linspace(1.001, 1.02, 20)], ["regime", "range"]
    found = dsw.sweep(model, {"K": capacity}, measure=[dsw.Orbit(20, state="P"), *measures])
    assert (found.final_state >= 0).all() and (found.state_min >= 0).all()
    assert (found.state_max.sel(state="P")[1:] < 1e-8).all()
    assert dsw.plot(found).axes[0].get_ylim()[0] <= 0


def test_rotating_tori_of_a_conservative_flow_are_told_at_once():
    """Spin-orbit coupling at e = 0.1. So small an asphericity leaves the tori between resonances
    whole: Wisdom, Peale and Mignard, Icarus 58 (1984)."""
    laws = {"theta": "w", "w": "-0.02/r^3*sin(2*(theta - f))", "f": "sqrt(0.99)/r^2"}
    wrap = {"theta": (0, "pi"), "f": ("-pi", "pi")}
    model = dsw.ODE(laws, define={"r": "0.99/(1 + 0.1*cos(f))"}, wrap=wrap)
    starts = {"theta": 0, "w": [1.75, 1.9, 2.2, 2.35, 2.8], "f": 0}
    found = dsw.with_names(dsw.sweep(model, {}, starts, measure="regime", duration=2e4))
    assert (found.regime == "quasiperiodic").all()


def test_bursts_on_a_strange_nonchaotic_attractor_are_no_chaos():
    """The forced logistic map of Prasad, Mehra and Ramaswamy, Phys. Rev. E 57 (1998) 1576."""
    a, e = np.meshgrid(np.linspace(2.8, 3.1, 30), np.linspace(0.75, 0.95, 30), indexing="ij")
    x, exponent, steps = np.full(a.shape, 0.3), 0, 40_000
    for i in range(steps):
        r = a * (1 + e * (4 / a - 1) * np.cos(2 * np.pi * (0.1 + i * (5**0.5 - 1) / 2)))
        x, exponent = r * x * (1 - x), exponent + np.log(abs(r * (1 - 2 * x))) / steps
    laws = {"x": "a*(1 + e*(4/a - 1)*cos(2*pi*p))*x*(1 - x)", "p": "p + (sqrt(5) - 1)/2"}
    model = dsw.Map(laws, wrap={"p": (0, 1)}, initial=[0.3, 0.1])
    found = dsw.with_names(dsw.sweep(model, {"a": a[:, 0], "e": e[0]}, measure="regime"))
    assert "chaotic" not in found.regime.values[exponent < -0.02]
    assert {*found.regime.values[exponent > 0.02]} == {"chaotic"}


def test_a_drift_beside_an_ever_faster_state_is_neither_at_rest_nor_a_cycle():
    """Far out, y is held at -1 at the rate x^2, and x falls for ever."""
    model = dsw.ODE({"x": "y", "y": "x - x^2 + y*(a + b*x - x^2)"})
    far = dsw.sweep(model, {"a": 0.1, "b": 1}, {"x": [-1e6, -1e10, -1e13], "y": -1})
    assert {*words(far.regime)} == {"undecided"}
    window = {"a": np.linspace(-0.4, 0.3, 20)[[12, 16, 19]], "b": np.linspace(0.6, 1.6, 20)[4:9]}
    ds = dsw.sweep(model, window, [1.2, 0])
    escaped = ds.final_state.values[..., 0] < -100
    assert escaped.sum() > 5 and {*np.array(words(ds.regime))[escaped]} == {"undecided"}
