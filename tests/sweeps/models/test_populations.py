"""The three population models of the catalogue, against closed forms and recomputed values."""

import dynsweep as dsw
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import oracles, populations
from support.continued import ALLEE, BAZYKIN
from support.helpers import words


def counted(model, **parameters):
    return dsw.sweep(model, parameters, measure=dsw.Equilibria(keep=24))


def skellam(measure, **parameters):
    return dsw.sweep("skellam", parameters, measure=measure)


def test_skellam_fixed_point_and_its_stability():
    ds = counted("skellam", a=np.linspace(0.31, 9.7, 60), k=np.linspace(0.003, 0.6, 40), b=1)
    a, k = ds.a, ds.k
    stable = ((1 + 3 * k) / (1 + k) ** 2 < 3 / a) & (3 / a < 3 / (1 + k))
    largest = ds.equilibria.isel(state=0).max("equilibrium")
    assert_allclose(largest, np.cbrt(np.maximum(a / (1 + k) - 1, 0)), rtol=1e-12)
    assert (ds.n_stable == 1 * stable + (abs(a - k) < 1)).all()


def test_skellam_doublings():
    edges = [1, 3, 3 + 3 * np.sqrt(2), 11.9356166427, 13.8255302675, 14.3117974107]
    for period, born, lost in zip([1, 2, 4, 8, 16], edges, edges[1:], strict=False):
        r = [born + 1e-6, lost - 1e-7, lost + 1e-7]
        ds = skellam(dsw.Cycles(period), a=r, b=1)
        assert list(ds.n_stable_cycles) == [1, 1, 0]
        assert_allclose(ds.cycle_multiplier[:2, 0], [1, -1], atol=1e-3)


def test_skellam_turns_chaotic():
    ds = dsw.sweep("skellam", {"a": [0.9, 14.448, 14.453], "b": 1}, transient=2e4, duration=1e5)
    assert words(ds.regime) == ["equilibrium", "periodic", "chaotic"]
    assert ds.final_state[0, 0] < 1e-100


def test_skellam_has_no_three_cycle():
    assert (skellam(dsw.Cycles(3), a=np.geomspace(1, 1e3, 200), b=1).n_cycles == 0).all()


def test_skellam_cycles():
    assert_allclose(skellam(dsw.Cycles(2), a=10, b=3).cycle_multiplier[0], 0.61)
    one, two, four = (skellam(dsw.Cycles(x), a=2.67, b=0.227).isel(cycle=0) for x in (1, 2, 4))
    points = [0.1908707998, 2.1783153989, 0.5505986844, 3.7319826389]
    assert_allclose(four.cycle_points[:, 0], points, atol=1e-10)
    found = [x.cycle_multiplier for x in (one, two, four)]
    assert_allclose(found, [-1.7449438202, -1.4248339856, -0.9500458208], atol=1e-10)


def test_skellam_with_harvest():
    measure = [dsw.Cycles(2), "lyapunov", "range"]
    ds = dsw.sweep("skellam", {"k": 0.05}, duration=1e6, measure=measure)
    assert_allclose(ds.cycle_points[0, :, 0], [0.1994503742, 1.8379156035], atol=1e-10)
    assert_allclose(ds.cycle_multiplier[0], -2.5782410855, atol=1e-10)
    assert_allclose(ds.lyapunov[0], 0.4423, atol=2e-3)
    assert_allclose([ds.state_min[0], ds.state_max[0]], [0.045256, 2.437635], atol=2e-6)


def test_skellam_can_turn_negative():
    grid, starts = {"k": [0.06915, 0.06917]}, {"N": np.linspace(0.3, 0.45, 2000)}
    ds = dsw.sweep("skellam", grid, starts, transient=0, duration=2, measure="range")
    assert list(ds.state_min.min(("initial_N", "state")) < 0) == [False, True]


def plane(size):
    forward = {"gamma1_2": "g"} if size == 2 else {"gamma{i}_{i+1}": "g"}
    axes = {"delta": np.linspace(0.013, 2.4, 47), "g": np.linspace(-0.9, 0.87, 31)}
    return counted(dsw.load_model("competition", size), **axes, **forward)


def test_two_groups():
    ds = plane(2)
    assert (ds.n_stable == 1 + (ds.delta - 1 > abs(ds.g))).all()
    assert (ds.count_status == 1).all()


def test_three_groups_in_a_cycle():
    ds = plane(3)
    assert (ds.n_stable == 1 * (ds.delta < 1) + 3 * (ds.delta - abs(ds.g) > 1)).all()


@pytest.mark.parametrize("size", [2, 3, 4])
def test_symmetric_groups(size):
    ds = counted(dsw.load_model("competition", size), delta=[0.5, 1, 1.5])
    assert list(ds.n_stable) == [1, 0, size]
    assert list(ds.n_equilibria) == [2**size, 1, 2**size]
    assert words(ds.count_status) == ["exact", "not_isolated", "exact"]


def test_the_total_follows_verhulst_and_a_vertex_is_marginal():
    times, start = np.linspace(0, 8, 9), {"N1": 0.05, "N2": 0.1, "N3": 0.15}
    ds = dsw.sweep("competition", {"delta": 1}, start, transient=0, measure=dsw.Trajectory(times))
    assert_allclose(ds.trajectory.sum("state"), 1 / (1 + 7 / 3 * np.exp(-times)), rtol=1e-8)
    vertex = {"N1": 1, "N2": 0, "N3": 0}
    ds = dsw.sweep("competition", {"delta": 1}, vertex, measure=dsw.Lyapunov("all"))
    assert_allclose(ds.lyapunov, [0, 0, -1], atol=1e-6)


def test_migration_makes_a_cycle():
    tables = {
        "gamma": [[0, 0.05, 0.02], [0.01, 0, 0.04], [0.03, 0.02, 0]],
        "delta": [[0, 1.4, 0.8], [0.7, 0, 2.2], [1.6, 0.45, 0]],
    }
    lists = {"alpha": (1, 0.8, 1.2), "beta": (1, 0.9, 1.1), "M": (0.001, 0.002, 0.0005)}
    given = {f"{name}{i + 1}": x for name, row in lists.items() for i, x in enumerate(row)}
    for name, table in tables.items():
        given |= {f"{name}{i + 1}_{j + 1}": x for (i, j), x in np.ndenumerate(table) if i != j}
    ds = dsw.sweep("competition", given, measure=["equilibria", "period"])
    assert (ds.n_equilibria, ds.n_stable) == (1, 0)
    assert_allclose(ds.equilibria[0], [0.2984059054, 0.2830836757, 0.3116121476], atol=1e-10)
    assert_allclose(ds.cycle_time, 46.56871574, rtol=1e-8)


def test_hypercycle_counts():
    ds = counted("hypercycle", S0=[0.2, 0.7, 1.5, 3, 7])
    assert list(ds.n_equilibria) == [13, 14, 18, 20, 20]
    assert (ds.n_stable == 1).all() and (ds.count_status == 1).all()


def test_hypercycle_stages():
    ends = np.array([0.4, 1.1, 1.6652173913, 5.14])
    s0 = np.sort([*(ends - 1e-6), *(ends + 1e-6), 0.2, 3])
    p, q = np.array([1, 1.5, 1.2, 1.44]), np.array([1, 2.5, 3, 4.6])
    for found, total in zip(counted("hypercycle", S0=s0).equilibria[:, 0], s0, strict=True):
        k = 1 + np.searchsorted(ends, total)
        lack = (p[:k].sum() - total) / q[:k].sum() if k <= 4 else 0
        assert_allclose(found, np.where(np.arange(4) < k, p - q * lack, 0), atol=1e-12)


def test_a_hypercycle_whose_last_stage_is_a_million_times_its_first():
    """The sum over the species nearly swallows the first one's own rate, at a true root."""
    a = np.outer(np.linspace(0.8, 2.5, 60), [10.6, 9.5, 30.3, 30.5, 31])
    capacity, s0 = np.full(60, 0.533), np.full(60, 0.049)
    columns = {"N": capacity, "S0": s0} | {f"a{i + 1}": x for i, x in enumerate(a.T)}
    found = populations.counted(dsw.load_model("hypercycle", 6), columns)
    assert list(found.n_equilibria.values) == list(oracles.hypercycle(capacity, s0, a)[0])


def test_hypercycle_window():
    low, high, a = 0.5265185215, 0.6913651645, {"a1": 1, "a2": 50, "a3": 50}
    ds = counted("hypercycle", S0=[low - 1e-8, low + 1e-8, high - 1e-8, high + 1e-8], **a)
    assert list(ds.n_stable) == [1, 0, 0, 1]
    cycle = dsw.sweep("hypercycle", {"S0": 0.6, **a}, measure="period")
    assert_allclose(cycle.cycle_time, 29.38631199, rtol=1e-8)


@pytest.mark.parametrize("family", [populations.competition, populations.hypercycle])
def test_random_members_typed_by_hand(family):
    populations.assert_agreement(*family(3, True, 1000))


@pytest.mark.parametrize("method", ["dop853", "stiff"])
def test_a_population_recovers_from_far_below_atol(method):
    """Its logarithm falls by depth and rises again, so the closed form ends where it began."""
    model = dsw.ODE({"s": "1", "x": "x*depth*2*(s - 1)"}, initial={"s": 0, "x": 0.5})
    found = dsw.sweep(model, {"depth": [10, 100, 600]}, measure=dsw.Trajectory([2]), method=method)
    assert_allclose(found.trajectory.sel(state="x"), 0.5, rtol=2e-3)


def test_no_species_of_the_hypercycle_turns_negative():
    values = {"S0": np.linspace(0.51, 0.54, 40), "a1": 1, "a2": 50, "a3": 50}
    assert (dsw.sweep("hypercycle", values, measure="range").state_min >= 0).all()


@pytest.mark.parametrize("rtol", [1e-6, 1e-9, 1e-10])
def test_ripples_on_a_plateau_are_no_maxima(rtol):
    """The prey rests at its capacity for hundreds of e-folds, and peaks once in a cycle."""
    values, start = {"a": 0.965, "d": np.linspace(4e-4, 5.5e-4, 8)}, {"x": 2, "y": 1}
    assert (dsw.sweep(BAZYKIN, values, start, rtol=rtol).period == 1).all()


def test_a_slow_spiral_into_a_hopf_point_is_no_cycle():
    ds = dsw.sweep(ALLEE, {"m": [0.749, 0.75, 0.751], "l": 0.5}, {"x": 0.76, "y": 0.06})
    assert words(ds.regime) == ["periodic", "equilibrium", "equilibrium"]
    centre = dsw.ODE({"x": "x*(1 - y)", "y": "k*y*(x - 1)"})
    starts = {"x": 1 + np.geomspace(1e-3, 0.3, 6), "y": 1}
    ds = dsw.sweep(centre, {"k": [0.01, 1, 100]}, starts, transient=100, duration=2e4)
    assert (ds.period == 1).all()
