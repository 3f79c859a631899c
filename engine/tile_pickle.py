"""A tile's axes as bytes for a worker. A long even range goes as a formula, or the tiles under way
would take megabytes each in the client and the scheduler."""

from __future__ import annotations

import pickle
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .grid import Axis, Grid, Region, Values

_SHORT = 256


def pickled_tile(grid: Grid, region: Region) -> bytes:
    """It unpickles as `grid.tile(region)`, to the bit."""
    axes = (
        Axis(axis.name, {name: _piece(x, cut) for name, x in axis.columns.items()})
        for axis, cut in zip(grid.axes, region, strict=True)
    )
    return pickle.dumps(replace(grid.tile(region), axes=tuple(axes)))


def _piece(column: Values, cut: slice) -> Any:
    piece = column[cut]
    if len(piece) < _SHORT or piece.dtype != float:
        return piece
    with np.errstate(all="ignore"):
        formula = column[0], (column[-1] - column[0]) / (len(column) - 1), cut, piece[-1]
        return _Even(formula) if _even(*formula).tobytes() == piece.tobytes() else piece


def _even(first: float, step: float, cut: slice, last: float) -> Values:
    """As `numpy.linspace` computes them."""
    values = np.arange(cut.start, cut.stop, dtype=float) * step + first
    values[-1] = last
    return values


@dataclass(frozen=True)
class _Even:
    formula: tuple[Any, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return _even, self.formula
