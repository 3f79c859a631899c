"""Rewrites the equations of an equilibrium into easier ones, however they were written."""

from __future__ import annotations

from collections.abc import Sequence

from ..symbolic.derivative import derivative
from ..symbolic.factors import cofactor, quotient
from ..symbolic.graph import ONE, ZERO, Node, apply, substitute, symbols
from ..systems.equations import Equations


def on_flags(n: int) -> list[Node]:
    """For each state, 0 if it is held at 0, and otherwise 1."""
    return symbols("on", n)


def factored(model: Equations) -> tuple[list[Node], list[bool]]:
    """The equations less each state that is a factor of its own, and which states were."""
    equations, factors = [], []
    for i, (x, rate) in enumerate(zip(model.states, model.rates, strict=True)):
        rest = None if i in model.wraps else (quotient if model.is_map else cofactor)(rate, x)
        if rest is None:
            equations.append(rate - x if model.is_map else rate)
        else:
            equations.append(rest - 1 if model.is_map else rest)
        factors.append(rest is not None)
    return equations, factors


def differenced(
    equations: Sequence[Node], states: Sequence[Node], groups: list[list[int]]
) -> list[Node]:
    """In a group with the same nonlinear terms, take the first equation that is on from the others.

    That leaves them linear. Far out, the rounding of those terms would drown all else.
    """
    result, on = list(equations), on_flags(len(states))
    for group in groups:
        taken, first = ZERO, ZERO
        for i in group:
            linear = _linear_part(equations[i], states)
            result[i] = apply("where", taken, linear - first, equations[i])
            first, taken = apply("where", taken, first, linear), apply("where", taken, 1, on[i])
    return result


def _linear_part(polynomial: Node, states: Sequence[Node]) -> Node:
    slopes = [derivative([polynomial], {x: ONE})[0] for x in states]
    total, *coefficients = substitute([polynomial, *slopes], dict.fromkeys(states, ZERO))
    for coefficient, x in zip(coefficients, states, strict=True):
        total += coefficient * x
    return total
