"""XPPAUT's `table` lines: a function by its values at evenly spaced points."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ....engine.errors import InputError
from ....kernels.symbolic.graph import Node, apply, constant
from ...errors import about, shown
from ...files import read_text
from ...tables import Document
from .lines import Line
from .statements import NUMBER, leading_number
from .unsupported import Feature

MOST_POINTS = 1_000_000
# A file's values are written into the equations, at three operations each.
MOST_WRITTEN_OUT = 5000
LINEAR, STEPPED, CUBIC = "", "i", "s"  # the letter before a file's count
_FROM_FORMULA = re.compile(r"% *([^ ]+) +([^ ]+) +([^ ]+) +([^ ].*)")
# A series must cover the run, so it is carried on for so many times its length, as xppaut would.
_REACH_BACK, _REACH_ON = 1e3, 1e6


@dataclass(frozen=True)
class Table:
    count: int
    low: float
    high: float
    # The value so many places after an index, which is a whole number within the table.
    value: Callable[[Node, int], Node]
    style: str = LINEAR
    values: Sequence[float] = ()  # if they are from a file

    @property
    def spacing(self) -> float:
        return (self.high - self.low) / (self.count - 1)

    def at(self, x: Node) -> Node:
        """Beyond its ends, it goes on as a straight line."""
        place, last = (x - self.low) / self.spacing, self.count - 1
        # Clipped to the middle of a cell, so that an orbit out there rests on no switch.
        index = apply("floor", apply("min", apply("max", place, 0.5), last - 0.5))
        share, here, after = place - index, self.value(index, 0), self.value(index, 1)
        line = here + (after - here) * share
        if self.style == STEPPED:
            inside = apply("where", apply("less", -1, place), apply("less", place, last), 0)
            return apply("where", inside, here, line)
        if self.style == CUBIC:
            inner = apply("where", apply("less", 0, index), apply("less", index, last - 1), 0)
            return apply("where", inner, self._cubic(index, share), line)
        return line

    def _cubic(self, index: Node, s: Node) -> Node:
        """Lagrange's, through the two points on each side."""
        a, b, c, d = (self.value(index, offset) for offset in range(-1, 3))
        outer = s * (s - 1) * (d * (s + 1) - a * (s - 2)) / 6
        return outer + (s + 1) * (s - 2) * (b * (s - 1) - c * s) / 2

    def as_input(self, start: float) -> Document:
        """For a table of t."""
        span, y = self.high - self.low, self.values
        first, last = min(self.low, start) - _REACH_BACK * span, self.high + _REACH_ON * span
        before = y[0] + (y[1] - y[0]) * (first - self.low) / self.spacing
        after = y[-1] + (y[-1] - y[-2]) * (last - self.high) / self.spacing
        times = (self.low + self.spacing * i for i in range(self.count))
        return {"time": [first, *times, last], "column": [before, *y, after]}


def read_table(line: Line, text: str, formula: Callable[[str], Callable[[Node], Node]]) -> Table:
    """`formula` reads one, as a function of its t."""
    if text.startswith("@"):
        raise Feature.PLANE_TABLE.refusal("@")
    if not text.startswith("%"):
        name = text.split('"')[1] if text.startswith('"') else text.partition(" ")[0]
        with about(path := line.path.parent / name.replace("\\", "/")):
            return _from_file(path)
    if not (found := _FROM_FORMULA.fullmatch(text)):
        raise InputError("write table name % count low high formula, or table name file")
    words = zip(("the count", "the low end", "the high end"), found.groups(), strict=False)
    count, low, high = _checked(*(leading_number(line, *x) for x in words))
    function, spacing = formula(found[4]), (high - low) / (count - 1)
    return Table(count, low, high, lambda i, offset: function((i + offset) * spacing + low))


def _checked(count: float, low: float, high: float) -> tuple[int, float, float]:
    if not 2 <= count < MOST_POINTS + 1:
        raise InputError(f"a table has 2 to {MOST_POINTS:,} values, not {count:g}; mend the count")
    if not 0 < high - low < 1e300:
        raise InputError(f"a table cannot go from {low:g} to {high:g}; give the lower end first")
    return int(count), low, high


def _from_file(path: Path) -> Table:
    """A number on each line: the count, the two ends, and then the values."""
    lines = read_text(path).rstrip().split("\n", MOST_POINTS + 3)
    style = lines[0][:1] if lines[0][:1] in (STEPPED, CUBIC) else LINEAR
    lines[0] = lines[0].removeprefix(style)
    if len(lines) < 3:
        raise InputError("it is too short; give the count, the two ends and the values, one a line")
    count, low, high = _checked(*(_number(lines, i) for i in range(3)))
    if len(lines) < 3 + count:
        raise InputError(
            f"it has {len(lines) - 3:,} lines of values, and its first line says {count:,}; "
            "mend the count, or give one value a line"
        )
    values = [_number(lines, 3 + i) for i in range(count)]
    return Table(count, low, high, partial(_chosen, values, path.name), style, values)


def _number(lines: list[str], index: int) -> float:
    """xppaut reads the first of a line, and takes anything else for 0."""
    found = re.match(rf"\s*([-+]?{NUMBER})(?=[,;]?(\s|$)|#)", lines[index])
    if not found or not math.isfinite(value := float(found[1])):
        raise InputError(
            f"line {index + 1}: {shown(lines[index], 30)} is no number; write one, as in 0.5"
        )
    return value


def _chosen(values: Sequence[float], name: str, index: Node, offset: int) -> Node:
    """By bisection. Only the index is a switch, since these comparisons change when it does."""

    def among(first: int, stop: int) -> Node:
        if stop - first == 1:
            return constant(values[min(max(first + offset, 0), len(values) - 1)])
        middle = (first + stop) // 2
        return apply(
            "where", apply("less", index, middle), among(first, middle), among(middle, stop)
        )

    if index.is_constant:
        return among(int(index.value), int(index.value) + 1)
    if len(values) > MOST_WRITTEN_OUT:
        raise InputError(
            f"{name} has {len(values):,} values, and only a table of t itself may have more than "
            f"{MOST_WRITTEN_OUT:,}; thin it out"
        )
    return among(0, len(values) - 1)
