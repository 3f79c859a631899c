"""Measured series with the switches, the stiff method, tangents and observed definitions."""

import dynsweep as dsw
import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

DAYS = np.arange(400.0)
DEGREES = np.random.default_rng(1).integers(3, 8, 400).astype(float)
WEATHER = {"warmth": {"time": DAYS, "column": DEGREES}}


def test_a_series_that_rests_on_a_threshold():
    equations = {"above": "warmth > 5", "at_least": "warmth >= 5", "sum": "max(warmth - 5, 0)"}
    model = dsw.ODE(equations, inputs=WEATHER, initial=dict.fromkeys(equations, 0))
    ds = dsw.sweep(model, measure=dsw.Trajectory([399]), workers=1)
    # Crossings lie at twelfths of a day, so the midpoint rule is exact.
    warmth = np.interp((np.arange(399 * 12) + 0.5) / 12, DAYS, DEGREES)
    exact = np.sum([warmth > 5, warmth >= 5, np.maximum(warmth - 5, 0)], axis=1) / 12
    np.testing.assert_allclose(ds.trajectory[0], exact, rtol=1e-9)


def test_a_root_of_a_series_that_touches_zero():
    times, rain = [0, 0.3, 0.7, 1.1, 2.3], [0.1, 0, 0, 0.7, 0]
    model = dsw.ODE({"x": "sqrt(rain)"}, inputs={"rain": {"time": times, "column": rain}})
    ds = dsw.sweep(model, {}, {"x": 0}, measure=dsw.Trajectory([2.3]), workers=1)
    exact = quad(lambda t: np.interp(t, times, rain) ** 0.5, 0, 2.3, points=times[1:-1])[0]
    assert ds.trajectory.item() == pytest.approx(exact, rel=1e-7)


def test_the_stiff_method_follows_a_series():
    model = dsw.ODE({"x": "1e5*(warmth - x^2)"}, inputs=WEATHER, initial={"x": 2})
    ds = dsw.sweep(model, measure=dsw.Trajectory([5.5]), method="stiff", workers=1)
    rate = lambda t, x: 1e5 * (np.interp(t, DAYS, DEGREES) - x**2)  # noqa: E731
    exact = solve_ivp(rate, (0, 5.5), [2], "Radau", rtol=1e-10, atol=1e-12).y[0, -1]
    assert ds.trajectory.item() == pytest.approx(exact, rel=1e-8)


def test_exponents_ranges_and_events_see_the_series():
    model = dsw.ODE({"x": "1 - warmth*x"}, define={"seen": "warmth"}, inputs=WEATHER)
    measures = ["lyapunov", "range", dsw.Event("warmth > 6.5")]
    ds = dsw.sweep(model, {}, {"x": 0}, duration=399, measure=measures, observe=["seen"], workers=1)
    mean, seen = np.trapezoid(DEGREES) / 399, ds.sel(state="seen")
    day = np.argmax(DEGREES > 6.5)
    assert ds.lyapunov.item() == pytest.approx(-mean, rel=1e-7)
    np.testing.assert_allclose([seen.state_min, seen.state_mean, seen.state_max], [3, mean, 7])
    assert ds.event_time.item() == pytest.approx(day - 0.5 / (7 - DEGREES[day - 1]))
    assert seen.final_state.item() == pytest.approx(DEGREES[-1])


def test_a_map_that_takes_steps_again_for_its_tangent():
    model = dsw.Map({"x": "1e-30*warmth*x"}, inputs=WEATHER, initial={"x": 1})
    ds = dsw.sweep(model, duration=400, measure="lyapunov", workers=1)
    assert ds.lyapunov.item() == pytest.approx(np.log(1e-30 * DEGREES).mean(), rel=1e-12)
