"""Sorts the lines of an .ode file by what they declare. No formula is read yet."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto

from ....engine.errors import InputError
from ...errors import shown
from .lines import Line
from .unsupported import COMMANDS, Feature

# To xppaut, a name is nearly anything without a space.
NAME = r"[^ =/'(),;{}#!]+"
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_INFINITY = 1e300  # stands in for it, since a parameter must be finite
_PAIR = re.compile(r"([^ ,;=]+)(?:( *= *)([^ ,;]*))?")
_DERIVATIVE = re.compile(rf"({NAME}) *' *=(.*)|d({NAME}) */ *d\w* *=(.*)", re.IGNORECASE)
_NEXT_VALUE = re.compile(rf"({NAME}) *\( *t *\+ *1 *\) *=(.*)", re.IGNORECASE)
_START = re.compile(rf"({NAME})\( *0 *\) *=(.*)")
_FUNCTION = re.compile(rf"({NAME}) *\(( *(?![0-9]){NAME} *(?:, *{NAME} *)*)\) *=(.*)")
_QUANTITY = re.compile(rf"(!?) *({NAME}) *=(.*)")
_EVENT = re.compile(r"([-+]?[01])(?: *\{([^{}]*)\} *| ([^{}]+))\{([^{}]*)\}[ ;]*")


class Kind(Enum):
    STATE = auto()
    PARAMETER = auto()
    DERIVED = auto()
    FIXED = auto()
    FUNCTION = auto()
    AUXILIARY = auto()
    NOISE = auto()
    TABLE = auto()
    NETWORK = auto()


@dataclass(frozen=True)
class Declaration:
    line: Line
    kind: Kind
    name: str
    formula: str
    arguments: tuple[str, ...] = ()


@dataclass(frozen=True)
class GlobalEvent:
    line: Line
    sign: int
    condition: str
    assignments: list[tuple[str, str]]


@dataclass
class Statements:
    """Names are keyed in small letters, and stay in the order of the file."""

    declared: dict[str, Declaration] = field(default_factory=dict)
    auxiliaries: list[Declaration] = field(default_factory=list)  # these may repeat any name
    starts: list[tuple[Line, str, str]] = field(default_factory=list)
    start_formulas: list[tuple[Line, str, str]] = field(default_factory=list)
    events: list[GlobalEvent] = field(default_factory=list)
    options: list[Line] = field(default_factory=list)
    percents: list[tuple[Line, str]] = field(default_factory=list)  # what follows % in formulas
    has_next_values: bool = False

    def of_kind(self, *kinds: Kind) -> dict[str, Declaration]:
        return {key: x for key, x in self.declared.items() if x.kind in kinds}

    def declare(self, new: Declaration) -> None:
        key = new.name.lower()
        if "\ufffd" in key:
            raise InputError(f"the name {shown(new.name)} is not in UTF-8; save the file as UTF-8")
        if key in ("t", "pi"):
            raise InputError(f"{new.name} has a meaning of its own; choose another name")
        if (old := self.declared.setdefault(key, new)) is not new:
            raise InputError(
                f"{shown(new.name)} is declared twice, also on line {old.line.number} "
                "(case does not count); remove one"
            )


def read_statements(lines: Iterable[Line]) -> Statements:
    statements, remarks = Statements(), list[tuple[Line, str]]()
    for line in lines:
        code, remark = (*re.split(r"[#%]", line.text, maxsplit=1), "")[:2]
        with line.blamed():
            if code.startswith("@"):
                statements.options.append(line)
            elif _read_definition(statements, line, code):
                if re.match(r"[^ =/'(]+ +[^ =]", line.written.lstrip()):
                    line.warn("this line counts here, but xppaut skips it for its spacing")
                _note_percent(statements, line)
            elif code:
                _read_command(statements, line, code.strip())
                if code[0] in "pPnN":
                    remarks.append((line, remark))
    _declare_remarked(statements, remarks)
    return statements


def _note_percent(statements: Statements, line: Line) -> None:
    if rest := line.text.partition("#")[0].partition("%")[2]:
        statements.percents.append((line, rest))


def _read_definition(statements: Statements, line: Line, code: str) -> bool:
    """Whether the line has the form `left side = formula`."""
    if re.match(r"0 *=", code):
        raise Feature.ALGEBRAIC.refusal("0=")
    if found := _DERIVATIVE.match(code) or _NEXT_VALUE.match(code):
        name, formula = (x for x in found.groups() if x is not None)
        statements.declare(Declaration(line, Kind.STATE, name, formula))
        statements.has_next_values |= found.re is _NEXT_VALUE
    elif found := _START.match(code):
        if line.ranged:
            statements.start_formulas.append((line, found[1], found[2]))
        else:
            value = _start_value(line, found[1], line.text[found.start(2) :])
            statements.starts.append((line, found[1], value))
    elif found := _FUNCTION.match(code):
        arguments = tuple(found[2].replace(" ", "").lower().split(","))
        statements.declare(Declaration(line, Kind.FUNCTION, found[1], found[3], arguments))
    elif found := _QUANTITY.match(code):
        kind = Kind.DERIVED if found[1] else Kind.FIXED
        statements.declare(Declaration(line, kind, found[2], found[3]))
    return bool(found)


def _read_command(statements: Statements, line: Line, code: str) -> None:
    word, _, rest = code.partition(" ")
    key, rest = word.lower(), rest.strip()
    if re.search(r"[=/'(]", word) and "=" in code:
        raise InputError(
            f"cannot read {shown(code)}; the left side must be like x', dx/dt, x(t+1), x(0), "
            "f(x,y) or a name"
        )
    if not rest or rest.startswith("(0)"):
        key = ""  # xppaut knows a command by what follows it, too
    for letters, feature in COMMANDS.items():
        if key.startswith(letters):
            raise feature.refusal(word)
    if key.startswith(("p", "n")):
        for name, value in _values(line, rest, _parameter_value):
            statements.declare(Declaration(line, Kind.PARAMETER, name, value))
    elif key.startswith("i"):
        if re.search(r"^\s*\w+\t+\w|[^\s,=]\t+\w+=", line.written):
            line.warn("these starts count here, but xppaut skips those that a tab sets apart")
        statements.starts += [
            (line, *x) for x in _values(line, rest.replace("(0)", ""), leading_number)
        ]
    elif key.startswith("au"):
        name, equals, formula = rest.partition("=")
        if not (name and equals):
            raise InputError("write aux name=formula")
        statements.auxiliaries.append(Declaration(line, Kind.AUXILIARY, name.strip(), formula))
        _note_percent(statements, line)
    elif key.startswith("g"):
        statements.events.append(_event(line, rest))
    elif key.startswith(("w", "ta", "spec", "op")):
        _read_rare_command(statements, line, key, rest)
    elif not key.startswith(("b", "se", "on")):  # boundary conditions, sets, and output columns
        line.warn("{} is no statement, and is ignored, as by xppaut", shown(code))


def _read_rare_command(statements: Statements, line: Line, key: str, rest: str) -> None:
    if key.startswith("w"):
        for name, _ in _values(line, rest, leading_number):
            statements.declare(Declaration(line, Kind.NOISE, name, ""))
    elif key.startswith("ta"):  # its % begins no comment
        name, source = (*line.text.partition("#")[0].split(None, 2)[1:], "")[:2]
        name, mark, more = name.partition("%")
        if not (source or mark):
            raise InputError("write table name % count low high formula, or table name file")
        statements.declare(Declaration(line, Kind.TABLE, name, f"{mark}{more} {source}".strip()))
    elif key.startswith("spec"):
        name, equals, formula = rest.partition("=")
        if not equals:
            raise (
                Feature.PH_TOOLS.refusal(key) if key == "species" else Feature.NETWORK.refusal(key)
            )
        statements.declare(Declaration(line, Kind.NETWORK, name.strip(), formula))
    elif os.path.isfile(line.path.parent / rest):  # noqa: PTH113  (Path.is_file may raise)
        raise Feature.OPTION_FILE.refusal(rest)
    else:
        line.warn("there is no file {}, so its options are ignored, as by xppaut", shown(rest))


def _event(line: Line, text: str) -> GlobalEvent:
    found = _EVENT.fullmatch(text)
    parts = [x.partition("=") for x in found[4].split(";") if x.strip()] if found else []
    if not found or not parts or not all(name.strip() and equals for name, equals, _ in parts):
        raise InputError("write global 1 condition {x=formula; y=formula}, with 1, -1 or 0")
    assignments = [(name.strip(), formula) for name, _, formula in parts]
    return GlobalEvent(line, int(found[1]), found[2] or found[3] or "", assignments)


def _values(
    line: Line, text: str, read: Callable[[Line, str, str], float]
) -> Iterator[tuple[str, str]]:
    """Those of a list such as `a=1, b=2 c`, where a name alone is 0."""
    for name, equals, value in _PAIR.findall(text):
        if not equals and not name.isidentifier():
            line.warn("{} is neither a name nor part of a value, and is ignored", shown(name))
            continue
        if equals == "= " and f"{name}=\t" not in line.written:
            line.warn("{} is {} here, but 0 in xppaut 6.11, for the space after =", name, value)
        yield name, repr(read(line, name, value) if equals else 0.0)


def _parameter_value(line: Line, name: str, text: str) -> float:
    """`inf` is how files say that something never happens."""
    if not re.fullmatch(r"[-+]?inf(inity)?", text, re.IGNORECASE):
        return leading_number(line, name, text)
    value = math.copysign(_INFINITY, float(text))
    line.warn("{} is {:g} here, which stands in for xppaut's infinity", name, value)
    return value


def leading_number(line: Line, name: str, text: str) -> float:
    """xppaut reads the number that a value begins with, and no formula."""
    if special := re.match(r"[-+]?(inf|nan)", text, re.IGNORECASE):
        raise InputError(
            f"{name}: xppaut reads {shown(text)} as {float(special[0])}; write a finite number"
        )
    found = re.match(rf"[-+]?{NUMBER}", text)
    value = float(found[0]) if found else 0.0
    if not math.isfinite(value):
        raise InputError(f"{name}: {shown(text)} overflows; numbers must be below 1e308")
    if not found or found[0] != text:
        line.warn("{} is {:g}, as in xppaut, which reads no more of {}", name, value, shown(text))
    return value


def _start_value(line: Line, name: str, text: str) -> str:
    """That of `x(0)=text`. To xppaut, all but a plain number is the history of a delay equation."""
    packed = text.replace(" ", "")
    found = re.match(rf"-{NUMBER}", text) or re.match(rf"{NUMBER}(?=$|[-+*/^,)|&<>=])", packed)
    value = leading_number(line, name, found[0]) if found else 0.0
    meant = re.fullmatch(rf"([-+]?{NUMBER})[,;]?(?:[#%].*)?", packed)
    if not meant or float(meant[1]) != value:
        line.warn(
            "{} starts at {:g}, which is what xppaut makes of {}; for another start, use "
            "init or [initial]",
            name,
            value,
            shown(text),
        )
    return repr(value)


def _declare_remarked(statements: Statements, remarks: list[tuple[Line, str]]) -> None:
    """xppaut reads on past the # of a list of parameters, and a formula may rely on that."""
    formulas = [x.formula for x in (*statements.declared.values(), *statements.auxiliaries)]
    used = set(re.findall(r"\w+", " ".join(formulas).lower())) - {"t", "pi"}
    for line, remark in remarks:
        for name, value in re.findall(rf"(?<![^ ,])([^\W\d]\w*)=([-+]?{NUMBER})", remark):
            if name.lower() in used and name.lower() not in statements.declared:
                line.warn(
                    "{}={} counts although it follows a comment sign, as in xppaut", name, value
                )
                statements.declare(Declaration(line, Kind.PARAMETER, name, repr(float(value))))
