"""Finds the states whose shift leaves the equations as they are: running totals, which may be
shifted by anything, and angles, which may be shifted by whole turns. Neither need ever return."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

from ..symbolic.derivative import derivative
from ..symbolic.graph import (
    ONE,
    ZERO,
    Node,
    apply,
    constant,
    dependents,
    in_order,
    substitute,
    symbol,
)
from .equations import TIME, Equations

# The span of an angle whose harmonics turn out to have no common period.
ENDLESS = 1e300
_MOST_TURNS = 12  # of its first harmonic, within which all must repeat
_WHOLE = 1e-12  # how near to a whole number rounding leaves a ratio of harmonics
_CIRCULAR = ("sin", "cos", "tan")
_LINEAR = ("add", "sub", "neg", "mul", "div")


class _Laws:
    """The laws, with the states that each one uses."""

    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        # The state that each law sets or -1, and whether it gives a new value rather than a rate.
        self.rows = [(i, x, equations.is_map) for i, x in enumerate(equations.rates)]
        for reset in equations.resets:
            self.rows += [(-1, reset.when, False), *((i, x, True) for i, x in reset.values.items())]
        self.uses = _uses([law for _, law, _ in self.rows], equations.states)

    def unused(self, ignored: set[int]) -> set[int]:
        """The free states on which nothing depends but the ignored ones, and to which their own
        laws only add."""
        states, used = self.equations.states, 0
        for (owner, _, is_value), uses in zip(self.rows, self.uses, strict=True):
            if owner not in ignored:
                used |= uses & ~(1 << owner) if is_value else uses
        bound = {*self.equations.wraps, *self.equations.clamps}
        free = {i for i in range(len(states)) if not used >> i & 1} - bound
        values = [(i, law) for i, law, is_value in self.rows if is_value and i in free]
        return free - {i for i, law in values if not _adds_to(law, states[i])}


def _uses(roots: Sequence[Node], states: Sequence[Node]) -> list[int]:
    """For each root, a bit for each state below it."""
    bits = {x: 1 << i for i, x in enumerate(states)}
    for node in in_order(roots):
        bits.setdefault(node, reduce(int.__or__, (bits[x] for x in node.operands), 0))
    return [bits[root] for root in roots]


def _adds_to(value: Node, x: Node) -> bool:
    sums = all(a.operation in ("add", "sub", "where") for a in dependents([value], [x]) - {x})
    return sums and derivative([value], {x: ONE})[0] is ONE


def running_totals(equations: Equations) -> set[int]:
    """If every state is one, none counts as one: there would be nothing left to judge."""
    laws, totals = _Laws(equations), set[int]()
    while (found := laws.unused(totals)) != totals:
        totals = found
    return totals if len(totals) < len(equations.states) else set()


def angle_spans(equations: Equations, totals: set[int]) -> dict[int, Node]:
    """The length of the circle of each angle that has no `wrap`."""
    states, nodes = equations.states, in_order(equations.laws)
    waves = [x for x in nodes if x.operation in (*_CIRCULAR, "mod")]
    if not waves:
        return {}
    names = {x: symbol(("wave", x)) for x in waves}
    bare = _Laws(equations.rewritten(lambda roots: substitute(roots, names)))
    phases = substitute([_in_turns(x) for x in waves], names)
    moving, uses = [TIME, *states, *names.values()], _uses(phases, states)
    spans = {}
    for i in sorted(bare.unused(totals) - totals):
        own = [phase for phase, bits in zip(phases, uses, strict=True) if bits >> i & 1]
        paces = list(dict.fromkeys(derivative(own, {states[i]: ONE})))
        linear = all(x.operation in _LINEAR for x in dependents(own, [states[i]]) - {states[i]})
        if own and linear and dependents(paces, moving).isdisjoint(paces):
            spans[i] = _common_period(paces)
    return spans


def period_in_time(equations: Equations) -> Node | None:
    """That of a flow in which t is an angle. It is found as if t were one more state."""
    if equations.is_map or equations.series or TIME not in in_order(equations.laws):
        return None
    clock, n = symbol(("clock",)), len(equations.states)
    timed = equations.rewritten(lambda roots: substitute(roots, {TIME: clock}))
    timed = replace(timed, states=[*timed.states, clock], rates=[*timed.rates, ONE])
    return angle_spans(timed, set()).get(n)


def _in_turns(wave: Node) -> Node:
    return wave.operands[0] / (wave.operands[1] if wave.operation == "mod" else 2 * math.pi)


def _common_period(paces: Sequence[Node]) -> Node:
    first, *others = dict.fromkeys(apply("abs", x) for x in paces)
    span = constant(ENDLESS)
    for turns in range(_MOST_TURNS, 0, -1):
        trial, miss = constant(turns) / first, ZERO
        for count in (x * trial for x in others):
            miss += apply("abs", count - apply("floor", count + 0.5))
        fits = apply("where", first, apply("less", miss, _WHOLE), 0)
        span = apply("where", fits, trial, span)
    return span
