"""Reads scattered points of an earlier run's results, from its store or from memory."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .chunks import Chunks
from .errors import InputError, StorageError
from .schema import Arrays
from .store import Store

Places = NDArray[np.intp]  # (axes, points): indices into the earlier grid


class Earlier(Protocol):
    """It must pickle."""

    def read(self, names: Sequence[str], places: Places) -> Arrays:
        """With the points along the first axis. The marker of a pending one is 0."""


@dataclass(frozen=True)
class InMemory:
    arrays: Arrays

    def read(self, names: Sequence[str], places: Places) -> Arrays:
        each = np.zeros(places.shape[1], dtype=np.intp)  # for a grid without axes
        return {name: self.arrays[name][None][(each, *places)] for name in names}


@dataclass(frozen=True)
class InStore:
    """Each call reads only the tiles that hold its points, one at a time."""

    address: str
    sweep: str  # the id of the sweep that the store held when the run began
    _opened: list[Store] = field(default_factory=list, compare=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return InStore, (self.address, self.sweep)

    def read(self, names: Sequence[str], places: Places) -> Arrays:
        store = self._store()
        outputs, tiling = {name: store.outputs[name] for name in names}, store.tiling
        found = {name: _pending(x, len(places), places.shape[1]) for name, x in outputs.items()}
        positions, within = np.divmod(places, np.array(tiling.tile_shape, np.intp)[:, None])
        numbers = np.zeros(places.shape[1], np.intp)
        for position, count in zip(positions, tiling.counts, strict=True):
            numbers = numbers * count + position
        for number in np.unique(numbers).tolist():
            if store.has(number) or store.is_sealed():
                points = np.flatnonzero(numbers == number)
                for name in outputs:
                    found[name][points] = store.read(name, number)[tuple(within[:, points])]
        if not store.is_unchanged():
            raise self._changed()
        return found

    def _store(self) -> Store:
        if not self._opened:
            try:
                store = Store(self.address)
            except InputError:
                raise self._changed() from None
            if store.sweep != self.sweep:
                raise self._changed()
            self._opened.append(store)
        return self._opened[0]

    def _changed(self) -> StorageError:
        return StorageError(
            f"cannot reuse {self.address}: it is out of reach, or has been replaced or damaged; "
            "keep it as it is, where every worker can read it"
        )


def _pending(chunks: Chunks, axes: int, points: int) -> NDArray[Any]:
    return np.zeros((points, *chunks.tiling.shape[axes:]), chunks.data_type)
