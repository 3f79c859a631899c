"""Whether each root is stable, unstable, or too near the boundary between them to tell.

By the eigenvalues of the Jacobian: Kuznetsov, Elements of Applied Bifurcation Theory (2004), ch. 1.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, norm
from ..linalg.eigenvalues import eigenvalues
from ..ragged import Ragged
from ..runtime.evaluate import evaluate
from .domain_table import DomainTable
from .found import Roots
from .problem import SearchSpace, linearise

_ROUNDING = 1e-13  # of the eigenvalues, relative to the largest
_NUDGE = 1e-100  # off a root that is known exactly


@dataclass
class Stability(Ragged):
    real: Floats  # the leading eigenvalue
    imaginary: Floats
    stable: Flags
    marginal: Flags
    proved: Flags


def within_class(slopes: Floats, bound: tuple[int, ...]) -> Floats:
    """The Jacobian of the free states, where the rows of the bound ones say how those follow."""
    if not bound:
        return slopes
    free = [i for i in range(len(slopes)) if i not in bound]
    found = slopes[free][:, free]
    for k in bound:
        found = found + slopes[free, k][:, None] * slopes[k, free]
    return found


def modulus_of(real: Floats, imaginary: Floats) -> Floats:
    """Scaled by a power of two, so that the squares stay in range."""
    exponent = np.frexp(np.maximum(np.abs(real), np.abs(imaginary)))[1]
    a, b = np.ldexp(real, -exponent), np.ldexp(imaginary, -exponent)
    return np.asarray(np.ldexp(np.sqrt(a * a + b * b), exponent))


def _leading(space: SearchSpace, slopes: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The leading eigenvalue's parts, how far unstable it is, and the largest one's size."""
    is_map, (real, imaginary) = space.whole.is_map, eigenvalues(within_class(slopes, space.bound))
    modulus = modulus_of(real, imaginary)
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
    least = np.where(roots.x == 0, _NUDGE, 4 * np.spacing(np.abs(roots.x)))
    step = sign * np.maximum(roots.radius, least)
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
    # On a face, the slope may be infinite, or that of a branch which holds only outside.
    steep = ~np.isfinite(norm(slopes))
    redo = steep.copy()
    if space.switches.outputs[0]:
        redo |= ((roots.x == roots.at(points.low)) | (roots.x == roots.at(points.high))).any(0)
    if redo.any():
        slopes[..., redo] = _slopes_inside(space, roots.keep(redo), points, 1)
    real, imaginary, excess, size = _leading(space, slopes)
    blur = _ROUNDING * size
    doubtful = ((np.abs(excess) <= 1e-3 * size) | ~roots.simple) & ~steep
    if doubtful.any():
        blur[doubtful] += _blur(space, roots.keep(doubtful), points)
    if steep.any():
        trend = _trend(space, roots.keep(steep), points)
        endless = np.flatnonzero(steep)[trend != 0]
        excess[endless], blur[endless] = np.inf * trend[trend != 0], 0
        real[endless] = np.inf * np.sign(real[endless]) if space.whole.is_map else excess[endless]
    clear = ~on_switch(space, roots, points) & (np.abs(excess) > blur)
    return Stability(
        roots.owner, real, imaginary, clear & (excess < 0), ~clear, np.zeros_like(clear)
    )


def _slopes_inside(space: SearchSpace, roots: Roots, points: DomainTable, steps: float) -> Floats:
    slopes = linearise(space.whole, points, roots.owner, _nudged(roots, points, steps)).slopes
    return np.where(np.abs(slopes) < 1e10 * _NUDGE, 0, slopes)


def _trend(space: SearchSpace, roots: Roots, points: DomainTable) -> Floats:
    """The sign of a growth rate that has no bound on the way to a root, and otherwise 0. Each step
    on that way is a thousandth of the last, and changes the rate at least as much."""
    near, middle, far = (
        _leading(space, _slopes_inside(space, roots, points, steps))[2] for steps in (1, 1e3, 1e6)
    )
    last, before = near - middle, middle - far
    endless = (np.abs(last) > 0.99 * np.abs(before)) & (np.abs(last) > 1e-6 * np.abs(near))
    return np.where(endless & (last * before > 0), np.sign(last), 0)


def _blur(space: SearchSpace, roots: Roots, points: DomainTable) -> Floats:
    """How much the leading eigenvalue changes over each root's radius."""
    problem, total = space.whole, np.zeros(len(roots.owner))
    for along in np.eye(problem.n, dtype=bool)[..., None]:
        ends = [np.where(along, _nudged(roots, points, side), roots.x) for side in (2, -2)]
        first, second, middle = (
            _leading(space, linearise(problem, points, roots.owner, x).slopes)[2]
            for x in (*ends, roots.x)
        )
        total += np.nan_to_num(np.fmax(np.abs(first - middle), np.abs(second - middle)))
    return total
