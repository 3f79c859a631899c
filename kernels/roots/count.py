"""What a count gives at each point."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..ragged import ranking
from .stability import Stability


class CountStatus(IntEnum):
    PENDING = 0
    EXACT = 1
    SEARCHED = 2
    NOT_ISOLATED = 3


@dataclass(frozen=True)
class RootCount:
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
        return ranking(self.owner, key, len(self.exact), keep)
