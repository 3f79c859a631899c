"""The [follow] table: lines of the grid along which each point starts where the last one ended."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...engine.errors import InputError
from ...engine.grid import Axis, Grid, Tile, Tiling
from ...kernels.arrays import Indices
from ..errors import listing, shown
from ..models.dynamics import Source
from ..tables import Document, option, read_table, required

DIRECTION = "direction"


@dataclass(frozen=True)
class FollowTable:
    axis: str = required('the name of a parameter that is an axis, as in axis = "a"')
    direction: Literal["up", "down", "both"] = option('"up", "down" or "both"', "up")

    @property
    def dimensions(self) -> tuple[str, ...]:
        return (DIRECTION,) * (self.direction == "both")

    def lines(self, grid: Grid, columns: Mapping[Source, str]) -> tuple[Grid, Lines]:
        """With the grid that has the directions as its last axis, if there are two."""
        names = {name: column for (table, name), column in columns.items() if table == "parameters"}
        column = names.get(self.axis, self.axis)
        if column not in names.values():
            cure = f"choose from {listing(names)}" if names else "give it a range in [parameters]"
            raise InputError(f"follow.axis: {shown(self.axis)} is not a parameter's axis; {cure}")
        position = next(i for i, axis in enumerate(grid.axes) if column in axis.columns)
        lines = Lines(position, len(grid.axes[position]), column, self.direction)
        directions = [Axis(name, {name: np.array(["up", "down"])}) for name in self.dimensions]
        return Grid((*grid.axes, *directions)), lines


def read_follow(document: Document, follows_orbit: bool) -> FollowTable | None:
    if "follow" not in document:
        return None
    if not follows_orbit:
        raise InputError(
            "follow: none of the measures follows the orbit from [initial]; "
            "add one such as [measure.range], or remove this table"
        )
    return read_table(FollowTable, document["follow"], "follow")


@dataclass(frozen=True)
class Lines:
    position: int  # of their axis in the grid
    length: int
    column: str  # whose values rise on the way up
    direction: str

    def cut(self, shape: tuple[int, ...], points: int) -> Tiling:
        """Boxes of whole lines."""
        before, after = shape[: self.position], shape[self.position + 1 :]
        sides = list(Tiling.of(before + after, max(points // self.length, 1)).tile_shape)
        sides.insert(self.position, self.length)
        return Tiling(shape, tuple(sides))

    def steps(self, tile: Tile) -> Indices:
        """As (steps, lines), the points of a tile in the order in which they are visited."""
        numbers = np.moveaxis(np.arange(tile.size).reshape(tile.shape), self.position, 0)
        rising = np.argsort(tile.axes[self.position].columns[self.column], kind="stable")
        steps = numbers.reshape(self.length, -1)[rising]
        both = self.direction == "both"
        direction = tile.column(DIRECTION)[steps[0]] if both else np.array(self.direction)
        return np.where(direction == "up", steps, steps[::-1])
