"""Joins quick tiles that lie side by side, so that one call computes them all.

The size of a tile comes from a guess at its cost. Where it turns out to be quick, much of its time
is Python's, and that of the few points that keep most lanes idle at its end. A group pays for those
once. No result depends on it.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from dataclasses import dataclass

from .grid import Region, Tiling

_SECONDS = 2.0  # for a group, which a kill would lose
MOST_TILES = 8  # since the next tiles may be far costlier than the last
_MOST_BYTES = 2**25  # of results


@dataclass(frozen=True)
class Group:
    """Tiles that make one box."""

    tiling: Tiling
    numbers: tuple[int, ...]

    @property
    def region(self) -> Region:
        first, last = map(self.tiling.region, (self.numbers[0], self.numbers[-1]))
        return tuple(slice(a.start, b.stop) for a, b in zip(first, last, strict=True))

    def place_of(self, number: int) -> Region:
        """That of a tile within the box."""
        pairs = zip(self.tiling.region(number), self.region, strict=True)
        return tuple(slice(a.start - box.start, a.stop - box.start) for a, box in pairs)


class Groups:
    """Deals out tiles to threads. Groups shrink towards the end, so that all finish together."""

    def __init__(self, tiling: Tiling, tiles: Iterator[int], shares: int) -> None:
        self._tiling, self._tiles, self._shares = tiling, tiles, shares
        self._next, self._size, self._dealing = next(tiles, None), 1, threading.Lock()
        # Tiles with consecutive numbers make a box, until they come to the end of an axis.
        self._row = next((n for n in reversed(tiling.counts) if n > 1), 1)

    def turns(self) -> Iterator[int]:
        """At least one for each group."""
        for turn in range(len(self._tiling)):
            if self._next is None:
                return
            yield turn

    def take(self) -> Group | None:
        with self._dealing:
            if (first := self._next) is None:
                return None
            share = -(-(len(self._tiling) - first) // self._shares)
            stop = first + min(self._size, share, self._row - first % self._row)
            numbers = [first]
            while (following := next(self._tiles, None)) == numbers[-1] + 1 < stop:
                numbers.append(numbers[-1] + 1)
            self._next = following
        return Group(self._tiling, tuple(numbers))

    def note(self, group: Group, seconds: float, size: int) -> None:
        """What a group took, and the bytes of its results."""
        factor = 1 / max(seconds / _SECONDS, size / _MOST_BYTES, 1 / MOST_TILES)
        self._size = min(max(int(len(group.numbers) * factor), 1), MOST_TILES)
