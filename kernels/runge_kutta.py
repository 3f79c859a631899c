"""The stepper of flows: an explicit Runge-Kutta method with a time and a step in each lane.

It integrates one vector y: the state, its tangents, and the signals. Signals are known functions
of the state. They are integrated all the same, so that the steps resolve them too, and so that
their extrema and zeros can be found on a polynomial. Each step starts from their exact values.
"""

from __future__ import annotations

from dataclasses import dataclass

from .layout import Field, Role, declare
from .observer import NOBODY, Step
from .simd import (
    Lanes,
    Mask,
    Matrix,
    Pack,
    Vector,
    block,
    copy,
    copy_where,
    every_lane,
    fma,
    kernel,
    larger,
    max_norm,
    part,
    some,
    unrolled,
    where,
)
from .status import OK, STALLED
from .step_control import AdaptiveStep, FixedStep, are_finite, weighted_sum
from .stepper import Stepper
from .tableaus import Method, Tableau
from .vecmath import NAN

# Steps between looks at the halt flag.
_BURST = 256


@dataclass(frozen=True)
class RungeKutta(Stepper):
    method: Method

    def fields(self) -> tuple[Field, ...]:
        return (
            *super().fields(),
            # `size` and `signal_size` are the largest magnitudes so far.
            *declare(Role.CARRIED, "steps", size=self.system.n, signal_size=self.signals),
            *declare(Role.UNIFORM, "max_steps"),
            *self.control.fields(),
        )

    @property
    def control(self) -> AdaptiveStep | FixedStep:
        if self.method.adaptive:
            return AdaptiveStep(self.method, self.system, self.tangents.count, self.signals)
        return FixedStep(self.method, self.system)

    @property
    def tableau(self) -> Tableau:
        return self.method.build()

    @property
    def watched(self) -> bool:
        return self.observer != NOBODY

    @property
    def stages(self) -> int:
        return len(self.tableau.a) if self.watched else self.tableau.final + 1

    @property
    def signals(self) -> int:
        return self.system.n_signals if self.observer.needs_signals else 0

    @property
    def length(self) -> int:
        return self.size + self.signals

    @property
    def shown(self) -> int:
        """The rows that an observer sees."""
        return self.system.n + self.signals

    @property
    def points(self) -> int:
        return self.tableau.degree + 1

    @property
    def vectors(self) -> int:
        return 2 if self.length <= 20 else 1

    @property
    def small(self) -> bool:
        return self.length <= 20

    @kernel
    def begin(self, lanes: Lanes, fresh: Mask) -> None:
        self.tangents.begin(lanes, fresh)
        self.control.begin(lanes, fresh)

    @kernel
    def advance(self, lanes: Lanes, busy: Mask) -> Mask:
        return self._checked_steps(lanes, busy, _BURST)

    @kernel
    def _checked_steps(self, lanes: Lanes, busy: Mask, most: int) -> Mask:
        going = busy
        for _ in range(most):
            self._step(lanes, busy)
            going = (lanes.t < lanes.end) & (lanes.status == OK)
            if some(busy & ~(going & (lanes.steps < lanes.max_steps))):
                break
        spent = going & (lanes.steps >= lanes.max_steps)
        lanes.status = where(spent, STALLED, lanes.status)
        done: Mask = spent | ~going
        return done

    @kernel
    def _step(self, lanes: Lanes, busy: Mask) -> None:
        y, new, k = block(self.length), block(self.length), block(self.stages, self.length)
        state, final = part(lanes.x, 0, self.size), self.tableau.final
        copy(part(y, 0, self.size), state)
        self._set_signals(lanes, lanes.t, y)
        self._slope(lanes, lanes.t, y, k[0])
        h, t = self.control.propose(lanes, k[0])
        self._stages(lanes, h, t, y, new, k, 1, final + 1)
        # Most steps interest no observer, and are spared the stages of the dense output.
        wanted = busy & self.observer.wants(lanes, t)
        defined = every_lane()
        if self.stages > final + 1 and some(wanted):
            self._stages(lanes, h, t, y, new, k, final + 1, self.stages)
            defined = ~wanted | are_finite(k, final + 1, self.stages, self.system.n)
        moved = self.control.judge(lanes, busy, defined, h, y, new, k)
        if self.watched and some(moved & wanted):
            self._show(lanes, moved & wanted, h, t, y, new, k)
        if self.system.n_switches * self.tangents.count > 0:
            self._void_tangents_at_jumps(lanes, t, y, new, k)
        self.system.wrap(new, lanes.c, new)
        # A lane that fails with a fixed step is done, and waiting for the verdict would be slow.
        taken = moved if self.method.adaptive else every_lane()
        copy_where(taken, state, new)
        lanes.t = where(taken, t, lanes.t)
        if self.tangents.count > 1 or self.tangents.out_of_range(lanes, busy):
            self.tangents.renormalise(lanes)
        for i in unrolled(self.system.n):
            lanes.size[i] = larger(abs(lanes.x[i]), lanes.size[i])
        for i in unrolled(self.signals):
            lanes.signal_size[i] = larger(abs(y[self.size + i]), lanes.signal_size[i])
        lanes.steps = lanes.steps + 1.0

    @kernel
    def _slope(self, lanes: Lanes, t: Pack, y: Vector, slope: Vector) -> None:
        n, count = self.system.n, self.tangents.count
        self.linearised(lanes, t, y, part(y, n, count, n), slope, part(slope, n, count, n))
        if self.signals > 0:
            self.system.signal_rates(t, y, lanes.c, slope, part(slope, self.size, self.signals))

    @kernel
    def _set_signals(self, lanes: Lanes, t: Pack, y: Vector) -> None:
        if self.signals > 0:
            self.system.signals(t, y, lanes.c, part(y, self.size, self.signals))

    @kernel
    def _stages(
        self,
        lanes: Lanes,
        h: Pack,
        t: Pack,
        y: Vector,
        new: Vector,
        k: Matrix,
        first: int,
        stop: int,
    ) -> None:
        trial = block(self.length)
        for s in unrolled(first, stop):
            # The newest stage is added last, as all else can be summed while it is computed.
            weights = self.tableau.a[s]
            weighted_sum(weights, s - 1, k, trial)
            for i in unrolled(self.length):
                earlier = fma(h, trial[i], y[i]) if self.tableau.earlier_terms[s] > 0 else y[i]
                trial[i] = fma(h * weights[s - 1], k[s - 1][i], earlier)
            time = fma(self.tableau.c[s], h, lanes.t)
            if s == self.tableau.final:
                time = t
                copy(new, trial)
            self._slope(lanes, time, trial, k[s])

    @kernel
    def _void_tangents_at_jumps(
        self, lanes: Lanes, t: Pack, y: Vector, new: Vector, k: Matrix
    ) -> None:
        """Across a jump of the right-hand side, the Jacobian alone gives a plausible but wrong
        tangent. The step across a switch is short, so only a jump changes the slope much."""
        before, after = block(self.system.n_switches), block(self.system.n_switches)
        self.system.switches(lanes.t, y, lanes.c, before)
        self.system.switches(t, new, lanes.c, after)
        switched, jumped = ~every_lane(), ~every_lane()
        for i in unrolled(len(before)):
            switched |= before[i] != after[i]
        for i in unrolled(self.system.n):
            change = abs(k[self.tableau.final][i] - k[0][i])
            jumped |= change > 1e-4 * larger(
                abs(k[0][i]), 1e-2 * max_norm(part(k[0], 0, self.system.n))
            )
        for i in unrolled(self.system.n, self.size):
            new[i] = where(switched & jumped, NAN, new[i])

    @kernel
    def _show(
        self, lanes: Lanes, moved: Mask, h: Pack, t: Pack, y: Vector, new: Vector, k: Matrix
    ) -> None:
        """Give the observer the step's dense output."""
        degree = self.tableau.degree
        curves, slopes = block(self.shown, self.points), block(self.shown, degree)
        mixed, wrapped, landed = block(self.length), block(self.length), block(self.shown)
        self._set_signals(lanes, t, new)
        self.system.wrap(new, lanes.c, wrapped)
        self._set_signals(lanes, t, wrapped)
        for row in unrolled(self.shown):
            i = self._column(row)
            curves[row][0], curves[row][degree], landed[row] = y[i], new[i], wrapped[i]
        for p in unrolled(degree):
            weighted_sum(self.tableau.dense[p], self.stages, k, mixed)
            for row in unrolled(self.shown):
                slopes[row][p] = mixed[self._column(row)]
                if p + 1 < degree:
                    curves[row][p + 1] = fma(h * (1.0 / degree), slopes[row][p], curves[row][p])
        self.observer.observe(lanes, Step(moved, t, h, curves, slopes, landed))

    @kernel
    def _column(self, row: int) -> int:
        return row if row < self.system.n else row - self.system.n + self.size
