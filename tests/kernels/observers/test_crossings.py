"""Sections, maxima, ranges and trajectories, against closed forms."""

import dynsweep as dsw
import numpy as np
import pytest
from support.helpers import words

# x = 5 + r sin t and y = r cos t.
ROUND = dsw.ODE(
    {"x": "y", "y": "5 - x"}, define={"product": "(x - 5)*y"}, initial={"x": 5, "y": "r"}
)


def test_three_crossings_in_one_step():
    cubic = dsw.ODE({"y": "3*s^2 + 12*s - 4"}, define={"s": "t - 8"}, initial={"y": -120})
    found = dsw.sweep(cubic, duration=1000, rtol=1e-3, measure=dsw.Orbit(4, section="y"))
    assert found["orbit_time"].values == pytest.approx([2, 6, 10, np.nan], abs=1e-9, nan_ok=True)


@pytest.mark.parametrize(
    ("direction", "half_turns"), [("up", [2, 4, 6]), ("down", [1, 3, 5]), ("both", [1, 2, 3])]
)
def test_direction(direction, half_turns):
    measure = dsw.Orbit(3, section="x - 5", direction=direction)
    found = dsw.sweep(ROUND, {"r": 2}, transient=1, duration=30, measure=measure)
    assert found["orbit_time"].values == pytest.approx(np.pi * np.array(half_turns), abs=1e-7)
    assert found["orbit"].sel(state="x").values == pytest.approx(5, abs=1e-12)
    assert found["orbit"].sel(state="y").values == pytest.approx(2 * (-1.0) ** np.array(half_turns))


def test_a_section_that_is_grazed_or_never_reached():
    measure = dsw.Orbit(2, section="x - 6")
    found = dsw.sweep(ROUND, {"r": [0.9999, 1.0001]}, duration=1000, measure=measure)
    assert words(found["status"]) == ["ok", "ok"]
    assert found["orbit"][0].isnull().all()
    first = np.arcsin(1 / 1.0001)
    assert found["orbit_time"].values[1] == pytest.approx([first, np.pi - first], abs=1e-5)


def test_maxima_and_range_with_an_observed_definition():
    measure = [dsw.Orbit(3, state="product"), "range"]
    found = dsw.sweep(ROUND, {"r": 2}, duration=10 * np.pi, observe=["product"], measure=measure)
    assert found["orbit_time"].values == pytest.approx(np.pi * (0.25 + np.arange(3)), abs=1e-7)
    assert found["orbit"].values[0] == pytest.approx([5 + 2**0.5, 2**0.5, 2], abs=1e-7)
    assert found["state_min"].values == pytest.approx([3, -2, -2], abs=1e-7)
    assert found["state_max"].values == pytest.approx([7, 2, 2], abs=1e-7)
    assert found["state_mean"].values == pytest.approx([5, 0, 0], abs=1e-7)


def test_a_flow_at_rest_has_no_maxima():
    found = dsw.sweep("lorenz", {"rho": 10}, transient=200, measure="orbit")
    assert found["orbit"].isnull().all()


def test_a_wrapped_flow():
    model = dsw.ODE({"a": "w"}, wrap={"a": [0, 1]}, initial={"a": 0.25})
    measure = [dsw.Orbit(3, section="a - 0.99", direction="up"), "range"]
    found = dsw.sweep(model, {"w": 2}, duration=10, measure=measure)
    assert found["orbit_time"].values == pytest.approx([0.37, 0.87, 1.37])
    extent = [found[x].item() for x in ("state_min", "state_mean", "state_max", "final_state")]
    assert extent == pytest.approx([0, 0.5, 1, 0.25])


def test_trajectory_times_are_absolute_and_in_any_order():
    times = np.array([7.5, 2, 3.25, 7.5, 12])
    found = dsw.sweep(ROUND, {"r": 1}, start=2, transient=4, measure=dsw.Trajectory(times))
    assert found["time"].values.tolist() == times.tolist()
    assert found["trajectory"].values[:, 0] == pytest.approx(5 + np.sin(times - 2), abs=1e-7)


def test_a_maps_iterates_range_and_trajectory():
    x = [0.3]
    for t in range(3, 33):
        x.append(3.5 * x[-1] * (1 - x[-1]) + 0.01 * np.cos(t))
    model = dsw.Map({"x": "3.5*x*(1 - x) + 0.01*cos(t)"}, initial={"x": 0.3})
    measure = [dsw.Orbit(5), "range", dsw.Trajectory([3, 4, 33])]
    found = dsw.sweep(model, start=3, transient=10, duration=20, measure=measure).squeeze()
    assert found["orbit"].values == pytest.approx(x[11:16], abs=1e-11)
    assert found["trajectory"].values == pytest.approx([x[0], x[1], x[30]], abs=1e-11)
    extent = [found[name].item() for name in ("state_min", "state_mean", "state_max")]
    assert extent == pytest.approx([min(x[11:]), np.mean(x[11:]), max(x[11:])], abs=1e-11)


def test_a_section_is_drawn_in_a_state_that_it_leaves_free():
    circle = dsw.ODE({"x": "-w*y", "y": "w*x"}, initial={"x": 1, "y": 0})
    found = dsw.sweep(circle, {"w": [1, 2]}, duration=10, measure=dsw.Orbit(2, section="x"))
    assert found["orbit"].attrs["state"] == "y"
