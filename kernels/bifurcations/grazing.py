"""Where a flow's cycle touches a switching surface, and its return map stops being smooth.

di Bernardo, Budd, Champneys and Kowalczyk, Piecewise-smooth Dynamical Systems (2008), chapter 6.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..continuation.algebra import length
from ..continuation.curves import BORDER, LOST
from ..continuation.paths import Path
from ..continuation.shooting import Shooting
from .marks import Marks

_SAMPLES = 8192  # round a cycle
_ELSEWHERE = 5  # vertices along the curve, with which its end is compared
_TOUCHES = 3e-4  # of a guard's range: branches stop within half of this
# An orbit that leaves a sliding surface is tangent to it all along the curve. So elsewhere the gap
# must be so many times as wide, and so much more, which is beyond what the sampling leaves.
_WIDER = 10, 1e-5
_EVEN = 10  # two bends in a row are of one parabola if their sum is so many times their gap
_SAME = 2e-4, 1e-2  # in q, and of a cycle's size: how near to each other two branches stop


def shared(grazings: Marks, curves: list[Marks]) -> Marks:
    """Each once, though a branch ends there from either side. One that slides cannot tell that it
    has, so its lost end is named here."""
    for curve in curves:
        for side in (x for x in (0, -1) if curve.end[x] == LOST):
            if _are_at(grazings, curve[np.array([side])]).any():
                curve.end[side] = BORDER
    kept = np.ones(len(grazings), dtype=bool)
    for i in range(len(grazings)):
        same = _are_at(grazings, grazings[i : i + 1])
        kept[i], grazings.stable[i] = not same[:i].any(), grazings.stable[same].any()
    return grazings[kept]


def _are_at(points: Marks, one: Marks) -> Flags:
    size = _SAME[1] * (one.greatest - one.least)
    apart = (np.abs(points.least - one.least) > size) & (
        np.abs(points.greatest - one.greatest) > size
    )
    alike = (np.abs(points.time / one.time - 1) < _SAME[1]) & ~apart.any(axis=1)
    return np.asarray(alike & (length(points.q - one.q) < _SAME[0]))


def grazed(path: Path, side: int) -> Indices:
    """The guards of the surfaces that its first or last cycle touches, unlike the others."""
    space = path.curve.space
    if not (isinstance(space, Shooting) and space.may_graze):
        return np.zeros(0, np.intp)
    others = np.linspace(0, len(path.points) - 1, _ELSEWHERE + 2).astype(int)[1:-1]
    gaps = _gaps(space, path.points.z[[-side, *others]])
    wider = np.median(gaps[1:], axis=0) > _WIDER[0] * gaps[0] + _WIDER[1]
    return np.flatnonzero((gaps[0] < _TOUCHES) & wider)


def _gaps(space: Shooting, z: Floats) -> Floats:
    """By how much each cycle misses being tangent to each surface.

    That is the height of the vertex of a parabola through three samples of the guard. An orbit that
    bounces at a low speed never reaches its vertex, so one that is soon to come counts too."""
    u, phases = space.samples(z, _SAMPLES // space.nodes + 1)
    family, q = space.window.family, z[:, None, None, -space.m :]
    (guards,) = space.window.run(family.guards, u, q, phases[..., None])
    guards = guards / np.ptp(guards, axis=(1, 2), keepdims=True)
    before, here, after = guards[:, :, :-2], guards[:, :, 1:-1], guards[:, :, 2:]
    slope, bend = (after - before) / 2, after - 2 * here + before
    gaps = np.abs(here - slope**2 / (2 * bend)) + np.abs(here)
    # Three samples with a jump or a kink among them show a vertex that is none.
    smooth = np.abs(np.diff(bend, axis=2)) < np.abs(bend[:, :, 1:] + bend[:, :, :-1]) / _EVEN
    return np.asarray(np.where(smooth, gaps[:, :, 1:], np.inf).min(axis=(1, 2)))
