"""Standard errors, and whether the data determine the estimates at all.

They are those of the linearised problem, from the singular values of its Jacobian. Seber and Wild,
Nonlinear Regression (1989), chapters 2 and 3.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...kernels.arrays import Flags, Floats, Indices
from .polish import Minimum, derivatives, resolution
from .problem import Problem
from .table import Verdict

_RTOL, _STIFF_RTOL = 1e-12, 1e-10  # for the derivatives
_MARGIN = 10  # by which an effect must stand above the error of the derivatives
_LEAST_EFFECT = 1e-9
_RIVAL_ERRORS = 4


def assess(
    problem: Problem, best: Minimum, rivals: Sequence[Minimum]
) -> tuple[Floats, Floats, Indices]:
    """The estimates, their standard errors and their verdicts."""
    solver, box, values = problem.integrator.solver, problem.box, best.values
    fine = problem.with_tolerance(_STIFF_RTOL if solver and solver.method.stiff else _RTOL)
    jacobian, error = derivatives(fine, values)
    variance, loose, rank = _covariance(jacobian, error)
    # A row that no free value moves, such as that of a fixed start, is no evidence of the noise.
    loose |= np.count_nonzero(jacobian.any(axis=1)) <= rank
    # Exact data pin the values down no better than the orbit is computed.
    noise = max(best.misfit, (resolution(problem) / 10) ** 2) / max(len(jacobian) - rank, 1)
    errors = np.sqrt(noise * variance)
    # SciPy only tends to a bound.
    bound = np.where(values - box.low < box.high - values, box.low, box.high)
    effect = np.abs(values - bound) * np.linalg.norm(jacobian, axis=0)
    on_bound = effect <= 1e-5 * np.sqrt(best.misfit) + 1e-3 * resolution(problem)
    on_bound &= np.abs(values - bound) <= 1e-4 * box.scale(values)
    twofold = np.zeros(len(values), dtype=bool)
    for rival in rivals:
        if rival.misfit <= best.misfit + noise + resolution(problem) ** 2:
            apart = np.abs(rival.values - values)
            twofold |= apart > _RIVAL_ERRORS * errors + 1e-3 * box.scale(values)
    verdicts = np.select(
        [loose, on_bound, twofold, np.array(not best.converged)],
        [Verdict.UNDETERMINED, Verdict.ON_BOUND, Verdict.NOT_UNIQUE, Verdict.UNCONVERGED],
        Verdict.DETERMINED,
    )
    errors = np.where(verdicts == Verdict.DETERMINED, errors, np.inf)
    return np.where(verdicts == Verdict.ON_BOUND, bound, values), errors, verdicts


def _covariance(jacobian: Floats, error: Floats) -> tuple[Floats, Flags, int]:
    """The diagonal of the inverse of J'J, over the directions that move the residuals. With it,
    the values that have a share in any other direction, and the rank."""
    sizes, p = np.linalg.norm(jacobian, axis=0), jacobian.shape[1]
    felt = sizes > _MARGIN * np.linalg.norm(error, axis=0)
    weight = np.where(felt, 1 / sizes, 0)
    # The rows of zeros give a direction for each value, however few the data.
    scaled = np.vstack([jacobian * weight, np.zeros((p, p))])
    _, effects, directions = np.linalg.svd(scaled, full_matrices=False)
    doubts = np.linalg.norm((error * weight) @ directions.T, axis=0) + _LEAST_EFFECT / _MARGIN
    seen = effects > _MARGIN * doubts
    variance = ((directions[seen] / effects[seen, None]) ** 2).sum(axis=0)
    # The error of the derivatives turns the unseen directions by about this much.
    leak = np.clip(_MARGIN * doubts[~seen].max(initial=0) * np.sqrt(variance), 1e-6, 1e-2)
    loose = np.linalg.norm(directions[~seen], axis=0) > leak
    return variance * weight**2, loose | ~felt, int(seen.sum())
