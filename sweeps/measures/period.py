"""The minimal period of the cycle that an orbit settles on."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from ...engine.schema import Arrays, Output
from ...kernels.regimes.classify import MANY_RETURNS
from ...kernels.regimes.periods import periods
from ..tables import Count, option
from .base import TileRun
from .classifying import CAVEAT, Classifying
from .setting import Setting


@dataclass(frozen=True)
class Period(Classifying):
    """In steps of a map, periods of a forced flow, or maxima of `state` per cycle of any other
    flow. Above `max` it reads 0."""

    name = "period"
    max: Annotated[Count, Field(le=10**6)] | None = option("a whole number from 1 to 1,000,000")
    state: str | None = option("the name of a state")

    def resolved(self, setting: Setting) -> Self:
        is_map = setting.dynamics.is_map
        if self.state is not None:
            setting.check_label(self.state)
        counts_maxima = not is_map and setting.dynamics.forcing_period is None
        state = self.state or (setting.first_label if counts_maxima else None)
        return type(self)(self.max or MANY_RETURNS[is_map], state)

    @property
    def longest_cycle(self) -> int:
        return self.max or 0

    def outputs(self, setting: Setting) -> list[Output]:
        unit = "steps" if setting.dynamics.is_map else f"maxima of {self.state}"
        if setting.dynamics.forcing_period is not None:
            unit = "forcing periods"
        period = Output("period", f"minimal period in {unit}", dtype="int32", fill=-1)
        if setting.dynamics.is_map:
            return [period, Output("multiplier", "leading multiplier of the cycle")]
        return [period, Output("cycle_time", "time once round the cycle")]

    def collect(self, run: TileRun) -> Arrays:
        found = self.classification(run)
        limits, label = found.limits, run.labels.index(self.state) if self.state else 0
        turns = periods(run.simulation.integrator, found.points, found.regime, limits.time, label)
        period = np.where(turns <= (self.max or 0), turns, 0)
        arrays = {"period": period, CAVEAT.name: found.caveat}
        if found.integrator.system.is_map:
            return arrays | {"multiplier": limits.multiplier}
        return arrays | {"cycle_time": np.where(limits.time > 0, limits.time, np.nan)}
