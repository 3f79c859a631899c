"""Exact equilibria of the population models, by a linear solve for each set of survivors."""

from itertools import combinations

import numpy as np


def supports(n):
    return [list(x) for size in range(n + 1) for x in combinations(range(n), size)]


def _solved(matrix, right):
    return np.linalg.solve(matrix, right[..., None])[..., 0]


def _counts(candidates, jacobian):
    """Candidates are (points, n), and NaN where there is none. Also returns how near each point
    is to a bifurcation, by the least growth rate in magnitude."""
    total = stable = 0
    nearness = np.inf
    for x in candidates:
        there = (x >= 0).all(axis=1)
        growth = np.linalg.eigvals(jacobian(np.where(there[:, None], x, 0))).real.max(axis=1)
        total, stable = total + there, stable + (there & (growth < 0))
        nearness = np.minimum(nearness, np.where(there, abs(growth), np.inf))
    return total, stable, nearness


def competition(alpha, pressure):
    """x' = x (alpha - pressure x), for shapes (points, n) and (points, n, n)."""
    n = alpha.shape[1]

    def candidate(on):
        x = np.zeros_like(alpha)
        x[:, on] = _solved(pressure[:, on][:, :, on], alpha[:, on])
        return x

    def jacobian(x):
        rates = alpha - np.einsum("pij,pj->pi", pressure, x)
        return rates[:, :, None] * np.eye(n) - x[:, :, None] * pressure

    return _counts(map(candidate, supports(n)), jacobian)


def hypercycle(capacity, s0, a):
    """F = b + L x, and on a support either F = 0, or all F are equal and x sums to s0."""
    points, n = len(a), a.shape[1] + 1
    linear = -np.eye(n) + np.eye(n, k=-1) * np.c_[a, a[:, 0]][:, None, :]
    b = capacity[:, None] * np.eye(n)[0]

    def candidates():
        yield np.zeros((points, n))
        for on in supports(n)[1:]:
            base = _solved(linear[:, on][:, :, on], -b[:, on])
            along = _solved(linear[:, on][:, :, on], np.ones((points, len(on))))
            level = (s0 - base.sum(axis=1)) / along.sum(axis=1)
            for values in (base, base + level[:, None] * along):
                x = np.zeros((points, n))
                x[:, on] = np.where(values > 1e-13, values, np.nan)
                yield x

    def jacobian(x):
        f = b + np.einsum("pij,pj->pi", linear, x)
        mean = (x * f).sum(axis=1, keepdims=True) / s0[:, None]
        gradient = (f + np.einsum("pj,pji->pi", x, linear)) / s0[:, None]
        return (f - mean)[:, :, None] * np.eye(n) + x[:, :, None] * (linear - gradient[:, None])

    return _counts(candidates(), jacobian)
