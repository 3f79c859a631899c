"""The first time at which a condition holds."""

from __future__ import annotations

from dataclasses import dataclass

from ...engine.schema import Arrays, Output
from ...kernels.observer import Observer
from ...kernels.observers.event import MapEvent, event_times, note_start
from ..errors import about
from ..tables import required
from .base import Measure, Needs, TileRun
from .setting import Setting


@dataclass(frozen=True)
class Event(Measure):
    """The first time at which `when` holds, the transient included; NaN if it never does."""

    name = "event"
    sees_transient = True
    when: str = required('a condition, such as "y <= 0"')

    def needs(self, setting: Setting) -> Needs:
        with about("when"):
            return Needs(event=setting.dynamics.condition(self.when))

    def outputs(self, setting: Setting) -> list[Output]:
        return [Output("event_time", f"first time at which {self.when}")]

    def watch(self, run: TileRun) -> Observer | None:
        system = run.simulation.integrator.system
        note_start(system, run.simulation.table, run.simulation.schedule.start)
        return MapEvent(system) if system.is_map else None

    def collect(self, run: TileRun) -> Arrays:
        return {"event_time": event_times(run.simulation.integrator.system, run.simulation.table)}
