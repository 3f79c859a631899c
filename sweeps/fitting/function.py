"""The function from a tile to its fits, so that a profile is run and resumed like any sweep."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...engine.grid import Tile
from ...engine.schema import Arrays
from ...kernels.arrays import Floats
from ...kernels.observers.trajectory import path_of
from ...kernels.status import OK, STIFF, UNDEFINED
from ...kernels.steppers.integrator import Integrator
from ..data.observations import Observations
from ..measures.setting import Setting
from ..planning.tile import TileFunction
from ..tables import Document
from .box import Box
from .polish import polished
from .problem import Problem
from .search import search, step_limit
from .table import Fit, Verdict, places_of_free
from .uncertainty import assess

_POLISHED = 4
_POLISH_STEPS = 100  # times the search's limit


@dataclass(frozen=True, kw_only=True)
class FitFunction(TileFunction):
    fit: Fit
    data: Observations
    free: tuple[int, ...]  # among the inputs
    box: Box
    curve_times: Floats

    @classmethod
    def of(cls, sweep: TileFunction, fit: Fit, setting: Setting, document: Document) -> FitFunction:
        inputs = sorted(setting.dynamics.inputs)
        free = tuple(inputs.index(place) for place in places_of_free(document).values())
        box = Box(*np.array([fit.bounds(name) for name in fit.free]).T)
        data, times = setting.observations(), fit.curve_times(setting)
        return cls(**vars(sweep), fit=fit, data=data, free=free, box=box, curve_times=times)

    def points_per_tile(self, points: int, bytes_per_point: int) -> int:
        return 1 + points // 4096

    def _arrays(self, tile: Tile) -> Arrays:
        found = [self._at(inputs) for inputs in self.inputs_at(tile).T]
        return {
            x.name: np.array([np.broadcast_to(one.get(x.name, x.fill), x.shape) for one in found])
            for x in self.outputs
        }

    def _suited(self, inputs: Floats) -> Integrator:
        """A search needs one method throughout, so that is chosen by the orbit of the guess."""
        if self.integrator.reserve is None or self.schedule.end <= self.schedule.start:
            return self.integrator
        table = self._begin(self.integrator, inputs[:, None], None).simulation.table
        stiff = self.integrator.advance(table, self.schedule.end).status[0] == STIFF
        return self.integrator.stiff() if stiff else self.integrator

    def _at(self, inputs: Floats) -> dict[str, Any]:
        data, free = self.data.until(self.fit.until), list(self.free)
        labels = [self.labels.index(name) for name in data.names]
        problem = Problem(
            self._suited(inputs),
            self.schedule.start,
            inputs,
            free,
            self.box,
            data,
            labels,
            self.workload.halt,
        )
        starts = np.vstack([inputs[free], self.box.starts(self.fit.starts, self.fit.seed)])
        limit = step_limit(problem, starts)
        candidates = search(problem.with_steps(limit), starts)
        if not len(candidates):
            causes = problem.with_steps(limit).orbits(starts, problem.times[-1:]).status
            cause = np.bincount(np.where(causes == OK, UNDEFINED, causes).astype(int)).argmax()
            return {"status": cause, "estimate_status": Verdict.FAILED}
        patient = problem.with_steps(_POLISH_STEPS * limit)
        minima = (polished(patient, x) for x in candidates[:_POLISHED])
        best, *rivals = sorted(minima, key=lambda x: x.misfit)
        values, errors, verdicts = assess(patient, best, rivals)
        estimates = {"estimate": values, "standard_error": errors, "estimate_status": verdicts}
        return estimates | self._forecast(problem, values[None])

    def _forecast(self, problem: Problem, values: Floats) -> dict[str, Any]:
        """`status` is that of the fitted orbit, which may fail after the last of its data."""
        wanted = np.concatenate([self.curve_times, self.fit.forecast])
        times, which = np.unique(wanted, return_inverse=True)
        table = problem.orbits(values, times)
        curve, forecast = np.split(path_of(table)[0, which], [len(self.curve_times)])
        held_out = problem.with_data(self.data.after(self.fit.until))
        gaps = held_out.residuals(values) if len(held_out.times) else np.nan
        return {
            "status": table.status[0],
            "final_state": curve[-1],
            "misfit": np.sum(problem.residuals(values) ** 2),
            "holdout_misfit": np.sum(np.square(gaps)),
            "forecast": forecast,
            "curve": curve,
        }
