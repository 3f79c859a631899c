"""Roots of all the points of a table in one flat list, and which of them are real."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..ragged import Ragged
from .domain_table import DomainTable
from .multistart import KnownRoots
from .problem import Problem, any_of, linearise, short_way

VERIFIED_SLOT = -1  # that of a root which comes from an interval's box


@dataclass
class Roots(Ragged):
    slot: Indices  # its place among the known roots
    x: Floats
    radius: Floats
    simple: Flags
    on: Flags

    @classmethod
    def of(cls, known_roots: KnownRoots) -> Roots:
        slot, owner = np.nonzero(np.arange(len(known_roots.x))[:, None] < known_roots.count)
        x, radius = (values[slot, :, owner].T for values in (known_roots.x, known_roots.radius))
        on = known_roots.points.on.take(owner, axis=-1) > 0
        return cls(owner, slot, x, radius, known_roots.simple[slot, owner], on)

    def at(self, values: Floats) -> Floats:
        """Each root's own, of values by point."""
        return values.take(self.owner, axis=-1)


def is_inside(roots: Roots, points: DomainTable) -> Flags:
    """Whether each lies in the domain, or cannot be told from a face."""
    low, high, span = map(roots.at, (points.low, points.high, points.span))
    inside = (roots.x >= low - roots.radius) & (roots.x <= high + roots.radius)
    if span.any():
        inside |= span > 0
        first, last = roots.at(points.arc_low), roots.at(points.arc_high)
        off_centre = np.abs(short_way(roots.x - 0.5 * (first + last), span))
        inside &= ~(off_centre > 0.5 * (last - first) + roots.radius)
    return ~any_of(~inside)


def on_faces(roots: Roots, points: DomainTable) -> Floats:
    """The states, with those that cannot be told from a face put on it."""
    low, high, span = map(roots.at, (points.low, points.high, points.span))
    x = np.where(roots.simple & (roots.x - low <= roots.radius), low, roots.x)
    at_top = high - x <= np.where(roots.simple | (span > 0), roots.radius, 0)
    return np.clip(np.where(at_top, np.where(span > 0, low, high), x), low, high)


def within_domain(roots: Roots, points: DomainTable) -> Roots:
    roots = roots.keep(is_inside(roots, points))
    roots.x = on_faces(roots, points)
    return roots


def without_poles(problem: Problem, roots: Roots, points: DomainTable, residual: Floats) -> Flags:
    """Next to a pole the rounding is as large as the value, which thus passes for zero. There,
    unlike at a root, the value is far smaller a little way off. Return the true roots."""
    real = ~any_of(np.isnan(residual))
    doubtful = np.flatnonzero(~roots.simple)
    if doubtful.size:
        x = roots.x[:, doubtful] * (1 + 1e-7 * np.arange(1, problem.n + 1))[:, None]
        beside = linearise(problem, points, roots.owner[doubtful], x)
        size = np.abs(beside.residual) + beside.noise
        real[doubtful] &= ~(np.abs(residual[:, doubtful]) > 1e3 * size).any(axis=0)
    return real
