"""Names the ends of curves, and leads each on to the point at which it ends."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Flags, Floats
from ..continuation.algebra import length
from ..continuation.curves import BORDER, CLOSED, COLLAPSED, EDGE, LOST
from ..continuation.flow_cycles import FreeCycles
from ..continuation.paths import SMALL, Event, Path, has_shrunk
from .branches import FLIP, FOLD, HOPF, NEIMARK_SACKER
from .grazing import grazed
from .infinite_period import HOMOCLINIC, SNIC
from .loci import BAUTIN, BOGDANOV_TAKENS, NEARLY_SHUT, RESONANCE
from .marks import Marks
from .saddles import Saddles
from .seeds import NEWBORN

# How near to a point a curve must have come, to end there: in q, and in the states' scales.
_AT = 1e-6, 1e-5
_LOST_AT = 1e-4, 1e-2  # where its equations turn singular
_SHRUNK_TO = 2e-2, 2e-1  # where a cycle has become too small to follow
_SHRINKS_BY = 0.8  # of the largest on its curve: a cycle that is larger has not begun to
_SAME_TIME = 0.1  # of a small cycle, and of its limit
# The points onto which a cycle can shrink, on a branch and on a curve of bifurcations.
_ORIGINS = (HOPF, FLIP, NEIMARK_SACKER, BAUTIN, BOGDANOV_TAKENS, RESONANCE[3], RESONANCE[4])


def ended(
    path: Path, curve: Marks, side: int, events: list[Event], points: Marks
) -> tuple[Marks, list[Marks]]:
    """The curve with its first or last end named. Also the SNIC or the grazing that it shows."""
    reason, end = _reason(path, side), curve[np.array([-side])]
    if reason == CLOSED or (reason == SNIC and path.curve.kind == HOMOCLINIC):
        curve.end[-side] = reason
        return curve, []
    point = _point_at(path, side, reason, end, events, points)
    if point is None and reason == SNIC:  # with no fold there, noise has passed for a SNIC's law
        point = _point_at(path, side, reason := LOST, end, events, points)
    if point is None:
        curve.end[-side] = kind = _without_point(path, side, reason)
        is_new = kind == BORDER and reason == LOST and path.curve.oriented
        return curve, [replace(end, kind=np.array([kind], object))] * is_new
    if reason not in (COLLAPSED, SNIC):
        curve.end[-side] = point.kind[0] if reason in (EDGE, LOST) else reason
        return curve, []
    end.q, end.state, curve.end[-side] = point.q, point.state, ""
    end = _shrunk(end, point) if reason == COLLAPSED else replace(end, time=np.array([np.inf]))
    born = [replace(end, kind=end.end.copy())] * (reason == SNIC)
    return Marks.joined([curve, end] if side else [end, curve]), born


def with_true_snics(curves: list[Marks]) -> list[Marks]:
    """A loop ends where a SNIC curve does, or is lost. Its saddle also slows down at a
    transcritical point, and one that repels may be lost before its saddle has."""
    circles = [x[x.end != ""] for x in curves if x.kind[0] == SNIC]
    for loop in (x for x in curves if x.kind[0] == HOMOCLINIC):
        for side in (x for x in (0, -1) if loop.end[x] in (SNIC, LOST)):
            met = (x.end[length(x.q - loop.q[side]) < _SHRUNK_TO[0]] for x in circles)
            fits = any(HOMOCLINIC in x or (x.size and loop.end[side] == SNIC) for x in met)
            loop.end[side] = SNIC if fits else LOST
    return curves


def _without_point(path: Path, side: int, reason: str) -> str:
    """A loop shrinks only onto a Bogdanov-Takens point, where a cycle may onto any parent. On a
    switch it may shrink onto a point that is no root, and has no Hopf point."""
    space, end = path.curve.space, path.points[np.array([-side])]
    if reason == COLLAPSED and path.curve.kind != HOMOCLINIC:
        kind, is_neutral = space.parent_kind(end), path.curve.spectrum(end).distance(1) < NEWBORN
        # A curve meets an equilibrium only at a point of its own. A map may also shrink a cycle
        # where it is singular, which leaves no multiplier at 1.
        has_room = kind != NEIMARK_SACKER or space.n > 1
        if not path.curve.oriented and (kind == HOPF or not has_room or not is_neutral[0]):
            beside_edge = (np.abs(end.z[0, -2:] - 0.5) > 0.5 - NEARLY_SHUT).any()
            return EDGE if beside_edge and is_neutral[0] else LOST  # with its point just beyond
        return kind if not space.may_graze or (kind == FLIP and is_neutral[0]) else LOST
    if reason == LOST and grazed(path, side).size:
        return BORDER
    return LOST if reason == COLLAPSED else reason


def _reason(path: Path, side: int) -> str:
    """A curve may be lost on the last of its way to a singular point."""
    reason, space = path.ends[side], path.curve.space
    if reason in (LOST, SNIC) and has_shrunk(path.points, side):
        return COLLAPSED
    if reason in (LOST, SNIC) and path.curve.kind == HOMOCLINIC and isinstance(space, FreeCycles):
        saddles = Saddles.of(space, path.points)
        rates = np.sort([saddles.leaving, saddles.arriving], axis=0)
        slower, faster = rates[:, -side] < SMALL * rates.max(axis=1)
        # At a saddle-node one rate vanishes. Where both do, the end is of some other kind.
        return SNIC if (slower or reason == SNIC) and not faster else LOST
    return reason


def _shrunk(end: Marks, point: Marks) -> Marks:
    gaps = np.nan_to_num(length(end.orbit[0, :, None] - point.orbit), nan=np.inf)
    nearest = point.orbit[:, np.argsort(gaps)[:, :1].ravel()]
    time = point.time * np.round(end.time / point.time)
    return replace(
        end,
        least=point.least,
        greatest=point.greatest,
        orbit=np.where(np.isnan(end.orbit), np.nan, nearest),
        time=np.where(np.isfinite(time), time, end.time),
        end=point.kind,
    )


def _point_at(
    path: Path, side: int, reason: str, end: Marks, events: list[Event], points: Marks
) -> Marks | None:
    space = path.curve.space
    apart = length(points.q - end.q)
    across = _distances(path, side, end, points, reason == COLLAPSED)
    if reason == COLLAPSED:
        most, fits = _SHRUNK_TO, _may_bear(points, end)
    elif reason in (SNIC, LOST):
        most, fits = _LOST_AT, ((points.kind == FOLD) & (points.period == 0)) | (reason == LOST)
        if path.curve.oriented:  # a branch passes a fold of cycles with no trouble
            fits &= (points.kind != FOLD) | (points.period == 0) | (not space.costly)
    else:
        most, fits = _AT, np.array([x.curve.space.name == space.name for x in events], dtype=bool)
    near = np.flatnonzero(fits & (apart < most[0]) & (across < most[1]))
    return points[near[[(apart + across)[near].argmin()]]] if near.size else None


def _distances(path: Path, side: int, end: Marks, points: Marks, shrunk: bool) -> Floats:
    """From the nearest node to the state of each point. A flow's small cycle goes round an
    equilibrium, and has no phase in common with another cycle, but only its extent."""
    space, z = path.curve.space, path.points.z[[-side]]
    window, unit = space.window, space.unit(z)

    def scaled(x: Floats) -> Floats:
        return window.scaled(x[:, : len(window.scale)])

    gaps = window.offset(space.states(z), scaled(points.state)[:, None]) / unit
    if not (shrunk and space.costly):
        return np.asarray(length(gaps).min(axis=1))
    pairs = (end.least, points.least), (end.greatest, points.greatest)
    misses = [length((scaled(a) - scaled(b)) / unit[0] * (window.circles == 0)) for a, b in pairs]
    # The nodes of a large cycle crowd round an equilibrium too, if it lingers there.
    sizes = space.amplitude(path.points.z) if isinstance(space, FreeCycles) else np.zeros(2)
    by_extent = (points.period > 0) | (sizes[-side] > _SHRINKS_BY * sizes.max())
    return np.where(by_extent, np.maximum(*misses), length(gaps.mean(axis=1)))


def _may_bear(points: Marks, end: Marks) -> Flags:
    """Whether a small cycle can have grown from each."""
    if np.isfinite(end.time[0]):
        fits = np.abs(end.time / points.time - np.where(points.period > 0, 2, 1)) < _SAME_TIME
        fits |= points.kind == BOGDANOV_TAKENS  # where the time has no bound
        # A fold is left so far short of one, where its time may yet change fast.
        fits |= (points.kind == BAUTIN) & (length(points.q - end.q) < NEARLY_SHUT)
    else:
        fits = (points.period < end.period) & (end.period % np.maximum(points.period, 1) == 0)
    at_border = (points.kind == BORDER) & (points.period < end.period)
    return np.asarray((np.isin(points.kind, _ORIGINS) & fits) | at_border)
