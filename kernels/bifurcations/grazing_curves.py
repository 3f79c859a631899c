"""Curves of grazing cycles across a plane.

At a grazing the equations of a cycle are not smooth. So the curve is that of cycles which keep a
small margin, and the rest of the way is extrapolated. Either a cycle misses a surface by that
margin, or it sets off a reset at so low a speed.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..continuation.algebra import picked, solved
from ..continuation.curves import BORDER, LOST, Curve, Linearised
from ..continuation.newton import across, onto_edges
from ..continuation.paths import Path
from ..continuation.points import Frame, Points
from ..continuation.shooting import Shooting
from . import seeds
from .grazing import grazed

# Of a guard's range. With less, Newton's trials would touch the surface, and the extrapolation errs
# by about its square. Where the guard soon turns again, it is at most a share of that dip.
_MISS, _OF_DIP, _LEAST_MISS = 3e-3, 0.03, 1e-5
_SPEED = 3e-2  # of the guard's usual rate. The guard would then go about half its square further
_BEFORE, _STEP = 1e-6, 1e-5  # of a piece: from a reset back to the state; and for the guard's rate
_ON_SURFACE = 1e-4  # of the guard's range
_LAST_VERTICES, _CLEAR = 30, 0.1  # of a branch, and the share of the margin that a seed must have
_SAMPLES = 64  # in each piece
_EVEN = 4.0  # the ratio of two bends in a row, up to which they are of one parabola
_SHORT_OF = 0.95  # of the way, at which a cycle's extent is taken, as it is still smooth there


@dataclass(frozen=True)
class Grazing(Curve, ABC):
    """The memory is the margin."""

    space: Shooting
    guard: int

    @property
    def kind(self) -> str:
        return BORDER

    def _heights(self, u: Floats, q: Floats, t: Floats) -> Floats:
        window = self.space.window
        return window.run(window.family.guards, u, q, t[..., None])[0][..., self.guard]

    def _sampled(self, z: Floats) -> tuple[Floats, Floats]:
        """The guard all round each cycle, and the times since its first node."""
        u, phases = self.space.samples(z, _SAMPLES)
        heights = self._heights(u, z[:, None, None, -2:], phases).reshape(len(z), -1)
        spans = self.space.durations(z).repeat(_SAMPLES, axis=1) / _SAMPLES
        return heights, np.cumsum(spans, axis=1) - spans

    @abstractmethod
    def _margin(self, z: Floats) -> tuple[Floats, Floats]:
        """Each cycle's, and its slopes."""

    def linear(self, z: Floats, frame: Frame) -> Linearised:
        if not len(z):
            return super().linear(z, frame).extended(z[:, 0], z)
        margin, slopes = self._margin(z)
        return super().linear(z, frame).extended(margin - frame.memory, slopes)

    def seed(self, cycles: Points) -> Points:
        """From some of a branch, the first of which grazes. Its own slopes are not smooth."""
        margins = self.remembered(cycles)
        shares = self._margin(cycles.z)[0] / margins
        if not (clear := np.flatnonzero((shares > _CLEAR) & (shares < 1 / _CLEAR**2))[:1]).size:
            return cycles[:0]
        seed = seeds.on_locus(self, cycles[clear], margins[clear[0]])
        return seed[np.abs(seed.z[:, -2:] - 0.5).max(axis=1) <= 0.5]

    def limits(self, points: Points) -> tuple[Points, Floats]:
        """The cycles that all but graze, and the places where they do."""
        linear = self.linear(points.z, replace(points.frame, memory=0 * points.frame.memory))
        matrix = np.hstack([linear.slopes, onto_edges(points.z, across(self, points))[:, None]])
        step = solved(matrix, np.pad(linear.residual, ((0, 0), (0, 1)))[..., None])[..., 0]
        step = np.nan_to_num(step)
        return replace(points, z=points.z - _SHORT_OF * step), (points.z - step)[:, -2:]


@dataclass(frozen=True)
class _NearMiss(Grazing):
    def remembered(self, points: Points) -> Floats:
        if not len(points):
            return points.frame.memory
        heights, times = self._sampled(points.z)
        when, side = _nearest_vertex(heights, times, self.space.time(points.z))
        order = (times <= when[:, None]).sum(axis=1)[:, None] + np.arange(times.shape[1])
        ahead = side[:, None] * np.take_along_axis(heights, order % times.shape[1], 1)
        dip = np.minimum(_rise(ahead), _rise(ahead[:, ::-1])) / np.ptp(heights, axis=1)
        return np.asarray(np.clip(np.nan_to_num(_OF_DIP * dip, nan=_MISS), _LEAST_MISS, _MISS))

    def rebased(self, points: Points, stuck: bool) -> Points:
        return self.space.rebased(points, stuck) or points

    def _margin(self, z: Floats) -> tuple[Floats, Floats]:
        """A least height does not change with its time, to first order, so that is held."""
        heights, times = self._sampled(z)
        when, side = _nearest_vertex(heights, times, self.space.time(z))
        durations = self.space.durations(z)
        since = when[:, None] - (np.cumsum(durations, axis=1) - durations)
        own = (since >= 0) & (since < durations)
        factor = own * (side / np.ptp(heights, axis=1))[:, None]

        def height(nodes: Floats, q: Floats) -> Floats:
            ends, t = self.space.along(nodes, q, np.where(own, since, 0))
            return np.asarray(factor * self._heights(ends.u, q, t))

        return self.space.summed(z, height)


def _rise(heights: Floats) -> Floats:
    """From the first of each row, until they first fall."""
    rising = np.logical_and.accumulate(np.diff(heights, axis=1) > 0, axis=1)
    return np.asarray((np.diff(heights, axis=1) * rising).sum(axis=1))


def _nearest_vertex(heights: Floats, times: Floats, period: Floats) -> tuple[Floats, Floats]:
    """The time at which a guard turns back nearest to 0, and the side that it comes from."""
    spans = np.diff(times, axis=1, append=period[:, None])
    after = (np.roll(heights, -1, axis=1) - heights) / spans
    before, earlier = np.roll(after, 1, axis=1), np.roll(spans, 1, axis=1)
    bend = 2 * (after - before) / (spans + earlier)
    ratios = np.array([np.roll(bend, x, axis=1) / bend for x in (1, -1)])
    turns = (before * after <= 0) & ((ratios > 1 / _EVEN) & (ratios < _EVEN)).all(axis=0)
    best = np.where(turns, np.abs(heights), np.inf).argmin(axis=1)
    when = picked(times + spans / 2 - after / bend, best) % period
    return when, np.where(picked(turns, best), np.sign(picked(bend, best)), np.nan)


@dataclass(frozen=True)
class _SlowReset(Grazing):
    def remembered(self, points: Points) -> Floats:
        return np.full(len(points), _SPEED)

    def _margin(self, z: Floats) -> tuple[Floats, Floats]:
        heights, times = self._sampled(z)
        usual = np.median(np.abs(np.diff(heights) / np.diff(times)), axis=1)
        there, rates = self._at_resets(*self.space.parts(z))
        fits = np.abs(there) < _ON_SURFACE * np.ptp(heights, axis=1, keepdims=True)
        slowest = np.where(fits, np.abs(rates), np.inf).argmin(axis=1)
        own = np.arange(self.space.nodes) == slowest[:, None]
        factor = np.where(picked(fits, slowest), 1 / usual, np.nan)[:, None]
        return self.space.summed(
            z, lambda *x: np.where(own, np.abs(self._at_resets(*x)[1]) * factor, 0)
        )

    def _at_resets(self, nodes: Floats, q: Floats) -> tuple[Floats, Floats]:
        """The guard and its rate, just before each piece's last one."""
        since, time = self.space.last_resets(nodes, q)
        ends, t = self.space.along(nodes, q, since - _BEFORE * time)
        step = _STEP * time
        later, earlier = (
            self._heights(ends.u + x[..., None] * ends.velocity, q, t + x) for x in (step, -step)
        )
        return (later + earlier) / 2, (later - earlier) / (2 * step)


def at_end(path: Path, side: int) -> Iterator[tuple[Curve, Points]]:
    """The seed to which the first or the last cycle of a branch leads, if it grazes."""
    space = path.curve.space
    if isinstance(space, Shooting) and path.curve.oriented and path.ends[side] == LOST:
        for guard in grazed(path, side).tolist():
            cycles = path.points[:: 1 - 2 * side][:_LAST_VERTICES]
            for curve in (_NearMiss(space, guard), _SlowReset(space, guard)):
                if len(seed := curve.seed(cycles)):
                    yield curve, seed
                    break
