"""The attractors that many starts lead to, and their basins' sizes."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ...engine.errors import InputError
from ...engine.schema import Arrays, Dimension, Output
from ...kernels.attractors.basins import Basins
from ...kernels.attractors.ensemble import Ensemble
from ...kernels.attractors.features import extents
from ...kernels.attractors.found import DIVERGED, UNRESOLVED
from ...kernels.attractors.timed import Starts, searches
from ...kernels.orbits.simulation import Schedule
from ...kernels.ragged import arranged, ranking
from ...kernels.regimes.periods import periods
from ...kernels.regimes.verdict import Regime
from ...kernels.status import OK, STIFF
from ...kernels.symbolic.graph import Node
from ...kernels.symbolic.program import Program
from ...kernels.systems.clock import changes_for_ever
from ..errors import listing
from ..models.dynamics import BOUNDS, Bounds, Dynamics
from ..tables import Count, option
from .base import Collector, Cost, Measure, Needs, TileRun, fill, flag_output
from .counting import KEEP, Keep, count_output
from .setting import Setting

_BATCH_STATES = 2**19  # starts times states that are under way at once
_EXTENTS = {
    "attractor_min": "least value on the attractor",
    "attractor_max": "greatest value on the attractor",
    "attractor_mean": "mean over the attractor",
}


@dataclass(frozen=True)
class Attractors(Measure):
    """Runs so many `starts` from `box`, by default the domain, and groups their ends. It counts
    all the attractors, and stores the `keep` with the largest basins."""

    name = "attractors"
    follows_orbit = False
    summarised = ("n_attractors",)
    starts: Annotated[Count, Field(le=2**20)] = option("a whole number from 1 to 1,048,576", 128)
    seed: Annotated[int, Field(ge=0, le=2**53)] = option("a whole number, 0 or more", 0)
    box: Bounds | None = option(BOUNDS)
    keep: Keep = option(KEEP, 8)

    def needs(self, setting: Setting) -> Needs:
        return Needs(adapts=True)

    def collector(self, setting: Setting) -> Collector:
        model = setting.dynamics.equations()
        if changes_for_ever(model):
            cure = "make t a state" if model.is_map else "if they repeat, give model.forcing_period"
            raise InputError(f"the equations depend on t, so no set attracts for good; {cure}")
        box = Program.of([model.inputs], list(zip(*self._box(setting.dynamics), strict=True)))
        peaking = setting.labels.index(setting.first_label)
        return _BasinSearch(Ensemble.of(box, self.starts, self.seed), peaking, self.keep)

    def _box(self, dynamics: Dynamics) -> list[tuple[Node, Node]]:
        given = dict(dynamics.bounds(self.box, "box"))
        if endless := [dynamics.states[i] for i, ends in given.items() if not _is_finite(ends)]:
            raise InputError(f"box: starts cannot be spread to infinity; bound {listing(endless)}")
        box = {
            i: ends
            for table in (dynamics.clamps, dynamics.wraps, dynamics.domain, given)
            for i, ends in table.items()
            if _is_finite(ends)
        }
        if missing := [name for i, name in enumerate(dynamics.states) if i not in box]:
            raise InputError(
                f"box: there is nowhere bounded to draw starts of {listing(missing)} from; "
                f"add the like of box = {{ {missing[0]} = [0, 10] }}"
            )
        return [box[i] for i in range(len(dynamics.states))]

    def outputs(self, setting: Setting) -> list[Output]:
        each = (Dimension("attractor", np.arange(self.keep), "attractor, largest basin first"),)
        units = {"units": "per step" if setting.dynamics.is_map else "per unit time"}
        states = {"attractor_state": "state on the attractor", **_EXTENTS}
        return [
            count_output("n_attractors", "number of attractors"),
            Output("diverged_fraction", "share of the starts that diverged"),
            Output("unresolved_fraction", "share of the starts that have not settled"),
            Output("basin_fraction", "share of the starts that reached it", each),
            replace(flag_output("attractor_regime", "kind of attractor", Regime), dimensions=each),
            Output("attractor_period", "minimal period of the attractor", each, "int32", -1),
            Output("attractor_lyapunov", "largest Lyapunov exponent", each, attributes=units),
            *(Output(name, text, (*each, setting.state)) for name, text in states.items()),
        ]


@dataclass(frozen=True)
class _BasinSearch(Collector):
    ensemble: Ensemble
    peaking: int  # the label whose maxima count a flow's period
    keep: int

    follows_orbit = False
    runs_ensemble = True

    @property
    def cost(self) -> Cost:
        return Cost(orbits=math.ceil(self.ensemble.unit.shape[1] / 4))  # most starts stop early

    def collect(self, run: TileRun) -> Arrays:
        simulation, arrays = run.simulation, dict[str, NDArray[Any]]()
        size = max(_BATCH_STATES // self.ensemble.unit.size, 1)
        for integrator, points in self.ensemble.spaces(simulation.integrator, run.inputs):
            for batch in np.array_split(points, math.ceil(len(points) / size)):
                inputs, halt = run.inputs.take(batch, axis=-1), simulation.table.halt
                starts = Starts(inputs, *self.ensemble.starts(inputs), halt)
                for some, schedule, basins in searches(
                    integrator, simulation.schedule, run.goal, starts
                ):
                    fill(
                        arrays,
                        simulation.table.size,
                        batch[some],
                        self._arrays(run, schedule, basins),
                    )
        return arrays

    def _arrays(self, run: TileRun, schedule: Schedule, basins: Basins) -> Arrays:
        integrator, halt = run.simulation.integrator, run.simulation.table.halt
        found, labels, sizes = basins.attractors, basins.labels, basins.sizes
        order = ranking(found.owner, -sizes.astype(float), len(labels), self.keep)
        ranges = extents(integrator, schedule, found, halt)
        turns = periods(integrator, found.table(halt), found.regime, found.time, self.peaking)
        return {
            "status": np.where(basins.stiff, STIFF, OK),
            "n_attractors": np.bincount(found.owner, minlength=len(labels)),
            "diverged_fraction": (labels == DIVERGED).mean(axis=1),
            "unresolved_fraction": (labels == UNRESOLVED).mean(axis=1),
            "basin_fraction": arranged(sizes / labels.shape[1], order),
            "attractor_regime": arranged(found.regime, order, Regime.PENDING),
            "attractor_period": arranged(turns, order, -1),
            "attractor_lyapunov": arranged(found.exponent, order),
            "attractor_state": arranged(integrator.labels(0, found.x, found.c), order),
            **{name: arranged(x, order) for name, x in zip(_EXTENTS, ranges, strict=True)},
        }


def _is_finite(ends: tuple[Node, Node]) -> bool:
    return not any(math.isinf(end.value) for end in ends if end.is_constant)
