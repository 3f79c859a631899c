"""The dense output of a step, one component at a time.

It is the method's continuous extension, written in the Bernstein basis.
Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I (1993), section II.6.
"""

from __future__ import annotations

from ..simd import Matrix, Pack, Vector, fma, kernel, spread, unrolled
from ..tableaus import Tableau


@kernel
def interpolate(
    tableau: Tableau,
    h: Pack,
    y: Vector,
    new: Vector,
    k: Matrix,
    i: int,
    curve: Vector,
    slope: Vector,
) -> None:
    """The Bernstein coefficients of component i over the step, and of its derivative by time."""
    curve[0], curve[tableau.degree] = y[i], new[i]
    for p in unrolled(tableau.degree):
        total = spread(-0.0)
        for s in unrolled(len(k)):
            if tableau.dense[p][s] != 0.0:
                total = fma(tableau.dense[p][s], k[s][i], total)
        slope[p] = total
        if p + 1 < tableau.degree:
            curve[p + 1] = fma(h * (1.0 / tableau.degree), total, curve[p])
