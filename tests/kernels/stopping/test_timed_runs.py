"""Runs that time themselves, against closed forms, SciPy and published values."""

import dynsweep as dsw
import numpy as np
import pytest
import xarray as xr
from scipy.integrate import solve_ivp
from scipy.special import mathieu_a, mathieu_b
from support.helpers import assert_same_bits, words

USUAL = ["regime", "period", "lyapunov"]
LOGISTIC = dsw.Map({"x": "r*x*(1 - x)"}, initial={"x": 0.3})
LORENZ = dsw.ODE(
    {"x": "k*10*(y - x)", "y": "k*(x*(r - z) - y)", "z": "k*(x*y - 8*z/3)"},
    parameters={"k": 1},
    initial={"x": 1, "y": 1, "z": 1},
)
HOPF = dsw.ODE(
    {"x": "pull*x - y", "y": "pull*y + x"},
    define={"pull": "m - x^2 - y^2"},
    initial={"x": 0.5, "y": 0},
)
PENDULUM = dsw.ODE(
    {"q": "v", "v": "-v/2 - sin(q) + g*cos(w*t)"},
    parameters={"w": 2 / 3},
    initial={"q": 0.2, "v": 0},
)


def test_a_map_needs_no_times():
    found = dsw.sweep(LOGISTIC, {"r": [2.5, 3.2, 3.83, 4, 4.5]})
    assert words(found.regime) == ["equilibrium", "periodic", "periodic", "chaotic", "failed"]
    assert words(found.stopped_by) == ["verdict"] * 4 + ["failure"]
    expected = [np.log(0.5), np.log(4 + 6.4 - 3.2**2) / 2]
    assert found.lyapunov[:2, 0].values == pytest.approx(expected, rel=1e-12)
    assert found.lyapunov[3, 0] == pytest.approx(np.log(2), abs=1e-3)
    assert found.run_time[0] * 10 < found.run_time[3]


def test_the_rates_change_no_verdict():
    grid = {"k": [1e-9, 1e-4, 1, 1e4, 1e9], "r": [0.5, 10, 28, 160]}
    found = dsw.sweep(LORENZ, grid)
    assert words(found.regime) == [["equilibrium", "equilibrium", "chaotic", "periodic"]] * 5
    rate = (found.lyapunov[..., 0] / found.k).values
    assert rate[:, 0] == pytest.approx((np.sqrt(101) - 11) / 2, rel=1e-6)
    assert rate[:, 2] == pytest.approx(0.9056, abs=0.03)
    assert (found.cycle_time[:, 3] * found.k).values == pytest.approx(1.1529, abs=1e-4)


def test_chaos_goes_on_until_its_error_is_met():
    henon = dsw.Map({"x": "1 - a*x^2 + y", "y": "0.3*x"}, initial={"x": 0, "y": 0})
    grid = {"a": 1.4 + 1e-9 * np.arange(200)}
    rough, fine = (dsw.sweep(henon, grid, measure=dsw.Lyapunov(2, x)) for x in (2e-3, 1e-4))
    assert rough.lyapunov_error.max() <= 2e-3 and fine.lyapunov_error.max() <= 1e-4
    assert fine.run_time.median() > 100 * rough.run_time.median()
    for found in (rough, fine):  # the errors are honest, although they chose when to stop
        misses = (found.lyapunov[:, 0] - 0.41922) / found.lyapunov_error[:, 0]
        assert 0.7 < misses.std() < 1.5
        assert found.lyapunov.sum("exponent").values == pytest.approx(np.log(0.3))


@pytest.mark.parametrize("limit", [1, 7, 100, 700, 1100, 1536, 3000])
def test_a_point_that_is_open_at_the_limit_is_undecided(limit):
    measure = ["regime", dsw.Lyapunov(error=1e-5)]
    found = dsw.sweep(
        LOGISTIC, {"r": [3.9]}, transient=50, max_duration=50 + limit, measure=measure
    )
    assert (words(found.regime), words(found.stopped_by)) == (["undecided"], ["limit"])
    assert found.run_time == 50 + limit
    assert limit < 100 or words(found.caveat) == ["imprecise"]
    x = 0.3
    for _ in range(50 + limit):
        x = 3.9 * x * (1 - x)
    assert found.final_state.item() == x


@pytest.mark.parametrize("options", [{}, {"method": "rk4", "dt": 0.01}])
@pytest.mark.parametrize("limit", [0.005, 3, 21.7])
def test_a_flow_ends_exactly_at_the_limit(limit, options):
    found = dsw.sweep(dsw.ODE({"x": "x/10"}), {}, {"x": [1]}, max_duration=limit, **options)
    assert found.run_time == limit and words(found.regime) == ["undecided"]
    assert found.final_state.item() == pytest.approx(np.exp(limit / 10), rel=1e-8)


def test_a_settled_flow_is_measured_on_its_limit():
    """The radius approaches its limit so slowly that a run's own range would be far off."""
    m = np.array([-1e-3, 1e-3, 0.1])
    found = dsw.sweep(HOPF, {"m": m}, measure=[*USUAL, "range", dsw.Orbit(20)])
    radius = np.sqrt(m.clip(0))
    assert found.state_max.values == pytest.approx(radius[:, None] * [1, 1], abs=1e-8)
    assert found.state_min.values == pytest.approx(-radius[:, None] * [1, 1], abs=1e-8)
    assert abs(found.state_mean).max() < 1e-8
    assert np.hypot(*found.final_state.values.T) == pytest.approx(radius, abs=1e-8)
    assert found.orbit[0].isnull().all()
    assert abs(found.orbit[1:, :, 0] - radius[1:, None]).max(skipna=False) < 1e-8
    assert np.diff(found.orbit_time[1:]) == pytest.approx(2 * np.pi, abs=1e-4)


def test_a_settled_map_is_measured_on_its_limit():
    r = 3.001
    found = dsw.sweep(LOGISTIC, {"r": r}, measure=["range", dsw.Orbit(1000)])
    low, high = (r + 1 + np.array([-1, 1]) * np.sqrt((r - 3) * (r + 1))) / (2 * r)
    figures = [found[x].item() for x in ("state_min", "state_max", "state_mean")]
    assert figures == pytest.approx([low, high, (low + high) / 2], abs=1e-10)
    assert np.sort(found.orbit.values.ravel()) == pytest.approx(
        [low] * 500 + [high] * 500, abs=1e-10
    )


def test_chaos_gives_all_its_samples():
    found = dsw.sweep(LOGISTIC, {"r": [3.9]}, duration="auto", measure=dsw.Orbit(3_000_000))
    x = found.orbit.values.ravel()
    assert abs(x[1:] - 3.9 * x[:-1] * (1 - x[:-1])).max() < 1e-15


def test_a_forcing_period_is_found_and_keeps_its_phase():
    linear = dsw.ODE({"x": "-x/1000 + cos(w*t) + cos(3*w*t/2)"}, initial={"x": 5})
    w = np.array([1e-2, 0.7])
    found = dsw.sweep(linear, {"w": w}, start=1, measure=["period", dsw.Orbit(3)])

    def exact(t):
        return sum((np.exp(1j * x * t) / (1e-3 + 1j * x)).real for x in (w, 1.5 * w))

    assert found.cycle_time.values == pytest.approx(4 * np.pi / w)
    assert found.final_state.values[:, 0] == pytest.approx(
        exact(1 + found.run_time.values), abs=1e-5
    )
    assert found.orbit.values[..., 0] == pytest.approx(exact(1)[:, None] * [1, 1, 1], abs=1e-5)


def test_the_forced_pendulum_of_baker_and_gollub():
    found = dsw.sweep(PENDULUM, {"g": [0.9, 1.07, 1.15, 1.35, 1.45, 1.47, 1.5]})
    assert found.period.values.tolist() == [1, 2, 0, 1, 2, 4, 0]
    assert words(found.regime[[2, 6]]) == ["chaotic"] * 2


def test_turns_and_totals_are_kept_at_the_end():
    model = dsw.ODE({"q": "v", "v": "-v/5 - sin(q)", "heat": "v^2/5"}, initial={"q": 0, "heat": 0})
    found = dsw.sweep(model, {}, {"v": 6}, measure=["regime", "range"])
    exact = solve_ivp(lambda t, y: [y[1], -y[1] / 5 - np.sin(y[0])], (0, 400), [0, 6], rtol=1e-10)
    assert exact.y[0, -1] > 6
    assert found.final_state.values == pytest.approx([exact.y[0, -1], 0, 18], abs=1e-5)
    assert np.isnan(found.state_max.sel(state="heat"))


def test_mathieus_tongues_read_diverged():
    model = dsw.ODE({"x": "v", "v": "-(a - 2*q*cos(2*t))*x"}, initial={"x": 1, "v": 0.3})
    a, q = np.linspace(-1, 5.3, 30), 0.7
    found = dsw.sweep(model, {"a": a, "q": q})
    unstable = a < mathieu_a(0, q)
    for n in (1, 2):
        unstable |= (mathieu_b(n, q) < a) & (a < mathieu_a(n, q))
    assert words(found.status) == np.where(unstable, "diverged", "ok").tolist()
    assert "undecided" not in words(found.regime)


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"bound": 2e6}, "stalled"),
        ({"bound": 2e6, "max_steps": 10**9}, "diverged"),
        ({"bound": 1e4}, "diverged"),
    ],
)
def test_an_orbit_that_runs_away_ever_faster_is_given_up(options, status):
    """Its size and frequency are e^t, and so is about the count of its steps."""
    model = dsw.ODE({"w": "w", "x": "-w*y", "y": "w*x"}, initial={"w": 1, "x": 1, "y": 0})
    assert words(dsw.sweep(model, {}, **options)["status"]) == status


def test_growth_that_levels_off_is_no_runaway():
    model = dsw.ODE(
        {"w": "w*(1 - w/3000)", "x": "w*(pull*x - y)", "y": "w*(pull*y + x)"},
        define={"pull": "1 - x^2 - y^2"},
        initial={"w": 1, "x": 1, "y": 0},
    )
    found = dsw.sweep(model, {}, transient=400, duration="auto")
    assert words(found["regime"]) == "periodic"
    assert found["cycle_time"] == pytest.approx(2 * np.pi / 3000, rel=1e-6)


def test_a_slow_passage_is_not_taken_for_rest():
    m = np.array([1e-2, 1e-6, 1e-10])
    found = dsw.sweep(dsw.ODE({"q": "1 + m - sin(q)"}), {"m": m}, {"q": 0})
    assert found.cycle_time.values == pytest.approx(2 * np.pi / np.sqrt(m * (2 + m)), rel=1e-4)


def test_a_delayed_hopf_bifurcation_is_waited_for():
    model = dsw.ODE(
        {"x": "pull*x - y", "y": "pull*y + x", "m": "e*(1 - m)"},
        define={"pull": "m - x^2 - y^2"},
        initial={"x": 0.5, "y": 0, "m": -1},
    )
    found = dsw.sweep(model, {"e": [1e-1, 1e-3]}, measure=["regime", "range"])
    assert words(found.regime) == ["periodic"] * 2
    assert found.state_max.values == pytest.approx(1, abs=1e-7)


def test_chaos_that_a_slow_state_will_end_is_not_chaos():
    model = dsw.Map({"x": "r*x*(1 - x)", "r": "r + e*(2.5 - r)"}, initial={"x": 0.3, "r": 3.99})
    found = dsw.sweep(model, {"e": [1e-5, 1e-6, 1e-8]})
    assert words(found.regime)[::2] == ["equilibrium", "undecided"]
    assert words(found.regime)[1] != "chaotic" and words(found.caveat)[2] == "growing"


def test_intermittency_is_chaos():
    """Before the window of period 3, the exponent falls as the root of the distance from it."""
    gap = np.array([1e-5, 1e-7, 1e-9])
    found = dsw.sweep(LOGISTIC, {"r": 1 + np.sqrt(8) - gap})
    assert words(found.regime) == ["chaotic"] * 3
    ratios = found.lyapunov.values[:, 0] / np.sqrt(gap)
    assert ratios.max() < 2 * ratios.min()


@pytest.mark.parametrize("times", [{}, {"transient": 2000, "duration": 8000}])
def test_the_ghost_of_a_cycle_is_no_cycle(times):
    """The cycle of period 3 is born at 1 + √8, and an orbit lingers there long before."""
    gap = np.array([1e-10, 3e-11, 1e-11, 1e-12, -1e-12, -1e-10])
    found = dsw.sweep(LOGISTIC, {"r": 1 + np.sqrt(8) - gap}, **times)
    assert (found.period == 3).values.tolist() == (gap < 0).tolist()


def test_transient_chaos_is_waited_for():
    """Below r = 24.06 every orbit comes to rest: Yorke and Yorke, J. Stat. Phys. 21 (1979) 263."""
    found = dsw.sweep(LORENZ, {"r": 21.5}, {"x": np.linspace(1, 15, 100)})
    assert set(words(found.regime)) == {"equilibrium"}


@pytest.mark.parametrize("law", ["-k*x^3", "-k*x^2"])
def test_an_orbit_that_creeps_to_rest(law):
    found = dsw.sweep(dsw.ODE({"x": law}), {"k": [1e-4, 1, 1e4]}, {"x": 1})
    assert words(found.regime) == ["equilibrium"] * 3
    assert abs(found.final_state).max() < 1e-6


def test_a_late_change_of_the_equations_is_waited_for():
    model = dsw.ODE({"x": "where(t < T, 1, 2) - x"}, initial={"x": 0})
    assert dsw.sweep(model, {"T": [1, 1e4]}).final_state.values == pytest.approx(2)


def test_an_orbit_that_rounding_holds_is_given_up_early():
    found = dsw.sweep(dsw.Map({"x": "m*min(x, 1 - x)"}), {"m": [2]}, {"x": 0.3})
    assert words(found.caveat) == ["rounding"] and found.run_time < 1e4


@pytest.mark.parametrize(
    ("model", "grid"),
    [
        (LOGISTIC, {"r": np.linspace(2.9, 4.05, 37)}),
        (LORENZ, {"k": [1e-3, 1, 30], "r": [5, 23, 28, 100, 160]}),
        (PENDULUM, {"g": np.linspace(1, 1.5, 7), "w": [0.5, 2 / 3]}),
    ],
)
def test_a_point_does_not_depend_on_its_neighbours(model, grid):
    measure = [*USUAL, "range", dsw.Orbit(5)]
    assert_same_bits(*(dsw.sweep(model, grid, measure=measure, tile_points=n) for n in (100, 2)))


def test_a_followed_line_shows_hysteresis():
    """The folds of x' = a + x - x^3 are at a = +-0.3849."""
    a = np.linspace(-0.5, 0.5, 21)
    follow = {"axis": "a", "direction": "both"}
    found = dsw.sweep(dsw.ODE({"x": "a + x - x^3"}), {"a": a}, {"x": 0.1}, follow=follow)
    x = found.final_state.isel(state=0)
    assert abs(found.a + x - x**3).max() < 1e-12
    assert ((x > 0) == xr.where(found.direction == "up", found.a > 0.3849, found.a > -0.3849)).all()


def test_attractors_need_no_times():
    wells = dsw.ODE({"x": "k*v", "v": "k*(x - x^3 - v/4)"})
    measure = dsw.Attractors(starts=32, box={"x": [-2, 2], "v": [-2, 2]})
    found = dsw.sweep(wells, {"k": [1e-4, 1, 1e4]}, measure=measure)
    assert (found.n_attractors == 2).all() and (found.unresolved_fraction == 0).all()
    assert abs(found.attractor_state[:, :2, 0]).values == pytest.approx(1)
    assert (found.basin_fraction[:, 0] == found.basin_fraction[0, 0]).all()
    x = np.linspace(-0.9, 0.9, 8)
    labels = dsw.label_attractors(dsw.sweep(wells, {"k": 1e-3}, {"x": x, "v": 0})).values
    assert (labels == np.where(x < 0, labels[0], 1 - labels[0])).all()


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (LOGISTIC, {"measure": dsw.Event("x > 1")}, "missing; event needs a fixed time"),
        (LOGISTIC, {"measure": ["regime", dsw.Trajectory([3])]}, "trajectory needs a fixed time"),
        (
            LOGISTIC,
            {"measure": dsw.Trajectory([3]), "duration": "auto"},
            "trajectory needs a fixed",
        ),
        (LOGISTIC, {"transient": 100, "max_duration": 50}, "max_duration: 50 leaves no time"),
        (LOGISTIC, {"max_duration": 10.5}, "max_duration: a map counts whole steps"),
        (LOGISTIC, {"duration": "long"}, 'or "auto"'),
        (dsw.Map({"x": "r*t"}, initial={"x": 0}), {}, "keep changing with t"),
        (dsw.ODE({"x": "cos(t) + cos(r*t)"}, initial={"x": 0}), {}, "to stop at r = 3.14159"),
    ],
)
def test_what_cannot_time_itself_says_so(model, options, message):
    with pytest.raises(dsw.InputError, match=message):
        dsw.sweep(model, {"r": [3, np.pi]}, **options)


def test_a_fixed_duration_wins_with_a_warning(caplog):
    options = {"duration": 500, "max_duration": 100, "measure": dsw.Lyapunov(error=1e-9)}
    found = dsw.sweep(LOGISTIC, {"r": [3.9]}, **options)
    assert_same_bits(found, dsw.sweep(LOGISTIC, {"r": [3.9]}, duration=500, measure="lyapunov"))
    assert "max_duration has no effect" in caplog.text and "error has no effect" in caplog.text


def test_a_limit_replaces_an_inherited_duration():
    assert dsw.sweep("logistic", {"r": [2.5]}, max_duration=1e5).run_time == 2000 + 512


def test_a_cycle_that_stops_early_has_the_exponent_of_a_long_run():
    """Its orbit is within the noise of the cycle long before its multiplier is right."""
    grid = {"g": np.linspace(1.0, 1.1, 60)}
    early = dsw.sweep(PENDULUM, grid, {"q": 0.3})
    forced = dsw.ODE(PENDULUM.equations, parameters={"w": 2 / 3}, forcing_period="3*pi")
    late = dsw.sweep(forced, grid, {"q": 0.3, "v": 0}, transient=2e4, duration=100)
    same = (early.period == late.period) & (late.period > 0)
    assert same.sum() > 35 and abs(early.lyapunov - late.lyapunov)[same].max() < 3e-8


def test_ripples_on_a_slow_manifold_are_no_maxima():
    oregonator = dsw.ODE(
        {"x": "(q*y - x*y + x*(1 - x))/e", "y": "(-q*y - x*y + f*z)/(e/100)", "z": "x - z"},
        initial={"x": 0.1, "y": 1, "z": 0.1},
    )
    grid = {
        "f": np.linspace(0.3, 2.8, 40)[8:20],
        "e": np.geomspace(1e-4, 0.5, 24)[19:21],
        "q": 8e-4,
    }
    assert (dsw.sweep(oregonator, grid, measure="period").period == 1).all()
