"""The bounds of the free values. Arrays of values have a row for each candidate."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...kernels.arrays import Flags, Floats

_DECADES = 4  # that starts reach down towards a bound of 0


@dataclass(frozen=True, eq=False)
class Box:
    low: Floats
    high: Floats

    @property
    def width(self) -> Floats:
        return self.high - self.low

    @property
    def _geometric(self) -> Flags:
        """Bounds of one sign that are tenfold apart or more are searched on a log scale."""
        small, large = np.sort(np.abs([self.low, self.high]), axis=0)
        return np.asarray(((self.low > 0) | (self.high < 0)) & (large >= 10 * small))

    def at(self, unit: Floats) -> Floats:
        """The values at places in the unit cube."""
        stretched = self.low * (self.high / self.low) ** unit
        values = np.where(self._geometric, stretched, self.low + unit * self.width)
        return np.where(unit >= 1, self.high, values.clip(self.low, self.high))

    def place(self, values: Floats) -> Floats:
        stretched = np.log(values / self.low) / np.log(self.high / self.low)
        return np.where(self._geometric, stretched, (values - self.low) / self.width).clip(0, 1)

    def scale(self, values: Floats) -> Floats:
        """What a small change of each value is small against."""
        least = np.where(self._geometric, 0, 10.0**-_DECADES * self.width)
        return np.minimum(np.maximum(np.abs(values), least), self.width)

    def starts(self, count: int, seed: int) -> Floats:
        """Sobol points. Where the bounds allow 0, half of them are spread over magnitudes."""
        from scipy.stats import qmc

        unit = qmc.Sobol(len(self.low), rng=seed).random_base2(math.ceil(math.log2(count)))[:count]
        values = self.at(unit)
        end = np.where(values < 0, self.low, self.high)
        small = end * 10 ** (_DECADES * (values / end - 1))
        later = np.arange(count)[:, None] >= (count + 1) // 2
        return np.where(later & (self.low <= 0) & (self.high >= 0) & (end != 0), small, values)
