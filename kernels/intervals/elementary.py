"""Elementary functions of intervals, from their values at the ends and where they turn.

A function's value is trusted to 8 ulp. Those of `vecmath` are tested to 2, and C libraries document
at most 4 for the others.
"""

from __future__ import annotations

import math

from ..maths import vecmath
from ..maths.vecmath import INF
from ..simd import (
    Mask,
    Pack,
    block,
    floor,
    fma,
    kernel,
    larger,
    libm,
    smaller,
    some,
    spread,
    sqrt,
    subroutine,
    where,
)
from .arithmetic import TINY, ULP, Interval, chosen, down, holds_zero, magnitude, up

_ERROR = 8 * ULP
_MOST_FACTORS = 8.0  # each product adds half an ulp
_LONGEST_LOG = 750.0  # of any double, by which an error in an exponent moves a power
_KNOWN_EXPONENT = 1e-6  # a wider one, such as 1/0, leaves a power unbounded
# The monotone functions with their domains, and then the two periodic ones.
DOMAINS = {
    **dict.fromkeys(("exp", "expm1", "tanh", "erf", "atan", "sinh", "asinh"), (-INF, INF)),
    **dict.fromkeys(("sqrt", "log", "log10", "cosh"), (0.0, INF)),
    **dict.fromkeys(("asin", "acos", "atanh"), (-1.0, 1.0)),
    "log1p": (-1.0, INF),
    "acosh": (1.0, INF),
}
FUNCTIONS = (*DOMAINS, "sin", "cos")
_EXP, _EXPM1, _TANH, _ERF, _ATAN, _SINH, _ASINH, _SQRT, _LOG = range(9)
_LOG10, _COSH, _ASIN, _ACOS, _ATANH, _LOG1P, _ACOSH, _SIN, _COS = range(9, 18)


@subroutine
def _value(function: int, x: Pack) -> Pack:
    if function == _EXP:
        return vecmath.exp(x)
    if function == _LOG:
        return vecmath.log(x)
    if function == _SQRT:
        return sqrt(x)
    if function == _SIN:
        return vecmath.sin(x)
    if function == _COS:
        return vecmath.cos(x)
    if function == _TANH:
        return vecmath.tanh(x)
    if function == _EXPM1:
        return vecmath.expm1(x)
    if function == _LOG1P:
        return vecmath.log1p(x)
    if function == _ATANH:  # the inverse of tanh, and so as common
        size = 0.5 * vecmath.log1p(2.0 * abs(x) / (1.0 - abs(x)))
        return where(x < 0.0, -size, size)
    return _rare_value(function, x)


@kernel
def _rare_value(function: int, x: Pack) -> Pack:
    if function == _ERF:
        return libm("erf", x)
    if function == _ATAN:
        return libm("atan", x)
    if function == _SINH:
        return libm("sinh", x)
    if function == _ASINH:
        return libm("asinh", x)
    if function == _LOG10:
        return libm("log10", x)
    if function == _COSH:
        return libm("cosh", x)
    if function == _ASIN:
        return libm("asin", x)
    if function == _ACOS:
        return libm("acos", x)
    return libm("acosh", x)


@kernel
def _between(one: Pack, other: Pack) -> Interval:
    return Interval(down(smaller(one, other), _ERROR), up(larger(one, other), _ERROR) + TINY)


@kernel
def monotone(function: int, x: Interval, domain: Interval) -> Interval:
    """Beyond its domain a function is taken to keep the value at the edge."""
    low = smaller(larger(x.low, domain.low), domain.high)
    high = smaller(larger(x.high, domain.low), domain.high)
    return _between(_value(function, low), _value(function, high))


@kernel
def _reaches(x: Interval, share: float) -> Mask:
    """Whether x may hold an angle that is this share of a turn beyond a whole number of turns."""
    first, last = fma(x.low, 0.5 / math.pi, -share), fma(x.high, 0.5 / math.pi, -share)
    return floor(up(last, _ERROR) + _ERROR) >= down(first, _ERROR) - _ERROR


@kernel
def sinusoid(function: int, x: Interval) -> Interval:
    ends = _between(_value(function, x.low), _value(function, x.high))
    peak = 0.25 if function == _SIN else 0.0
    # The reduction by pi leaves an absolute error, which counts near a zero.
    reduction = ULP * ULP * magnitude(x).high
    return Interval(
        where(_reaches(x, peak + 0.5), -1.0, larger(ends.low - reduction, -1.0)),
        where(_reaches(x, peak), 1.0, smaller(ends.high + reduction, 1.0)),
    )


@kernel
def angle(y: Interval, x: Interval) -> tuple[Interval, Mask]:
    """atan2, and where the box meets its jump."""
    low, high = spread(INF), spread(-INF)
    for corner in range(4):
        value = libm("atan2", y.low if corner & 1 else y.high, x.low if corner & 2 else x.high)
        low, high = smaller(low, value), larger(high, value)
    jumps = holds_zero(y) & (x.low <= 0.0)
    found = _between(where(jumps, -math.pi, low), where(jumps, math.pi, high))
    return Interval(found.low - TINY, found.high), jumps


@kernel
def is_whole(exponent: Interval) -> Mask:
    return (exponent.low == exponent.high) & (floor(exponent.low) == exponent.low)


@kernel
def _raised(x: Pack, n: Pack) -> Pack:
    """Within the error that is allowed, plain products do for a small whole power of any x >= 0."""
    easy = (n >= 1.0) & (n <= _MOST_FACTORS) & (floor(n) == n)
    value, factors = x, 1.0
    while some(easy & (n > factors)):
        value, factors = where(n > factors, value * x, value), factors + 1.0
    if some(~easy):
        value = where(easy, value, vecmath.power(x, n))
    return value


@kernel
def power(x: Interval, exponent: Interval) -> Interval:
    """To an exponent that is known but for rounding. Unless that is whole, x is cut off at 0."""
    n, whole = exponent.low, is_whole(exponent)
    odd = whole & (floor(0.5 * n) != 0.5 * n)
    both = odd & (x.low < 0.0) & (x.high > 0.0)
    size = chosen(whole, magnitude(x), Interval(larger(x.low, 0.0), larger(x.high, 0.0)))
    ends = block(2)
    ends[0], ends[1] = where(both, -x.low, size.low), where(both, x.high, size.high)
    # Narrowing a square takes its root, at a tenth of the cost of another power.
    root = (n <= 0.5) & (exponent.high >= 0.5)
    for end in range(2):
        raised = _raised(abs(ends[end]), where(root, 1.0, n))
        ends[end] = where(root, sqrt(raised), raised) if some(root) else raised
    error = fma(exponent.high - n, _LONGEST_LOG, _ERROR)
    low = down(smaller(ends[0], ends[1]), error)
    high = up(larger(ends[0], ends[1]), error) + TINY
    if some(odd & (x.low < 0.0)):
        left = where(n > 0.0, -(up(ends[0], error) + TINY), -INF)
        right = where(n > 0.0, up(ends[1], error) + TINY, INF)
        mirrored = odd & (x.low < 0.0)
        low, high = (
            where(both, left, where(mirrored, -high, low)),
            where(both, right, where(mirrored, -low, high)),
        )
    known = (exponent.high - n <= _KNOWN_EXPONENT) & (whole | ~holds_zero(exponent))
    return Interval(where(known, low, 0.0), where(known, high, INF))
