"""Roots of all the points of a table in one flat list, and which of them are real."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..ragged import Ragged
from ..table import Flags, Floats, Indices, Table
from .catch import Catch
from .problem import Problem, any_of, linearise, short_way


@dataclass
class Roots(Ragged):
    slot: Indices  # its place in the catch
    x: Floats
    radius: Floats
    simple: Flags
    on: Flags

    @classmethod
    def of(cls, catch: Catch) -> Roots:
        slot, owner = np.nonzero(np.arange(len(catch.x))[:, None] < catch.count)
        x, radius = (values[slot, :, owner].T for values in (catch.x, catch.radius))
        on = catch.points["on"].take(owner, axis=-1) > 0
        return cls(owner, slot, x, radius, catch.simple[slot, owner], on)

    def at(self, points: Table, name: str) -> Floats:
        return points[name].take(self.owner, axis=-1)


def within_domain(roots: Roots, points: Table) -> Roots:
    """A root that cannot be told from a face is put on it."""
    low, high, span = (roots.at(points, name) for name in ("low", "high", "span"))
    inside = (roots.x >= low - roots.radius) & (roots.x <= high + roots.radius)
    roots.x = np.clip(roots.x, low, high)
    if span.any():
        roots.x = np.where((span > 0) & (high - roots.x <= roots.radius), low, roots.x)
        first, last = roots.at(points, "arc_low"), roots.at(points, "arc_high")
        off_centre = np.abs(short_way(roots.x - 0.5 * (first + last), span))
        inside &= ~(off_centre > 0.5 * (last - first) + roots.radius)
    return roots.keep(~any_of(~inside))


def without_poles(problem: Problem, roots: Roots, points: Table, residual: Floats) -> Flags:
    """Next to a pole the rounding is as large as the value, which thus passes for zero. There,
    unlike at a root, the value is far smaller a little way off. Return the true roots."""
    real = ~any_of(np.isnan(residual))
    doubtful = np.flatnonzero(~roots.simple)
    if doubtful.size:
        x = roots.x[:, doubtful] * (1 + 1e-7 * np.arange(1, problem.n + 1))[:, None]
        beside = linearise(problem, points, roots.owner[doubtful], x)
        size = np.abs(beside["residual"]) + beside["noise"]
        real[doubtful] &= ~(np.abs(residual[:, doubtful]) > 1e3 * size).any(axis=0)
    return real
