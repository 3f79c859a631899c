"""What a stepper does about measured series: it keeps each lane in the interval of its time.

A flow's steps end on every row. So none meets a kink, and none can pass over a short pulse.
"""

from __future__ import annotations

from dataclasses import dataclass

from ..layout import Field, Role, declare
from ..maths.vecmath import INF
from ..observer import count, has_come
from ..simd import (
    Lanes,
    Mask,
    Pack,
    Vector,
    block,
    gather,
    kernel,
    part,
    some,
    spread,
    unrolled,
    where,
)
from ..systems.series import CLOSES, OPENS, ROW, VALUES
from ..systems.system import System
from .switches.track_modes import ModeTracker, guard_lanes

_NAN = float("nan")


@dataclass(frozen=True)
class NoSeries:
    """A model without series, for which all this compiles to nothing."""

    def fields(self) -> tuple[Field, ...]:
        return ()

    @kernel
    def locate(self, lanes: Lanes, busy: Mask, t: Pack) -> None:
        """Before a step from t."""

    @kernel
    def shortened(self, lanes: Lanes, h: Pack, t: Pack) -> tuple[Pack, Pack]:
        """A step and the time at its end, within the interval."""
        return h, t


@dataclass(frozen=True)
class SeriesTracker(NoSeries):
    system: System

    def fields(self) -> tuple[Field, ...]:
        return (*declare(Role.UNIFORM, "last_interval"), *declare(Role.BUFFER, "series"))

    @property
    def length(self) -> int:
        return VALUES + 2 * self.system.n_series

    @kernel
    def locate(self, lanes: Lanes, busy: Mask, t: Pack) -> None:
        self._walk(lanes, busy, t)

    @kernel
    def shortened(self, lanes: Lanes, h: Pack, t: Pack) -> tuple[Pack, Pack]:
        closes = self._interval(lanes)[CLOSES]
        cut = has_come(closes, t) & (closes < lanes.end) & (closes > lanes.t)
        return where(cut, closes - lanes.t, h), where(cut, closes, t)

    @kernel
    def _interval(self, lanes: Lanes) -> Vector:
        interval: Vector = part(lanes.c, self.system.interval_at, self.length)
        return interval

    @kernel
    def _walk(self, lanes: Lanes, busy: Mask, t: Pack) -> None:
        """Backwards too, since a map may take a run of steps again."""
        interval, columns = self._interval(lanes), 1 + self.system.n_series
        way = self._way(lanes, busy, t)
        while some(way != 0.0):
            interval[ROW] = interval[ROW] + way
            mask = way != 0.0
            for i in unrolled(self.length - 1):
                index = (interval[ROW] + (i & 1)) * columns + (i >> 1)
                interval[1 + i] = where(mask, gather(lanes.series, index, mask), interval[1 + i])
            way = self._way(lanes, busy, t)

    @kernel
    def _way(self, lanes: Lanes, busy: Mask, t: Pack) -> Pack:
        """1 where t lies in a later interval, and -1 where it lies in an earlier one."""
        interval = self._interval(lanes)
        on = (t >= interval[CLOSES]) & (interval[ROW] < lanes.last_interval)
        back = (t < interval[OPENS]) & (interval[ROW] > 0.0)
        return count(busy & on) - count(busy & back)


@dataclass(frozen=True)
class SwitchedSeriesTracker(SeriesTracker):
    """A series may stay exactly on a threshold, as whole degrees or days without rain do."""

    modes: ModeTracker

    @kernel
    def locate(self, lanes: Lanes, busy: Mask, t: Pack) -> None:
        row = self._interval(lanes)[ROW]
        self._walk(lanes, busy, t)
        moved = self._interval(lanes)[ROW] != row
        if some(moved):
            anywhere, before = block(self.system.n), block(self.modes.switches.n_guards)
            for i in unrolled(self.system.n):
                anywhere[i] = _NAN  # so that only a guard that no state moves can be level
            self.modes.switches.guard_rates(t, lanes.x, lanes.c, anywhere, spread(1.0), before)
            for j in unrolled(len(before)):
                before[j] = where(before[j] == 0.0, INF, 0.0)
            self.modes.settle(guard_lanes(lanes), moved, t, lanes.x, spread(-1.0), before)


def series_tracker(system: System) -> NoSeries:
    if not system.driven:
        return NoSeries()
    if system.switches is None:
        return SeriesTracker(system)
    return SwitchedSeriesTracker(system, ModeTracker(system, system.switches))
