"""The format that XPPAUT inherited from PHASEPLANE, rewritten as lines of the present one.

Its first line counts the equations, and one letter tells each statement. The right sides carry no
names: they belong in turn to the variables, the fixed quantities and the auxiliaries.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from ....engine.errors import InputError
from ...errors import shown
from .unsupported import Feature

if TYPE_CHECKING:
    from .lines import Line

COUNT = re.compile(r"[ \t]*([1-9][0-9]{0,8})(?:[\s#%]|$)")
_KEYWORDS = {"p": "par", "n": "number", "w": "wiener", "g": "global", "t": "table", "c": "options"}
_REFUSED = {**dict.fromkeys("ik", Feature.INTEGRAL), **dict.fromkeys("mr", Feature.MARKOV)}
_IDLE = 'bxsh#%"'  # boundary conditions, sets, two kinds of help, and comments
_FUNCTION = re.compile(r"([^ ]+) +([1-9][0-9]?) +(.+)")


def modernised(count: int, lines: Iterator[Line]) -> Iterator[Line]:
    """Each line keeps its number, so that a message points into the file."""
    heading, reading = next(lines), _OldFile()
    for line in lines:
        _check_old(line)
        if line.text.lower().startswith("d"):
            break
        if line.text.startswith("@"):
            yield line
        elif line.text:
            with line.blamed():
                texts = reading.rewritten(line)
            yield from (replace(line, text=x, written=x) for x in texts)
    with heading.blamed():
        reading.check_count(count)
    yield from reading.equations(count)


def _check_old(line: Line) -> None:
    """A title such as `2 cells` makes xppaut take any file for an old one."""
    if re.match(r"\w[^ =]* *=", line.text):
        with line.blamed():
            raise InputError(
                "a first line that begins with a number announces the old format, which has no "
                f"line such as {shown(line.text)}; put # before the first line"
            )


class _OldFile:
    def __init__(self) -> None:
        self._names: dict[str, list[str]] = {"v": [], "f": [], "a": []}
        self._right_sides: list[tuple[Line, str]] = []

    def rewritten(self, line: Line) -> list[str]:
        """What can be said before all names are known."""
        word, _, rest = line.text.partition(" ")
        letter, rest = word[0].lower(), rest.strip()
        if letter in _IDLE:
            return []
        if letter in _REFUSED:
            raise _REFUSED[letter].refusal(word)
        if letter in _KEYWORDS:
            return [f"{_KEYWORDS[letter]} {rest}"]
        if letter == "u":
            return [_function(rest)]
        if letter in self._names:
            self._declare(letter, rest)
        elif letter == "o":
            self._right_sides.append((line, rest))
        else:
            line.warn("{} is no statement, and is ignored, as by xppaut", shown(line.text))
        return [f"init {rest}"] if letter == "v" else []

    def _declare(self, letter: str, text: str) -> None:
        if letter == "v" and self._names["f"]:
            raise InputError("xppaut mixes up these with the fixed quantities; declare them first")
        self._names[letter] += re.findall(r"[^ ,;]+", re.sub(r"[#%].*| *= *[^ ,;]*", " ", text))

    def check_count(self, count: int) -> None:
        """It takes in the auxiliaries, but no fixed quantity."""
        states, fixed, _ = self._names.values()
        if len(states) > count or len(self._right_sides) != count + len(fixed):
            raise InputError(
                f"it counts {count} equations, but the file has {len(states)} variables, "
                f"{len(fixed)} fixed quantities and {len(self._right_sides)} right sides; count "
                "the variables and auxiliaries, and give each quantity a line `ode formula`"
            )

    def equations(self, count: int) -> Iterator[Line]:
        states, fixed, named = self._names.values()
        auxiliaries = [*named, *(f"aux{i + 1}" for i in range(len(named), count))]
        lefts = [*(f"{x}'" for x in states), *fixed]
        lefts += [f"aux {x}" for x in auxiliaries[: count - len(states)]]
        for left, (line, formula) in zip(lefts, self._right_sides, strict=True):
            yield replace(line, text=f"{left}={formula}", written=f"{left}={formula}")


def _function(text: str) -> str:
    if not (found := _FUNCTION.fullmatch(text)):
        raise InputError("write user name count formula, with the arguments arg1, arg2 and so on")
    arguments = ",".join(f"arg{i + 1}" for i in range(int(found[2])))
    return f"{found[1]}({arguments})={found[3]}"
