"""Turns XPPAUT's formulas into graphs, with functions called and sums written out."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

from ....engine.errors import InputError
from ....kernels.symbolic.graph import (
    ZERO,
    Node,
    apply,
    constant,
)
from ...errors import nearest, shown, unknown
from ...models.expression import COMPARISONS
from .builtins import BUILTINS, INFIX, PREFIX, PRODUCT, SUM, modulo
from .lines import Line
from .networks import element
from .statements import NUMBER, Declaration, Kind
from .unsupported import FUNCTIONS, Feature

if TYPE_CHECKING:
    from .scope import Scope

MOST_TERMS = 200_000
_MOST_DEPTH = 150  # each level takes up to six of Python's 1000 frames
_ARITHMETIC = {"+", "-", "*", "/"}


class Parser:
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
            raise too_long()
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


def too_long() -> InputError:
    return InputError(
        f"with its sums and functions written out, the model has more than {MOST_TERMS:,} terms; "
        "make it smaller"
    )
