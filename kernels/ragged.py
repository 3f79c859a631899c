"""Lists of things of which each point has its own number, such as its roots or its attractors.

They are kept flat, along the last axis of each array, and `owner` says whose each one is.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .arrays import Flags, Floats, Indices


@dataclass
class Ragged:
    """A subclass's fields are further arrays."""

    owner: Indices

    def __len__(self) -> int:
        return len(self.owner)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        fields = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*(np.concatenate(arrays, axis=-1) for arrays in fields))

    def keep(self, kept: Flags) -> Self:
        return type(self)(*(array.compress(kept, axis=-1) for array in vars(self).values()))

    def take(self, chosen: Indices) -> Self:
        return type(self)(*(array.take(chosen, axis=-1) for array in vars(self).values()))


def first_of_each(owner: Indices, among: Indices) -> Indices:
    """Of the entries `among`, each owner's first."""
    return among[np.unique(owner[among], return_index=True)[1]]


def ranks(owner: Indices, key: Floats) -> Indices:
    """Each entry's place among its owner's, by rising key."""
    order, counts = np.lexsort((key, owner)), np.bincount(owner)
    places = np.empty_like(order)
    places[order] = np.arange(len(order)) - np.repeat(np.cumsum(counts) - counts, counts)
    return places


def evenly(owner: Indices, key: Floats, most: int) -> tuple[Indices, Indices]:
    """Up to so many of each owner's entries, evenly spaced by key, and their places among those."""
    places, rest = np.divmod(ranks(owner, key), -(-np.bincount(owner)[owner] // most))
    picked = np.flatnonzero(rest == 0)
    return picked, places[picked]


def ranking(owner: Indices, key: Floats, points: int, keep: int) -> Indices:
    """As (points, keep), each point's entries by rising key, and -1 where it has no more."""
    table, places = np.full((points, keep), -1), ranks(owner, key)
    kept = np.flatnonzero(places < keep)
    table[owner[kept], places[kept]] = kept
    return table


def arranged(values: Floats | Indices, ranking: Indices, fill: float = np.nan) -> NDArray[Any]:
    """Values of shape (..., entries) as (points, keep, ...)."""
    rows = np.moveaxis(values, -1, 0)
    return np.concatenate([rows, np.full((1, *rows.shape[1:]), fill)]).take(ranking, axis=0)
