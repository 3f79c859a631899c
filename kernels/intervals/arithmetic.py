"""The four operations on intervals, one in each lane, rounded outward.

The rounding mode is never changed: an end that may be inexact is moved out by an ulp. An end may
be infinite, but an interval always holds a real number, so a low end is never +inf. A sign that is
certain is kept, as a population's must be.

Moore, Kearfott and Cloud, Introduction to Interval Analysis (2009), chapters 2 and 8.
"""

from __future__ import annotations

import sys
from typing import NamedTuple

from ..maths.vecmath import INF
from ..simd import Mask, Pack, fma, kernel, larger, smaller, some, spread, where

ULP = 2.0**-52
LARGEST = sys.float_info.max
TINY = 2 * sys.float_info.min  # covers a result that has been flushed to zero


class Interval(NamedTuple):
    low: Pack
    high: Pack


@kernel
def down(x: Pack, error: Pack | float) -> Pack:
    """Below x by this share of it."""
    x = smaller(x, LARGEST)
    return fma(abs(x), -error, x)


@kernel
def up(x: Pack, error: Pack | float) -> Pack:
    x = larger(x, -LARGEST)
    return fma(abs(x), error, x)


@kernel
def chosen(mask: Mask, a: Interval, b: Interval) -> Interval:
    return Interval(where(mask, a.low, b.low), where(mask, a.high, b.high))


@kernel
def entire() -> Interval:
    return Interval(spread(-INF), spread(INF))


@kernel
def hull(a: Interval, b: Interval) -> Interval:
    return Interval(smaller(a.low, b.low), larger(a.high, b.high))


@kernel
def meet(a: Interval, b: Interval) -> Interval:
    """It is empty if its ends are the wrong way round. A NaN in b says nothing."""
    return Interval(larger(b.low, a.low), smaller(b.high, a.high))


@kernel
def join(a: Interval, b: Interval) -> Interval:
    """The hull of two that may be empty."""
    return chosen(a.low > a.high, b, chosen(b.low > b.high, a, hull(a, b)))


@kernel
def holds_zero(x: Interval) -> Mask:
    return (x.low <= 0.0) & (x.high >= 0.0)


@kernel
def negative(x: Interval) -> Interval:
    return Interval(-x.high, -x.low)


@kernel
def magnitude(x: Interval) -> Interval:
    return Interval(larger(larger(x.low, -x.high), 0.0), larger(-x.low, x.high))


@kernel
def _is_exact(total: Pack, a: Pack, b: Pack) -> Mask:
    """Of the two differences, that from the larger term has no rounding (Dekker)."""
    return (total - a == b) & (total - b == a)


@kernel
def add(a: Interval, b: Interval) -> Interval:
    low, high = a.low + b.low, a.high + b.high
    return Interval(
        where(_is_exact(low, a.low, b.low), low, down(low, ULP) - TINY),
        where(_is_exact(high, a.high, b.high), high, up(high, ULP) + TINY),
    )


@kernel
def multiply(a: Interval, b: Interval) -> Interval:
    """0 times inf is passed over, as the other products then cover the limit."""
    p, q, r, s = a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high
    low = smaller(smaller(p, smaller(q, INF)), smaller(r, smaller(s, INF)))
    high = larger(larger(p, larger(q, -INF)), larger(r, larger(s, -INF)))
    below = ((a.low < 0.0) & (b.high > 0.0)) | ((a.high > 0.0) & (b.low < 0.0))
    above = ((a.high > 0.0) & (b.high > 0.0)) | ((a.low < 0.0) & (b.low < 0.0))
    return Interval(
        where(below, down(low, ULP) - TINY, where(above, down(low, ULP), 0.0)),
        where(above, up(high, ULP) + TINY, where(below, up(high, ULP), 0.0)),
    )


@kernel
def square(x: Interval) -> Interval:
    size = magnitude(x)
    return Interval(down(size.low * size.low, ULP), up(size.high * size.high, ULP) + TINY)


@kernel
def reciprocal(x: Interval) -> Interval:
    size = magnitude(x)
    inverse = Interval(down(1.0 / abs(size.high), ULP), up(1.0 / abs(size.low), ULP) + TINY)
    one_sign = chosen(x.high > 0.0, inverse, negative(inverse))
    return chosen((x.low < 0.0) ^ (x.high > 0.0), one_sign, entire())


@kernel
def divide(a: Interval, b: Interval) -> Interval:
    """0/0 may stand for any limit."""
    open_ = (a.low == 0.0) & (a.high == 0.0) & holds_zero(b)
    return chosen(open_, entire(), multiply(a, reciprocal(b)))


@kernel
def factor(x: Interval, product: Interval, other: Interval) -> Interval:
    """The part of x that the other factor can turn into the product. Where that factor has both
    signs, each gives a piece."""
    both = (other.low < 0.0) & (other.high > 0.0)
    found = meet(
        x, multiply(product, reciprocal(Interval(where(both, 0.0, other.low), other.high)))
    )
    if some(both):
        rest = meet(x, multiply(product, reciprocal(Interval(other.low, spread(0.0)))))
        found = chosen(both, join(found, rest), found)
    return chosen(holds_zero(product) & holds_zero(other), x, found)
