"""Moves a table of points through time, with the stepper that suits the system."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ..arrays import Floats, norm
from ..observer import NO_OBSERVER, Observer
from ..runtime.evaluate import evaluate
from ..status import DIVERGED, UNDEFINED
from ..systems.clock import PERIOD
from ..systems.series import Series
from ..systems.system import System
from ..tableaus import METHODS, Method
from .fixed_step import FixedStepRungeKutta
from .maps import MapStepper
from .orbit_table import OrbitTable
from .rosenbrock import Rosenbrock
from .runge_kutta import RungeKutta
from .tangents import Tangents

Orbits = TypeVar("Orbits", bound=OrbitTable)
_TIGHT_RTOL = 1e-9


@dataclass(frozen=True)
class SolverOptions:
    """How a flow is integrated. The tolerances also say what counts as noise under a fixed step."""

    method: Method
    rtol: float
    atol: tuple[float, ...]
    dt: float
    max_steps: int
    max_dt: float = np.inf


@dataclass(frozen=True)
class Integrator:
    system: System
    bound: float  # a state beyond this has diverged
    solver: SolverOptions | None  # None for a map
    series: Series | None = None

    def start(self, inputs: Floats, t: float, halt: Floats, x: Floats | None = None) -> OrbitTable:
        """The points with these inputs, at their own starts or else at x."""
        if self.series:
            interval = self.series.interval_at(t)[:, None]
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
        table.shared.update(vars(self.solver))
        kind = Rosenbrock if self.solver.method.stiff else RungeKutta
        stepper = kind(self.system, tangents, observer, self.solver.method)
        return table.run(FixedStepRungeKutta.where_possible(stepper))

    def on_step(self, start: float, elapsed: float) -> float:
        """The time `elapsed` after the start, moved back onto a step if steps are fixed."""
        solver = self.solver
        if solver and solver.method.adaptive:
            return start + elapsed
        step = solver.dt if solver else 1
        return start + step * int(elapsed / step + 1e-6)

    def tightened(self) -> Integrator:
        """The same one, accurate enough to tell a closed orbit from one that nearly closes."""
        if self.solver is None:
            return self
        rtol = min(self.solver.rtol, _TIGHT_RTOL)
        atol = tuple(atol * rtol / self.solver.rtol for atol in self.solver.atol)
        steps = max(self.solver.max_steps, 10**6)
        method = self.solver.method if self.solver.method.stiff else METHODS["dop853"]
        return replace(
            self, solver=SolverOptions(method, rtol, atol, 0.0, steps, self.solver.max_dt)
        )

    def velocity(self, t: float, x: Floats, c: Floats) -> Floats:
        """The derivative of a flow, in the modes that c holds, or the step that a map takes."""
        (f,) = evaluate(self.system.rhs.rate, np.full((1, x.shape[1]), t), x, c)
        return self.offset(f, x, c) if self.system.is_map else f

    def offset(self, x: Floats, anchor: Floats, c: Floats) -> Floats:
        """x - anchor, the short way round each circle."""
        return evaluate(self.system.offset, x, anchor, c)[0] if self.system.wrapped else x - anchor

    def clipped(self, x: Floats, c: Floats) -> Floats:
        return evaluate(self.system.clip, x, c)[0] if self.system.clamped else x

    def labels(self, t: float, x: Floats, c: Floats) -> Floats:
        if self.system.n_labels == self.system.n:
            return x
        return evaluate(self.system.labels, np.full((1, x.shape[1]), t), x, c)[0]
