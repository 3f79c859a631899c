"""XPPAUT's operators and functions, as graphs."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from ....kernels.symbolic.graph import ONE, ZERO, Node, apply, constant, symbol
from ...models.expression import COMPARISONS, FUNCTIONS, negation, truth

PI = symbol("pi")  # a name rather than a number, so that it is printed as one
# The terms of Stirling's series, and how far an argument is raised for them to reach 1e-13.
_STIRLING, _RAISED = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188), 9
_TINY = 2.23e-15  # xppaut's


def is_comparison(x: Node) -> bool:
    """Whether it can be nothing but 1 or 0."""
    if x.operation == "where":
        return all(map(is_comparison, x.operands[1:]))
    return x.operation in ("less", "less_equal", "equal") or x is ZERO or x is ONE


def _truth(x: Node) -> Node:
    return x if is_comparison(x) else truth(x)


def sides(x: Node) -> tuple[Node, ...]:
    """Two whose difference it is. A switch is located best where a state meets a level."""
    return x.operands if x.operation == "sub" else (x, ZERO)


def _log_gamma(x: Node) -> Node:
    """Stirling's series after the recurrence, and Euler's reflection below 0."""
    size = apply("abs", x)
    z, series, product = size + _RAISED, ZERO, size
    for coefficient in reversed(_STIRLING):
        series = series / (z * z) + coefficient
    for k in range(1, _RAISED):
        product *= size + k
    value = (z - 0.5) * apply("log", z) - z + series / z - apply("log", product)
    value += math.log(2 * math.pi) / 2
    reflected = apply("log", PI / apply("abs", x * apply("sin", PI * x))) - value
    return apply("where", apply("less", x, 0), reflected, value)


def guarded_quotient(a: Node, b: Node) -> Node:
    """xppaut divides by a tiny number in the place of 0, so 0/0 is 0."""
    return a / apply("where", apply("equal", b, 0), _TINY, b)


def modulo(a: Node, b: Node, negative: bool) -> Node:
    """C's remainder, plus b where that is below 0. For a positive b, this is our own mod."""
    if not negative:
        return apply("mod", a, b)
    below = apply("mod", a, b)
    return apply("where", apply("less", a, 0), below + b * truth(below), apply("mod", a, -b))


# Binding power and meaning. All group to the left, and a comparison binds as a power does.
SUM, PRODUCT, POWER = 1, 2, 3
INFIX: dict[str, tuple[int, Callable[[Node, Node], Node]]] = {
    "+": (SUM, partial(apply, "add")),
    "-": (SUM, partial(apply, "sub")),
    "|": (SUM, lambda a, b: apply("where", a, 1, _truth(b))),
    "*": (PRODUCT, partial(apply, "mul")),
    "/": (PRODUCT, partial(apply, "div")),
    "&": (PRODUCT, lambda a, b: apply("where", a, _truth(b), 0)),
    "^": (POWER, partial(apply, "pow")),
    "**": (POWER, partial(apply, "pow")),
    **{sign: (POWER, meaning) for sign, meaning in COMPARISONS.items()},
}
PREFIX: dict[str, Callable[[Node], Node]] = {"-": lambda x: -x, "+": lambda x: x, "not": negation}

_SAME = (
    *("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh"),
    *("exp", "log", "log10", "sqrt", "abs", "sign", "erf", "mod"),
)
# The number of arguments, and the meaning.
BUILTINS: dict[str, tuple[int | None, Callable[..., Node]]] = {
    **{name: FUNCTIONS[name] for name in _SAME},
    **{name: (2, partial(apply, name)) for name in ("min", "max")},
    "ln": FUNCTIONS["log"],
    "flr": FUNCTIONS["floor"],
    "ceil": (1, lambda x: -apply("floor", -x)),
    "heav": (1, lambda x: COMPARISONS[">="](*sides(x))),
    "erfc": (1, lambda x: constant(1) - apply("erf", x)),
    "lgamma": (1, _log_gamma),
}
