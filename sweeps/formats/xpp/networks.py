"""XPPAUT's `special` lines: weighted sums over a row of variables, written out."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ....engine.errors import InputError
from ....kernels.symbolic.graph import ZERO, Node, constant
from ...errors import shown
from .statements import Declaration, Kind
from .unsupported import Feature

if TYPE_CHECKING:
    from .scope import Scope

_FORMS = {
    "conv": "conv(even, n, reach, weights, first)",
    "mmult": "mmult(n, m, weights, first)",
    "sparse": "sparse(n, m, weights, indices, first)",
}


def check_network(text: str) -> tuple[str, list[str]]:
    """Its kind and its arguments."""
    kind, _, rest = text.replace(" ", "").lower().partition("(")
    if kind not in _FORMS:
        raise Feature.NETWORK.refusal(kind)
    words = rest.partition(")")[0].split(",")
    counts = words[kind == "conv" :][:2]
    known_ends = kind != "conv" or words[0][:1] in ("e", "0", "z", "p")
    if len(words) != _FORMS[kind].count(",") + 1 or not known_ends:
        raise InputError(f"cannot read {shown(text)}; write {_FORMS[kind]}")
    if not all(re.fullmatch(r"[1-9][0-9]{0,5}", x) for x in counts):
        raise InputError(f"the sizes in {shown(text)} must be whole numbers; write them out")
    return kind, words


def element(scope: Scope, network: Declaration, index: int) -> Node:
    kind, words = check_network(network.formula)
    first, second = map(int, words[kind == "conv" :][:2])
    if not 0 <= index < (size := second if kind == "mmult" else first):
        raise InputError(f"{network.name} has the elements 0 to {size - 1}, not {index}")
    if kind == "conv":
        weights, terms = words[3], _convolved(words[0], first, second, index)
    elif kind == "mmult":
        weights, terms = words[2], ((index * first + i, i) for i in range(first))
    else:
        places = range(index * second, (index + 1) * second)
        sources = (scope.whole_number(_entry(scope, words[3], i), "sparse") for i in places)
        weights, terms = words[2], (x for x in zip(places, sources, strict=True) if x[1] >= 0)
    if words[-1] in scope.declared and scope.declared[words[-1]].kind is Kind.FIXED:
        # These are mostly rows of heav(u), which start on all their jumps at once. The equations
        # then have many solutions, and ours need not be xppaut's.
        raise Feature.NETWORK.refusal(f"{kind} of fixed quantities")
    total = ZERO
    for place, source in terms:
        scope.count_term()
        total += _entry(scope, weights, place) * scope.shifted(words[-1], source)
    return total


def _convolved(ends: str, size: int, reach: int, index: int) -> Iterator[tuple[int, int]]:
    """The place of each weight, and its source. The ends are periodic, mirrors, or else zero."""
    for place, source in enumerate(range(index - reach, index + reach + 1)):
        if ends.startswith("p"):
            yield place, source % size
        elif ends.startswith("e") and abs(source) < 2 * size:
            yield place, abs(source) if abs(source) < size else abs(2 * size - 2 - abs(source))
        elif 0 <= source < size:
            yield place, source


def _entry(scope: Scope, name: str, place: int) -> Node:
    table = scope.table(name)
    if place >= table.count:
        raise InputError(f"the table {name} has only {table.count:,} values; make it longer")
    value = table.value(constant(place), 0)
    if value.operands:
        scope.labels.setdefault(value, f"{name}_{place}")
    return value
