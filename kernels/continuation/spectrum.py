"""What the eigenvalues or multipliers of limit sets say."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Flags, Floats
from .algebra import Numbers, eigenvalues, picked
from .spaces import Space

_ROUNDING = 1e-14  # of a matrix's largest entry, which each eigenvalue takes on
_SAME_PAIR = 1e-5  # a double eigenvalue errs by the square root of its matrix's error


@dataclass(frozen=True)
class Spectrum:
    values: Numbers  # (points, n)
    noise: Floats  # (points, 1)
    space: Space

    @classmethod
    def of(cls, space: Space, matrix: Floats) -> Spectrum:
        values = eigenvalues(matrix)
        balanced = np.sqrt(np.abs(matrix * matrix.mT)).max(axis=(1, 2))
        size = np.maximum(np.abs(values).max(axis=1), balanced * space.discrete)
        return cls(values, _ROUNDING * size[:, None], space)

    @property
    def neutral(self) -> float:
        """The eigenvalue at a fold."""
        return float(self.space.discrete)

    def _growth(self) -> Floats:
        """It is positive for an unstable direction, and has no pole where a multiplier is 0."""
        return np.log((1 + np.abs(self.values)) / 2) if self.space.discrete else self.values.real

    def ordered(self) -> Spectrum:
        """With the least stable first."""
        order = np.argsort(-self._growth(), axis=1, kind="stable")
        return replace(self, values=np.take_along_axis(self.values, order, 1))

    def growth(self) -> tuple[Floats, Floats]:
        """The rates in falling order, and the bands within which their signs cannot be told. Unlike
        a determinant, these show two that cross together, and take no neutral saddle for a Hopf."""
        ordered, precision = self.ordered(), self.space.precision
        size = np.abs(ordered.values)
        if self.space.discrete:
            band = precision.neutral + self.noise / (1 + size)
            swamped = (self.noise > 1) & (size < self.noise)  # it may as well be 0
            return ordered._growth(), np.maximum(band, swamped * np.log1p(self.noise))
        return ordered._growth(), precision.neutral * size + self.noise

    def is_stable(self) -> Flags:
        rates, bands = self.growth()
        return np.asarray((rates < -bands).all(axis=1))

    def is_unstable(self) -> Flags:
        rates, bands = self.growth()
        return np.asarray(~(rates <= bands).all(axis=1))

    def crossing(self, value: float) -> tuple[Floats, Floats]:
        """A number that changes sign where a real eigenvalue passes this value, and its band. It is
        smooth also where that has just been one of a neutral pair, as in a conservative model."""
        gaps = self.values - value
        nearest, *second = np.sort(np.abs(gaps), axis=1).T[:2]
        sign = np.where((gaps.imag == 0) & (gaps.real < 0), -1, 1).prod(axis=1)
        factor = second[0] if second else 1.0
        band = self.noise[:, 0] + self.space.discrete * self.space.precision.neutral
        return sign * nearest * factor, band * factor

    def distance(self, value: float) -> Floats:
        return np.asarray(np.abs(self.values - value).min(axis=1))

    def without(self, value: float) -> Spectrum:
        """Less the eigenvalue that is known to be this. Its error goes to the nearest of the rest,
        since where two meet, only their sum is accurate."""
        order = np.argsort(np.abs(self.values - value), axis=1)
        values = np.take_along_axis(self.values, order, 1)
        rest = values[:, 1:].copy()
        near = (rest[:, :1].imag == 0) | (values[:, :1].imag != 0)
        rest[:, :1] += np.where(near, values[:, :1] - value, 0)
        return replace(self, values=rest)

    def marks_of_neutral_pairs(self, slack: float) -> Floats:
        """As `pair` gives them, of one limit set. A symmetry makes several neutral together."""
        rates, bands = self.growth()
        values = self.ordered().values[np.abs(rates) < slack * bands]
        values = values[values.imag > 0]
        marks = np.sort(2 * values.real if self.space.discrete else np.abs(values) ** 2)
        return np.asarray(marks[~(np.diff(marks, prepend=np.nan) < _SAME_PAIR * np.abs(marks))])

    def pair(self, memory: Floats) -> tuple[Floats, Floats, Spectrum]:
        """Of the two that are nearest to being critical together: what is 0 when they are, what
        tells them from other pairs, and the other eigenvalues. For a flow those two numbers are the
        sum and the product, and for a map the product less 1 and the sum."""
        i, j = np.triu_indices(self.values.shape[1], 1)
        a, b = self.values[:, i], self.values[:, j]
        defect, mark = (a * b - 1, a + b) if self.space.discrete else (a + b, a * b)
        size = (
            1.0 if self.space.discrete else np.abs(a) + np.abs(b) + np.abs(memory[:, None]) ** 0.5
        )
        score = np.abs(defect) + np.nan_to_num(np.abs(mark - memory[:, None]) / size)
        score[(a != b.conj()) & ((a.imag != 0) | (b.imag != 0))] = np.inf  # halves of two pairs
        best, places = (
            np.nan_to_num(score, nan=np.inf).argmin(axis=1),
            np.arange(len(self.values.T)),
        )
        others = (places != i[best, None]) & (places != j[best, None])
        rest = replace(self, values=self.values[others].reshape(len(best), len(places) - 2))
        return picked(defect, best).real, picked(mark, best).real, rest
