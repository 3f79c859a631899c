"""Names that stand for what dynsweep cannot compute, such as the noise of an imported model.

A model may have them, so long as nothing that is asked for depends on one.
"""

from __future__ import annotations

from collections.abc import Mapping

from ...engine.errors import InputError
from ...kernels.symbolic.graph import ZERO, Node, in_order, substitute, symbol
from ..errors import listing

_MOST_TRIED = 200  # parameters, in the search for one that would switch it off


def placeholder(name: str) -> Node:
    return symbol(("unsupported", name))


def without_unsupported(
    node: Node, described: Mapping[str, str], fixed: Mapping[Node, Node]
) -> Node:
    """`fixed` has the value of each input that does not vary."""
    causes = {placeholder(name): text for name, text in described.items()}
    if causes.keys().isdisjoint(parts := in_order([node])):
        return node

    def needed(values: Mapping[Node, Node]) -> list[Node]:
        return [x for x in in_order(substitute([node], values)) if x in causes]

    for cause in needed(fixed)[:1]:
        inputs = [x for x in parts if isinstance(x.name, tuple) and x.name[0] == "parameters"]
        off = [x.name for x in inputs[:_MOST_TRIED] if cause not in needed({**fixed, x: ZERO})]
        names = listing(x[1] for x in off if isinstance(x, tuple)).replace(", ", " or ")
        cure = f"fix {names} at 0" if off else "leave out what uses it"
        what = " ".join(causes[cause].split())[:120]
        raise InputError(f"it needs {what}, which dynsweep does not support; {cure}")
    return substitute([node], dict.fromkeys(causes, ZERO))[0]
