"""The first time at which a condition holds.

A flow needs no observer for it: the condition's comparisons are switches, at which its stepper
stops, and the time is kept with the modes.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..layout import Field, Role, declare
from ..maths.vecmath import INF
from ..observer import Iterate, Observer
from ..runtime.evaluate import evaluate
from ..runtime.table import Column, Table
from ..simd import Lanes, block, kernel, where
from ..steppers.orbit_table import OrbitTable
from ..systems.system import System


class _EventTable(Table):
    event_time = Column()  # inf until it has come


def note_start(system: System, table: OrbitTable, t: float) -> None:
    (holds,) = evaluate(system.event, np.full((1, table.size), t), table.x, table.constants)
    table.put(event_time=np.where(table.ok & (holds[0] != 0), t, np.inf))


def event_times(system: System, table: OrbitTable) -> Floats:
    """NaN for never."""
    times = _EventTable.over(table).event_time
    if system.switched:
        times = np.minimum(times, table.switched_event_time)
    return np.where(times < np.inf, times, np.nan)


@dataclass(frozen=True)
class MapEvent(Observer):
    system: System

    def fields(self) -> tuple[Field, ...]:
        return declare(Role.CARRIED, "event_time")

    @kernel
    def observe(self, lanes: Lanes, step: Iterate) -> None:
        holds = block(1)
        self.system.event(step.t, lanes.x, lanes.c, holds)
        first = step.moved & (holds[0] != 0.0) & (lanes.event_time == INF)
        lanes.event_time = where(first, step.t, lanes.event_time)
