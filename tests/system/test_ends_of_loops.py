"""Where homoclinic curves meet SNIC curves and folds of cycles, against SciPy and closed forms."""

import dynsweep as dsw
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize_scalar
from support.continued import between, curve_count, of_orbits, vertices


def gate(v):
    return (1 + np.tanh((v - 12) / 17.4)) / 2


def current(v, w):
    return 2 * (v + 60) + 8 * w * (v + 84) + 2 * (1 + np.tanh((v + 1.2) / 18)) * (v - 120)


def saddle_node_loop():
    """Of Morris and Lecar's neuron. Beyond it, a spike from the fold does not come back below."""
    fold = minimize_scalar(lambda v: -current(v, gate(v)), (-40, -30, -20), tol=1e-12)

    def rates(_, z, phi):
        v, w = z
        return (-fold.fun - current(v, w)) / 20, phi * (gate(v) - w) * np.cosh((v - 12) / 34.8)

    def undershoot(phi):
        start, exact = [fold.x + 1, gate(fold.x + 1)], {"rtol": 1e-10, "atol": 1e-12}
        orbit = solve_ivp(rates, (0, 3000), start, "DOP853", args=(phi,), **exact)
        return orbit.y[0].min() - fold.x

    return -fold.fun, brentq(undershoot, 0.18, 0.2, xtol=1e-6)


def test_a_circle_of_saddle_type_has_its_snic_curve():
    """The neuron runs backwards in time, and a third state follows it."""
    laws = {
        "v": "(2*(v + 60) + 8*w*(v + 84) + 2*(1 + tanh((v + 1.2)/18))*(v - 120) - I)/20",
        "w": "phi*(w - (1 + tanh((v - 12)/17.4))/2)*cosh((v - 12)/34.8)",
        "z": "0.1*(v - z)",
    }
    model = dsw.ODE(laws, domain={"v": (-80, 60), "w": (0, 1), "z": (-80, 60)})
    window = {"I": between(39.9, 60), "phi": between(0.12, 0.198)}
    snic = vertices(of_orbits(model, window, [-20, 0.1, 0], max_period=1), "snic")
    fold, loop = saddle_node_loop()
    assert curve_count(snic) == 1 and not snic.curve_stable.any()
    np.testing.assert_allclose(snic.curve_at[:, 0], fold, rtol=1e-9)
    assert snic.curve_at[snic.curve_end == "edge", 1] == 0.12
    assert snic.curve_at[snic.curve_end == "homoclinic", 1] == pytest.approx(loop, abs=5e-4)


def test_a_fold_of_cycles_goes_on_beside_a_loop_to_its_neutral_saddle():
    """A stirred tank. The cycles' time grows as one over the trace at the saddle."""
    laws = {"u": "-u + Da*(1 - u)*exp(v)", "v": "-3*v + B*Da*(1 - u)*exp(v)"}
    model = dsw.ODE(laws, domain={"u": (0, 1), "v": (0, 8)})
    window = {"Da": between(0.098, 0.125), "B": between(12.5, 14.7)}
    found = of_orbits(model, window, [0.5, 3], max_period=1)
    fold = vertices(found, "fold", period=1)
    assert curve_count(fold) == 1 and {*fold.curve_end.values} == {"", "edge", "homoclinic"}
    assert fold.curve_stable.all() and "loop of a neutral saddle" in dsw.summary(found)

    def trace(da, b):
        u = np.linspace(0.01, 0.99, 9801)
        rest = u - da * (1 - u) * np.exp(b * u / 3)
        middle = u[np.flatnonzero(np.diff(rest > 0))[1]]
        u = brentq(lambda x: x - da * (1 - x) * np.exp(b * x / 3), middle, middle + 1e-4)
        return -1 / (1 - u) - 3 + b * u

    assert trace(*fold.curve_at.values[fold.curve_end == "homoclinic"][0]) == pytest.approx(
        0, abs=1e-5
    )
    near = fold.isel(vertex=((fold.curve_cycle_time > 300) & (fold.curve_end == "")).values)
    folds = near.curve_cycle_time.values * [trace(*x) for x in near.curve_at.values]
    assert folds.size > 2 and np.ptp(folds) < 0.2 * folds.min()
