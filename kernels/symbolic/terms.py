"""An expression as a sum of terms, and a term as a product of factors."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from .graph import ONE, ZERO, Node, apply, symbol

SUMS = ("add", "sub", "neg")
Term = tuple[int, Node]  # with its sign
STEEP = 12  # a lower power of a state in any sensible unit stays within the range of a double
# A factor is a base and what it is raised to: ONE, an exponent, or this for exp(base). Whole powers
# that are not steep are counted instead.
EXPONENTIAL = symbol(("exponential",))
Factor = tuple[Node, Node]
_MINUS = -ONE, ONE
_MOST_PARTS = 512  # shared subexpressions could make far more than the graph has nodes


def terms_of(node: Node) -> list[Term]:
    found, open_ = list[Term](), [(1, node)]
    while open_:
        sign, x = open_.pop()
        if x.operation in SUMS and len(found) + len(open_) < _MOST_PARTS:
            last = sign if x.operation == "add" else -sign
            open_ += [(last, x.operands[-1]), *((sign, y) for y in x.operands[:-1])]
        else:
            found.append((sign, x))
    return found


def summed(terms: Iterable[Term]) -> Node:
    total = ZERO
    for sign, x in terms:
        total = total + x if sign > 0 else total - x
    return total


def factors_of(term: Node) -> Counter[Factor]:
    """How often each one occurs above the line, less how often below."""
    found, open_ = Counter[Factor](), [(1, term)]
    for _ in range(_MOST_PARTS):
        if not open_:
            break
        count, x = open_.pop()
        if x.operation in ("mul", "div"):
            open_ += [(count if x.operation == "mul" else -count, x.operands[1])]
            open_ += [(count, x.operands[0])]
        elif x.operation == "neg":
            found[_MINUS] += count
            open_.append((count, x.operands[0]))
        elif x.operation == "pow" and abs(x.operands[1].value) in range(STEEP + 1):
            open_.append((count * int(x.operands[1].value), x.operands[0]))
        elif x.operation in ("pow", "exp"):
            found[x.operands[0], x.operands[1] if x.operands[1:] else EXPONENTIAL] += count
        elif x is not ONE:
            found[x, ONE] += count
    for count, x in open_:
        found[x, ONE] += count
    return found


def product(factors: Counter[Factor]) -> Node:
    """Factors that are raised to the same power are multiplied first: K^n/x^n is (K/x)^n, which
    does not underflow with K^n."""
    groups: dict[tuple[Node, int], tuple[list[Node], list[Node]]] = {}
    for (base, exponent), count in _merged(factors).items():
        if count:
            groups.setdefault((exponent, abs(count)), ([], []))[count < 0].append(base)
    result = ONE
    for (exponent, count), (above, below) in groups.items():
        if exponent is EXPONENTIAL:
            inner = apply("exp", summed([*((1, x) for x in above), *((-1, x) for x in below)]))
        else:
            inner = (_multiplied(above) / _multiplied(below)) ** exponent
        result *= inner**count
    return result


def _merged(factors: Counter[Factor]) -> Counter[Factor]:
    """With x^a/x^b as x^(a - b)."""
    found, bases = Counter(factors), dict[Node, list[Factor]]()
    for key, count in factors.items():
        if key[1] is not EXPONENTIAL and count and (key[1] is ONE or abs(count) == 1):
            bases.setdefault(key[0], []).append(key)
    for base, keys in bases.items():
        if len(keys) > 1:
            counts = [found.pop(key) for key in keys]
            parts = zip(keys, counts, strict=True)
            found[base, summed((k, x * abs(k)) for (_, x), k in parts)] += 1
    return found


def _multiplied(nodes: Iterable[Node]) -> Node:
    result = ONE
    for x in nodes:
        result *= x
    return result


def ratio(above: Node, below: Node) -> Node:
    """Of two terms, with their common factors cancelled."""
    factors = factors_of(above)
    factors.subtract(factors_of(below))
    return product(factors)
