"""The step of Taylor's method: the longest over which its last two terms are within the tolerance.

Two are taken, since every other term of an odd or even function is 0.
Jorba and Zou, Experimental Mathematics 14 (2005) 99-117, section 3.
"""

from __future__ import annotations

from dataclasses import dataclass

from ..layout import Field, Role, declare
from ..maths.vecmath import INF
from ..simd import (
    Lanes,
    Mask,
    Matrix,
    Pack,
    Vector,
    block,
    every_lane,
    fma,
    kernel,
    larger,
    max_norm,
    part,
    smaller,
    spread,
    sqrt,
    unrolled,
    where,
)
from .adaptive_step import AUXILIARY_STEP, LEAST_TANGENT, AdaptiveStep, rough_exp2, rough_log2

# The last terms can be small by chance, most of all at a start. So a step grows by at most this.
_MOST_GROWTH = 4.0
_SAFETY = 0.9
_MEMORY = 0.9  # of a ratio of terms. At the limit of stability, long and short steps take turns
_OVERFLOW_CUT = 1e-3  # of the time scale, where the terms overflow
# Of the last term of the log of a power's base. A step then ends well short of the base's zero.
_LOG_TOLERANCE = 1e-3


@dataclass(frozen=True)
class SeriesStep(AdaptiveStep):
    """The series are in the time over `time_scale`, the last step, so that their terms stay within
    the range of a double in any units."""

    def fields(self) -> tuple[Field, ...]:
        return (
            *super().fields(),
            # How much the next step may grow, and the last term of recent ones over that before it.
            *declare(Role.SCRATCH, "time_scale", "most_growth", "term_ratio"),
        )

    @property
    def order(self) -> int:
        return self.method.order

    @property
    def adaptive(self) -> AdaptiveStep:
        return AdaptiveStep(**vars(self))

    @kernel
    def begin(self, lanes: Lanes, fresh: Mask) -> None:
        self.adaptive.begin(lanes, fresh)
        growth = where(lanes.h == 0.0, 1.0, _MOST_GROWTH)
        lanes.most_growth = where(fresh, growth, lanes.most_growth)
        lanes.term_ratio = where(fresh, 0.0, lanes.term_ratio)

    @kernel
    def choose(
        self, lanes: Lanes, y: Vector, k: Matrix, hazards: Vector, has_hazards: bool
    ) -> None:
        last, before = self._last_terms(lanes, y, k)
        ratio = where(before > 0.0, smaller(last / before, _MOST_GROWTH), 0.0)
        if has_hazards:
            last = larger(hazards[2] * (1.0 / _LOG_TOLERANCE), last)
        power = larger(
            rough_log2(last) * (1.0 / self.order), rough_log2(before) * (1.0 / (self.order - 1))
        )
        factor = smaller(_SAFETY * rough_exp2(power, -1.0), lanes.most_growth)
        if has_hazards:
            factor = smaller(1.0 / larger(hazards[0], sqrt(hazards[1])), factor)
        lanes.term_ratio = larger(ratio * factor, _MEMORY * lanes.term_ratio)
        lanes.time_scale, lanes.h = lanes.h, larger(lanes.h * factor, 1e-307)

    @kernel
    def _last_terms(self, lanes: Lanes, y: Vector, k: Matrix) -> tuple[Pack, Pack]:
        """The largest of each of the two, over its tolerance."""
        n, p, scale = self.system.n, self.order, lanes.h
        ahead, allowed = block(self.system.n), block(self.system.n)
        for i in unrolled(n):
            ahead[i] = fma(0.5 * scale, k[0][i], y[i])
        strict = scale > AUXILIARY_STEP * larger(abs(lanes.t), abs(lanes.end))
        self._tolerances(lanes, y, ahead, strict, allowed)
        last, before = spread(0.0), spread(0.0)
        for i in unrolled(len(y) - n):
            if i >= n * self.tangents.count or self.system.totals[i % n] == 0.0:
                last, before = _with(last, before, k, p, n + i, self._weight(lanes, y, n + i))
        last, before = (
            where(strict & (last < INF), last, 0.0),
            where(strict & (before < INF), before, 0.0),
        )
        for i in unrolled(n):
            last, before = _with(last, before, k, p, i, 1.0 / allowed[i])
        return last * (scale * (1.0 / p)), before * (scale * (1.0 / (p - 1)))

    @kernel
    def _weight(self, lanes: Lanes, y: Vector, i: int) -> Pack:
        """One over the error that a tangent's component, a signal or a guard may have."""
        n, size = self.system.n, self.system.n * (1 + self.tangents.count)
        if i < size:
            length = max_norm(part(y, i - i % n, n))
            return spread(1.0 / (lanes.rtol * larger(length, LEAST_TANGENT)))
        if i < size + self.signals:
            return spread(1.0 / self.allowance(lanes, i - size, y[i]))
        return spread(0.0)

    @kernel
    def _squared_error(
        self, lanes: Lanes, misfit: Pack, h: Pack, y: Vector, new: Vector, k: Matrix, strict: Mask
    ) -> Pack:
        """What `choose` could not know: a guard's leeway depends on where the step ends."""
        for j in unrolled(self.guards):
            term = k[self.order - 1][len(y) - self.guards + j]
            error = h * term / (self.order * lanes.leeway[j])
            misfit = larger(error * error, misfit)
        poison = spread(0.0)
        for i in unrolled(self.system.n):
            poison = fma(0.0, new[i], poison)
        return where(strict, larger(misfit, 0.0), 0.0) + poison

    @kernel
    def squared_defect(self, lanes: Lanes, h: Pack, y: Vector, new: Vector, k: Matrix) -> Pack:
        """From the true slope at the end. The first term that is left out has that much slope."""
        n, allowed, worst = self.system.n, block(self.system.n), spread(0.0)
        self._tolerances(lanes, y, new, every_lane(), allowed)
        for row in unrolled(n + self.signals):
            i = row if row < n else row + n * self.tangents.count
            gap = k[self.order][i]
            for j in range(self.order):
                gap = gap - k[j][i]
            most = allowed[i] if row < n else self.allowance(lanes, row - n, new[i])
            worst = larger(abs(gap) / most, worst)
        worst = worst * h * (1.0 / self.order)
        return worst * worst

    @kernel
    def _next_step(
        self, lanes: Lanes, accepted: Mask, defined: Mask, h: Pack, error: Pack, most: Pack
    ) -> Pack:
        """It is the next time scale."""
        step = where(accepted, lanes.h, where(defined, 0.5, _OVERFLOW_CUT) * h)
        lanes.most_growth = where(accepted, _MOST_GROWTH, 1.0)
        if self.system.wrapped:
            room = larger(most * h / step, where(accepted, 0.8, 0.0))
            lanes.most_growth = smaller(room, lanes.most_growth)
        return step


@kernel
def _with(
    last: Pack, before: Pack, k: Matrix, order: int, i: int, weight: Pack
) -> tuple[Pack, Pack]:
    return (
        larger(abs(k[order - 1][i]) * weight, last),
        larger(abs(k[order - 2][i]) * weight, before),
    )
