"""Where homoclinic curves meet SNIC curves and folds of cycles, against SciPy and closed forms."""

import dynsweep as dsw
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import approx_fprime, brentq, minimize_scalar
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


def tank(_, z, da, b):
    """With the divergence, as a third rate."""
    u, v = z[:2]
    burnt = da * (1 - u) * np.exp(v)
    return -u + burnt, -3 * v + b * burnt, -4 - da * np.exp(v) + b * burnt


def saddle_of_tank(da, b):
    def rate(u):
        return tank(0, (u, b * u / 3), da, b)[0]

    u = np.linspace(0.01, 0.99, 9801)
    middle = u[np.flatnonzero(np.diff(rate(u) > 0))[1]]
    u = brentq(rate, middle, middle + 1e-4)
    return np.array([u, b * u / 3])


def time_of_fold(da, b):
    """The divergence sums to 0 over it, and all its further time is spent at the saddle."""
    saddle = saddle_of_tank(da, b)
    values, vectors = np.linalg.eig(approx_fprime(saddle, lambda z: tank(0, z, da, b)[:2]))
    way, times = vectors[:, values.argmax()], np.linspace(0, 100, 10001)
    start = [*saddle + 1e-6 * way * np.sign(way[0]), 0]
    orbit = solve_ivp(tank, (0, 100), start, "DOP853", times, args=(da, b), rtol=1e-11, atol=1e-13)
    apart = np.hypot(*(orbit.y[:2].T - saddle).T)
    back = np.flatnonzero((np.diff(np.sign(np.diff(apart))) > 0) & (apart[1:-1] < 0.01))[0]
    return times[back] - orbit.y[2, back] / tank(0, saddle, da, b)[2]


def test_a_fold_of_cycles_goes_on_beside_a_loop_to_its_neutral_saddle():
    laws = {"u": "-u + Da*(1 - u)*exp(v)", "v": "-3*v + B*Da*(1 - u)*exp(v)"}
    model = dsw.ODE(laws, domain={"u": (0, 1), "v": (0, 8)})
    window = {"Da": between(0.098, 0.108), "B": between(13.8, 14.7)}
    found = of_orbits(model, window, [0.5, 3], max_period=1)
    fold = vertices(found, "fold", period=1)
    assert curve_count(fold) == 1 and {*fold.curve_end.values} == {"", "edge", "homoclinic"}
    assert fold.curve_stable.all() and "loop of a neutral saddle" in dsw.summary(found)
    (end,) = fold.curve_at.values[fold.curve_end == "homoclinic"]
    assert tank(0, saddle_of_tank(*end), *end)[2] == pytest.approx(0, abs=1e-5)
    some = fold.isel(vertex=np.flatnonzero(fold.curve_end == "")[::10])
    expected = [time_of_fold(*x) for x in some.curve_at.values]
    np.testing.assert_allclose(some.curve_cycle_time, expected, rtol=1e-4)
