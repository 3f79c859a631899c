"""With the default tolerances, a flow is as accurate and as quick in any unit."""

import dynsweep as dsw
import numpy as np
import pytest
from scipy.linalg import expm
from support.helpers import words

SPRING = dsw.ODE({"x": "v", "v": "3.3*s - k*x - 0.3*v"})
STIFFNESS = np.linspace(0.1, 7, 20)


@pytest.mark.parametrize("method", ["dop853", "stiff"])
@pytest.mark.parametrize("unit", [1e-20, 1e-9, 1, 1e9, 1e20])
def test_a_spring_from_zero(unit, method):
    measure, parameters = ["regime", dsw.Trajectory([10])], {"k": STIFFNESS, "s": unit}
    options = {"transient": 300, "duration": 100, "max_steps": 100_000, "method": method}
    found = dsw.sweep(SPRING, parameters, {"x": 0, "v": 0}, measure=measure, **options)
    exact = [3.3 / k * (1 - expm(10 * np.array([[0, 1], [-k, -0.3]]))[0, 0]) for k in STIFFNESS]
    np.testing.assert_allclose(found["trajectory"][:, 0, 0] / unit, exact, rtol=3e-8)
    assert set(words(found["regime"])) == {"equilibrium"}


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_spring_that_starts_at_rest_but_for_rounding(unit):
    start, options = {"x": "3.3*s/k", "v": 0}, {"duration": 500, "max_steps": 10_000}
    found = dsw.sweep(SPRING, {"k": STIFFNESS, "s": unit}, start, **options)
    assert set(words(found["regime"])) == {"equilibrium"}


def test_a_population_keeps_its_sign_through_many_outbreaks():
    laws = {"S": "0.02 - beta*S*I - 0.02*S", "I": "I*(beta*S - 100.02)"}
    model = dsw.ODE(laws, define={"beta": "1820*(1 + b*cos(2*pi*t))"}, forcing_period=1)
    b, start = {"b": np.linspace(0.25, 0.4, 1500)}, {"S": 0.06, "I": 0.001}
    found = dsw.sweep(model, b, start, measure=dsw.Trajectory([1000]))
    assert (found["final_state"] > 0).all()
