"""Tells a multiple root from a point on a line or plane of roots. Both have a singular Jacobian.

A step off a root on a continuum leads Newton's method to another, with a third midway between.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Flags, Floats, norm
from .domain_table import DomainTable
from .found import Roots
from .multistart import root_near
from .problem import Problem, short_way

_STEP = 0.03  # of a state's size; a root of multiplicity 6 is blurred by less


def on_continuum(problem: Problem, roots: Roots, points: DomainTable, free: Flags) -> Flags:
    """`free` are the states that are held at 0, but whose own equation holds there too, so that a
    line of roots may leave the face along them."""
    found = np.zeros(len(roots.owner), dtype=bool)
    if roots.simple.all() and not free.any():
        return found
    step = _STEP * _sizes(roots, points)
    singles = [free & (np.arange(problem.n) == i)[:, None] for i in range(problem.n)]
    trials = [(np.zeros_like(free), ~roots.simple), (free, free.sum(axis=0) > 1)]
    for released, wanted in trials + [(x, x.any(axis=0)) for x in singles]:
        for signs in _signs(problem.n):
            chosen = np.flatnonzero(wanted & ~found)
            if chosen.size:
                some = points.domains(roots.owner[chosen])
                inwards = np.where(some.high > 0, 1.0, -1.0)
                direction = np.where(released[:, chosen], inwards, signs) * step[:, chosen]
                on = (roots.on | released)[:, chosen]
                found[chosen] = _continues(problem, some, on, roots.x[:, chosen], direction)
    # Beside a continuum, a root that is not simple is far likelier to be on it than to be multiple.
    return found | (~roots.simple & np.isin(roots.owner, roots.owner[found]))


def _signs(n: int) -> list[Floats]:
    uneven = 1 - 0.43 * np.arange(n)[:, None] / n
    alternating = uneven * np.resize([1, -1], n)[:, None]
    return [uneven, -uneven, alternating, -alternating]


def _sizes(roots: Roots, points: DomainTable) -> Floats:
    """A state at 0 takes its size from the point's other roots, or else from the domain."""
    size = np.where(np.abs(roots.x) > roots.radius, np.abs(roots.x), 0)
    largest = np.zeros((len(size), points.size))
    np.maximum.at(largest.T, roots.owner, size.T)
    width = points.high - points.low
    largest = np.where(largest > 0, largest, np.where(np.isfinite(width), 0.1 * width, 1))
    return np.where(size > 0, size, largest.take(roots.owner, axis=-1))


def _continues(problem: Problem, points: DomainTable, on: Flags, x: Floats, step: Floats) -> Flags:
    """Whether a step away leads to another singular root, with a third midway between the two."""
    span, size = points.span, np.abs(step)
    end, simple = root_near(problem, points, on, np.clip(x + step, points.low, points.high))
    chord = short_way(end - x, span)
    distance = norm(chord / size)
    halfway = np.where((distance > 0.1) & ~simple, x + 0.5 * chord, np.nan)
    middle, simple = root_near(problem, points, on, halfway)
    return (norm(short_way(middle - halfway, span) / size) < 0.25 * distance) & ~simple
