"""The function from a tile to its results, which is all that the engine sees of a model."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...engine.grid import Tile, Tiling
from ...engine.schema import Arrays, Output
from ...kernels.arrays import Floats
from ...kernels.observer import Observer
from ...kernels.orbits.simulation import Schedule, Simulation
from ...kernels.orbits.warm_start import WarmStart
from ...kernels.runtime.specialise import specialiser
from ...kernels.runtime.workload import Workload
from ...kernels.status import OK
from ...kernels.steppers.integrator import Integrator
from ..measures.base import Collector, TileRun
from ..spec.follow import Lines

# Vector instructions times lanes that one core does in about a second.
_WORK_PER_SECOND = 5e10
_STEPS_PER_TIME = 20  # a guess at an adaptive method's pace
_STIFF_STEPS = 1e4  # and at a stiff one's steps, which say little about the time that they span
_MOST_POINTS, _MOST_BYTES = 2**19, 2**25  # of a tile
_BATCH_POINTS = 2**15  # a point under way takes about 1 kB


@dataclass(frozen=True)
class TileFunction:
    integrator: Integrator
    schedule: Schedule
    inputs: tuple[float | str, ...]  # a number, or the name of a column of the grid
    labels: tuple[str, ...]
    surfaces: tuple[str, ...]  # the measures that have one
    collectors: tuple[Collector, ...]
    outputs: tuple[Output, ...]
    tangents: int
    lines: Lines | None
    workload: Workload

    def halt(self) -> None:
        self.workload.halt[0] = 1

    def activity(self) -> str:
        if self.workload.waiting:
            return "compiling"
        return "compiling faster kernels" if specialiser.busy else ""

    def warm_up(self) -> bool:
        return specialiser.wait()

    def __call__(self, tile: Tile) -> Arrays:
        # Failed points carry NaN and inf through every formula, and are masked at the end.
        with np.errstate(all="ignore"), self.workload.active(tile.size):
            arrays = self._arrays(tile)
            return {x.name: _as_stored(arrays[x.name], x.dtype) for x in self.outputs}

    def _arrays(self, tile: Tile) -> Arrays:
        run = self._begin(self.inputs_at(tile))
        # Where no orbit is followed, none can fail.
        arrays: dict[str, NDArray[Any]] = {"status": np.full(tile.size, OK)}
        for collector in self.collectors:
            arrays.update({} if collector.follows_orbit else collector.collect(run))
        if self._along_orbit:
            arrays.update(self._followed(tile, run, self.lines) if self.lines else self._ran(run))
        return arrays

    def inputs_at(self, tile: Tile) -> Floats:
        inputs = np.empty((len(self.inputs), tile.size))
        for row, source in zip(inputs, self.inputs, strict=True):
            row[:] = tile.column(source) if isinstance(source, str) else source
        return inputs

    @property
    def _along_orbit(self) -> list[Collector]:
        return [collector for collector in self.collectors if collector.follows_orbit]

    def _begin(self, inputs: Floats, x: Floats | None = None) -> TileRun:
        table = self.integrator.start(inputs, self.schedule.start, self.workload.halt, x)
        simulation = Simulation(self.integrator, self.schedule, table, self.tangents)
        return TileRun(simulation, inputs, self.labels, self.surfaces, self.collectors)

    def _ran(self, run: TileRun, further: Sequence[Observer] = ()) -> Arrays:
        """Follow the orbits, and measure them."""
        collectors, table = self._along_orbit, run.simulation.table
        throughout = [*_observers(run, (x for x in collectors if x.sees_transient)), *further]
        run.simulation.run_transient(throughout)
        run.simulation.run_measured(
            throughout + _observers(run, (x for x in collectors if not x.sees_transient))
        )
        final = self.integrator.labels(self.schedule.end, table.x, table.constants)
        arrays = {"status": table.status, "final_state": np.where(table.ok, final, np.nan).T}
        for collector in collectors:
            arrays.update(collector.collect(run))
        return arrays

    def _followed(self, tile: Tile, whole: TileRun, lines: Lines) -> Arrays:
        """One step along all the tile's lines at a time."""
        arrays: dict[str, NDArray[Any]] = {}
        warm_start = WarmStart(self.integrator, self.schedule)
        for points in lines.steps(tile):
            start = warm_start.start(whole.simulation.table.x.take(points, axis=-1))
            run = self._begin(whole.inputs.take(points, axis=-1), start)
            for name, values in self._ran(run, warm_start.watch(run.simulation.table)).items():
                if name not in arrays:
                    arrays[name] = np.empty((tile.size, *values.shape[1:]), values.dtype)
                arrays[name][points] = values
            warm_start.take_over(run.simulation.table)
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
        fills_lanes = any(collector.runs_ensemble for collector in self.collectors)
        wanted = max(
            min(in_a_second, points / 32),
            min(in_a_second / 4, points / 16),
            in_a_second / 32,  # below this, Python's share of the time grows
            1 if fills_lanes else min(max(8 * in_a_second, 16), 64),  # and here, lanes idle
        )
        if self.lines:  # the same holds for each step along them
            wanted = max(min(in_a_second / 32, points / self.lines.length / 4), 32)
            wanted *= self.lines.length
        return max(int(min(wanted, _MOST_POINTS, _MOST_BYTES / bytes_per_point)), 1)

    def _work_per_point(self) -> float:
        costs = [collector.cost for collector in self.collectors]
        orbits = bool(self._along_orbit) + sum(cost.orbits for cost in costs)
        return orbits * self._work_per_orbit() + sum(cost.instructions for cost in costs)

    def _work_per_orbit(self) -> float:
        system, solver = self.integrator.system, self.integrator.solver
        steps = self.schedule.transient + self.schedule.duration * (1 + self.tangents)
        work = system.rate.cost + 4 * system.n * (1 + self.tangents)
        if solver:
            steps = min(
                steps / solver.dt if solver.dt else steps * _STEPS_PER_TIME, solver.max_steps
            )
            steps = min(steps, _STIFF_STEPS) if solver.method.stiff else steps
            steps += len(self.integrator.series.rows) if self.integrator.series else 0
            work = solver.method.stages * (work + solver.method.stages * system.n // 2)
        return steps * work


def _as_stored(values: NDArray[Any], dtype: str) -> NDArray[Any]:
    """The sign of a NaN is the one bit in which the two forms of a kernel may differ."""
    values = values.astype(dtype, copy=False)
    return np.where(np.isnan(values), np.nan, values) if values.dtype.kind == "f" else values


def _observers(run: TileRun, collectors: Iterable[Collector]) -> list[Observer]:
    return [observer for collector in collectors if (observer := collector.watch(run)) is not None]
