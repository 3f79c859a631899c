"""All the equilibria within the domain, stable or not."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...engine.errors import InputError
from ...engine.schema import Arrays, Dimension, Output
from ...kernels.ragged import arranged
from ...kernels.roots.count import CountStatus, StabilityStatus
from ...kernels.roots.equilibria import EquilibriumSearch, growth_and_frequency
from ...kernels.roots.structure import factored
from ...kernels.systems.conservation import ConservationLaws
from ...kernels.systems.equations import Equations
from ..errors import listing
from ..tables import option
from .base import Collector, Cost, Measure, Needs, TileRun, flag_output
from .counting import EFFORT, KEEP, SWITCH, Effort, Keep, count_output, labelled, searchable
from .setting import Setting

MOST_FACTORS = 12
_MOST_STARTS = 2**18
_STABILITY = "whether the stability of every equilibrium is proved"


@dataclass(frozen=True)
class Equilibria(Measure):
    """Counts them all, and stores the `keep` most stable. `effort` multiplies the search's work.

    With `prove`, a count reads exact only where interval arithmetic proves it. With `conserve`, it
    is that within the class of the start, where the equations conserve linear sums of the states.
    """

    name = "equilibria"
    follows_orbit = False
    summarised = ("n_stable", "count_status", "stability_status")
    keep: Keep = option(KEEP, 8)
    effort: Effort = option(EFFORT, 1.0)
    prove: bool | None = option(SWITCH)
    conserve: bool | None = option(SWITCH)

    def needs(self, setting: Setting) -> Needs:
        return Needs(duration=0, adapts=True)

    def collector(self, setting: Setting) -> Collector:
        model = searchable(setting, self.prove)
        if self.conserve:
            _check_class(model, setting)
        if (factors := sum(factored(model)[1])) > MOST_FACTORS:
            raise InputError(
                f"{factors} states can die out, which makes {2**factors:,} sets of survivors to "
                f"search; the limit is {MOST_FACTORS} such states, so make the model smaller"
            )
        domain, prove, conserve = setting.dynamics.domain, bool(self.prove), bool(self.conserve)
        search = EquilibriumSearch.of(model, domain, self.effort, prove, conserve)
        if (starts := search.starts / self.effort) > _MOST_STARTS:
            raise InputError(
                f"the search would take {starts:,.0f} starts at each point, and the limit is "
                f"{_MOST_STARTS:,}; make the model smaller"
            )
        return _EquilibriumCount(search, self.keep)

    def outputs(self, setting: Setting) -> list[Output]:
        each = (Dimension("equilibrium", np.arange(self.keep), "equilibrium, most stable first"),)
        time = "step" if setting.dynamics.is_map else "unit time"
        return [
            count_output("n_equilibria", "number of equilibria"),
            count_output("n_stable", "number of stable equilibria"),
            count_output("n_marginal", "number of marginal equilibria"),
            flag_output("count_status", "how complete the count of equilibria is", CountStatus),
            Output("equilibria", "equilibrium", (*each, setting.state)),
            Output("growth_rate", "leading growth rate", each, attributes={"units": f"per {time}"}),
            Output(
                "frequency", "leading frequency", each, attributes={"units": f"radians per {time}"}
            ),
            *[flag_output("stability_status", _STABILITY, StabilityStatus)] * bool(self.prove),
        ]


def _check_class(model: Equations, setting: Setting) -> None:
    laws, dynamics = ConservationLaws.of(model), setting.dynamics
    if not laws.bound:
        raise InputError(
            "conserve: the equations conserve no linear sum of the states, for parameters in "
            "general; leave conserve out, or write rates that must be equal with one parameter"
        )
    if len(laws.bound) == len(model.states):
        raise InputError("conserve: no state ever changes, so there is nothing to count")
    missing = [dynamics.states[i] for i in laws.states if not dynamics.has_start(i)]
    if missing:
        raise InputError(
            f"conserve: the totals come from the start, and there is none for {listing(missing)}; "
            f"add {missing[0]} = ... under [initial]"
        )


@dataclass(frozen=True)
class _EquilibriumCount(Collector):
    search: EquilibriumSearch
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
        stability = count.stability
        growth, frequency = growth_and_frequency(stability, run.simulation.integrator.system.is_map)
        # A root on a switch has no true rate, but must not come before a stable one.
        ranking = count.ranking(np.where(stability.marginal, 0.0, growth), self.keep)
        return {
            "n_equilibria": count.count(),
            "n_stable": count.count(stability.stable),
            "n_marginal": count.count(stability.marginal),
            "count_status": count.status,
            "stability_status": count.stability_status,
            "equilibria": arranged(labelled(run, count.x, count.owner), ranking),
            "growth_rate": arranged(growth, ranking),
            "frequency": arranged(frequency, ranking),
        }
