"""A tile function that copies the points which an earlier sweep has, and computes the rest."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...engine.earlier import Earlier, Places
from ...engine.grid import Axis, Tile, Tiling
from ...engine.schema import COPIED, MARKER, Arrays
from ...kernels.arrays import Flags, Floats, Indices
from ...kernels.stopping.rounds import StoppedBy
from ..measures.base import fill
from ..planning.orbits import RUN_TIME, STOPPED_BY
from ..planning.tile import TileFunction
from ..spec.follow import DIRECTION
from . import provenance

_STORED = 1 + 1e-6  # a run_time may have been rounded to single precision


def _keys(rows: Floats) -> NDArray[np.void]:
    """The bits of each point's values, as one item that can be sorted."""
    return np.ascontiguousarray(rows.T, dtype=float).view(f"V{8 * len(rows)}").ravel()


@dataclass(frozen=True, eq=False)
class _Index:
    """Of one earlier axis."""

    name: str
    inputs: list[int]  # those that vary along it
    keys: NDArray[np.void]  # sorted
    places: Indices

    @classmethod
    def of(cls, axis: Axis, inputs: Sequence[float | str]) -> _Index:
        own = {
            i: axis.columns[x]
            for i, x in enumerate(inputs)
            if isinstance(x, str) and x in axis.columns
        }
        keys = _keys(np.array(list(own.values()))) if own else axis.columns[DIRECTION]
        order = np.argsort(keys, kind="stable")
        return cls(axis.name, list(own), keys[order], order)

    def find(self, tile: Tile, inputs: Floats) -> Indices:
        """Each point's place, or -1."""
        keys = _keys(inputs[self.inputs]) if self.inputs else tile.column(DIRECTION)
        if not len(self.keys):
            return np.full(tile.size, -1)
        near = np.searchsorted(self.keys, keys).clip(max=len(self.keys) - 1)
        return np.where(self.keys[near] == keys, self.places[near], -1)


@dataclass(frozen=True, eq=False)
class Match:
    """Finds the earlier point that has the very same inputs."""

    axes: tuple[_Index, ...]
    fixed: dict[int, float]

    @classmethod
    def of(cls, axes: Sequence[Axis], inputs: Sequence[float | str]) -> Match:
        fixed = {i: x for i, x in enumerate(inputs) if not isinstance(x, str)}
        return cls(tuple(_Index.of(axis, inputs) for axis in axes), fixed)

    def find(self, tile: Tile, inputs: Floats) -> tuple[Places, Flags]:
        places = np.array([x.find(tile, inputs) for x in self.axes], np.intp).reshape(-1, tile.size)
        found = np.asarray((places >= 0).all(axis=0))
        for i, value in self.fixed.items():
            found &= inputs[i].view(np.int64) == np.float64(value).view(np.int64)
        return places, found


@dataclass(frozen=True)
class Limits:
    """Two values of max_duration. A run that has ended before both has met neither."""

    old: float
    new: float

    def spare(self, arrays: Arrays) -> Flags:
        early = _STORED * arrays[RUN_TIME.name].astype(float) < min(self.old, self.new)
        return np.asarray(early & (arrays[STOPPED_BY.name] != StoppedBy.LIMIT))


@dataclass(frozen=True)
class Copying:
    function: TileFunction
    earlier: Earlier
    match: Match
    limits: Limits | None
    maker: str  # of the earlier bits

    def __call__(self, tile: Tile) -> Arrays:
        copied, found = self._copies(tile)
        if not copied.any():
            return {**self.function(tile), COPIED: copied}
        arrays: dict[str, NDArray[Any]] = {COPIED: copied}
        fill(arrays, tile.size, np.flatnonzero(copied), found)
        if not copied.all():
            fill(arrays, tile.size, *self._computed(tile, ~copied))
        return arrays

    def _copies(self, tile: Tile) -> tuple[Flags, Arrays]:
        places, copied = self.match.find(tile, self.function.inputs_at(tile))
        if not copied.any() or provenance.maker() != self.maker:  # a worker may differ
            return np.zeros_like(copied), {}
        if lines := self.function.lines:  # a value may come twice along one
            axis = [x.name for x in self.match.axes].index(tile.axes[lines.position].name)
            places[axis] = np.indices(tile.shape)[lines.position].ravel()
        names = [x.name for x in self.function.outputs]
        further = [RUN_TIME.name, STOPPED_BY.name] if self.limits else []
        found, read = self.earlier.read([*names, *further], places[:, copied]), copied.copy()
        copied[read] = (found[MARKER] != 0) & (self.limits.spare(found) if self.limits else True)
        if lines:
            whole = copied.reshape(tile.shape).all(axis=lines.position, keepdims=True)
            copied = np.broadcast_to(whole, tile.shape).flatten()
        return copied, {name: found[name][copied[read]] for name in names}

    def _computed(self, tile: Tile, left: Flags) -> tuple[Indices, Arrays]:
        """The points that are left make a tile of their own, with whole lines if there are any."""
        function, numbers, along = self.function, np.arange(tile.size)[:, None], list[Axis]()
        if lines := function.lines:
            function = replace(function, lines=replace(lines, position=1))
            numbers = np.moveaxis(numbers.reshape(tile.shape), lines.position, -1)
            numbers, along = numbers.reshape(-1, lines.length), [tile.axes[lines.position]]
        numbers = numbers[left[numbers[:, 0]]]
        others = (name for axis in tile.axes if axis not in along for name in axis.columns)
        points = Axis("", {name: tile.column(name)[numbers[:, 0]] for name in others})
        return numbers.ravel(), function(Tile((points, *along)))

    def batches(self, shape: tuple[int, ...]) -> Tiling:
        return self.function.batches(shape)

    def halt(self) -> None:
        self.function.halt()

    def activity(self) -> str:
        return self.function.activity()

    def warm_up(self) -> bool:
        return self.function.warm_up()
