"""Finds the states that can fall by any number of decades and recover, as populations do.

Each term of such a state's rate has the state itself as a factor, or is an inflow: a constant, or a
multiple of another such state, as the exposed and the infectious of an epidemic feed each other.
Nothing cancels in such a rate, so the state keeps its leading digits however small it gets. A group
that feeds only itself is a siphon: Angeli, De Leenheer and Sontag, Math. Biosci. 210 (2007) 598.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from ..symbolic.factors import quotients
from ..symbolic.graph import ZERO, Node, apply, dependents, in_order
from .equations import TIME, Equations


@dataclass(frozen=True)
class _Inflow:
    """What is left of an expression when the state itself is 0. Parameters count as positive."""

    sign: float  # 0 if nothing is left
    supply: Node = ZERO  # its size, in terms of the sizes of the states that feed it
    has_constant: bool = False


def supplies(equations: Equations) -> dict[int, Node]:
    """By population, the size of what feeds it. It is 0 for one that only feeds itself."""
    states, rates = equations.states, equations.rates
    moving = dependents(rates, [TIME, *states])
    barred = {*equations.clamps, *equations.wraps}
    members = {x: i for i, x in enumerate(states) if i not in barred}
    found: dict[Node, Node] = {}
    while stale := [x for x in members if x not in found]:
        for x in stale:
            inflow = _inflow(rates[members[x]], x, members, moving)
            if inflow and (inflow.sign >= 0 or inflow.supply is ZERO):
                found[x] = inflow.supply
            else:
                del members[x]
        found = {x: s for x, s in found.items() if members.keys() >= _feeders(s)}
    # One that is fed and feeds none only follows the others.
    while followers := _followers(found):
        found = {x: supply for x, supply in found.items() if x not in followers}
    return {members[x]: supply for x, supply in found.items() if rates[members[x]] is not ZERO}


def _feeders(*supplies: Node) -> set[Node]:
    return {x for x in in_order(supplies) if x.operation == "symbol"}


def _followers(found: dict[Node, Node]) -> set[Node]:
    return {x for x, supply in found.items() if supply is not ZERO} - _feeders(*found.values())


def _inflow(rate: Node, x: Node, members: Collection[Node], moving: set[Node]) -> _Inflow | None:
    """None unless the rate is made of such terms alone."""
    own, known = quotients(rate, x), dict[Node, _Inflow | None]()
    for node in in_order([rate]):
        if node in own:
            known[node] = _Inflow(0)
        elif node not in moving:
            negative = node.value < 0 or node.operation == "neg"
            known[node] = _Inflow(-1 if negative else 1, has_constant=True)
        elif node in members:
            known[node] = _Inflow(1, node)
        else:
            known[node] = _combined(node, [known[a] for a in node.operands], moving)
    return known[rate]


def _combined(node: Node, parts: Sequence[_Inflow | None], moving: set[Node]) -> _Inflow | None:
    match node.operation, parts:
        case "neg", [_Inflow() as a]:
            return replace(a, sign=-a.sign)
        case "add" | "sub", [_Inflow() as a, _Inflow() as b]:
            return _sum(a, b if node.operation == "add" else replace(b, sign=-b.sign))
        case "mul" | "div", [_Inflow() as a, _Inflow() as b] if node.operands[1] not in moving:
            return replace(a, sign=a.sign * b.sign)
        case "mul", [_Inflow() as a, _Inflow() as b] if node.operands[0] not in moving:
            return replace(b, sign=a.sign * b.sign)
        case "mul", [_Inflow() as a, _Inflow() as b] if not (a.has_constant and b.has_constant):
            scarcer = ZERO if ZERO in (a.supply, b.supply) else apply("min", a.supply, b.supply)
            return _Inflow(a.sign * b.sign, scarcer)
        case ("mul" | "div", [_Inflow() as a, _]) | ("mul", [_, _Inflow() as a]):
            return None if a.has_constant else a
        case "pow", [_Inflow() as a, _] if node.operands[1].value >= 1:
            return None if a.has_constant else a
    return None


def _sum(a: _Inflow, b: _Inflow) -> _Inflow | None:
    """Two constants might cancel, whatever their signs seem to be."""
    if a.sign * b.sign < 0 or (a.has_constant and b.has_constant):
        return None
    fed = [x.supply for x in (a, b) if x.supply is not ZERO] or [ZERO]
    supply = fed[0] if len(fed) == 1 else apply("max", *fed)
    return _Inflow(a.sign or b.sign, supply, a.has_constant or b.has_constant)
