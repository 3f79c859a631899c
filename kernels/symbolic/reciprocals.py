"""Lets a quotient share one division with its slope, which needs the reciprocal of the divisor.

A division takes as long as ten products, and so sets the pace of a rational map.
"""

from __future__ import annotations

from collections.abc import Sequence

from .derivative import STEPS
from .graph import ONE, Node, apply, dependents, in_order, substitute

# Where whole numbers matter, a quotient must stay exact: 49 * (1/49) is not 1.
_EXACTING = (*STEPS, "mod")


def with_reciprocals(roots: Sequence[Node], states: Sequence[Node]) -> list[Node]:
    """Only for divisors that are polynomials in the states. The reciprocal of an exponential may
    underflow where the quotient does not."""
    nodes, moving = in_order(roots), dependents(roots, states)
    if any(x.operation in _EXACTING for x in moving):
        return list(roots)
    others = dependents(roots, [x for x in nodes if x in moving and not _keeps_polynomial(x)])
    polynomials = moving - others

    def rebuilt(operation: str, *operands: Node) -> Node:
        shared = operation == "div" and operands[1] in polynomials
        return operands[0] * (ONE / operands[1]) if shared else apply(operation, *operands)

    return substitute(roots, {}, rebuilt)


def _keeps_polynomial(node: Node) -> bool:
    if node.operation == "pow":
        return node.operands[1].value in (2, 3, 4)
    return node.operation in ("symbol", "add", "sub", "neg", "mul")
