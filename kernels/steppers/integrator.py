"""Moves a table of points through time, with the stepper that suits the system."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import TypeVar

import numpy as np

from ..arrays import Flags, Floats, norm
from ..observer import NO_OBSERVER, Observer
from ..runtime.evaluate import evaluate
from ..status import DIVERGED, UNDEFINED, Status
from ..symbolic.portable import Packed
from ..systems.clock import PERIOD
from ..systems.equations import Equations
from ..systems.expansion import expansion_of
from ..systems.series import Series
from ..systems.system import System
from ..tableaus import METHODS, Method
from .choice import quicker_method
from .fixed_step import FixedStepRungeKutta
from .maps import MapStepper
from .orbit_table import OrbitTable
from .rosenbrock import Rosenbrock
from .runge_kutta import RungeKutta
from .start import SMALL, off_removable, units_at
from .stiffness import STEPS_BETWEEN_TESTS
from .tangents import OrthogonalFrame, Tangents
from .taylor import Taylor

Orbits = TypeVar("Orbits", bound=OrbitTable)
_TIGHT_RTOL = 1e-9
# How many times rtol more a step may be out on a population below atol. Three digits fewer halve
# the steps through a trough; to solve for a cycle there, all are needed.
_SCARCE_SLACK, _TIGHT_SCARCE_SLACK = 1e3, 0.0
_MOST_SCARCE_SLACK = 1e-3  # as a share of the population, which must keep its sign
_LEAST_ATOL = 1e-290  # so that its inverse is finite
_STIFF = METHODS["stiff"]
# A state changes by about this share of rtol^(1/order) in a third of one of that method's steps.
_STIFF_STRIDE = 0.3
_UNIFORMS = ("rtol", "dt", "max_steps", "max_dt", "run_end", "outlook", "runaway_steps")


@dataclass(frozen=True)
class SolverOptions:
    """How a flow is integrated. The tolerances also say what counts as noise under a fixed step."""

    method: Method
    rtol: float
    atol: tuple[float, ...]
    dt: float
    max_steps: int
    max_dt: float
    span: float  # of the run
    follows_size: tuple[bool, ...]  # whether each atol shrinks with a state in small units
    scarce_slack: float = _SCARCE_SLACK
    # How far a stiff point has to go: to this time, and at least so many times its steps so far.
    run_end: float = 0.0
    outlook: float = 0.0
    runaway_steps: float = math.inf  # after which an orbit that is seen to run away has stalled

    @cached_property
    def uniforms(self) -> dict[str, float | Floats]:
        """What the steppers read."""
        return {
            **{name: vars(self)[name] for name in _UNIFORMS},
            "stiff_stride": math.ldexp(_STIFF_STRIDE, math.frexp(self.rtol)[1] // _STIFF.order),
            "scarce_rtol": self.rtol + min(self.scarce_slack * self.rtol, _MOST_SCARCE_SLACK),
            "most_atol": np.array(self.atol),
            "least_atol": np.where(self.follows_size, _LEAST_ATOL, self.atol),
        }

    def atol_at(self, unit: Floats) -> Floats:
        """For states of these sizes."""
        share = np.where(np.array(self.follows_size)[:, None], np.minimum(unit / SMALL, 1), 1)
        return np.asarray(share * np.array(self.atol)[:, None])


@lru_cache(maxsize=8)
def _stiff_system(equations: Packed[Equations]) -> System:
    """Made on demand, since the second derivatives of a large model take seconds."""
    return System.of(equations.unpacked(), stiff=True)


def _stepper(system: System, tangents: Tangents, observer: Observer, method: Method) -> RungeKutta:
    if method.expands:
        expansion = expansion_of(system, tangents.count, observer.needs_signals)
        return Taylor(system, tangents, observer, method, expansion)
    kind = Rosenbrock if method.stiff else RungeKutta
    return FixedStepRungeKutta.where_possible(kind(system, tangents, observer, method))


@dataclass(frozen=True)
class Integrator:
    system: System
    bound: float  # a state beyond this has diverged
    solver: SolverOptions | None  # None for a map
    series: Series | None = None
    # For the points that turn out to be stiff, if the method is to be chosen by point.
    reserve: Packed[Equations] | None = None

    def start(
        self, inputs: Floats, t: float | Floats, halt: Floats, x: Floats | None = None
    ) -> OrbitTable:
        """The points with these inputs, at their own starts or else at x."""
        if self.series:
            interval = self.series.interval_at(float(t))[:, None]
            inputs = np.vstack([inputs, interval.repeat(inputs.shape[1], axis=1)])
        if x is None:
            c, x = evaluate(self.system.prepare, inputs)
        else:
            c, x = evaluate(self.system.restart, inputs, np.full((1, x.shape[1]), t), x)
        table = OrbitTable.of(x, c, halt).put(t=t)
        table.status[norm(x) > self.bound] = DIVERGED
        table.status[np.isnan(norm(x))] = UNDEFINED
        if self.system.wrapped:
            low, high = evaluate(self.system.wrap_bounds, c)
            table.status[~(low <= high).all(axis=0)] = UNDEFINED
        if self.system.clamped:
            table.status[table.ok & (self.clipped(x, c) != x).any(axis=0)] = UNDEFINED
        if self.system.forced:
            table.status[~((c[PERIOD] > 0) & (c[PERIOD] < np.inf))] = UNDEFINED
        if self.system.divides:
            table.x = off_removable(self.system, table.t, x, c)
        return table

    def watching_stiffness(self, table: Orbits) -> Orbits:
        """Let these new orbits stop with the status STIFF, if `stiff` can take them over."""
        return table.put(next_test=STEPS_BETWEEN_TESTS) if self.reserve else table

    def stiff(self) -> Integrator:
        assert self.reserve and self.solver
        solver = replace(self.solver, method=_STIFF)
        return replace(self, system=_stiff_system(self.reserve), solver=solver, reserve=None)

    def first_tangents(self, count: int) -> Floats:
        """As (count, states, 1)."""
        v = np.zeros((count, self.system.n))
        v[:, self.system.judged] = OrthogonalFrame(count, self.system.n_judged).directions
        return v[..., None]

    def take_peaks(self, table: OrbitTable) -> Floats:
        """The largest magnitude of each state of a flow since this was last called."""
        now = np.abs(table.x)
        peaks = table.magnitude if table.has(OrbitTable.magnitude) else now
        self._with_units(table).put(unit=np.maximum(table.unit, peaks), size=now)
        return peaks

    def _with_units(self, table: Orbits) -> Orbits:
        if self.solver and not table.has(OrbitTable.unit):
            t = table.t if table.has(OrbitTable.t) else np.zeros(table.size)
            table.unit = units_at(self.system, t, table.x, table.constants, self.solver.span)
        return table

    def advance(
        self,
        table: Orbits,
        end: float | Floats,
        tangents: Tangents | None = None,
        observer: Observer = NO_OBSERVER,
    ) -> Orbits:
        """Take each point that has not failed to its end, which must lie ahead of it."""
        tangents = tangents or Tangents(0, self.system.n)
        table.put(end=end).shared["bound"] = self.bound
        if self.series:
            table.shared.update(series=self.series.rows, last_interval=len(self.series.rows) - 2)
        if self.solver is None:
            return table.run(MapStepper(self.system, tangents, observer))
        self._with_units(table).shared.update(self.solver.uniforms)
        return table.run(_stepper(self.system, tangents, observer, self.solver.method))

    def advance_some(
        self,
        table: Orbits,
        chosen: Flags,
        end: float | Floats,
        tangents: Tangents | None = None,
        observer: Observer = NO_OBSERVER,
    ) -> Orbits:
        """The others stay in the table as they are."""
        status = table.status.copy()
        table.status[~chosen] = Status.PENDING
        self.advance(table, end, tangents, observer)
        return table.put(status=np.where(chosen, table.status, status))

    def with_steps(self, most: int) -> Integrator:
        """The same one, with a lower limit on an adaptive method's steps."""
        solver = self.solver
        if solver is None or solver.dt or solver.max_steps <= most:
            return self
        return replace(self, solver=replace(solver, max_steps=most))

    def on_step(self, start: float, elapsed: float) -> float:
        """The time `elapsed` after the start, moved back onto a step if steps are fixed."""
        solver = self.solver
        if solver and solver.method.adaptive:
            return start + elapsed
        step = solver.dt if solver else 1
        return start + step * int(elapsed / step + 1e-6)

    def with_quicker_method(self, tangents: int) -> Integrator:
        """A limit on the step would waste a high order."""
        solver = self.solver
        if solver is None or solver.max_dt < math.inf:
            return self
        method = quicker_method(self.system, solver.rtol, tangents)
        return replace(self, solver=replace(solver, method=method))

    def tightened(self) -> Integrator:
        """The same one, accurate enough to tell a closed orbit from one that nearly closes."""
        if self.solver is None:
            return self
        rtol = min(self.solver.rtol, _TIGHT_RTOL)
        atol = tuple(atol * rtol / self.solver.rtol for atol in self.solver.atol)
        steps = max(self.solver.max_steps, 10**6)
        method = self.solver.method if self.solver.method.stiff else METHODS["dop853"]
        solver = replace(self.solver, method=method, rtol=rtol, atol=atol, dt=0.0, max_steps=steps)
        tight = replace(self, solver=replace(solver, scarce_slack=_TIGHT_SCARCE_SLACK))
        return tight.with_quicker_method(self.system.n) if self.solver.method.expands else tight

    def on_circles(self) -> Integrator:
        """The same one, with every angle wrapped."""
        return replace(self, system=self.system.on_circles())

    def velocity(self, t: float | Floats, x: Floats, c: Floats) -> Floats:
        """The derivative of a flow, in the modes that c holds, or the step that a map takes. That
        of a running total is left out."""
        (f,) = evaluate(self.system.rhs.rate, np.full((1, x.shape[1]), t), x, c)
        return self.offset(f, x, c) if self.system.is_map else self.without_totals(f)

    def offset(self, x: Floats, anchor: Floats, c: Floats) -> Floats:
        """x - anchor, the short way round each circle, and without the running totals."""
        if self.system.wrapped:
            return evaluate(self.system.offset, x, anchor, c)[0]
        return self.without_totals(x - anchor)

    def without_totals(self, x: Floats) -> Floats:
        return np.where(self.system.judged[:, None], x, 0.0) if self.system.has_totals else x

    def wrapped(self, x: Floats, c: Floats) -> Floats:
        return evaluate(self.system.wrap, x, c)[0] if self.system.wrapped else x

    def clipped(self, x: Floats, c: Floats) -> Floats:
        return evaluate(self.system.clip, x, c)[0] if self.system.clamped else x

    def labels(self, t: float, x: Floats, c: Floats) -> Floats:
        if self.system.n_labels == self.system.n:
            return x
        return evaluate(self.system.labels, np.full((1, x.shape[1]), t), x, c)[0]
