"""Runge-Kutta and Rosenbrock methods. A new one is a function here and an entry in METHODS.

The explicit ones are in
Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I (1993).
Rodas5P is from Steinebach, BIT Numerical Mathematics 63 (2023) 27.
"""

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
    stiff: bool = False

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


def _square(rows: list[list[float]]) -> tuple[Row, ...]:
    return tuple(tuple(map(float, [*row, *[0] * len(rows)][: len(rows)])) for row in rows)


def _slopes(weights: list[list[float]]) -> tuple[Row, ...]:
    """From weights[stage][p], the coefficient of theta^(p+1) in that stage's weight."""
    top = len(weights[0]) - 1

    def coefficient(i: int, row: list[float]) -> float:
        return math.fsum(
            (p + 1) * row[p] * math.comb(i, p) / math.comb(top, p) for p in range(i + 1)
        )

    return tuple(tuple(coefficient(i, row) for row in weights) for i in range(top + 1))


def _dense(weights: list[list[float]], final: int) -> tuple[Row, ...]:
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


# fmt: off
_RODAS_A = (
    (3.0,),
    (2.849394379747939, 0.45842242204463923),
    (-6.954028509809101, 2.489845061869568, -10.358996098473584),
    (2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641),
    (-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256,
     0.030198172008377946),
)
_RODAS_C = (
    (-14.155112264123755,),
    (-17.97296035885952, -2.859693295451294),
    (147.12150275711716, -1.41221402718213, 71.68940251302358),
    (165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306),
    (24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125,
     -0.6610691825249471),
    (30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783,
     -19.097331116725623, -28.087943162872662),
    (37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047,
     -40.06618937091002, -54.66780262877968, -9.48861652309627),
)
_RODAS_H = (
    (25.948786856663858, -2.5579724845846235, 10.433815404888879, -2.3679251022685204,
     0.524948541321073, 1.1241088310450404, 0.4272876194431874, -0.17202221070155493),
    (-9.91568850695171, -0.9689944594115154, 3.0438037242978453, -24.495224566215796,
     20.176138334709044, 15.98066361424651, -6.789040303419874, -6.710236069923372),
    (11.419903575922262, 2.8879645146136994, 72.92137995996029, 80.12511834622643,
     -52.072871366152654, -59.78993625266729, -0.15582684282751913, 4.883087185713722),
)
_RODAS_NODES = (0.0, 0.6358126895828704, 0.4095798393397535, 0.9769306725060716,
                0.4288403609558664, 1.0, 1.0, 1.0)
_RODAS_DRIFT = (0.21193756319429014, -0.42387512638858027, -0.3384627126235924,
                1.8046452872882734, 2.325825639765069, 0.0, 0.0, 0.0)
# fmt: on


@cache
def _rodas5p() -> Tableau:
    """Steinebach's Rodas5P (2023): order 5, stiffly accurate, with an interpolant of order 4.

    Its eight stages lie between the slopes at the step's two ends, which have no weight.
    """
    ends = [(*_RODAS_A[-1], *[1.0] * ones) for ones in (1, 2, 3)]
    a = _square([[], [], *([0, *row] for row in (*_RODAS_A, *ends))])
    coupling = _square([[], [], *([0, *row] for row in _RODAS_C), []])
    weights = [[b + p, q - p, r - q, -r] for b, p, q, r in zip(ends[-1], *_RODAS_H, strict=True)]
    return Tableau(
        a,
        final=9,
        dense=_slopes([[0.0] * 4, *weights, [0.0] * 4]),
        error=tuple(float(s == 8) for s in range(10)),
        gamma=_RODAS_DRIFT[0],
        coupling=coupling,
        drift=(0.0, *_RODAS_DRIFT, 0.0),
        nodes=(0.0, *_RODAS_NODES, 1.0),
    )


METHODS = {
    method.name: method
    for method in (
        Method("dop853", 8, True, 13, _dop853),
        Method("dopri5", 5, True, 7, _dopri5),
        Method("rk4", 4, False, 4, _rk4),
        Method("stiff", 5, True, 10, _rodas5p, stiff=True),
    )
}
