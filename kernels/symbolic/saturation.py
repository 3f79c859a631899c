"""Finds the expressions that level off where an exponential within them overflows.

1/(1 + exp(u)) then still has its value, but the chain rule gives its slope as 0 times infinity, and
so do the recurrences of its series. Those changes are `tamed`: see `operations`.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

from .graph import Node, apply, dependents, in_order

# By expression, the operand whose growth makes it level off.
Saturating: TypeAlias = Mapping[Node, Node]
_EXPONENTIAL = ("exp", "expm1", "sinh", "cosh")
_LEVELLING = ("exp", "expm1", "tanh", "erf", "atan")
_BOUNDED = ("sin", "cos", "sign", "less", "less_equal", "equal")


def saturating(roots: Sequence[Node], variables: Iterable[Node]) -> Saturating:
    moving, growing, found = dependents(roots, variables), set[Node](), {}
    for node in (x for x in in_order(roots) if x in moving and x.operands):
        if cause := _cause(node, growing):
            found[node] = cause
        passes_on = not (cause or node.operation in _BOUNDED or growing.isdisjoint(node.operands))
        if passes_on or _is_exponential(node, moving):
            growing.add(node)
    return found


def _is_exponential(node: Node, moving: set[Node]) -> bool:
    return node.operation in _EXPONENTIAL or (
        node.operation == "pow" and node.operands[1] in moving
    )


def _cause(node: Node, growing: set[Node]) -> Node | None:
    a, b = node.operands[0], node.operands[-1]
    if node.operation == "div":
        return b if b in growing and a not in growing else None
    # An exponential of one, such as Gompertz's, either vanishes or has no value itself.
    levels = node.operation in _LEVELLING or (node.operation == "pow" and b.value <= -1)
    return a if levels and a in growing else None


def tamed(change: Node, of: Node, causes: Saturating) -> Node:
    return apply("tamed", change, causes[of]) if of in causes else change
