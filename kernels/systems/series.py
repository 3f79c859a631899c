"""Measured series that drive a model, interpolated linearly.

Each point keeps the interval that it is in among its constants, so the equations see a straight
line, and other data compile nothing. See `steppers.track_series` for
how it moves on to the next interval.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..symbolic.graph import Node, apply, names_in, symbol

# An interval is its row, its two ends, and then the values of each series at those ends.
ROW, OPENS, CLOSES, VALUES = range(4)
_PLACE = [symbol(("interval", i)) for i in range(VALUES)]


def _values(name: str) -> list[Node]:
    return [symbol(("series", name, end)) for end in range(2)]


def interval_of(names: Sequence[str]) -> list[Node]:
    return [*_PLACE, *(x for name in names for x in _values(name))] if names else []


def series_in(roots: Iterable[Node]) -> list[str]:
    return sorted({x[1] for x in names_in(roots) if isinstance(x, tuple) and x[0] == "series"})


def interpolated(name: str, t: Node, is_map: bool) -> Node:
    """In a form that is exact where the series is level or reaches 0, so that a root is safe."""
    (before, after), opens, closes = _values(name), _PLACE[OPENS], _PLACE[CLOSES]
    line = before + (after - before) * ((t - opens) / (closes - opens))
    return apply("where", apply("less", t, closes), line, after) if is_map else line


@dataclass(frozen=True, eq=False)
class Series:
    rows: NDArray[np.float64]  # a rising time, and the value of each series at it

    @classmethod
    def joined(cls, each: Sequence[NDArray[np.float64]], is_map: bool) -> Series:
        """From the (times, values) of each. A map's rows are at whole times, so that a step's
        beginning and end lie in one interval."""
        times = np.concatenate([x[0] for x in each])
        times = np.unique([np.floor(times), np.ceil(times)] if is_map else times)
        return cls(np.column_stack([times, *(np.interp(times, *x) for x in each)]))

    def interval_at(self, t: float) -> NDArray[np.float64]:
        row = int(np.searchsorted(self.rows[1:-1, 0], t, side="right"))
        return np.append(row, self.rows[row : row + 2].T)
