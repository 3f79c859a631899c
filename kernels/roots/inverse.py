"""The inverse of a matrix in each lane, or a generalised inverse where it is singular.

Gauss-Jordan elimination with scaled partial pivoting: Higham, Accuracy and Stability of Numerical
Algorithms (2002), chapter 14.
"""

from __future__ import annotations

from ..simd import (
    Mask,
    Matrix,
    Vector,
    block,
    copy_where,
    every_lane,
    fma,
    kernel,
    some,
    spread,
    unrolled,
    where,
)

# An entry that has cancelled to this share of its terms is zero.
_CANCELLED = 1e-13


@kernel
def invert(a: Matrix, scale: Vector, inverse: Matrix, used: int) -> Mask:
    """Return the lanes where it is singular. The matrix is spoilt.

    An unknown without a pivot gets a row of zeros, so Newton's method leaves it alone, and reaches
    a line of roots as quickly as a single one. `scale`, the unknowns' sizes, guides the pivots.
    `used` has a bit for each row and column that counts.
    """
    if len(scale) != 2:
        return _gauss_jordan(a, scale, inverse, used)
    # Cramer's rule takes a tenth of the work, and is as accurate here.
    diagonal = a[0][0] * a[1][1]
    determinant = fma(-a[0][1], a[1][0], diagonal)
    reciprocal = 1.0 / determinant
    inverse[0][0], inverse[0][1] = a[1][1] * reciprocal, -a[0][1] * reciprocal
    inverse[1][0], inverse[1][1] = -a[1][0] * reciprocal, a[0][0] * reciprocal
    doubtful = ~((abs(determinant) > 1e-10 * abs(diagonal)) & (reciprocal != 0.0))
    if some(doubtful):
        general = block(len(scale), len(scale))
        singular = _gauss_jordan(a, scale, general, used)
        for i in unrolled(2):
            copy_where(doubtful, inverse[i], general[i])
        doubtful &= singular
    return doubtful


@kernel
def _gauss_jordan(a: Matrix, scale: Vector, inverse: Matrix, used: int) -> Mask:
    n = len(scale)
    # `weight` is one over the size of a row, and 0 once that has been a pivot.
    mixed, weight, column_of = block(n, n), block(n), block(n)
    for i in unrolled(n):
        size = spread(1e-300)
        for j in unrolled(n):
            size = fma(abs(a[i][j]), scale[j], size)
            mixed[i][j], inverse[i][j] = 1.0 if i == j else 0.0, 0.0
        weight[i], column_of[i] = 1.0 / size, -1.0
    singular = ~every_lane()
    for column in unrolled(n):
        if used >> column & 1:
            singular |= ~_eliminate(a, mixed, weight, column_of, column, used)
    for column in unrolled(n):
        for i in unrolled(n):
            if used >> column & used >> i & 1:
                copy_where(column_of[i] == column, inverse[column], mixed[i])
    return singular


@kernel
def _eliminate(
    a: Matrix, mixed: Matrix, weight: Vector, column_of: Vector, column: int, used: int
) -> Mask:
    n = len(weight)
    best, chosen, left, right = spread(0.0), spread(-1.0), block(n), block(n)
    for j in unrolled(n):
        left[j], right[j] = 0.0, 0.0
    for i in unrolled(n):
        if used >> i & 1:
            merit = abs(a[i][column]) * weight[i]
            better = merit > best
            best, chosen = where(better, merit, best), where(better, i, chosen)
            copy_where(better, left, a[i])
            copy_where(better, right, mixed[i])
    reciprocal = where(chosen >= 0.0, 1.0 / left[column], 0.0)
    for j in unrolled(n):
        left[j], right[j] = left[j] * reciprocal, right[j] * reciprocal
    for i in unrolled(n):
        if used >> i & 1:
            own, factor = chosen == i, -a[i][column]
            weight[i], column_of[i] = where(own, 0.0, weight[i]), where(own, column, column_of[i])
            for j in unrolled(n):
                mixed[i][j] = where(own, right[j], fma(factor, right[j], mixed[i][j]))
                if j > column:
                    entry = fma(factor, left[j], a[i][j])
                    entry = where(abs(entry) <= _CANCELLED * abs(a[i][j]), 0.0, entry)
                    a[i][j] = where(own, left[j], entry)
    return chosen >= 0.0
