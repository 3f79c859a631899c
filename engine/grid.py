"""Grids, and their division into tiles. Only the axes are ever held in memory."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]
Region = tuple[slice, ...]
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True, eq=False)
class Axis:
    """A dimension with the columns that vary along it. An ordinary axis is its own one column."""

    name: str
    columns: Mapping[str, NDArray[Any]]  # of numbers, or of words
    length: int = 0  # given where the columns are worked out only on demand

    def __len__(self) -> int:
        return self.length or len(next(iter(self.columns.values())))


@dataclass(frozen=True)
class Tile:
    """A box of the grid. Its points are in C order."""

    axes: tuple[Axis, ...]  # cut to the box

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis) for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def column(self, name: str) -> Values:
        """The column's value at each point."""
        for position, axis in enumerate(self.axes):
            if name in axis.columns:
                later = math.prod(self.shape[position + 1 :])
                return np.tile(
                    np.repeat(axis.columns[name], later), math.prod(self.shape[:position])
                )
        raise KeyError(name)

    def tile(self, region: Region) -> Tile:
        return Tile(
            tuple(
                Axis(axis.name, {name: values[cut] for name, values in axis.columns.items()})
                for axis, cut in zip(self.axes, region, strict=True)
            )
        )


@dataclass(frozen=True)
class Grid(Tile):
    """The box of all points."""


@dataclass(frozen=True)
class Tiling:
    """Equal boxes, numbered in C order. Those at the far edges may be smaller."""

    shape: tuple[int, ...]
    tile_shape: tuple[int, ...]

    @classmethod
    def of(cls, shape: tuple[int, ...], points: int) -> Tiling:
        """Tiles of at most so many points, as long as can be along the last axes."""
        sides: list[int] = []
        for length in reversed(shape):
            pieces = -(-length // max(points // math.prod(sides), 1))
            sides.insert(0, -(-length // pieces))
        return cls(shape, tuple(sides))

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(-(-n // side) for n, side in zip(self.shape, self.tile_shape, strict=True))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __len__(self) -> int:
        return math.prod(self.counts)

    def position(self, number: int) -> tuple[int, ...]:
        return tuple(int(i) for i in np.unravel_index(number, self.counts))

    def number(self, position: tuple[int, ...]) -> int:
        return int(np.ravel_multi_index(position, self.counts)) if position else 0

    def region(self, number: int) -> Region:
        return tuple(
            slice(i * side, min((i + 1) * side, length))
            for i, side, length in zip(
                self.position(number), self.tile_shape, self.shape, strict=True
            )
        )

    def points(self, number: int) -> int:
        return math.prod(cut.stop - cut.start for cut in self.region(number))


def scattered(step: int, count: int) -> int:
    """A number below `count`. Any run of steps, at any stride, covers the range evenly."""
    return int(step * _GOLDEN % 1 * count)


@dataclass(frozen=True)
class Part:
    """One of `count` shares of the tiles, which processes can work on without a word between them.

    It takes one tile of every `count` in a row, so that it meets each region of the grid. Which one
    varies, or it would keep to one column wherever a row of the grid has `count` tiles.
    """

    index: int = 0
    count: int = 1

    def __str__(self) -> str:
        return f"{self.index}/{self.count}"

    def tiles(self, tiling: Tiling) -> Iterator[int]:
        total = len(tiling)
        for step, first in enumerate(range(0, total, self.count)):
            number = first + (self.index + scattered(step, self.count)) % self.count
            if number < total:
                yield number
