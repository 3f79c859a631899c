"""Gives a removable 0/0, such as u/(1 - exp(-u)) at u = 0, the value that it tends to.

It is found where both sides of a division vanish with one subexpression. There the quotient is
replaced by the first two terms of its series (l'Hôpital's rule), so that its slope is right too.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from .derivative import STEPS, derivative
from .factors import quotient
from .graph import ONE, ZERO, Node, apply, in_order, substitute, symbol

# These have a corner or a jump, so the two sides of a zero may have different limits.
_ROUGH = (*STEPS, "abs", "sqrt", "min", "max", "where", "mod", "wrap", "atan2")
_HIGHEST_ORDER = 2  # of the zero, as in (1 - cos(u))/u^2
# Of the subexpressions that fix a node's value, the nearest are kept. It bounds the work.
_MOST_REMEMBERED = 16
_U = symbol(("vanishing",))


def with_limits(roots: Sequence[Node]) -> list[Node]:
    """A division that is already guarded by a test for that 0 stays as it is."""
    nodes = in_order(roots)
    if not any(x.operation == "div" for x in nodes):
        return list(roots)
    guarded = {x.operands[0] for x in nodes if x.operation == "equal" and x.operands[1] is ZERO}
    values: dict[Node, dict[Node, Node]] = {}
    new: dict[Node, Node] = {}
    for node in nodes:
        values[node] = _values_at_zeros(node, values)
        operands = [new[x] for x in node.operands]
        new[node] = apply(node.operation, *operands) if operands else node
        if node.operation == "div":
            above, below = (values[x] for x in node.operands)
            shared = [u for u in below if below[u] is ZERO and above.get(u) is ZERO]
            if shared and guarded.isdisjoint(shared):
                new[node] = _continued(new[node], new[shared[-1]])
    return [new[root] for root in roots]


def guarded_division(node: Node) -> tuple[Node, Node] | None:
    """If the node is a division that is given its limit where it is 0/0, here or by the user: that
    division, and what vanishes."""
    if node.operation != "where" or node.operands[0].operation != "equal":
        return None
    (u, zero), given, division = node.operands[0].operands, *node.operands[1:]
    if zero is not ZERO or (own := _continued(division, u)) is division:
        return None
    value, limit, below = substitute([given, own.operands[1], division.operands[1]], {u: ZERO})
    return (division, u) if value is limit and below is ZERO else None


def _values_at_zeros(node: Node, known: dict[Node, dict[Node, Node]]) -> dict[Node, Node]:
    """For each subexpression whose being 0 makes the node a constant, that constant."""
    found: dict[Node, Node] = {}
    if _is_smooth(node):
        for u in dict.fromkeys(u for x in node.operands for u in known[x]):
            value = apply(node.operation, *(known[x].get(u, x) for x in node.operands))
            if value.is_constant:
                found[u] = value
    found |= {} if node.is_constant else {node: ZERO}
    return dict(list(found.items())[-_MOST_REMEMBERED:])


def _is_smooth(node: Node) -> bool:
    if node.operation == "pow" and node.operands[1].is_constant:
        return node.operands[1].value.is_integer()
    return node.operation not in _ROUGH


def _continued(division: Node, u: Node) -> Node:
    """A factor that merely cancels is left alone: its model may be a rational function, whose
    roots can be counted exactly."""
    if division.operation != "div" or all(quotient(x, u) for x in division.operands):
        return division
    above, below = (_series(x, u) for x in division.operands)
    order = next((k for k in range(1, _HIGHEST_ORDER + 1) if below[k] is not ZERO), None)
    if order is None or any(x is not ZERO for x in above[:order]):
        return division
    limit = above[order] / below[order]
    slope = (above[order + 1] - limit * below[order + 1]) / below[order]
    return apply("where", apply("equal", u, 0), limit + slope * u, division)


def _series(node: Node, u: Node) -> list[Node]:
    """Taylor's coefficients about u = 0."""
    derivatives = substitute([node], {u: _U})
    for _ in range(_HIGHEST_ORDER + 1):
        derivatives += derivative(derivatives[-1:], {_U: ONE})
    at_zero = substitute(derivatives, {_U: ZERO})
    return [x / math.factorial(k) for k, x in enumerate(at_zero)]
