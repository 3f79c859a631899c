"""The tableaus' identities, and each stepper's order of convergence."""

from dataclasses import replace
from functools import cache

import dynsweep as dsw
import numpy as np
import pytest
from dynsweep.kernels.tableaus import METHODS
from dynsweep.sweeps.planning.plan import Plan
from dynsweep.sweeps.planning.study import Spec
from scipy.integrate import solve_ivp

# Nonlinear and dependent on t, so that every order condition plays a part.
MODEL = dsw.ODE({"x": "y + x*sin(t)/2", "y": "-x*(1 + x^2)/2 + cos(t)"}, initial={"x": 1, "y": 0})
END = 4.0


@cache
def reference():
    def rate(t, u):
        return u[1] + u[0] * np.sin(t) / 2, -u[0] * (1 + u[0] ** 2) / 2 + np.cos(t)

    return solve_ivp(
        rate, (0, END), [1, 0], "DOP853", rtol=3e-14, atol=1e-16, max_step=0.02, dense_output=True
    ).sol


@pytest.mark.parametrize("name", ["rk4", "dopri5", "dop853"])
def test_tableau_integrates_polynomials(name):
    tableau = METHODS[name].build()
    weights, c = np.array(tableau.a[tableau.final]), np.array(tableau.c)
    for power in range(METHODS[name].order):
        assert weights @ c**power == pytest.approx(1 / (power + 1), abs=1e-14)
    assert np.mean(tableau.dense, axis=0) == pytest.approx(weights, abs=1e-11)
    assert sum(tableau.error) == pytest.approx(0, abs=1e-14)


def error_with_equal_steps(name, steps):
    """The tolerance is so loose that each leg is one step."""
    time = {"duration": END, "method": name} | ({"dt": END / steps} if name == "rk4" else {})
    integrator = Plan.of(Spec({"time": time}, MODEL.document)).function.integrator
    integrator = replace(integrator, solver=replace(integrator.solver, atol=(1e9, 1e9)))
    table = integrator.start(np.array([[1.0], [0.0]]), 0.0, np.zeros(1))
    for step in range(steps):
        integrator.advance(table.put(h=END), END * (step + 1) / steps)
    assert table.steps == steps
    return np.abs(table.x[:, 0] - reference()(END)).max()


@pytest.mark.parametrize(
    ("name", "order", "steps"), [("rk4", 4, 200), ("dopri5", 5, 200), ("dop853", 8, 16)]
)
def test_order_of_convergence(name, order, steps):
    coarse, fine = (error_with_equal_steps(name, n) for n in (steps, 2 * steps))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.4)


def dense_error(**stepping):
    times = np.linspace(0, END, 97)
    found = dsw.sweep(MODEL, measure=dsw.Trajectory(times), **stepping)["trajectory"]
    return np.abs(found.values - reference()(times).T).max()


@pytest.mark.parametrize("method", ["dopri5", "dop853"])
def test_dense_output_follows_the_tolerance(method):
    for rtol in (1e-4, 1e-7, 1e-10):
        assert rtol / 1000 < dense_error(method=method, rtol=rtol, atol=rtol) < 30 * rtol


def test_dense_output_of_rk4_has_order_four():
    ratio = dense_error(method="rk4", dt=0.02) / dense_error(method="rk4", dt=0.01)
    assert np.log2(ratio) == pytest.approx(4, abs=0.3)


def test_a_fixed_step_that_does_not_divide_the_run_lands_on_its_end():
    found = dsw.sweep(MODEL, duration=END, measure=dsw.Trajectory([0]), method="rk4", dt=0.0013)
    assert found["final_state"].values == pytest.approx(reference()(END), abs=1e-10)
