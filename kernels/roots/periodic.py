"""Finds all the cycles of a map that have one minimal period.

Subdivision solves for all the points of a cycle together. Where that leaves a point open, each
point of a cycle is sought as a root of the iterated map. The map permutes those roots, and the
cycles are read off that permutation. Either way, no tolerance decides a period.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..arrays import Flags, Floats, Indices, total
from ..ragged import Ragged
from ..runtime.evaluate import evaluate
from ..systems.equations import Equations
from . import hurwitz
from .boxes import Boxes, overlapping
from .constraints import IntervalModel
from .count import FURTHER, RootCount
from .degrees import Degrees, RootBound
from .domain_table import DomainTable
from .far_out import are_far_out
from .found import Roots, is_inside, on_faces, within_domain, without_poles
from .isolation import on_continuum
from .multistart import KnownRoots
from .problem import Bounds, SearchSpace, linearise, short_way
from .search import Search, default_starts
from .stability import Stability, classify, on_switch
from .subdivision import Enclosures, subdivide, sweeps_allowed
from .support import SEARCHING, SUBDIVIDING

# For each of the 2^period roots that a map with one fold can have.
_SWEEPS_PER_ROOT = 8
_MOST_UNKNOWNS = 64  # a sweep's work grows as the cube of their number


@dataclass
class _Cycles(Ragged):
    x: Floats  # (phases, states, cycles)
    radius: Floats
    simple: Flags

    def phase(self, k: int) -> Roots:
        on = np.ones(self.x.shape[1:], dtype=bool)
        return Roots(self.owner, np.full(len(self), -1), self.x[k], self.radius[k], self.simple, on)


@dataclass(frozen=True)
class CycleSearch:
    space: SearchSpace
    model: IntervalModel
    period: int
    bound: RootBound
    effort: float
    prove: bool

    @classmethod
    def of(
        cls, model: Equations, domain: Bounds, period: int, effort: float, prove: bool
    ) -> CycleSearch:
        bound = (
            RootBound() if model.wraps else Degrees(model.rates, model.states).of_iterate(period)
        )
        space, intervals = SearchSpace.of(model, domain), IntervalModel.of(model, ())
        return cls(space, intervals, period, bound, effort, prove)

    @property
    def starts(self) -> int:
        n, period = self.space.whole.n, self.period
        return round(self.effort * default_starts(n) * period * (n if period > 1 else 1) * 2)

    @property
    def work(self) -> float:
        problem, roots = self.space.whole, 2 ** min(self.period, 12)
        each = self.period * (problem.linearise.cost + problem.n**3) + 200 + roots
        return float(8 * max(self.starts, 8 * roots) * each)

    @property
    def kernels(self) -> frozenset[type]:
        return SEARCHING | SUBDIVIDING

    def run(self, inputs: Floats, halt: Floats) -> RootCount:
        further = replace(self, effort=FURTHER * self.effort)
        count = self._count(inputs, halt)
        return count.searched_further(lambda chosen: further._count(inputs[:, chosen], halt))

    def _count(self, inputs: Floats, halt: Floats) -> RootCount:
        problem, points = self.space.whole, self.space.points(inputs, halt, self.period)
        known = KnownRoots(problem, points, np.ones((problem.n, 1), dtype=bool), self.bound.roots)
        search = Search(known, self.bound, self.starts, partial(self._image, points))
        left = np.flatnonzero(~search.unfinished) if self.prove else search.by_degree()
        found = self._subdivided(inputs, points, left)
        closed = np.zeros(points.size, dtype=bool)
        closed[left] = found.closed(points.size, strictly=False)[left]
        verified, n_roots = self._verified(found.verified, points)
        rest = left[~closed[left]]
        leads = Enclosures(self._points_of(found.verified), self._points_of(found.undecided))
        search.run(rest, leads.leads(rest, np.ones(problem.n, dtype=bool)))
        searched, continuum, loose = self._searched(known, points, ~closed & ~search.unfinished)
        cycles = _Cycles.joined([verified.keep(closed[verified.owner]), searched])
        counts = [np.bincount(x.owner, minlength=points.size) for x in (cycles, verified)]
        exact = search.exact | (closed & (n_roots == self.bound.roots))
        if self.prove:
            exact = closed & found.closed(points.size, strictly=True)
        return RootCount.of(
            cycles.x,
            self._stability(cycles, inputs, points, exact),
            exact=exact,
            unfinished=search.unfinished,
            doubtful=(counts[0] < counts[1]) | loose,
            continuum=continuum,
        )

    def _subdivided(self, inputs: Floats, points: DomainTable, chosen: Indices) -> Enclosures:
        whole = Boxes.of_domains(points, chosen)
        whole.ends = np.tile(whole.ends, (self.period, 1, 1))
        if not chosen.size or (len(whole.ends) > _MOST_UNKNOWNS and not self.prove):
            return Enclosures(whole.take(chosen[:0]), whole)
        budget = sweeps_allowed(len(whole.ends), self.effort, self.prove, self.model.jumps)
        budget += _SWEEPS_PER_ROOT * 2**self.period * self.effort
        constraints = self.model.of_cycle(self.period)
        return subdivide(constraints, inputs, whole, budget, points.halt)

    def _points_of(self, chains: Boxes) -> Boxes:
        """Phase after phase."""
        ends = np.concatenate(np.split(chains.ends, self.period), axis=-1)
        return Boxes(np.tile(chains.owner, self.period), ends)

    def _verified(self, chains: Boxes, points: DomainTable) -> tuple[_Cycles, Indices]:
        """The cycles of the minimal period in the domain, each once, and the number of roots of the
        iterated map. A chain that meets itself goes round a shorter cycle."""
        boxes, shape = self._points_of(chains).across_seam(points), (self.period, len(chains))
        roots = boxes.as_roots(np.ones(self.space.whole.n, dtype=bool))
        inside = is_inside(roots, points)
        kept = np.asarray(inside.reshape(shape).all(axis=0))
        pairs = np.array(overlapping(boxes))
        first, second = np.sort(pairs % max(len(chains), 1), axis=0)
        kept[second[kept[first]]] = False
        x, radius = (
            np.stack(np.split(a, self.period, axis=-1))
            for a in (on_faces(roots, points), roots.radius)
        )
        least = np.lexsort(np.swapaxes(x, 0, 1)[::-1], axis=0)[0]
        phases = ((least + np.arange(self.period)[:, None]) % self.period)[:, None]
        x, radius = (np.take_along_axis(a, phases, 0) for a in (x, radius))
        distinct = np.delete(boxes.owner, pairs[1])
        cycles = _Cycles(chains.owner, x, radius, np.ones(len(chains), dtype=bool))
        return cycles.keep(kept), np.bincount(distinct, minlength=points.size)

    def _searched(
        self, known: KnownRoots, points: DomainTable, wanted: Flags
    ) -> tuple[_Cycles, Indices, Flags]:
        """The cycles among the known roots, the points that have a continuum of them, and those
        with a root whose image has not been found."""
        problem, successors = self.space.whole, self._successors(known, np.flatnonzero(wanted))
        roots = within_domain(Roots.of(known), points)
        roots = roots.keep(wanted[roots.owner])
        there = linearise(problem, points, roots.owner, roots.x)
        real = without_poles(problem, roots, points, there.residual)
        real &= ~are_far_out(self.space, roots, points)
        continuum = on_continuum(problem, roots, points, ~roots.on)
        orbits = self._orbits(roots, successors, real & ~continuum)
        x, radius = (np.swapaxes(a[:, orbits], 0, 1) for a in (roots.x, roots.radius))
        loose = np.zeros(points.size, dtype=bool)
        loose[roots.owner[real & roots.simple & (successors[roots.slot, roots.owner] < 0)]] = True
        cycles = _Cycles(roots.owner[orbits[0]], x, radius, roots.simple[orbits[0]])
        return cycles, roots.owner[continuum & self._has_period(roots, points)], loose

    def _stability(
        self, cycles: _Cycles, inputs: Floats, points: DomainTable, exact: Flags
    ) -> Stability:
        phases, single = [cycles.phase(k) for k in range(self.period)], points.domains(None)
        single.shared["period"] = 1
        product, *later = (linearise(self.space.whole, single, x.owner, x.x).slopes for x in phases)
        for slopes in later:
            product = total(np.swapaxes(slopes, 0, 1)[:, :, None] * product[:, None])
        stability = classify(self.space, phases[0], points, product)
        if not self.prove:
            return stability
        own = inputs[:, cycles.owner]
        bounds = [self.model.field.slopes(Boxes.around(x).ends, own) for x in phases]
        kinked = np.any([on_switch(self.space, x, points) for x in phases], axis=0)
        usable = exact[cycles.owner] & ~kinked
        return hurwitz.proved(stability, hurwitz.monodromy(bounds), usable, is_map=True)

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
