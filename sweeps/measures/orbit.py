"""Samples of the orbit, as a bifurcation diagram or a Poincaré section shows them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from ...engine.errors import InputError
from ...engine.schema import Arrays, Dimension, Output
from ...kernels.arrays import Flags, Floats
from ...kernels.observer import Observer
from ...kernels.observers.samples import (
    Iterates,
    Maxima,
    SamplesTable,
    SectionCrossings,
    Strobes,
    samples_of,
)
from ...kernels.symbolic.graph import names_in
from ..errors import about
from ..tables import Count, option
from .base import Measure, Needs, TileRun
from .setting import Setting

_SENSES = {"up": 1, "down": -1, "both": 0}
_MAP_SAMPLES, _FLOW_SAMPLES = 128, 64


@dataclass(frozen=True)
class Orbit(Measure):
    """The first `samples` after the transient: iterates of a map, and states of a flow at the
    maxima of `state`, or at whole periods if it is forced, or where the expression `section`
    crosses 0 in the given `direction`."""

    name = "orbit"
    samples: Annotated[Count, Field(le=10**7)] | None = option(
        "a whole number from 1 to 10,000,000"
    )
    state: str | None = option("the name of a state")
    section: str | None = option('an expression that is 0 on the section, such as "x - 5"')
    direction: Literal["up", "down", "both"] | None = option('"up", "down" or "both"')

    def resolved(self, setting: Setting) -> Self:
        if self.state is not None:
            setting.check_label(self.state)
        if self.direction and self.section is None:
            raise InputError('direction: it needs a section, such as section = "x - 5"')
        if setting.dynamics.is_map:
            if self.section is not None:
                raise InputError("section: a map's samples are its iterates; remove it")
            steps = int(setting.time.schedule.duration or _MAP_SAMPLES)
            return replace(self, samples=self.samples or min(_MAP_SAMPLES, steps))
        samples = self.samples or _FLOW_SAMPLES
        if self.section is None:
            return replace(self, samples=samples, state=self.state or setting.first_label)
        return replace(self, samples=samples, direction=self.direction or "both")

    def needs(self, setting: Setting) -> Needs:
        if self.section is None:
            return Needs(duration=self.samples if setting.dynamics.is_map else None, adapts=True)
        with about("section"):
            surface = setting.dynamics.expression(self.section)
            if surface.operation in ("less", "less_equal", "equal"):
                raise InputError('write the expression that is 0 there: "x - 5", not "x == 5"')
        return Needs(surface=surface, adapts=True)

    def outputs(self, setting: Setting) -> list[Output]:
        sample = Dimension("sample", np.arange(self.samples or 0), "sample, in order of time")
        shown = self.state or self._free_state(setting)
        shows = {"state": shown} if shown else {}
        if setting.dynamics.is_map:
            return [Output("orbit", "iterates", (sample, setting.state), attributes=shows)]
        place = f"where {self.section} = 0" if self.section else f"at maxima of {self.state}"
        if setting.dynamics.forcing_period is not None and not self.section:
            place = "at whole forcing periods"
        return [
            Output("orbit", f"states {place}", (sample, setting.state), attributes=shows),
            Output("orbit_time", f"times {place}", (sample,)),
        ]

    def _free_state(self, setting: Setting) -> str | None:
        """One that the section does not mention. Any other may be the same in every sample."""
        if self.section is None:
            return None
        used = names_in([setting.dynamics.expression(self.section)])
        return next((x for x in setting.dynamics.states if x not in used), None)

    def watch(self, run: TileRun) -> Observer:
        integrator, table, slots = (
            run.simulation.integrator,
            run.simulation.table,
            self.samples or 0,
        )
        if integrator.solver is None:
            return Iterates(integrator.system).start(table, slots)
        if self.direction is None and integrator.system.forced:
            schedule = run.simulation.schedule
            return Strobes(integrator.system).start(
                table, slots, schedule.start, schedule.transient
            )
        if self.direction is None:
            maxima = Maxima(integrator.system, run.labels.index(str(self.state)))
            return maxima.start(table, integrator.solver, slots, wanted=slots)
        crossings = SectionCrossings(integrator.system, row=run.surface_row(self.name))
        return crossings.start(
            table, slots, _SENSES[self.direction], run.simulation.schedule.measured_from
        )

    def collect(self, run: TileRun) -> Arrays:
        samples, times = samples_of(run.simulation.table)
        return {"orbit": samples, "orbit_time": times}

    def unfinished(self, run: TileRun) -> Flags:
        """An orbit that has given no sample in a whole round may never give one."""
        seen = SamplesTable.over(run.simulation.table).seen
        return (seen > 0) & (seen < (self.samples or 0))

    def of_limits(self, run: TileRun, turn: Floats) -> Arrays:
        integrator, table = run.simulation.integrator, run.simulation.table
        observer, going, turns = self.watch(run), turn > 0, 2
        while going.any():
            end = run.simulation.schedule.end + turns * turn
            integrator.advance_some(table, going, end, None, observer)
            going &= self.unfinished(run) & table.ok & (turns <= (self.samples or 0))
            turns += max(turns // 2, 4)
        return self.collect(run)
