"""The inverse of a matrix in each lane, or a generalised inverse where it is singular."""

from __future__ import annotations

from ..simd import Mask, Matrix, Vector, block, every_lane, fma, kernel, spread, unrolled, where

# An entry that has cancelled to this share of its terms is zero.
_CANCELLED = 1e-13


@kernel
def invert(a: Matrix, scale: Vector, inverse: Matrix) -> Mask:
    """Gauss-Jordan elimination, which spoils a. Return the lanes where it is singular.

    An unknown without a pivot gets a row of zeros, so Newton's method leaves it alone, and reaches
    a line of roots as quickly as a single one. `scale`, the unknowns' sizes, guides the pivots.
    """
    n = len(scale)
    # `weight` is one over the size of a row, and 0 once that has been a pivot.
    mixed, weight, column_of = block(n, n), block(n), block(n)
    for i in unrolled(n):
        size = spread(1e-300)
        for j in unrolled(n):
            size = fma(abs(a[i][j]), scale[j], size)
            mixed[i][j] = 1.0 if i == j else 0.0
        weight[i], column_of[i] = 1.0 / size, -1.0
    singular = ~every_lane()
    for column in unrolled(n):
        singular |= ~_eliminate(a, mixed, weight, column_of, column)
    for column in unrolled(n):
        for j in unrolled(n):
            entry = spread(0.0)
            for i in unrolled(n):
                entry = where(column_of[i] == column, mixed[i][j], entry)
            inverse[column][j] = entry
    return singular


@kernel
def _eliminate(a: Matrix, mixed: Matrix, weight: Vector, column_of: Vector, column: int) -> Mask:
    n = len(weight)
    best, chosen, pivot = spread(0.0), spread(-1.0), spread(1.0)
    for i in unrolled(n):
        merit = abs(a[i][column]) * weight[i]
        better = merit > best
        best, chosen = where(better, merit, best), where(better, i, chosen)
        pivot = where(better, a[i][column], pivot)
    left, right, reciprocal = block(n), block(n), 1.0 / pivot
    for j in unrolled(n):
        left[j], right[j] = 0.0, 0.0
        for i in unrolled(n):
            left[j] = where(chosen == i, a[i][j], left[j])
            right[j] = where(chosen == i, mixed[i][j], right[j])
        left[j], right[j] = left[j] * reciprocal, right[j] * reciprocal
    for i in unrolled(n):
        own, factor = chosen == i, -a[i][column]
        weight[i], column_of[i] = where(own, 0.0, weight[i]), where(own, column, column_of[i])
        for j in unrolled(n):
            mixed[i][j] = where(own, right[j], fma(factor, right[j], mixed[i][j]))
            if j > column:
                entry = fma(factor, left[j], a[i][j])
                entry = where(abs(entry) <= _CANCELLED * abs(a[i][j]), 0.0, entry)
                a[i][j] = where(own, left[j], entry)
    return chosen >= 0.0
