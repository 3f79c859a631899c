"""Periodically forced flows."""

import dynsweep as dsw
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support.helpers import words

TURN = 2 * np.pi


def duffing(parameters, initial=None, **options):
    measure = [dsw.Lyapunov("all"), dsw.Orbit(8), "period", "regime"]
    return dsw.sweep("duffing", parameters, initial, measure=measure, **options)


def test_duffings_chaos_has_no_zero_exponent():
    found = duffing({}, duration=100_000)
    assert words(found["regime"]) == "chaotic"
    assert found["lyapunov"].values == pytest.approx([0.158, -0.358], abs=0.006)
    assert found["lyapunov"].sum() == pytest.approx(-0.2, abs=1e-7)


def test_periods_count_forcing_periods():
    """Jordan and Smith's route to chaos."""
    forces = {"delta": 0.3, "omega": 1.2, "gamma": [0.2, 0.28, 0.29, 0.37, 0.5, 0.65]}
    found = duffing(forces, {"x": 1, "v": 0})
    assert found["period"].values.tolist() == [1, 2, 4, 5, 0, 2]
    periodic = found.where(found["period"] > 0, drop=True)
    assert periodic["cycle_time"].values == pytest.approx(periodic["period"].values * TURN / 1.2)
    assert (periodic["lyapunov"] < -0.01).all()


def test_the_period_follows_a_swept_frequency():
    """With beta = 0 the oscillator is linear, and its steady response is known."""
    w = np.array([0.3, 1, 2.7])
    found = duffing({"alpha": 1, "beta": [0], "omega": w}, transient=300).squeeze()
    response = 0.3 / (1 - w**2 + 0.2j * w)
    strobed = found["orbit"].sel(state="x").values
    assert strobed == pytest.approx(np.outer(response.real, np.ones(8)), abs=1e-7)
    turns = np.floor(300 * w / TURN)[:, None] + np.arange(1, 9)
    assert found["orbit_time"].values == pytest.approx(turns * TURN / w[:, None])
    assert found["cycle_time"].values == pytest.approx(TURN / w)
    assert found["lyapunov"].values == pytest.approx(-0.1, abs=1e-3)


def test_an_oscillator_that_is_not_pushed_comes_to_rest():
    found = duffing({"gamma": [0]}).squeeze()
    assert (words(found["regime"]), found["period"].item()) == ("equilibrium", 0)


def test_one_long_run_ends_where_many_short_ones_do():
    def run(start, turns):
        options = {"transient": 0, "duration": turns * TURN, "measure": dsw.Lyapunov("all")}
        return dsw.sweep("duffing", {"gamma": 0.1}, start, **options)["final_state"].values

    def rates(t, y):
        return [y[1], -0.2 * y[1] + y[0] - y[0] ** 3 + 0.1 * np.cos(t)]

    state = [1, 0]
    for _ in range(100):
        state = run(dict(zip("xv", state, strict=True)), 1)
    assert run({"x": 1, "v": 0}, 100) == pytest.approx(state, abs=1e-8)
    once_more = solve_ivp(rates, (0, TURN), state, "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]
    assert once_more == pytest.approx(state, abs=1e-7)
