"""Equations whose roots are sought, and the region that they are sought in."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..layout import Field, Role, declare
from ..maths.vecmath import wrap
from ..runtime.evaluate import evaluate
from ..runtime.loop import Task
from ..simd import (
    Lanes,
    Mask,
    Matrix,
    Pack,
    Vector,
    block,
    copy,
    dot,
    finite,
    floor,
    fma,
    kernel,
    unit,
    unrolled,
    where,
)
from ..symbolic.derivative import STEPS, derivative
from ..symbolic.graph import (
    ONE,
    ZERO,
    Node,
    apply,
    constant,
    dependents,
    in_order,
    invariants,
    substitute,
    symbols,
)
from ..symbolic.program import Program
from ..symbolic.rounding import error_bounds
from ..symbolic.steep import balanced
from ..systems.equations import Equations
from .domain_table import DomainTable, Linearisation
from .structure import on_flags

Bounds = Mapping[int, tuple[Node, Node]]
# A residual within so many of its error bounds is zero.
_NOISE = 2 * 2.0**-52


@dataclass(frozen=True)
class Problem:
    """f(x) = 0, or if `iterated`, F(F(...F(x))) = x with as many steps as the table's `period`."""

    n: int
    n_constants: int
    iterated: bool
    wrapped: bool
    is_map: bool
    linearise: Program  # x, its error, c, on -> the value, its error, the Jacobian

    def fields(self) -> tuple[Field, ...]:
        return (
            *declare(Role.GIVEN, c=self.n_constants, low=self.n, high=self.n, span=self.n),
            *declare(Role.GIVEN, on=self.n),
            *declare(Role.UNIFORM, "period"),
        )

    @unit
    def residual(self, lanes: Lanes, x: Vector, r: Vector, noise: Vector, slopes: Matrix) -> None:
        """Also how much of it may be rounding, and the Jacobian of f or of the iterated F."""
        for i in unrolled(self.n):
            noise[i] = abs(x[i]) + lanes.span[i] if self.wrapped else abs(x[i])
        self.linearise(x, noise, lanes.c, lanes.on, r, noise, slopes)
        if self.iterated:
            self._iterate(lanes, r, noise, slopes)
            for i in unrolled(self.n):
                r[i], noise[i] = r[i] - x[i], noise[i] + abs(x[i])
        for i in unrolled(self.n):
            if self.is_map:
                r[i] = self.short_way(lanes, i, r[i])
            noise[i] = where(finite(noise[i]), _NOISE * noise[i], 0.0)

    @kernel
    def _iterate(self, lanes: Lanes, y: Vector, error: Vector, slopes: Matrix) -> None:
        """Earlier errors pass through the Jacobian. Passed through each term, they would not
        cancel, and the excess would compound with every step."""
        latest, column, own = block(self.n, self.n), block(self.n), block(self.n)
        for _ in range(1, int(lanes.period[0])):
            for i in unrolled(self.n):
                y[i], own[i] = self.on_circle(lanes, i, y[i]), 0.0
            self.linearise(y, own, lanes.c, lanes.on, y, own, latest)
            for i in unrolled(self.n):
                for j in unrolled(self.n):
                    own[i] = fma(abs(latest[i][j]), error[j], own[i])
            copy(error, own)
            for j in unrolled(self.n):
                for i in unrolled(self.n):
                    column[i] = slopes[i][j]
                for i in unrolled(self.n):
                    slopes[i][j] = dot(latest[i], column)

    @kernel
    def on_circle(self, lanes: Lanes, i: int, x: Pack) -> Pack:
        if not self.wrapped:
            return x
        return where(lanes.span[i] > 0.0, wrap(x, lanes.low[i], lanes.high[i]), x)

    @kernel
    def short_way(self, lanes: Lanes, i: int, gap: Pack) -> Pack:
        if not self.wrapped:
            return gap
        span = lanes.span[i]
        return where(span > 0.0, fma(-floor(gap / span + 0.5), span, gap), gap)


@dataclass(frozen=True)
class Linearising(Task):
    problem: Problem

    def fields(self) -> tuple[Field, ...]:
        n = self.problem.n
        return (
            *self.problem.fields(),
            *declare(Role.GIVEN, x=n),
            *declare(Role.CARRIED, residual=n, noise=n, slopes=(n, n)),
        )

    @property
    def small(self) -> bool:
        return self.problem.n <= 3

    @kernel
    def advance(self, lanes: Lanes, busy: Mask) -> Mask:
        self.problem.residual(lanes, lanes.x, lanes.residual, lanes.noise, lanes.slopes)
        return busy


def linearise(
    problem: Problem, points: DomainTable, owner: Indices, x: Floats, on: Flags | None = None
) -> Linearisation:
    """At each x, which belongs to the point `owner`."""
    on = np.ones((problem.n, 1), dtype=bool) if on is None else on
    return Linearisation.over(points.domains(owner)).put(x=x, on=on).run(Linearising(problem))


@dataclass(frozen=True)
class SearchSpace:
    """A model as the search for roots sees it."""

    whole: Problem  # the equations as they are
    reduced: Problem  # the same, or with factors taken out
    prepare: Program  # inputs -> c, low, high, span, and the domain's ends
    rate: Program  # x, c -> f or F
    switches: Program  # x, c -> numbers that change where the equations have a jump or a kink
    bound: tuple[int, ...] = ()  # the states whose equations are conservation laws

    @classmethod
    def of(
        cls, model: Equations, domain: Bounds, reduced: Sequence[Node] | None = None
    ) -> SearchSpace:
        x, n, on = model.states, len(model.states), on_flags(len(model.states))
        laws, reduced = balanced(model.rates, x), balanced(reduced or (), x)
        fixed = invariants([*laws, *reduced, *model.rates], [*x, *on])
        c, errors = symbols("c", len(fixed)), symbols("error", n)
        names = dict(zip(fixed, c, strict=True))

        def problem(equations: Sequence[Node], iterated: bool) -> Problem:
            f = substitute(equations, names)
            columns = [derivative(f, {state: ONE}) for state in x]
            slopes = [column[i] for i in range(n) for column in columns]
            bounds = error_bounds(f, dict(zip(x, errors, strict=True)))
            program = Program.of([x, errors, c, on], [f, bounds, slopes])
            return Problem(n, len(c), iterated, bool(model.wraps), model.is_map, program)

        whole, rates = problem(laws, model.is_map), substitute(laws, names)
        everywhere = constant(-math.inf), constant(math.inf)
        low, high = zip(*(model.wraps.get(i) or domain[i] for i in range(n)), strict=True)
        spans = [high[i] - low[i] if i in model.wraps else ZERO for i in range(n)]
        arcs = [domain.get(i, everywhere) if i in model.wraps else everywhere for i in range(n)]
        return cls(
            whole,
            problem(reduced, False) if reduced else whole,
            Program.of([model.inputs], [fixed, low, high, spans, *zip(*arcs, strict=True)]),
            Program.of([x, c], [rates]),
            Program.of([x, c], [_switches(substitute(model.rates, names), x)]),
        )

    def points(self, inputs: Floats, halt: Floats, period: int = 1) -> DomainTable:
        c, low, high, span, arc_low, arc_high = evaluate(self.prepare, inputs)
        table = DomainTable(inputs.shape[1], {"halt": halt, "period": period})
        return table.put(c=c, low=low, high=high, span=span, arc_low=arc_low, arc_high=arc_high)


def _switches(rates: Sequence[Node], states: Sequence[Node]) -> list[Node]:
    varying, found = dependents(rates, states), []
    for node in filter(varying.__contains__, in_order(rates)):
        if node.operation in STEPS:
            found.append(node)
        elif node.operation in ("min", "max", "abs"):
            found.append(apply("less", *(*node.operands, ZERO)[:2]))
        elif node.operation == "mod":
            found.append(apply("floor", node.operands[0] / node.operands[1]))
    return found


def is_sound(points: DomainTable) -> Flags:
    """Whether each point's equations and domain are defined."""
    return ~any_of(np.isnan(points.constants)) & ~any_of(~(points.low <= points.high))


def any_of(flags: Flags) -> Flags:
    """Over the first axis."""
    return np.asarray(flags.any(axis=0))


def short_way(gap: Floats, span: Floats) -> Floats:
    return np.where(span > 0, gap - span * np.round(gap / span), gap) if span.any() else gap
