"""What a count gives at each point."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import Protocol

import numpy as np

from ..table import Flags, Floats, Indices
from .stability import Stability


class CountStatus(IntEnum):
    PENDING = 0
    EXACT = 1
    SEARCHED = 2
    NOT_ISOLATED = 3


@dataclass(frozen=True)
class Tally:
    """The isolated equilibria or cycles of all the points, and how far each search got."""

    owner: Indices
    x: Floats  # (states, roots), or for cycles (phases, states, roots)
    stability: Stability
    exact: Flags
    unfinished: Flags
    continuum: Indices  # the points that have one

    @property
    def status(self) -> Indices:
        status = np.where(self.exact, CountStatus.EXACT, CountStatus.SEARCHED)
        status[self.continuum] = CountStatus.NOT_ISOLATED
        return status

    def count(self, among: Flags | slice = slice(None)) -> Indices:
        counts = np.bincount(self.owner[among], minlength=len(self.exact))
        return np.where(self.unfinished, -1, counts)

    def ranking(self, key: Floats, keep: int) -> Indices:
        """As (points, keep), each point's roots by rising key, and -1 where it has no more."""
        order = np.lexsort((key, self.owner))
        counts = np.bincount(self.owner, minlength=len(self.exact))
        rank = np.arange(len(order)) - np.repeat(np.cumsum(counts) - counts, counts)
        table, kept = np.full((len(counts), keep), -1), rank < keep
        table[self.owner[order[kept]], rank[kept]] = order[kept]
        return table


class RootSearch(Protocol):
    @property
    def work(self) -> float:
        """Vector instructions per point, roughly."""

    def run(self, inputs: Floats, halt: Floats) -> Tally: ...


def arranged(values: Floats, ranking: Indices) -> Floats:
    """Values of shape (..., roots) as (points, keep, ...), with NaN where there is no root."""
    rows = np.moveaxis(values, -1, 0)
    return np.concatenate([rows, np.full((1, *rows.shape[1:]), np.nan)]).take(ranking, axis=0)
