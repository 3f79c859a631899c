"""Moves a table of points through time, with the stepper that suits the system."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .coasting import Coasting
from .iteration import Iteration
from .linear import norm
from .observer import NOBODY, Observer
from .rosenbrock import Rosenbrock
from .runge_kutta import RungeKutta
from .series import Series
from .status import DIVERGED, UNDEFINED
from .system import PERIOD, System
from .table import Floats, Table, evaluate
from .tableaus import METHODS, Method
from .tangents import Tangents

_TIGHT_RTOL = 1e-9


@dataclass(frozen=True)
class Solver:
    """How a flow is integrated. The tolerances also say what counts as noise under a fixed step."""

    method: Method
    rtol: float
    atol: tuple[float, ...]
    dt: float
    max_steps: int
    max_dt: float = np.inf


@dataclass(frozen=True)
class Motion:
    system: System
    bound: float  # a state beyond this has diverged
    solver: Solver | None  # None for a map
    series: Series | None = None

    def start(self, inputs: Floats, t: float, halt: Floats, x: Floats | None = None) -> Table:
        """The points with these inputs, at their own starts or else at x."""
        if self.series:
            interval = self.series.interval_at(t)[:, None]
            inputs = np.vstack([inputs, interval.repeat(inputs.shape[1], axis=1)])
        if x is None:
            c, x = evaluate(self.system.prepare, inputs)
        else:
            c, x = evaluate(self.system.restart, inputs, np.full((1, x.shape[1]), t), x)
        table = Table(inputs.shape[1], {"halt": halt}).put(c=c, x=x, t=t)
        table["status"][norm(x) > self.bound] = DIVERGED
        table["status"][np.isnan(norm(x))] = UNDEFINED
        if self.system.wrapped:
            low, high = evaluate(self.system.seams, c)
            table["status"][~(low <= high).all(axis=0)] = UNDEFINED
        if self.system.clamped:
            table["status"][table.ok & (self.clipped(x, c) != x).any(axis=0)] = UNDEFINED
        if self.system.forced:
            table["status"][~((c[PERIOD] > 0) & (c[PERIOD] < np.inf))] = UNDEFINED
        return table

    def advance(
        self,
        table: Table,
        end: float | Floats,
        tangents: Tangents | None = None,
        observer: Observer = NOBODY,
    ) -> Table:
        """Take each point that has not failed to its end, which must lie ahead of it."""
        tangents = tangents or Tangents(0, self.system.n)
        table.put(end=end).shared["bound"] = self.bound
        if self.series:
            table.shared.update(series=self.series.rows, last_interval=len(self.series.rows) - 2)
        if self.solver is None:
            return table.run(Iteration(self.system, tangents, observer))
        table.shared.update(vars(self.solver))
        kind = Rosenbrock if self.solver.method.stiff else RungeKutta
        stepper = kind(self.system, tangents, observer, self.solver.method)
        return table.run(Coasting.where_possible(stepper))

    def on_step(self, start: float, elapsed: float) -> float:
        """The time `elapsed` after the start, moved back onto a step if steps are fixed."""
        solver = self.solver
        if solver and solver.method.adaptive:
            return start + elapsed
        step = solver.dt if solver else 1
        return start + step * int(elapsed / step + 1e-6)

    def tightened(self) -> Motion:
        """The same motion, accurate enough to tell a closed orbit from one that nearly closes."""
        if self.solver is None:
            return self
        rtol = min(self.solver.rtol, _TIGHT_RTOL)
        atol = tuple(atol * rtol / self.solver.rtol for atol in self.solver.atol)
        steps = max(self.solver.max_steps, 10**6)
        method = self.solver.method if self.solver.method.stiff else METHODS["dop853"]
        return replace(self, solver=Solver(method, rtol, atol, 0.0, steps, self.solver.max_dt))

    def velocity(self, t: float, x: Floats, c: Floats) -> Floats:
        """The derivative of a flow, in the modes that c holds, or the step that a map takes."""
        (f,) = evaluate(self.system.branch.rate, np.full((1, x.shape[1]), t), x, c)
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
