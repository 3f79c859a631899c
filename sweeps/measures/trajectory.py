"""The state at chosen times."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...engine.errors import InputError
from ...engine.schema import Arrays, Dimension, Output
from ...kernels.arrays import Floats
from ...kernels.observer import Observer
from ...kernels.observers.trajectory import FlowTrajectory, MapTrajectory, path_of
from ..models.values import Varied, read_value
from ..tables import required
from .base import Measure, Needs, TileRun
from .setting import Setting

_TIMES = "a list of times, or { start, stop, num }"


@dataclass(frozen=True)
class Trajectory(Measure):
    """The states at `times`, which are absolute, and may lie in the transient."""

    name = "trajectory"
    sees_transient = True
    times: Any = required(_TIMES)

    def _read(self) -> Varied:
        times = read_value(self.times, "times")
        if not isinstance(times, Varied):
            raise InputError(f"times: expected {_TIMES}")
        return times

    def _values(self, is_map: bool) -> Floats:
        """A range's rounding may leave a map's times just off whole numbers."""
        return np.round(self._read().values) if is_map else self._read().values

    def resolved(self, setting: Setting) -> Self:
        times, schedule = self._read().values, setting.time.schedule
        end = schedule.end if setting.time.is_fixed else np.inf
        # The end is a sum, so a time that was meant to be on it may be an ulp beyond.
        if times.min() < schedule.start or times.max() > end + 1e-14 * abs(end):
            raise InputError(
                f"times: they must lie within the run, from {schedule.start:g} to {end:g}; "
                "change them, or [time]"
            )
        if setting.dynamics.is_map and np.abs(times - np.round(times)).max() > 1e-6:
            raise InputError("times: a map has only whole times; choose whole numbers")
        return type(self)(self._read().written)

    def needs(self, setting: Setting) -> Needs:
        last = float(self._values(setting.dynamics.is_map).max())
        return Needs(duration=max(last - setting.time.schedule.measured_from, 0.0))

    def outputs(self, setting: Setting) -> list[Output]:
        time = Dimension("time", self._values(setting.dynamics.is_map), "time")
        return [Output("trajectory", "state at each time", (time, setting.state))]

    def _distinct(self, run: TileRun) -> tuple[Floats, Any]:
        times = self._values(run.simulation.integrator.system.is_map)
        return np.unique(np.minimum(times, run.simulation.schedule.end), return_inverse=True)

    def watch(self, run: TileRun) -> Observer:
        integrator, table, start = (
            run.simulation.integrator,
            run.simulation.table,
            run.simulation.schedule.start,
        )
        observer = (MapTrajectory if integrator.system.is_map else FlowTrajectory)(
            integrator.system
        )
        labels = integrator.labels(start, table.x, table.constants)
        return observer.start(table, self._distinct(run)[0], start, labels)

    def collect(self, run: TileRun) -> Arrays:
        return {"trajectory": path_of(run.simulation.table)[:, self._distinct(run)[1]]}
