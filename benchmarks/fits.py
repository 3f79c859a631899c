"""A landscape of misfits against a loop over solve_ivp, at equal error, on one core."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import dynsweep as dsw
import numpy as np
from scipy.integrate import solve_ivp

from .accuracy import Judge, Method, median_error
from .flows import ERROR
from .results import Race
from .scalar import Floats
from .timing import Entrant, instruction_sets, race

_SIDE, _SAMPLES = 500, 40
_METHODS = ("RK45", "DOP853", "LSODA")
_ATOL = 1e-3  # times rtol, as in the defaults of both sides


@dataclass(frozen=True)
class Case:
    name: str
    equations: dict[str, str]
    rates: Callable[..., list[float]]  # the same, on Python floats, which is quickest
    start: list[float]
    times: Floats
    truth: tuple[float, float]  # of a and b
    axes: tuple[Floats, Floats]

    def path(self, method: Any, rtol: float, point: Any) -> Floats:
        options: dict[str, Any] = {"args": point, "rtol": rtol, "atol": _ATOL * rtol}
        span = 0, self.times[-1]
        return np.asarray(solve_ivp(self.rates, span, self.start, method, self.times, **options).y)

    @cached_property
    def observed(self) -> Floats:
        path = self.path("DOP853", 1e-12, self.truth)
        return path * np.random.default_rng(0).lognormal(0, 0.05, path.shape)

    def sample(self, count: int) -> tuple[Any, Any]:
        """Indices into the grid."""
        i, j = np.random.default_rng(1).integers(_SIDE, size=(count, 2)).T
        return i, j

    def loop(self, method: str, rtol: float, count: int) -> Floats:
        values = (x[i].tolist() for x, i in zip(self.axes, self.sample(count), strict=True))
        paths = (self.path(method, rtol, point) for point in zip(*values, strict=True))
        return np.array([((path - self.observed) ** 2).sum() for path in paths])

    def landscape(self, rtol: float, **where: Any) -> Floats:
        result = dsw.sweep(
            dsw.ODE(self.equations),
            initial=dict(zip(self.equations, self.start, strict=True)),
            data={"t": self.times, **dict(zip(self.equations, self.observed, strict=True))},
            rtol=rtol,
            atol=_ATOL * rtol,
            workers=1,
            progress=False,
            **where,
        )
        return result["misfit"].values

    def ours(self, rtol: float, count: int) -> Floats:
        """The whole landscape, or the sample."""
        if count == _SIDE**2:
            return self.landscape(rtol, parameters=dict(zip("ab", self.axes, strict=True)))
        i, j = self.sample(count)
        return self.landscape(rtol, points={"a": self.axes[0][i], "b": self.axes[1][j]})

    @cached_property
    def judge(self) -> Judge:
        return Judge(_SAMPLES, partial(median_error, exact=self.loop("DOP853", 1e-13, _SAMPLES)))

    @cached_property
    def fastest(self) -> Entrant:
        methods = (Method(f"solve_ivp, {x}", partial(self.loop, x), 1e-11) for x in _METHODS)
        return self.judge.fastest(methods, ERROR)

    def race(self) -> Race:
        ours = self.judge.fastest([Method("dynsweep", self.ours)], self.fastest.error or 0)
        return race("fits", self.name, self.fastest, replace(ours, points=_SIDE**2), 500)


def _relaxation(t: float, state: Floats, a: float, b: float) -> list[float]:
    return [a + b * state.item()]


def _predation(t: float, state: Floats, a: float, b: float) -> list[float]:
    x, y = state.tolist()
    return [a * x - 0.4 * x * y, 0.1 * x * y - b * y]


CASES = (
    Case(
        "Harvest, 7 rows",
        {"y": "a + b*y"},
        _relaxation,
        [1],
        np.arange(7.0),
        (0.28, -0.41),
        (np.linspace(0, 1, _SIDE), np.linspace(-1.2, 0, _SIDE)),
    ),
    Case(
        "Lotka-Volterra, 31 rows",
        {"x": "a*x - 0.4*x*y", "y": "0.1*x*y - b*y"},
        _predation,
        [6, 2],
        np.arange(31.0),
        (1.1, 0.4),
        (np.linspace(0.5, 2, _SIDE), np.linspace(0.1, 1, _SIDE)),
    ),
)


def measure() -> Iterator[Race]:
    for _ in instruction_sets():
        yield from (case.race() for case in CASES)
