"""What a run will cost, from a sample of its tiles."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from statistics import median_low

import numpy as np

from .execute import TileFunction, computed, on_threads
from .grid import Axis, Grid, Tile, Tiling, scattered
from .metadata import Metadata
from .schema import Arrays, Schema

_MOST_TILES, _FEWEST_TILES, _SECONDS = 64, 3, 8.0
_LEAST_SECONDS = 3.0  # of samples, however much of the time has gone to warming up
_MOST_PROBES, _PROBE_SECONDS = 32, 0.5
_SUSPECT = 2.0  # a tile that takes so many times as long as most is timed again
_BLOCK = 4096  # the least room that a file or a folder takes on most disks


@dataclass(frozen=True)
class Estimate:
    sampled: int  # tiles
    seconds_per_point: float  # of one core
    slowest_tile: float
    bytes: float
    files: int
    folders: int


@dataclass(frozen=True)
class _Sample:
    number: int
    seconds: float
    bytes: int


def warm_up(grid: Grid, function: TileFunction, probes: Tiling) -> float:
    """Call the function on a few small tiles, until it is as fast as it will get. Return how many
    seconds that took."""
    began, numbers = time.perf_counter(), list(islice(_spread(len(probes)), _MOST_PROBES))

    def probe(number: int) -> None:
        computed(function, grid.tile(probes.region(number)))

    # What took little of the time at first may take much, once the rest has become faster.
    while True:
        deadline = time.perf_counter() + _PROBE_SECONDS
        for number in numbers:
            on_threads(1, probe, [number], lambda _: None, function.halt)
            if time.perf_counter() > deadline:
                break
        if not function.warm_up():
            return time.perf_counter() - began


def estimate(
    schema: Schema, function: TileFunction, tiling: Tiling, spent: float = 0, mixed: bool = False
) -> Estimate:
    """`spent` seconds of warming up are taken from the time for samples. Where tiles are long and
    their points differ much in cost, each sample is `mixed` from all over the grid."""
    metadata, budget = Metadata.of(schema, tiling), max(_SECONDS - spent, _LEAST_SECONDS)
    samples = _samples(schema.grid, function, metadata, tiling, budget, mixed)
    points = sum(tiling.points(x.number) for x in samples)
    arrays = [x.tiling for x in (metadata.outputs() | metadata.coordinates()).values()]
    files = 2 + sum(1 + len(x) for x in arrays)  # with the root and the seal
    folders = 1 + sum(map(_folders, arrays))
    tiles = sum(x.bytes for x in samples) / points * tiling.size
    coordinates = sum(x.values.nbytes for x in schema.coordinates())
    return Estimate(
        len(samples),
        sum(x.seconds for x in samples) / points,
        max(x.seconds for x in samples),
        tiles + coordinates + _BLOCK * (folders + 2 * len(arrays)),
        files,
        folders,
    )


def _folders(chunks: Tiling) -> int:
    """Of one array, whose chunks are at name/c/i/j/k."""
    total = level = 1
    for count in chunks.counts:
        total += level
        level *= count
    return total


def _samples(
    grid: Grid,
    function: TileFunction,
    metadata: Metadata,
    tiling: Tiling,
    budget: float,
    mixed: bool,
) -> list[_Sample]:
    outputs, samples, again = metadata.outputs(), dict[int, _Sample](), set[int]()

    def sample(number: int) -> _Sample:
        start = time.process_time()  # the clock would count the other users of a login node
        tile = grid.tile(tiling.region(number))
        arrays = _mixed(grid, function, tile, number) if mixed else computed(function, tile)
        sizes = [len(x.encode(arrays[name])) for name, x in outputs.items()]
        return _Sample(number, time.process_time() - start, sum(x + -x % _BLOCK for x in sizes))

    def take(number: int) -> None:
        on_threads(1, sample, [number], lambda x: samples.update({number: x}), function.halt)

    for number in _spread(len(tiling)):
        take(number)
        # Any tile may be the first to need a kernel, and its time then includes loading it.
        slowest = max(samples.values(), key=lambda x: x.seconds)
        usual = median_low(x.seconds for x in samples.values())
        if slowest.number not in again and _SUSPECT * usual < slowest.seconds < 8 * _SECONDS:
            again.add(slowest.number)
            take(slowest.number)
        enough = mixed or len(samples) >= _FEWEST_TILES
        if enough and sum(x.seconds for x in samples.values()) > budget:
            break
    return list(samples.values())


def _mixed(grid: Grid, function: TileFunction, like: Tile, seed: int) -> Arrays:
    """The results of as many points as a tile has, in its shape."""
    numbers = np.random.default_rng(seed).choice(grid.size, like.size, replace=False)
    places = zip(grid.axes, np.unravel_index(np.sort(numbers), grid.shape), strict=True)
    columns = {name: x[place] for axis, place in places for name, x in axis.columns.items()}
    arrays = computed(function, Tile((Axis("", columns),)))
    return {name: x.reshape(like.shape + x.shape[1:]) for name, x in arrays.items()}


def _spread(count: int) -> Iterator[int]:
    """However few of them are taken, they lie all over the grid."""
    numbers = dict.fromkeys(scattered(step, count) for step in range(1, 4 * _MOST_TILES))
    return iter(list(numbers)[:_MOST_TILES])
