"""Parses expressions into graphs. Text is matched against a grammar, and never run as Python."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial, reduce

from ..engine.errors import InputError
from ..kernels.graph import Node, apply, constant, symbol
from ..kernels.operations import OPERATIONS
from ..kernels.system import TIME
from .errors import shown, unknown

MOST_CHARACTERS = 50_000
MOST_DEPTH = 100
RESERVED = ("t", "pi", "and", "or", "not")

_TOKEN = re.compile(
    r"""\s*(?:
        (?P<number> (?:[0-9]+\.?[0-9]*|\.[0-9]+) (?:[eE][-+]?[0-9]+)? )
      | (?P<name> [^\W\d] [\w\u0300-\u036f]* )
      | (?P<sign> \*\* | [<>=!]= | [-+*/^(),<>] )
      | (?P<other> \S )
    )""",
    re.VERBOSE,
)
_HINTS = {
    "=": "write == to compare; an equation's left side is its key",
    "%": "write mod(a, b)",
    "&": "write and",
    "|": "write or, or abs(x)",
    "if": "write where(condition, a, b)",
    "[": "only round brackets group",
    "−": "type the minus sign as -",
    "×": "write *",
    "·": "write *",
}


def truth(x: Node) -> Node:
    return apply("where", x, 1, 0)


def negation(x: Node) -> Node:
    return apply("equal", x, 0)


COMPARISONS: dict[str, Callable[[Node, Node], Node]] = {
    "<": partial(apply, "less"),
    "<=": partial(apply, "less_equal"),
    ">": lambda a, b: apply("less", b, a),
    ">=": lambda a, b: apply("less_equal", b, a),
    "==": partial(apply, "equal"),
    "!=": lambda a, b: negation(apply("equal", a, b)),
}
# Binding power and meaning, as in Python.
INFIX: dict[str, tuple[int, Callable[[Node, Node], Node]]] = {
    "or": (1, lambda a, b: apply("where", a, 1, truth(b))),
    "and": (2, lambda a, b: apply("where", a, truth(b), 0)),
    **{sign: (4, meaning) for sign, meaning in COMPARISONS.items()},
    "+": (5, partial(apply, "add")),
    "-": (5, partial(apply, "sub")),
    "*": (6, partial(apply, "mul")),
    "/": (6, partial(apply, "div")),
    "^": (8, partial(apply, "pow")),
    "**": (8, partial(apply, "pow")),
}
_NOT, _SIGN = 3, 7

_INVERSES = ("asin", "acos", "atan", "asinh", "acosh", "atanh", "atan2")
_DIRECT = (
    *("sqrt", "exp", "expm1", "log", "log1p", "log10", "erf", "abs", "sign", "mod", "floor"),
    *("sin", "cos", "tan", "sinh", "cosh", "tanh", "where", *_INVERSES),
)
_RECIPROCALS = {
    "sec": "cos",
    "csc": "sin",
    "cot": "tan",
    "sech": "cosh",
    "csch": "sinh",
    "coth": "tanh",
}


def _reciprocal(function: str, x: Node) -> Node:
    return constant(1) / apply(function, x)


# The number of arguments (None for two or more), and the meaning.
FUNCTIONS: dict[str, tuple[int | None, Callable[..., Node]]] = {
    **{name: (OPERATIONS[name].arity, partial(apply, name)) for name in _DIRECT},
    **{f"arc{name[1:]}": (OPERATIONS[name].arity, partial(apply, name)) for name in _INVERSES},
    **{name: (1, partial(_reciprocal, of)) for name, of in _RECIPROCALS.items()},
    "min": (None, lambda *values: reduce(partial(apply, "min"), values)),
    "max": (None, lambda *values: reduce(partial(apply, "max"), values)),
    "clip": (3, lambda x, low, high: apply("min", apply("max", x, low), high)),
}


def parse(source: str | float) -> Node:
    """The graph of an expression, with a symbol for each of the user's names."""
    if not isinstance(source, str):
        return constant(source)
    if len(source) > MOST_CHARACTERS:
        raise InputError(
            f"the expression is longer than {MOST_CHARACTERS:,} characters; "
            "name its parts in [model.define]"
        )
    return _Parser(source).whole()


def number(source: str | float) -> float:
    """The value of an expression without names, such as "2*pi"."""
    node = parse(source)
    if not node.is_constant:
        raise InputError(f"{shown(source)} must be a number, or an expression without names")
    return node.value


def is_name(text: str) -> bool:
    match = _TOKEN.fullmatch(text)
    return match is not None and match["name"] == text


class _Parser:
    """By precedence climbing."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.tokens = [
            (str(match.lastgroup), match[str(match.lastgroup)], match.end())
            for match in _TOKEN.finditer(source.rstrip())
        ]
        self.tokens.append(("end", "", len(source)))
        self.position = self.depth = 0

    @property
    def word(self) -> str:
        return self.tokens[self.position][1]

    def whole(self) -> Node:
        node = self._expression(0)
        self._expect("")
        return node

    def _expression(self, weakest: int) -> Node:
        with self._deeper():
            left, compared = self._operand(), None
            while self.word in INFIX and INFIX[self.word][0] > weakest:
                sign = self._take()
                power, meaning = INFIX[sign]
                # A power groups to the right, and its exponent may have a sign.
                right = self._expression(_SIGN if power > _SIGN else power)
                if sign in COMPARISONS and compared is not None:  # a < b < c
                    left = INFIX["and"][1](left, meaning(compared, right))
                else:
                    left = self._finite(meaning(left, right))
                compared = right if sign in COMPARISONS else None
            return left

    def _operand(self) -> Node:
        kind, word, _ = self.tokens[self.position]
        if word not in ("(", "+", "-") and (kind not in ("number", "name") or word in INFIX):
            raise self._unexpected("a number, a name or (")
        self._take()
        if kind == "number":
            return self._finite(constant(float(word)))
        if word == "(":
            node = self._expression(0)
            self._expect(")")
            return node
        if word in ("+", "-"):
            return self._expression(_SIGN) if word == "+" else -self._expression(_SIGN)
        if word == "not":
            return negation(self._expression(_NOT))
        if self.word == "(":
            return self._finite(self._call(word))
        return {"t": TIME, "pi": constant(math.pi)}.get(word) or symbol(word)

    def _call(self, name: str) -> Node:
        if name not in FUNCTIONS:
            cure = "write log" if name == "ln" else f"for a product, write {name[:20]}*(...)"
            raise InputError(f"{unknown('function', name, FUNCTIONS)} ({cure})")
        arguments: list[Node] = []
        while not arguments or self.word == ",":
            self._take()
            arguments.append(self._expression(0))
        self._expect(")")
        arity, meaning = FUNCTIONS[name]
        if len(arguments) != (arity or max(len(arguments), 2)):
            raise InputError(f"{name} takes {arity or '2 or more'} arguments, not {len(arguments)}")
        return meaning(*arguments)

    def _take(self) -> str:
        self.position += 1
        return self.tokens[self.position - 1][1]

    def _expect(self, word: str) -> None:
        if self.word != word:
            raise self._unexpected(f"an operator or {word or 'the end'}")
        self.position += 1

    def _unexpected(self, wanted: str) -> InputError:
        kind, word, end = self.tokens[self.position]
        cure = f"expected {wanted}"
        if kind == "other":
            cure = "an expression holds mathematics only, not Python"
        elif kind != "sign" and kind != "end" and "operator" in wanted:
            cure += " (a product needs its *)"
        before = self.source[max(end - 40, 0) : end]
        found = f"unexpected {shown(word, 20)} in" if word else "the expression stops short after"
        return InputError(f"{found} {before!r}; {_HINTS.get(word, cure)}")

    def _finite(self, node: Node) -> Node:
        """An operation on constants stays unfolded only if it has no finite value."""
        unfolded = node.operands and all(x.is_constant for x in node.operands)
        if unfolded or (node.is_constant and not math.isfinite(node.value)):
            raise InputError(
                f"a constant in {shown(self.source)} overflows or has no real value; "
                "numbers must be finite and below 1e308"
            )
        return node

    @contextmanager
    def _deeper(self) -> Iterator[None]:
        self.depth += 1
        if self.depth > 2 * MOST_DEPTH:  # a level is an operator and its bracket
            raise InputError(
                f"the expression nests more than {MOST_DEPTH} deep; "
                "name its parts in [model.define]"
            )
        yield
        self.depth -= 1
