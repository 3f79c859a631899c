"""A landscape of misfits against a loop over solve_ivp, at equal error, on one core."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import dynsweep as dsw
import numpy as np
from scipy.integrate import solve_ivp

from .flows import ERROR, TOLERANCES
from .scalar import Floats
from .timing import header, instruction_sets, one_core, row, seconds, seconds_per_point

_SIDE, _SAMPLES = 500, 40
_METHODS = ("RK45", "DOP853", "LSODA")
_ATOL = 1e-3  # times rtol, as in the defaults of both sides
_TARGET = "500x"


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

    def loop(self, method: str, rtol: float, count: int = _SAMPLES) -> Floats:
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
            **(where or {"parameters": dict(zip("ab", self.axes, strict=True))}),
        )
        return result["misfit"].values

    def sampled(self, rtol: float) -> Floats:
        i, j = self.sample(_SAMPLES)
        return self.landscape(rtol, points={"a": self.axes[0][i], "b": self.axes[1][j]})

    @cached_property
    def exact(self) -> Floats:
        return self.loop("DOP853", 1e-13)

    def error(self, misfits: Floats) -> float:
        return float(np.median(np.abs(misfits / self.exact - 1)))

    def loosest(self, run: Callable[[float], Floats], error: float) -> float:
        return next(x for x in (1e-2, 1e-3, *TOLERANCES.tolist()) if self.error(run(x)) <= error)

    @cached_property
    def fastest(self) -> tuple[str, float]:
        """SciPy's method, and its tolerance."""
        choices = [(x, self.loosest(partial(self.loop, x), ERROR)) for x in _METHODS]
        return min(choices, key=lambda x: seconds(partial(self.loop, *x)))

    def landscapes(self, rtol: float, count: int) -> None:
        for _ in range(count):
            self.landscape(rtol)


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


def _compare(case: Case, vectors: str) -> None:
    error = case.error(case.loop(*case.fastest))
    rtol = case.loosest(case.sampled, error)
    own_error = case.error(case.landscape(rtol)[case.sample(_SAMPLES)])
    theirs, whole = seconds_per_point(
        partial(case.loop, *case.fastest), partial(case.landscapes, rtol), least=1
    )
    ours = whole / _SIDE**2
    times = f"{theirs * 1e6:.0f}", f"{ours * 1e6:.2f}", f"{theirs / ours:.0f}x"
    row(case.name, vectors, case.fastest[0], f"{error:.1e}", f"{own_error:.1e}", *times, _TARGET)


def main() -> None:
    errors, times = ("Its error", "dynsweep's error"), ("SciPy µs/point", "dynsweep µs/point")
    header("Landscape", "Vectors", "SciPy's fastest", *errors, *times, "Ratio", "Target")
    with one_core():
        for vectors in instruction_sets():
            for case in CASES:
                _compare(case, vectors)
