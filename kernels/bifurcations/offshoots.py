"""The curves of cycles that must leave a Hopf curve: folds at a Bautin point, and homoclinic orbits
at a Bogdanov-Takens point. A short one may cross none of the lines on which cycles are followed."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Indices
from ..continuation.algebra import length
from .branches import FOLD, HOPF
from .infinite_period import HOMOCLINIC
from .loci import BAUTIN, BOGDANOV_TAKENS
from .marks import Marks

OFFSHOOTS = {BAUTIN: FOLD, BOGDANOV_TAKENS: HOMOCLINIC}
_NEAR = 0.05  # in q. Both are hard to follow on the last of their way


def bare_points(points: Marks, vertices: Marks) -> Marks:
    """Those near which no such curve ends. A fold that leaves a loop may be another."""
    ends, bare = vertices[(vertices.end != "") & (vertices.period > 0)], np.zeros(len(points), bool)
    of_loops = np.isin(ends.curve, ends.curve[(ends.kind == FOLD) & (ends.end == HOMOCLINIC)])
    ends = ends[~of_loops | (ends.end == BAUTIN)]
    for origin, kind in OFFSHOOTS.items():
        apart = length(points.q[:, None] - ends.q[ends.kind == kind])
        bare |= (points.kind == origin) & ~(apart < _NEAR).any(axis=1)
    return points[bare]


def hopf_points_beside(points: Marks, vertices: Marks, reach: float) -> tuple[Marks, Indices]:
    """The vertices about so far from each point along its Hopf curve, either way. Also the axis
    along which a line through each crosses that curve."""
    pairs = [x for q in points.q for x in _either_way(length(vertices.q - q), vertices, reach)]
    origin, chosen = np.reshape(pairs, (-1, 2)).astype(np.intp).T
    return vertices[chosen], np.abs(vertices.q[chosen] - vertices.q[origin]).argmin(axis=1)


def _either_way(apart: Floats, vertices: Marks, reach: float) -> Iterator[tuple[int, int]]:
    origin = int(np.where(vertices.kind == HOPF, apart, np.inf).argmin())
    own = np.flatnonzero((vertices.curve == vertices.curve[origin]) & (vertices.kind == HOPF))
    for side in (own[own < origin][::-1], own[own > origin]):
        if side.size:
            yield origin, int(side[np.append(apart[side][:-1] >= reach, True).argmax()])
