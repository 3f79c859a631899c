"""The SNIC curves that no orbit from a vertex of a fold leads round: those that do not attract, and
those that are too short to hold such a vertex.

They are followed as cycles of one long period, which linger beside the fold. That places a
saddle-node loop to about the inverse square of that period.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..continuation.algebra import Numbers, dot, length
from ..continuation.curves import EDGE, LOST, Curve, Zeros
from ..continuation.flow_cycles import FreeCycles
from ..continuation.newton import ON_EDGE, onto_edges
from ..continuation.paths import Path
from ..continuation.points import Arcs, Points
from ..continuation.trace import trace
from . import seeds
from .infinite_period import BESIDE_FOLD, HOMOCLINIC, SNIC, LongCycles
from .invariant_circles import are_on_circles
from .loci import Fold
from .saddles import ghost_folds, passage, slowest_nodes

_WITHIN = 2.0  # a `passage` that is well within a curve
_ASTRAY = 4.0  # times what its start lacked of that: an approach has led along the loops instead
_STEEP = 3.0  # e-folds of growth for each node, near which a homoclinic curve is lost
_AHEAD = 0.03  # in q: three vertices of a curve of folds
_LINGERS = 10.0  # e-folds of the fold's other directions, in a period


@dataclass(frozen=True)
class GhostCycles(LongCycles):
    @property
    def kind(self) -> str:
        return SNIC

    def signature(self, points: Points) -> Floats:
        """The fold's, which does not depend on the period."""
        _, folds, found = _folds(self.space, points)
        own = np.full((len(points), folds.signature.shape[1]), np.nan)
        own[found] = folds.signature
        return own

    def margins(self, points: Points) -> Floats:
        return np.arcsinh(passage(self.space, points) - 1)[:, None]

    def name_ends(self, zeros: Zeros) -> Numbers:
        return np.full(len(zeros.column), HOMOCLINIC)

    def is_point(self, name: str) -> bool:
        return False

    def holds(self, points: Points) -> Flags:
        return np.asarray((np.abs(ghost_folds(self.space, points)) > _LINGERS).all(axis=1))


@dataclass(frozen=True)
class _Approach(GhostCycles):
    """From the end of a homoclinic curve, on through its saddle-node loop."""

    def signature(self, points: Points) -> Floats:
        return LongCycles.signature(self, points)

    def margins(self, points: Points) -> Floats:
        return points.walls

    def remembered(self, points: Points) -> Floats:
        memory = points.frame.memory
        return np.where(np.isnan(memory), passage(self.space, points), memory)

    def ending(self, arcs: Arcs) -> Numbers:
        now, first = passage(self.space, arcs.last), arcs.last.frame.memory
        return np.select([now > _WITHIN, now < _ASTRAY * (first - _WITHIN)], [SNIC, HOMOCLINIC], "")


def at_end(path: Path, side: int) -> Iterator[tuple[Curve, Points]]:
    """The seed to which the first or the last of some cycles leads, if it lingers beside a fold."""
    space, end = path.curve.space, path.points[np.array([-side])]
    if not (isinstance(space, FreeCycles) and path.ends[side] in (SNIC, LOST)):
        return
    if space.may_graze or not GhostCycles(space).holds(end)[0]:
        return
    if path.curve.kind == HOMOCLINIC:
        yield _beyond_loop(space, end if side else end.reversed())
    elif path.curve.oriented and (ghost_folds(space, end) > 0).any():
        yield from [_past_ghost(space, end)] if passage(space, end)[0] > _WITHIN else []


def _past_ghost(space: FreeCycles, end: Points) -> tuple[Curve, Points]:
    """A seed, from the last point of a branch."""
    finer, cycle = seeds.lingering(space, end)
    return GhostCycles(finer), seeds.on_locus(GhostCycles(finer), cycle)


def _beyond_loop(space: FreeCycles, end: Points) -> tuple[Curve, Points]:
    """A seed, from the last point of a homoclinic curve, whose tangent leads on."""
    steep = ghost_folds(space, end).max() > _STEEP * space.nodes
    space, cycle = seeds.lingering(space, end, 2) if steep else (space, end)
    start = seeds.on_locus(approach := _Approach(space), cycle)
    if len(start):
        is_back = dot(start.tangent[:, -2:], end.tangent[:, -2:])[0] < 0
        arcs, reasons = trace(approach, start.reversed() if is_back else start)
        start = arcs.last[-1:][reasons == SNIC] if len(arcs) else start[:0]
    curve = GhostCycles(space)
    return curve, curve.described(start[~_orbits_lead_round(space, start)])


def _orbits_lead_round(space: FreeCycles, points: Points) -> Flags:
    """Whether they do so from the folds that lie some way ahead."""
    fold, folds, found = _folds(space, points)
    pace, led = folds.tangent[:, -2:], np.zeros(len(points), dtype=bool)
    step = _AHEAD * np.sign(dot(pace, points.tangent[found, -2:])) / length(pace)
    ahead, kept = seeds.placed(
        fold, folds.z + step[:, None] * folds.tangent, folds.tangent, folds.frame
    )
    led[found[kept]] = are_on_circles(fold.space, space.flow, ahead)
    return led


def _folds(space: FreeCycles, points: Points) -> tuple[Curve, Points, Indices]:
    """Those beside the cycles, and which cycles have one. On an edge, so is the fold."""
    rest, nodes = slowest_nodes(space, points)
    fold, q = Fold(rest.space), nodes.z[:, -2:]
    heading = np.pad(seeds.along(fold, nodes)[:, -2:], ((0, 0), (space.n, 0)))
    folds, found = seeds.placed(fold, nodes.z, onto_edges(nodes.z, heading), nodes.frame)
    near = length(folds.z[:, -2:] - q[found]) < BESIDE_FOLD
    return fold, folds[near], found[near]


def on_folds(circles: Path) -> Iterator[tuple[Path, Floats]]:
    """The folds within the window, if any, and the least and greatest values on their circles."""
    space = circles.curve.space
    assert isinstance(space, FreeCycles)
    fold, points, found = _folds(space, circles.points)
    inside = np.abs(points.z[:, -2:] - 0.5).max(axis=1) < 0.5 + ON_EDGE
    if len(kept := found[inside]) > 1:
        ends = np.where(kept[[0, -1]] == [0, len(circles.points) - 1], circles.ends, EDGE).tolist()
        yield Path(fold, points[inside], ends), space.extents(circles.points.z[kept])[:2]
