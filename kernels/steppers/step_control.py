"""What the choosers of a step share, and the one whose step is fixed for all lanes."""

from __future__ import annotations

from dataclasses import dataclass

from ..layout import Field, Role, declare
from ..maths.vecmath import INF
from ..simd import (
    Constants,
    Lanes,
    Mask,
    Matrix,
    Pack,
    Vector,
    dot,
    floor,
    fma,
    kernel,
    larger,
    least,
    loop_end,
    part,
    smaller,
    some,
    spread,
    unrolled,
    where,
)
from ..status import DIVERGED, OK, UNDEFINED
from ..systems.system import System
from ..tableaus import Method


@kernel
def weighted_sum(weights: Constants, stages: int, k: Matrix, total: Vector) -> None:
    """total = sum of weights[s] * k[s] over the first stages, for the first len(total) columns."""
    for i in unrolled(len(total)):
        total[i] = -0.0  # to which LLVM knows that adding changes nothing
    for s in unrolled(loop_end(stages, len(k))):
        if s < stages and weights[s] != 0.0:
            for i in unrolled(len(total)):
                total[i] = fma(weights[s], k[s][i], total[i])


@kernel
def are_finite(k: Matrix, first: int, stop: int, n: int) -> Mask:
    """Whether the first n columns of these stages are."""
    poison = spread(0.0)
    for s in unrolled(loop_end(first, 0), loop_end(stop, len(k))):
        for i in unrolled(loop_end(n, len(k[0]))):
            if first <= s < stop and i < n:
                poison = fma(0.0, k[s][i], poison)
    return poison == 0.0


@kernel
def failure_of(lanes: Lanes, k: Matrix, stages: int) -> Pack:
    """Why a step has no finite result: overflow on the way, or a value outside the domain."""
    largest = spread(0.0)
    for s in unrolled(len(k)):
        for i in unrolled(len(lanes.x)):
            if s < stages:
                largest = larger(abs(k[s][i]), largest)
    return where(largest > lanes.bound, DIVERGED, UNDEFINED)


@dataclass(frozen=True)
class StepControl:
    """Proposes each step, and judges its result."""

    method: Method
    system: System


@dataclass(frozen=True)
class FixedStep(StepControl):
    """Steps of dt, and a shorter last one."""

    def fields(self) -> tuple[Field, ...]:
        return (*declare(Role.UNIFORM, "dt"), *declare(Role.SCRATCH, "origin", "ticks"))

    @kernel
    def begin(self, lanes: Lanes, fresh: Mask) -> None:
        lanes.origin = where(fresh, lanes.t, lanes.origin)
        lanes.ticks = where(fresh, 0.0, lanes.ticks)

    @kernel
    def after(self, lanes: Lanes, steps: int) -> Pack:
        """The time after so many more steps. It is counted, since a sum of steps would drift."""
        return fma(lanes.ticks + steps, lanes.dt, lanes.origin)

    @kernel
    def free_steps(self, lanes: Lanes, busy: Mask, most: int) -> int:
        """How many steps every lane can take and still have its last one ahead."""
        left = smaller((lanes.end - lanes.t) / lanes.dt - 0.5, lanes.max_steps - lanes.steps - 1.0)
        return int(least(where(busy, larger(smaller(left, most), 0.0), most)))

    @kernel
    def skip(self, lanes: Lanes, steps: int) -> None:
        lanes.ticks, lanes.steps = lanes.ticks + steps, lanes.steps + steps

    @kernel
    def propose(self, lanes: Lanes, f: Vector) -> tuple[Pack, Pack]:
        """The step, and the time at its end."""
        if self.system.driven:  # the last step may have ended early, on a row of a series
            lanes.ticks = floor((lanes.t - lanes.origin) / lanes.dt + 1e-3)
        t = self.after(lanes, 1)
        lanes.ticks = lanes.ticks + 1.0
        last = fma(lanes.dt, 1e-6, t) >= lanes.end
        h = t - lanes.t if self.system.switched or self.system.driven else lanes.dt
        return where(last, lanes.end - lanes.t, h), where(last, lanes.end, t)

    @kernel
    def cut_short(self, lanes: Lanes, again: Mask, early: Mask, h: Pack) -> None:
        """The next step takes the rest of this one."""
        lanes.ticks = where(early, lanes.ticks - 1.0, lanes.ticks)

    @kernel
    def allowance(self, lanes: Lanes, j: int, value: Pack) -> Pack:
        return spread(INF)

    @kernel
    def allow_for_rounding(self, lanes: Lanes) -> None:
        """It has no tolerance to raise."""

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
        """Set the status of the lanes that fail, and return those that move."""
        x = part(new, 0, self.system.n)
        square = dot(x, x)
        fine: Mask = square <= lanes.bound * lanes.bound
        if some(busy & ~fine):
            cause = failure_of(lanes, k, self.method.stages)
            lanes.status = where(fine, OK, where(square == square, DIVERGED, cause))
        return busy & fine
