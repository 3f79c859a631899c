"""A model as a family over one or two parameters, in coordinates that know no units.

Each parameter becomes a share q of its axis, and each state a multiple u of its scale. Running
totals are left out, and so are the states that a conservation law fixes.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

from ..symbolic.derivative import derivative, jacobian
from ..symbolic.graph import ONE, ZERO, Node, apply, constant, in_order, substitute, symbols
from ..symbolic.program import Program
from ..systems.conservation import ConservationLaws
from ..systems.equations import TIME, Bounds, Equations, Reset, after_resets, wrapped
from ..systems.populations import supplies
from ..systems.shifts import angle_spans, running_totals
from ..systems.switch_programs import clamped
from .walls import Walls

# The coefficients of a state that moves along three directions at once, by those that each has.
JETS = [x for size in range(4) for x in combinations(range(3), size)]
_BELOW, _ABOVE = constant(-math.inf), constant(math.inf)


@dataclass(frozen=True)
class Parameter:
    input: int  # which of the model's
    log: bool


def conservation_laws(model: Equations) -> dict[int, dict[int, Node]]:
    """Those among the states that are not running totals, by the state that each one fixes."""
    kept = sorted({*range(len(model.states))} - running_totals(model))
    if model.resets or model.clamps:
        return {}
    part = replace(
        model,
        states=[model.states[i] for i in kept],
        rates=[model.rates[i] for i in kept],
        wraps={kept.index(i): ends for i, ends in model.wraps.items()},
    )
    laws = ConservationLaws.of(part).weights
    return {kept[k]: {kept[i]: x for i, x in law.items()} for k, law in laws.items()}


class Family:
    """Its programs take u, q and the constants: the model's inputs, with each axis at its low end,
    the axes' spans, and the scale of each of the model's states."""

    def __init__(self, model: Equations, domain: Bounds, axes: Sequence[Parameter]) -> None:
        self.model, self.axes = model, axes = with_wraps(model), axes
        self.is_map, self.forced = model.is_map, TIME in in_order(model.laws)
        totals, laws = running_totals(model), conservation_laws(model)
        self.free = [i for i in range(len(model.states)) if i not in totals and i not in laws]
        self.n, self.m = len(self.free), len(axes)
        self.u, self.q = symbols("u", self.n), symbols("q", self.m)
        spans, self._scale = symbols("span", self.m), symbols("scale", len(model.states))
        self.c = [*model.inputs, *spans, *self._scale]
        self._meanings = self._parameters(spans)
        self._add_states(laws)
        self._domain = {i: ends for i, ends in domain.items() if i not in totals}
        self._circles = {i: (-x * 0.5, x * 0.5) for i, x in angle_spans(model, totals).items()}
        self._circles |= model.wraps
        lost = {model.states[i] for i in totals}
        labels = [*model.states, *model.observed]
        # Which of the labels are found from the free states, besides those.
        self.derived = [
            k for k, x in enumerate(labels) if k not in self.free and lost.isdisjoint(in_order([x]))
        ]
        self.n_labels, self._derived = len(labels), self._own([labels[k] for k in self.derived])

    def _parameters(self, spans: Sequence[Node]) -> dict[Node, Node]:
        meanings = {}
        for axis, q, span in zip(self.axes, self.q, spans, strict=True):
            low = self.model.inputs[axis.input]
            meanings[low] = low * apply("exp", q * span) if axis.log else low + q * span
        return meanings

    def _add_states(self, laws: dict[int, dict[int, Node]]) -> None:
        model = self.model
        self._meanings |= {
            model.states[i]: self._scale[i] * u for i, u in zip(self.free, self.u, strict=True)
        }
        for k, law in laws.items():
            total = sum((weight * model.start[i] for i, weight in law.items()), ZERO)
            others = sum((weight * model.states[i] for i, weight in law.items() if i != k), ZERO)
            self._meanings[model.states[k]] = self._own([total - others])[0]

    def _own(self, roots: Sequence[Node]) -> list[Node]:
        return substitute(roots, self._meanings)

    def _scaled(self, values: dict[int, Node]) -> dict[int, Node]:
        """Of those of the model's states that are free, by their place among those."""
        kept = [i for i in self.free if i in values]
        scaled = self._own([values[i] / self._scale[i] for i in kept])
        return dict(zip(map(self.free.index, kept), scaled, strict=True))

    def _bounds(self, bounds: Bounds) -> Bounds:
        low, high = (
            self._scaled({i: x[side] for i, x in bounds.items() if not math.isinf(x[side].value)})
            for side in range(2)
        )
        return {i: (low.get(i, _BELOW), high.get(i, _ABOVE)) for i in sorted({*low, *high})}

    @cached_property
    def equations(self) -> Equations:
        """In u. A forced flow's time counts its periods."""
        return self._in_u(self.model)

    @cached_property
    def integrated(self) -> Equations:
        """Those that a stepper follows. Its clamps cannot move with q, and in u one would no longer
        share a switch with a reset on its surface. So such clamps become part of the rates."""
        model, bounds = self.model, [x for ends in self.equations.clamps.values() for x in ends]
        if not (bounds and (model.resets or {*self.q} & {*in_order(bounds)})):
            return self.equations
        resets = [
            Reset(x.when, {i: inside[i] for i in x.values})
            for x in model.resets
            for inside in [after_resets(model.states, [x], [ONE], model.clamps)]
        ]
        rates = clamped(model.states, model.rates, model.clamps)[0]
        return self._in_u(replace(model, rates=rates, resets=resets, clamps={}))

    def _in_u(self, model: Equations) -> Equations:
        resets = [Reset(self._own([x.when])[0], self._scaled(dict(x.values))) for x in model.resets]
        scaled = Equations(
            is_map=self.is_map,
            states=self.u,
            inputs=self.c,
            rates=list(self._scaled(dict(enumerate(model.rates))).values()),
            start=[ZERO] * self.n,
            wraps=self._bounds(model.wraps),
            observed=self._derived,
            clamps={} if self.is_map else self._bounds(model.clamps),
            resets=resets,
        )
        if not self.forced:
            return scaled.rewritten(lambda roots: substitute(roots, {TIME: ZERO}))
        scaled = scaled.rewritten(lambda roots: substitute(roots, {TIME: TIME * self._period}))
        return replace(scaled, rates=[x * self._period for x in scaled.rates], forcing_period=ONE)

    @property
    def _period(self) -> Node:
        return self._own([self.model.forcing_period or ONE])[0]

    @cached_property
    def populations(self) -> list[bool]:
        """Whether each of u keeps its leading digits, however small it gets."""
        found = supplies(self.model)
        return [i in found for i in self.free]

    @cached_property
    def walls(self) -> Walls:
        equations = self.equations
        on_circles = dict(zip(self.u, wrapped(self.u, equations.wraps), strict=True))
        return Walls(equations.rewritten(lambda roots: substitute(roots, on_circles)), self.q)

    @cached_property
    def linear(self) -> Program:
        """u, q, modes, c -> the rates or next values, their slopes, the walls, and theirs."""
        groups, unknowns = (self.walls.rates, self.walls.heights), [*self.u, *self.q]
        outputs = [
            x for f in groups for x in (f, [a for row in jacobian(f, unknowns) for a in row])
        ]
        return Program.of([self.u, self.q, self.walls.modes, self.c], outputs)

    @cached_property
    def modes(self) -> Program:
        """u, q, c -> those that the state gives."""
        return Program.of([self.u, self.q, self.c], [self.walls.natural_modes])

    @cached_property
    def guards(self) -> Program:
        """u, q, the time, c -> what is 0 on each switching surface, and at each clamp."""
        clamps = self.equations.clamps.items()
        held = [self.u[i] - x for i, ends in clamps for x in ends if not math.isinf(x.value)]
        time = symbols("phase", 1)
        guards = substitute([ONE, *self.walls.guards, *held], {TIME: time[0]})
        return Program.of([self.u, self.q, time, self.c], [guards])

    @cached_property
    def jets(self) -> Program:
        """The JETS of u, q, modes, c -> those of the rates or next values."""
        given = {x: symbols(f"jet {x}", self.n) if x else self.u for x in JETS}
        found: dict[tuple[int, ...], list[Node]] = {(): self.walls.rates}
        for *earlier, last in JETS[1:]:
            parts = [x for x in JETS if {*x} <= {*earlier}]
            pairs = (zip(given[x], given[*x, last], strict=True) for x in parts)
            direction = {a: b for pair in pairs for a, b in pair}
            found[*earlier, last] = derivative(found[tuple(earlier)], direction)
        inputs, outputs = ([a for x in JETS for a in jets[x]] for jets in (given, found))
        return Program.of([inputs, self.q, self.walls.modes, self.c], [outputs])

    @cached_property
    def faces(self) -> Program:
        """u, q, c -> how far within each face of the domain it is, and within those at 0."""
        heights = [
            (end, (self.model.states[i] - end) * side / self._scale[i])
            for i, ends in self._domain.items()
            for end, side in zip(ends, (1, -1), strict=True)
            if not math.isinf(end.value) and i not in self._circles
        ]
        groups = [x for _, x in heights], [x for end, x in heights if end is ZERO]
        return Program.of([self.u, self.q, self.c], [self._own([ONE, *x]) for x in groups])

    @cached_property
    def labels(self) -> Program:
        """u, q, c -> u within its wraps, the derived labels, and the time of a step or period."""
        shown = wrapped(self.u, self.equations.wraps)
        derived = substitute(self._derived, {TIME: ZERO, **dict(zip(self.u, shown, strict=True))})
        return Program.of([self.u, self.q, self.c], [shown, derived, [self._period]])

    @cached_property
    def sizes(self) -> Program:
        """q, c -> the width of each of the model's states' domains, or 0."""
        ends = (self._domain.get(i, (ZERO, ZERO)) for i in range(len(self.model.states)))
        return Program.of([self.q, self.c], [self._own([high - low for low, high in ends])])

    @cached_property
    def domain(self) -> Bounds:
        """In u."""
        given = {self.free.index(i): (_BELOW, _ABOVE) for i in self._domain if i in self.free}
        return {**given, **self._bounds(self._domain)}

    @cached_property
    def circles(self) -> Bounds:
        """Of the angles, with or without a `wrap`."""
        return self._bounds(self._circles)

    @cached_property
    def spans(self) -> Program:
        """q, c -> that of each state's circle, or 0."""
        ends = [self.circles.get(i, (ZERO, ZERO)) for i in range(self.n)]
        return Program.of([self.q, self.c], [[high - low for low, high in ends]])


def with_wraps(model: Equations) -> Equations:
    """A map's next value that is written mod(..., span) is an angle like any other."""
    rates, wraps = list(model.rates), dict(model.wraps)
    for i, rate in enumerate(rates if model.is_map else ()):
        if rate.operation == "mod" and rate.operands[1].value > 0 and i not in wraps:
            rates[i], wraps[i] = rate.operands[0], (ZERO, rate.operands[1])
    return replace(model, rates=rates, wraps=wraps)
