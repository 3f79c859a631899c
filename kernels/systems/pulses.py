"""How fast the smooth pulses in a flow's equations are drawing near.

A system at rest takes ever longer steps, and none of their stages need fall within a pulse such as
exp(-(t - 700)^2). The function's argument gives it away: that is not flat, and the pulse lies where
it is small. So a step may change the argument by only a part of its size.
"""

from __future__ import annotations

from collections.abc import Sequence

from ..symbolic.derivative import derivative
from ..symbolic.graph import ONE, ZERO, Node, apply, dependents, in_order

LEVELLING = ("exp", "expm1", "tanh", "erf", "sinh", "cosh", "atan", "pow")
GENTLE_POWER = 4  # up to this, a power has no flat stretch
_CORE = 2.0  # within this size of the argument, the functions do all their turning


def pace(rates: Sequence[Node], t: Node, states: Sequence[Node]) -> Node:
    """One over the time in which some argument changes by its own size, or ZERO if none can."""
    timed = dependents(rates, [t]) - dependents(rates, states)
    arguments = (u for node in in_order(rates) if _levels(node) for u in node.operands)
    fastest = ZERO
    for u in dict.fromkeys(u for u in arguments if u in timed):
        (slope,) = derivative([u], {t: ONE})
        (bend,) = derivative([slope], {t: ONE})
        size = apply("max", apply("abs", u), _CORE)
        own = apply("abs", slope) / size + apply("sqrt", apply("abs", bend) / size)
        # A branch that is not taken may have no finite value.
        faster = apply("less", fastest, own) * apply("less", own, 1e300)
        fastest = apply("where", faster, own, fastest)
    return fastest


def _levels(node: Node) -> bool:
    if node.operation == "pow" and abs(node.operands[1].value) <= GENTLE_POWER:
        return False
    return node.operation in LEVELLING
