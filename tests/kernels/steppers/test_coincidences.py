"""What happens only at one exact value: an event on a reset's surface, and a removable 0/0."""

import dynsweep as dsw
import mpmath
import numpy as np
import pytest
from support.helpers import words

RESET = {"reset": [{"when": "v >= 1", "set": {"v": 0}}]}
SPELLINGS = ["1000*v >= 1000", "v^2 >= 1", "exp(v) >= exp(1)", "v/3 >= 1/3", "floor(v) >= 1"]


def event_time(when, **options):
    model = dsw.ODE({"v": "I - v"}, initial={"v": 0}, **options)
    drive = np.linspace(1.5, 4, 40)
    found = dsw.sweep(model, {"I": drive}, measure=dsw.Event(when), duration=20)
    return found["event_time"].values, np.log(drive / (drive - 1))


@pytest.mark.parametrize("when", [*SPELLINGS, "0.1*v > 0.1"])
def test_an_event_on_the_surface_of_a_reset(when):
    np.testing.assert_allclose(*event_time(when, **RESET), rtol=1e-8)


@pytest.mark.parametrize("when", SPELLINGS)
def test_an_event_on_a_ceiling(when):
    np.testing.assert_allclose(*event_time(when, clamp={"v": [-1, 1]}), rtol=1e-8)


def test_an_event_beyond_a_reset_or_a_ceiling_never_comes():
    assert np.isnan(event_time("1000*v >= 1000.001", **RESET)[0]).all()
    assert np.isnan(event_time("1000*v > 1000", clamp={"v": [-1, 1]})[0]).all()


def test_hodgkin_huxley_from_its_removable_points():
    found = dsw.sweep("hodgkin_huxley", {"I": 10}, {"V": [-55, -40, -55.001]})
    assert words(found["regime"]) == ["periodic"] * 3
    assert found["cycle_time"].values == pytest.approx(14.636, abs=1e-3)


@pytest.mark.parametrize(
    ("law", "at"),
    [
        ("0.01*(x + 55)/(1 - exp(-(x + 55)/10))", -55),
        ("(1 - exp(-3*x))/x", 0),
        ("sin(x)/x + x", 0),
        ("(1 - cos(x))/x^2 + x", 0),
        ("log(1 + 2*x)/sinh(x)", 0),
    ],
)
def test_a_removable_point_has_its_limit_and_its_slope(law, at):
    def exact(x):
        return eval(law.replace("^", "**"), vars(mpmath) | {"x": x})

    with mpmath.workdps(80):
        near = [exact(at + side * mpmath.mpf(10) ** -20) for side in (-1, 1)]
        limit, slope = float(near[0]), float((near[1] - near[0]) / 2e-20)
    found = dsw.sweep(dsw.Map({"x": law}), {}, {"x": at}, measure="lyapunov", duration=1)
    assert found["final_state"].item() == pytest.approx(limit, rel=1e-14)
    assert found["lyapunov"].item() == pytest.approx(np.log(abs(slope)), rel=1e-13, abs=1e-14)


@pytest.mark.parametrize("theta", [0, [0.0]])
def test_a_parameter_on_a_removable_point(theta):
    """The theta-logistic law tends to Gompertz's."""
    model = dsw.ODE({"x": "x*(1 - x^theta)/theta"}, initial={"x": 0.1})
    found = dsw.sweep(model, {"theta": theta}, measure=dsw.Trajectory([1]))
    assert found["trajectory"].item() == pytest.approx(0.1 ** np.exp(-1), rel=1e-8)


def test_a_start_on_a_removable_point_that_the_spelling_hides():
    model = dsw.ODE({"v": "(0.1 - 0.01*v)/(exp(1 - 0.1*v) - 1)"})
    ends = dsw.sweep(model, {}, {"v": [10, 9.999, 10.001]}, measure=dsw.Trajectory([5]))
    on, below, above = ends["trajectory"].values.ravel()
    assert on == pytest.approx((below + above) / 2, rel=1e-8)


@pytest.mark.parametrize("law", ["(x - 1)/abs(x - 1)", "sin(x - 1)/(x - 1)^2"])
def test_a_jump_or_a_pole_stays_undefined(law):
    found = dsw.sweep(dsw.Map({"x": law}), {}, {"x": 1}, measure="range", duration=1)
    assert words(found["status"]) == "undefined"
