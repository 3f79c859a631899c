"""The range of each state."""

from __future__ import annotations

from dataclasses import dataclass

from ...engine.schema import Arrays, Output
from ...kernels.extent import FlowExtent, MapExtent, extent_of
from ...kernels.observer import Observer
from .base import Measure, Setting, TileRun

_OUTPUTS = {
    "state_min": "least value",
    "state_max": "greatest value",
    "state_mean": "mean over time",
}


@dataclass(frozen=True)
class Range(Measure):
    """The least, greatest and mean value of each state after the transient."""

    name = "range"

    def outputs(self, setting: Setting) -> list[Output]:
        return [Output(name, long_name, (setting.state,)) for name, long_name in _OUTPUTS.items()]

    def watch(self, run: TileRun) -> Observer:
        system = run.passage.motion.system
        return (MapExtent if system.is_map else FlowExtent)(system).start(run.passage.table)

    def collect(self, run: TileRun) -> Arrays:
        found = extent_of(run.passage.table, run.passage.schedule.duration)
        motion, c = run.passage.motion, run.passage.table["c"]
        for values in found:  # the dense output may dip past a clamp by its rounding
            values[: motion.system.n] = motion.clipped(values[: motion.system.n], c)
        return {name: values.T for name, values in zip(_OUTPUTS, found, strict=True)}
