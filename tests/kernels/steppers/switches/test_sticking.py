"""The manual's impact oscillator that sticks, against its closed form between impacts."""

import dynsweep as dsw
import numpy as np
import pytest
from scipy.optimize import brentq

TIMES, E = np.linspace(0, 60, 151), 0.5
BOUNCE = {"when": "x <= 0", "set": {"v": f"-{E}*v"}}


def flight(w, t, x, v):
    """The height and the velocity so long after t, under x'' = cos(w*t) - x."""
    gain = 1 / (1 - w * w)
    a, b = x - gain * np.cos(w * t), v + gain * w * np.sin(w * t)
    return (
        lambda s: a * np.cos(s) + b * np.sin(s) + gain * np.cos(w * (t + s)),
        lambda s: b * np.cos(s) - a * np.sin(s) - gain * w * np.sin(w * (t + s)),
    )


def heights(w):
    """Also how often the mass has stuck. It leaves when the cosine turns positive."""
    t, x, v, found, sticks = 0, 1, 0, np.zeros_like(TIMES), 0
    while t < TIMES[-1]:
        height, velocity = flight(w, t, x, v)
        scan = np.r_[np.geomspace(1e-7 if v else 1e-3, 0.01, 90), np.arange(0.011, 40, 1e-3)]
        below = np.argmax(height(scan) < 0)
        span = brentq(height, scan[below - 1], scan[below], xtol=1e-15)
        during = (t <= TIMES) & (t + span > TIMES)
        found[during] = height(TIMES[during] - t)
        t, x, v = t + span, 0, -E * velocity(span)
        if v < 1e-5 and np.cos(w * t) < 0:
            t, v, sticks = (np.floor(w * t / (2 * np.pi)) + 0.75) * 2 * np.pi / w, 0, sticks + 1
    return found, sticks


@pytest.mark.parametrize(("length", "time"), [(1, 1), (1e-3, 1e-2), (1e3, 50)])
def test_it_leaves_the_wall_when_the_force_turns(length, time):
    model = dsw.ODE(
        {"x": "v", "v": "where(x > 0, force, max(force, 0))"},
        define={"force": "(L*cos(w*t/T) - x)/T^2"},
        reset={"when": "x <= 0", "set": {"v": f"where(v < -1e-6*L/T, -{E}*v, 0)"}},
        clamp={"x": [0, np.inf]},
        parameters={"L": length, "T": time},
        initial={"x": length, "v": 0},
    )
    pushes = [0.31, 0.44, 0.57]
    expected, sticks = zip(*map(heights, pushes), strict=True)
    assert min(sticks) > 0
    found = dsw.sweep(
        model, {"w": pushes}, duration=TIMES[-1] * time, measure=dsw.Trajectory(TIMES * time)
    )
    assert found.trajectory.sel(state="x").values / length == pytest.approx(
        np.array(expected), abs=1e-6
    )


def test_an_orbit_that_chatters_is_told_to_stick():
    ball = dsw.ODE({"x": "v", "v": -1}, reset=BOUNCE, initial=[1, 0])
    with pytest.warns(RuntimeWarning, match="stalled.*Impacts that stick") as warned:
        orbit = dsw.simulate(ball, duration=10)
    assert dsw.summary(orbit) == str(warned[0].message)
    assert warned[0].filename == __file__
    assert dsw.summary(dsw.simulate(ball, duration=4)) == "one orbit, followed to its end"


@pytest.mark.parametrize("unit", [1, 1e-7])
def test_a_mass_that_has_stuck_has_lost_its_two_exponents_and_no_other(unit):
    laws = {"z": "x/u - z/4", "x": "v", "v": "where(x > 0, -u - x, 0)"}
    last = {"when": "x <= 0", "set": {"v": "where(v < -1e-6*u, -0.8*v, 0)"}}
    ball = dsw.ODE(laws, reset=last, clamp={"x": [0, np.inf]}, parameters={"u": unit})
    start = {"z": 0, "x": [0.5 * unit, 2 * unit], "v": 0}
    ds = dsw.sweep(ball, initial=start, measure=["regime", dsw.Lyapunov("all")])
    np.testing.assert_allclose(ds.lyapunov, [[-0.25, -np.inf, -np.inf]] * 2)


def test_resets_that_set_each_other_off_are_told_to_take_a_direction():
    walls = [{"when": "x >= 1", "set": {"x": -1}}, {"when": "x <= -1", "set": {"x": 1}}]
    with pytest.warns(RuntimeWarning, match="set each other off"):
        dsw.simulate(dsw.ODE({"x": "v", "v": "x"}, reset=walls, initial=[0, 1]), duration=10)
