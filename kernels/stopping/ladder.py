"""The times at which rounds begin and end, and the one at which each point joins them.

The rungs are powers of two after the transient, and the same for all points. So points of any time
scale fall into a few groups that fill the lanes, and none depends on its neighbours.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Flags, Floats, Indices, norm
from ..orbits.simulation import Schedule, Simulation
from ..runtime.evaluate import evaluate
from ..steppers.integrator import Integrator
from ..steppers.orbit_table import OrbitTable
from ..steppers.start import unequal, units_at

# Before its first round an orbit takes so many steps, in which a map has mostly settled and a flow
# has made a few turns. Judging it sooner would cost more than the steps that it could save.
_FIRST_MAP_RUNG, _FIRST_STEPS = 8, 128
_STRIDE = 2  # rungs, on the way there
_LEAST_PERIODS = 8  # of the forcing, in a round
_LEAST_ROUND = 0.5  # of the time before it. A shorter last one is joined to the one before
_RESOLVED_TIME = 2.0**-30  # of the time at which the rounds begin
_SHORTEST, _LONGEST = 2.0**-100, 2.0**500  # any time scale lies between, in any units
_UNKNOWN_SCALE = 2.0**-20  # too short a guess costs ten calls, and too long a one millions of steps
_TYPICAL_RUN = 100  # in time scales, from which the units of states at 0 are guessed


@dataclass(frozen=True)
class Ladder:
    integrator: Integrator
    schedule: Schedule  # up to the end of the transient
    max_duration: float

    @property
    def step(self) -> float:
        """That of a map or of a fixed-step method, and otherwise 0."""
        return self.integrator.solver.dt if self.integrator.solver else 1.0

    def elapsed(self, rung: Indices | int) -> Floats:
        whole = np.greater_equal(rung, 0) | (self.step == 0)
        return np.asarray(np.ldexp(self.step or 1.0, np.asarray(rung, dtype=np.int32)) * whole)

    def above(self, elapsed: Floats | float) -> Indices:
        """The first rung beyond this time."""
        return np.asarray(np.frexp(np.divide(elapsed, self.step or 1.0))[1], dtype=np.intp)

    @property
    def top(self) -> int:
        """The last rung, whose round runs to `max_duration`."""
        room = min(self.max_duration - self.schedule.transient, _LONGEST)
        return int(self.above(room / (1 + _LEAST_ROUND))) - 1

    def is_short_of_end(self, rung: int) -> bool:
        return self.schedule.transient + float(self.elapsed(rung + 1)) < self.max_duration

    def round_at(self, rung: int, to_end: bool) -> Schedule:
        elapsed = float(self.elapsed(rung))
        before = self.schedule.transient + elapsed
        return Schedule(
            self.schedule.start, before, self.max_duration - before if to_end else elapsed
        )


def climb(ladder: Ladder, simulation: Simulation) -> tuple[Indices, Flags, Floats]:
    """Take new orbits through the transient and on to their first rungs. Return those, where they
    would have been higher but for `max_duration`, and a flow's steps in the transient."""
    if ladder.integrator.solver is None:
        rung, steps = (
            np.full(simulation.table.size, _FIRST_MAP_RUNG),
            np.zeros(simulation.table.size),
        )
        elapsed = float(ladder.elapsed(min(_FIRST_MAP_RUNG, ladder.top)))
        lead_in = replace(ladder.schedule, transient=ladder.schedule.transient + elapsed)
        replace(simulation, schedule=lead_in).run_transient(())
    else:
        rung, steps = _climb_flow(ladder, simulation)
    cut_short = (rung > ladder.top) & (ladder.max_duration < math.inf)
    return np.minimum(rung, ladder.top), cut_short, steps


def _climb_flow(ladder: Ladder, simulation: Simulation) -> tuple[Indices, Floats]:
    """A tangent goes along, since nothing else would limit the steps of an orbit at rest."""
    integrator, table, origin = ladder.integrator, simulation.table, ladder.schedule.measured_from
    scale = _set_units(integrator, table)
    integrator.advance_some(table, origin > table.t, origin, simulation.frame)
    rung = ladder.above(np.maximum(scale, _least_elapsed(ladder, table)))
    going, before = table.ok, table.steps.copy()
    while going.any():
        x, end = table.x.copy(), origin + ladder.elapsed(np.minimum(rung, ladder.top))
        integrator.advance_some(table, going & (end > table.t), end, simulation.frame)
        going &= table.ok & (rung <= ladder.top) & (norm(table.x - x) > 0)
        going &= effort_of(integrator, table.steps - before) < _FIRST_STEPS
        rung += _STRIDE * going
    return rung, before


def effort_of(integrator: Integrator, steps: Floats) -> Floats:
    """As steps of DOP853, roughly."""
    return steps * integrator.solver.method.reach if integrator.solver else steps


def _least_elapsed(ladder: Ladder, table: OrbitTable) -> Floats:
    system, origin = ladder.integrator.system, ladder.schedule.measured_from
    least = np.full(table.size, max(_RESOLVED_TIME * abs(origin), ladder.step))
    if system.forced:
        least = np.fmax(least, _LEAST_PERIODS * table.forcing_period)
    if system.settles:  # what an orbit does before the equations last change is no verdict
        least = np.fmax(least, np.where(table.steady_from < np.inf, table.steady_from - origin, 0))
    return least


def _set_units(integrator: Integrator, table: OrbitTable) -> Floats:
    """Return a time that is short for each orbit at its start."""
    system, x = integrator.system, table.x
    f, partials = evaluate(system.linearise, table.t[None], x, table.constants)
    fastest = _spectral_radius(integrator, partials)
    speed = norm(np.where(x != 0, f / x, 0))
    rate = np.where(fastest > 0, fastest, speed)
    span = np.where(rate > 0, _TYPICAL_RUN / rate, 1.0)
    table.unit = units_at(system, table.t, x, table.constants, span)
    rate = np.fmax(fastest, speed)
    return np.where(rate > 0, np.maximum(1 / rate, _SHORTEST), _UNKNOWN_SCALE)


def _spectral_radius(integrator: Integrator, partials: Floats) -> Floats:
    """That of the Jacobian, by power iteration, to a factor of a few."""
    v, growth = unequal(integrator.system.n).repeat(partials.shape[-1], axis=1), []
    for _ in range(8):
        (v,) = evaluate(integrator.system.push, partials, v)
        growth.append(np.sqrt(np.sqrt(norm(v))))
        v = v / norm(v)
    radius = math.prod(growth[4:])
    return np.where(radius < np.inf, radius, 0.0)
