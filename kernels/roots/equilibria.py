"""Finds all the equilibria of a flow or a map.

Where a state is a factor of its own equation, as in x' = x*g, it is either 0 or a root of g. Each
set of states that are not 0, called a support, is then searched on its own. Roots on the faces are
thus hit exactly, most multiple roots turn simple, and what is left is often linear.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np

from ..arrays import Flags, Floats
from ..linalg.lu import solve
from ..runtime.evaluate import evaluate
from ..symbolic.graph import apply, symbol
from ..symbolic.program import Program
from ..systems.equations import Equations
from .count import RootCount
from .degrees import Degrees, RootBound
from .domain_table import DomainTable
from .found import Roots, within_domain, without_poles
from .isolation import on_continuum
from .multistart import KnownRoots
from .problem import Bounds, SearchSpace, linearise
from .search import Search, default_starts
from .stability import Stability, classify, on_switch
from .structure import differenced, factored


@dataclass(frozen=True)
class Support:
    on: tuple[bool, ...]
    bound: RootBound
    starts: int


@dataclass(frozen=True)
class EquilibriumSearch:
    space: SearchSpace
    factors: tuple[bool, ...]
    supports: tuple[Support, ...]

    @classmethod
    def of(cls, model: Equations, domain: Bounds, effort: float) -> EquilibriumSearch:
        equations, factors = factored(model)
        degrees, supports = Degrees(equations, model.states), []
        for on in product(*([False, True] if factor else [True] for factor in factors)):
            # Over the turns of a circle, a polynomial has more roots than its degree.
            bound = RootBound() if model.wraps else degrees.bound(np.array(on))
            supports.append(Support(on, bound, round(effort * default_starts(sum(on)))))
        groups = [] if model.wraps else degrees.sharing()
        reduced = differenced(equations, model.states, groups) if any(factors) or groups else None
        space = SearchSpace.of(model, domain, reduced)
        return cls(space, tuple(factors), tuple(supports))

    @property
    def starts(self) -> float:
        """At each point, where the search goes as expected."""
        return sum(min(x.starts, x.bound.roots**2) for x in self.supports)

    @property
    def work(self) -> float:
        problem = self.space.reduced
        return 8 * self.starts * (problem.linearise.cost + 10 * problem.n**3 + 200)

    def run(self, inputs: Floats, halt: Floats) -> RootCount:
        points = self.space.points(inputs, halt)
        roots, exact, unfinished = self._search(points)
        roots, slopes = self._confirmed(roots, points)
        free = self._free(roots, points)
        # Such a state neither grows nor decays, whatever rounding has left of its rate.
        for i, neutral in enumerate(free):
            slopes[i, i, neutral] = self.space.whole.is_map
        problem = self.space.reduced
        continuum = on_continuum(problem, roots, points, free & ~exact[roots.owner])
        owners, roots = roots.owner[continuum], roots.keep(~continuum)
        stability = classify(self.space, roots, points, slopes.compress(~continuum, axis=-1))
        return RootCount(roots.owner, roots.x, stability, exact, unfinished, owners)

    def _search(self, points: DomainTable) -> tuple[Roots, Flags, Flags]:
        exact, unfinished = np.ones(points.size, dtype=bool), np.zeros(points.size, dtype=bool)
        factors, found = np.array(self.factors)[:, None], []
        for support in self.supports:
            on = np.array(support.on)[:, None]
            known_roots = KnownRoots(self.space.reduced, points, on, support.bound.roots)
            search = Search(known_roots, support.bound, support.starts).run()
            exact, unfinished = exact & search.exact, unfinished | search.unfinished
            roots = Roots.of(known_roots)
            # One with a further state at 0 belongs to a smaller support.
            smaller = (factors & on & (np.abs(roots.x) <= roots.radius)).any(axis=0)
            found.append(within_domain(roots.keep(~smaller), points))
        roots = Roots.joined(found)
        return roots.keep(~unfinished[roots.owner]), exact, unfinished

    def _confirmed(self, roots: Roots, points: DomainTable) -> tuple[Roots, Floats]:
        """Those that solve the equations as they were written, and their Jacobians."""
        problem = self.space.whole
        there = linearise(problem, points, roots.owner, roots.x)
        real = without_poles(problem, roots, points, there.residual)
        edge = np.flatnonzero(on_switch(self.space, roots, points))
        if edge.size:
            # Rounding can put a root of one branch on the wrong side of a jump. A step shows it.
            slopes = there.slopes[..., edge] - problem.iterated * np.eye(problem.n)[..., None]
            step = np.nan_to_num(solve(slopes, there.residual[:, edge]))
            step = np.clip(step, -roots.radius[:, edge], roots.radius[:, edge])
            polished = linearise(problem, points, roots.owner[edge], roots.x[:, edge] - step)
            allowed = 1e3 * (polished.noise + there.noise[:, edge])
            real[edge] &= ~(np.abs(polished.residual) > allowed).any(axis=0)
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
