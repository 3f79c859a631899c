"""Fixed steps in runs, with no checks between them. The checks would double their cost."""

from __future__ import annotations

from dataclasses import dataclass

from ..simd import Lanes, Mask, block, copy, dot, every_lane, kernel, larger, part, some, unrolled
from .runge_kutta import RungeKutta
from .step_control import FixedStep

_RUN = 64


@dataclass(frozen=True)
class FixedStepRungeKutta(RungeKutta):
    """It gives the same bits as `RungeKutta` with a fixed step."""

    @classmethod
    def where_possible(cls, stepper: RungeKutta) -> RungeKutta:
        """Use it if nothing need be done between the steps."""
        system = stepper.system
        between = stepper.signals or system.wrapped or system.switched or system.driven
        if stepper.method.adaptive or between or stepper.tangents.count > 1:
            return stepper
        return cls(**vars(stepper))

    @property
    def control(self) -> FixedStep:
        return FixedStep(self.method, self.system)

    @property
    def vectors(self) -> int:
        """Its few stages all fit in registers, unless the pack is too wide."""
        return 1 if self.length > 4 else 2

    @kernel
    def advance(self, lanes: Lanes, busy: Mask) -> Mask:
        if self._unchecked_run(lanes, busy):
            return ~every_lane()
        return self._checked_steps(lanes, busy, _RUN)

    @kernel
    def _unchecked_run(self, lanes: Lanes, busy: Mask) -> bool:
        """Take a run of steps, unless a lane would end, fail or be watched within it."""
        steps = self.control.free_steps(lanes, busy, _RUN)
        wanted = busy & self.observer.wants(lanes, self.control.after(lanes, steps))
        if steps == 0 or (self.watched and some(wanted)):
            return False
        state, saved = part(lanes.x, 0, self.size), block(self.size)
        y, k, size = block(self.length), block(self.stages, self.length), block(self.system.n)
        t = lanes.t
        copy(y, state)
        copy(size, lanes.size)
        for step in range(steps):
            self._slope(lanes, lanes.t, y, k[0])
            end = self.control.after(lanes, step + 1)
            self._stages(lanes, lanes.dt, end, y, y, k, 1, self.tableau.final + 1)
            lanes.t = end
            for i in unrolled(self.system.n):
                size[i] = larger(size[i], abs(y[i]))
        copy(saved, state)
        copy(state, y)
        self.drop_totals(lanes.v)
        safe = dot(size, size) <= lanes.bound * lanes.bound  # a NaN stays in the state for good
        if some(busy & ~safe) or self.tangents.out_of_range(lanes, busy):
            copy(state, saved)
            lanes.t = t
            return False
        copy(lanes.size, size)
        self.tangents.renormalise(lanes)
        self.control.skip(lanes, steps)
        return True
