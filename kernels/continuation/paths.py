"""Whole curves from their seeds: traced both ways, refined, and cut at their margins."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats
from .algebra import Numbers, length, picked
from .curves import BORDER, CLOSED, COLLAPSED, EDGE, LOST, MARGIN, Curve
from .points import Arcs, Points
from .refine import refined, zeros
from .trace import trace

_SAME_PLACE = 1e-6  # in steps
SMALL = 0.1  # of the greatest along its curve: a cycle's gap, or a saddle's slowest rate
_LEVEL = 1e-7  # of an axis: a tenth of the error that is allowed in a point of a flow's cycles


@dataclass(eq=False)
class Path:
    curve: Curve
    points: Points
    ends: list[str]

    @property
    def line(self) -> int:
        return int(self.points.frame.line[0])


@dataclass(eq=False)
class Event:
    """A bifurcation on a path."""

    kind: str
    curve: Curve
    point: Points  # one
    stable: bool  # the path is, on one side of it


@dataclass(frozen=True)
class _Marks:
    """Zeros with their curves, their places on those, and their names."""

    points: Points
    curve: Numbers
    place: Floats
    name: Numbers


def followed(
    curve: Curve, seeds: Points, one_way: Flags, smooth: bool
) -> tuple[list[Path], list[Event]]:
    """A seed that is followed `one_way` lies next to the limit set that it has grown from."""
    arcs, ends = _traced(curve, seeds, one_way)
    if not len(arcs):
        return [], []
    arcs = refined(curve, arcs, smooth)
    found, place = zeros(curve, arcs, lambda x: (x.tests, x.bands))
    names = curve.name_points(found) if len(place) else place
    marks, (cuts, rising) = _Marks(found.points, found.arcs.curve, place, names), _cuts(curve, arcs)
    paths, events = [], []
    for own in np.split(np.arange(len(arcs)), np.flatnonzero(np.diff(arcs.curve)) + 1):
        number = arcs.curve[own[0]]
        path, passed = _assembled(curve, arcs[own], ends[number].tolist(), marks, cuts, rising)
        if not curve.is_spurious(path.points):
            paths += [path] * (len(path.points) > 1)
            events += passed
    return paths, events


def _traced(curve: Curve, seeds: Points, one_way: Flags) -> tuple[Arcs, Numbers]:
    """The arcs of each seed's curve, in the sense of its tangent, and the reasons at both ends."""
    size, both = len(seeds), np.flatnonzero(~one_way)
    arcs, reasons = trace(curve, Points.joined([seeds, seeds[both].reversed()]))
    ends = np.column_stack([np.full(size, COLLAPSED, dtype=object), reasons[:size]])
    ends[both, 0] = reasons[size:]
    ahead, behind = arcs[arcs.curve < size], arcs[arcs.curve >= size].reversed()
    behind.curve = both[behind.curve - size]
    # A closed one has been followed twice.
    behind = behind[ends[behind.curve, 1] != CLOSED]
    ahead = ahead[(ends[ahead.curve, 0] != CLOSED) | (ends[ahead.curve, 1] == CLOSED)]
    ends[(ends == CLOSED).any(axis=1)] = CLOSED
    return Arcs.joined([behind, ahead]), ends


def _cuts(curve: Curve, arcs: Arcs) -> tuple[_Marks, Flags]:
    """The zeros of the margins, and whether each is where its curve enters."""
    found, place = zeros(curve, arcs, lambda x: (x.limits, np.full(x.limits.shape, curve.slack)))
    rising = picked(found.arcs.last.limits, found.column) > 0
    names = np.where(found.column < arcs.first.margins.shape[1], curve.name_ends(found), EDGE)
    return _Marks(found.points, found.arcs.curve, place, names), rising


def _assembled(
    curve: Curve, arcs: Arcs, ends: list[str], marks: _Marks, cuts: _Marks, rising: Flags
) -> tuple[Path, list[Event]]:
    number, places = arcs.curve[0], np.append(arcs.span[:, 0], arcs.span[-1, 1])
    points, bounds = Points.joined([arcs.first, arcs.last[-1:]]), places[[0, -1]]
    special: list[tuple[float, str, Points]] = []
    for side in (x for x in range(2) if ends[x] == MARGIN):
        fits = np.flatnonzero((cuts.curve == number) & (rising != side))
        if fits.size:
            first = fits[np.abs(cuts.place[fits]).argmin()]
            bounds[side], ends[side] = cuts.place[first], str(cuts.name[first])
            special.append((bounds[side], ends[side], cuts.points[first : first + 1]))
        else:  # the height has jumped, and the last step is given up
            ends[side] = _unplaced(curve, points[np.array([-side])])
            bounds[side] += 1 - 2 * side
    for i in np.flatnonzero((marks.curve == number) & (marks.name != "")):
        place, point = marks.place[i], marks.points[i : i + 1]
        within = bounds[0] - _SAME_PLACE <= place <= bounds[1] + _SAME_PLACE
        if within and not _is_in_noise(curve, ends, points, point, places - place):
            special.append((place, str(marks.name[i]), point))
    inside = (places >= bounds[0]) & (places <= bounds[1])
    places = np.append([x for x, _, _ in special], places[inside])
    points = Points.joined([*(x for _, _, x in special), points[inside]])
    kept = _distinct(places, len(special))
    points, places = points[kept], places[kept]
    if ends[0] == CLOSED:
        points[np.array([-1])] = points[:1]
    stable = curve.is_stable(points) if special else np.zeros(0, dtype=bool)
    events = [
        Event(name, curve, point, bool(stable[_around(places, place)].any()))
        for place, name, point in special
        if curve.is_point(name)
    ]
    return Path(curve, points, ends), events


def has_shrunk(points: Points, side: int) -> bool:
    """Whether the cycle at the first or the last of these is nearly a shorter one, or at rest."""
    gaps = length(points.gaps)
    return bool((gaps[-side] < SMALL * gaps.max(axis=0)).any())


def _is_in_noise(
    curve: Curve, ends: list[str], points: Points, point: Points, ahead: Floats
) -> bool:
    """Whether a curve of cycles keeps its parameters from a point to a singular end. Errors pass
    for a fold or a cusp there. `ahead` are the vertices' places, less the point's."""
    if curve.oriented and not curve.space.costly:
        return False
    level = np.abs(points.z - point.z)[:, -curve.space.m :] < _LEVEL
    return any(
        level[beyond].all()
        and (end == COLLAPSED or (end == LOST and (curve.oriented or has_shrunk(points, side))))
        for side, (end, beyond) in enumerate(zip(ends, (ahead <= 0, ahead >= 0), strict=True))
    )


def _unplaced(curve: Curve, beyond: Points) -> str:
    if (beyond.faces < -curve.slack).any():
        return EDGE
    return BORDER if (beyond.walls < -curve.slack).any() else LOST


def _distinct(places: Floats, special: int) -> Numbers:
    """Their order, with one for each place. The first so many are preferred."""
    kept = np.ones(len(places), dtype=bool)
    for i in range(special):
        kept[i + 1 :] &= ~(kept[i] & (np.abs(places[i + 1 :] - places[i]) < _SAME_PLACE))
    return np.flatnonzero(kept)[np.argsort(places[kept], kind="stable")]


def _around(places: Floats, place: float) -> slice:
    nearest = int(np.abs(places - place).argmin())
    return slice(max(nearest - 1, 0), nearest + 2)
