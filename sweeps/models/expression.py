"""Parses expressions into graphs. Text is matched against a grammar, and never run as Python."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial, reduce

from ...engine.errors import InputError
from ...kernels.symbolic.graph import Node, apply, constant, symbol, underflows
from ...kernels.symbolic.operations import OPERATIONS
from ...kernels.systems.equations import TIME
from ..errors import shown, unknown

MOST_CHARACTERS = 50_000
MOST_DEPTH = 200  # each level takes up to three of Python's 1000 frames
RESERVED = ("t", "pi", "and", "or", "not")

_TOKEN = re.compile(
    r"""\s*(?:
        (?P<number> (?:[0-9]+\.?[0-9]*|\.[0-9]+) (?:[eE][-+]?[0-9]+)? )
      | (?P<name> [A-Za-z_\0] [A-Za-z_0-9\0\1]* )
      | (?P<sign> \*\* | // | [<>=!]= | [-+*/^(),<>] )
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
    "!": "write not",
    "//": "write floor(a/b)",
    ".": "write a function by its name alone, as in exp(x): this is mathematics, not Python",
    ",": "a comma only separates arguments; write a decimal point as in 1.5",
    "√": "write sqrt(x)",
    **dict.fromkeys("[{", "only round brackets group"),
    **dict.fromkeys("−–—", "type the minus sign as -"),
    **dict.fromkeys("×·⋅∗", "write *"),
    **dict.fromkeys("≤≥≠", "write <=, >= or !="),
    **dict.fromkeys("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "write a power as in x^2"),
}
_OTHER_SPELLINGS = {
    "ln": "log(x)",
    "pow": "a^b",
    "power": "a^b",
    "log2": "log(x)/log(2)",
    "ceil": "-floor(-x)",
    "heaviside": "where(x > 0, 1, 0)",
    "if": "where(condition, a, b)",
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
    if not source.strip():
        raise InputError('the expression is empty; write one, such as "r*x" or "0"')
    return _Parser(source).whole()


def number(source: str | float) -> float:
    """The value of an expression without names, such as "2*pi"."""
    node = parse(source)
    if not node.is_constant:
        raise InputError(f"{shown(source)} must be a number, or an expression without names")
    return node.value


def is_name(text: str) -> bool:
    return [token[:2] for token in tokens_of(text)] == [("name", text)]


def tokens_of(source: str) -> list[tuple[str, str, int]]:
    """The kind, text and end of each."""
    classes = {ord(x): _character_class(x) for x in set(source) if not " " <= x <= "~"}
    return [
        (str(match.lastgroup), source[slice(*match.span(str(match.lastgroup)))], match.end())
        for match in _TOKEN.finditer(source.translate(classes).rstrip())
    ]


def _character_class(x: str) -> str:
    r"""\0 for a letter of any script, and \1 for what may only follow one, as in ẋ or x₁.

    The \w of regular expressions would read x² as a name, and cut a Hindi word at its vowels.
    """
    if x.isidentifier():
        return "\0"
    if unicodedata.category(x) in ("Mn", "Mc", "Nd") or x in "₀₁₂₃₄₅₆₇₈₉":
        return "\1"
    return " " if x.isspace() else "?"


def _unknown_function(name: str) -> InputError:
    if name.lower() in _OTHER_SPELLINGS:
        return InputError(f"unknown function {name!r}; write {_OTHER_SPELLINGS[name.lower()]}")
    product = f"for a product, write {name[:20]}*(...)"
    return InputError(f"{unknown('function', name, FUNCTIONS)} ({product})")


class _Parser:
    """By precedence climbing."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.tokens = [*tokens_of(source), ("end", "", len(source))]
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
            left, compared = self._operand(weakest), None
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

    def _operand(self, weakest: int) -> Node:
        kind, word, _ = self.tokens[self.position]
        if word not in ("(", "+", "-") and (kind not in ("number", "name") or word in INFIX):
            raise self._unexpected("a number, a name or (")
        if word == "not" and weakest > _NOT:
            raise self._unexpected("brackets around it, as in a*(not b)")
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
            raise _unknown_function(name)
        arguments: list[Node] = []
        while not arguments or self.word == ",":
            self._take()
            arguments.append(self._expression(0))
        self._expect(")")
        arity, meaning = FUNCTIONS[name]
        if len(arguments) != (arity or max(len(arguments), 2)):
            wanted = "1 argument" if arity == 1 else f"{arity or '2 or more'} arguments"
            raise InputError(f"{name} takes {wanted}, not {len(arguments)}")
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
            cure = cure if word.isascii() else "remove it, or type it again in plain characters"
        elif kind != "sign" and kind != "end" and "operator" in wanted:
            cure += " (a product needs its *)"
        before = self.source[max(end - 40, 0) : end]
        found = f"unexpected {shown(word, 20)} in" if word else "the expression stops short after"
        return InputError(f"{found} {before!r}; {_HINTS.get(word, cure)}")

    def _finite(self, node: Node) -> Node:
        """An operation on constants stays unfolded only if it underflows or is not finite."""
        unfolded = node.operands and all(x.is_constant for x in node.operands)
        unfolded = unfolded and not underflows(node.operation, node.operands)
        if unfolded or (node.is_constant and not math.isfinite(node.value)):
            raise InputError(
                f"a constant in {shown(self.source)} overflows or has no real value; "
                "numbers must be finite and below 1e308"
            )
        return node

    @contextmanager
    def _deeper(self) -> Iterator[None]:
        self.depth += 1
        if self.depth > MOST_DEPTH + 1:  # the whole expression is no level
            raise InputError(
                f"the expression nests brackets and operators more than {MOST_DEPTH} deep; "
                "name its parts in [model.define]"
            )
        yield
        self.depth -= 1
