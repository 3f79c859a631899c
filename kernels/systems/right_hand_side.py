"""The programs of a smooth right-hand side and of its derivatives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..symbolic.derivative import derivative
from ..symbolic.graph import ONE, Node, invariants, symbol, symbols
from ..symbolic.program import Program

Nodes = Sequence[Node]
_DT = symbol(("dt",))


def _pushed(x: Nodes, f: Nodes) -> tuple[list[Node], list[Node]]:
    """A tangent v, and the Jacobian times it."""
    v = symbols("v", len(x))
    return v, derivative(f, dict(zip(x, v, strict=True)))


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
    def of(cls, t: Node, x: Nodes, c: Nodes, f: Nodes, signals: Nodes) -> RightHandSide:
        (v, pushed), dx = _pushed(x, f), symbols("dx", len(x))
        partials = invariants(pushed, v)
        changes = derivative(signals, {t: _DT, **dict(zip(x, dx, strict=True))})
        return cls(
            n_partials=len(partials),
            rate=Program.of([[t], x, c], [f]),
            linearise=Program.of([[t], x, c], [f, partials]),
            push=Program.of([partials, v], [pushed], fuse_all=True),
            signals=Program.of([[t], x, c], [signals]),
            signal_rates=Program.of([[t], x, c, dx, [_DT]], [changes]),
        )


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
        (v, pushed), dx = _pushed(x, f), symbols("dx", len(x))
        bent = derivative(pushed, {t: _DT, **dict(zip(x, dx, strict=True))})
        partials = invariants(bent, [*v, *dx, _DT])
        return cls(
            n_partials=len(partials),
            drift=Program.of([[t], x, c], [derivative(f, {t: ONE})]),
            partials=Program.of([[t], x, c], [partials]),
            bend=Program.of([partials, v, dx, [_DT]], [bent], fuse_all=True),
        )
