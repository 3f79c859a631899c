"""Expressions as a graph in which equal subexpressions are one node.

Only identities with 0 and 1 are applied, so a kernel evaluates what the user wrote, in their order.
A computer algebra system would turn sqrt(x)^2 into x, and expand nested definitions into a tree.
Nothing here recurses, so a long chain of definitions is safe.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from weakref import WeakValueDictionary

from .operations import OPERATIONS

_LEAST_LOG = -708.0  # of a double with all its digits


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    """Build these with `constant`, `symbol` and `apply`, and compare them with `is`."""

    operation: str  # "constant", "symbol", or a key of OPERATIONS
    operands: tuple[Node, ...] = ()
    value: float = math.nan
    name: Hashable = None

    def __add__(self, other: Node | float) -> Node:
        return apply("add", self, other)

    def __sub__(self, other: Node | float) -> Node:
        return apply("sub", self, other)

    def __mul__(self, other: Node | float) -> Node:
        return apply("mul", self, other)

    def __truediv__(self, other: Node | float) -> Node:
        return apply("div", self, other)

    def __pow__(self, other: Node | float) -> Node:
        return apply("pow", self, other)

    def __neg__(self) -> Node:
        return apply("neg", self)

    @property
    def is_constant(self) -> bool:
        return self.operation == "constant"


_nodes: WeakValueDictionary[Hashable, Node] = WeakValueDictionary()


def constant(value: float) -> Node:
    value = float(value) + 0.0  # -0.0 becomes 0.0
    return _nodes.setdefault(value.hex(), Node("constant", value=value))


def symbol(name: Hashable) -> Node:
    """A user's names are strings. The package's own are tuples, so that the two cannot clash."""
    return _nodes.setdefault(("symbol", name), Node("symbol", name=name))


def symbols(family: str, count: int) -> list[Node]:
    return [symbol((family, i)) for i in range(count)]


ZERO, ONE = constant(0), constant(1)


def apply(operation: str, *arguments: Node | float) -> Node:
    operands = tuple(x if isinstance(x, Node) else constant(x) for x in arguments)
    simpler = _folded(operation, operands) or _identity(operation, *operands)
    return simpler or _nodes.setdefault((operation, *operands), Node(operation, operands))


def _folded(operation: str, operands: tuple[Node, ...]) -> Node | None:
    """The value, if it is a finite constant. Anything else is left to the kernel's arithmetic."""
    function = OPERATIONS[operation].on_floats
    if function is None or not all(math.isfinite(x.value) for x in operands):
        return None
    try:
        value = function(*(x.value for x in operands))
    except (ArithmeticError, ValueError):
        return None
    return constant(value) if math.isfinite(value) and not underflows(operation, operands) else None


def underflows(operation: str, operands: tuple[Node, ...]) -> bool:
    """Such a power of constants is not folded, since it may be divided by another that does."""
    base, exponent = abs(operands[0].value), operands[-1].value
    return operation == "pow" and base > 0 and exponent * math.log(base) < _LEAST_LOG


def _identity(operation: str, a: Node, b: Node | None = None, c: Node | None = None) -> Node | None:
    match operation, a.value, None if b is None else b.value:
        case ("add" | "sub", _, 0) | ("mul" | "div" | "pow", _, 1):
            return a
        case ("add", 0, _) | ("mul", 1, _):
            return b
        case ("mul" | "tamed", 0, _) | ("mul", _, 0):
            return ZERO
        case ("div", 0, divisor) if divisor != 0:
            return ZERO
        case ("sub", 0, _) if b is not None:
            return -b
        case ("pow", _, 0):
            return ONE
        case ("neg", _, _) if a.operation == "neg":
            return a.operands[0]
        case ("where", condition, _) if a.is_constant or b is c:
            return b if condition != 0 else c
    return None


def in_order(roots: Iterable[Node]) -> list[Node]:
    """Every node below the roots, once, after its operands."""
    order: dict[Node, None] = {}
    stack = list(roots)[::-1]
    while stack:
        waiting = [x for x in stack[-1].operands if x not in order]
        if waiting:
            stack.extend(reversed(waiting))
        else:
            order[stack.pop()] = None
    return list(order)


def names_in(roots: Iterable[Node]) -> list[Hashable]:
    return [node.name for node in in_order(roots) if node.operation == "symbol"]


def substitute(
    roots: Sequence[Node],
    replacements: Mapping[Node, Node],
    build: Callable[..., Node] = apply,
) -> list[Node]:
    """Rebuild the roots from the leaves up, with `build` in the place of `apply`."""
    new: dict[Node, Node] = {}
    for node in in_order(roots):
        if node in replacements or not node.operands:
            new[node] = replacements.get(node, node)
        else:
            new[node] = build(node.operation, *(new[x] for x in node.operands))
    return [new[root] for root in roots]


def dependents(roots: Iterable[Node], variables: Iterable[Node]) -> set[Node]:
    """The variables, and the nodes below the roots that depend on them."""
    found = set(variables)
    for node in in_order(roots):
        if not found.isdisjoint(node.operands):
            found.add(node)
    return found


def invariants(roots: Sequence[Node], variables: Iterable[Node]) -> list[Node]:
    """The largest subexpressions that can be computed once, before the variables are known."""
    varying = dependents(roots, variables)
    used = [x for node in in_order(roots) if node in varying for x in node.operands]
    return [x for x in dict.fromkeys([*used, *roots]) if x not in varying and not x.is_constant]
