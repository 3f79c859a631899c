"""Whether each root is stable, unstable, or too near the boundary between them to tell.

By the eigenvalues of the Jacobian: Kuznetsov, Elements of Applied Bifurcation Theory (2004), ch. 1.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, norm
from ..linalg.eigenvalues import eigenvalues
from ..runtime.evaluate import evaluate
from .domain_table import DomainTable
from .found import Roots
from .problem import SearchSpace, linearise

_ROUNDING = 1e-13  # of the eigenvalues, relative to the largest
_NUDGE = 1e-100  # off a root that is known exactly


@dataclass(frozen=True)
class Stability:
    real: Floats  # the leading eigenvalue
    imaginary: Floats
    stable: Flags
    marginal: Flags


def _leading(slopes: Floats, is_map: bool) -> tuple[Floats, Floats, Floats, Floats]:
    """The leading eigenvalue's parts, how far unstable it is, and the largest one's size."""
    real, imaginary = eigenvalues(slopes)
    modulus = np.sqrt(real * real + imaginary * imaginary)
    key = modulus if is_map else real
    place = key.argmax(axis=0)[None]
    lead, turn, excess = (np.take_along_axis(x, place, 0)[0] for x in (real, imaginary, key))
    size = modulus.max(axis=0)
    # The complex iteration leaves a trace on a real eigenvalue, and more on a double one.
    turn = np.where(np.abs(turn) <= np.maximum(1e-7 * np.abs(lead), _ROUNDING * size), 0, turn)
    return lead, np.abs(turn), excess - is_map, size


def _nudged(roots: Roots, points: DomainTable, sign: Floats | float) -> Floats:
    """The roots moved by their radius, but never onto a face or beyond it."""
    low, high = roots.at(points.low), roots.at(points.high)
    step = sign * np.maximum(roots.radius, np.maximum(4 * np.spacing(np.abs(roots.x)), _NUDGE))
    inside = (roots.x + step > low) & (roots.x + step < high)
    return np.asarray(roots.x + np.where(inside, step, -step))


def on_switch(space: SearchSpace, roots: Roots, points: DomainTable) -> Flags:
    """Whether the equations have a jump or a kink at each root, which then has no Jacobian."""
    found, n = np.zeros(len(roots.owner), dtype=bool), len(roots.x)
    if space.switches.outputs[0]:
        c = roots.at(points.constants)
        for signs in (np.ones(n), np.resize([1, -0.6], n) * (1 + np.arange(n) / n)):
            ends = [_nudged(roots, points, side * signs[:, None]) for side in (1, -1)]
            one, other = (evaluate(space.switches, x, c)[0] for x in ends)
            found |= (np.abs(one - other) > 0).any(axis=0)
    return found


def classify(space: SearchSpace, roots: Roots, points: DomainTable, slopes: Floats) -> Stability:
    """`slopes` are the Jacobians at the roots."""
    problem = space.whole
    # On a face, the slope may be infinite, or that of a branch which holds only outside.
    steep = ~np.isfinite(norm(slopes))
    redo = steep.copy()
    if space.switches.outputs[0]:
        redo |= ((roots.x == roots.at(points.low)) | (roots.x == roots.at(points.high))).any(0)
    if redo.any():
        some = roots.keep(redo)
        inside = linearise(problem, points, some.owner, _nudged(some, points, 1)).slopes
        slopes[..., redo] = np.where(np.abs(inside) < 1e10 * _NUDGE, 0, inside)
    real, imaginary, excess, size = _leading(slopes, problem.is_map)
    blur = _ROUNDING * size
    doubtful = ((np.abs(excess) <= 1e-3 * size) | ~roots.simple) & ~steep
    if doubtful.any():
        blur[doubtful] += _blur(space, roots.keep(doubtful), points)
    clear = ~on_switch(space, roots, points) & (np.abs(excess) > blur)
    return Stability(real, imaginary, clear & (excess < 0), ~clear)


def _blur(space: SearchSpace, roots: Roots, points: DomainTable) -> Floats:
    """How much the leading eigenvalue changes over each root's radius."""
    problem, total = space.whole, np.zeros(len(roots.owner))
    for along in np.eye(problem.n, dtype=bool)[..., None]:
        ends = [np.where(along, _nudged(roots, points, side), roots.x) for side in (2, -2)]
        first, second, middle = (
            _leading(linearise(problem, points, roots.owner, x).slopes, problem.is_map)[2]
            for x in (*ends, roots.x)
        )
        total += np.nan_to_num(np.fmax(np.abs(first - middle), np.abs(second - middle)))
    return total
