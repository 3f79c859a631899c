"""The residuals of one point of the grid, for many candidates at once."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...kernels.motion import Motion
from ...kernels.table import Floats, Indices, Table, evaluate
from ...kernels.trajectory import FlowTrajectory, MapTrajectory
from ..data.observations import Observations
from .box import Box

MOST_VALUES = 2**22  # in one array of paths or of derivatives


@dataclass(frozen=True, eq=False)
class Problem:
    motion: Motion
    start: float
    inputs: Floats  # of the kernels, at this point
    free: list[int]  # which of them
    box: Box
    data: Observations
    labels: list[int]  # the number of each observed name
    halt: Floats

    def with_data(self, data: Observations) -> Problem:
        return replace(self, data=data)

    def with_steps(self, most: int) -> Problem:
        """With a lower limit on an adaptive method's steps."""
        solver = self.motion.solver
        if solver is None or solver.dt or solver.max_steps <= most:
            return self
        return replace(self, motion=replace(self.motion, solver=replace(solver, max_steps=most)))

    def with_tolerance(self, rtol: float) -> Problem:
        solver = self.motion.solver
        if solver is None or solver.rtol <= rtol:
            return self
        atol = tuple(x * rtol / solver.rtol for x in solver.atol)
        solver = replace(solver, rtol=rtol, atol=atol, max_steps=10 * solver.max_steps)
        return replace(self, motion=replace(self.motion, solver=solver))

    def orbits(self, values: Floats, times: Floats) -> Table:
        """Its `path` has the labels at the times, which rise."""
        motion, inputs = self.motion, self.inputs[:, None].repeat(len(values), axis=1)
        inputs[self.free] = values.T
        table = motion.start(inputs, self.start, self.halt)
        first = np.where(table.ok, motion.labels(self.start, table["x"], table["c"]), np.nan)
        observer = (MapTrajectory if motion.system.is_map else FlowTrajectory)(motion.system)
        observer.start(table.put(steps=0), times, self.start, first)
        return motion.advance(table, times[-1], None, observer) if times[-1] > self.start else table

    @cached_property
    def _wanted(self) -> tuple[Floats, Indices, Indices]:
        """The distinct times, and for each observed value the number of its time and its label."""
        times, which = np.unique(self.data.times, return_inverse=True)
        rows, columns = np.nonzero(~np.isnan(self.data.values))
        return times, which[rows], np.array(self.labels)[columns]

    @cached_property
    def observed(self) -> Floats:
        return self.data.values[~np.isnan(self.data.values)]

    @property
    def times(self) -> Floats:
        return self._wanted[0]

    @property
    def batch(self) -> int:
        """How many candidates fit into memory at a time."""
        size = max(len(self.times) * self.motion.system.n_labels, len(self.observed))
        return max(MOST_VALUES // size, 32)

    def residuals(self, values: Floats) -> Floats:
        """As (candidates, observed values), in order of time. They are NaN after a failure."""
        batches = (values[i : i + self.batch] for i in range(0, len(values), self.batch))
        return np.vstack([self._residuals(self.orbits(x, self.times)) for x in batches])

    def _residuals(self, table: Table) -> Floats:
        _, rows, labels = self._wanted
        gaps: Floats = table.shared["path"][:, rows, labels] - self.observed
        if self.motion.system.wrapped:
            spans = np.zeros((self.motion.system.n_labels, table.size))
            low, high = evaluate(self.motion.system.seams, table["c"])
            spans[: len(low)] = high - low
            span = spans[labels].T
            gaps -= np.where(span > 0, span * np.round(gaps / span), 0)
        return gaps


def squares(residuals: Floats) -> Floats:
    """The sum along the last axis, or inf for a candidate that failed."""
    return np.nan_to_num((residuals * residuals).sum(axis=-1), nan=np.inf, posinf=np.inf)  # type: ignore[no-any-return]
