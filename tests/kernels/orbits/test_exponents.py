"""Lyapunov exponents against closed forms and Sprott's tables (Chaos and Time-Series Analysis)."""

import math

import dynsweep as dsw
import numpy as np
import pytest
from support.helpers import words

ALL = dsw.Lyapunov("all")
STARTS = {"x": np.linspace(0.11, 0.31, 16)}


def mean_spectrum(model, parameters=None, **time):
    found = dsw.sweep(model, parameters, STARTS, measure=ALL, **time)
    return found["lyapunov"].mean("initial_x", skipna=False).values, found


def test_logistic_at_four():
    assert mean_spectrum("logistic", {"r": 4}, duration=10**5)[0] == pytest.approx(
        math.log(2), abs=1e-4
    )


def test_henon():
    spectrum, _ = mean_spectrum("henon", duration=10**6)
    assert spectrum == pytest.approx([0.41922, -1.62319], abs=4e-4)
    assert spectrum.sum() == pytest.approx(math.log(0.3), abs=1e-12)


def test_lorenz():
    spectrum, _ = mean_spectrum("lorenz", duration=5000)
    assert spectrum == pytest.approx([0.9056, 0, -14.5723], abs=3e-3)
    assert abs(spectrum[1]) < 3e-4
    assert spectrum.sum() == pytest.approx(-41 / 3, abs=1e-6)


def test_lorenz_at_an_equilibrium():
    spectrum, _ = mean_spectrum("lorenz", {"rho": 20}, transient=1000, duration=3000)
    assert spectrum[:2] == pytest.approx(-0.15479, abs=3e-4)


def test_rossler():
    spectrum, _ = mean_spectrum("rossler", duration=30_000)
    assert spectrum == pytest.approx([0.0714, 0, -5.3943], abs=1.5e-3)


def test_the_error_estimate_matches_the_scatter_between_starts():
    found = dsw.sweep("henon", initial={"x": np.linspace(0, 0.3, 2000)}, measure="lyapunov")
    estimated = np.sqrt((found["lyapunov_error"] ** 2).mean())
    assert float(estimated / found["lyapunov"].std()) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("stepping", [{}, {"method": "rk4", "dt": 0.01}])
def test_they_do_not_drift_as_the_state_underflows(stepping):
    model = dsw.ODE({"x": "-x", "y": "-y"}, initial={"x": 1, "y": 2})
    found = dsw.sweep(model, duration=20_000, measure=ALL, **stepping)
    assert found["lyapunov"].values == pytest.approx(-1, abs=1e-8)


@pytest.mark.parametrize("steps", [1, 7, 13, 64, 1001])
def test_the_last_partial_block_counts(steps):
    rates = np.array([0.9, -1e-3, 1e-40, 1e30])
    found = dsw.sweep(
        dsw.Map({"x": "a*x"}), {"a": rates}, {"x": 0.0}, duration=steps, measure="lyapunov"
    )
    assert found["lyapunov"].values[:, 0] == pytest.approx(np.log(abs(rates)), rel=1e-13)


def test_uncoupled_flows():
    model = dsw.ODE(
        {f"x{i}": f"r{i}*x{i}*(1 - x{i})" for i in range(5)},
        parameters={f"r{i}": 1 for i in range(5)},
        initial={f"x{i}": 0.1 * (i + 1) for i in range(5)},
    )
    found = dsw.sweep(
        model, {"r4": [1, 0.25]}, transient=200, duration=400, measure=dsw.Lyapunov(4)
    )
    expected = [[-1, -1, -1, -1], [-0.25, -1, -1, -1]]
    np.testing.assert_allclose(found["lyapunov"], expected, atol=1e-7)


def test_a_superstable_orbit_harms_no_other():
    found = dsw.sweep("logistic", {"r": [2.5, 2, 2.8]}, {"x": 0.5}, measure="lyapunov")
    assert found["lyapunov"].values[:, 0] == pytest.approx([math.log(0.5), -np.inf, math.log(0.8)])
    assert words(found["status"]) == ["ok"] * 3


def test_strong_contraction_keeps_the_sum_rule():
    b = np.array([1e-6, -1e-9, 1e-12])
    found = dsw.sweep("henon", {"b": b, "a": 1.7}, measure=ALL)
    assert found["lyapunov"].values.sum(axis=1) == pytest.approx(np.log(abs(b)), abs=1e-4)
    assert found["lyapunov"].values[0].sum() == pytest.approx(math.log(1e-6), abs=1e-9)


def test_a_singular_jacobian_gives_minus_infinity():
    largest, least = dsw.sweep("henon", {"b": [0.0], "a": 0.5}, measure=ALL)["lyapunov"].values[0]
    assert largest == pytest.approx(math.log(math.sqrt(3) - 1), abs=1e-12)
    assert least == -np.inf


def test_the_kink_of_a_tent_map():
    found = dsw.sweep(
        dsw.Map({"x": "1 - a*abs(x)"}), {"a": 1.7}, {"x": 0.0}, duration=999, measure="lyapunov"
    )
    assert found["lyapunov"].item() == pytest.approx(math.log(1.7), abs=1e-13)


def test_a_planar_spectrum_equals_that_with_a_third_state():
    """The plane's comes from areas, and the other from three tangents."""
    plane = {"x": "1 - a*x^2 + y + 0.1*sin(y*t/(1 + t))", "y": "0.2*x + 0.05*x*y"}
    values, start = {"a": [0.3, 0.9, 1.3]}, {"x": 0.1, "y": 0.1}
    time = {"transient": 500, "duration": 800, "measure": ALL}
    two = dsw.sweep(dsw.Map(plane), values, start, **time)
    three = dsw.sweep(dsw.Map(plane | {"z": "1e-9*z"}), values, start | {"z": 0}, **time)
    assert two["lyapunov"].values == pytest.approx(three["lyapunov"].values[:, :2], abs=1e-6)


def test_a_determinant_that_cancels_gives_minus_infinity():
    model = dsw.Map(
        {"x": "k*(0.3*x + 0.7*y)", "y": "k*(0.3*x + 0.7*y)/3"}, initial={"x": 1, "y": 1}
    )
    found = dsw.sweep(model, {"k": [0.7, 1.1, 0]}, duration=500, transient=100, measure=ALL)
    with np.errstate(divide="ignore"):
        largest = np.log(found["k"].values * (0.3 + 0.7 / 3))
    assert found["lyapunov"].values[:, 0] == pytest.approx(largest)
    assert (found["lyapunov"].values[:, 1] == -np.inf).all()
