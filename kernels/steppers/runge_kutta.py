"""The stepper of flows: an explicit Runge-Kutta method with a time and a step in each lane.

It integrates one vector y: the state, its tangents, and the signals. Signals are known functions
of the state. They are integrated all the same, so that the steps resolve them too, and so that
their extrema and zeros can be found on a polynomial. Each step starts from their exact values.
The guards of the switches follow the signals, and are treated alike.

Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I (1993),
sections II.1, II.4 and II.6.
"""

from __future__ import annotations

from dataclasses import dataclass

from ..layout import Field, Role, declare
from ..observer import Step
from ..simd import (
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
    keep_in_memory,
    kernel,
    larger,
    loop_end,
    part,
    smaller,
    some,
    spread,
    unrolled,
    where,
)
from ..status import OK, STALLED
from ..tableaus import Method, Tableau
from .adaptive_step import LEAST_POPULATION, AdaptiveStep
from .base import Stepper
from .dense_output import interpolate
from .runaway import RunawayTest
from .start import SMALL
from .step_control import FixedStep, are_finite, weighted_sum
from .stiffness import NoStiffnessTest, StiffnessTest
from .switches.handle_switches import NoSwitches, SwitchHandler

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
            *declare(Role.GIVEN, unit=self.system.n),
            # See `SolverOptions`. `atol` is what they come to at each point.
            *declare(Role.UNIFORM, "max_steps", most_atol=self.system.n, least_atol=self.system.n),
            *declare(Role.SCRATCH, leeway=self.guards, atol=self.system.n),
            *self.control.fields(),
            *self.switch_handler.fields(),
            *self.stiffness_test.fields(),
            *self.runaway_test.fields(),
        )

    @property
    def control(self) -> AdaptiveStep | FixedStep:
        if self.method.adaptive:
            return AdaptiveStep(self.method, self.system, self.tangents, self.signals, self.guards)
        return FixedStep(self.method, self.system)

    @property
    def switch_handler(self) -> NoSwitches:
        if self.system.switches is None:
            return NoSwitches()
        return SwitchHandler(self.system, self.system.switches, self.method, self.tangents.count)

    @property
    def stiffness_test(self) -> NoStiffnessTest:
        if self.method.tests_stiffness:
            system, count = self.system, self.tangents.count
            whole = count == system.n_judged and not system.switched
            return StiffnessTest(self.method, system.n, count, spares_last=whole)
        return NoStiffnessTest()

    @property
    def runaway_test(self) -> RunawayTest:
        return RunawayTest(self.system.n)

    @property
    def tableau(self) -> Tableau:
        return self.method.build()

    @property
    def interpolates(self) -> bool:
        return self.watched or self.system.switched

    @property
    def stages(self) -> int:
        return len(self.tableau.a) if self.interpolates else self.tableau.final + 1

    @property
    def guards(self) -> int:
        return self.system.switches.n_guards if self.system.switches else 0

    @property
    def signals(self) -> int:
        return self.system.n_signals if self.observer.needs_signals else 0

    @property
    def length(self) -> int:
        return self.size + self.signals + self.guards

    @property
    def shown(self) -> int:
        """The rows that an observer sees."""
        return self.system.n + self.signals

    @property
    def rows(self) -> int:
        """Those that are interpolated."""
        return self.shown + self.guards

    @property
    def points(self) -> int:
        return self.tableau.degree + 1

    @property
    def vectors(self) -> int:
        """A second one hides latency, until the code outgrows the cache of decoded instructions."""
        return 2 if self.length * self.method.stages <= 42 else 1

    @property
    def small(self) -> bool:
        return self.length <= 20 and self.short

    @kernel
    def begin(self, lanes: Lanes, fresh: Mask) -> None:
        self.tangents.begin(lanes, fresh)
        self.control.begin(lanes, fresh)
        self.switch_handler.begin(lanes, fresh)

    @kernel
    def advance(self, lanes: Lanes, busy: Mask) -> Mask:
        return self._checked_steps(lanes, busy, _BURST)

    @kernel
    def _checked_steps(self, lanes: Lanes, busy: Mask, most: int) -> Mask:
        going, pause = busy, smaller(lanes.next_look, lanes.max_steps)
        for _ in range(most):
            self._step(lanes, busy)
            going = (lanes.t < lanes.end) & (lanes.status == OK)
            if some(busy & ~(going & (lanes.steps < pause))):
                break
        spent = going & (lanes.steps >= lanes.max_steps)
        spent |= self.runaway_test.apply(lanes, busy & going)
        lanes.status = where(spent, STALLED, lanes.status)
        done: Mask = spent | ~going
        return done

    @kernel
    def _step(self, lanes: Lanes, busy: Mask) -> None:
        y, new, k = block(self.length), block(self.length), block(self.stages, self.length)
        state = part(lanes.x, 0, self.size)
        self._set_atol(lanes)
        self.series_tracker.locate(lanes, busy, lanes.t)
        self.switch_handler.settle(lanes, busy)
        copy(part(y, 0, self.size), state)
        self._set_signals(lanes, lanes.t, y)
        self._begin_step(lanes, y, k)
        h, t = self.control.propose(lanes, k[0])
        h, t = self.series_tracker.shortened(lanes, h, t)
        self._attempt(lanes, h, t, y, new, k)
        self.drop_totals(part(new, self.system.n, self.tangents.count, self.system.n))
        near, misfit = self.switch_handler.check_guards(lanes, h, t, y, new, k)
        # Most steps interest no observer, and are spared the cost of the dense output.
        wanted = busy & (near | self.observer.wants(lanes, t) if self.watched else near)
        defined, defect = self._refine(lanes, wanted, h, t, y, new, k)
        moved = self.control.judge(lanes, busy, defined, larger(misfit, defect), h, y, new, k)
        if self.interpolates and some(moved & wanted):
            t, again = self._follow(lanes, moved & wanted, moved & near, h, t, y, new, k)
            moved &= ~again
        self.system.wrap(new, lanes.c, new)
        # A lane that fails with a fixed step is done, and waiting for the verdict would be slow.
        taken = moved if self.method.adaptive else every_lane()
        copy_where(taken, state, new)
        lanes.t = where(taken, t, lanes.t)
        self.switch_handler.confine(lanes, taken)
        self.drop_totals(lanes.v)
        if self.tangents.count > 1 or self.tangents.out_of_range(lanes, busy):
            self.tangents.renormalise(lanes)
        for i in unrolled(self.system.n):
            if self.method.adaptive and self.system.populations[i] != 0.0:
                lanes.x[i] = where(abs(lanes.x[i]) < LEAST_POPULATION, 0.0, lanes.x[i])
            lanes.size[i] = larger(abs(lanes.x[i]), lanes.size[i])
        for i in unrolled(self.signals):
            lanes.signal_size[i] = larger(abs(y[self.size + i]), lanes.signal_size[i])
        lanes.steps = lanes.steps + 1.0
        self.stiffness_test.apply(lanes, busy, y, k)

    @kernel
    def _set_atol(self, lanes: Lanes) -> None:
        for i in unrolled(self.system.n):
            share = smaller(larger(lanes.unit[i], lanes.size[i]) * (1.0 / SMALL), 1.0)
            lanes.atol[i] = larger(share * lanes.most_atol[i], lanes.least_atol[i])
        self.control.allow_for_rounding(lanes)

    @kernel
    def _slope(self, lanes: Lanes, t: Pack, y: Vector, slope: Vector) -> None:
        n, count = self.system.n, self.tangents.count
        self.linearised(lanes, t, y, part(y, n, count, n), slope, part(slope, n, count, n))
        self._set_signal_rates(lanes, t, y, slope, spread(1.0), slope)

    @kernel
    def _set_signals(self, lanes: Lanes, t: Pack, y: Vector) -> None:
        if self.signals > 0:
            self.system.rhs.signals(t, y, lanes.c, part(y, self.size, self.signals))
        self.switch_handler.guards(lanes, t, y, part(y, self.size + self.signals, self.guards))

    @kernel
    def _set_signal_rates(
        self, lanes: Lanes, t: Pack, y: Vector, dx: Vector, dt: Pack, rates: Vector
    ) -> None:
        if self.signals > 0:
            signals = part(rates, self.size, self.signals)
            self.system.rhs.signal_rates(t, y, lanes.c, dx, dt, signals)
        guards = part(rates, self.size + self.signals, self.guards)
        self.switch_handler.guard_rates(lanes, t, y, dx, dt, guards)

    @kernel
    def _begin_step(self, lanes: Lanes, y: Vector, k: Matrix) -> None:
        """Find what is needed to propose a step: the slope, at least."""
        self._slope(lanes, lanes.t, y, k[0])

    @kernel
    def _attempt(self, lanes: Lanes, h: Pack, t: Pack, y: Vector, new: Vector, k: Matrix) -> None:
        """Find the stages and the step's result."""
        self._stages(lanes, h, t, y, new, k, 1, self.tableau.final + 1)

    @kernel
    def _refine(
        self, lanes: Lanes, wanted: Mask, h: Pack, t: Pack, y: Vector, new: Vector, k: Matrix
    ) -> tuple[Mask, Pack]:
        """Prepare the dense output. Return where it is defined, and its own squared error."""
        first = self.tableau.final + 1
        if self.stages > first and some(wanted):
            self._stages(lanes, h, t, y, new, k, first, self.stages)
            return ~wanted | are_finite(k, first, self.stages, self.system.n), spread(0.0)
        return every_lane(), spread(0.0)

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
            self._sum_stages(s, h, y, k, trial)
            if self.method.adaptive:  # its stages overflow the registers
                keep_in_memory(k)
            time = fma(self.tableau.c[s], h, lanes.t)
            if s == self.tableau.final:
                time = t
                copy(new, trial)
            self._slope(lanes, time, trial, k[s])

    @kernel
    def _sum_stages(self, s: int, h: Pack, y: Vector, k: Matrix, trial: Vector) -> None:
        """The newest stage is added last, as all else can be summed while it is computed. A long
        sum is added to y at once, which rounds less; a short one term by term, which is quicker."""
        weights, long = self.tableau.a[s], self.tableau.earlier_terms[s] > 3
        if long:
            weighted_sum(weights, s - 1, k, trial)
            for i in unrolled(self.length):
                trial[i] = fma(h, trial[i], y[i])
        else:
            copy(trial, y)
        for j in unrolled(loop_end(s - 1 if long else 0, 0), loop_end(s, self.stages)):
            if j == s - 1 or (j < s and weights[j] != 0.0 and not long):
                for i in unrolled(self.length):
                    trial[i] = fma(h * weights[j], k[j][i], trial[i])

    @kernel
    def _follow(
        self,
        lanes: Lanes,
        moved: Mask,
        near: Mask,
        h: Pack,
        t: Pack,
        y: Vector,
        new: Vector,
        k: Matrix,
    ) -> tuple[Pack, Mask]:
        """Go along the dense output as far as the first switch, and show that to the observer.
        Return the time reached, and the lanes that must take a shorter step instead."""
        degree = self.tableau.degree
        curves, slopes = block(self.shown, self.points), block(self.shown, degree)
        landed, after = block(self.shown), block(self.shown)
        self._set_signals(lanes, t, new)
        for row in unrolled(self.shown):
            interpolate(self.tableau, h, y, new, k, self._column(row), curves[row], slopes[row])
        ending = self.switch_handler.cut(lanes, near, h, y, new, k, curves, slopes)
        if self.system.switched:
            early = ending.theta < 1.0
            h, t = ending.theta * h, where(early, smaller(fma(ending.theta, h, lanes.t), t), t)
            self.control.cut_short(lanes, ending.again, early, h)
            moved &= ~ending.again
            self._set_signals(lanes, t, new)
            for row in unrolled(self.shown):
                curves[row][degree] = new[self._column(row)]
        self._ends(lanes, t, new, landed)
        copy(after, landed)
        self.switch_handler.cross(lanes, ending, t, new)
        if self.system.switched and self.watched and some(ending.hit):
            self._set_signals(lanes, t, new)
            self._ends(lanes, t, new, after)
        self.observer.observe(lanes, Step(moved, t, h, curves, slopes, landed, ending.hit, after))
        return t, ending.again

    @kernel
    def _ends(self, lanes: Lanes, t: Pack, y: Vector, ends: Vector) -> None:
        """The rows that an observer sees, after wrapping."""
        for row in unrolled(self.shown):
            ends[row] = y[self._column(row)]
        if self.system.wrapped:
            self.system.wrap(y, lanes.c, ends)
            if self.signals > 0:
                signals, turned = block(self.signals), t != t
                for i in unrolled(self.system.n):
                    turned |= ends[i] != y[i]
                self.system.signals(t, ends, lanes.c, signals)
                copy_where(turned, part(ends, self.system.n, self.signals), signals)

    @kernel
    def _column(self, row: int) -> int:
        return row if row < self.system.n else row - self.system.n + self.size
