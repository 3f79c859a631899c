"""What the formulas of one file share: its names, functions and tables, and what it lacks."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

from ....engine.errors import InputError
from ....kernels.symbolic.graph import (
    Node,
    apply,
    constant,
    in_order,
    names_in,
    substitute,
    symbol,
)
from ....kernels.systems.equations import TIME
from ...errors import shown
from .builtins import PI, guarded_quotient
from .formula import MOST_TERMS, Parser, too_long
from .lines import Line
from .spelling import Names
from .statements import NUMBER, Declaration, Kind, Statements
from .tables import LINEAR, Table, read_table
from .unsupported import FUNCTIONS, Feature

_WORD = r"[^\W\d]\w*"


class Lack(NamedTuple):
    feature: Feature
    word: str
    line: Line


class Scope:
    """The names of a file, and all else that its formulas share."""

    def __init__(self, statements: Statements, names: Names) -> None:
        self.declared, self._names = statements.declared, names
        self.functions = statements.of_kind(Kind.FUNCTION)
        called = statements.of_kind(Kind.FUNCTION, Kind.TABLE, Kind.NETWORK)
        self.symbols = {"t": TIME, "pi": PI}
        self.symbols |= {x: symbol(names.of(x)) for x in self.declared if x not in called}
        self.keys = {node.name: key for key, node in self.symbols.items()}
        # The two orders in which xppaut stores values, and along which `shift` counts.
        self.orders = (
            ["t", *statements.of_kind(Kind.STATE), *statements.of_kind(Kind.FIXED)],
            list(statements.of_kind(Kind.PARAMETER, Kind.DERIVED, Kind.NOISE)),
        )
        self.assigned = {x.lower() for event in statements.events for x, _ in event.assignments}
        self.labels: dict[Node, str] = {}  # a name for the result of each call
        self.frozen: set[str] = set()  # the parameters that sums and shifts were written out for
        self.index: Node | None = None  # there is one i', which an inner sum overwrites
        self.terms = self.depth = 0
        self.series: dict[Node, Table] = {}  # the tables of t that come from files
        self.unsupported: dict[Node, Lack] = {
            self.symbols[key]: Lack(Feature.NOISE, "wiener", x.line)
            for key, x in statements.of_kind(Kind.NOISE).items()
        }
        self.network_lines: set[int] = set()  # those that call one
        self._tables: dict[str, Table] = {}
        self._expanded: dict[str, Node] = {}
        self._made: dict[object, Node] = {}
        self._calls: dict[object, tuple[Node, Node | None]] = {}
        self._constants: dict[str, tuple[Node, set[str]]] = {}
        odd = sorted((x for x in self.declared if not re.fullmatch(_WORD, x)), key=len)
        known = "".join(rf"{re.escape(x)}(?!\w)|" for x in reversed(odd))
        self._token = re.compile(rf"{known}i'|{NUMBER}|{_WORD}|\*\*|[<>=!]=|.")
        self.tokens = cache(self._tokens)

    def _tokens(self, text: str) -> list[str]:
        """Spaces count for nothing, even inside a name."""
        tokens = []
        for word in self._token.findall(text.replace(" ", "").rstrip(";").lower()):
            negated = word.startswith("not") and word not in self.declared
            negated = negated and (word[3:] in self.declared or word[3:].isdigit())
            tokens += ["not", word[3:]] if negated else [word]
        return [*tokens, ""]

    def graph(self, text: str, line: Line) -> Node:
        self.index, self.depth = None, 0
        return Parser(self, text, line, {}).whole()

    def is_formula(self, text: str, line: Line) -> bool:
        try:
            self.graph(text, line)
        except InputError:
            return False
        return True

    def graph_of(self, declaration: Declaration) -> Node:
        with declaration.line.blamed():
            return self.graph(declaration.formula, declaration.line)

    def call(self, function: Declaration, arguments: list[Node]) -> Node:
        key = (function.name, self.index, *arguments)
        if key not in self._calls:
            values = dict(zip(function.arguments, arguments, strict=True))
            result = Parser(self, function.formula, function.line, values, function).whole()
            self._calls[key] = result, self.index
            if result.operands:
                words = ["t" if x is TIME else str(x.name) for x in arguments if x.name]
                self.labels.setdefault(result, "_".join([function.name, *words]))
        result, self.index = self._calls[key]
        return result

    def _new_symbol(self, identity: object, wanted: str) -> Node:
        if identity not in self._made:
            node = self._made[identity] = symbol(self._names.fresh(wanted))
            self.keys[node.name] = f"({node.name})"  # which no declaration can have
        return self._made[identity]

    def lacking(self, name: str, line: Line) -> Node:
        """Stands for all calls of an unsupported function on a line."""
        node = self._new_symbol((name, line.path, line.number), f"{name}_{line.number}")
        self.unsupported[node] = Lack(FUNCTIONS[name], name, line)
        return node

    def table(self, key: str) -> Table:
        if key not in self._tables:
            if key not in self.declared or self.declared[key].kind is not Kind.TABLE:
                raise InputError(f"{shown(key)} is no table; declare it with `table`")
            line, text = self.declared[key].line, self.declared[key].formula
            with line.blamed():
                self._tables[key] = read_table(line, text, partial(self._of_t, line))
        return self._tables[key]

    def _of_t(self, line: Line, text: str) -> Callable[[Node], Node]:
        """xppaut computes a table before a run, so that only its own t varies."""
        node = self.expanded(self.graph(text, line))
        for key in (self.keys[x] for x in names_in([node])):
            if key in self.assigned or (key in self.orders[0] and key != "t"):
                raise Feature.VARYING_TABLE.refusal(f"it uses {key}")

        def guarded(operation: str, *operands: Node) -> Node:
            may_vanish = operation == "div" and TIME in in_order(operands[1:])
            return guarded_quotient(*operands) if may_vanish else apply(operation, *operands)

        (node,) = substitute([node], {}, guarded)  # since a point of the table may hit a 0
        cost = len(in_order([node]))

        def at(t: Node) -> Node:
            if (node, t) not in self._made:
                self.count_term(cost)
                self._made[node, t] = substitute([node], {TIME: t})[0]
            return self._made[node, t]

        return at

    def looked_up(self, key: str, x: Node) -> Node:
        table, name = self.table(key), self._names.of(key)
        if x is TIME and table.values and table.style == LINEAR:
            self.series[node := self._new_symbol(key, f"{name}_t")] = table
            return node
        if (key, x) not in self._made:
            self.count_term(0 if x.is_constant else len(table.values))
            self._made[key, x] = value = table.at(x)
            if value.operands:
                self.labels.setdefault(
                    value, f"{name}_{x.name}" if isinstance(x.name, str) else name
                )
        return self._made[key, x]

    def shifted(self, key: str | None, steps: int) -> Node:
        for order in self.orders:
            if key in order and 0 <= (position := order.index(key) + steps) < len(order):
                return self.symbols[order[position]]
        raise InputError(
            f"shift({key or '...'}, {steps}) names nothing; begin at a variable or a parameter, "
            "and stay among them"
        )

    def count_term(self, count: int = 1) -> None:
        self.terms += count
        if self.terms > MOST_TERMS:
            raise too_long()

    def expanded(self, node: Node) -> Node:
        """With the fixed quantities written out."""
        keys = (self.keys[x] for x in names_in([node]))
        fixed = [x for x in keys if x in self.declared and self.declared[x].kind is Kind.FIXED]
        for key in (x for x in fixed if x not in self._expanded):
            self._expanded[key] = self.symbols[key]  # which ends a cycle
            self._expanded[key] = self.expanded(self.graph_of(self.declared[key]))
        return substitute([node], {self.symbols[x]: self._expanded[x] for x in fixed})[0]

    def at_defaults(self, node: Node) -> tuple[Node, set[str]]:
        """With the file's values for the parameters, and the parameters that those were."""
        values, used = {PI: constant(math.pi)}, set()
        for key in (self.keys[x] for x in names_in([node])):
            if key in self.declared and key not in self.assigned:
                values[self.symbols[key]], needs = self._constant(key)
                used |= needs
        return substitute([node], values)[0], used

    def _constant(self, key: str) -> tuple[Node, set[str]]:
        declaration = self.declared[key]
        if key not in self._constants:
            self._constants[key] = self.symbols[key], set()  # which ends a cycle
            if declaration.kind not in (Kind.STATE, Kind.NOISE):
                index = self.index
                parser = Parser(self, declaration.formula, declaration.line, {})
                value, used = self.at_defaults(parser.whole())
                self._constants[key] = value, used | {key}
                self.index = index
        return self._constants[key]

    def whole_number(self, node: Node, place: str) -> int:
        value, used = self.at_defaults(node)
        for lack in (self.unsupported[x] for x in in_order([value]) if x in self.unsupported):
            raise lack.feature.refusal(lack.word)
        if not value.is_constant:
            raise Feature.VARYING_INDEX.refusal(place)
        self.frozen |= used
        return int(value.value)
