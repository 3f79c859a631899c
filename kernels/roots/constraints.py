"""A model's equations as tapes, for interval methods."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress

import numpy as np

from ..arrays import Flags, Floats
from ..intervals.enclose import Enclosure, IntervalMachine, exactly
from ..intervals.forms import Forms, has_jumps, restrictions
from ..intervals.tape import BOTH, EITHER, Tape
from ..runtime.evaluate import evaluate
from ..symbolic.graph import (
    ZERO,
    Node,
    apply,
    constant,
    dependents,
    invariants,
    substitute,
    symbols,
)
from ..symbolic.portable import Portable
from ..symbolic.program import Program
from ..systems.equations import Equations
from .contraction import Contraction
from .structure import on_flags


class Constraints:
    """The equations are 0, and the first of the `ordered` unknowns is the least of them."""

    def __init__(
        self,
        equations: Sequence[Node],
        unknowns: Sequence[Node],
        inputs: Sequence[Node],
        ordered: Sequence[Node] = (),
    ) -> None:
        self.n, forms = len(unknowns), Forms(equations, unknowns)
        values, slopes = forms.values, forms.slopes
        entries = [(i, j, x) for i, row in enumerate(slopes) for j, x in enumerate(row)]
        entries = [entry for entry in entries if entry[2] is not ZERO]
        roots = [*values, *(x for _, _, x in entries)]
        fixed = [x for x in invariants(roots, unknowns) if x not in (BOTH, EITHER)]
        self._numbers = Program.of([inputs], [forms.numbers or [ZERO]])
        self._fixed = Enclosure(forms.symbols or [ZERO], fixed or [ZERO])
        tape = Tape([*unknowns, *(fixed or [ZERO])])
        slots, ends = tape.enclose(values), [len(tape)]
        places = [(i, j, *tape.enclose([x])) for i, j, x in entries]
        ends.append(len(tape))
        tape.constrain(values, dependents(values, unknowns))
        for other in ordered[1:]:
            tape.order(ordered[0], other)
        self.task = Contraction(IntervalMachine.fitting(tape), self.n)
        self.shared = IntervalMachine.shared(tape) | {
            "tape_ends": np.array([*ends, len(tape)], dtype=float),
            "result_slots": np.array(slots, dtype=float),
            "entries": np.array(places, dtype=float),
            "n_entries": len(places),
            "n_fixed": len(fixed) or 1,
        }

    def constants(self, inputs: Floats) -> Floats:
        """As (points, constants, 2)."""
        numbers = exactly(evaluate(self._numbers, inputs)[0])
        return np.ascontiguousarray(np.moveaxis(self._fixed.over(numbers), -1, 0))


class VectorField:
    """Bounds on the right-hand side and on its Jacobian over boxes. `inputs` are by box."""

    def __init__(
        self, rates: Sequence[Node], states: Sequence[Node], inputs: Sequence[Node]
    ) -> None:
        forms = Forms(rates, states)
        given = [*states, *forms.symbols]
        self._numbers = Program.of([inputs], [forms.numbers or [ZERO]])
        self._count = len(forms.numbers)
        self._values = Enclosure(given, forms.values)
        limited = restrictions(forms.values)
        self._arguments = Enclosure(given, [x for x, _ in limited] or [ZERO])
        self._domains = np.array([ends for _, ends in limited] or [(0, 0)])
        self._slopes = Enclosure(given, [x for row in forms.slopes for x in row])

    def values(self, ends: Floats, inputs: Floats) -> Floats:
        return self._values.over(ends, self._given(inputs))

    def is_continuous(self, ends: Floats, inputs: Floats) -> Flags:
        """Whether a field with no jumps is surely defined on the whole box, and has no pole."""
        arguments, domains = self._arguments.over(ends, self._given(inputs)), self._domains
        defined = (arguments[:, 0] >= domains[:, :1]) & (arguments[:, 1] <= domains[:, 1:])
        return np.asarray(defined.all(axis=0) & np.isfinite(self.values(ends, inputs)).all((0, 1)))

    def slopes(self, ends: Floats, inputs: Floats) -> Floats:
        """Row after row."""
        return self._slopes.over(ends, self._given(inputs))

    def _given(self, inputs: Floats) -> Floats:
        return exactly(evaluate(self._numbers, inputs)[0][: self._count])


@dataclass(frozen=True)
class IntervalModel:
    """Its tapes are made where they are first needed, as there are some for each support."""

    expressions: Portable  # states, inputs, rates, the equations of a root, and the circles' spans
    is_map: bool
    jumps: bool

    @classmethod
    def of(cls, model: Equations, equations: Sequence[Node]) -> IntervalModel:
        ends = (model.wraps.get(i, (ZERO, ZERO)) for i in range(len(model.states)))
        spans = [high - low for low, high in ends]
        expressions = Portable.of(model.states, model.inputs, model.rates, equations, spans)
        return cls(expressions, model.is_map, has_jumps(model.rates, model.states))

    @property
    def field(self) -> VectorField:
        return _field(self)

    def on_support(self, on: tuple[bool, ...]) -> Constraints:
        """The equations of the states that are on, with the others at 0."""
        return _on_support(self, on)

    def of_cycle(self, period: int) -> Constraints:
        """All the points of a cycle are unknowns, each the image of the one before. So no error is
        magnified by more than one step, however unstable the cycle. Its least point is first."""
        return _of_cycle(self, period)


@lru_cache(maxsize=64)
def _field(model: IntervalModel) -> VectorField:
    states, inputs, rates, _, _ = model.expressions.nodes()
    return VectorField(rates, states, inputs)


@lru_cache(maxsize=4096)
def _on_support(model: IntervalModel, on: tuple[bool, ...]) -> Constraints:
    states, inputs, _, equations, spans = model.expressions.nodes()
    held = {x: ZERO for x, alive in zip(states, on, strict=True) if not alive}
    held |= dict(zip(on_flags(len(on)), map(constant, on), strict=True))
    equations = substitute(_short_way(equations, spans) if model.is_map else equations, held)
    return Constraints(list(compress(equations, on)), list(compress(states, on)), inputs)


@lru_cache(maxsize=64)
def _of_cycle(model: IntervalModel, period: int) -> Constraints:
    states, inputs, rates, _, spans = model.expressions.nodes()
    points, equations = [symbols(f"phase {k}", len(states)) for k in range(period)], []
    for point, following in zip(points, [*points[1:], points[0]], strict=True):
        images = substitute(rates, dict(zip(states, point, strict=True)))
        equations += _short_way([a - b for a, b in zip(images, following, strict=True)], spans)
    unknowns = [x for point in points for x in point]
    return Constraints(equations, unknowns, inputs, [point[0] for point in points])


def _short_way(gaps: Sequence[Node], spans: Sequence[Node]) -> list[Node]:
    return [
        gap if span is ZERO else gap / span - apply("floor", gap / span + 0.5)
        for gap, span in zip(gaps, spans, strict=True)
    ]
