"""A model's equations as MathML, which browsers typeset by themselves.

They keep the order and the numbers that the user wrote, which a graph or SymPy would not. The
grammar is Python's but for its words, so with those replaced, `ast` gives the tree. Nothing is run.
"""

from __future__ import annotations

import ast
import re
import unicodedata
from collections.abc import Iterator
from html import escape

from markupsafe import Markup

from ..models.expression import INFIX, tokens_of
from ..tables import Document

_LONGEST = 4000  # characters; a longer expression is shown as it was typed
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega"
)
_LETTERS = {
    spelling: unicodedata.lookup(f"greek {case} letter {name.replace('lambda', 'lamda')}")
    for name in _GREEK.split()
    for spelling, case in ((name, "small"), (name.title(), "capital"))
}
_SIGNS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "−", ast.UAdd: "+", ast.USub: "−", ast.And: "and", ast.Or: "or"},
    **{ast.Lt: "<", ast.LtE: "≤", ast.Gt: ">", ast.GtE: "≥", ast.Eq: "=", ast.NotEq: "≠"},
}
_FENCES = {"abs": "||", "floor": "⌊⌋"}
_OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _FRACTION, _POWER, _ATOM = range(9)
_THIN, _COMMA = '<mspace width="0.17em"></mspace>', "<mo>,</mo>"
_PREFIX = '<mo form="prefix">'
_BREAK = "\n"  # where a line may break, unless that is within an element


def _tag(name: str, *children: str) -> str:
    return f"<{name}>{''.join(children).replace(_BREAK, '')}</{name}>"


def _stacked(name: str, *rows: str) -> str:
    return _tag(name, *(_tag("mrow", row) for row in rows))


def _sign(text: str) -> str:
    if text[0].isalpha():
        return _tag("mtext", f"&nbsp;{text}&nbsp;")
    return f'<mo form="infix">{escape(text)}</mo>'


def _fenced(inner: str, fences: str = "()") -> str:
    stretchy = str("<mfrac" in inner or "<mtable" in inner).lower()
    marks = [f'<mo stretchy="{stretchy}" lspace="0" rspace="0">{x}</mo>' for x in fences]
    text = "".join((marks[0], inner, *marks[1:]))
    return _tag("mrow", text) if stretchy == "true" else text


def _name(name: str) -> str:
    """alpha as α, and x1, delta1_2 and V_th with subscripts."""
    parts = re.fullmatch(r"([^\W\d_]+)_?((?<=_)\w+|[0-9][0-9_]*)", name)
    base, index = parts.groups() if parts else (name, "")
    letter = _tag("mi", escape(_LETTERS.get(base, base)))
    below = _tag("mn", escape(index.replace("_", ",")))
    return _tag("msub", letter, below) if index else letter


class _Typesetter:
    def __init__(self, source: str) -> None:
        self.words: dict[str, tuple[str, str]] = {}
        python = []
        for kind, word, _ in tokens_of(source):
            if kind == "sign" or word in INFIX or word == "not":
                python.append("**" if word == "^" else word)
            else:
                python.append(f"w{len(self.words)}")
                self.words[python[-1]] = (kind, word)
        self.tree = ast.parse(" ".join(python), mode="eval").body

    def set(self, node: ast.expr, least: int = _OR) -> str:
        """In brackets, if it binds less tightly than `least`."""
        text, binding = self._bare(node)
        return text if binding >= least else _fenced(text)

    def _bare(self, node: ast.expr) -> tuple[str, int]:
        match node:
            case ast.Name(id=key):
                kind, word = self.words[key]
                return _tag("mn", escape(word)) if kind == "number" else _name(word), _ATOM
            case ast.Call(func=ast.Name(id=key), args=arguments):
                return self._call(self.words[key][1], arguments)
            case ast.BinOp(left, ast.Pow(), right):
                return _stacked("msup", self.set(left, _ATOM), self.set(right)), _POWER
            case ast.BinOp(left, ast.Div(), right):
                return _stacked("mfrac", self.set(left), self.set(right)), _FRACTION
            case ast.BinOp(left, ast.Mult(), right):
                binding = _SUM if _is_signed(left) else _PRODUCT
                first, second = self.set(left, binding), self.set(right, _PRODUCT)
                return first + _times(first, second) + second, binding
            case ast.BinOp(left, sign, right):
                term = self.set(right, _SUM if isinstance(sign, ast.Add) else _PRODUCT)
                term = _fenced(term) if term.startswith(_PREFIX) else term
                return self.set(left, _SUM) + _BREAK + _sign(_SIGNS[type(sign)]) + term, _SUM
            case ast.UnaryOp(ast.Not(), operand):
                return _sign("not") + self.set(operand, _NOT), _NOT
            case ast.UnaryOp(sign, operand):
                return f"{_PREFIX}{_SIGNS[type(sign)]}</mo>{self.set(operand, _PRODUCT)}", _SUM
            case ast.BoolOp(word, values):
                binding = _AND if isinstance(word, ast.And) else _OR
                return _sign(_SIGNS[type(word)]).join(self.set(x, binding) for x in values), binding
            case ast.Compare(left, signs, others):
                pairs = zip(signs, others, strict=True)
                rest = (_sign(_SIGNS[type(sign)]) + self.set(x, _SUM) for sign, x in pairs)
                return self.set(left, _SUM) + "".join(rest), _COMPARE
        raise SyntaxError

    def _call(self, name: str, arguments: list[ast.expr]) -> tuple[str, int]:
        parts = [self.set(x) for x in arguments]
        if name == "sqrt":
            return _tag("msqrt", *parts), _ATOM
        if name in _FENCES:
            return _fenced(parts[0], _FENCES[name]), _ATOM
        if name == "where":
            cases = ((parts[1], _sign("if") + parts[0]), (parts[2], _sign("otherwise")))
            rows = (_tag("mtr", *(_tag("mtd", cell) for cell in case)) for case in cases)
            return _fenced(_tag("mtable", *rows), "{"), _OR
        return _tag("mi", escape(name)) + _fenced(_COMMA.join(parts)), _POWER


def _is_signed(node: ast.expr) -> bool:
    """Whether it is a sign and factors, as in -a*b, which more factors can simply follow."""
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
        node = node.left
    return isinstance(node, ast.UnaryOp) and not isinstance(node.op, ast.Not)


def _times(first: str, second: str) -> str:
    """A dot wherever a mere space could be misread: before a number, or beside a word."""
    before_number = re.match(r"(<(mrow|msup|mfrac)>)*<mn>", second)
    word = r"<mi>[^<]{2,}</mi>"
    beside_word = re.search(f"{word}$", first) or re.match(word, second)
    return _sign("⋅") if before_number or beside_word else _THIN


def _expression(source: str | float) -> str:
    text = source if isinstance(source, str) else f"{source:.15g}"
    try:
        if len(text) <= _LONGEST:
            typesetter = _Typesetter(text)
            return typesetter.set(typesetter.tree)
    except (SyntaxError, RecursionError, MemoryError):  # how Python says "nested too deeply"
        pass
    return _BREAK.join(_tag("mtext", f"{escape(word)}&nbsp;") for word in text.split())


def _line(*parts: str) -> Markup:
    """Browsers break no line within a formula, so each piece is a formula of its own."""
    pieces = "".join(parts).split(_BREAK)
    return Markup("<wbr>".join(f'<math displaystyle="true">{x}</math>' for x in pieces))


def _equation(left: str, sign: str, source: str | float) -> str:
    return left + _sign(sign) + _BREAK + _expression(source)


def equations(model: Document) -> Iterator[Markup]:
    """A line for each state, definition, reset and bound."""
    for state, text in model["equations"].items():
        rate = _stacked("mfrac", _name("d") + _name(state), _name("d") + _name("t"))
        is_map = model["kind"] == "map"
        yield _line(_equation(_name(state) if is_map else rate, "↦" if is_map else "=", text))
    for name, text in model.get("define", {}).items():
        yield _line(_equation(_name(name), "=", text))
    for reset in model.get("reset", []):
        pieces = [_sign("when"), _expression(reset["when"])]
        for place, (state, text) in enumerate(reset["set"].items()):
            pieces += [
                _COMMA if place else _sign("then"),
                _BREAK,
                _equation(_name(state), "←", text),
            ]
        yield _line(*pieces)
    for table, words in (("wrap", "wraps round"), ("clamp", "is held within")):
        for state, ends in model.get(table, {}).items():
            bounds = _COMMA.join(_expression(x).replace(">inf<", ">∞<") for x in ends)
            yield _line(_name(state) + _sign(words) + _fenced(bounds, "[]"))
    if "forcing_period" in model:
        yield _line(_equation("<mtext>forcing period</mtext>", "=", model["forcing_period"]))
