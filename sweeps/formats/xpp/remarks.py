"""The warnings about one .ode file. Those of one kind are given as one."""

from __future__ import annotations

import logging
from pathlib import Path

from ...errors import listing

_log = logging.getLogger("dynsweep")


class Remarks:
    def __init__(self) -> None:
        self._kinds: dict[tuple[Path, str], dict[tuple[int, str], None]] = {}

    def add(self, path: Path, number: int, wording: str, values: tuple[object, ...]) -> None:
        """Once, however often an array or a sum repeats the line."""
        self._kinds.setdefault((path, wording), {})[number, wording.format(*values)] = None

    def report(self) -> None:
        for (path, _), ((number, message), *others) in self._kinds.items():
            lines = sorted({line for line, _ in others})
            where = f"line{'s' * (len(lines) > 1)} {listing(lines)}"
            more = f" (and {len(others)} more of this kind, on {where})" * bool(others)
            _log.warning("%s: line %d: %s%s", path, number, message, more)
