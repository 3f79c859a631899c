"""The loops that a scientist would write in Numba: one point at a time, one log per step, and no
fastmath. Each takes the swept values, a transient and a duration, the last two in steps."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Function = TypeVar("Function", bound=Callable[..., Any])
Vector = tuple[float, float, float]
DT = 0.01


def njit(function: Function) -> Function:
    return cast(Function, numba.njit(error_model="numpy", forceinline=True)(function))


def _exponent_of(
    step: Callable[[float, float], tuple[float, float]],
) -> Callable[[Floats, int, int], Floats]:
    @njit
    def loop(values: Floats, transient: int, duration: int) -> Floats:
        result = np.empty_like(values)
        for i in range(values.size):
            x, total = 0.3, 0.0
            for _ in range(transient):
                x = step(x, values[i])[0]
            for _ in range(duration):
                x, slope = step(x, values[i])
                total += math.log(abs(slope))
            result[i] = total / duration
        return result

    return loop


@njit
def _skellam(x: float, a: float) -> tuple[float, float]:
    cube = x * x * x
    below = 1.0 + cube
    return a * x / below - 0.05 * x, a * (1.0 - 2.0 * cube) / (below * below) - 0.05


@njit
def _ricker(x: float, r: float) -> tuple[float, float]:
    growth = math.exp(r * (1.0 - x))
    return x * growth, growth * (1.0 - r * x)


skellam, ricker = _exponent_of(_skellam), _exponent_of(_ricker)


@njit
def henon(values: Floats, transient: int, duration: int) -> Floats:
    result = np.empty_like(values)
    for i in range(values.size):
        a, x, y, u, v, total = values[i], 0.1, 0.1, 0.6, 0.8, 0.0
        for _ in range(transient):
            x, y = 1.0 - a * x * x + y, 0.3 * x
        for _ in range(duration):
            u, v = -2.0 * a * x * u + v, 0.3 * u
            x, y = 1.0 - a * x * x + y, 0.3 * x
            size = math.sqrt(u * u + v * v)
            u, v = u / size, v / size
            total += math.log(size)
        result[i] = total / duration
    return result


@njit
def _lorenz(s: Vector, rho: float) -> Vector:
    return 10.0 * (s[1] - s[0]), s[0] * (rho - s[2]) - s[1], s[0] * s[1] - 8 / 3 * s[2]


@njit
def _lorenz_tangent(s: Vector, v: Vector, rho: float) -> Vector:
    return (
        10.0 * (v[1] - v[0]),
        v[0] * (rho - s[2]) - v[1] - s[0] * v[2],
        v[0] * s[1] + s[0] * v[1] - 8 / 3 * v[2],
    )


@njit
def _plus(s: Vector, h: float, k: Vector) -> Vector:
    return s[0] + h * k[0], s[1] + h * k[1], s[2] + h * k[2]


@njit
def _rk4(s: Vector, v: Vector, rho: float) -> tuple[Vector, Vector]:
    """Where the tangent goes unused, the compiler leaves it out."""
    k1, m1 = _lorenz(s, rho), _lorenz_tangent(s, v, rho)
    p = _plus(s, DT / 2, k1)
    k2, m2 = _lorenz(p, rho), _lorenz_tangent(p, _plus(v, DT / 2, m1), rho)
    p = _plus(s, DT / 2, k2)
    k3, m3 = _lorenz(p, rho), _lorenz_tangent(p, _plus(v, DT / 2, m2), rho)
    p = _plus(s, DT, k3)
    k4, m4 = _lorenz(p, rho), _lorenz_tangent(p, _plus(v, DT, m3), rho)
    return (
        _plus(s, DT / 6, _plus(_plus(k1, 1.0, k4), 2.0, _plus(k2, 1.0, k3))),
        _plus(v, DT / 6, _plus(_plus(m1, 1.0, m4), 2.0, _plus(m2, 1.0, m3))),
    )


@njit
def lorenz_state(values: Floats, transient: int, duration: int) -> Floats:
    result = np.empty_like(values)
    for i in range(values.size):
        s = (1.0, 1.0, 1.0)
        for _ in range(transient + duration):
            s = _rk4(s, s, values[i])[0]
        result[i] = s[0]
    return result


@njit
def lorenz_exponent(values: Floats, transient: int, duration: int) -> Floats:
    result = np.empty_like(values)
    for i in range(values.size):
        s, v, total = (1.0, 1.0, 1.0), (0.6, 0.0, 0.8), 0.0
        for _ in range(transient):
            s = _rk4(s, s, values[i])[0]
        for _ in range(duration):
            s, v = _rk4(s, v, values[i])
            size = math.sqrt(v[0] * v[0] + v[1] * v[1] + v[2] * v[2])
            v = (v[0] / size, v[1] / size, v[2] / size)
            total += math.log(size)
        result[i] = total / (duration * DT)
    return result


@njit
def henon_escapes(a: Floats, b: Floats, starts: Floats, steps: int) -> Floats:
    """The share of the starts that diverge, at each pair of values."""
    result = np.zeros_like(a)
    for i in range(a.size):
        for x, y in starts:
            for _ in range(steps):
                x, y = 1.0 - a[i] * x * x + y, b[i] * x
            result[i] += not abs(x) < 1e50
    return result / len(starts)
