"""Keeps a quotient of steep terms within the range of a double.

In x^n/(K^n + x^n) with a large n, both sides may underflow or overflow while the quotient is an
ordinary number. So both are divided by the largest such term below the line, as in a softmax:
Blanchard, Higham and Higham, IMA J. Numer. Anal. 41 (2021) 2311-2330.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial, reduce

from .graph import ONE, ZERO, Node, apply, dependents, substitute
from .terms import EXPONENTIAL, STEEP, Factor, factors_of, product, summed, terms_of


def balanced(roots: Sequence[Node], states: Sequence[Node]) -> list[Node]:
    return substitute(roots, {}, partial(_balanced, states))


def _balanced(states: Sequence[Node], operation: str, *operands: Node) -> Node:
    node = apply(operation, *operands)
    below = terms_of(operands[1]) if node.operation == operation == "div" else []
    if len(below) < 2 or any(sign < 0 for sign, _ in below):
        return node
    steep, varying = [_steep_factors(x) for _, x in below], dependents(operands[1:], states)
    kind = next((kind for each in steep for kind, x in each.items() if x[0] in varying), None)
    if kind is None:
        return node
    unit = ZERO if kind is EXPONENTIAL else ONE
    bases = [each[kind][0] if kind in each else unit for each in steep]
    sizes = bases if kind is EXPONENTIAL else [apply("abs", x) for x in bases]
    largest = reduce(partial(apply, "max"), dict.fromkeys(sizes))

    def scaled(term: Node) -> Node:
        factors, own = factors_of(term), _steep_factors(term).get(kind)
        base = own[0] if own else unit
        if own:
            del factors[own]
        steep = apply("exp", base - largest) if kind is EXPONENTIAL else (base / largest) ** kind
        return (product(factors) if own else term) * steep

    above, beneath = (summed((sign, scaled(x)) for sign, x in terms_of(y)) for y in operands)
    return above / beneath


def _steep_factors(term: Node) -> dict[Node, Factor]:
    """By their exponent."""
    factors = factors_of(term).items()
    return {key[1]: key for key, count in factors if count == 1 and not key[1].value <= STEEP}
