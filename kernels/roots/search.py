"""Decides which starts to try at each point, and when to stop.

It is multistart: the leads that subdivision has left, batches of quasi-random starts, then starts
between the roots found, until the degree bound is met or no new root has come for long. The
stopping rule is this project's own.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, Indices
from . import starts
from .degrees import RootBound
from .multistart import INCONSISTENT, KnownRoots
from .problem import is_sound

_BATCH = 16
MOST_ROOTS = 4096
# A search goes on until it is so many times as long as it took to find its last root.
_PATIENCE = 3
# Only one start in 34 is in any one unit, and a root behind a pole draws few of those.
_BLIND_STARTS = 512
_LONGEST = 1024  # in least searches
# Up to so many possible roots, it pays to look for those outside the domain too.
FEW_ROOTS = 9
# The middle one of three close roots has a tiny basin. So has a root's twin near a fold on a line,
# and a cycle that has just split off one of half its period.
_MIDWAY, _BESIDE = (1 / 2,), (1 / 8, 7 / 8)
# From states (..., states, chosen points) and those points, their images under a map.
Image = Callable[[Floats, Indices], Floats]


def default_starts(n: int) -> int:
    """For equations in n unknowns."""
    return 32 if n <= 2 else 16 * n * n


@dataclass
class Search:
    """With an `image`, the roots are the points of a map's cycles."""

    known_roots: KnownRoots
    bound: RootBound
    least: int
    image: Image | None = None

    def __post_init__(self) -> None:
        size = self.known_roots.points.size
        self.exact = np.zeros(size, dtype=bool)  # no root can have been missed
        self.unfinished = ~is_sound(self.known_roots.points)  # there is no count
        self._needed = np.full(size, float(self.least))
        self._followed = np.zeros(size)  # the roots whose leads have been followed

    def by_degree(self) -> Indices:
        """Settle what the degrees can, and return the other points."""
        going = np.flatnonzero(~self.unfinished)
        return self._without_domain(going) if self.bound.roots <= FEW_ROOTS else going

    def run(self, going: Indices, leads: Floats) -> Search:
        """`leads` are further starts for these points, as (starts, states, points)."""
        if going.size and len(leads):
            self._try(going, leads, 0)
        tried = 0
        while going.size:
            size = _BATCH * min(1 + tried // (8 * _BATCH), 16)
            self._try(going, self._starts(going, tried, size), tried + 1 + np.arange(size))
            tried += size
            self._follow_leads(going[self._needed[going] <= tried], tried)
            going = going[(self._needed[going] > tried) | self._is_blind(going, tried)]
            going = going[~self.exact[going]]
            endless = (self.known_roots.count[going] > MOST_ROOTS) | (
                tried >= _LONGEST * self.least
            )
            self.unfinished[going[endless]], going = True, going[~endless]
        return self

    def _is_blind(self, chosen: Indices, tried: int) -> Flags:
        """Whether nothing has given away the states' unit yet, and more units are to be tried."""
        low, high = self._domain(chosen)
        unbounded = np.isinf(high - low).any(axis=0) & (tried < _BLIND_STARTS)
        return np.asarray(unbounded & ~self.known_roots.simple[:, chosen].any(axis=0))

    def _without_domain(self, chosen: Indices) -> Indices:
        """Try to find all the roots of polynomials, and return the points where that fails."""
        everywhere = np.full((self.known_roots.n, 1), np.inf)
        guesses = starts.over_domain(0, 1 if self.bound.linear else _BATCH, -everywhere, everywhere)
        outcome = self.known_roots.try_starts(
            chosen, guesses * (not self.bound.linear), confined=False
        )
        self.exact[chosen] = self.known_roots.points.wanted[chosen] <= 0
        if self.bound.linear:
            self.exact[chosen] |= outcome[0] == INCONSISTENT
        return chosen[~self.exact[chosen]]

    def _domain(self, chosen: Indices) -> tuple[Floats, Floats]:
        """With one column if it is the same at all points, which spares work."""
        points = self.known_roots.points
        low, high = points.low.take(chosen, axis=-1), points.high.take(chosen, axis=-1)
        same = (low == low[:, :1]).all() and (high == high[:, :1]).all()
        return (low[:, :1], high[:, :1]) if same else (low, high)

    def _starts(self, chosen: Indices, first: int, size: int) -> Floats:
        low, high = self._domain(chosen)
        shape = (size, self.known_roots.n, len(chosen))
        guesses = np.broadcast_to(starts.over_domain(first, size, low, high), shape)
        if not first:
            return guesses
        guesses, half = guesses.copy(), size // 2
        near = starts.around_roots(first, half, low, high, self.known_roots.x.take(chosen, axis=-1))
        telling = np.isfinite(near).all(axis=1) & (near != np.clip(0, low, high)).any(axis=1)
        np.copyto(guesses[half:], near, where=telling[:, None])
        if self.image:  # cycles lie in the part of the domain that the map contracts onto
            images = self.image(self.image(guesses[:half:2], chosen), chosen)
            inside = ((images >= low) & (images <= high)).all(axis=1, keepdims=True)
            np.copyto(guesses[:half:2], images, where=inside)
        return guesses

    def _try(self, chosen: Indices, guesses: Floats, numbers: Indices | int) -> None:
        before = self.known_roots.count[chosen]
        outcomes = self.known_roots.try_starts(chosen, guesses)
        self.exact[chosen] = self.known_roots.points.wanted[chosen] <= 0
        # A line of roots would give a new one for ever, so only simple roots prolong a search.
        slots = np.arange(len(self.known_roots.x))[:, None]
        new = self.known_roots.simple[:, chosen] & (slots >= before)
        lucky = np.flatnonzero(new.any(axis=0))
        if lucky.size:
            last = (new[:, lucky] * slots).max(axis=0)
            when = np.broadcast_to(numbers, len(guesses))[
                (outcomes[:, lucky] == last).argmax(axis=0)
            ]
            needed = np.maximum(_PATIENCE * when, 2 * _PATIENCE * (last + 1))
            self._needed[chosen[lucky]] = np.maximum(self._needed[chosen[lucky]], needed)

    def _follow_leads(self, chosen: Indices, tried: int) -> None:
        """Try what the known roots suggest, until that gives no more of them."""
        while True:
            simple = self.known_roots.simple[:, chosen]
            known = simple.sum(axis=0)
            fresh = (known > self._followed[chosen]) & (known <= MOST_ROOTS)
            self._followed[chosen] = known
            chosen = chosen[fresh & (known > (self.image is None))]
            if not chosen.size:
                return
            roots = self.known_roots.x[: int(self.known_roots.count[chosen].max())].take(
                chosen, axis=-1
            )
            twins = self.known_roots.n == 1 or self.image
            leads = starts.between_roots(roots, _MIDWAY + _BESIDE if twins else _MIDWAY)
            if self.image:
                leads = np.concatenate([self.image(roots, chosen), leads])
            self._try(chosen, np.clip(leads, *self._domain(chosen)), tried // 2)
