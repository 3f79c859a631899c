"""Proves a root stable or unstable, from bounds on its Jacobian over its box.

The characteristic polynomial is enclosed without divisions, and then Routh's table. A map's
polynomial is first transformed so that the unit disc becomes the left half-plane.

Berkowitz, Inform. Process. Lett. 18 (1984) 147-150. Gantmacher, The Theory of Matrices (1959),
chapter 15.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import zip_longest

import numpy as np
from numpy.polynomial import polynomial

from ..arrays import Flags, Floats
from ..intervals.enclose import Enclosure
from ..symbolic.graph import ONE, ZERO, Node, symbols
from .stability import Stability

Square = list[list[Node]]


def proved(
    stability: Stability, slopes: Floats, usable: Flags, is_map: bool, bound: tuple[int, ...] = ()
) -> Stability:
    """With what the intervals decide. `slopes` are the Jacobians' entries, row after row."""
    bounds = _criteria(round(len(slopes) ** 0.5), is_map, bound).over(slopes)
    coefficients, pivots = np.split(bounds, 2)
    # With no root to the right of the axis no coefficient is negative, and no Hurwitz determinant.
    positive = np.logical_and.accumulate(pivots[:, 0] > 0)
    turns = (positive[:-1] & (pivots[1:, 1] < 0)).any(axis=0)
    decided = usable & (positive[-1] | turns | (coefficients[:, 1] < 0).any(axis=0))
    stable = np.where(decided, positive[-1], stability.stable)
    return replace(stability, stable=stable, marginal=stability.marginal & ~decided, proved=decided)


def monodromy(slopes: Sequence[Floats]) -> Floats:
    """The product of the Jacobians along a cycle."""
    product = slopes[0]
    for latest in slopes[1:]:
        product = _product(round(len(product) ** 0.5)).over(latest, product)
    return product


def _square(name: str, n: int) -> Square:
    return [symbols(f"{name} {i}", n) for i in range(n)]


def _dot(a: Sequence[Node], b: Sequence[Node]) -> Node:
    return sum((x * y for x, y in zip(a, b, strict=False)), ZERO)


@cache
def _product(n: int) -> Enclosure:
    a, b = _square("left", n), _square("right", n)
    entries = [_dot(row, column) for row in a for column in zip(*b, strict=True)]
    return Enclosure([x for row in (*a, *b) for x in row], entries)


@cache
def _criteria(n: int, is_map: bool, bound: tuple[int, ...]) -> Enclosure:
    """The polynomial's coefficients, and then as many pivots."""
    a, free = _square("slope", n), [i for i in range(n) if i not in bound]
    within = [[sum((a[i][k] * a[k][j] for k in bound), a[i][j]) for j in free] for i in free]
    coefficients = _characteristic(within)
    coefficients = _on_half_plane(coefficients) if is_map else coefficients
    return Enclosure([x for row in a for x in row], [*coefficients, *_pivots(coefficients)])


def _characteristic(a: Square) -> list[Node]:
    """From the highest power down, for ever larger leading blocks."""
    found = [ONE]
    for k, row in enumerate(a):
        column, factors = [x[k] for x in a[:k]], [ONE, -row[k]]
        for _ in range(k):
            factors.append(-_dot(row, column))
            column = [_dot(x, column) for x in a[:k]]
        found = [_dot(found, factors[i::-1]) for i in range(k + 2)]
    return found


def _on_half_plane(coefficients: list[Node]) -> list[Node]:
    """(1 - s)^n p((1 + s)/(1 - s))."""
    n = len(coefficients) - 1
    weights = [polynomial.polyfromroots([-1] * (n - k) + [1] * k) * (-1) ** k for k in range(n + 1)]
    pairs = list(zip(coefficients, weights, strict=True))
    return [sum((c * float(w[power]) for c, w in pairs), ZERO) for power in range(n, -1, -1)]


def _pivots(coefficients: list[Node]) -> list[Node]:
    """The first column of Routh's table."""
    upper, lower, found = coefficients[::2], coefficients[1::2], coefficients[:1]
    while lower:
        found.append(lower[0])
        rest = zip_longest(upper[1:], lower[1:], fillvalue=ZERO)
        upper, lower = lower, [a - upper[0] / lower[0] * b for a, b in rest]
    return found
