"""Finds the switches in a flow's expressions, and locks each to a mode.

A switch has a guard, a smooth function that is 0 (for `floor` and `mod`, whole) on its surface.
Its mode is the guard's sign (or floor). With the modes held, the expressions are smooth, and carry
on past the surfaces, so that a step across one is as accurate as any other.

This is discontinuity locking: Park and Barton, ACM Trans. Model. Comput. Simul. 6 (1996) 137-165.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from ..symbolic.derivative import STEPS
from ..symbolic.graph import ONE, ZERO, Node, apply, dependents, in_order

_WHOLE = ("floor", "mod")
_KINKS = ("abs", "min", "max")


@dataclass(eq=False)
class Switch:
    """Its guard is left - right. One surface is one switch, however often it is written."""

    left: Node
    right: Node
    whole: bool
    nodes: list[Node] = field(default_factory=list)
    jumps: list[Node] = field(default_factory=list)  # those of its nodes that are discontinuous

    @property
    def guard(self) -> Node:
        return self.left - self.right

    @property
    def mode(self) -> Node:
        """As the state gives it."""
        return apply("floor" if self.whole else "sign", self.guard)


def both(a: Node, b: Node) -> Node:
    return a if b is ONE else apply("where", a, b, 0)


def either(a: Node, b: Node) -> Node:
    return a if a is b else ONE if b is ONE else apply("where", a, 1, b)


def negated(a: Node) -> Node:
    return apply("equal", a, 0)


def _flowing(roots: Iterable[Node], variables: Iterable[Node]) -> set[Node]:
    """The nodes that change between switches."""
    found = set(variables)
    for node in in_order(roots):
        operands = node.operands[node.operation == "where" :]
        if node.operation not in STEPS and not found.isdisjoint(operands):
            found.add(node)
    return found


def _sides(node: Node) -> tuple[Node, Node]:
    """The node switches where these two are equal, or for a whole one where the first is whole."""
    if node.operation in _WHOLE:
        x = node.operands[0]
        return x / node.operands[1] if node.operation == "mod" else x, ZERO
    a, b = (*node.operands, ZERO)[:2]
    if a is ZERO and b is not ZERO:
        return _split(b)[::-1]
    return _split(a) if b is ZERO else (a, b)


def _split(x: Node) -> tuple[Node, Node]:
    match x.operation:
        case "sub":
            return x.operands[0], x.operands[1]
        case "add":
            return x.operands[0], -x.operands[1]
        case "neg":
            return ZERO, x.operands[0]
    return x, ZERO


class Switches(list[Switch]):
    """Those of some expressions and conditions."""

    def __init__(
        self, expressions: Sequence[Node], conditions: Sequence[Node], variables: Sequence[Node]
    ) -> None:
        nodes = in_order([*expressions, *conditions])
        self.flowing = _flowing(nodes, variables)
        self._index: dict[Node, int] = {}
        divisors = {x.operands[1] for x in nodes if x.operation == "div"}
        asked = set(in_order(conditions))
        known: dict[tuple[bool, frozenset[Node]], int] = {}
        # An equality in an equation holds for no time, unless another switch stops the orbit there.
        for node in sorted(nodes, key=lambda x: x.operation == "equal"):
            if node.operation not in (*STEPS, *_WHOLE, *_KINKS):
                continue
            key = node.operation in _WHOLE, frozenset(_sides(node))
            fleeting = node.operation == "equal" and key not in known and node not in asked
            if fleeting or self.flowing.isdisjoint(node.operands):
                continue
            index = self._index[node] = known.setdefault(key, len(self))
            if index == len(self):
                self.append(Switch(*_sides(node), whole=key[0]))
            self[index].nodes.append(node)
            if node.operation not in _KINKS or (node.operation == "abs" and node in divisors):
                self[index].jumps.append(node)
        self.flowing = _flowing([*nodes, *(switch.guard for switch in self)], variables)

    def locked(
        self, roots: Sequence[Node], modes: Sequence[Node], sides: Sequence[Node] | None = None
    ) -> dict[Node, Node]:
        """Each node below the roots, in these modes. The jumps take `sides` instead, if given."""
        new: dict[Node, Node] = {}
        for node in in_order(roots):
            operands = [new[x] for x in node.operands]
            if node in self._index:
                index = self._index[node]
                switch = self[index]
                mode = (sides if sides and node in switch.jumps else modes)[index]
                flipped = _sides(node)[0] is not switch.left
                new[node] = _in_mode(node.operation, -mode if flipped else mode, *operands)
            else:
                new[node] = apply(node.operation, *operands) if operands else node
        return new

    def in_use(self, needed: dict[Node, Node], locked: dict[Node, Node]) -> list[Node]:
        """Whether each switch matters: not in the unused branch of a `where`, whose guards may be
        singular. `needed` says when each root does."""
        use = dict(needed)
        for node in reversed(in_order(needed)):
            uses = [use[node]] * len(node.operands)
            if node.operation == "where" and node.operands[0] not in self.flowing:
                chosen = locked[node.operands[0]]
                uses[1:] = both(chosen, use[node]), both(negated(chosen), use[node])
            for operand, used in zip(node.operands, uses, strict=True):
                use[operand] = either(use.get(operand, ZERO), used)
        result = [ZERO] * len(self)
        for node, index in self._index.items():
            result[index] = either(result[index], use.get(node, ZERO))
        return result

    def can_slide(self, rates: Sequence[Node], states: Sequence[Node]) -> list[bool]:
        """Whether the rate of each guard may jump on its own surface."""
        result = []
        for switch in self:
            jumping = dependents(rates, switch.jumps) if switch.jumps else set()
            seen = set(in_order([switch.guard]))
            result.append(
                any(f in jumping and x in seen for f, x in zip(rates, states, strict=True))
            )
        return result


def _in_mode(operation: str, mode: Node, a: Node, b: Node = ZERO) -> Node:
    """A mode is NaN where its guard is, and gives what the operation gives for NaN."""
    match operation:
        case "less" | "less_equal" | "equal":
            return apply(operation, mode, 0)
        case "sign" | "floor":
            return mode
        case "mod":
            return a - mode * b
        case "abs":
            return apply("where", apply("less", mode, 0), -a, a)
    below, above = (a, b) if operation == "min" else (b, a)
    defined = apply("where", apply("equal", mode, mode), above, mode)
    return apply("where", apply("less", mode, 0), below, defined)
