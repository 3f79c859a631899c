"""Finds the bifurcations of each slice of a sweep, as the tiles of the engine's executors."""

from __future__ import annotations

import math
import time
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
import xarray
from threadpoolctl import threadpool_limits

from ...engine.execute import Executor, execute
from ...engine.grid import Axis, Grid, Part, Tile, Tiling
from ...engine.schema import Arrays
from ...kernels.arrays import Floats
from ...kernels.bifurcations.marks import Marks
from ...kernels.bifurcations.offshoots import OFFSHOOTS
from ...kernels.bifurcations.repeats import off_curves
from ...kernels.bifurcations.search import Findings, Sample, Unfinished, search
from ...kernels.bifurcations.sightings import Finder
from ...kernels.bifurcations.survey import BARE, INTERRUPTED, UNFOLLOWED
from ...kernels.continuation.family import Family
from ...kernels.continuation.window import Window
from ...kernels.runtime.workload import Halted, Workload
from ..results.reading import loaded
from .request import Request, Subject
from .sampling import Reader

_SLICE = "slice"


@dataclass(frozen=True)
class _Given:
    number: int
    inputs: Floats  # with each axis at its low end
    high: Floats
    sample: Sample
    boundaries: int
    others: list[float]  # the values of the sliced columns


@dataclass(frozen=True)
class Found:
    """In one slice. The marks' q holds the values of all the axes."""

    points: Marks
    vertices: Marks
    boundaries: int
    unexplained: float  # of those, from a sample
    at_chaos: float  # of the unexplained
    further_maxima: float
    left_out: Counter[str]
    # Bifurcations that lack a curve: the cause as `left_out` has it, the kind and the place.
    unfollowed: list[tuple[str, str, list[float]]]

    @classmethod
    def of(cls, found: Findings, given: _Given) -> Found:
        strays = []
        for kind, q in off_curves(found.doubtful, found.vertices):
            place = [*found.window.parameters(q[None])[0].tolist(), *given.others]
            strays.append((BARE if kind in OFFSHOOTS else UNFOLLOWED, kind, place))
        found.left_out.update(cause for cause, _, _ in strays)
        for marks in (found.points, found.vertices):
            others = np.tile(given.others, (len(marks), 1))
            marks.q = np.hstack([found.window.parameters(marks.q), others])
        weight = given.boundaries / max(len(found.explained), 1)
        left = given.sample.boundaries.chaotic[found.unexplained]
        counts = given.boundaries, weight * len(left), weight * float(left.sum())
        maxima = weight * float(found.further_maxima.sum())
        return cls(found.points, found.vertices, *counts, maxima, found.left_out, strays)


@lru_cache(maxsize=4)
def _finder(subject: Subject) -> Finder:
    family = Family(*subject.model.unpacked(), subject.parameters)
    return Finder(family, subject.periods, subject.solver, subject.bound, subject.has_start)


@dataclass(frozen=True)
class _Function:
    subject: Subject
    workload: Workload
    max_time: float
    # By the slice's number. Each has a flag of its own, so that one can be wound up alone.
    halts: dict[int, Floats] = field(default_factory=dict)
    unfinished: list[tuple[Unfinished, _Given]] = field(default_factory=list)

    def __call__(self, tile: Tile) -> Arrays:
        found = np.empty(tile.size, dtype=object)
        with np.errstate(all="ignore"), self.workload.active(tile.size):
            found[:] = [self._found(x) for x in tile.axes[0].columns[_SLICE]]
        return {_SLICE: found}

    def _found(self, given: _Given) -> Found:
        finder, halt = _finder(self.subject), self.halts.setdefault(given.number, np.zeros(1))
        halt += self.workload.halt
        window = Window.of(finder.family, given.inputs, given.high, halt)
        window = replace(window, deadline=time.monotonic() + self.max_time)
        try:
            return Found.of(search(window, finder, self.subject.max_period, given.sample), given)
        except Unfinished as stopped:
            self.unfinished.append((stopped, given))
            raise Halted from None

    def wound_up(self) -> dict[int, Found]:
        """What the halted slices had found, if they were in this process."""
        with np.errstate(all="ignore"):
            return {given.number: Found.of(x.findings(), given) for x, given in [*self.unfinished]}

    def batches(self, shape: tuple[int, ...]) -> Tiling:
        return Tiling.of(shape, 1)

    def halt(self) -> None:
        for flag in (self.workload.halt, *self.halts.values()):
            flag[0] = 1

    def activity(self) -> str:
        return "compiling" if self.workload.waiting else self.workload.stage or "seeking starts"

    def warm_up(self) -> bool:
        return False


@dataclass(frozen=True)
class _Column:
    """A slice is read only when its turn comes."""

    data: xarray.Dataset
    request: Request
    reader: Reader

    @property
    def shape(self) -> list[int]:
        return [self.data.sizes[x] for x in self.request.sliced]

    def __getitem__(self, cut: slice) -> Any:
        return np.fromiter(map(self._given, range(cut.start, cut.stop)), dtype=object)

    def _given(self, number: int) -> _Given:
        request = self.request
        data = self.data.isel(
            dict(zip(request.sliced, np.unravel_index(number, self.shape), strict=True))
        )
        values = [
            loaded(data[x]).values if isinstance(x, str) else np.array(x) for x in request.inputs
        ]
        high = np.array([values[request.inputs.index(x)].max() for x in request.axes.values()])
        others = [float(loaded(data[x])) for names in request.sliced.values() for x in names]
        low = np.array([x.min() for x in values], float)
        return _Given(number, low, high, *self.reader.sample(data), others)


@dataclass
class _Sink:
    tiling: Tiling
    found: dict[int, Found] = field(default_factory=dict)

    def finished(self) -> set[int]:
        return set()

    def has(self, number: int) -> bool:
        return False

    def write(self, number: int, arrays: Arrays) -> None:
        self.found[number] = arrays[_SLICE][0]


def in_slices(
    data: xarray.Dataset,
    request: Request,
    reader: Reader,
    executor: Executor,
    progress: bool,
    max_time: float,
) -> list[Found]:
    """If it is interrupted after something has been found, that is returned, and says so."""
    column: Any = _Column(data, request, reader)
    count = math.prod(column.shape)
    grid, sink = Grid((Axis(_SLICE, {_SLICE: column}, count),)), _Sink(Tiling((count,), (1,)))
    function = _Function(request.subject, Workload(count), max_time)
    # The matrices are small. On busy cores BLAS's threads take ten times as long over them, and
    # their number would change the rounding. Dask gives its workers one thread by itself.
    with threadpool_limits(1, "blas"):
        try:
            execute(grid, function, sink, executor, Part(), progress, "slices")
        except KeyboardInterrupt:
            sink.found = function.wound_up() | sink.found
            if not any(len(x.vertices) for x in sink.found.values()):
                raise
            next(iter(sink.found.values())).left_out[INTERRUPTED] = 1
    return [x for _, x in sorted(sink.found.items())]
