"""Switches in a flow's equations, and sliding along them, against closed forms."""

import dynsweep as dsw
import numpy as np
import pytest
from support.helpers import assert_same_bits, words

# Each is the integral from 0 to 100 of something that a long step would miss or blur.
INTEGRALS = {
    "where(t > 50 and t < 50 + w, 1/w, 0)": lambda w: 1,
    "(mod(t, 7) < w)/w": lambda w: 15,
    "max(0, w - abs(t - 31))/w^2": lambda w: 1,
    "floor(t/30) + sign(t - 60)": lambda w: 30 + 60 + 30 - 20,
    "clip(t - 90, 0, 2) + min(t - 1, 0)": lambda w: 2 + 16 - 0.5,
    "(sin(t) > cos(w))/w": lambda w: 32,
}


def test_no_pulse_is_jumped():
    model = dsw.ODE({f"x{i}": text for i, text in enumerate(INTEGRALS)})
    widths, start = [0.5, 1e-2, 1e-4], dict.fromkeys(model.states, 0)
    found = dsw.sweep(model, {"w": widths}, start, duration=100, measure=dsw.Trajectory([0]))
    expected = [[integral(w) for integral in INTEGRALS.values()] for w in widths]
    assert found["final_state"].values == pytest.approx(np.array(expected), rel=1e-7)


# Each has the area 1, and is flat to rounding a few widths from its peak.
SMOOTH_PULSES = [
    "exp(-((t - 700)/w)^2)/(w*sqrt(pi))",
    "(tanh((t - 700)/w) - tanh((t - 700)/w - 3))/(6*w)",
    "1/(2*w*cosh(min(abs(t - 700)/w, 300))^2)",
    "2^(-((t - 700)/w)^2)*sqrt(log(2)/pi)/w",
]


@pytest.mark.parametrize(
    ("pulse", "method"), [*((x, "dop853") for x in SMOOTH_PULSES), (SMOOTH_PULSES[0], "stiff")]
)
def test_no_smooth_pulse_is_jumped(pulse, method):
    model, widths = dsw.ODE({"x": pulse}, initial={"x": 0}), np.geomspace(1e-3, 2, 23)
    found = dsw.sweep(model, {"w": widths}, duration=1000, method=method, measure="range")
    assert found["final_state"].values == pytest.approx(1, rel=1e-6)


def test_max_dt_finds_a_pulse_in_a_state():
    model = dsw.ODE({"s": "1", "x": "exp(-(s - at)^2)/sqrt(pi)"}, initial={"s": 0, "x": 0})
    found = dsw.sweep(model, {"at": [300, 700]}, duration=1000, max_dt=1, measure="range")
    assert found["final_state"].values[:, 1] == pytest.approx(1, rel=1e-7)


# A mass on a spring, with dry friction. It swings about +-mu, and sticks once |x| <= mu.
FRICTION = dsw.ODE({"x": "v", "v": "-x - mu*sign(v) + pull*t"}, initial={"x": 1, "v": 0})


def rubbed(mu, pull, times, **options):
    measure = [dsw.Trajectory(times), dsw.Lyapunov("all")]
    parameters = {"mu": mu, "pull": [pull]}
    return dsw.sweep(FRICTION, parameters, duration=times[-1], measure=measure, **options).squeeze()


def test_dry_friction_brings_a_mass_to_rest():
    found = rubbed([0.03, 0.15, 0.4, 2], 0, [100])
    assert found["final_state"].values[:, 0] == pytest.approx([0.02, -0.1, -0.2, 1], abs=1e-8)
    assert found["final_state"].values[:, 1].tolist() == [0] * 4
    # A neighbour sticks nearby, and loses its velocity for good.
    assert found["lyapunov"].values[:, 1].tolist() == [-np.inf] * 4


def test_sliding_ends_where_the_surface_stops_attracting():
    t = np.linspace(0, 36, 73)
    slipping = np.maximum(t - 30, 0)  # the pull has then overcome spring and friction
    x = 1 + 0.1 * (slipping - np.sin(slipping))
    assert rubbed([2], 0.1, t)["trajectory"].values[:, 0] == pytest.approx(x, abs=1e-8)


def test_a_point_does_not_feel_its_neighbours_switches():
    frictions, times = np.linspace(0.01, 1.2, 37), [5, 50]
    assert_same_bits(rubbed(frictions, 0.01, times), rubbed(frictions, 0.01, times, tile_points=3))


def test_a_relay_oscillator_whose_steps_span_whole_swings():
    """Its pieces are parabolas, so a step may leave a surface and come back to it."""
    model = dsw.ODE({"x": "v", "v": "-sign(x)"}, initial={"x": "quarter^2/2", "v": 0})
    quarter = np.linspace(0.3, 5, 101)
    found = dsw.sweep(model, {"quarter": quarter}, duration=20, measure=dsw.Trajectory([0]))
    swings, since = np.divmod(20 + quarter, 2 * quarter)
    x = (-1) ** swings * since * (2 * quarter - since) / 2
    assert found["final_state"].values[:, 0] == pytest.approx(x, abs=1e-10)


def test_the_saltation_matrix():
    """Of two neighbours, the leader meets the new speed first: their gap scales with the speed."""
    model = dsw.ODE({"x": "where(x < 1, 1, speed)"}, initial={"x": 0})
    speeds = np.array([0.1, 1, 30])
    found = dsw.sweep(model, {"speed": speeds}, duration=5, measure="lyapunov")
    assert found["lyapunov"].values[:, 0] == pytest.approx(np.log(speeds) / 5, abs=1e-12)
    assert words(found["status"]) == ["ok"] * 3
