"""Measures a tangent's growth where a state falls by many decades and recovers.

In a trough, a state's share of a tangent shrinks with the state. A run that ends in one has lost
hundreds of e-folds that the next peak would give back, which swamps the exponent. Exponents do not
depend on the norm, so long as the orbit keeps returning. So within a trough the state's share is
measured against its own size, which is the norm of the same model written in logarithms.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, Indices, total
from ..runtime.logarithm import logarithm

# Below this share of its largest value a state is in a trough. Above it, the choice of norm moves
# an exponent by under 7 e-folds in the run, which is within the scatter of a chaotic one.
TROUGH = 1e-3
# In standard errors of the change from leg to leg. The changes of a state that keeps returning sum
# to nearly nothing, and reach this in about one run in 100,000.
_STEADY = 3.0
_LEAST_GAIN = 2.0  # by which the other norm must shrink the variance between the legs


@dataclass(frozen=True)
class Troughs:
    """Of the points at which any state has one. The other arrays are (states, those points)."""

    points: Indices
    depth: Floats  # the least sample as a share of the greatest, or 1 for a state without troughs
    trend: Floats  # 1 if it rises steadily, -1 if it dies out, and otherwise 0

    @classmethod
    def of(cls, ends: list[Floats], peaks: list[Floats], judged: Flags) -> Troughs:
        """From the states at the legs' ends. A flow's trend is that of its peaks within the legs,
        as legs may keep step with a long cycle."""
        low, high = ends[0].copy(), ends[0].copy()
        for x in ends[1:]:
            np.minimum(low, x, out=low)
            np.maximum(high, x, out=high)
        deep = ((low > 0) & (low < TROUGH * high)) | ((high < 0) & (high > TROUGH * low))
        points = np.flatnonzero((deep & judged[:, None]).any(axis=0))
        deep, share = deep[:, points] & judged[:, None], low[:, points] / high[:, points]
        trend = _trend(np.array([x[:, points] for x in peaks or ends]))
        return cls(
            points, np.where(deep, np.minimum(share, 1 / share), 1), np.where(deep, trend, 0)
        )

    @property
    def recurring(self) -> Flags:
        return np.asarray((self.depth < 1) & (self.trend == 0))

    def spread(self, flags: Flags | np.bool_, size: int) -> Flags:
        """Flags of these points as flags of all."""
        whole = np.zeros((*flags.shape[:-1], size), dtype=bool)
        whole[..., self.points] = flags
        return whole


def _trend(samples: Floats) -> Floats:
    if len(samples) < 3:
        return np.zeros(samples.shape[1:])
    changes = np.diff(np.frexp(samples)[1].astype(float), axis=0)
    mean = total(changes) / len(changes)
    variance = total((changes - mean) ** 2) / (len(changes) * (len(changes) - 1))
    return np.where(mean * mean > _STEADY**2 * variance, np.sign(mean), 0)


def local_growth(growth: Floats, ends: Floats, tangents: Floats, recurring: Flags) -> Floats:
    """The growth in each leg, as (legs, tangents, points), in whichever norm scatters less.

    `ends` and `tangents` are those at the legs' ends. A last row of growth that has no tangent
    comes from that of volumes.
    """
    size = np.abs(ends)
    stretch = np.where(recurring, np.maximum(TROUGH * size.max(axis=0) / size, 1), 1)
    # All the legs at once, as if they were more points.
    gains = norm_gain(np.concatenate([*tangents], axis=-1), np.concatenate([*stretch], axis=-1))
    gains = np.array(np.split(gains, len(ends), axis=-1))
    if gains.shape[1] < growth.shape[1]:
        rest = total(np.swapaxes(np.concatenate([logarithm(stretch), -gains], axis=1), 0, 1))
        gains = np.concatenate([gains, rest[:, None]], axis=1)
    local = growth + np.diff(gains, axis=0)
    return np.where(_LEAST_GAIN * _scatter(local) < _scatter(growth), local, growth)


def _scatter(growth: Floats) -> Floats:
    return total((growth - total(growth) / len(growth)) ** 2)


def norm_gain(tangents: Floats, stretch: Floats) -> Floats:
    """The log of how much longer each tangent is, beside the earlier ones, once each state is
    stretched by its factor."""
    return logarithm(_pivots(tangents * stretch) / _pivots(tangents))


def _pivots(vectors: Floats) -> Floats:
    """Their product is about the volume that the vectors span. Unlike Gram-Schmidt, elimination
    removes a large component exactly, and so keeps those that are decades smaller."""
    vectors, pivots = vectors.copy(), np.empty((len(vectors), vectors.shape[-1]))
    for j, v in enumerate(vectors):
        place = np.abs(v).argmax(axis=0)[None]
        pivot = np.take_along_axis(v, place, 0)
        vectors[j + 1 :] -= np.take_along_axis(vectors[j + 1 :], place[None], 1) * (v / pivot)
        pivots[j] = np.abs(pivot[0])
    return pivots
