"""Turns XPPAUT's formulas into graphs, with functions called and sums written out."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from functools import cache

from ....engine.errors import InputError
from ....kernels.symbolic.graph import ZERO, Node, apply, constant, names_in, substitute, symbol
from ....kernels.systems.equations import TIME
from ...errors import nearest, shown, unknown
from ...models.expression import COMPARISONS
from .builtins import BUILTINS, INFIX, PI, PREFIX, PRODUCT, SUM, modulo
from .lines import Line
from .spelling import Names
from .statements import NUMBER, Declaration, Kind, Statements
from .unsupported import FUNCTIONS, Feature

MOST_TERMS = 200_000
_MOST_DEPTH = 150  # each level takes up to six of Python's 1000 frames
_ARITHMETIC = {"+", "-", "*", "/"}
_WORD = r"[^\W\d]\w*"


class Scope:
    """The names of a file, and all else that its formulas share."""

    def __init__(self, statements: Statements, names: Names) -> None:
        self.declared = statements.declared
        self.functions = statements.of_kind(Kind.FUNCTION)
        self.symbols = {"t": TIME, "pi": PI}
        self.symbols |= {x: symbol(names.of(x)) for x in self.declared if x not in self.functions}
        self.keys = {node.name: key for key, node in self.symbols.items()}
        # The two orders in which xppaut stores values, and along which `shift` counts.
        self.orders = (
            ["t", *statements.of_kind(Kind.STATE), *statements.of_kind(Kind.FIXED)],
            list(statements.of_kind(Kind.PARAMETER, Kind.DERIVED)),
        )
        self.assigned = {x.lower() for event in statements.events for x, _ in event.assignments}
        self.labels: dict[Node, str] = {}  # a name for the result of each call
        self.frozen: set[str] = set()  # the parameters that sums and shifts were written out for
        self.index: Node | None = None  # there is one i', which an inner sum overwrites
        self.terms = self.depth = 0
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
            if declaration.kind is not Kind.STATE:
                index = self.index
                parser = _Parser(self, declaration.formula, declaration.line, {})
                value, used = self.at_defaults(parser.whole())
                self._constants[key] = value, used | {key}
                self.index = index
        return self._constants[key]

    def whole_number(self, node: Node, place: str) -> int:
        value, used = self.at_defaults(node)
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
                    f"{sign} binds more tightly than the {min(beside)} beside it, as in xppaut; "
                    "brackets would make the meaning plain"
                )
        self.scope.depth -= 1
        return left

    def _descend(self) -> None:
        self.scope.depth += 1
        self.scope.terms += 1
        if self.scope.depth > _MOST_DEPTH:
            if self.function:
                raise Feature.RECURSION.refusal(f"more than {_MOST_DEPTH} levels")
            raise InputError(f"the formula nests more than {_MOST_DEPTH} deep; name its parts")
        if self.scope.terms > MOST_TERMS:
            raise _too_long()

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
        if name in self.scope.functions or name in BUILTINS:
            raise InputError(f"{name} is a function; give it arguments in brackets")
        near = nearest(name, self.scope.symbols)
        guess = f"did you mean {near!r}? If not, " if near else ""
        raise InputError(
            f"unknown name {shown(name)}; {guess}declare it (no formula can use an aux)"
        )

    def _call(self, name: str) -> Node:
        if function := self.scope.functions.get(name):
            return self.scope.call(function, self._bracketed(len(function.arguments), name))
        if name in FUNCTIONS:
            raise FUNCTIONS[name].refusal(name)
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
        for order in self.scope.orders:
            if key in order and 0 <= (position := order.index(key) + steps) < len(order):
                return self.scope.symbols[order[position]]
        raise InputError(
            f"shift({key or '...'}, {steps}) names nothing; begin at a variable or a parameter, "
            "and stay among them"
        )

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
