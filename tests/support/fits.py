"""Synthetic observations, made with SciPy, that the tests of fitting share."""

import dynsweep as dsw
import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

LOTKA_VOLTERRA = {"alpha": 1.1, "beta": 0.4, "gamma": 0.4, "delta": 0.1}
RELAXATION = dsw.ODE({"y": "c0 + c1*y"}, initial={"y": 1})


def solved(rate, start, times):
    path = solve_ivp(rate, (0, max(times)), start, "DOP853", None, True, rtol=1e-13, atol=1e-14)
    return path.sol(times)


def stock(times):
    def rate(t, y):
        return y - y**2 - (0.2 + 0.025 * t) * y - 0.05 * np.sin(6.28 * t)

    return pd.DataFrame({"t": times, "y": solved(rate, [1], times)[0]})


def relaxed(t, c0, c1, start=1):
    return (start + c0 / c1) * np.exp(c1 * t) - c0 / c1


def predation(times, alpha, beta, gamma, delta):
    def rate(t, u):
        return alpha * u[0] - beta * u[0] * u[1], delta * u[0] * u[1] - gamma * u[1]

    return solved(rate, [6, 2], times)


def recovers_lotka_volterra(seed, end=30, rows=31):
    """With 5% noise, and bounds a hundredfold wide that hold the truth anywhere within them."""
    random, times = np.random.default_rng(seed), np.linspace(0, end, rows)
    exact, truth = predation(times, **LOTKA_VOLTERRA), np.array([*LOTKA_VOLTERRA.values()])
    x, y = exact + 0.05 * exact.mean(axis=1)[:, None] * random.normal(size=exact.shape)
    low = truth / 100 ** random.uniform(0.05, 0.95, 4)
    free = {name: [a, 100 * a] for name, a in zip(LOTKA_VOLTERRA, low, strict=True)}
    ds = dsw.fit(
        "lotka_volterra", data={"t": times, "x": x, "y": y}, free=free, seed=seed, workers=1
    )
    gaps = np.abs(ds.estimate.values - truth)
    return bool((gaps < 0.1 * truth).all() and (gaps < 4 * ds.standard_error.values).all())
