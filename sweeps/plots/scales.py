"""Where the values of an axis lie on the page, and the cells around them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Values = NDArray[Any]
FEW = 12  # so many values can each have a tick
_VISIBLE = 0.01  # of the axis


@dataclass(frozen=True)
class Scale:
    """Only a few values that would hide one another on a true scale are `listed`, evenly spaced."""

    values: Values  # rising
    kind: Literal["linear", "log", "listed"]

    @classmethod
    def of(cls, values: Values) -> Scale:
        values = np.asarray(values, float)
        true = cls(values, "log" if _suits_log(values) else "linear")
        hidden = len(values) <= FEW and true.narrowest() < _VISIBLE
        return cls(values, "listed") if hidden else true

    @property
    def positions(self) -> Values:
        return np.arange(len(self.values)) if self.kind == "listed" else self.values

    @property
    def edges(self) -> Values:
        """Midway between the positions, as they are drawn."""
        if self.kind == "log":
            return np.exp(_midway(np.log(self.values)))
        return _midway(self.positions)

    def narrowest(self) -> float:
        """The share of the axis that the smallest cell takes."""
        widths = np.diff(np.log(self.edges) if self.kind == "log" else self.edges)
        return float(widths.min() / widths.sum())


def drawable(values: Values) -> Values:
    """The finite ones, within a range whose width and margins are finite too."""
    return values[np.isfinite(values)].astype(float).clip(-1e300, 1e300)


def is_even(values: Values) -> bool:
    steps = np.diff(values)
    return len(steps) < 2 or bool(np.ptp(steps) <= 1e-4 * abs(steps.mean()))


def _suits_log(values: Values) -> bool:
    """Geometric values, or the like of 1, 2, 5, 10, 20, 50."""
    if values[0] <= 0 or is_even(values):
        return False
    steps, ratios = np.diff(values), np.diff(np.log(values))
    evener = 2 * ratios.std() / ratios.mean() < steps.std() / steps.mean()
    return is_even(np.log(values)) or bool(evener and values[-1] >= 30 * values[0])


def _midway(x: Values) -> Values:
    if len(x) == 1:
        return np.array([x[0] - 0.5, x[0] + 0.5])
    return np.asarray(
        np.r_[1.5 * x[0] - 0.5 * x[1], 0.5 * (x[1:] + x[:-1]), 1.5 * x[-1] - 0.5 * x[-2]]
    )


def figures(values: Values) -> list[str]:
    """With six digits, or as many more as tell the values apart."""
    for digits in range(6, 18):
        texts = [f"{x:.{digits}g}" for x in values]
        if len(set(texts)) == len(set(values.tolist())):
            break
    return texts
