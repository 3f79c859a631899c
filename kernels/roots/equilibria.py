"""Finds all the equilibria of a flow or a map.

Where a state is a factor of its own equation, as in x' = x*g, it is either 0 or a root of g. Each
set of states that are not 0, called a support, is then searched on its own. Roots on the faces are
thus hit exactly, most multiple roots turn simple, and what is left is often linear.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..arrays import Flags, Floats
from ..linalg.lu import solve
from ..runtime.evaluate import evaluate
from ..symbolic.graph import apply, symbol
from ..symbolic.program import Program
from ..systems.conservation import ConservationLaws
from ..systems.equations import Equations
from . import hurwitz
from .boxes import Boxes
from .constraints import IntervalModel
from .count import FURTHER, RootCount
from .degrees import Degrees, RootBound
from .domain_table import DomainTable
from .far_out import are_far_out
from .found import VERIFIED_SLOT, Roots, within_domain, without_poles
from .index import fails_checks
from .isolation import on_continuum
from .problem import Bounds, Linearising, SearchSpace, linearise
from .search import FEW_ROOTS
from .stability import Stability, classify, on_switch
from .structure import differenced, factored
from .support import SEARCHING, SUBDIVIDING, Support, SupportSearch


@dataclass
class _Progress:
    """By point, over the supports so far."""

    exact: Flags
    settled: Flags  # exact, or closed by subdivision
    lacking: Flags
    unfinished: Flags


@dataclass(frozen=True)
class EquilibriumSearch:
    space: SearchSpace
    model: IntervalModel
    factors: tuple[bool, ...]
    supports: tuple[Support, ...]
    effort: float
    prove: bool
    isolated: bool  # not if a sum is conserved, whose every value has roots of its own

    @classmethod
    def of(
        cls, model: Equations, domain: Bounds, effort: float, prove: bool, conserve: bool
    ) -> EquilibriumSearch:
        laws = ConservationLaws.of(model, favourable=conserve)
        model = laws.within_class(model) if conserve else model
        equations, factors = factored(model)
        degrees, supports = Degrees(equations, model.states), []
        for on in product(*([False, True] if factor else [True] for factor in factors)):
            # Over the turns of a circle, a polynomial has more roots than its degree.
            bound = RootBound() if model.wraps else degrees.bound(np.array(on))
            supports.append(Support(on, bound))
        groups = [] if model.wraps else degrees.sharing()
        reduced = differenced(equations, model.states, groups) if any(factors) or groups else None
        space = replace(SearchSpace.of(model, domain, reduced), bound=laws.bound * conserve)
        intervals, isolated = (
            IntervalModel.of(model, reduced or equations),
            conserve or not laws.bound,
        )
        return cls(space, intervals, tuple(factors), tuple(supports), effort, prove, isolated)

    @property
    def starts(self) -> float:
        """At each point, where the search goes as expected."""
        return sum(min(x.starts(self.effort), x.bound.roots**2) for x in self.supports)

    @property
    def work(self) -> float:
        problem = self.space.reduced
        return 8 * self.starts * (problem.linearise.cost + 10 * problem.n**3 + 200)

    @property
    def kernels(self) -> frozenset[type]:
        bounds = [x.bound for x in self.supports]
        searches = any(x.roots <= FEW_ROOTS for x in bounds) or not self.isolated
        subdivides = self.prove or not all(x.linear for x in bounds)
        return frozenset({Linearising}).union(
            SEARCHING if searches else (), SUBDIVIDING if subdivides else ()
        )

    def run(self, inputs: Floats, halt: Floats) -> RootCount:
        further = replace(self, effort=FURTHER * self.effort)
        count = self._count(inputs, halt)
        return count.searched_further(lambda chosen: further._count(inputs[:, chosen], halt))

    def _count(self, inputs: Floats, halt: Floats) -> RootCount:
        points = self.space.points(inputs, halt)
        roots, progress = self._search(inputs, points)
        roots, slopes = self._confirmed(roots, inputs, points, progress)
        free = self._free(roots, points)
        # Such a state neither grows nor decays, whatever rounding has left of its rate.
        for i, neutral in enumerate(free):
            slopes[i, i, neutral] = self.space.whole.is_map
        continuum = np.ones(len(roots), dtype=bool)
        if self.isolated:
            free &= ~progress.settled[roots.owner]
            continuum = on_continuum(self.space.reduced, roots, points, free)
        owners, roots = roots.owner[continuum], roots.keep(~continuum)
        slopes = slopes.compress(~continuum, axis=-1)
        stability = classify(self.space, roots, points, slopes)
        if self.prove:
            stability = self._proved(stability, roots, inputs, points, progress.exact)
        checked = ~progress.settled & ~progress.unfinished
        checked[owners] = False
        fails = fails_checks(self.model, inputs, points, roots, slopes, stability.stable, checked)
        return RootCount.of(
            roots.x,
            stability,
            exact=progress.exact,
            unfinished=progress.unfinished,
            doubtful=fails | progress.lacking,
            continuum=owners,
        )

    def _search(self, inputs: Floats, points: DomainTable) -> tuple[Roots, _Progress]:
        progress = _Progress(*(np.full(points.size, x) for x in (True, True, False, False)))
        factors, found = np.array(self.factors)[:, None], []
        for support in self.supports:
            search = SupportSearch(support, self.space.reduced, self.model, inputs, points)
            roots = search.run(self.effort, self.prove, self.isolated)
            # One with a further state at 0 belongs to a smaller support, and is a multiple root.
            smaller = (factors & roots.on & (np.abs(roots.x) <= roots.radius)).any(axis=0)
            found.append(within_domain(roots.keep(~smaller), points))
            progress.exact &= search.exact
            progress.settled &= search.exact | search.closed
            progress.lacking |= search.lacking
            progress.unfinished |= search.unfinished
            if self.prove:
                progress.exact[within_domain(roots.keep(smaller), points).owner] = False
        roots = Roots.joined(found)
        return roots.keep(~progress.unfinished[roots.owner]), progress

    def _proved(
        self, stability: Stability, roots: Roots, inputs: Floats, points: DomainTable, exact: Flags
    ) -> Stability:
        slopes = self.model.field.slopes(Boxes.around(roots).ends, roots.at(inputs))
        usable = exact[roots.owner] & ~on_switch(self.space, roots, points)
        return hurwitz.proved(stability, slopes, usable, self.model.is_map, self.space.bound)

    def _confirmed(
        self, roots: Roots, inputs: Floats, points: DomainTable, progress: _Progress
    ) -> tuple[Roots, Floats]:
        """Those that solve the equations as they were written, and their Jacobians."""
        problem = self.space.whole
        there = linearise(problem, points, roots.owner, roots.x)
        real = without_poles(problem, roots, points, there.residual)
        real &= ~are_far_out(self.space, roots, points)
        edge = np.flatnonzero(on_switch(self.space, roots, points))
        if edge.size:
            # Rounding can put a root of one branch on the wrong side of a jump. A step shows it.
            slopes = there.slopes[..., edge] - problem.iterated * np.eye(problem.n)[..., None]
            step = np.nan_to_num(solve(slopes, there.residual[:, edge]))
            step = np.clip(step, -roots.radius[:, edge], roots.radius[:, edge])
            polished = linearise(problem, points, roots.owner[edge], roots.x[:, edge] - step)
            allowed = 1e3 * (polished.noise + there.noise[:, edge])
            real[edge] &= ~(np.abs(polished.residual) > allowed).any(axis=0)
        lost = roots.keep(
            (np.isnan(there.residual) & roots.on).any(0) & (roots.slot == VERIFIED_SLOT)
        )
        if len(lost):  # if its equations are defined, they have overflowed
            defined = self.model.field.is_continuous(Boxes.around(lost).ends, lost.at(inputs))
            progress.lacking[lost.owner[defined]] = True
        return roots.keep(real), there.slopes.compress(real, axis=-1)

    def _free(self, roots: Roots, points: DomainTable) -> Flags:
        """The states at 0 whose reduced equation holds as well."""
        if not any(self.factors):
            return ~roots.on
        there = linearise(self.space.reduced, points, roots.owner, roots.x, roots.on)
        blur = sum(
            np.nan_to_num(np.abs(there.slopes[:, j]) * radius)
            for j, radius in enumerate(roots.radius)
        )
        return ~roots.on & (np.abs(there.residual) <= there.noise + blur)


def _polar() -> Program:
    real, imaginary = symbol(("real",)), symbol(("imaginary",))
    size = apply("log", real * real + imaginary * imaginary) * 0.5
    return Program.of([[real, imaginary]], [[size, apply("atan2", imaginary, real)]])


def growth_and_frequency(stability: Stability, is_map: bool) -> Floats:
    """The leading eigenvalue of a flow, or the logarithm of a map's."""
    parts = np.stack([stability.real, stability.imaginary])
    return evaluate(_polar(), parts)[0] if is_map else parts
