"""Floors and ceilings, and the times of events."""

import dynsweep as dsw
import numpy as np
import pytest


def test_the_fished_stock_and_its_collapse():
    quota = np.array([0, 0.2, 0.2499, 0.2501, 0.28, 0.5])
    measure = [dsw.Event("y <= 0"), dsw.Trajectory([10])]
    found = dsw.sweep("harvest", {"quota": [0]}, measure=measure)
    assert found["trajectory"].item() == pytest.approx(0.5978837218, abs=1e-9)
    steady = {"quota": quota, "a0": [0], "a1": [0], "gain": [0]}
    found = dsw.sweep("harvest", steady, duration=2000, measure=measure).squeeze()
    s = np.sqrt(quota[3:] - 0.25)
    assert found["event_time"].values[3:] == pytest.approx(2 / s * np.arctan(0.5 / s), rel=1e-6)
    assert found["event_time"].values[4] == pytest.approx(14.287377127, abs=1e-7)
    assert found["event_time"][:3].isnull().all()
    assert found["final_state"].values[:3] == pytest.approx(0.5 + np.sqrt(0.25 - quota[:3]))
    assert found["final_state"].values[3:].tolist() == [0, 0, 0]


def test_a_stock_that_only_dwindles_never_collapses():
    """Not even when it underflows."""
    effort = {"quota": [0], "a0": np.geomspace(1.1, 50, 40), "a1": [0], "gain": [0]}
    measure = [dsw.Event("y <= 0"), dsw.Trajectory([10])]
    found = dsw.sweep("harvest", effort, duration=10_000, measure=measure)
    assert found["event_time"].isnull().all()
    assert abs(found["final_state"]).max() < 1e-100


def test_the_stocks_equilibria():
    steady = {"quota": [0.16, 0.25, 0.28], "a0": 0, "a1": 0, "gain": 0}
    found = dsw.sweep("harvest", steady, measure="equilibria")
    assert found["n_equilibria"].values.tolist() == [2, 1, 0]
    assert found["n_stable"].values.tolist() == [1, 0, 0]
    assert found["n_marginal"].values.tolist() == [0, 1, 0]
    assert found["equilibria"].values[0, :2, 0] == pytest.approx([0.8, 0.2])
    assert found["equilibria"].values[1, 0, 0] == pytest.approx(0.5)


def test_no_root_is_sought_beyond_a_clamp():
    model = dsw.ODE({"y": "y - y^2 - quota"}, clamp={"y": ["floor", 2]}, domain={"y": [-5, 5]})
    found = dsw.sweep(model, {"quota": 0.16, "floor": [0, 0.5, 0.9]}, measure="equilibria")
    assert found["n_equilibria"].values.tolist() == [2, 1, 0]


def test_a_state_is_held_at_each_end_and_let_go():
    model = dsw.ODE({"x": "a*cos(t)"}, clamp={"x": [-1, 1]}, initial={"x": 0})
    t = np.linspace(0, 2.5 * np.pi, 41)
    measure = [dsw.Trajectory(t), dsw.Event("x <= -1"), "range", "lyapunov"]
    found = dsw.sweep(model, {"a": [0.9, 2]}, duration=t[-1], measure=measure).squeeze()
    wave = 2 * np.sin(t)
    held = np.select([t < np.pi / 2, t < 1.5 * np.pi], [wave, wave - 1], wave + 1).clip(-1, 1)
    assert found["trajectory"].values == pytest.approx(np.array([0.45 * wave, held]), abs=1e-8)
    assert found["event_time"].values == pytest.approx([np.nan, np.pi], abs=1e-8, nan_ok=True)
    assert (found["state_min"][1], found["state_max"][1]) == (-1, 1)
    # Neighbours that meet the same clamp become one orbit.
    assert found["lyapunov"].values == pytest.approx([0, -np.inf])


def test_a_map_has_clamps_resets_and_events():
    reset = {"when": "x >= 10", "set": {"x": "y", "y": "x"}}
    model = dsw.Map({"x": "2*x", "y": "y - 4"}, clamp={"y": [1, np.inf]}, reset=reset)
    measure = [dsw.Trajectory(range(6)), dsw.Event("x == 8")]
    found = dsw.sweep(model, {}, {"x": 1, "y": 9}, transient=4, duration=1, measure=measure)
    assert found["trajectory"].values.T.tolist() == [[1, 2, 4, 8, 1, 2], [9, 5, 1, 1, 16, 12]]
    assert found["event_time"].item() == 3
