"""Filippov's rule, and switches under each method."""

import dynsweep as dsw
import numpy as np
import pytest
from support.helpers import words


def test_a_cycle_that_slides_round_a_circle():
    model = dsw.ODE({"x": "-w*y - x*s", "y": "w*x - y*s"}, define={"s": "sign(x^2 + y^2 - 1)"})
    measure = [dsw.Lyapunov("all"), "period"]
    found = dsw.sweep(model, {"w": 2}, {"x": [0.1, 3], "y": 0}, duration=100, measure=measure)
    on_circle = np.array([[np.cos(200), np.sin(200)]] * 2)
    assert found["final_state"].values == pytest.approx(on_circle, abs=1e-7)
    assert found["cycle_time"].values == pytest.approx(np.pi)
    assert found["lyapunov"].values[:, 1].tolist() == [-np.inf] * 2


def test_sliding_on_two_surfaces_or_switching_without_end_stalls():
    """With b > 0 the swings shrink to nothing by t = 7; with c = 1 z slides too."""
    model = dsw.ODE(
        {"x": "v", "v": "-2*sign(x) - b*sign(v)", "z": "-c*sign(z)"},
        initial={"x": 1, "v": 0, "z": 1},
    )
    parameters = {"b": [0, 1, 3], "c": [0, 1]}
    found = dsw.sweep(model, parameters, duration=20, measure=dsw.Trajectory([0.5]))
    assert words(found["status"]) == [["ok", "ok"], ["stalled", "stalled"], ["ok", "stalled"]]
    assert found["trajectory"].values[:, 0, 0, 0] == pytest.approx([0.75, 0.875, 1])


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"method": "stiff"}, 1e-7),
        ({"method": "dopri5"}, 1e-7),
        ({"method": "rk4", "dt": 0.003}, 1e-5),
    ],
    ids=["stiff", "dopri5", "rk4"],
)
def test_a_tank_that_runs_dry_and_is_refilled(options, error):
    """Torricelli's law, whose root has no value below the floor."""
    model = dsw.ODE(
        {"h": "-k*sqrt(h)"},
        clamp={"h": [0, np.inf]},
        reset={"when": "mod(t, 5) == 0", "set": {"h": 1}},
        initial={"h": 1},
    )
    k, times = np.array([0.2, 0.7, 3]), np.linspace(0.1, 14.1, 29)
    measure = [dsw.Trajectory(times), dsw.Event("h < 0.25")]
    found = dsw.sweep(model, {"k": k}, duration=14.1, measure=measure, **options)
    height = np.maximum(1 - np.outer(k, times % 5) / 2, 0) ** 2
    assert found["trajectory"].values[..., 0] == pytest.approx(height, abs=error)
    assert found["event_time"].values[1:] == pytest.approx(1 / k[1:], abs=error)


def test_a_stiff_flow_with_a_kink_gives_its_fast_exponent():
    """y decays at the rate k for half of the time, and at 2k for the rest."""
    model = dsw.ODE({"x": "-x", "y": "-k*(y + max(y, 0) - sin(t))"}, initial={"x": 1, "y": 0})
    options = {"transient": 2 * np.pi, "duration": 8 * np.pi, "method": "stiff", "rtol": 1e-6}
    found = dsw.sweep(model, {"k": 1e7}, measure=dsw.Lyapunov("all"), **options)
    assert found["lyapunov"].values == pytest.approx([-1, -1.5e7], rel=1e-4)


def test_a_thermostat_keeps_its_switch_in_a_state():
    resets = [{"when": "x >= 2", "set": {"on": 0}}, {"when": "x <= 1", "set": {"on": 1}}]
    model = dsw.ODE({"x": "where(on == 1, heat, 0) - x", "on": 0}, reset=resets)
    heat, measure = np.array([2.5, 3, 10]), dsw.Orbit(40, state="x")
    found = dsw.sweep(model, {"heat": heat}, {"x": 1, "on": 1}, duration=100, measure=measure)
    cycle = np.log(2 * (heat - 1) / (heat - 2))
    assert pytest.approx(np.tile(cycle, (39, 1))) == found["orbit_time"].diff("sample").values.T
