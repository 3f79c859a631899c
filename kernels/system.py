"""A map or flow, as the programs that kernels call."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from .derivative import STEPS, derivative
from .graph import (
    ONE,
    ZERO,
    Node,
    apply,
    dependents,
    in_order,
    invariants,
    substitute,
    symbol,
    symbols,
)
from .program import Program

TIME = symbol(("time",))


@dataclass(frozen=True)
class Equations:
    """Expressions in TIME, the states, and the inputs, which are what varies between points."""

    is_map: bool
    states: Sequence[Node]
    inputs: Sequence[Node]
    rates: Sequence[Node]  # the next values of a map, or the derivatives of a flow
    start: Sequence[Node]
    wraps: Mapping[int, tuple[Node, Node]]
    observed: Sequence[Node] = ()  # measured like states
    surfaces: Sequence[Node] = ()  # functions whose zeros a measure looks for


@dataclass(frozen=True)
class System:
    """Programs over the time t, the state x, and c, the values that are fixed along an orbit.

    The signals are the observed values followed by the surfaces. The labels, which is what gets
    stored of an orbit, are the states followed by the observed values.
    """

    is_map: bool
    autonomous: bool
    wrapped: bool
    n: int
    n_constants: int
    n_partials: int
    n_labels: int
    n_signals: int
    n_switches: int
    # inputs -> c, x. No stepper calls it, so a change of a start or a tie recompiles none.
    prepare: Program = field(compare=False, repr=False)
    rate: Program  # t, x, c -> f
    linearise: Program  # t, x, c -> f, partials
    push: Program  # partials, v -> Jv
    wrap: Program  # x, c -> x
    offset: Program  # x, anchor, c -> x - anchor, the short way round
    seams: Program  # c -> the low and high ends of each state's circle, or 0 and 0
    turns: Program  # x, c -> x / span for a wrapped state, otherwise 0
    switches: Program  # t, x, c -> numbers that change wherever f may jump with the state
    labels: Program  # t, x, c -> labels
    signals: Program  # t, x, c -> signals
    signal_rates: Program  # t, x, c, f -> their derivatives along a flow

    @classmethod
    def of(cls, equations: Equations) -> System:
        fixed, f, signals, wraps = _with_constants(equations)
        t, x, c = [TIME], equations.states, symbols("c", len(fixed))
        v, anchor, slope = (symbols(family, len(x)) for family in ("v", "anchor", "f"))
        pushed = derivative(f, dict(zip(x, v, strict=True)))
        partials = invariants(pushed, v)
        along = derivative(signals, {TIME: ONE, **dict(zip(x, slope, strict=True))})
        ends = [wraps.get(i, (ZERO, ZERO)) for i in range(len(x))]
        inside, spans = _wrapped(x, wraps), [high - low for low, high in ends]
        observed = signals[: len(equations.observed)]
        labels = substitute([*x, *observed], dict(zip(x, inside, strict=True)))
        start = _wrapped(equations.start, equations.wraps)
        turns = [ZERO if span is ZERO else a / span for a, span in zip(x, spans, strict=True)]
        switches = _switches(f, x)
        return cls(
            is_map=equations.is_map,
            autonomous=TIME not in in_order(f),
            wrapped=bool(wraps),
            n=len(x),
            n_constants=len(c),
            n_partials=len(partials),
            n_labels=len(labels),
            n_signals=len(signals),
            n_switches=len(switches),
            prepare=Program.of([equations.inputs], [fixed, start]),
            rate=Program.of([t, x, c], [f]),
            linearise=Program.of([t, x, c], [f, partials]),
            push=Program.of([partials, v], [pushed], fuse_all=True),
            wrap=Program.of([x, c], [inside]),
            offset=Program.of([x, anchor, c], [list(map(_offset, x, anchor, spans))]),
            seams=Program.of([c], list(zip(*ends, strict=True))),
            turns=Program.of([x, c], [turns]),
            switches=Program.of([t, x, c], [switches]),
            labels=Program.of([t, x, c], [labels]),
            signals=Program.of([t, x, c], [signals]),
            signal_rates=Program.of([t, x, c, slope], [along]),
        )


def _with_constants(
    equations: Equations,
) -> tuple[list[Node], list[Node], list[Node], dict[int, tuple[Node, Node]]]:
    """What is fixed along an orbit; then the rates, signals and wraps in terms of that."""
    groups = [
        equations.rates,
        [*equations.observed, *equations.surfaces],
        *equations.wraps.values(),
    ]
    fixed = invariants([node for group in groups for node in group], [TIME, *equations.states])
    names = dict(zip(fixed, symbols("c", len(fixed)), strict=True))
    rates, signals, *bounds = (substitute(group, names) for group in groups)
    wraps = {i: (low, high) for i, (low, high) in zip(equations.wraps, bounds, strict=True)}
    return fixed, rates, signals, wraps


def _switches(rates: Sequence[Node], states: Sequence[Node]) -> list[Node]:
    varying = dependents(rates, states)
    return [
        apply("floor", x.operands[0] / x.operands[1]) if x.operation == "mod" else x
        for x in in_order(rates)
        if x in varying and x.operation in (*STEPS, "mod")
    ]


def _wrapped(values: Sequence[Node], wraps: Mapping[int, tuple[Node, Node]]) -> list[Node]:
    return [apply("wrap", x, *wraps[i]) if i in wraps else x for i, x in enumerate(values)]


def _offset(x: Node, anchor: Node, span: Node) -> Node:
    gap = x - anchor
    return gap if span is ZERO else gap - span * apply("floor", gap * (ONE / span) + 0.5)
