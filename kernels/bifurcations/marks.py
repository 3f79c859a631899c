"""The rows of a diagram's tables."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..continuation.algebra import Numbers
from ..continuation.rows import Rows

# Within a vertex of a bifurcation, or this share of the axis, stability may be too weak to tell.
_BESIDE = 1e-4


@dataclass
class Marks(Rows):
    """Points, or the vertices of curves."""

    kind: Numbers
    q: Floats
    state: Floats
    least: Floats
    greatest: Floats
    orbit: Floats  # each iterate or strobed state on a branch, as (marks, steps, labels)
    period: Floats
    time: Floats
    criticality: Numbers
    stable: Flags
    ring: Flags  # a homoclinic orbit joins several saddles
    end: Numbers
    curve: Indices

    @classmethod
    def none(cls, m: int, labels: int, steps: int) -> Marks:
        text, states, one = np.zeros(0, dtype=object), np.zeros((0, labels)), np.zeros(0)
        figures = states, states, states, np.zeros((0, steps, labels)), one, one
        flags = one > 0, one > 0
        return cls(text, np.zeros((0, m)), *figures, text, *flags, text, one.astype(np.intp))


def runs(flags: Flags, fewest: int) -> list[Indices]:
    """The stretches of at least so many vertices in a row that have the flag."""
    bounds = np.flatnonzero(np.diff(np.r_[False, flags, False])).reshape(-1, 2).tolist()
    return [np.arange(first, stop) for first, stop in bounds if stop - first >= fewest]


def unnamed_changes(named: Floats, places: Floats, stable: Flags, curve: Indices) -> Indices:
    """The vertices after which a branch gains or loses its stability at none of the `named`
    places. Those and the vertices' `places` are along its one axis."""
    steps = np.flatnonzero(np.diff(stable) & (np.diff(curve) == 0))
    around = np.clip(steps[:, None] + np.arange(-1, 3), 0, len(curve) - 1)
    ends = np.sort(places[np.where(curve[around] == curve[steps, None], around, steps[:, None])])
    margin = _BESIDE * np.ptp(places) if steps.size else 0
    near = (named > ends[:, :1] - margin) & (named < ends[:, -1:] + margin)
    return np.asarray(steps[~near.any(axis=1)])
