"""Stops an orbit that runs away with ever shorter steps, before it has used them all up.

One that leaves Rössler's attractor grows exponentially, and so does its frequency. It would take
any number of steps, and still be far from the bound. So an orbit is looked at whenever its steps
have doubled. That takes a bounded one twice as long each time, and a runaway no longer.
"""

from __future__ import annotations

from dataclasses import dataclass

from ..layout import Field, Role, declare
from ..maths.vecmath import INF
from ..simd import Lanes, Mask, Pack, kernel, larger, some, spread, unrolled, where
from .adaptive_step import rough_log2

_FIRST_LOOK = 2.0**12  # steps, which cover several turns of any orbit
_MOST_LENGTHENING = 1.2  # of the time between looks, as if the steps grew as its fourth power
_LEAST_GROWTH = 0.5  # doublings between looks, of the product of the states' peaks
_CONVINCING = 5.0  # looks in a row, over which the steps have become some twenty times as short


@dataclass(frozen=True)
class RunawayTest:
    n: int

    def fields(self) -> tuple[Field, ...]:
        return (
            # The steps at the next look. At the last: the time, that since the one before, the log
            # of the peaks, and how many in a row had shown a runaway.
            *declare(Role.CARRIED, "next_look", "look_time", "look_gap", "look_size", "runaway"),
            *declare(Role.UNIFORM, "runaway_steps"),  # see `SolverOptions`
        )

    @kernel
    def apply(self, lanes: Lanes, going: Mask) -> Mask:
        """Return the lanes that are to stop."""
        due: Mask = going & (lanes.steps >= lanes.next_look)
        if not some(due):
            return due
        gap, size = lanes.t - lanes.look_time, self._log_size(lanes)
        signs = (gap < _MOST_LENGTHENING * lanes.look_gap) & (
            size > lanes.look_size + _LEAST_GROWTH
        )
        lanes.runaway = where(due, where(signs, lanes.runaway + 1.0, 0.0), lanes.runaway)
        lanes.next_look = where(due, larger(2.0 * lanes.steps, _FIRST_LOOK), lanes.next_look)
        lanes.look_time = where(due, lanes.t, lanes.look_time)
        lanes.look_gap = where(due, gap, lanes.look_gap)
        lanes.look_size = where(due, size, lanes.look_size)
        gone: Mask = (lanes.runaway >= _CONVINCING) & (lanes.steps >= lanes.runaway_steps)
        return due & gone

    @kernel
    def _log_size(self, lanes: Lanes) -> Pack:
        total = spread(0.0)
        for i in unrolled(self.n):
            former = where(lanes.unit[i] < INF, lanes.unit[i], 0.0)
            total = total + rough_log2(larger(former, lanes.size[i]))
        return total
