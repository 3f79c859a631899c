"""The first time at which a condition holds.

A flow needs no observer for it: the condition's comparisons are switches, at which its stepper
stops, and the time is kept with the modes.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .layout import Field, Role, declare
from .observer import Iterate, Observer
from .simd import Lanes, block, kernel, where
from .system import System
from .table import Floats, Table, evaluate
from .vecmath import INF


def note_start(system: System, table: Table, t: float) -> None:
    (holds,) = evaluate(system.event, np.full((1, table.size), t), table["x"], table["c"])
    table.put(event_time=np.where(table.ok & (holds[0] != 0), t, np.inf))


def event_times(system: System, table: Table) -> Floats:
    """NaN for never."""
    times = table["event_time"]
    if system.switched:
        times = np.minimum(times, table["c"][-1])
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
