"""Turns XPPAUT's formulas into graphs, with functions called and sums written out."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import NamedTuple

from ....engine.errors import InputError
from ....kernels.symbolic.graph import (
    ZERO,
    Node,
    apply,
    constant,
    in_order,
    names_in,
    substitute,
    symbol,
)
from ....kernels.systems.equations import TIME
from ...errors import nearest, shown, unknown
from ...models.expression import COMPARISONS
from .builtins import BUILTINS, INFIX, PI, PREFIX, PRODUCT, SUM, modulo
from .lines import Line
from .networks import element
from .spelling import Names
from .statements import NUMBER, Declaration, Kind, Statements
from .tables import LINEAR, Table, read_table
from .unsupported import FUNCTIONS, Feature

MOST_TERMS = 200_000
_MOST_DEPTH = 150  # each level takes up to six of Python's 1000 frames
_ARITHMETIC = {"+", "-", "*", "/"}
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
        return _Parser(self, text, line, {}).whole()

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
            result = _Parser(self, function.formula, function.line, values, function).whole()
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
            raise _too_long()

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
                parser = _Parser(self, declaration.formula, declaration.line, {})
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


class _Parser:
    """By precedence climbing."""

    def __init__(
        self,
        scope: Scope,
        text: str,
        line: Line,
        arguments: Mapping[str, Node],
        function: Declaration | None = None,
    ) -> None:
        self.scope, self.arguments, self.function = scope, arguments, function
        self.line = line
        self.tokens, self.position = scope.tokens(text), 0

    @property
    def word(self) -> str:
        return self.tokens[self.position]

    def whole(self) -> Node:
        try:
            node = self._expression(0)
            self._expect("")
        except InputError as error:
            if not self.function or str(error).startswith("in "):
                raise
            place = f"in {self.function.name}, line {self.function.line.number}"
            raise InputError(f"{place}: {error}") from None
        return node

    def _expression(self, weakest: int) -> Node:
        self._descend()
        before = self.tokens[self.position - 1]
        left = self._operand(weakest)
        while self.word in INFIX and INFIX[self.word][0] > weakest:
            sign = self._take()
            power, meaning = INFIX[sign]
            left = meaning(left, self._expression(power))
            if sign in COMPARISONS and (beside := {before, self.word} & _ARITHMETIC):
                self.line.warn(
                    "{} binds more tightly than the {} beside it, as in xppaut; brackets would "
                    "make the meaning plain",
                    sign,
                    min(beside),
                )
        self.scope.depth -= 1
        return left

    def _descend(self) -> None:
        self.scope.depth += 1
        self.scope.count_term()
        if self.scope.depth > _MOST_DEPTH:
            if self.function:
                raise Feature.RECURSION.refusal(f"more than {_MOST_DEPTH} levels")
            raise InputError(f"the formula nests more than {_MOST_DEPTH} deep; name its parts")

    def _operand(self, weakest: int) -> Node:
        word = self.word
        if word in PREFIX:
            if word == "not" and weakest > SUM:
                raise InputError("xppaut miscomputes not after this operator; write (not(...))")
            return PREFIX[self._take()](self._expression(PRODUCT))
        if word == "(":
            return self._bracketed(1)[0]
        is_name = word in self.scope.declared or word in self.arguments or word[:1].isidentifier()
        if not is_name and not re.fullmatch(NUMBER, word):
            raise self._unexpected("a number, a name or (")
        self._take()
        if is_name:
            return self._call(word) if self.word == "(" else self._value(word)
        if math.isinf(float(word)):
            raise InputError(f"{shown(word)} overflows; numbers must be below 1e308")
        return constant(float(word))

    def _value(self, name: str) -> Node:
        if name == "i'" and self.scope.index:
            return self.scope.index
        if node := self.arguments.get(name) or self.scope.symbols.get(name):
            return node
        if name in self.scope.declared or name in BUILTINS:
            raise InputError(f"{name} is a function; give it arguments in brackets")
        near = nearest(name, self.scope.symbols)
        guess = f"did you mean {near!r}? If not, " if near else ""
        raise InputError(
            f"unknown name {shown(name)}; {guess}declare it (no formula can use an aux)"
        )

    def _call(self, name: str) -> Node:
        if function := self.scope.functions.get(name):
            return self.scope.call(function, self._bracketed(len(function.arguments), name))
        declared = self.scope.declared.get(name)
        if declared and declared.kind is Kind.TABLE:
            return self.scope.looked_up(name, *self._bracketed(1, name))
        if declared and declared.kind is Kind.NETWORK:
            index = self.scope.whole_number(self._bracketed(1, name)[0], name)
            self.scope.network_lines.add(self.line.number)
            return element(self.scope, declared, index)
        if name in FUNCTIONS:
            return self._lacking(name)
        if special := {"if": self._choice, "sum": self._sum, "shift": self._shift}.get(name):
            return special()
        if name not in BUILTINS:
            raise unknown("function", name, [*self.scope.functions, *BUILTINS])
        arity, meaning = BUILTINS[name]
        arguments = self._bracketed(arity, name)
        if name == "mod":
            a, b = arguments
            return modulo(a, b, negative=self.scope.at_defaults(b)[0].value < 0)
        return meaning(*arguments)

    def _lacking(self, name: str) -> Node:
        """Noise is written as its size times what is lacking, and so vanishes with that."""
        unknown = self.scope.lacking(name, self.line)
        if name == "normal":
            mean, deviation = self._bracketed(2, name)
            return mean + deviation * unknown
        if name in ("ran", "poisson"):
            return self._bracketed(1, name)[0] * unknown
        self._skipped()
        return unknown

    def _bracketed(self, count: int | None, name: str = "a bracket") -> list[Node]:
        self._expect("(")
        nodes = [self._expression(0)]
        while self.word == ",":
            self._take()
            nodes.append(self._expression(0))
        self._expect(")")
        if len(nodes) != count:
            raise InputError(f"{name} takes {count} in its brackets, not {len(nodes)}")
        return nodes

    def _choice(self) -> Node:
        """A branch that is never taken is not read, which lets a recursion end."""
        (condition,), branches = self._bracketed(1, "if"), []
        for word, taken in (("then", True), ("else", False)):
            self._expect(word)
            is_dead = condition.is_constant and bool(condition.value) != taken
            branches.append(self._skipped() if is_dead else self._bracketed(1, word)[0])
        return apply("where", condition, *branches)

    def _skipped(self) -> Node:
        self._expect("(")
        depth = 1
        while depth:
            if not self.word:
                raise self._unexpected(")")
            depth += {"(": 1, ")": -1}.get(self._take(), 0)
        return ZERO

    def _sum(self) -> Node:
        first, last = (self.scope.whole_number(x, "sum") for x in self._bracketed(2, "sum"))
        if last - first > MOST_TERMS:
            raise _too_long()
        self._expect("of")
        body = self.position
        total = self._skipped()
        for index in range(first, last + 1):
            self.position, self.scope.index = body, constant(index)
            total += self._bracketed(1, "of")[0]
        return total

    def _shift(self) -> Node:
        base, offset = self._bracketed(2, "shift")
        key, steps = self.scope.keys.get(base.name), self.scope.whole_number(offset, "shift")
        return self.scope.shifted(key, steps)

    def _take(self) -> str:
        self.position += 1
        return self.tokens[self.position - 1]

    def _expect(self, word: str) -> None:
        if self.word != word:
            raise self._unexpected(word or "an operator or the end")
        self.position += 1

    def _unexpected(self, wanted: str) -> InputError:
        before = "".join(self.tokens[: self.position + 1])[-40:]
        found = f"unexpected {shown(self.word, 20)} in" if self.word else "the formula ends after"
        cure = "save the file as UTF-8" if self.word == "\ufffd" else f"expected {wanted}"
        return InputError(f"{found} {before!r}; {cure}")


def _too_long() -> InputError:
    return InputError(
        f"with its sums and functions written out, the model has more than {MOST_TERMS:,} terms; "
        "make it smaller"
    )
