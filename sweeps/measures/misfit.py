"""How far an orbit is from the observations."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...engine.errors import InputError
from ...engine.schema import Arrays, Output
from ...kernels.misfit import FlowMisfit, MapMisfit
from ...kernels.observer import Observer
from ..data.observations import Observations
from ..errors import about
from ..tables import option
from .base import Measure, Needs, Setting, TileRun


@dataclass(frozen=True)
class Misfit(Measure):
    """The sum of squared residuals over the rows of [data], or over those up to `until`."""

    name = "misfit"
    sees_transient = True
    until: Any = option("a time")

    def resolved(self, setting: Setting) -> Self:
        data = setting.observations()
        with about("until"):
            until = None if self.until is None else setting.cut_off(self.until)
        last, end = data.until(until).times[-1], setting.time.schedule.end
        if setting.time.duration is not None and last > end + 1e-14 * abs(end):
            raise InputError(
                f"the data go on to {last:.10g}, and the run ends at {end:.10g}; "
                "lengthen time.duration or remove it"
            )
        return type(self)(until)

    def needs(self, setting: Setting) -> Needs:
        last = float(setting.observations().until(self.until).times[-1])
        return Needs(duration=max(last - setting.time.schedule.measured_from, 0.0))

    def outputs(self, setting: Setting) -> list[Output]:
        return [Output("misfit", "sum of squared residuals")]

    def _rows(self, run: TileRun) -> Observations:
        assert run.data is not None
        return run.data.until(self.until)

    def watch(self, run: TileRun) -> Observer:
        motion, table, schedule = run.passage.motion, run.passage.table, run.passage.schedule
        data, n = self._rows(run), motion.system.n
        numbers, ahead = [run.labels.index(x) for x in data.names], data.times > schedule.start
        found, misfit = motion.labels(schedule.start, table["x"], table["c"]), np.zeros(table.size)
        for row in data.values[~ahead]:
            seen = found.copy()
            seen[numbers] = row[:, None]
            gaps = np.vstack([motion.offset(found[:n], seen[:n], table["c"]), (found - seen)[n:]])
            misfit += sum(gaps[i] * gaps[i] for i, x in zip(numbers, row, strict=True) if x == x)
        kind = MapMisfit if motion.system.is_map else FlowMisfit
        times = np.minimum(data.times[ahead], schedule.end)
        observer = kind(motion.system, tuple(map(float, numbers)))
        return observer.start(table, times, data.values[ahead], misfit)

    def collect(self, run: TileRun) -> Arrays:
        table = run.passage.table
        return {"misfit": np.where(table["awaits"] == np.inf, table["misfit"], np.nan)}
