"""What a count gives at each point."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..ragged import ranking
from .stability import Stability

# Times the effort, for a count that has failed a check.
FURTHER = 16


class CountStatus(IntEnum):
    PENDING = 0
    EXACT = 1
    SEARCHED = 2
    NOT_ISOLATED = 3
    INCOMPLETE = 4


class StabilityStatus(IntEnum):
    PENDING = 0
    PROVED = 1
    COMPUTED = 2


@dataclass(frozen=True)
class RootCount:
    """The isolated equilibria or cycles of all the points, and how far each search got."""

    x: Floats  # (states, roots), or for cycles (phases, states, roots)
    stability: Stability
    status: Indices
    unfinished: Flags  # there is no count

    @classmethod
    def of(
        cls,
        x: Floats,
        stability: Stability,
        *,
        exact: Flags,
        unfinished: Flags,
        doubtful: Flags,
        continuum: Indices,
    ) -> RootCount:
        """`continuum` are the points that have one."""
        status = np.where(exact, CountStatus.EXACT, CountStatus.SEARCHED)
        status[doubtful & ~unfinished] = CountStatus.INCOMPLETE
        status[continuum] = CountStatus.NOT_ISOLATED
        return cls(x, stability, status, unfinished)

    @property
    def owner(self) -> Indices:
        return self.stability.owner

    @property
    def stability_status(self) -> Indices:
        proved = (self.status == CountStatus.EXACT) & (self.count(~self.stability.proved) == 0)
        return np.where(proved, StabilityStatus.PROVED, StabilityStatus.COMPUTED)

    def searched_further(self, search: Callable[[Indices], RootCount]) -> RootCount:
        """With the incomplete counts made again."""
        chosen = np.flatnonzero(self.status == CountStatus.INCOMPLETE)
        if not chosen.size:
            return self
        again, kept = search(chosen), self.status[self.owner] != CountStatus.INCOMPLETE
        again.stability.owner = chosen[again.owner]
        status, unfinished = self.status.copy(), self.unfinished.copy()
        status[chosen], unfinished[chosen] = again.status, again.unfinished
        x = np.concatenate([self.x.compress(kept, axis=-1), again.x], axis=-1)
        stability = Stability.joined([self.stability.keep(kept), again.stability])
        return RootCount(x, stability, status, unfinished)

    def count(self, among: Flags | slice = slice(None)) -> Indices:
        counts = np.bincount(self.owner[among], minlength=len(self.status))
        return np.where(self.unfinished, -1, counts)

    def ranking(self, key: Floats, keep: int) -> Indices:
        return ranking(self.owner, key, len(self.status), keep)
