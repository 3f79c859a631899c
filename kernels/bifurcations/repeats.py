"""Which points and curves repeat others, or lie too close to them to be worth following."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ..arrays import Flags, Floats
from ..continuation.algebra import length
from ..continuation.coverage import are_covered
from ..continuation.paths import Event, Path
from ..continuation.points import Points
from .branches import FOLD, PITCHFORK, TRANSCRITICAL
from .infinite_period import HOMOCLINIC
from .marks import Marks

_SAME_PATH = 0.15  # of a chord, by which the curve bulges at the most
_SAMPLES, _MOSTLY = 12, 0.8  # of a path's points, which tell whether it repeats another
_SAME_POINT = {False: 1e-6, True: 1e-3}  # in scales, by whether its space is costly
_FLAT = 1e-9, 2e-3  # in q and in scales: how well a branch that goes as a cube can be told
_NARROW = 1e-3, 0.2  # likewise: a pair of bifurcations on one branch that no figure would part
_CROWD = 4  # bifurcations of cycles on one line. A plain model has no more, as at a cusp


def family_of(kind: str) -> str:
    return FOLD if kind in (TRANSCRITICAL, PITCHFORK) else kind


def coincide(a: Event, b: Event) -> bool:
    space, gap = a.curve.space, (a.point.signature - b.point.signature)[0]
    if a.kind == HOMOCLINIC:  # the mean and the time depend on how near it has come
        gap = gap[: space.m + 2 * space.n]
    marks = a.point.frame.memory[0], b.point.frame.memory[0]
    if a.curve.oriented and abs(marks[0] - marks[1]) > _SAME_POINT[space.costly] * abs(marks[0]):
        return False  # of two pairs of eigenvalues
    flat = a.kind != b.kind and length(gap[: space.m]) < _FLAT[0] and length(gap) < _FLAT[1]
    return bool(flat or length(gap) < _SAME_POINT[space.costly])


def are_crowded(events: list[Event]) -> Flags:
    """Whether each lies right beside another, on a line that has many. Near a homoclinic tangle
    such pairs have no end, and their curves lie on one another."""
    points, kinds = Points.joined([x.point for x in events]), np.array([x.kind for x in events])
    gaps, line = points.signature[:, None] - points.signature, points.frame.line
    apart, along = length(gaps), length(gaps[..., : events[0].curve.space.m])
    alike = (line[:, None] == line) & (kinds != HOMOCLINIC) & (kinds != HOMOCLINIC)[:, None]
    same = alike & (kinds[:, None] == kinds) & (apart < _SAME_POINT[True])
    beside = alike & ~same & (along < _NARROW[0]) & (apart < _NARROW[1])
    distinct = alike @ (1 / np.maximum(same.sum(axis=1), 1))
    return np.asarray(beside.any(axis=1) & (distinct > _CROWD))


def without_repeats(paths: Iterable[Path]) -> list[Path]:
    """Those that repeat no longer one, as where two seeds of a wave share a curve. The equations
    of a fold hold along a curve of crossings too, so that comes first."""
    shown, alike = [], defaultdict[object, list[Path]](list)
    for path in paths:
        alike[family_of(path.curve.kind), path.curve.space.name].append(path)
    for group in alike.values():
        kept: list[Path] = []
        for path in sorted(group, key=lambda x: (x.curve.kind == FOLD, -_extent(x))):
            others = [x.points.signature for x in kept]
            same = _SAME_POINT[path.curve.space.costly]
            if are_covered(_sample(path), others, _SAME_PATH, same).mean() < _MOSTLY:
                kept.append(path)
        shown += kept
    return shown


def off_curves(seeds: list[tuple[str, Floats]], vertices: Marks) -> list[tuple[str, Floats]]:
    """Those kinds and places through which no such curve has been followed from elsewhere."""
    lines = defaultdict[str, list[Floats]](list)
    for own in (vertices[vertices.curve == x] for x in np.unique(vertices.curve)):
        lines[family_of(own.kind[0])].append(own.q)
    lines[FOLD] += lines[HOMOCLINIC]  # one that is exponentially near to a loop
    return [
        (kind, q)
        for kind, q in seeds
        if not are_covered(q[None], lines[family_of(kind)], _SAME_PATH, _NARROW[0])[0]
    ]


def is_repeated(curve: Marks, others: list[Marks]) -> bool:
    """Whether a part of it lies on one of its kind that has been found in another way."""
    lines = [x.q for x in others if x.kind[0] == curve.kind[0] and x.stable.any()]
    return bool((are_covered(curve.q, lines, _SAME_PATH) & curve.stable).any())


def _sample(path: Path) -> Floats:
    """In a plane it is even in q, as vertices crowd at a singular end, where copies stray apart."""
    own, m = path.points.signature, path.curve.space.m
    steps = length(np.diff(own[:, :m], axis=0)) if m == 2 else np.ones(len(own) - 1)
    way = np.cumsum(np.r_[0, steps])
    return own[np.searchsorted(way, np.linspace(0, way[-1], _SAMPLES + 2)[1:-1])]


def _extent(path: Path) -> float:
    return float(length(np.diff(path.points.signature, axis=0)).sum())
