"""A model's graphs by table and name, and their text."""

from __future__ import annotations

import graphlib
from collections.abc import Mapping

from ....kernels.symbolic.graph import ZERO, Node, apply, in_order, substitute, symbol
from ...models.tracing import as_text
from ...tables import Document
from .builtins import guarded_quotient
from .spelling import Names

_TABLES = ("equations", "define", "parameters", "initial")


class Graphs:
    def __init__(self, names: Names, labels: Mapping[Node, str]) -> None:
        self._names, self._labels = names, labels
        self._nodes: dict[tuple[str, str], Node] = {}
        self._calls: dict[Node, Node] = {}
        self._resets = 0

    def add(self, table: str, name: str, node: Node, renamed: Mapping[Node, Node]) -> None:
        """Each call of a function in it becomes a definition, which keeps the text readable."""
        new: dict[Node, Node] = {}
        calls = {}
        for x in in_order([node]):
            operands = (new[operand] for operand in x.operands)
            new[x] = apply(x.operation, *operands) if x.operands else renamed.get(x, x)
            if x in self._labels and x is not node:
                if new[x] not in self._calls:
                    label = self._names.fresh(self._labels[x])
                    self._calls[new[x]], calls["define", label] = symbol(label), new[x]
                new[x] = self._calls[new[x]]
        self._nodes |= calls | {(table, name): new[node]}

    def add_reset(
        self, crossing: tuple[Node, ...], values: Mapping[Node, Node], renamed: Mapping[Node, Node]
    ) -> None:
        table = f"reset{self._resets}"
        named = {str(renamed.get(x, x).name): value for x, value in values.items()}
        self._resets += 1
        for name, node in (named | dict(zip("<>", crossing, strict=True))).items():
            self.add(table, name, node, renamed)

    def guard_divisions(self, known: Mapping[Node, Node]) -> None:
        """Files that start with all at 0 rely on xppaut's 0/0. Only the divisors that are 0 at the
        file's own start are guarded."""
        values = dict(known)

        def guarded(operation: str, *operands: Node) -> Node:
            if operation == "div" and substitute(operands[1:], values)[0] is ZERO:
                return guarded_quotient(*operands)
            return apply(operation, *operands)

        givers = {symbol(key[1]): key for key in self._nodes if key[0] in _TABLES[1:]}
        needs = {
            key: [givers[x] for x in in_order([node]) if x in givers]
            for key, node in self._nodes.items()
        }
        for key in graphlib.TopologicalSorter(needs).static_order():
            self._nodes[key] = substitute([self._nodes[key]], {}, guarded)[0]
            if key[0] in _TABLES[1:]:
                value = substitute([self._nodes[key]], values)[0]
                if value.is_constant:
                    values[symbol(key[1])] = value

    def texts(self) -> Document:
        nodes = {".".join(key): node for key, node in self._nodes.items()}
        texts, parts = as_text(nodes, [name for _, name in self._nodes])
        tables: Document = {table: {} for table in _TABLES}
        for (table, name), node in self._nodes.items():
            is_number = node.is_constant and table in ("parameters", "initial")
            text = node.value if is_number else texts[f"{table}.{name}"]
            tables.setdefault(table, {})[name] = text
        tables["define"] |= parts
        resets = (tables.pop(f"reset{i}") for i in range(self._resets))
        tables["reset"] = [
            {"when": f"{_side(x.pop('<'))} >= {_side(x.pop('>'))}", "set": x} for x in resets
        ]
        return tables


def _side(text: str) -> str:
    return f"({text})" if "<" in text or "=" in text else text
