"""Points that fail, and their neighbours."""

import dynsweep as dsw
import numpy as np
import pytest
from support.helpers import words

STEPPERS = [{}, {"method": "rk4", "dt": 0.01}]
ROOT = dsw.ODE({"x": "-a*sqrt(x) + b"})


@pytest.mark.parametrize("stepping", STEPPERS)
def test_unbounded_flows_diverge_and_the_sweep_goes_on(stepping):
    model = dsw.ODE(
        {"x": "y", "y": "z", "z": "k1 - 7*y + x^2 + k2*z"}, initial=dict.fromkeys("xyz", 0.01)
    )
    grid = {"k1": [-1, 0.01, 0.5, 3, 10], "k2": [-3, -1]}
    found = dsw.sweep(model, grid, transient=500, duration=500, measure="lyapunov", **stepping)
    assert words(found["status"]) == [["ok"] * 2] + [["diverged"] * 2] * 4
    assert found["final_state"].values[0, :, 0] == pytest.approx(-1, abs=1e-8)
    assert found["lyapunov"][1:].isnull().all()
    assert found["final_state"][1:].isnull().all()


def test_a_map_that_diverges_harms_no_other():
    mixed = dsw.sweep("logistic", {"r": [3.2, 4.5, 3.9, 1e200]})
    assert words(mixed["status"]) == ["ok", "diverged"] * 2
    assert words(mixed["regime"]) == ["periodic", "failed", "chaotic", "failed"]
    assert mixed["period"].values.tolist() == [2, -1, 0, -1]
    alone = dsw.sweep("logistic", {"r": [3.2, 3.9]})
    assert np.array_equal(mixed["lyapunov"][::2], alone["lyapunov"])


@pytest.mark.parametrize("measure", [dsw.Lyapunov(), dsw.Range()])
def test_one_step_beyond_the_bound_is_seen_and_many_just_within_it_are_not(measure):
    model = dsw.Map({"x": "where(t == when, peak, 9)"}, initial={"x": 0})
    grid = {"peak": [9.99, 10.01], "when": np.arange(0, 700, 7)}
    found = dsw.sweep(model, grid, transient=300, duration=400, bound=10, measure=measure)
    assert words(found["status"]) == [["ok"] * 100, ["diverged"] * 100]


def test_a_map_that_leaves_its_domain_is_undefined_and_keeps_its_samples():
    found = dsw.sweep(dsw.Map({"x": "log(x)"}), initial={"x": 20}, measure=dsw.Orbit(6))
    assert words(found["status"]) == "undefined"
    expected = [np.log(20)]
    for _ in range(3):
        expected.append(np.log(expected[-1]))
    assert found["orbit"].values[:, 0] == pytest.approx([*expected, np.nan, np.nan], nan_ok=True)


@pytest.mark.parametrize("stepping", STEPPERS)
def test_an_undefined_derivative_at_the_start(stepping):
    found = dsw.sweep(
        ROOT, {"a": 1, "b": 1}, {"x": [-1, 4]}, duration=100, measure="range", **stepping
    )
    assert words(found["status"]) == ["undefined", "ok"]
    assert found["final_state"].values[1] == pytest.approx(1)


def test_a_trial_step_out_of_the_domain_is_retried():
    """The orbit falls steeply to just above 0, where a long step overshoots."""
    found = dsw.sweep(
        ROOT, {"a": 1, "b": [1e-2, 1e-3]}, {"x": 100}, duration=30, rtol=1e-3, measure="range"
    )
    assert words(found["status"]) == ["ok"] * 2
    assert found["final_state"].values[:, 0] == pytest.approx([1e-4, 1e-6], rel=0.02)


def test_the_unused_branch_of_where_may_be_undefined():
    model = dsw.Map({"x": "where(x > 0, sqrt(x), x/2 - 1)"})
    found = dsw.sweep(
        model, initial={"x": [-5, 5]}, transient=100, duration=100, measure="lyapunov"
    )
    assert found["final_state"].values[:, 0] == pytest.approx([-2, 1])
    assert found["lyapunov"].values[:, 0] == pytest.approx(np.log(0.5))


def test_a_stiff_point_stalls_at_its_step_limit():
    found = dsw.sweep(
        ROOT, {"a": [1, 1e5, 2], "b": 1}, {"x": 4}, duration=100, max_steps=5000, measure="range"
    )
    assert words(found["status"]) == ["ok", "stalled", "ok"]
    assert found["final_state"].values[::2, 0] == pytest.approx([1, 0.25])


def test_a_blow_up_in_finite_time_diverges():
    model = dsw.ODE({"x": "x^p"}, initial={"x": 1})
    found = dsw.sweep(model, {"p": [0.5, 2, 3, 7]}, duration=2, measure=dsw.Trajectory([0.1, 2]))
    assert words(found["status"]) == ["ok"] + ["diverged"] * 3
    assert found["trajectory"].values[1, :, 0] == pytest.approx([1 / 0.9, np.nan], nan_ok=True)
