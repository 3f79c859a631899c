"""All the cycles of a map that have one minimal period, stable or not."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from ...engine.errors import InputError
from ...engine.schema import Arrays, Dimension, Output
from ...kernels.ragged import arranged
from ...kernels.roots.count import CountStatus, StabilityStatus
from ...kernels.roots.periodic import CycleSearch, multiplier
from ..tables import Count, option, required
from .base import Collector, Cost, Measure, Needs, TileRun, flag_output
from .counting import EFFORT, KEEP, SWITCH, Effort, Keep, count_output, labelled, searchable
from .setting import Setting

LONGEST_PERIOD = 16
_STABILITY = "whether the stability of every cycle is proved"


@dataclass(frozen=True)
class Cycles(Measure):
    """Counts them all, and stores the `keep` most stable. `effort` multiplies the search's work.

    With `prove`, a count reads exact only where interval arithmetic proves it.
    """

    name = "cycles"
    follows_orbit = False
    summarised = ("n_cycles", "cycle_count_status", "cycle_stability_status")
    period: Annotated[Count, Field(le=LONGEST_PERIOD)] = required(
        f"the minimal period, from 1 to {LONGEST_PERIOD}"
    )
    keep: Keep = option(KEEP, 8)
    effort: Effort = option(EFFORT, 1.0)
    prove: bool | None = option(SWITCH)

    def needs(self, setting: Setting) -> Needs:
        return Needs(duration=0, adapts=True)

    def collector(self, setting: Setting) -> Collector:
        if not setting.dynamics.is_map:
            raise InputError("it counts the cycles of a map; for a flow, measure period instead")
        model, domain = searchable(setting, self.prove), setting.dynamics.domain
        search = CycleSearch.of(model, domain, self.period, self.effort, bool(self.prove))
        return _CycleCount(search, self.keep)

    def outputs(self, setting: Setting) -> list[Output]:
        cycle = Dimension("cycle", np.arange(self.keep), "cycle, most stable first")
        phase = Dimension("phase", np.arange(self.period), "step, from the least point on")
        return [
            count_output("n_cycles", f"number of {self.period}-cycles"),
            count_output("n_stable_cycles", f"number of stable {self.period}-cycles"),
            flag_output("cycle_count_status", "how complete the count of cycles is", CountStatus),
            Output("cycle_points", "point of the cycle", (cycle, phase, setting.state)),
            Output("cycle_multiplier", "leading multiplier of the cycle", (cycle,)),
            *[flag_output("cycle_stability_status", _STABILITY, StabilityStatus)]
            * bool(self.prove),
        ]


@dataclass(frozen=True)
class _CycleCount(Collector):
    search: CycleSearch
    keep: int

    follows_orbit = False

    @property
    def cost(self) -> Cost:
        return Cost(instructions=self.search.work)

    @property
    def kernels(self) -> frozenset[type]:
        return self.search.kernels

    def collect(self, run: TileRun) -> Arrays:
        count = self.search.run(run.inputs, run.simulation.table.halt)
        multipliers = multiplier(count.stability)
        key = np.where(count.stability.marginal, 1.0, np.abs(multipliers))
        ranking = count.ranking(key, self.keep)
        points = np.array([labelled(run, x, count.owner) for x in count.x])
        return {
            "n_cycles": count.count(),
            "n_stable_cycles": count.count(count.stability.stable),
            "cycle_count_status": count.status,
            "cycle_stability_status": count.stability_status,
            "cycle_points": arranged(points, ranking),
            "cycle_multiplier": arranged(multipliers, ranking),
        }
