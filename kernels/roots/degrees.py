"""How many roots polynomial equations can have.

By Bézout's theorem it is at most the product of their degrees, so a search that has found so many
simple roots has missed none. Equations are first combined to lower the degrees: in a replicator
equation all share one quadratic term, and the bound falls from 2^n to 2.

Coefficients are numbers modulo a prime, with each parameter given an arbitrary value. That shows
which terms cancel for all parameters, without the cost of carrying them as symbols.

Bézout's bound: Sommese and Wampler, The Numerical Solution of Systems of Polynomials (2005), ch. 8.
Arbitrary values as a test of identity: Schwartz, J. ACM 27 (1980) 701-717.
"""

from __future__ import annotations

import math
import random
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..symbolic.graph import Node, dependents, in_order

_PRIME = 2**31 - 1
_MOST_TERMS, _HIGHEST_POWER = 2000, 16
# Coefficients by monomial, which is the sorted numbers of its states, each as often as its power.
Polynomial = dict[tuple[int, ...], int]


@dataclass(frozen=True)
class RootBound:
    roots: float = math.inf
    linear: bool = False


class Degrees:
    def __init__(self, equations: Sequence[Node], states: Sequence[Node]) -> None:
        self._rows = _polynomials(equations, states)
        monomials = {monomial for row in self._rows for monomial in row or ()}
        columns = sorted(monomials, key=lambda monomial: (-len(monomial), monomial))
        self._degrees = np.array([len(x) for x in columns], dtype=int)
        self._uses = np.array([[i in x for x in columns] for i in range(len(states))], dtype=bool)
        self._matrix = np.array(
            [[(row or {}).get(x, 0) for x in columns] for row in self._rows], dtype=np.int64
        )

    def bound(self, on: NDArray[np.bool_]) -> RootBound:
        """For the equations of the states that are on, with the other states at 0."""
        if any(self._rows[i] is None for i in np.flatnonzero(on)):
            return RootBound()
        columns = ~self._uses[~on].any(axis=0) & (self._degrees > 1)
        matrix = self._matrix[on][:, columns]
        if not matrix.any():
            return RootBound(1, linear=True)
        return RootBound(math.prod(self._degrees[columns][_pivots(matrix)].tolist()))

    def sharing(self) -> list[list[int]]:
        """The groups of equations whose nonlinear terms are the same."""
        groups: dict[bytes, list[int]] = {}
        for i, row in enumerate(self._matrix[:, self._degrees > 1]):
            if row.any():
                groups.setdefault(row.tobytes(), []).append(i)
        return [group for group in groups.values() if len(group) > 1]

    def of_iterate(self, period: int) -> RootBound:
        """For the fixed points of the equations, taken as a map and applied so many times."""
        if None in self._rows:
            return RootBound()
        degree = int(self._degrees.max(initial=1))
        if degree <= 1:
            return RootBound(1, linear=True)
        return RootBound(min(degree ** (period * len(self._rows)), 2**100))


def _pivots(matrix: NDArray[np.int64]) -> list[int]:
    """The first column of each row that Gaussian elimination leaves."""
    pivots = []
    while (matrix := matrix[matrix.any(axis=1)]).size:
        column = int(matrix.any(axis=0).argmax())
        row = matrix[matrix[:, column].argmax()]
        matrix = (matrix * row[column] - np.outer(matrix[:, column], row)) % _PRIME
        pivots.append(column)
    return pivots


def _polynomials(equations: Sequence[Node], states: Sequence[Node]) -> list[Polynomial | None]:
    arbitrary, varying = random.Random(0), dependents(equations, states)
    found: dict[Node, Polynomial | None] = {x: {(i,): 1} for i, x in enumerate(states)}
    for node in in_order(equations):
        if node.is_constant and math.isfinite(node.value):
            above, below = node.value.as_integer_ratio()
            found[node] = _sum({(): above * pow(below, -1, _PRIME)}, {}, 1)
        elif node not in found:
            operands = [x for operand in node.operands if (x := found[operand]) is not None]
            known = node.operands and len(operands) == len(node.operands)
            found[node] = _combined(node, operands[0], operands[-1]) if known else None
            if found[node] is None and node not in varying:
                found[node] = {(): arbitrary.randrange(1, _PRIME)}
    return [found[x] for x in equations]


def _combined(node: Node, a: Polynomial, b: Polynomial) -> Polynomial | None:
    power = node.operands[-1].value
    match node.operation:
        case "add" | "sub":
            return _sum(a, b, 1 if node.operation == "add" else -1)
        case "neg":
            return _sum({}, a, -1)
        case "mul":
            return _product(a, b)
        case "div" if list(b) == [()]:
            return _product(a, {(): pow(b[()], -1, _PRIME)})
        case "pow" if power in range(_HIGHEST_POWER + 1):
            result: Polynomial | None = {(): 1}
            for _ in range(int(power)):
                result = None if result is None else _product(result, a)
            return result
    return None


def _sum(a: Polynomial, b: Polynomial, sign: int) -> Polynomial:
    return {x: c for x in a | b if (c := (a.get(x, 0) + sign * b.get(x, 0)) % _PRIME)}


def _product(a: Polynomial, b: Polynomial) -> Polynomial | None:
    degree = sum(max(map(len, x), default=0) for x in (a, b))
    if len(a) * len(b) > _MOST_TERMS or degree > _HIGHEST_POWER:
        return None
    terms: Counter[tuple[int, ...]] = Counter()
    for x, c in a.items():
        for y, d in b.items():
            terms[tuple(sorted(x + y))] += c * d
    return _sum(terms, {}, 1)
