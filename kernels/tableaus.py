"""Runge-Kutta, Rosenbrock and Taylor methods. A new one is a function here and an entry in METHODS.

The explicit ones are in
Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I (1993).
Rodas5P is from Steinebach, BIT Numerical Mathematics 63 (2023) 27.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

from . import coefficients

Row = tuple[float, ...]
_LEAST_ORDER = 4  # of Taylor's method. From 4 to 7, the time at equal error varies by a tenth


@dataclass(frozen=True)
class Method:
    """A tableau by name. Its coefficients are built only when a kernel needs them."""

    name: str
    order: int
    adaptive: bool
    stages: int  # evaluations in a step, which sizes the tiles
    build: Callable[[], Tableau]
    stiff: bool = False
    tests_stiffness: bool = False
    expands: bool = False  # into a series, whose terms take the place of stages

    @property
    def reach(self) -> float:
        """Its step over that of DOP853, roughly. Each order less halves it. For Taylor's method,
        whose order follows the tolerance, it is 0.9 at 1e-5 and 1.6 at 1e-9."""
        return 0.212 * 1.157**self.order if self.expands else 0.5 ** max(8 - self.order, 0)

    def __repr__(self) -> str:
        return f"{self.name} of order {self.order}"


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
    # A Rosenbrock method's stage s solves, at the time given by nodes[s],
    # (1/gamma - h*J) k[s] = f + coupling[s] . k + h * drift[s] * df/dt.
    gamma: float = 0.0
    coupling: tuple[Row, ...] = ()
    drift: Row = ()
    nodes: Row = ()

    @property
    def c(self) -> Row:
        sums = (1.0 if s == self.final else math.fsum(row) for s, row in enumerate(self.a))
        return self.nodes or tuple(sums)

    @property
    def earlier_terms(self) -> Row:
        """How many stages each row uses, apart from the one just before it."""
        return tuple(sum(map(bool, row[: max(s - 1, 0)])) for s, row in enumerate(self.a))

    @property
    def degree(self) -> int:
        return len(self.dense)


def _square(rows: Sequence[Sequence[float]]) -> tuple[Row, ...]:
    return tuple(tuple(map(float, [*row, *[0] * len(rows)][: len(rows)])) for row in rows)


def _slopes(weights: Sequence[Sequence[float]]) -> tuple[Row, ...]:
    """From weights[stage][p], the coefficient of theta^(p+1) in that stage's weight."""
    top = len(weights[0]) - 1

    def coefficient(i: int, row: Sequence[float]) -> float:
        return math.fsum(
            (p + 1) * row[p] * math.comb(i, p) / math.comb(top, p) for p in range(i + 1)
        )

    return tuple(tuple(coefficient(i, row) for row in weights) for i in range(top + 1))


def _dense(weights: Sequence[Sequence[float]], final: int) -> tuple[Row, ...]:
    """Exact at the ends, so that a slope has one sign on both sides of a step's end."""
    first, last = (tuple(float(s == end) for s in range(len(weights))) for end in (0, final))
    return first, *_slopes(weights)[1:-1], last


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
    """Dormand and Prince's 5(4) pair with Shampine's interpolant."""
    a = _square(coefficients.DOPRI5_A)
    return Tableau(a, 6, _dense(coefficients.DOPRI5_DENSE, 6), coefficients.DOPRI5_ERROR)


@cache
def _dop853() -> Tableau:
    """Hairer's 8(5, 3) method with its interpolant of degree 7."""
    a = _square(coefficients.DOP853_A)
    weights = []
    for s, b in enumerate(a[12]):
        first, last = float(s == 0), float(s == 12)
        weights.append(
            _expanded([b, first - b, 2 * b - first - last, *coefficients.DOP853_DENSE[s]])
        )
    return Tableau(
        a, 12, _dense(weights, 12), coefficients.DOP853_ERROR, coefficients.DOP853_COARSE_ERROR
    )


def _expanded(terms: list[float]) -> list[float]:
    """The coefficients of x, x^2, ... in x (t0 + (1 - x) (t1 + x (t2 + (1 - x) (...))))."""
    result = [0.0]
    for position, term in reversed(list(enumerate(terms))):
        result[0] += term
        shifted = [0.0, *result]
        result = shifted if position % 2 == 0 else list(map(float.__sub__, [*result, 0.0], shifted))
    return result[1:]


@cache
def _rodas5p() -> Tableau:
    """Steinebach's Rodas5P (2023): order 5, stiffly accurate, with an interpolant of order 4.

    Its eight stages lie between the slopes at the step's two ends, which have no weight.
    """
    ends = [(*coefficients.RODAS_A[-1], *[1.0] * ones) for ones in (1, 2, 3)]
    a = _square([[], [], *([0, *row] for row in (*coefficients.RODAS_A, *ends))])
    coupling = _square([[], [], *([0, *row] for row in coefficients.RODAS_C), []])
    weights = [
        [b + p, q - p, r - q, -r]
        for b, p, q, r in zip(ends[-1], *coefficients.RODAS_H, strict=True)
    ]
    return Tableau(
        a,
        final=9,
        dense=_slopes([[0.0] * 4, *weights, [0.0] * 4]),
        error=tuple(float(s == 8) for s in range(10)),
        gamma=coefficients.RODAS_DRIFT[0],
        coupling=coupling,
        drift=(0.0, *coefficients.RODAS_DRIFT, 0.0),
        nodes=(0.0, *coefficients.RODAS_NODES, 1.0),
    )


@cache
def _series(order: int) -> Tableau:
    """The stages are the terms of the slope's series, and then the slope at the end."""
    powers = [[(p == j) / (j + 1) for p in range(order)] for j in range(order + 1)]
    return Tableau(_square([[]] * (order + 1)), order - 1, _dense(powers, order))


@dataclass(frozen=True)
class _SeriesOf:
    """Unlike a partial function, it equals its copies, so that they find the same kernels."""

    order: int

    def __call__(self) -> Tableau:
        return _series(self.order)


def taylor(rtol: float) -> Method:
    """Jorba and Zou's order is 1 - ln(rtol)/2, where a step costs the square of its order. A higher
    one is quicker here, as the functions and the control of a step cost the same at any."""
    order = round(_LEAST_ORDER - 0.5 * math.log(rtol))
    return Method(
        "taylor", order, True, order, _SeriesOf(order), tests_stiffness=True, expands=True
    )


METHODS = {
    method.name: method
    for method in (
        Method("dop853", 8, True, 13, _dop853, tests_stiffness=True),
        Method("dopri5", 5, True, 7, _dopri5),
        Method("rk4", 4, False, 4, _rk4),
        Method("stiff", 5, True, 10, _rodas5p, stiff=True),
        taylor(1e-9),  # a sweep takes the order that suits its own tolerance
    )
}
