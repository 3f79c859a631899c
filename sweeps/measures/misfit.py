"""How far an orbit is from the observations."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...engine.errors import InputError
from ...engine.schema import Arrays, Output
from ...kernels.observer import Observer
from ...kernels.observers.misfit import FlowMisfit, MapMisfit, misfit_of
from ..data.observations import Observations
from ..errors import about
from ..tables import option
from .base import Collector, Cost, Measure, Needs, TileRun
from .setting import Setting

_WORK_PER_VALUE = 100  # vector instructions for each that is observed


@dataclass(frozen=True)
class Misfit(Measure):
    """The sum of squared residuals over the rows of [data], or over those up to `until`."""

    name = "misfit"
    times_itself = True
    until: Any = option("a time")

    def resolved(self, setting: Setting) -> Self:
        data = setting.observations()
        with about("until"):
            until = None if self.until is None else setting.cut_off(self.until)
        last, end = data.until(until).times[-1], setting.time.schedule.end
        if setting.time.is_fixed and last > end + 1e-14 * abs(end):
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

    def collector(self, setting: Setting) -> Collector:
        return _Comparison(setting.observations().until(self.until))


@dataclass(frozen=True)
class _Comparison(Collector):
    data: Observations

    sees_transient = True

    @property
    def cost(self) -> Cost:
        return Cost(instructions=_WORK_PER_VALUE * self.data.values.size)

    def watch(self, run: TileRun) -> Observer:
        integrator, table, schedule = (
            run.simulation.integrator,
            run.simulation.table,
            run.simulation.schedule,
        )
        data, n = self.data, integrator.system.n
        numbers, ahead = [run.labels.index(x) for x in data.names], data.times > schedule.start
        found, misfit = (
            integrator.labels(schedule.start, table.x, table.constants),
            np.zeros(table.size),
        )
        for row in data.values[~ahead]:
            seen = found.copy()
            seen[numbers] = row[:, None]
            gaps = np.vstack(
                [integrator.offset(found[:n], seen[:n], table.constants), (found - seen)[n:]]
            )
            misfit += sum(gaps[i] * gaps[i] for i, x in zip(numbers, row, strict=True) if x == x)
        kind = MapMisfit if integrator.system.is_map else FlowMisfit
        times = np.minimum(data.times[ahead], schedule.end)
        observer = kind(integrator.system, tuple(map(float, numbers)))
        return observer.start(table, times, data.values[ahead], misfit)

    def collect(self, run: TileRun) -> Arrays:
        return {"misfit": misfit_of(run.simulation.table)}
