"""Finds all the cycles of a map that have one minimal period.

Each point of a cycle is a root of its own. The map permutes the roots, and the cycles are read off
that permutation, so no tolerance decides a period.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..runtime.evaluate import evaluate
from ..systems.equations import Equations
from .count import RootCount
from .degrees import Degrees, RootBound
from .domain_table import DomainTable
from .found import Roots, within_domain, without_poles
from .isolation import on_continuum
from .multistart import KnownRoots
from .problem import Bounds, SearchSpace, linearise, short_way
from .search import Search, default_starts
from .stability import Stability, classify


@dataclass(frozen=True)
class CycleSearch:
    space: SearchSpace
    period: int
    bound: RootBound
    starts: int

    @classmethod
    def of(cls, model: Equations, domain: Bounds, period: int, effort: float) -> CycleSearch:
        bound = (
            RootBound() if model.wraps else Degrees(model.rates, model.states).of_iterate(period)
        )
        n = len(model.states)
        starts = default_starts(n) * period * (n if period > 1 else 1) * 2
        return cls(SearchSpace.of(model, domain), period, bound, round(effort * starts))

    @property
    def work(self) -> float:
        problem, roots = self.space.whole, 2 ** min(self.period, 12)
        each = self.period * (problem.linearise.cost + problem.n**3) + 200 + roots
        return float(8 * max(self.starts, 8 * roots) * each)

    def run(self, inputs: Floats, halt: Floats) -> RootCount:
        problem, points = self.space.whole, self.space.points(inputs, halt, self.period)
        known_roots = KnownRoots(
            problem, points, np.ones((problem.n, 1), dtype=bool), self.bound.roots
        )
        search = Search(known_roots, self.bound, self.starts, partial(self._image, points)).run()
        successors = self._successors(known_roots, np.flatnonzero(~search.unfinished))
        roots = within_domain(Roots.of(known_roots), points)
        roots = roots.keep(~search.unfinished[roots.owner])
        there = linearise(problem, points, roots.owner, roots.x)
        real = without_poles(problem, roots, points, there.residual)
        continuum = on_continuum(problem, roots, points, ~roots.on)
        orbits = self._orbits(roots, successors, real & ~continuum)
        first = np.zeros(len(roots.owner), dtype=bool)
        first[orbits[0]] = True
        stability = classify(self.space, roots.keep(first), points, there.slopes[..., orbits[0]])
        owners = roots.owner[continuum & self._has_period(roots, points)]
        x = np.swapaxes(roots.x[:, orbits], 0, 1)
        return RootCount(roots.owner[first], x, stability, search.exact, search.unfinished, owners)

    def _image(self, points: DomainTable, x: Floats, chosen: Indices) -> Floats:
        """Of states of shape (any, states, chosen)."""
        flat = np.swapaxes(x, 0, 1).reshape(x.shape[1], -1)
        (image,) = evaluate(self.space.rate, flat, np.tile(points.constants[:, chosen], len(x)))
        image = np.swapaxes(image.reshape(x.shape[1], len(x), len(chosen)), 0, 1)
        low, span = points.low[:, chosen], points.span[:, chosen]
        return np.where(span > 0, low + (image - low) % span, image) if span.any() else image

    def _successors(self, known_roots: KnownRoots, chosen: Indices) -> Indices:
        """As (slots, points), the slot of each root's image, or -1. An image may be a new root."""
        known_roots.points.put(wanted=np.inf)
        outcomes = np.empty((0, known_roots.points.size))
        for _ in range(self.period + 1):
            before = known_roots.count[chosen]
            images = self._image(known_roots.points, known_roots.x[..., chosen], chosen)
            latest = known_roots.try_starts(chosen, images, confined=False)
            more = np.full((len(known_roots.x) - len(outcomes), known_roots.points.size), -1.0)
            outcomes = np.concatenate([outcomes, more])
            outcomes[: len(latest), chosen] = np.maximum(latest, -1)
            chosen = chosen[known_roots.count[chosen] > before]
            if not chosen.size:
                break
        return outcomes.astype(np.intp)

    def _orbits(self, roots: Roots, successors: Indices, usable: Flags) -> Indices:
        """As (phases, cycles), the roots of each cycle, from its least point on."""
        own = np.arange(len(roots.owner))
        # The last row and the last entry stand for a root that is missing or outside the domain.
        number = np.full((len(successors) + 1, successors.shape[1]), -1)
        number[roots.slot[usable], roots.owner[usable]] = own[usable]
        following = np.append(number[successors[roots.slot, roots.owner], roots.owner], -1)
        rank = np.append(np.argsort(np.lexsort(roots.x[::-1])), -1)
        first, path = usable.copy(), [own]
        for _ in range(1, self.period):
            path.append(following[path[-1]])
            first &= rank[path[-1]] > rank[own]
        return np.array(path)[:, first & (following[path[-1]] == own)]

    def _has_period(self, roots: Roots, points: DomainTable) -> Flags:
        """Whether no earlier iterate returns. A line of shorter cycles does not concern us."""
        found, x = ~roots.simple, roots.x[None]
        if found.any():
            size, span = np.abs(roots.x).max(axis=0), roots.at(points.span)
            for _ in range(1, self.period):
                x = self._image(points, x, roots.owner)
                found &= (np.abs(short_way(x[0] - roots.x, span)) > 1e-9 * size).any(axis=0)
        return found


def multiplier(stability: Stability) -> Floats:
    """The leading one if it is real, otherwise its modulus."""
    real, imaginary = stability.real, stability.imaginary
    return np.where(imaginary == 0, real, np.sqrt(real * real + imaginary * imaginary))
