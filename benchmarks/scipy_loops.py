"""Stiff and piecewise flows as a careful user of SciPy would integrate them, a point at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import odeint, solve_ivp

from .scalar import Floats

Function = Callable[..., Any]


@dataclass(frozen=True)
class Stiff:
    """With its exact Jacobian. The functions work on Python floats, which is quickest."""

    rates: Function
    jacobian: Function
    start: Sequence[float]
    methods = ("odeint", "LSODA", "BDF", "Radau")

    def __call__(self, value: float, end: float, method: Any, rtol: float, atol: float) -> Floats:
        f, jacobian = self.rates, self.jacobian
        options: dict[str, Any] = {"args": (value,), "rtol": rtol, "atol": atol}
        if method == "odeint":  # LSODA, without a return to Python after each step
            path = odeint(
                f, self.start, [0, end], Dfun=jacobian, tfirst=True, mxstep=10**6, **options
            )
            return np.asarray(path[-1])
        return np.asarray(
            solve_ivp(f, (0, end), self.start, method, jac=jacobian, **options).y[:, -1]
        )


def _robertson(t: float, y: Floats, k: float) -> list[float]:
    a, b, c = y.tolist()
    slow, fast = k * a - 1e4 * b * c, 3e7 * b * b
    return [-slow, slow - fast, fast]


def _robertson_jacobian(t: float, y: Floats, k: float) -> list[list[float]]:
    _, b, c = y.tolist()
    return [[-k, 1e4 * c, 1e4 * b], [k, -1e4 * c - 6e7 * b, -1e4 * b], [0, 6e7 * b, 0]]


def _oregonator(t: float, state: Floats, f: float) -> list[float]:
    x, y, z = state.tolist()
    return [
        77.27 * (y + x * (1 - 8.375e-6 * x - y)),
        (f * z - (1 + x) * y) / 77.27,
        0.161 * (x - z),
    ]


def _oregonator_jacobian(t: float, state: Floats, f: float) -> list[list[float]]:
    x, y, _ = state.tolist()
    return [
        [77.27 * (1 - 2 * 8.375e-6 * x - y), 77.27 * (1 - x), 0],
        [-y / 77.27, -(1 + x) / 77.27, f / 77.27],
        [0.161, 0, -0.161],
    ]


robertson = Stiff(_robertson, _robertson_jacobian, (1, 0, 0))
oregonator = Stiff(_oregonator, _oregonator_jacobian, (1, 2, 3))

# Each of the agrarian state's surfaces, as a state and its level.
_SURFACES = ((0, 0.6), (0, 1.53), (1, 1.0), (2, 1.0))


def _malthus(t: float, y: Floats, beta: float, above: list[bool]) -> list[float]:
    wealth, food, people = y.tolist()
    gamma = 1.5 if above[1] else 1 + 0.5 * (wealth - 0.6) / 0.93 if above[0] else 1
    r, c = (0.02, 0.0625) if above[2] else (0.1, 0.075)
    crop = gamma / people if above[3] else gamma
    return [
        beta * crop * people - 0.1 * wealth - c * people / food,
        (1 - beta) * crop - 0.5 * food,
        r * people * (1 - 1 / food),
    ]


def _leaving(state: int, level: float, above: bool) -> Function:
    def event(t: float, y: Floats, *_: Any) -> float:
        return float(y[state] - level)

    vars(event).update(terminal=True, direction=-1 if above else 1)
    return event


class Malthus:
    """Each smooth piece is integrated up to an event, at which its mode is changed."""

    methods = ("DOP853", "RK45", "LSODA")

    def __call__(self, beta: float, end: float, method: Any, rtol: float, atol: float) -> Floats:
        t, y = 0.0, np.array([1, 2, 0.5])
        above = [bool(y[state] > level) for state, level in _SURFACES]
        options: dict[str, Any] = {"args": (beta, above), "rtol": rtol, "atol": atol}
        while t < end:
            events = [_leaving(*x, side) for x, side in zip(_SURFACES, above, strict=True)]
            piece: Any = solve_ivp(_malthus, (t, end), y, method, events=events, **options)
            t, y = piece.t[-1], piece.y[:, -1]
            for j, times in enumerate(piece.t_events):
                above[j] ^= len(times) > 0
        return y
