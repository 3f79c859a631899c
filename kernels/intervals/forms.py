"""Rewrites expressions into forms whose enclosures are tight, and that a tape can hold.

An enclosure is exact where each unknown occurs once, and too wide otherwise: over [1, inf], both
x^2 - x and x/(1 + x) are unbounded. So a sum also gets its Horner form, and a quotient is also
divided through by a term. Each form is an enclosure, and so is their intersection. Neumaier,
Interval Methods for Systems of Equations (1990), section 1.4.
"""

from __future__ import annotations

from collections.abc import Sequence

from ..symbolic.derivative import PARTIALS, STEPS, derivative
from ..symbolic.factors import quotient
from ..symbolic.graph import (
    ONE,
    ZERO,
    Node,
    apply,
    dependents,
    in_order,
    substitute,
    symbol,
    symbols,
)
from ..symbolic.removable import guarded_division
from ..symbolic.terms import EXPONENTIAL, SUMS, Term, factors_of, ratio, summed, terms_of
from .elementary import DOMAINS
from .tape import BOTH, EITHER

_JUMPS = (*STEPS, "mod", "wrap", "where")
_MOST_FORMS = 2  # further ones of a quotient
_DEEPEST_HORNER = 64
# The usual slope of a power divides by the base, which bounds nothing where that holds 0.
_PARTIALS = PARTIALS | {"pow": lambda y, x, n: (n * x ** (n - 1), ZERO)}
_U = symbol(("vanishing",))


def has_jumps(roots: Sequence[Node], unknowns: Sequence[Node]) -> bool:
    plain = _without_guards(roots)[0]
    varying = dependents(plain, unknowns)
    conditions = (x.operands[0] if x.operation == "where" else x for x in _jumps_in(plain))
    return not varying.isdisjoint(conditions)


def restrictions(roots: Sequence[Node]) -> list[tuple[Node, tuple[float, float]]]:
    """The arguments of functions, each with the interval in which it must lie."""
    found = []
    for node in in_order(roots):
        if node.operation in DOMAINS and node.operation != "cosh":
            found.append((node.operands[0], DOMAINS[node.operation]))
        elif node.operation == "pow" and not _is_plain(node.operands[1]):
            found.append((node.operands[0], DOMAINS["sqrt"]))
    return found


def _jumps_in(roots: Sequence[Node]) -> list[Node]:
    return [x for x in in_order(roots) if x.operation in _JUMPS]


def _without_guards(roots: Sequence[Node]) -> tuple[list[Node], dict[Node, Node]]:
    """With each removable 0/0 as its plain division; and for each of those, what vanishes."""
    new: dict[Node, Node] = {}
    vanishing = {}
    for node in in_order(roots):
        if found := guarded_division(node):
            new[node], vanishing[new[found[0]]] = new[found[0]], new[found[1]]
        else:
            operands = (new[x] for x in node.operands)
            new[node] = apply(node.operation, *operands) if node.operands else node
    return [new[x] for x in roots], vanishing


class Forms:
    """Expressions in the unknowns and in symbols for `numbers`, which are taken as exact.

    Those are the inputs, the literals, and whatever else no interval should blur: a fixed exponent,
    which must stay whole, and a fixed condition.
    """

    def __init__(self, roots: Sequence[Node], unknowns: Sequence[Node]) -> None:
        plain, vanishing = _without_guards(roots)
        self.unknowns = list(unknowns)
        self.numbers = _numbers(plain, dependents(plain, unknowns))
        self.symbols = symbols("number", len(self.numbers))
        everything = [*plain, *vanishing, *vanishing.values()]
        named = _named(everything, dict(zip(self.numbers, self.symbols, strict=True)))
        self._varying = dependents(named, unknowns)
        new = dict(zip(named, substitute(named, {}, self._lowered), strict=True))
        lowered = dict(zip(everything, (new[x] for x in named), strict=True))
        self._varying = dependents(lowered.values(), unknowns)
        self._vanishing = {lowered[x]: lowered[u] for x, u in vanishing.items()}
        self._limits: dict[Node, Node] = {}
        self._roots = self._tightened([lowered[x] for x in plain])

    @property
    def values(self) -> list[Node]:
        return substitute(self._roots, self._limits)

    @property
    def slopes(self) -> list[list[Node]]:
        """The Jacobian, by rows."""
        columns = [derivative(self._roots, {x: ONE}, _PARTIALS) for x in self.unknowns]
        return [substitute(row, self._limits) for row in zip(*columns, strict=True)]

    def _lowered(self, operation: str, *operands: Node) -> Node:
        a, b = operands[0], operands[-1]
        match operation:
            case "tan":
                return apply("sin", a) / apply("cos", a)
            case "mod":
                return a - b * apply("floor", a / b)
            case "wrap":
                return a - (b - operands[1]) * apply("floor", (a - operands[1]) / (b - operands[1]))
            case "pow" if dependents([b], self.unknowns) & {b}:
                return apply("exp", b * apply("log", a))
        return apply(operation, *operands)

    def _tightened(self, roots: list[Node]) -> list[Node]:
        order, new = in_order(roots), dict[Node, Node]()
        whole = {
            *roots,
            *(x for node in order if node.operation not in SUMS for x in node.operands),
        }
        for node in order:
            operands = (new[x] for x in node.operands)
            new[node] = form = apply(node.operation, *operands) if node.operands else node
            if node in self._vanishing:
                self._limits[form] = apply("where", BOTH, form, _limit(node, self._vanishing[node]))
            elif node in self._varying and node.operation == "div":
                for other in self._divided_through(node)[:_MOST_FORMS]:
                    new[node] = apply("where", BOTH, new[node], other)
            elif node in self._varying and node in whole and node.operation in SUMS:
                terms = terms_of(form)
                if self._commonest(terms):
                    new[node] = apply("where", BOTH, form, self._horner(terms, _DEEPEST_HORNER))
        return [new[x] for x in roots]

    def _commonest(self, terms: list[Term]) -> Node | None:
        """The unknown that is a factor of the most terms, if any is of two."""
        present = set(in_order(x for _, x in terms))
        counts = {
            x: sum(quotient(term, x) is not None for _, term in terms)
            for x in self.unknowns
            if x in present
        }
        best = max(counts, key=counts.__getitem__, default=None)
        return best if best and counts[best] > 1 else None

    def _horner(self, terms: list[Term], depth: int) -> Node:
        if not depth or not (x := self._commonest(terms)):
            return summed(terms)
        divided = [(sign, term, quotient(term, x)) for sign, term in terms]
        inner = [(sign * s, y) for sign, _, q in divided if q for s, y in terms_of(q)]
        rest = [(sign, term) for sign, term, q in divided if q is None]
        return x * self._horner(inner, depth - 1) + self._horner(rest, depth - 1)

    def _divided_through(self, division: Node) -> list[Node]:
        """By each term below that has something in common with one above, or that can overflow."""
        above, below = map(terms_of, division.operands)
        shared = {key for _, x in above for key in factors_of(x) if key[0] in self._varying}
        bases, exponents = {x for x, _ in shared}, {kind for _, kind in shared} - {ONE}

        def helps(term: Node) -> bool:
            keys = factors_of(term)
            steep = any(x in self._varying and kind is EXPONENTIAL for x, kind in keys)
            return steep or any(x in bases or kind in exponents for x, kind in keys)

        def divided(terms: list[Term], by: Node) -> Node:
            return summed([(sign, ratio(x, by)) for sign, x in terms])

        chosen = [x for _, x in below if helps(x)] if len(below) > 1 else []
        chosen.sort(key=lambda x: x not in self._varying)
        return [divided(above, x) / divided(below, x) for x in chosen]


def _limit(division: Node, u: Node) -> Node:
    """Near a removable 0/0, the quotient is that of the two slopes somewhere on the way to it
    (Cauchy's mean value theorem). That bounds its value, and says nothing of its slope."""
    slopes = derivative(substitute(division.operands, {u: _U}), {_U: ONE}, _PARTIALS)
    above, below = substitute(slopes, {_U: apply("where", EITHER, u, ZERO)})
    return above / below


def _is_plain(node: Node) -> bool:
    """A whole exponent, whose derivatives fold without rounding."""
    return node.is_constant and node.value.is_integer()


def _numbers(roots: Sequence[Node], varying: set[Node]) -> list[Node]:
    found = []
    for node in in_order(roots):
        if node.operation == "pow" and not _is_plain(node.operands[1]):
            found.append(node.operands[1])
        if not node.operands or node.operation in _JUMPS[:-1]:
            found.append(node)
    return [x for x in dict.fromkeys(found) if x not in varying and abs(x.value) not in (0, 1)]


def _named(roots: Sequence[Node], names: dict[Node, Node]) -> list[Node]:
    """Whole exponents stay as they are."""
    new: dict[Node, Node] = {}
    for node in in_order(roots):
        if node in names or not node.operands:
            new[node] = names.get(node, node)
        elif node.operation == "pow" and _is_plain(node.operands[1]):
            new[node] = new[node.operands[0]] ** node.operands[1]
        else:
            new[node] = apply(node.operation, *(new[x] for x in node.operands))
    return [new[x] for x in roots]
