"""Eigenvalues of real matrices, one in each lane.

The QR iteration is the complex one with single shifts, and deflates only from the bottom. Then
every lane does the same operations, and one that has converged turns by the identity.

Balancing, Hessenberg form and shifted QR: Golub and Van Loan, Matrix Computations (2013), 7.4-7.5.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..layout import Field, Role, declare
from ..maths.vecmath import NAN, inverse_power_of_two
from ..runtime.loop import Task
from ..runtime.table import Column, Table
from ..simd import (
    Lanes,
    Mask,
    Matrix,
    Pack,
    block,
    copysign,
    fma,
    kernel,
    larger,
    max_norm,
    some,
    spread,
    sqrt,
    where,
)

_EPSILON = 2.0**-52


class _Complex(NamedTuple):
    re: Pack
    im: Pack


class _ComplexMatrix(NamedTuple):
    re: Matrix
    im: Matrix


@kernel
def _at(h: _ComplexMatrix, i: int, j: int) -> _Complex:
    return _Complex(h.re[i][j], h.im[i][j])


@kernel
def _size(a: _Complex) -> Pack:
    return abs(a.re) + abs(a.im)


@kernel
def _times(a: _Complex, b: _Complex) -> _Complex:
    return _Complex(fma(a.re, b.re, -a.im * b.im), fma(a.re, b.im, a.im * b.re))


@kernel
def _conjugate(a: _Complex) -> _Complex:
    return _Complex(a.re, -a.im)


@kernel
def _root(a: _Complex) -> _Complex:
    big = sqrt(0.5 * (sqrt(fma(a.re, a.re, a.im * a.im)) + abs(a.re)))
    small = where(big > 0.0, 0.5 * abs(a.im) / big, 0.0)
    right = a.re >= 0.0
    return _Complex(where(right, big, small), copysign(where(right, small, big), a.im))


@kernel
def _givens(a: _Complex, b: _Complex, mask: Mask) -> tuple[_Complex, _Complex]:
    """The rotation that zeroes b against a, and the identity outside the mask."""
    size = sqrt(fma(a.re, a.re, a.im * a.im) + fma(b.re, b.re, b.im * b.im))
    mask &= size > 1e-140
    inverse = where(mask, 1.0 / size, 0.0)
    c = _Complex(where(mask, a.re * inverse, 1.0), a.im * inverse)
    return c, _Complex(b.re * inverse, b.im * inverse)


@kernel
def _turn(h: _ComplexMatrix, i: int, j: int, k: int, m: int, c: _Complex, s: _Complex) -> None:
    """(a, b) = (h[i, j], h[k, m]) becomes (c a + s b, conj(c) b - conj(s) a)."""
    a, b = _at(h, i, j), _at(h, k, m)
    ca, sb, cb, sa = _times(c, a), _times(s, b), _times(_conjugate(c), b), _times(_conjugate(s), a)
    h.re[i][j], h.im[i][j] = ca.re + sb.re, ca.im + sb.im
    h.re[k][m], h.im[k][m] = cb.re - sa.re, cb.im - sa.im


@kernel
def _turn_rows(h: _ComplexMatrix, i: int, k: int, c: _Complex, s: _Complex, size: int) -> None:
    for column in range(size):
        _turn(h, i, column, k, column, _conjugate(c), _conjugate(s))


@kernel
def _turn_columns(h: _ComplexMatrix, j: int, m: int, c: _Complex, s: _Complex, size: int) -> None:
    for row in range(size):
        _turn(h, row, j, row, m, c, s)


@kernel
def _balance(a: Matrix) -> None:
    """Even out rows and columns by powers of two, so that the states' units cost no accuracy."""
    for _ in range(4):
        for i in range(len(a)):
            row, column = spread(0.0), spread(0.0)
            for j in range(len(a)):
                if j != i:
                    row, column = row + abs(a[i][j]), column + abs(a[j][i])
            coupled = (row > 1e-150) & (column > 1e-150)
            factor = where(coupled, inverse_power_of_two(sqrt(1.5 * row / column)), 1.0)
            for j in range(len(a)):
                a[i][j] = a[i][j] * factor
                a[j][i] = a[j][i] / factor


@kernel
def _to_hessenberg(h: _ComplexMatrix, mask: Mask) -> None:
    n = len(h.re)
    for column in range(n - 2):
        for row in range(column + 2, n):
            c, s = _givens(_at(h, column + 1, column), _at(h, row, column), mask)
            _turn_rows(h, column + 1, row, c, s, n)
            _turn_columns(h, column + 1, row, c, s, n)


@kernel
def _wilkinson_shift(h: _ComplexMatrix, m: int) -> _Complex:
    """The eigenvalue of the last 2 x 2 block that is nearer to its corner."""
    a, d = _at(h, m - 1, m - 1), _at(h, m, m)
    half = _Complex(0.5 * (a.re - d.re), 0.5 * (a.im - d.im))
    square, coupling = _times(half, half), _times(_at(h, m - 1, m), _at(h, m, m - 1))
    root = _root(_Complex(square.re + coupling.re, square.im + coupling.im))
    side = where(fma(half.re, root.re, half.im * root.im) < 0.0, 1.0, -1.0)
    return _Complex(d.re + fma(side, root.re, half.re), d.im + fma(side, root.im, half.im))


@kernel
def _qr_step(h: _ComplexMatrix, m: int, shift: _Complex, mask: Mask) -> None:
    """One step on the rows and columns up to m."""
    turns = block(len(h.re), 4)
    _shift_diagonal(h, m, _Complex(-shift.re, -shift.im), mask)
    for i in range(m):
        c, s = _givens(_at(h, i, i), _at(h, i + 1, i), mask)
        _turn_rows(h, i, i + 1, c, s, m + 1)
        turns[i][0], turns[i][1], turns[i][2], turns[i][3] = c.re, c.im, s.re, s.im
    for i in range(m):
        c, s = _Complex(turns[i][0], turns[i][1]), _Complex(turns[i][2], turns[i][3])
        _turn_columns(h, i, i + 1, c, s, i + 2)
    _shift_diagonal(h, m, shift, mask)


@kernel
def _shift_diagonal(h: _ComplexMatrix, m: int, shift: _Complex, mask: Mask) -> None:
    for i in range(m + 1):
        h.re[i][i] = h.re[i][i] + where(mask, shift.re, 0.0)
        h.im[i][i] = h.im[i][i] + where(mask, shift.im, 0.0)


@kernel
def _deflate(h: _ComplexMatrix, m: int, mask: Mask) -> Mask:
    """Iterate until h[m, m] is an eigenvalue. Return the lanes where it did not become one."""
    for iteration in range(1, 200):
        below = _size(_at(h, m, m - 1))
        mask &= below > _EPSILON * (_size(_at(h, m, m)) + _size(_at(h, m - 1, m - 1)) + 1e-3)
        if not some(mask):
            break
        shift = _wilkinson_shift(h, m)
        if iteration & 7 == 0:  # symmetry can make the iteration cycle
            shift = _Complex(fma(0.7, below, shift.re), fma(0.4, below, shift.im))
        _qr_step(h, m, shift, mask)
    return mask


class _SpectrumTable(Table):
    real = Column()
    imaginary = Column()


@dataclass(frozen=True)
class _Spectrum(Task):
    n: int

    def fields(self) -> tuple[Field, ...]:
        return (
            *declare(Role.GIVEN, a=(self.n, self.n)),
            *declare(Role.CARRIED, real=self.n, imaginary=self.n),
        )

    @kernel
    def advance(self, lanes: Lanes, busy: Mask) -> Mask:
        h = _ComplexMatrix(lanes.a, block(self.n, self.n))
        _balance(h.re)
        size, poison = spread(1e-300), spread(0.0)
        for i in range(self.n):
            size = larger(max_norm(h.re[i]), size)
        unit = inverse_power_of_two(size)
        for i in range(self.n):
            for j in range(self.n):
                poison = fma(0.0, h.re[i][j], poison)
                h.re[i][j], h.im[i][j] = h.re[i][j] * unit, 0.0
        _to_hessenberg(h, busy)
        for done in range(1, self.n):
            poison = where(_deflate(h, self.n - done, busy), NAN, poison)
        for i in range(self.n):
            lanes.real[i] = h.re[i][i] / unit + poison
            lanes.imaginary[i] = h.im[i][i] / unit + poison
        return busy


def eigenvalues(a: Floats) -> tuple[Floats, Floats]:
    """Real and imaginary parts, each (n, points), of matrices (n, n, points). NaN on failure."""
    if len(a) == 1:
        return a[0], np.zeros_like(a[0])
    if len(a) == 2:
        return _of_two_by_two(a)
    table = _SpectrumTable(a.shape[-1]).put(a=a).run(_Spectrum(len(a)))
    return table.real, table.imaginary


def _of_two_by_two(a: Floats) -> tuple[Floats, Floats]:
    mean, half = 0.5 * (a[0, 0] + a[1, 1]), 0.5 * (a[0, 0] - a[1, 1])
    discriminant = half * half + a[0, 1] * a[1, 0]
    real, imaginary = np.sqrt(np.maximum(discriminant, 0)), np.sqrt(np.maximum(-discriminant, 0))
    large = mean + np.copysign(real, mean)
    # By subtraction, a slow eigenvalue would be lost in the rounding of a fast one.
    determinant = a[0, 0] * a[1, 1] - a[0, 1] * a[1, 0]
    small = np.divide(determinant, large, out=large.copy(), where=real > 0)
    return np.stack([large, small]), np.stack([imaginary, -imaginary])
