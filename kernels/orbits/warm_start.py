"""Hands the end of each orbit on to the next point of its line, as that point's start.

This is natural-parameter continuation of an attractor by simulation, which shows hysteresis.
Parker and Chua, Practical Numerical Algorithms for Chaotic Systems (1989), chapter 8.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats
from ..layout import Field, Role, declare
from ..maths.vecmath import INF
from ..observer import Observer, Step, has_come, state_at
from ..runtime.table import Column, Table
from ..simd import Lanes, Mask, Pack, block, copy_where, kernel, some, where
from ..steppers.integrator import Integrator
from ..steppers.start import unequal
from .simulation import Simulation

_LEAST_NUDGE, _MOST_NUDGE = 1e-8, 1e-3  # of a state's size
_LEAST_MAP_SIZE = 1e-4


class _HandoverTable(Table):
    handed = Column()


@dataclass(frozen=True)
class _StateAt(Observer):
    """Sets `handed` to the state at the time `handover`."""

    n: int

    def fields(self) -> tuple[Field, ...]:
        return declare(Role.CARRIED, "handover", handed=self.n)

    @kernel
    def wants(self, lanes: Lanes, t: Pack) -> Mask:
        return has_come(lanes.handover, t)

    @kernel
    def observe(self, lanes: Lanes, step: Step) -> None:
        mask = step.moved & has_come(lanes.handover, step.t)
        if some(mask):
            x = block(self.n)
            state_at(lanes, step, lanes.handover, x)
            copy_where(mask, lanes.handed, x)
            lanes.handover = where(mask, INF, lanes.handover)


def watch_handover(simulation: Simulation) -> Observer | None:
    """A forced flow is handed on at its last whole period, where the next one's phase is."""
    system, table = simulation.integrator.system, simulation.table
    if not system.forced:
        return None
    start, end, period = simulation.schedule.start, simulation.schedule.end, table.forcing_period
    whole = np.floor((end - start) / period * (1 + 1e-12))
    table.put(handover=np.minimum(start + whole * period, end), handed=table.x)
    return _StateAt(system.n)


def handover(simulation: Simulation) -> tuple[Floats, Floats]:
    """The states to hand on, or NaN where the orbit failed, and how large a flow's have been."""
    integrator, table = simulation.integrator, simulation.table
    ends = _HandoverTable.over(table).handed if integrator.system.forced else table.x
    if integrator.solver:
        integrator.take_peaks(table)
    return np.where(table.ok, ends, np.nan), table.unit if integrator.solver else np.abs(ends)


@dataclass
class WarmStart:
    """For each step along the lines, call `start` and then `take_over`."""

    integrator: Integrator
    _ends: Floats | None = None
    _unit: Floats = field(default_factory=lambda: np.zeros(1))

    def start(self, own: Floats) -> Floats | None:
        """A point's `own` start serves where its predecessor failed.

        Rounding puts an orbit exactly on an equilibrium, which it could never leave. So each end
        is nudged towards the own start, which keeps a population positive, and by more than a
        stiff method would damp. The states get unequal nudges, to break a symmetry.
        """
        if self._ends is None:
            return None
        solver, ends = self.integrator.solver, self._ends
        share = min(max(100 * solver.rtol if solver else 0, _LEAST_NUDGE), _MOST_NUDGE)
        least = solver.atol_at(self._unit) / solver.rtol if solver else _LEAST_MAP_SIZE
        nudge = share * unequal(len(own)) * np.maximum(np.maximum(np.abs(ends), np.abs(own)), least)
        return np.where(np.isnan(ends), own, ends + np.where(own < ends - nudge, -nudge, nudge))

    def take_over(self, ends: Floats, unit: Floats) -> None:
        self._ends, self._unit = ends, np.maximum(self._unit, unit)
