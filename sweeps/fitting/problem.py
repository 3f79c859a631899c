"""The residuals of one point of the grid, for many candidates at once."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...kernels.arrays import Floats, Indices
from ...kernels.observers.trajectory import FlowTrajectory, MapTrajectory, path_of
from ...kernels.runtime.evaluate import evaluate
from ...kernels.steppers.integrator import Integrator
from ...kernels.steppers.orbit_table import OrbitTable
from ..data.observations import Observations
from .box import Box

MOST_VALUES = 2**22  # in one array of paths or of derivatives


@dataclass(frozen=True, eq=False)
class Problem:
    integrator: Integrator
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
        return replace(self, integrator=self.integrator.with_steps(most))

    def with_tolerance(self, rtol: float) -> Problem:
        solver = self.integrator.solver
        if solver is None or solver.rtol <= rtol:
            return self
        atol = tuple(x * rtol / solver.rtol for x in solver.atol)
        solver = replace(solver, rtol=rtol, atol=atol, max_steps=10 * solver.max_steps)
        return replace(self, integrator=replace(self.integrator, solver=solver))

    def orbits(self, values: Floats, times: Floats) -> OrbitTable:
        """Its `path` has the labels at the times, which rise."""
        integrator, inputs = self.integrator, self.inputs[:, None].repeat(len(values), axis=1)
        inputs[self.free] = values.T
        table = integrator.start(inputs, self.start, self.halt)
        first = np.where(table.ok, integrator.labels(self.start, table.x, table.constants), np.nan)
        observer = (MapTrajectory if integrator.system.is_map else FlowTrajectory)(
            integrator.system
        )
        observer.start(table.put(steps=0), times, self.start, first)
        return (
            integrator.advance(table, times[-1], None, observer)
            if times[-1] > self.start
            else table
        )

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
        size = max(len(self.times) * self.integrator.system.n_labels, len(self.observed))
        return max(MOST_VALUES // size, 32)

    def residuals(self, values: Floats) -> Floats:
        """As (candidates, observed values), in order of time. They are NaN after a failure."""
        batches = (values[i : i + self.batch] for i in range(0, len(values), self.batch))
        return np.vstack([self._residuals(self.orbits(x, self.times)) for x in batches])

    def _residuals(self, table: OrbitTable) -> Floats:
        _, rows, labels = self._wanted
        gaps: Floats = path_of(table)[:, rows, labels] - self.observed
        if self.integrator.system.wrapped:
            spans = np.zeros((self.integrator.system.n_labels, table.size))
            low, high = evaluate(self.integrator.system.wrap_bounds, table.constants)
            spans[: len(low)] = high - low
            span = spans[labels].T
            gaps -= np.where(span > 0, span * np.round(gaps / span), 0)
        return gaps


def squares(residuals: Floats) -> Floats:
    """The sum along the last axis, or inf for a candidate that failed."""
    return np.asarray(
        np.nan_to_num((residuals * residuals).sum(axis=-1), nan=np.inf, posinf=np.inf)
    )
