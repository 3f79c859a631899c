"""Finds the linear sums of the states that the equations conserve, whatever the parameters.

Each rate is expanded into terms, whose coefficients make a stoichiometric matrix, and the laws are
its left null space: Sauro and Ingalls, Biophys. Chem. 109 (2004) 1-15. A coefficient is an
expression, which is 0 if it is so at arbitrary values of the parameters.
"""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TypeVar

import numpy as np

from ..arrays import Floats
from ..symbolic.factors import quotient
from ..symbolic.graph import ONE, ZERO, Node, constant, dependents, in_order
from .equations import Equations

Monomial = frozenset[tuple[Node, int]]  # of states, and of whatever is not expanded, with powers
Expansion = dict[Monomial, Node]
Key = TypeVar("Key", bound=Hashable)
_MOST_TERMS, _HIGHEST_POWER = 400, 4
_CANCELLED = 1e-13  # what rounding leaves of a sum such as 0.1 + 0.2 - 0.3
_PLAIN_DENOMINATOR = 1000
_UNIT: Monomial = frozenset()


@dataclass(frozen=True)
class ConservationLaws:
    """Each law has a bound state of its own, whose weight is 1, and which is in no other law."""

    weights: dict[int, dict[int, Node]]  # by bound state, and then by state

    @classmethod
    def of(cls, model: Equations, favourable: bool = False) -> ConservationLaws:
        """In the `favourable` choice of bound states, few weights are negative, so that the totals
        bound the states; and few of them can die out, so that those are still seen to."""
        pairs = zip(model.rates, model.states, strict=True)
        changes = [rate - x if model.is_map else rate for rate, x in pairs]
        rows, values = _expanded(changes, model.states), _ArbitraryValues()
        order = [i for i in range(len(rows)) if i not in model.wraps]

        def faults(order: list[int]) -> tuple[int, int]:
            laws = _null_space(rows, order, values)
            negative = sum(values.of(x)[0] < 0 for law in laws.values() for x in law.values())
            return negative, sum(quotient(changes[i], model.states[i]) is not None for i in laws)

        while favourable:
            moved = ([*(k for k in order if k != i), i] for i in order)
            best = min([order, *moved], key=faults)
            order, favourable = best, best is not order
        return cls(_null_space(rows, order, values))

    @property
    def bound(self) -> tuple[int, ...]:
        return tuple(sorted(self.weights))

    @property
    def states(self) -> list[int]:
        return sorted({i for law in self.weights.values() for i in law})

    def within_class(self, model: Equations) -> Equations:
        """With each bound state drawn to the value that its law and the start give it."""
        rates = list(model.rates)
        for k, law in self.weights.items():
            total = sum((weight * model.start[i] for i, weight in law.items()), ZERO)
            rest = total - sum((w * model.states[i] for i, w in law.items() if i != k), ZERO)
            rates[k] = rest if model.is_map else rest - model.states[k]
        return replace(model, rates=rates)


class _ArbitraryValues:
    """Of fixed expressions, at two sets of parameters. Only arithmetic is looked into."""

    def __init__(self) -> None:
        self._random, self._found = random.Random(0), dict[Node, Floats]()

    def of(self, root: Node) -> Floats:
        for node in () if root in self._found else in_order([root]):
            if node not in self._found:
                with np.errstate(all="ignore"):
                    self._found[node] = self._value(node, [self._found[x] for x in node.operands])
        return self._found[root]

    def _value(self, node: Node, operands: list[Floats]) -> Floats:
        if node.is_constant:
            return np.full(2, node.value)
        if operands:
            a, b = operands[0], operands[-1]
            match node.operation:
                case "add" | "sub":
                    total = a + b if node.operation == "add" else a - b
                    return np.where(abs(total) <= _CANCELLED * abs(a), 0.0, total)
                case "neg":
                    return -a
                case "mul":
                    return a * b
                case "div":
                    return a / b
        return np.array([self._random.uniform(0.1, 0.4) for _ in range(2)])

    def simplest(self, node: Node) -> Node:
        """A number, if it is the same at both, and a plain fraction if it is all but one."""
        first, second = self.of(node).tolist()
        if not abs(first - second) <= _CANCELLED * abs(first) < np.inf:
            return node
        plain = float(Fraction(first).limit_denominator(_PLAIN_DENOMINATOR))
        return constant(plain if abs(plain - first) <= _CANCELLED * abs(first) else first)


def _null_space(
    rows: Sequence[Expansion], order: Sequence[int], values: _ArbitraryValues
) -> dict[int, dict[int, Node]]:
    """By Gaussian elimination. A row that the earlier ones cancel gives a law."""
    laws, pivots = {}, list[tuple[Expansion, dict[int, Node]]]()
    for i in order:
        row, weights = _nonzero(rows[i], values), {i: ONE}
        for pivot, its_weights in pivots:
            if (column := next(iter(pivot))) in row:
                factor = values.simplest(-row[column] / pivot[column])
                row = _nonzero(_sum(row, pivot, factor), values)
                weights = _nonzero(_sum(weights, its_weights, factor), values)
        if row:
            pivots.append((row, weights))
        else:
            laws[i] = {k: values.simplest(x) for k, x in sorted(weights.items())}
    return laws


def _nonzero(entries: dict[Key, Node], values: _ArbitraryValues) -> dict[Key, Node]:
    return {key: x for key, x in entries.items() if values.of(x).any()}


def _sum(a: dict[Key, Node], b: dict[Key, Node], factor: Node) -> dict[Key, Node]:
    return {key: _added(a.get(key, ZERO), factor * b.get(key, ZERO)) for key in a | b}


def _added(a: Node, b: Node) -> Node:
    return ZERO if abs(a.value + b.value) <= _CANCELLED * abs(a.value) else a + b


def _product(a: Expansion, b: Expansion) -> Expansion:
    found: Expansion = {}
    for x, p in a.items():
        for y, q in b.items():
            powers = Counter(dict(x))
            powers.update(dict(y))
            monomial = frozenset(item for item in powers.items() if item[1])
            found[monomial] = _added(found.get(monomial, ZERO), p * q)
    return found


def _whole(node: Node, power: int = 1) -> Expansion:
    return {frozenset([(node, power)]): ONE}


def _expanded(roots: Sequence[Node], states: Sequence[Node]) -> list[Expansion]:
    varying, found = dependents(roots, states), dict[Node, Expansion]()
    for node in in_order(roots):
        operands = [found[x] for x in node.operands]
        if node not in varying:
            found[node] = {_UNIT: node}
        else:
            found[node] = _combined(node, operands) if operands else _whole(node)
    return [found[x] for x in roots]


def _combined(node: Node, operands: list[Expansion]) -> Expansion:
    a, b, last = operands[0], operands[-1], node.operands[-1]
    match node.operation:
        case "add" | "sub":
            return _sum(a, b, ONE if node.operation == "add" else -ONE)
        case "neg":
            return _sum({}, a, -ONE)
        case "mul" if len(a) * len(b) <= _MOST_TERMS:
            return _product(a, b)
        case "div" if len(b) == 1:
            return _product(a, {frozenset((x, -k) for x, k in m): ONE / c for m, c in b.items()})
        case "div":
            return _product(a, _whole(last, -1))
        case "pow" if (
            last.value in range(_HIGHEST_POWER + 1) and len(a) ** last.value <= _MOST_TERMS
        ):
            found = {_UNIT: ONE}
            for _ in range(int(last.value)):
                found = _product(found, a)
            return found
        case "where":
            return _sum(b, _product(_whole(node.operands[0]), _sum(operands[1], b, -ONE)), ONE)
    return _whole(node)
