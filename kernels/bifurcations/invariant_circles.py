"""The parts of a curve of folds that lie on invariant circles (SNIC), and their ends.

The orbit that leaves such a fold comes back along the same direction, from the other side. At a
saddle-node loop it comes back across that direction, and beyond on the side that it left by.
Schecter, SIAM J. Math. Anal. 18 (1987) 1142-1156.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Flags, Floats
from ..continuation.algebra import dot, length, null_vectors
from ..continuation.curves import LOST
from ..continuation.flow import Flow
from ..continuation.interpolation import between
from ..continuation.newton import corrected
from ..continuation.paths import Path
from ..continuation.points import Arcs, Points
from ..continuation.spaces import Space
from .infinite_period import HOMOCLINIC
from .marks import runs

# An orbit that leaves a fold by so many scales must be back after so many times the time to leave.
_NUDGE, _WAIT = 0.02, 30.0
_MOST_BEHIND = 3.0  # times the way that the fold's normal form leaves of any approach by then
# In scales. A population that is 0 at the fold may be needed on the way back.
_ABSENT, _INVADERS = 1e-12, 1e-7
_FEWEST = 3  # vertices. Fewer are chance, as where the normal form vanishes at a cusp
_CUTS, _ROUNDS = 7, 7  # which leave 5e-7 of the step in which a part ends
_ACROSS = 0.1  # of that way: an orbit that is so near has come back across the fold's direction


@dataclass(frozen=True)
class _Returns:
    """Of the orbits that leave some folds."""

    start: Floats
    time: Floats
    behind: Floats  # how far it has yet to go, as a share of that way. NaN if it is not back

    @classmethod
    def of(cls, space: Space, flow: Flow, points: Points) -> _Returns:
        left, right = null_vectors(points.matrix)
        z = points.z
        u, q, unit = space.states(z)[:, 0], z[:, -space.m :], space.unit(z)[:, 0]
        right = right / length(right / unit)[:, None]
        left = left / dot(left, right)[:, None]
        bend = dot(left, space.forms(points, right, right, right)[0]) / 2
        start, time = u + _NUDGE * np.sign(bend)[:, None] * right, _WAIT / (_NUDGE * np.abs(bend))
        absent = (np.abs(u) < _ABSENT) & space.window.family.populations
        start = np.where(absent, _INVADERS, start)
        miss = space.window.offset(flow.moved(start, q, 0.0, time).u, u) * _WAIT / _NUDGE
        is_back = length(miss / unit) < _MOST_BEHIND
        return cls(start, time, np.where(is_back, -np.sign(bend) * dot(left, miss), np.nan))

    @property
    def on_circle(self) -> Flags:
        return self.behind > 0


def are_on_circles(space: Space, flow: Flow, folds: Points) -> Flags:
    return _Returns.of(space, flow, folds).on_circle if len(folds) else np.zeros(0, dtype=bool)


def on_circles(folds: Path, flow: Flow) -> Iterator[tuple[Path, Floats]]:
    """Each part, and the least and greatest values on its circles."""
    space, size = folds.curve.space, len(folds.points)
    back = are_on_circles(space, flow, folds.points)
    for first, stop in ((x[0], x[-1] + 1) for x in runs(back, _FEWEST)):
        parts, ends = [folds.points[:0], folds.points[first:stop], folds.points[:0]], [*folds.ends]
        for side, (inner, outer) in enumerate([(first, first - 1), (stop - 1, stop)]):
            if 0 <= outer < size:
                parts[-side], ends[side] = _end(folds, flow, inner, outer)
        points = Points.joined(parts)
        orbits = _Returns.of(space, flow, points)
        extents = flow.extents(orbits.start, points.z[:, -space.m :], 0.0, orbits.time)
        yield replace(folds, points=points, ends=ends), extents[:2]


def _end(folds: Path, flow: Flow, inner: int, outer: int) -> tuple[Points, str]:
    """The last point on a circle between two vertices, and why it is the last."""
    curve, pair = folds.curve, folds.points[np.array([inner, outer])]
    pair.tangent *= np.sign(pair.tangent @ np.diff(pair.z, axis=0).T)
    arcs = Arcs(np.zeros(1, np.intp), np.zeros((1, 2)), pair[:1], pair[1:])[
        np.zeros(_CUTS, np.intp)
    ]
    last, behind, low, width = pair[:0], np.inf, 0.0, 1.0
    for _ in range(_ROUNDS):
        width /= _CUTS + 1
        guess, tangent = between(curve, arcs, low + width * np.arange(1, _CUTS + 1))
        points, found = corrected(curve, guess, tangent, arcs.first.frame)
        returns = _Returns.of(curve.space, flow, points)
        if count := int(np.append(found & returns.on_circle, False).argmin()):
            last, behind = (
                curve.tested(curve.described(points[count - 1 : count])),
                returns.behind[count - 1],
            )
            low += width * count
    return last, HOMOCLINIC if behind < _ACROSS else LOST
