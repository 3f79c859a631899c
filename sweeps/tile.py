"""The function from a tile to its results, which is all that the engine sees of a model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..engine.grid import Tile, Tiling
from ..engine.schema import Arrays, Output
from ..kernels.attractors.ensemble import Ensemble
from ..kernels.motion import Motion
from ..kernels.observer import Observer
from ..kernels.passage import Passage, Schedule
from ..kernels.relay import Relay
from ..kernels.roots.tally import RootSearch
from ..kernels.status import OK
from ..kernels.table import Floats
from .data.observations import Observations
from .follow import Lines
from .measures.base import Measure, TileRun

# Vector instructions times lanes that one core does in about a second.
_WORK_PER_SECOND = 5e10
_STEPS_PER_TIME = 20  # a guess at an adaptive method's pace
_STIFF_STEPS = 1e4  # and at a stiff one's steps, which say little about the time that they span
_WORK_PER_VALUE = 100  # that is observed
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
    ensemble: Ensemble | None
    lines: Lines | None
    data: Observations | None
    _halt: Floats = field(default_factory=lambda: np.zeros(1))

    def halt(self) -> None:
        self._halt[0] = 1

    def __call__(self, tile: Tile) -> Arrays:
        inputs = self.inputs_at(tile)
        # Failed points carry NaN and inf through every formula, and are masked at the end.
        with np.errstate(all="ignore"):
            run = self._begin(inputs)
            # Where no orbit is followed, none can fail.
            arrays: dict[str, NDArray[Any]] = {"status": np.full(tile.size, OK)}
            for measure in self.measures:
                arrays.update({} if measure.follows_orbit else measure.collect(run))
            if self._along_orbit:
                arrays.update(
                    self._followed(tile, run, self.lines) if self.lines else self._ran(run)
                )
            return {x.name: arrays[x.name].astype(x.dtype, copy=False) for x in self.outputs}

    def inputs_at(self, tile: Tile) -> Floats:
        inputs = np.empty((len(self.inputs), tile.size))
        for row, source in zip(inputs, self.inputs, strict=True):
            row[:] = tile.column(source) if isinstance(source, str) else source
        return inputs

    @property
    def _along_orbit(self) -> list[Measure]:
        return [measure for measure in self.measures if measure.follows_orbit]

    def _begin(self, inputs: Floats, x: Floats | None = None) -> TileRun:
        table = self.motion.start(inputs, self.schedule.start, self._halt, x)
        passage = Passage(self.motion, self.schedule, table, self.tangents)
        return TileRun(
            passage,
            self.labels,
            self.longest_cycle,
            inputs,
            self.searches,
            self.ensemble,
            self.data,
        )

    def _ran(self, run: TileRun, further: Sequence[Observer] = ()) -> Arrays:
        """Follow the orbits, and measure them."""
        measures, table = self._along_orbit, run.passage.table
        throughout = [*_observers(run, (x for x in measures if x.sees_transient)), *further]
        run.passage.run_transient(throughout)
        run.passage.run_measured(
            throughout + _observers(run, (x for x in measures if not x.sees_transient))
        )
        final = self.motion.labels(self.schedule.end, table["x"], table["c"])
        arrays = {"status": table["status"], "final_state": np.where(table.ok, final, np.nan).T}
        for measure in measures:
            arrays.update(measure.collect(run))
        return arrays

    def _followed(self, tile: Tile, whole: TileRun, lines: Lines) -> Arrays:
        """One step along all the tile's lines at a time."""
        arrays: dict[str, NDArray[Any]] = {}
        relay = Relay(self.motion, self.schedule)
        for points in lines.steps(tile):
            start = relay.start(whole.passage.table["x"].take(points, axis=-1))
            run = self._begin(whole.inputs.take(points, axis=-1), start)
            for name, values in self._ran(run, relay.watch(run.passage.table)).items():
                if name not in arrays:
                    arrays[name] = np.empty((tile.size, *values.shape[1:]), values.dtype)
                arrays[name][points] = values
            relay.take_over(run.passage.table)
        return arrays

    def cut(self, shape: tuple[int, ...], points: int) -> Tiling:
        """Boxes of at most so many points or of one line, which can each be computed alone."""
        return self.lines.cut(shape, points) if self.lines else Tiling.of(shape, points)

    def batches(self, shape: tuple[int, ...]) -> Tiling:
        return self.cut(shape, _BATCH_POINTS * (self.lines.length if self.lines else 1))

    def points_per_tile(self, points: int, bytes_per_point: int) -> int:
        """Up to a second's work, by an estimate from the spec alone, so that it is the same on
        every machine. A smaller sweep has shorter tiles, for the workers to share evenly."""
        in_a_second = _WORK_PER_SECOND / max(self._work_per_point(), 1)
        wanted = max(
            min(in_a_second, points / 32),
            min(in_a_second / 4, points / 16),
            in_a_second / 32,  # below this, Python's share of the time grows
            1 if self.ensemble else min(max(8 * in_a_second, 16), 64),  # and here, lanes idle
        )
        if self.lines:  # the same holds for each step along them
            wanted = max(min(in_a_second / 32, points / self.lines.length / 4), 32)
            wanted *= self.lines.length
        return max(int(min(wanted, _MOST_POINTS, _MOST_BYTES / bytes_per_point)), 1)

    def _work_per_point(self) -> float:
        starts = len(self.ensemble.unit[0]) if self.ensemble else 0
        orbits = bool(self._along_orbit) + -(-starts // 4)  # most starts stop early
        return orbits * self._work_per_orbit() + sum(x.work for x in self.searches.values())

    def _work_per_orbit(self) -> float:
        system, solver = self.motion.system, self.motion.solver
        steps = self.schedule.transient + self.schedule.duration * (1 + self.tangents)
        work = system.rate.cost + 4 * system.n * (1 + self.tangents)
        if solver:
            steps = min(
                steps / solver.dt if solver.dt else steps * _STEPS_PER_TIME, solver.max_steps
            )
            steps = min(steps, _STIFF_STEPS) if solver.method.stiff else steps
            steps += len(self.motion.series.rows) if self.motion.series else 0
            work = solver.method.stages * (work + solver.method.stages * system.n // 2)
        return steps * work + (_WORK_PER_VALUE * self.data.values.size if self.data else 0)


def _observers(run: TileRun, measures: Iterable[Measure]) -> list[Observer]:
    return [observer for measure in measures if (observer := measure.watch(run)) is not None]
