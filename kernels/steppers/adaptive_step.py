"""A step for each lane, from the error estimate of an embedded pair.

It has a safety factor, and no memory of earlier errors.
Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I (1993), section II.4.
"""

from __future__ import annotations

from dataclasses import dataclass

from ..layout import Field, Role, declare
from ..maths.vecmath import INF, binary_exponent, inverse_power_of_two
from ..simd import (
    Lanes,
    Mask,
    Matrix,
    Pack,
    Vector,
    block,
    finite,
    fma,
    from_bits,
    kernel,
    larger,
    max_norm,
    part,
    smaller,
    some,
    spread,
    to_bits,
    unrolled,
    where,
)
from ..status import DIVERGED, OK, STALLED, UNDEFINED
from ..systems.clock import PERIOD
from ..tableaus import Tableau
from .start import unequal
from .step_control import StepControl, are_finite, weighted_sum
from .tangents import Tangents

# A step below this share of the time could never finish the run. Such steps are still taken, up to
# a count, since they can pass a singularity (x' = -sqrt(x) at 0), or show it to be a blow-up.
_TINY_STEP = 1e-12
_MOST_TINY_STEPS = 4000.0
# Only the state's error may push the step below this share: a signal or tangent can jump.
AUXILIARY_STEP = 1e-10
_RATE_ROUNDING = 1e-13  # of a rate's terms, as the stages of an error estimate magnify it
# A tangent that is never rescaled may die out. Near underflow, no step could meet its tolerance.
LEAST_TANGENT = 1e-200
# Below this a population is extinct. Were it left to the noise there, it could turn negative.
LEAST_POPULATION = 1e-280
# The most that one may fall in an explicit step, twice what its tolerance allows. Far beyond that,
# an error estimate that happens to vanish would let it through with the wrong sign.
_MOST_E_FOLDS = 4.0
_REFUSED = 1e4  # a squared error that about halves the step
# The most of its circle that a wrapped state may cover in a step.
_MOST_TURNS = 0.25
# And of its period that a forced flow may, or one at rest would step over the next push.
_MOST_PERIODS = 0.3
# And of the way to a smooth pulse.
_MOST_OF_THE_WAY = 0.7


@dataclass(frozen=True)
class AdaptiveStep(StepControl):
    """The vectors judged hold the state, its tangents, and so many signals and guards."""

    tangents: Tangents
    signals: int
    guards: int

    def fields(self) -> tuple[Field, ...]:
        return (
            *declare(Role.CARRIED, "h"),  # 0 until it has been guessed
            *declare(Role.UNIFORM, "rtol", "scarce_rtol", "max_dt"),
            # Tiny steps in a row; the state's norm before them; the failure that they have met.
            *declare(Role.SCRATCH, "tiny_steps", "norm_before", "met"),
            *declare(Role.SCRATCH, "aim"),  # a limit on the next step alone
        )

    @property
    def tableau(self) -> Tableau:
        return self.method.build()

    @property
    def weights(self) -> tuple[float, ...]:
        """Of the states, so that the terms of a rate do not cancel."""
        return tuple(unequal(self.system.n)[:, 0].tolist())

    @property
    def has_coarse_error(self) -> bool:
        return bool(self.tableau.coarse_error)

    @property
    def power(self) -> float:
        """The step scales as the squared error to this power."""
        return -0.5 / self.method.order

    @kernel
    def begin(self, lanes: Lanes, fresh: Mask) -> None:
        lanes.tiny_steps = where(fresh, 0.0, lanes.tiny_steps)
        lanes.aim = where(fresh, INF, lanes.aim)

    @kernel
    def guess_first(self, lanes: Lanes, f: Vector) -> None:
        if some(lanes.h == 0.0):
            lanes.h = where(lanes.h == 0.0, self._first_step(lanes, f), lanes.h)

    @kernel
    def propose(self, lanes: Lanes, f: Vector) -> tuple[Pack, Pack]:
        self.guess_first(lanes, f)
        if self.system.forced:
            lanes.h = smaller(lanes.h, _MOST_PERIODS * lanes.c[PERIOD])
        if self.system.pulsed:
            lanes.h = smaller(lanes.h, self._short_of_pulses(lanes))
        h = smaller(lanes.h, lanes.max_dt)
        if self.system.switched:
            h, lanes.aim = smaller(lanes.aim, h), INF
        last = fma(h, 1.01, lanes.t) >= lanes.end
        return where(last, lanes.end - lanes.t, h), where(last, lanes.end, lanes.t + h)

    @kernel
    def cut_short(self, lanes: Lanes, again: Mask, early: Mask, h: Pack) -> None:
        """Aim the next attempt just past the switch that is h ahead."""
        lanes.aim = where(again, 1.005 * h, INF)

    @kernel
    def allow_for_rounding(self, lanes: Lanes) -> None:
        """A state in large units that comes to rest at 0 keeps the rounding of the large terms of
        its rate, which no step is short enough to bring below atol."""
        n, faint = self.system.n, lanes.t != lanes.t
        for i in unrolled(n):
            if self.system.populations[i] == 0.0:
                faint |= self._is_faint(lanes, i)
        if not some(faint):
            return
        terms, partials = block(self.system.n), block(self.system.rhs.n_partials)
        self.system.rhs.linearise(lanes.t, lanes.x, lanes.c, terms, partials)
        for i in unrolled(n):
            terms[i] = lanes.x[i] * self.weights[i]
        self.system.rhs.push(partials, terms, terms)
        for i in unrolled(n):
            if self.system.populations[i] == 0.0:
                noise = smaller(lanes.h * abs(terms[i]), larger(lanes.unit[i], lanes.size[i]))
                raised = larger(_RATE_ROUNDING * noise, lanes.atol[i])
                lanes.atol[i] = where(self._is_faint(lanes, i), raised, lanes.atol[i])

    @kernel
    def _is_faint(self, lanes: Lanes, i: int) -> Mask:
        """Whether the state's tolerance is below the rounding of its former size."""
        former = _RATE_ROUNDING * larger(lanes.unit[i], lanes.size[i])
        faint: Mask = (former < INF) & (former > fma(lanes.rtol, abs(lanes.x[i]), lanes.atol[i]))
        return faint

    @kernel
    def _short_of_pulses(self, lanes: Lanes) -> Pack:
        pace = block(1)
        self.system.pace(lanes.t, lanes.c, pace)
        time = larger(abs(lanes.t), abs(lanes.end))
        return larger(_MOST_OF_THE_WAY / pace[0], 10.0 * _TINY_STEP * time)

    @kernel
    def _first_step(self, lanes: Lanes, f: Vector) -> Pack:
        """One in which the state changes by a hundredth."""
        size, speed = spread(1.0), spread(0.0)
        for i in unrolled(self.system.n):
            scale = 1.0 / fma(lanes.rtol, abs(lanes.x[i]), lanes.atol[i])
            size, speed = larger(abs(lanes.x[i]) * scale, size), larger(abs(f[i]) * scale, speed)
        span = lanes.end - lanes.t
        return larger(smaller(0.01 * size / speed, 1e-4 * span), 1e-9 * span)

    @kernel
    def judge(
        self,
        lanes: Lanes,
        busy: Mask,
        defined: Mask,
        misfit: Pack,
        h: Pack,
        y: Vector,
        new: Vector,
        k: Matrix,
    ) -> Mask:
        """Choose the next step, set the status of lanes that fail, and return those that move.

        `misfit` is a squared error that has been found by other means.
        """
        time = larger(abs(lanes.t), abs(lanes.end))
        error = self._squared_error(lanes, misfit, h, y, new, k, h > AUXILIARY_STEP * time)
        final = self.tableau.final
        defined &= (error == error) & are_finite(k, final, final + 1, self.system.n)
        error = where(defined, error, 1e100)
        accepted = error <= 1.0
        most = spread(INF)
        if self.system.wrapped:
            turns = self._turns(lanes, y, new)
            accepted &= turns <= _MOST_TURNS
            most = 0.8 * _MOST_TURNS / turns
        lanes.h = larger(self._next_step(lanes, accepted, defined, h, error, most), 1e-307)
        norm = max_norm(part(new, 0, self.system.n))
        tiny = lanes.h < _TINY_STEP * time
        lanes.tiny_steps = where(tiny, lanes.tiny_steps + 1.0, 0.0)
        escaped = accepted & (norm > lanes.bound)
        if some(busy & (tiny | escaped | ~defined)):
            self._diagnose(lanes, k, defined, escaped)
        moved: Mask = busy & accepted & (lanes.status == OK)
        return moved

    @kernel
    def _next_step(
        self, lanes: Lanes, accepted: Mask, defined: Mask, h: Pack, error: Pack, most: Pack
    ) -> Pack:
        """At `most` so many times h, unless that was cut to land on the end."""
        factor = rough_exp2(rough_log2(larger(smaller(error, 1e100), 1e-100)), self.power) * 0.88
        factor = larger(smaller(factor, 10.0), 0.2)
        if self.system.wrapped:
            factor = smaller(most, factor)
        return where(accepted & (h < lanes.h), larger(h * factor, lanes.h), h * factor)

    @kernel
    def _diagnose(self, lanes: Lanes, k: Matrix, defined: Mask, escaped: Mask) -> None:
        norm, first = max_norm(lanes.x), lanes.tiny_steps == 1.0
        lanes.norm_before = where(first, larger(norm, max_norm(lanes.size)), lanes.norm_before)
        lanes.met = where(defined, where(first, STALLED, lanes.met), UNDEFINED)
        cause = where(norm > 2.0 * lanes.norm_before, DIVERGED, lanes.met)
        status = where(lanes.tiny_steps > _MOST_TINY_STEPS, cause, where(escaped, DIVERGED, OK))
        for i in unrolled(self.system.n):  # no step, however short, helps against this
            status = where(finite(k[0][i]), status, where(norm > 1e20, DIVERGED, UNDEFINED))
        lanes.status = status

    @kernel
    def _turns(self, lanes: Lanes, y: Vector, new: Vector) -> Pack:
        change = block(self.system.n)
        for i in unrolled(self.system.n):
            change[i] = new[i] - y[i]
        self.system.turns(change, lanes.c, change)
        return max_norm(change)

    @kernel
    def _squared_error(
        self, lanes: Lanes, misfit: Pack, h: Pack, y: Vector, new: Vector, k: Matrix, strict: Mask
    ) -> Pack:
        """Relative to the tolerance. It is NaN if a stage of the state was not finite."""
        fine, coarse, weight = block(len(y)), block(len(y)), block(len(y))
        weighted_sum(self.tableau.error, self.tableau.final + 1, k, fine)
        if self.has_coarse_error:
            weighted_sum(self.tableau.coarse_error, self.tableau.final + 1, k, coarse)
        n, count = self.system.n, self.tangents.count
        self._tolerances(lanes, y, new, strict, weight)
        for i in unrolled(n):
            weight[i] = h / weight[i]
        error = self._mean_square(fine, coarse, weight, 0, n)
        error = where(strict & self._plunges(h, y, new, k) & (error < _REFUSED), _REFUSED, error)
        # A tangent is judged against its own length. Judged by the state alone, the steps near an
        # equilibrium would grow to the edge of stability, and every exponent would tend to 0.
        auxiliary, lengths = misfit, block(count)
        if self.method.stiff:  # a step that is far too long damps a tangent, and its error with it
            self.tangents.lengths(part(new, n, count, n), lengths)
        for j in unrolled(1, count + 1):
            length = lengths[j - 1] if self.method.stiff else max_norm(part(y, j * n, n))
            shared = h / (lanes.rtol * larger(length, LEAST_TANGENT))
            for i in unrolled(n):
                weight[j * n + i] = spread(0.0) if self.system.totals[i] != 0.0 else shared
            auxiliary = larger(self._mean_square(fine, coarse, weight, j * n, n), auxiliary)
        for j in unrolled(self.signals + self.guards):
            i = n * (1 + count) + j
            weight[i] = h / self.allowance(lanes, j, new[i])
            auxiliary = larger(self._mean_square(fine, coarse, weight, i, 1), auxiliary)
        return larger(where(strict, auxiliary, smaller(auxiliary, 1e-3)), error)

    @kernel
    def _plunges(self, h: Pack, y: Vector, new: Vector, k: Matrix) -> Mask:
        plunges = h != h
        for i in unrolled(self.system.n):
            if self.system.populations[i] != 0.0 and not self.method.stiff:
                size = larger(abs(y[i]), abs(new[i])) + LEAST_POPULATION
                plunges |= h * abs(k[0][i]) > _MOST_E_FOLDS * size
            if self.system.keeps_sign[i] != 0.0 and not self.method.stiff:
                landed = where(y[i] < 0.0, -new[i], new[i]) + LEAST_POPULATION
                plunges |= h * abs(k[self.tableau.final][i]) > _MOST_E_FOLDS * landed
        return plunges

    @kernel
    def _tolerances(
        self, lanes: Lanes, y: Vector, new: Vector, strict: Mask, allowed: Vector
    ) -> None:
        """A population far below atol may recover. So it keeps its sign and its leading digits, as
        far as what feeds it has them."""
        n, size, supply = self.system.n, block(self.system.n), block(self.system.n)
        for i in unrolled(n):
            size[i] = larger(abs(y[i]), abs(new[i]))
            allowed[i] = fma(lanes.rtol, size[i], lanes.atol[i])
        if self.system.has_supply:
            for i in unrolled(n):  # atol stands for each state's unit
                supply[i] = size[i] / lanes.atol[i]
            self.system.supply(supply, supply)
            for i in unrolled(n):
                size[i] = larger(supply[i] * lanes.atol[i], size[i])
        for i in unrolled(n):
            if self.system.populations[i] != 0.0:
                scarce = lanes.scarce_rtol * (size[i] + LEAST_POPULATION)
                allowed[i] = where(strict, smaller(scarce, allowed[i]), allowed[i])

    @kernel
    def allowance(self, lanes: Lanes, j: int, value: Pack) -> Pack:
        """The error that a step may make in a signal or guard."""
        if j < self.signals:
            return fma(lanes.rtol, larger(lanes.signal_size[j], abs(value)), max_norm(lanes.atol))
        return spread(lanes.leeway[j - self.signals])

    @kernel
    def _mean_square(self, fine: Vector, coarse: Vector, weight: Vector, at: int, n: int) -> Pack:
        first, second = spread(0.0), spread(0.0)
        for i in unrolled(self.system.n):
            if i < n:
                e = fine[at + i] * weight[at + i]
                first = fma(e, e, first)
                if self.has_coarse_error:
                    e = coarse[at + i] * weight[at + i]
                    second = fma(e, e, second)
        if self.has_coarse_error:
            first = where(first < 1e100, first * first / fma(0.01, second, first + 1e-300), first)
        return first * (1.0 / n)


@kernel
def rough_log2(x: Pack) -> Pack:
    """It is linear between powers of two."""
    return binary_exponent(x) + fma(x, inverse_power_of_two(x), -1.0)


@kernel
def rough_exp2(x: Pack, factor: float) -> Pack:
    """The inverse of that, of x times the factor."""
    # Between 4096 and 8192, a double's fraction holds the whole part in its first 12 bits.
    return from_bits(to_bits(fma(x, factor, 4096.0 + 1023.0)) << 12)
