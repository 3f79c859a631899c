"""The programs of a smooth right-hand side and of its derivatives."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import dataclass

from ..symbolic.derivative import derivative, jacobian
from ..symbolic.graph import ONE, ZERO, Node, invariants, symbol, symbols
from ..symbolic.program import Program
from ..symbolic.saturation import Saturating, saturating
from ..symbolic.slopes import tidied

Nodes = Sequence[Node]
_DT = symbol(("dt",))
_FEW_STATES = 2  # with more, the Jacobian's entries seldom take less work than its product


def _pushed(x: Nodes, f: Nodes, steep: Saturating) -> tuple[list[Node], list[Node]]:
    """A tangent v, and the Jacobian times it."""
    v = symbols("v", len(x))
    return v, derivative(f, dict(zip(x, v, strict=True)), saturating=steep)


@dataclass(frozen=True)
class RightHandSide:
    """The equations that are in force between two switches."""

    n_partials: int
    rate: Program  # t, x, c -> f
    linearise: Program  # t, x, c -> f, partials
    push: Program  # partials, v -> Jv
    signals: Program  # t, x, c -> signals
    signal_rates: Program  # t, x, c, dx, dt -> their changes

    @classmethod
    def of(
        cls, t: Node, x: Nodes, c: Nodes, f: Nodes, signals: Nodes, is_map: bool
    ) -> RightHandSide:
        # A map's exponent is the log of its slope, so that a tiny one must not pass for 0.
        steep = {} if is_map else saturating([*f, *signals], [t, *x])
        (v, pushed), dx = _pushed(x, f, steep), symbols("dx", len(x))
        ways = [_by_jacobian(x, c, f, v, steep), pushed] if len(x) <= _FEW_STATES else [pushed]
        linearise, push = min(
            (_linearised([[t], x, c], f, v, way) for way in ways),
            key=lambda p: p[0].cost + p[1].cost,
        )
        along = {t: _DT, **dict(zip(x, dx, strict=True))}
        changes = derivative(signals, along, saturating=steep)
        return cls(
            n_partials=len(linearise.outputs[1]),
            rate=Program.of([[t], x, c], [f]),
            linearise=linearise,
            push=push,
            signals=Program.of([[t], x, c], [signals]),
            signal_rates=Program.of([[t], x, c, dx, [_DT]], [changes]),
        )


def _by_jacobian(x: Nodes, c: Nodes, f: Nodes, v: Nodes, steep: Saturating) -> list[Node]:
    """On a line, this makes the tangent a plain product of slopes."""
    rows = (tidied(row, f, c) for row in jacobian(f, x, steep))
    return [sum(map(operator.mul, row, v), ZERO) for row in rows]


def _linearised(point: list[Nodes], f: Nodes, v: Nodes, pushed: Nodes) -> tuple[Program, Program]:
    partials = invariants(pushed, v)
    return Program.of(point, [f, partials]), Program.of([partials, v], [pushed], fuse_all=True)


@dataclass(frozen=True)
class SecondDerivatives:
    """What a Rosenbrock method needs beyond the Jacobian. With tangents it integrates the state
    and its tangents as one system, whose Jacobian holds second derivatives."""

    n_partials: int
    drift: Program  # t, x, c -> the derivative of f by t
    partials: Program  # t, x, c -> partials
    bend: Program  # partials, v, dx, dt -> the change of Jv

    @classmethod
    def of(cls, t: Node, x: Nodes, c: Nodes, f: Nodes) -> SecondDerivatives:
        (v, pushed), dx = _pushed(x, f, {}), symbols("dx", len(x))
        bent = derivative(pushed, {t: _DT, **dict(zip(x, dx, strict=True))})
        partials = invariants(bent, [*v, *dx, _DT])
        return cls(
            n_partials=len(partials),
            drift=Program.of([[t], x, c], [derivative(f, {t: ONE})]),
            partials=Program.of([[t], x, c], [partials]),
            bend=Program.of([partials, v, dx, [_DT]], [bent], fuse_all=True),
        )
