"""Finds the valleys of the misfit: a sweep over starts, whose best then descend side by side.

The misfit of an oscillation or of chaos has a valley for each way of slipping a beat, and the true
one is narrow. That of the first few rows has few. So the rows are taken in growing windows, and at
each the survivors are joined by the starts that fit it best.

The descent is Levenberg and Marquardt's: Marquardt, J. SIAM 11 (1963) 431-441.
"""

from __future__ import annotations

import numpy as np

from ...kernels.arrays import Floats
from ...kernels.status import STALLED
from .problem import MOST_VALUES, Problem, squares

_GROWTH = 1.6  # of the windows
_STARTS_PER_SURVIVOR = 64
_STEPS, _LAST_STEPS = 12, 60  # of descent, in a window and in the last
_PILOTS, _LEAST_LIMIT = 32, 2000


def step_limit(problem: Problem, starts: Floats) -> int:
    """Ten times the steps of a typical orbit, so that the stiff corners of a box cost little."""
    series = problem.integrator.series
    limit = _LEAST_LIMIT + (2 * len(series.rows) if series else 0)
    while True:
        limited = problem.with_steps(limit)
        pilots = limited.orbits(starts[:_PILOTS], problem.times[-1:])
        if limited is problem or np.mean(pilots.status == STALLED) <= 0.75:
            return max(
                limit, 10 * int(np.median(pilots.steps[pilots.ok]) if pilots.ok.any() else 0)
            )
        limit *= 10


def search(problem: Problem, starts: Floats) -> Floats:
    """Distinct candidates that reach all the rows, the best first."""
    windows, places = _windows(problem), problem.box.place(starts)
    ends = [len(window.observed) - 1 for window in windows]
    batches = (starts[i : i + problem.batch] for i in range(0, len(starts), problem.batch))
    misfits = np.vstack([np.cumsum(problem.residuals(x) ** 2, axis=1)[:, ends] for x in batches])
    room = MOST_VALUES // (len(problem.observed) * (len(problem.free) + 1))
    count, survivors = max(min(len(starts) // _STARTS_PER_SURVIVOR, room), 8), places[:0]
    for window, misfit in zip(windows, misfits.T, strict=True):
        fresh = places[np.argsort(misfit, kind="stable")[:count]]
        steps = _LAST_STEPS if window is problem else _STEPS
        survivors = _distinct(*_descend(window, np.vstack([survivors, fresh]), steps))[:count]
    return problem.box.at(survivors)


def _windows(problem: Problem) -> list[Problem]:
    windows, count = [problem], len(problem.times) / _GROWTH
    while count >= 4:
        window = problem.with_data(problem.data.until(problem.times[int(count) - 1]))
        if len(window.observed) <= len(problem.free) + 1:
            break
        windows.insert(0, window)
        count /= _GROWTH
    return windows


def _distinct(places: Floats, misfit: Floats) -> Floats:
    places = places[np.argsort(misfit, kind="stable")[: np.isfinite(misfit).sum()]]
    first = np.unique(np.round(places, 3), axis=0, return_index=True)[1]
    return places[np.sort(first)]


def _linearised(problem: Problem, places: Floats) -> tuple[Floats, Floats, Floats]:
    """The misfit, and the gradient and Gauss-Newton Hessian of its half, by forward differences."""
    box, (m, p) = problem.box, places.shape
    values = box.at(places)
    moved = box.place(values + np.where(places < 0.5, 1e-6, -1e-6) * box.scale(values))
    probes = np.where(np.eye(p + 1, p, -1, dtype=bool), moved[:, None], places[:, None])
    found = problem.residuals(box.at(probes.reshape(-1, p))).reshape(m, p + 1, -1)
    slopes = (found[:, 1:] - found[:, :1]) / (moved - places)[..., None]
    slopes = np.where(np.abs(slopes) < 1e100, slopes, 0)
    gradient = (slopes @ found[:, 0, :, None])[..., 0]
    return squares(found[:, 0]), gradient, slopes @ slopes.transpose(0, 2, 1)


def _steps(places: Floats, gradient: Floats, hessian: Floats, damping: Floats) -> Floats:
    """A value that presses against its bound stays there."""
    held = ((places <= 0) & (gradient > 0)) | ((places >= 1) & (gradient < 0))
    size = np.sqrt(np.diagonal(hessian, axis1=1, axis2=2))
    size = np.maximum(size, 1e-6 * size.max(axis=1, keepdims=True))
    weight = np.where(held | (size < 1e-150), 0, 1 / size)
    scaled = hessian * weight[:, None] * weight[..., None]
    damped = scaled + damping[:, None, None] * np.eye(places.shape[1])
    steps = -weight * np.linalg.solve(damped, (gradient * weight)[..., None])[..., 0]
    return np.asarray(np.nan_to_num(steps).clip(-0.25, 0.25))


def _descend(problem: Problem, places: Floats, steps: int) -> tuple[Floats, Floats]:
    """Levenberg and Marquardt's method from each place. Return the places and their misfits."""
    misfit, gradient, hessian = _linearised(problem, places)
    damping, going = np.full(len(places), 0.1), np.flatnonzero(np.isfinite(misfit))
    for _ in range(steps):
        if not len(going):
            break
        step = _steps(places[going], gradient[going], hessian[going], damping[going])
        trial = (places[going] + step).clip(0, 1)
        found = _linearised(problem, trial)
        better = found[0] < misfit[going]
        level = (np.abs(found[0] - misfit[going]) <= 1e-5 * misfit[going]) & (damping[going] < 0.02)
        for kept, new in zip((places, misfit, gradient, hessian), (trial, *found), strict=True):
            kept[going[better]] = new[better]
        damping[going] = np.maximum(damping[going] * np.where(better, 0.2, 8), 1e-12)
        going = going[~level & (damping[going] < 1e4)]
    return places, misfit
