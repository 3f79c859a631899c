"""Rings of saddles on a face, where a population is 0.

The parameters converge as the cycles near the saddle at which it dies away. They may do so long
before the cycles have come near the one at which it invades again, and before they have folded.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Flags, Floats
from ..continuation.algebra import length, picked
from ..continuation.flow_cycles import FreeCycles
from ..continuation.paths import Event, Path
from ..continuation.points import Points
from .marks import Marks
from .saddles import NEAR, Saddles

# In q, along a line or across a curve. Nothing so near to a ring can be told from it.
_AT_RING = 1e-6
_ON_CURVE = 0.025  # in q, from the nearest vertex, as those are no farther apart
_INVADERS = 1e-7  # of the population's peak
_LOOKS = 64  # along the way back, for where it is nearest to the first saddle
_BACK = 10 * NEAR  # of the peaks. An orbit that comes no nearer to that may have left the ring


def are_at_end(path: Path, points: Points, side: int) -> Flags:
    """Whether each has the parameters of that end of the branch."""
    m = path.curve.space.m
    return length(points.z[:, -m:] - path.points.z[-side, -m:]) < _AT_RING


def ends_stable_cycles(q: Floats, ends: Sequence[Event]) -> Flags:
    """For the vertices of a ring's curve, whether the nearest branch that ends on it was stable."""
    places = np.reshape([x.point.z[0, -2:] for x in ends], (-1, 2))
    apart = length(q[:, None] - places)
    if not (own := np.flatnonzero(apart.min(axis=0) < _ON_CURVE)).size:
        return np.zeros(len(q), dtype=bool)
    return np.array([ends[i].stable for i in own[apart[:, own].argmin(axis=1)].tolist()])


def widen(marks: Marks, space: FreeCycles, points: Points, saddles: Saddles) -> None:
    """To the extent of the whole ring, in a plane of states. There the face is a line, which leads
    to the other saddle, and the way back from that is one orbit."""
    own = np.flatnonzero(saddles.on_face & saddles.is_sheltered)
    if not (own.size and space.flow.is_planar):
        return
    z, first = points.z[own], saddles.u[own]
    states, q, time = space.states(z), z[:, -space.m :], space.time(z)
    peaks = np.abs(states).max(axis=1)
    absent = np.abs(first) < NEAR**2 * peaks
    trough = picked(states, (np.abs(states) * absent[:, None]).sum(axis=2).argmin(axis=1))
    other = space.flow.moved(np.where(absent, 0, trough), q, 0.0, 2 * time).u
    start = np.where(absent, _INVADERS * states.max(axis=1), other)
    times = 2 * time[:, None] * np.arange(1, _LOOKS + 1) / _LOOKS
    back = space.flow.moved(start[:, None].repeat(_LOOKS, axis=1), q[:, None], 0.0, times).u
    apart = np.nan_to_num(length((back - first[:, None]) / peaks[:, None]), nan=np.inf)
    until = np.where(apart.min(axis=1) < _BACK, picked(times, apart.argmin(axis=1)), times[:, 0])
    least, greatest = space.window.ranges(space.flow.extents(start, q, 0.0, until))
    marks.least[own] = np.fmin(marks.least[own], least)
    marks.greatest[own] = np.fmax(marks.greatest[own], greatest)
