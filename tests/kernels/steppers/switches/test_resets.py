"""A spiking neuron and a bouncing ball, against their closed forms."""

import dynsweep as dsw
import numpy as np
import pytest
from support.helpers import assert_same_bits, words

NEURON = dsw.ODE(
    {"v": "I - v", "spikes": 0},
    reset={"when": "v >= 1", "set": {"v": 0, "spikes": "spikes + 1"}},
    initial={"v": 0, "spikes": 0},
)
BALL = dsw.ODE(
    {"h": "v", "v": "-g"},
    reset={"when": "h <= 0", "set": {"v": "-e*v"}},
    parameters={"g": 9.81},
    initial={"h": 1, "v": 0},
)
TIMES = np.linspace(0, 20, 28)


def neuron(currents, **options):
    measure = [dsw.Trajectory(TIMES), dsw.Event("v >= 1"), dsw.Orbit(5), "range"]
    return dsw.sweep(NEURON, {"I": currents}, duration=20, measure=measure, **options)


# The errors of 6,000 spikes add up, and a slow approach to the threshold magnifies them.
@pytest.mark.parametrize(("currents", "rtol"), [([1.2, 1.5, 2, 10], None), ([1.01, 300], 1e-12)])
def test_a_leaky_integrate_and_fire_neuron(currents, rtol):
    current = np.array(currents)
    found, interval = neuron(current, rtol=rtol), np.log(current / (current - 1))[:, None]
    spikes, since = np.divmod(TIMES, interval)
    assert found["trajectory"].sel(state="spikes").values.tolist() == spikes.tolist()
    voltage = found["trajectory"].sel(state="v").values
    assert voltage == pytest.approx(-current[:, None] * np.expm1(-since), abs=1e-8)
    assert found["event_time"].values == pytest.approx(interval[:, 0], abs=1e-8)
    assert found["orbit_time"].values[:, :4] == pytest.approx(interval * [1, 2, 3, 4], abs=1e-8)
    assert found["state_max"].sel(state="v").values == pytest.approx(1, abs=1e-14)


def test_a_neuron_that_only_tends_to_its_threshold_never_fires():
    found = neuron([0.5, 1], transient=500)
    assert found["final_state"].values == pytest.approx(np.array([[0.5, 0], [1, 0]]), abs=1e-8)
    assert found["event_time"].isnull().all()


def test_a_point_does_not_feel_its_neighbours_spikes():
    currents = np.geomspace(0.5, 50, 37)
    assert_same_bits(neuron(currents), neuron(currents, tile_points=3))


def ball(bounciness, times):
    measure = [dsw.Trajectory(times), dsw.Lyapunov()]
    return dsw.sweep(BALL, {"e": bounciness}, duration=times[-1], measure=measure)


def flight(e, t, g=9.81):
    """The height and velocity of a ball that was dropped from 1."""
    speed = np.sqrt(2 * g)
    t += speed / g
    while t > 2 * speed / g:
        t, speed = t - 2 * speed / g, e * speed
    return speed * t - g * t * t / 2, speed - g * t


def test_a_bouncing_ball():
    bounciness, times = [0.8, 0.9, 1], np.linspace(0, 4, 50)
    expected = [[flight(e, t) for t in times] for e in bounciness]
    assert ball(bounciness, times)["trajectory"].values == pytest.approx(
        np.array(expected), abs=1e-8
    )


def test_endless_bouncing_stalls_and_keeps_the_samples_before():
    bounciness, times = np.array([1e-3, 0.1, 0.5, 0.9, 0.99]), np.geomspace(0.1, 100, 200)
    found = ball(bounciness, times)
    assert set(words(found["status"])) == {"stalled"}
    at_rest = np.sqrt(2 / 9.81) * (1 + bounciness) / (1 - bounciness)
    heights = found["trajectory"].sel(state="h")
    assert (heights.notnull().values == (times < at_rest[:, None])).all()
    assert heights.min() >= 0
