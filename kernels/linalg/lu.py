"""Linear systems, one in each lane. LAPACK would take a microsecond for each small matrix, and
its last bits differ between CPUs.

Gaussian elimination with partial pivoting: Golub and Van Loan, Matrix Computations (2013), 3.4.
"""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import Floats
from ..layout import Field, Role, declare
from ..runtime.loop import Task
from ..runtime.table import Column, Table
from ..simd import Lanes, Mask, Matrix, Vector, block, fma, kernel, some, spread, unrolled, where


@kernel
def _swap_where(mask: Mask, a: Vector, i: int, b: Vector, j: int) -> None:
    a[i], b[j] = where(mask, b[j], a[i]), where(mask, a[i], b[j])


@kernel
def factorise(a: Matrix, pivots: Vector) -> None:
    """LU with partial pivoting, in place, with the reciprocals on the diagonal.

    Rows are rarely exchanged, and in a large system most are 0 below the diagonal; so both are
    skipped where no lane needs them.
    """
    n = len(pivots)
    for column in unrolled(n):
        pivot, largest = spread(column), abs(a[column][column])
        for row in unrolled(n):
            if row > column:
                better = abs(a[row][column]) > largest
                pivot, largest = (
                    where(better, row, pivot),
                    where(better, abs(a[row][column]), largest),
                )
        pivots[column] = pivot
        for row in unrolled(n):
            if row > column and some(pivot == row):
                for i in unrolled(n):
                    _swap_where(pivot == row, a[row], i, a[column], i)
        inverse = 1.0 / a[column][column]
        a[column][column] = inverse
        for row in unrolled(n):
            if row > column:
                needed, factor = a[row][column] != 0.0, -a[row][column] * inverse
                a[row][column] = factor
                if some(needed):
                    for i in unrolled(n):
                        if i > column:
                            a[row][i] = where(
                                needed, fma(factor, a[column][i], a[row][i]), a[row][i]
                            )


@kernel
def substitute(factors: Matrix, pivots: Vector, b: Vector) -> None:
    """Replace b by the solution."""
    n = len(b)
    for column in unrolled(n):
        if some(pivots[column] != column):
            for row in unrolled(n):
                if row > column:
                    _swap_where(pivots[column] == row, b, row, b, column)
    for row in unrolled(n):
        total = b[row]
        for i in unrolled(n):
            if i < row:
                total = fma(factors[row][i], b[i], total)
        b[row] = total
    for back in unrolled(n):
        row = n - 1 - back
        total = b[row]
        for i in unrolled(n):
            if i > row:
                total = fma(-factors[row][i], b[i], total)
        b[row] = total * factors[row][row]


@kernel
def solve_in_place(a: Matrix, b: Vector) -> None:
    """b becomes the solution, and a is spoilt."""
    pivots = block(len(b))
    factorise(a, pivots)
    substitute(a, pivots, b)


class _SolveTable(Table):
    solution = Column("b")


@dataclass(frozen=True)
class _Solve(Task):
    n: int

    def fields(self) -> tuple[Field, ...]:
        return (*declare(Role.GIVEN, a=(self.n, self.n)), *declare(Role.CARRIED, b=self.n))

    @property
    def small(self) -> bool:
        return self.n <= 4

    @kernel
    def advance(self, lanes: Lanes, busy: Mask) -> Mask:
        solve_in_place(lanes.a, lanes.b)
        return busy


def solve(a: Floats, b: Floats) -> Floats:
    """x with a x = b, for shapes (n, n, points) and (n, points)."""
    if len(b) == 1:
        quotient: Floats = b / a[0]
        return quotient
    return _SolveTable(b.shape[1]).put(a=a, b=b).run(_Solve(len(b))).solution
