"""Runs the pending tiles of a grid with Dask."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import Protocol

import numpy as np

from .grid import Grid, Tile, Tiling
from .progress import progress_bar
from .schema import Arrays

# Tiles in one graph. A graph of all tiles would be slow to build, and grow with the grid.
_WINDOW = 2048


class TileFunction(Protocol):
    """It must pickle, and give the same arrays each time that it is called on a tile."""

    def __call__(self, tile: Tile) -> Arrays:
        """Each output, with the tile's points along the first axis."""

    def halt(self) -> None:
        """Make the calls under way raise soon. Nothing else can stop a running thread."""


class Sink(Protocol):
    tiling: Tiling

    def finished(self) -> set[int]: ...
    def write(self, number: int, arrays: Arrays) -> None: ...


def usable_cpus() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def execute(grid: Grid, function: TileFunction, sink: Sink, workers: int, progress: bool) -> int:
    """Compute and write what the sink lacks, on local threads. Return the points computed."""
    _keep_freed_memory()
    finished = sink.finished()
    done = sum(map(sink.tiling.points, finished))
    pending = (number for number in range(len(sink.tiling)) if number not in finished)

    def compute(number: int) -> int:
        tile = grid.tile(sink.tiling.region(number))
        arrays = function(tile)
        sink.write(
            number, {name: x.reshape(tile.shape + x.shape[1:]) for name, x in arrays.items()}
        )
        return tile.size

    with progress_bar(grid.size, done, progress) as advance, ThreadPoolExecutor(workers) as pool:
        try:
            _on_threads(compute, pending, pool, advance)
        except BaseException:
            function.halt()
            raise
    return grid.size - done


def _keep_freed_memory() -> None:
    """glibc keeps freed memory up to twice the largest block that it has unmapped. Without that,
    each tile's temporary arrays would be given back to the system and faulted in again."""
    np.empty(30 * 2**20, dtype=np.uint8)


def _on_threads(
    compute: Callable[[int], int],
    numbers: Iterator[int],
    pool: ThreadPoolExecutor,
    advance: Callable[[int], object],
) -> None:
    from dask.threaded import get

    on_finish = (None, None, None, lambda key, points, *_: advance(points), None)
    while window := list(islice(numbers, _WINDOW)):
        graph = {("tile", number): (compute, number) for number in window}
        get(graph, list(graph), pool=pool, callbacks=[on_finish])
