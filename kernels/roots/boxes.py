"""Boxes of states, of which each point has its own number."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..ragged import Ragged
from .domain_table import DomainTable
from .found import VERIFIED_SLOT, Roots

# A root this near to a face, as a share of the face's place, is taken to be on it, as pi is.
FACE = 2.0**-48


@dataclass
class Boxes(Ragged):
    ends: Floats  # (unknowns, 2, boxes)

    @property
    def low(self) -> Floats:
        return self.ends[:, 0]

    @property
    def high(self) -> Floats:
        return self.ends[:, 1]

    @property
    def middle(self) -> Floats:
        """Of a side that holds 0 or is unbounded, the place nearest to 0."""
        middle = 0.5 * self.low + 0.5 * self.high
        plain = np.isfinite(middle) & ((self.low > 0) | (self.high < 0))
        return np.where(plain, middle, np.clip(0.0, self.low, self.high))

    @classmethod
    def around(cls, roots: Roots) -> Boxes:
        return cls(roots.owner, np.stack([roots.x - roots.radius, roots.x + roots.radius], axis=1))

    @classmethod
    def of_domains(cls, points: DomainTable, chosen: Indices) -> Boxes:
        """They take in the roots on their faces. A circle has its seam at the low end."""
        low, high, span = (x.take(chosen, axis=-1) for x in (points.low, points.high, points.span))
        below = FACE * (np.abs(low) + span)
        ends = low - below, np.where(span > 0, high - below, high + FACE * np.abs(high))
        return cls(chosen, np.stack(ends, axis=1))

    def as_roots(self, on: Flags) -> Roots:
        """Of verified boxes, whose unknowns are the states that are `on`."""
        x, radius = np.zeros((2, len(on), len(self)))
        x[on] = middle = self.middle
        radius[on] = np.maximum(self.high - middle, middle - self.low) + FACE * np.abs(middle)
        simple, held = np.ones(len(self), dtype=bool), np.broadcast_to(on[:, None], x.shape)
        return Roots(self.owner, np.full(len(self), VERIFIED_SLOT), x, radius, simple, held)

    def across_seam(self, points: DomainTable, on: Flags | slice = slice(None)) -> Boxes:
        """With those at the high end of a circle moved to the low end, to meet any twin there."""
        if not points.span.any():
            return self
        high, span = (x[on].take(self.owner, axis=-1) for x in (points.high, points.span))
        slack = 2 * FACE * (np.abs(high) + span)
        moved = (span > 0) & (self.high + 4 * (self.high - self.low) >= high - 2 * slack)
        shift = np.stack([-span - slack, -span + slack], axis=1)
        return Boxes(self.owner, np.where(moved[:, None], self.ends + shift, self.ends))

    def distinct(self) -> Boxes:
        """A root on a cut is verified from both sides."""
        kept = np.ones(len(self), dtype=bool)
        kept[overlapping(self)[1]] = False
        return self.keep(kept)


def overlapping(boxes: Boxes) -> tuple[Indices, Indices]:
    """The pairs of boxes of one owner that have a point in common, the lower number first."""
    order = np.lexsort((boxes.low[0], boxes.owner))
    found, first, gap = [np.empty((2, 0), dtype=np.intp)], np.arange(len(order)), 0
    while (first := first[first + (gap := gap + 1) < len(order)]).size:
        a, b = order[first], order[first + gap]
        near = (boxes.owner[a] == boxes.owner[b]) & (boxes.low[0, b] <= boxes.high[0, a])
        first, a, b = first[near], a[near], b[near]
        apart = (boxes.low[:, a] > boxes.high[:, b]) | (boxes.low[:, b] > boxes.high[:, a])
        found.append(np.sort([a, b], axis=0)[:, ~apart.any(axis=0)])
    lower, higher = np.concatenate(found, axis=1)
    return lower, higher
