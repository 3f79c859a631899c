"""Systems of many states."""

import dynsweep as dsw
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from support.helpers import words


def test_the_spectrum_of_lorenz96():
    starts = {"x1": 8 + np.linspace(0.01, 0.04, 4)}
    found = dsw.sweep("lorenz96", {}, starts, duration=2000, measure=dsw.Lyapunov("all"))
    spectra = found["lyapunov"].values
    assert (spectra > 0.01).sum(axis=1).tolist() == [13] * 4
    assert spectra[:, 13] == pytest.approx(0, abs=0.005)
    assert spectra[:, 0].mean() == pytest.approx(1.7, abs=0.05)
    assert spectra.sum(axis=1) == pytest.approx(-40, abs=1e-6)


def test_a_stiff_rod_of_100_states():
    """Heat flows along it, and its exponents are the eigenvalues of the second difference."""
    n, rate = 100, 1e4
    ends = {"u0": 0, f"u{n + 1}": 0}
    equations = {f"u{i}": f"D*(u{i - 1} - 2*u{i} + u{i + 1})" for i in range(1, n + 1)}
    start = np.random.default_rng(0).random(n)
    model = dsw.ODE(equations, define=ends, initial=dict(zip(equations, start, strict=True)))
    options = {"transient": 0.5, "duration": 0.5, "method": "stiff", "rtol": 1e-7, "atol": 1e-14}
    found = dsw.sweep(model, {"D": rate}, measure=dsw.Lyapunov(2), **options)
    matrix = rate * (np.eye(n, k=1) - 2 * np.eye(n) + np.eye(n, k=-1))
    assert found["final_state"].values == pytest.approx(expm(matrix) @ start, rel=1e-5)
    assert found["lyapunov"].values == pytest.approx(np.linalg.eigvalsh(matrix)[:-3:-1], rel=1e-4)


def test_equations_so_long_that_they_run_as_loops():
    """A network in which each of 40 cells feels all the others."""
    random = np.random.default_rng(0)
    weights, start = random.normal(size=(40, 40)).round(3) / 4, random.normal(size=40)
    equations = {
        f"x{i}": " + ".join([f"-x{i}", *(f"{w}*g*tanh(x{j} - x{i}/2)" for j, w in enumerate(row))])
        for i, row in enumerate(weights)
    }
    model = dsw.ODE(equations, initial=dict(zip(equations, start, strict=True)))
    found = dsw.sweep(model, {"g": 1}, duration=3, measure="lyapunov")

    def rates(t, x):
        return -x + (weights * np.tanh(x - x[:, None] / 2)).sum(axis=1)

    exact = solve_ivp(rates, (0, 3), start, "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]
    assert words(found["status"]) == "ok"
    assert found["final_state"].values == pytest.approx(exact, abs=1e-7)
