"""An .ode file's lines, with includes read, continuations joined and arrays written out."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from itertools import takewhile
from pathlib import Path

from ....engine.errors import InputError
from ...errors import about, shown
from ...files import read_text
from .old_format import COUNT, modernised
from .remarks import Remarks
from .unsupported import Feature

MOST_LINES = 20_000
_MOST_CHARACTERS = 2_000_000
_MOST_INCLUDES = 100
_RANGE = re.compile(r"\[ *(-?\d{1,100}) *\.{2,3} *(-?\d{1,100}) *\]", re.ASCII)
_INDEX = re.compile(r"\[(?:j *(?:([-+*]) *(\d{1,9}) *)?| *(-?\d{1,9}) *)\]", re.ASCII)
_COMMENTS = ("#", "%", '"')
# To xppaut, any command that begins with d is `done`.
_DONE = re.compile(r"d[^ =/'(]*(?: *$| +[^ =/'(])|done\b *[^ =\w]", re.IGNORECASE)


@dataclass(frozen=True)
class Line:
    path: Path
    number: int
    text: str
    written: str  # with its tabs and its indentation, which xppaut minds
    remarks: Remarks = field(compare=False)
    included: bool = False
    ranged: bool = False  # written out from a range of its own, rather than that of a block

    def blamed(self) -> AbstractContextManager[None]:
        return about(f"{f'{self.path}, ' * self.included}line {self.number}")

    def warn(self, wording: str, *values: object) -> None:
        """The wording has a {} for each value."""
        self.remarks.add(self.path, self.number, wording, values)


def read_lines(path: Path, remarks: Remarks) -> Iterator[Line]:
    """The lines before `done` that are not comments."""
    lines, room, space = _in_either_format(path, remarks), MOST_LINES, _MOST_CHARACTERS
    for line in lines:
        if _is_comment(line) and not _opens_block(line):
            continue
        group, indices = _repeated(line, lines)
        count = abs(indices.stop - indices.start) if indices else 1
        room -= count * max(len(group), 1)
        space -= count * sum(len(x.text) for x in group)
        if room < 0 or space < 0:
            with line.blamed():
                raise InputError(
                    f"with its arrays written out, the file has more than {MOST_LINES:,} lines "
                    f"or {_MOST_CHARACTERS:,} characters; make it smaller"
                )
        for j in indices or [None]:
            yield from (_at_index(x, j) for x in group)


def _in_either_format(path: Path, remarks: Remarks) -> Iterator[Line]:
    text = read_text(path)
    if not (count := COUNT.match(text)):
        return _included(path, [], remarks)
    numbered = enumerate(text.split("\n"), 1)  # the old format continues no line
    return modernised(int(count[1]), (Line(path, i, _spaced(x), x, remarks) for i, x in numbered))


def _spaced(written: str) -> str:
    return re.sub(r"\s", " ", written).strip()


def _is_comment(line: Line) -> bool:
    return not line.text or line.text.startswith(_COMMENTS)


def _opens_block(line: Line) -> bool:
    return line.text.startswith("%") and bool(_RANGE.match(line.text[1:].lstrip()))


def _repeated(line: Line, rest: Iterator[Line]) -> tuple[list[Line], range | None]:
    """The lines that are repeated together, and the values of their index."""
    found = _RANGE.search(re.split(r"(?<=.)[#%]", line.text)[0])
    if not found:
        return [line], None
    first, last = int(found[1]), int(found[2])
    step = 1 if last >= first else -1
    if _opens_block(line):
        block = takewhile(lambda x: not x.text.startswith("%"), rest)
        group = [x for x in block if not _is_comment(x)]
    else:
        group = [replace(line, text=line.text.replace(found[0], "[j]", 1), ranged=True)]
    return group, range(first, last + step, step)


def _at_index(line: Line, j: int | None) -> Line:
    def value(found: re.Match[str]) -> str:
        if found[3]:
            return str(int(found[3]))
        if j is None:
            raise InputError("[j] stands outside an array; give the line a range such as [1..5]")
        k = int(found[2] or 0)
        index = {"*": j * k, "-": j - k}.get(found[1], j + k)
        if index < 0 and re.match(r" *(\^|\*\*)", found.string[found.end() :]):
            line.warn("the sign of {} stays outside the power; write ({})", found[0], found[0])
        return str(index)

    code, mark, comment = line.text.partition("#")
    with line.blamed():
        if integral := re.search(r"\bint *[\[{]", code, re.IGNORECASE):
            raise Feature.INTEGRAL.refusal(integral[0])
        if re.match(r"[^ =]*\[\d+\]\(0\)", code):
            line.warn("ignored, as by xppaut; write a single start without brackets, as in x1(0)=")
            return replace(line, text="")
        code = _INDEX.sub(value, code)
        if other := re.search(r"\[[^\]]*\]?", code.partition("%")[0]):
            raise Feature.INDEX.refusal(other[0])
    return replace(line, text=code + mark + comment)


def _included(path: Path, opened: list[Path], remarks: Remarks) -> Iterator[Line]:
    """With the lines of each included file in the place of its #include."""
    is_included = bool(opened)
    opened.append(path)
    lines = _joined(path, is_included, remarks)
    for line in lines:
        if _DONE.match(line.text) or (is_included and line.text.startswith("#done")):
            if not re.match(r"(d|do|don|done)\b *($|\W)|#|done", line.text, re.IGNORECASE):
                line.warn("the file ends here, since xppaut takes any first word with d for done")
            return
        if not line.text.startswith("#include "):
            yield line
            continue
        name = line.text.removeprefix("#include ").strip()
        target = path.parent / name
        with line.blamed():
            if len(opened) > _MOST_INCLUDES:
                raise InputError("the includes do not end; does a file include itself?")
            try:
                with about(target):
                    read_text(target)  # so that a fault is laid to this line, and only to this one
            except InputError:
                if " " not in name or "." in name.rstrip("."):
                    raise
                line.warn("there is no file {}, so this is taken for a comment", shown(name))
                continue
        yield from _included(target, opened, remarks)


def _joined(path: Path, is_included: bool, remarks: Remarks) -> Iterator[Line]:
    """A backslash continues its line, wherever it stands, and even in a comment."""
    numbered = enumerate(read_text(path).split("\n"), 1)
    for number, first in numbered:
        parts = [first]
        is_heading = number == 1 and first.lstrip().startswith(_COMMENTS)  # xppaut reads it alone
        while "\\" in parts[-1] and not is_heading:
            parts[-1:] = parts[-1].partition("\\")[0], next(numbered, (0, ""))[1]
        written = "".join(parts)
        line = Line(path, number, _spaced(written), written, remarks, is_included)
        lost = (x.strip() for x in parts[1:] if "#" in first or first.lstrip()[:1] == "%")
        if any("=" in x and not x.startswith(_COMMENTS) for x in lost):
            line.warn("the \\ in this comment makes the next line part of it, as in xppaut")
        yield line
