"""Expressions as instructions on intervals, and constraints as instructions that narrow them.

A constraint is propagated from the root of its expression down to the unknowns, through the inverse
of each operation. That is HC4, here on a graph with shared nodes: Benhamou, Goualard, Granvilliers
and Puget, Proc. ICLP (1999) 230-244; Schichl and Neumaier, J. Global Optim. 33 (2005) 541-562.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..symbolic.graph import ZERO, Node, in_order, symbol
from .elementary import DOMAINS, FUNCTIONS

# As the condition of a `where`: both branches are the same function, or either may be taken.
BOTH, EITHER = symbol(("both",)), symbol(("either",))
ADD, SUB, MUL, DIV, NEG, SQUARE, ABS, COPY, FACTOR, MEET, POW, SIGNED, MONOTONE = range(13)
SINUSOID, MIN, MAX, LESS, LESS_EQUAL, EQUAL, WHERE, HULL, FLOOR, WHOLE, SIGN, ATAN2 = range(13, 25)
# An instruction: its code, 1 if it narrows its target or 0 if it sets it, and four slots.
ROW = 6
_CODES = {
    **{"add": ADD, "sub": SUB, "mul": MUL, "div": DIV, "neg": NEG, "abs": ABS, "pow": POW},
    **{"min": MIN, "max": MAX, "less": LESS, "less_equal": LESS_EQUAL, "equal": EQUAL},
    **{"where": WHERE, "floor": FLOOR, "sign": SIGN, "atan2": ATAN2},
}
_PAIRS = {"exp": "log", "expm1": "log1p", "tanh": "atanh", "sinh": "asinh"}
_INVERSES = _PAIRS | {b: a for a, b in _PAIRS.items()} | {"asin": "sin", "acos": "cos"}


class Tape:
    """The first slots hold the given nodes. Numbers lie in slots that nothing writes."""

    def __init__(self, given: Sequence[Node]) -> None:
        self.slot = {node: i for i, node in enumerate(given)}
        self.n_slots = len(given)
        self._rows: list[tuple[int, ...]] = []
        self._numbers: dict[tuple[float, float], int] = {}
        self._spare = self._new_slot()

    def __len__(self) -> int:
        return len(self._rows)

    def code(self) -> Floats:
        return np.array(self._rows, dtype=float).reshape(-1, ROW)

    def numbers(self) -> Floats:
        """Rows of a slot and its two ends."""
        rows = [(slot, *ends) for ends, slot in self._numbers.items()]
        return np.array(rows, dtype=float).reshape(-1, 3)

    def _new_slot(self) -> int:
        self.n_slots += 1
        return self.n_slots - 1

    def _number(self, low: float, high: float) -> int:
        if (low, high) not in self._numbers:
            self._numbers[low, high] = self._new_slot()
        return self._numbers[low, high]

    def _emit(self, narrows: bool, target: int, code: int, *operands: int) -> int:
        self._rows.append((code, narrows, target, *operands, 0, 0)[:ROW])
        return target

    def enclose(self, roots: Sequence[Node]) -> list[int]:
        """Add what computes these, and return their slots."""
        for node in self._needed(roots):
            if node.is_constant:
                self.slot[node] = self._number(node.value, node.value)
            else:
                self.slot[node] = self._emit(False, self._new_slot(), *self._forward(node))
        return [self.slot[x] for x in roots]

    def _needed(self, roots: Sequence[Node]) -> list[Node]:
        order, needed = in_order(roots), set(roots)
        for node in reversed(order):
            if node in needed and node not in self.slot:
                needed.update(node.operands)
        needed -= {BOTH, EITHER}
        return [x for x in order if x in needed and x not in self.slot]

    def _forward(self, node: Node) -> tuple[int, ...]:
        name, operands = node.operation, node.operands
        if name == "where" and operands[0] in (BOTH, EITHER):
            return MEET if operands[0] is BOTH else HULL, *(self.slot[x] for x in operands[1:])
        slots = [self.slot[x] for x in operands]
        if _is_square(node):
            return SQUARE, slots[0]
        if name == "cosh":
            return self._function(name, self._emit(False, self._spare, ABS, slots[0]))
        return self._function(name, slots[0]) if name in FUNCTIONS else (_CODES[name], *slots)

    def _function(self, name: str, argument: int) -> tuple[int, ...]:
        if name in DOMAINS:
            return MONOTONE, argument, self._number(*DOMAINS[name]), FUNCTIONS.index(name)
        return SINUSOID, argument, 0, FUNCTIONS.index(name)

    def order(self, least: Node, other: Node) -> None:
        """Add the constraint that the first is not above the second."""
        a, b = self.slot[least], self.slot[other]
        self._emit(True, a, MIN, a, b)
        self._emit(True, b, MAX, a, b)

    def constrain(self, zeros: Sequence[Node], varying: set[Node]) -> None:
        """Add the constraints that these are 0. Only the varying nodes are narrowed."""
        reached = set(zeros)
        for slot in self.enclose(zeros):
            self._emit(True, slot, COPY, *self.enclose([ZERO]))
        for node in reversed(in_order(zeros)):
            if node in reached and node in varying and node.operands:
                for position, operand in enumerate(node.operands):
                    if operand in varying and (step := self._backward(node, position)):
                        self._emit(True, self.slot[operand], *step)
                        reached.add(operand)

    def _backward(self, node: Node, position: int) -> tuple[int, ...] | None:
        """What the node's value says of one operand. Of a branch that may be unused it says
        nothing, and a second form of a quotient may divide by 0 where the first does not."""
        z, operands = self.slot[node], node.operands
        if node.operation == "where":
            same = operands[0] is BOTH and (position == 1 or operands[2].operation != "div")
            return (COPY, z) if same else None
        own, other = self.slot[operands[position]], self.slot[operands[-1 - position]]
        if _is_square(node):
            return None if position else self._signed(own, self._function("sqrt", z))
        match node.operation, position:
            case "add", _:
                return SUB, z, other
            case "sub", _:
                return (SUB, other, z) if position else (ADD, z, other)
            case "mul", _:
                return FACTOR, z, other, own
            case "div", _:
                return (FACTOR, other, z, own) if position else (MUL, z, other)
            case "pow", _:
                return self._root(own, z, other)
            case "atan2", _:
                return self._coordinate(own, other, z, "cos" if position else "sin")
            case (("min" | "max") as name, _):
                return MAX if name == "min" else MIN, own, z
        return self._inverse(node.operation, own, z)

    def _inverse(self, name: str, own: int, z: int) -> tuple[int, ...] | None:
        if name in _INVERSES:
            return self._function(_INVERSES[name], z)
        if name == "floor":
            self._emit(True, z, WHOLE, z)
            return ADD, z, self._number(0.0, 1.0)
        if name in ("abs", "cosh"):
            return self._signed(own, (COPY, z) if name == "abs" else self._function("acosh", z))
        if name in ("neg", "sqrt"):
            return NEG if name == "neg" else SQUARE, z
        return (COPY, self._number(*DOMAINS.get(name, (-math.inf, math.inf))))

    def _coordinate(self, own: int, other: int, angle: int, name: str) -> tuple[int, ...]:
        squares = [self._emit(False, self._new_slot(), SQUARE, x) for x in (own, other)]
        radius = self._emit(False, squares[0], ADD, *squares)
        self._emit(False, radius, *self._function("sqrt", radius))
        return MUL, radius, self._emit(False, self._spare, *self._function(name, angle))

    def _signed(self, own: int, size: tuple[int, ...]) -> tuple[int, ...]:
        return SIGNED, self._emit(False, self._spare, *size), self._number(2.0, 2.0), own

    def _root(self, own: int, z: int, exponent: int) -> tuple[int, ...]:
        inverse = self._emit(False, self._new_slot(), DIV, self._number(1.0, 1.0), exponent)
        size = self._emit(False, self._spare, ABS, z)
        return SIGNED, self._emit(False, size, POW, size, inverse), exponent, own


def _is_square(node: Node) -> bool:
    a, b = node.operands[0], node.operands[-1]
    return (node.operation == "mul" and a is b) or (node.operation == "pow" and b.value == 2)
