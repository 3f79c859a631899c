"""Polynomials on [0, 1] in Bernstein form, which is how observers see a step of a flow.

Such a polynomial has no more roots than its coefficients have changes of sign, so no root is
missed, however many lie in one step. Zero counts as positive.

Roots are isolated by subdivision: Lane and Riesenfeld, BIT 21 (1981) 112-117.
"""

from __future__ import annotations

from ..simd import (
    Mask,
    Matrix,
    Pack,
    Vector,
    block,
    copy,
    copy_where,
    fma,
    kernel,
    some,
    spread,
    subroutine,
    unrolled,
    where,
)

_NARROWEST = 1e-7  # two roots closer than this share of what is left are taken for a touch


@kernel
def value_and_slope(curve: Vector, theta: Pack) -> tuple[Pack, Pack]:
    """By de Casteljau's scheme."""
    work = block(len(curve))
    copy(work, curve)
    for level in unrolled(2, len(curve)):
        for i in unrolled(len(curve) - 1):
            if i <= len(curve) - level:
                work[i] = fma(theta, work[i + 1] - work[i], work[i])
    change = work[1] - work[0]
    return fma(theta, change, work[0]), change * (len(curve) - 1)


@kernel
def _basis(theta: Pack, weights: Vector) -> None:
    degree, rest = len(weights) - 1, 1.0 - theta
    power, binomial = spread(1.0), 1.0
    for i in unrolled(len(weights)):
        weights[i] = binomial * power
        power, binomial = power * theta, binomial * (degree - i) / (i + 1)
    power = rest
    for back in unrolled(1, len(weights)):
        weights[degree - back] = weights[degree - back] * power
        power = power * rest


@kernel
def _weighted(curve: Vector, theta: Pack, weights: Vector) -> Pack:
    """As a change from the nearer end, so that the ends are exact, and so is a constant."""
    end, change = where(theta < 0.5, curve[0], curve[len(curve) - 1]), spread(0.0)
    for i in unrolled(len(curve)):
        change = fma(weights[i], curve[i] - end, change)
    return end + change


@kernel
def value(curve: Vector, theta: Pack) -> Pack:
    weights = block(len(curve))
    _basis(theta, weights)
    return _weighted(curve, theta, weights)


@kernel
def values(curves: Matrix, theta: Pack, result: Vector) -> None:
    """The first len(result) curves at theta."""
    weights = block(len(curves[0]))
    _basis(theta, weights)
    for i in unrolled(len(result)):
        result[i] = _weighted(curves[i], theta, weights)


@kernel
def mean(curve: Vector) -> Pack:
    total = curve[0]
    for i in unrolled(1, len(curve)):
        total = total + curve[i]
    return total * (1.0 / len(curve))


@kernel
def mean_square(curve: Vector) -> Pack:
    """The mean of a product of two basis polynomials is one of binomial coefficients."""
    degree, scaled, binomial = len(curve) - 1, block(len(curve)), 1.0
    for i in unrolled(len(curve)):
        scaled[i] = binomial * curve[i]
        binomial = binomial * (degree - i) / (i + 1)
    total, weight = spread(0.0), 1.0 / (2 * degree + 1)
    for power in range(2 * degree + 1):
        term = spread(0.0)
        for i in range(len(curve)):
            if i <= power and power - i <= degree:
                term = fma(scaled[i], scaled[power - i], term)
        total = fma(weight, term, total)
        if power < 2 * degree:
            weight = weight * (power + 1) / (2 * degree - power)
    return total


@kernel
def changes_sign(curve: Vector) -> Mask:
    """Whether there may be a root."""
    return _sign_changes(curve) > 0.0


@kernel
def _sign_changes(curve: Vector) -> Pack:
    total = spread(0.0)
    for i in unrolled(1, len(curve)):
        total = total + where((curve[i - 1] < 0.0) ^ (curve[i] < 0.0), 1.0, 0.0)
    return total


@kernel
def split(curve: Vector, theta: Pack, left: Vector, right: Vector) -> None:
    """The parts before and after theta. At theta = 1, the left is exactly the curve."""
    copy(right, curve)
    left[0] = curve[0]
    for level in unrolled(1, len(curve)):
        for i in unrolled(len(curve) - 1):
            if i < len(curve) - level:
                right[i] = fma(theta, right[i + 1], (1.0 - theta) * right[i])
        left[level] = right[0]


@subroutine
def shorten(curve: Vector, theta: Pack, mask: Mask) -> None:
    """Keep the part before theta, in the lanes of the mask."""
    left, right = block(len(curve)), block(len(curve))
    split(curve, theta, left, right)
    varies = mask ^ mask  # a state that only resets change, such as a count, must stay exact
    for i in unrolled(1, len(curve)):
        varies |= curve[i] != curve[0]
    copy_where(mask & varies, curve, left)


@kernel
def _polygon_root(curve: Vector) -> Pack:
    """Where the polygon of the coefficients last changes sign, which is near a root."""
    before, after, index = curve[0], curve[1], spread(0.0)
    for i in unrolled(1, len(curve) - 1):
        crosses = (curve[i] < 0.0) ^ (curve[i + 1] < 0.0)
        before, after = where(crosses, curve[i], before), where(crosses, curve[i + 1], after)
        index = where(crosses, i, index)
    return (index + before / (before - after)) * (1.0 / (len(curve) - 1))


@kernel
def _only_root(curve: Vector, mask: Mask) -> Pack:
    """Newton's method within a bracket, where the ends differ in sign."""
    first = curve[0]
    low, high, theta = spread(0.0), spread(1.0), _polygon_root(curve)
    for _ in range(60):
        height, slope = value_and_slope(curve, theta)
        beyond = (height < 0.0) ^ (first < 0.0)
        low, high = where(beyond, low, theta), where(beyond, theta, high)
        newton = where(height == 0.0, theta, theta - height / slope)
        # Against the direction of the change, Newton would find a touch of 0 at an end.
        inside = (newton >= low) & (newton <= high) & (where(first < 0.0, slope, -slope) > 0.0)
        # Convergence is quadratic, so a step this short leaves nothing to gain.
        converged = inside & (abs(newton - theta) < 1e-9)
        theta = where(mask, where(inside, newton, 0.5 * (low + high)), theta)
        mask &= ~converged
        if not some(mask):
            break
    return theta


@subroutine
def next_root(rest: Vector, start: Pack, mask: Mask) -> tuple[Mask, Mask, Pack, Pack]:
    """Find the first change of sign in `rest`, the part of a curve from `start` on.

    Returns where there is one, where it rises, its place, and the new start, to which `rest` is
    cut. Call it while `changes_sign(rest)`.
    """
    left, right, bracket = block(len(rest)), block(len(rest)), block(len(rest))
    copy(bracket, rest)
    low, share = start, spread(1.0)
    # Nearly every curve has one root at most, and need not be split.
    whole = mask & (_sign_changes(rest) <= 1.0)
    found = whole & ((rest[0] < 0.0) ^ (rest[len(rest) - 1] < 0.0))
    for i in unrolled(len(rest) - 1):
        rest[i] = where(whole, rest[len(rest) - 1], rest[i])
    start, mask = where(whole, 1.0, start), mask & ~whole
    while some(mask):
        split(rest, share, left, right)
        simple = mask & ((_sign_changes(left) <= 1.0) | (share < _NARROWEST))
        crossed = simple & ((left[0] < 0.0) ^ (left[len(left) - 1] < 0.0))
        copy_where(crossed, bracket, left)
        copy_where(simple, rest, right)
        low = where(crossed, start, low)
        start = where(simple, fma(share, 1.0 - start, start), start)
        found |= crossed
        mask &= ~(crossed | (simple & (share == 1.0)))
        share = where(simple, 1.0, 0.5 * share)
    return found, bracket[0] < 0.0, fma(_only_root(bracket, found), start - low, low), start
