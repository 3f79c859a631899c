"""Explicit Runge-Kutta methods. A new one is a function here and an entry in METHODS."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

Row = tuple[float, ...]


@dataclass(frozen=True)
class Method:
    """A tableau by name. Its coefficients are built only when a kernel is compiled."""

    name: str
    order: int
    adaptive: bool
    stages: int  # evaluations in a step, which sizes the tiles
    build: Callable[[], Tableau]

    def __repr__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Tableau:
    """Stage `final` is evaluated at the step's result. Later stages serve the dense output."""

    a: tuple[Row, ...]  # square
    final: int
    # Row i weights the stages into the i-th Bernstein coefficient of the interpolant's derivative.
    dense: tuple[Row, ...]
    error: Row = ()
    # Where given, the error is e^2 / sqrt(e^2 + coarse^2 / 100), as in Hairer's DOP853.
    coarse_error: Row = ()

    @property
    def c(self) -> Row:
        return tuple(1.0 if s == self.final else math.fsum(row) for s, row in enumerate(self.a))

    @property
    def earlier_terms(self) -> Row:
        """How many stages each row uses, apart from the one just before it."""
        return tuple(sum(map(bool, row[: max(s - 1, 0)])) for s, row in enumerate(self.a))

    @property
    def degree(self) -> int:
        return len(self.dense)


def _square(rows: list[list[float]]) -> tuple[Row, ...]:
    return tuple(tuple(map(float, [*row, *[0] * len(rows)][: len(rows)])) for row in rows)


def _dense(weights: list[list[float]], final: int) -> tuple[Row, ...]:
    """From weights[stage][p], the coefficient of theta^(p+1) in that stage's weight."""
    top = len(weights[0]) - 1

    def coefficient(i: int, row: list[float]) -> float:
        return math.fsum(
            (p + 1) * row[p] * math.comb(i, p) / math.comb(top, p) for p in range(i + 1)
        )

    inner = [tuple(coefficient(i, row) for row in weights) for i in range(1, top)]
    # Exact at the ends, so that a slope has one sign on both sides of a step's end.
    first, last = (tuple(float(s == end) for s in range(len(weights))) for end in (0, final))
    return first, *inner, last


@cache
def _rk4() -> Tableau:
    """Kutta's classical method, with the cubic Hermite interpolant."""
    b = [1 / 6, 1 / 3, 1 / 3, 1 / 6]
    a = _square([[], [1 / 2], [0, 1 / 2], [0, 0, 1], b])
    weights = [[0, 3 * w, -2 * w] for w in b] + [[0, -1, 1]]
    weights[0] = [1, 3 * b[0] - 2, 1 - 2 * b[0]]
    return Tableau(a, 4, _dense(weights, 4))


@cache
def _dopri5() -> Tableau:
    """Dormand and Prince's 5(4) pair with Shampine's interpolant, from SciPy's tables."""
    from scipy.integrate import RK45

    a = _square([*RK45.A.tolist(), RK45.B.tolist()])
    return Tableau(a, 6, _dense(RK45.P.tolist(), 6), tuple(RK45.E.tolist()))


@cache
def _dop853() -> Tableau:
    """Hairer's 8(5, 3) method with its interpolant of degree 7, from SciPy's tables."""
    from scipy.integrate import DOP853

    a = _square([*DOP853.A.tolist(), DOP853.B.tolist(), *DOP853.A_EXTRA.tolist()])
    weights = []
    for s, b in enumerate(a[12]):
        first, last = float(s == 0), float(s == 12)
        weights.append(_expanded([b, first - b, 2 * b - first - last, *DOP853.D[:, s].tolist()]))
    return Tableau(a, 12, _dense(weights, 12), tuple(DOP853.E5.tolist()), tuple(DOP853.E3.tolist()))


def _expanded(terms: list[float]) -> list[float]:
    """The coefficients of x, x^2, ... in x (t0 + (1 - x) (t1 + x (t2 + (1 - x) (...))))."""
    result = [0.0]
    for position, term in reversed(list(enumerate(terms))):
        result[0] += term
        shifted = [0.0, *result]
        result = shifted if position % 2 == 0 else list(map(float.__sub__, [*result, 0.0], shifted))
    return result[1:]


METHODS = {
    method.name: method
    for method in (
        Method("dop853", 8, True, 13, _dop853),
        Method("dopri5", 5, True, 7, _dopri5),
        Method("rk4", 4, False, 4, _rk4),
    )
}
