"""The @ lines of an .ode file, as the [time] table and the wraps of a model."""

from __future__ import annotations

import math
import re

from ....engine.errors import InputError
from ...errors import shown
from ...tables import Document
from .lines import Line
from .statements import Statements, leading_number
from .unsupported import Feature

# xppaut tells an option by its first letters. All others are for the display, the output or AUTO.
_KEYS = re.compile(r"meth|total|t0|trans|dt(?!min|max)|tol|atol|tor_per|fold")
_OPTION = re.compile(r"([^ ,=@#]+)( *= *)([^ ,;#]*)")
# It tells a method by one letter.
_METHODS = {
    "d": "discrete",
    **dict.fromkeys("remayv", "rk4"),
    **dict.fromkeys("q8", "dop853"),
    "5": "dopri5",
    **dict.fromkeys("gscb2", "stiff"),
}
_OTHER_FIXED_STEPS = "emayvb"  # their error at the file's dt may be part of a published result


class XppOptions:
    def __init__(self, statements: Statements) -> None:
        self._given: dict[str, tuple[Line, str]] = {}  # a later one wins
        self.folded: list[tuple[Line, str]] = []
        for line in statements.options:
            self._read(line)
        self.method = "discrete" if statements.has_next_values else self._method()
        self.is_map = self.method == "discrete"
        self.start = self._number("t0", 0.0)

    def _read(self, line: Line) -> None:
        seen = re.split(r"[ ,]", line.written.rstrip())[1:] if line.written[0] == "@" else []
        for found in _OPTION.finditer(line.text):
            if not (key := _KEYS.match(found[1].lower())):
                continue
            if not any(x.startswith(found[0]) for x in seen):
                line.warn("{} counts here, but xppaut skips it for its spacing", shown(found[0]))
            if "#" in line.text[: found.start()]:
                line.warn("{} counts although it follows a #, as in xppaut", shown(found[0]))
            if key[0] == "fold":
                self.folded.append((line, found[3]))
            self._given[key[0]] = line, found[3]

    def _number(self, key: str, default: float) -> float:
        if key not in self._given:
            return default
        line, text = self._given[key]
        with line.blamed():
            return leading_number(line, key, text)

    def _method(self) -> str:
        if "meth" not in self._given:
            return "rk4"
        line, text = self._given["meth"]
        letter = text[:1].lower()
        if letter not in _METHODS:
            with line.blamed():
                raise InputError(
                    f"unknown method {shown(text)}; write rungekutta, qualrk, cvode or discrete"
                )
        if letter == "d" and text[1:2].lower() not in "i":
            line.warn("{} makes this a map, since xppaut reads only the d of discrete", shown(text))
        if letter in _OTHER_FIXED_STEPS:
            line.warn("the method {} is replaced by {}", shown(text), _METHODS[letter])
        return _METHODS[letter]

    def circle(self) -> list[float | str]:
        return [0, self._number("tor_per", 0.0) or "2*pi"]

    def time(self) -> Document:
        """`total` includes the transient, and `trans` is the time at which that ends."""
        total, end = abs(self._number("total", 20.0)), self._number("trans", 0.0)
        transient = max(end - self.start, 0.0) if end > 0 else 0.0
        if self.is_map:
            total, transient = math.floor(total + 0.1), math.ceil(transient)
        if transient and transient >= total:
            self._given["trans"][0].warn("trans leaves no time to measure over, and is ignored")
            transient = 0
        times = {"start": self.start, "transient": transient, "duration": total - transient}
        table = {key: value for key, value in times.items() if value}
        return table if self.is_map else table | self._stepping()

    def _stepping(self) -> Document:
        dt = self._number("dt", 0.05)
        if dt < 0:
            with self._given["dt"][0].blamed():
                raise Feature.BACKWARD.refusal(f"dt={dt:g}")
        if self.method == "rk4":
            return {"method": "rk4", "dt": dt}
        # For the other methods, dt is only the spacing of the output.
        table: Document = {"method": self.method}
        if (rtol := self._number("tol", 0.0)) > 0:
            table["rtol"] = min(max(rtol, 1e-15), 0.1)
        if (atol := self._number("atol", 0.0)) > 0:
            table["atol"] = atol
        return table
