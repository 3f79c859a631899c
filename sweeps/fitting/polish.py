"""SciPy's least squares from a candidate, and the derivatives of the residuals.

The method is trust-region reflective: Branch, Coleman and Li, SIAM J. Sci. Comput. 21 (1999) 1-23.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...kernels.arrays import Floats
from .problem import Problem, squares

_RUNGS = 8
_EVALUATIONS = 200
_EPSILON = 2.3e-16


class Minimum(NamedTuple):
    misfit: float
    values: Floats
    converged: bool


def derivatives(problem: Problem, values: Floats) -> tuple[Floats, Floats]:
    """The Jacobian of the residuals, and an estimate of its error.

    No one step suits both a chaotic map and an integrator's noise. Lanes are cheap, so each value
    gets a ladder of steps, and the two neighbours that agree best are believed.
    """
    box, p = problem.box, len(values)
    longest = np.minimum(0.01 * np.maximum(np.abs(values), 0.1 * box.width), box.width / 4)
    shortest = np.maximum(1e-9 * box.scale(values), 16 * _EPSILON * np.abs(values))
    h = np.geomspace(longest, shortest, _RUNGS)
    # Three points: on both sides, or beside a bound on one.
    near = np.where(values + h > box.high, values - h, values + h)
    far = np.where((values - h < box.low) | (near < values), 2 * near - values, values - h)
    probes = np.where(np.eye(p, dtype=bool), np.array([near, far])[..., None, :], values)
    found = problem.residuals(np.vstack([values, probes.reshape(-1, p)]))
    rises = (found[1:] - found[0]).reshape(2, _RUNGS, p, -1)
    a, b = (near - values)[..., None], (far - values)[..., None]
    slopes = (rises[0] * (b / a) - rises[1] * (a / b)) / (b - a)
    errors = slopes[:-1] - slopes[1:]
    rounding = _EPSILON * np.linalg.norm(problem.observed) / h[1:]
    doubt = (np.sqrt(squares(errors)) + rounding) / np.sqrt(squares(slopes[1:]))
    best = np.argmin(np.nan_to_num(doubt, nan=np.inf, posinf=np.inf), axis=0), np.arange(p)
    usable = np.isfinite(doubt[best])
    return np.where(usable, slopes[1:][best].T, 0), np.where(usable, errors[best].T, 0)


def polished(problem: Problem, values: Floats) -> Minimum:
    from scipy.optimize import least_squares

    # SciPy's margins and its tolerance of the gradient are absolute, so it is shown no units.
    box, scale = problem.box, problem.box.scale(values)
    size = float(np.linalg.norm(problem.observed)) or 1.0

    def natural(z: Floats) -> Floats:
        return (z * scale).clip(box.low, box.high)

    def residuals(z: Floats) -> Floats:
        return np.asarray(problem.residuals(natural(z)[None])[0] / size)

    def jacobian(z: Floats) -> Floats:
        return derivatives(problem, natural(z))[0] * scale / size

    first = Minimum(float(squares(problem.residuals(values[None]))[0]), values, False)
    try:
        found = least_squares(
            residuals,
            values / scale,
            jacobian,
            (box.low / scale, box.high / scale),
            ftol=1e-13,
            xtol=1e-13,
            gtol=1e-15,
            x_scale="jac",
            max_nfev=_EVALUATIONS,
        )
    except ValueError:  # it starts just inside the bounds, where the orbit may fail
        return first
    misfit = 2 * found.cost * size**2
    converged = found.status > 0 or misfit <= resolution(problem) ** 2
    last = Minimum(misfit, natural(found.x), converged)
    return last if last.misfit < first.misfit else first._replace(converged=converged)


def resolution(problem: Problem) -> float:
    """The length of residuals that the integration's own error could explain."""
    solver = problem.integrator.solver
    return 10 * (solver.rtol if solver else 1e-12) * float(np.linalg.norm(problem.observed))
