"""The function from a tile to its results, which is all that the engine sees of a model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ..engine.grid import Tile, Tiling
from ..engine.schema import Arrays, Output
from ..kernels.motion import Motion
from ..kernels.observer import Observer
from ..kernels.passage import Passage, Schedule
from ..kernels.roots.tally import RootSearch
from ..kernels.status import OK
from ..kernels.table import Floats
from .measures.base import Measure, TileRun

# Vector instructions times lanes that one core does in about a second.
_WORK_PER_SECOND = 3e10
_STEPS_PER_TIME = 20  # a guess at an adaptive method's pace
_MOST_POINTS, _MOST_BYTES = 2**19, 2**25  # of a tile
_BATCH_POINTS = 2**15  # a point under way takes about 1 kB


@dataclass(frozen=True)
class TileFunction:
    motion: Motion
    schedule: Schedule
    inputs: tuple[float | str, ...]  # a number, or the name of a column of the grid
    labels: tuple[str, ...]
    measures: tuple[Measure, ...]
    outputs: tuple[Output, ...]
    tangents: int
    longest_cycle: int
    searches: Mapping[str, RootSearch]  # by measure
    _halt: Floats = field(default_factory=lambda: np.zeros(1))

    def halt(self) -> None:
        self._halt[0] = 1

    def __call__(self, tile: Tile) -> Arrays:
        # Failed points carry NaN and inf through every formula, and are masked at the end.
        with np.errstate(all="ignore"):
            run = self._run(tile)
            table = run.passage.table
            final = self.motion.labels(self.schedule.end, table["x"], table["c"])
            arrays = {"status": table["status"], "final_state": np.where(table.ok, final, np.nan).T}
            for measure in self.measures:
                arrays.update(measure.collect(run))
            return {x.name: arrays[x.name].astype(x.dtype, copy=False) for x in self.outputs}

    def _run(self, tile: Tile) -> TileRun:
        inputs = np.empty((len(self.inputs), tile.size))
        for row, source in zip(inputs, self.inputs, strict=True):
            row[:] = tile.column(source) if isinstance(source, str) else source
        table = self.motion.start(inputs, self.schedule.start, self._halt)
        passage = Passage(self.motion, self.schedule, table, self.tangents)
        run = TileRun(passage, self.labels, self.longest_cycle, inputs, self.searches)
        if not self._follows_orbit:  # so none can fail
            table.put(status=OK)
            return run
        throughout = _observers(run, (x for x in self.measures if x.sees_transient))
        passage.run_transient(throughout)
        passage.run_measured(
            throughout + _observers(run, (x for x in self.measures if not x.sees_transient))
        )
        return run

    def cut(self, shape: tuple[int, ...], points: int) -> Tiling:
        """Boxes of at most so many points, each of which can be computed on its own."""
        return Tiling.of(shape, points)

    def batches(self, shape: tuple[int, ...]) -> Tiling:
        return self.cut(shape, _BATCH_POINTS)

    def points_per_tile(self, points: int, bytes_per_point: int) -> int:
        """Up to a second's work, by an estimate from the spec alone, so that it is the same on
        every machine. A smaller sweep has shorter tiles, for the workers to share evenly."""
        in_a_second = _WORK_PER_SECOND / max(self._work_per_point(), 1)
        wanted = max(
            min(in_a_second, points / 128),
            min(in_a_second / 4, points / 16),
            in_a_second / 32,  # below this, Python's share of the time grows
            min(max(8 * in_a_second, 16), 64),  # and below this, lanes stand idle
        )
        return max(int(min(wanted, _MOST_POINTS, _MOST_BYTES / bytes_per_point)), 1)

    def _work_per_point(self) -> float:
        searching = sum(search.work for search in self.searches.values())
        return searching + (self._work_per_orbit() if self._follows_orbit else 0)

    @property
    def _follows_orbit(self) -> bool:
        return len(self.searches) < len(self.measures)

    def _work_per_orbit(self) -> float:
        system, solver = self.motion.system, self.motion.solver
        steps = self.schedule.transient + self.schedule.duration * (1 + self.tangents)
        work = system.rate.cost + 4 * system.n * (1 + self.tangents)
        if solver:
            steps = min(
                steps / solver.dt if solver.dt else steps * _STEPS_PER_TIME, solver.max_steps
            )
            work = solver.method.stages * (work + solver.method.stages * system.n // 2)
        return steps * work


def _observers(run: TileRun, measures: Iterable[Measure]) -> list[Observer]:
    return [observer for measure in measures if (observer := measure.watch(run)) is not None]
