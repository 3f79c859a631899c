"""Points from which to follow curves: limit sets that have been sighted, and the branches that
leave a bifurcation."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..continuation.algebra import irregular, length, null_vectors, times
from ..continuation.curves import Curve
from ..continuation.flow_cycles import FINER, FreeCycles
from ..continuation.newton import corrected, looked_at, rebased
from ..continuation.paths import Event
from ..continuation.points import Frame, Points
from ..continuation.rows import Rows
from ..continuation.sliding import HeldEquilibria
from ..continuation.spaces import Space
from .branches import APART, HOPF, Branch
from .infinite_period import Homoclinic
from .loci import beyond
from .saddles import Saddles

# How far from a bifurcation a new branch is first tried, in scales, and then if that fails. One
# that crosses must be told from the old. One that grows must not pass a fold unseen.
_CROSSING, _GROWING = (2e-2, 2e-3, 2e-4), (2e-3, 2e-4, 2e-5, 2e-6)
NEWBORN = 0.05  # how far from 1 the multiplier of such a cycle may be
_HOMOCLINIC_TURNS = 4
_LENGTHENINGS = 8  # of a homoclinic seed's period, by up to about a quarter each
_MESHINGS = 5  # that spread the nodes of a flow's cycle


@dataclass
class Seeds(Rows):
    points: Points
    spot: Floats  # those of one spot are different limit sets at the same parameters
    one_way: Flags

    @classmethod
    def of(cls, points: Points, spot: Floats | float, one_way: bool = False) -> Seeds:
        return cls(points, np.full(len(points), spot, dtype=float), np.full(len(points), one_way))


def placed(curve: Curve, z: Floats, heading: Floats, frame: Frame) -> tuple[Points, Indices]:
    """Points of the curve near these guesses, and which guesses have given one."""
    space = curve.space
    if isinstance(space, FreeCycles):
        for _ in range(_MESHINGS):
            points = space.rebased(looked_at(Curve(space), z, heading, frame), stuck=False)
            z, heading, frame = points.z, points.tangent, points.frame
    points, found = corrected(curve, z, heading * space.weights(z) ** 2, frame)
    points = curve.described(points[found])
    points.frame = replace(points.frame, memory=curve.remembered(points))
    sound = (points.margins >= -curve.slack).all(axis=1) & np.isfinite(points.signature).all(axis=1)
    sound &= curve.holds(points) & (length(points.gaps) > 10 * curve.slack).all(axis=1)
    return points[np.asarray(sound)], np.flatnonzero(found)[sound]


def on_locus(curve: Curve, point: Points, memory: float = np.nan) -> Points:
    """A bifurcation as a point of the curve of its kind, if it is a regular one."""
    frame = replace(point.frame, line=np.array([-1]), memory=np.array([memory]))
    return placed(curve, point.z, along(curve, replace(point, frame=frame)), frame)[0]


def along(curve: Curve, points: Points) -> Floats:
    """The directions that the curve has near these points."""
    slopes = curve.linear(points.z, points.frame).slopes
    return null_vectors(np.pad(slopes, ((0, 0), (0, 1), (0, 0))))[1]


def lingering(space: FreeCycles, point: Points, parts: int = 1) -> tuple[FreeCycles, Points]:
    """With more nodes, since errors grow by many orders on the way from a saddle."""
    finer, z = space.subdivided(point, max(_HOMOCLINIC_TURNS // space.turns, parts))
    return finer, finer.rebased(looked_at(Curve(finer), z, 0 * z, finer.frame(z)), stuck=False)


def on_homoclinic(space: FreeCycles, point: Points) -> tuple[Curve, Points]:
    finer, cycle = lingering(space, point)
    curve = Homoclinic(finer, bool(Saddles.of(space, point).on_face[0]))
    seed = on_locus(replace(curve, error=np.inf), cycle)
    for _ in range(_LENGTHENINGS):  # its branch was left as soon as the end could be extrapolated
        if curve.holds(seed).all():
            break
        seed = rebased(curve, seed)
    return curve, seed[curve.holds(seed)]


def with_more_nodes(space: FreeCycles, point: Points) -> tuple[Curve, Seeds]:
    """A cycle of a branch, at a spot of its own. The heading only lays the plane to solve in."""
    (finer, z), (change, by_q) = space.subdivided(point, FINER), space.parts(point.tangent)
    branch, heading = Branch(finer), finer.whole(change.repeat(FINER, axis=1), by_q[:, 0])
    points, _ = placed(branch, z, heading, finer.frame(z, point.frame))
    return branch, Seeds.of(points, -space.time(point.z)[0])


def _first_of(
    branch: Branch, z: Floats, heading: Floats, frame: Frame, distances: tuple[float, ...]
) -> Points:
    """The farthest point that is found along each heading."""
    heading = heading / length(heading * branch.space.weights(z))[:, None]
    each = np.repeat(np.arange(len(z)), len(distances))
    ways = np.tile(distances, len(z))
    guess = branch.space.moved(z[each], ways[:, None] * heading[each])
    frame = replace(frame[each], anchor=guess) if frame.anchor.size else frame[each]
    points, found = placed(branch, guess, heading[each], frame)
    fits = (points.faces >= -branch.slack).all(axis=1)
    if distances == _GROWING:
        fits &= (branch.spectrum(points).distance(1) < NEWBORN) | (found == found.max(initial=0))
    else:
        fits &= branch.holds_alone(points, np.minimum(ways[found] / 20, APART))
    fits &= (np.abs(points.z[:, -branch.space.m :] - 0.5) <= 0.5).all(axis=1)
    return points[fits][np.unique(each[found[fits]], return_index=True)[1]]


def _both_ways(branch: Branch, point: Points, heading: Floats, frame: Frame) -> Iterator[Seeds]:
    twice = np.zeros(2, np.intp)
    points = _first_of(
        branch, point.z[twice], np.vstack([heading, -heading]), frame[twice], _CROSSING
    )
    yield Seeds.of(points, -np.arange(1, len(points) + 1, dtype=float))


def crossing(branch: Branch, event: Event) -> Iterator[Seeds]:
    """At a transcritical point or a pitchfork."""
    return _both_ways(branch, event.point, branch.other_direction(event.point), event.point.frame)


def wall_of(event: Event) -> float:
    return float(np.abs(event.point.walls[0]).argmin())


def past_border(branch: Branch, event: Event) -> Iterator[Seeds]:
    point = event.point
    frame = beyond(branch, point.frame, np.array([wall_of(event)]))
    if not np.array_equal(frame.modes, point.frame.modes):
        there, found = corrected(branch, point.z, irregular(branch.space.size)[None], frame)
        if found[0]:
            yield from _both_ways(branch, there, there.tangent, frame)


def onto_wall(event: Event) -> Iterator[tuple[Curve, Seeds]]:
    """An equilibrium that meets a jump or a clamp may be held there."""
    space, point = event.curve.space, event.point
    held = Branch(HeldEquilibria(space.window, wall=int(wall_of(event))))
    z = held.space.through(space.states(point.z)[:, 0], point.z[:, -space.m :], np.zeros(1))
    frame = held.space.frame(z, point.frame)
    there, found = corrected(held, z, irregular(held.space.size)[None], frame)
    if found[0]:
        yield from ((held, x) for x in _both_ways(held, there, there.tangent, frame))


def from_hopf(parent: Branch, event: Event, cycles: FreeCycles) -> Seeds:
    point, critical = event.point, parent.critical_value(HOPF, event.point)
    _, vector = null_vectors(point.matrix - critical[:, None, None] * np.eye(cycles.n))
    circle = (np.exp(2j * np.pi * np.arange(cycles.nodes) / cycles.nodes)[:, None] * vector).real
    rest, q = parent.space.parts(point.z)
    logs = np.full((cycles.nodes, 1), np.log(2 * np.pi / critical[0].imag / cycles.nodes))
    z = cycles.whole(np.hstack([rest[0].repeat(cycles.nodes, axis=0), logs]), q[0])
    return _grown(cycles, z, cycles.whole(np.hstack([circle, 0 * logs]), 0 * q[0]), point)


def from_flip(parent: Branch, event: Event, doubled: Space) -> Seeds:
    point, space = event.point, parent.space
    vectors = [null_vectors(point.matrix + np.eye(space.n))[1][0]]
    for factor in point.factors[0, :-1]:
        vectors.append(times(factor, vectors[-1]))
    (nodes,), (q,) = space.parts(point.z)
    change = np.pad(vectors, ((0, 0), (0, space.width - space.n)))
    z, heading = doubled.whole(np.vstack([nodes, nodes]), q), np.vstack([change, -change])
    return _grown(doubled, z, doubled.whole(heading, 0 * q), point)


def _grown(space: Space, z: Floats, heading: Floats, parent: Points) -> Seeds:
    points = _first_of(Branch(space), z, heading, space.frame(z, parent.frame), _GROWING)
    return Seeds.of(points, -1.0, one_way=True)
