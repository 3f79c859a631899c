"""What the steppers of maps and flows share.

A stepper takes each point from `t` to its own `end`, with its tangents, and shows every step to an
observer. A point that fails stops there, with the cause in `status`.
"""

from __future__ import annotations

from dataclasses import dataclass

from ..layout import Field, Role, declare
from ..observer import NO_OBSERVER, Observer
from ..runtime.loop import Task
from ..simd import Lanes, Mask, Matrix, Pack, Vector, block, kernel, unrolled
from ..systems.system import System
from .tangents import Tangents
from .track_series import NoSeries, series_tracker

_SHORT_COST = 2000


@dataclass(frozen=True)
class Stepper(Task):
    system: System
    tangents: Tangents
    observer: Observer

    def fields(self) -> tuple[Field, ...]:
        # The modes of a flow's switches and the interval of any series lie among the constants.
        changing = self.system.switched or self.system.driven
        return (
            # v lies straight after x, so that a flow can treat the two as one vector.
            *declare(Role.CARRIED, "t", x=self.system.n),
            *self.tangents.fields(),
            *declare(Role.GIVEN, "end"),
            *declare(Role.CARRIED if changing else Role.GIVEN, c=self.system.n_constants),
            *self.series_tracker.fields(),
            *declare(Role.UNIFORM, "bound"),
            *self.observer.fields(),
        )

    @property
    def series_tracker(self) -> NoSeries:
        return series_tracker(self.system)

    @property
    def watched(self) -> bool:
        return self.observer != NO_OBSERVER

    @property
    def size(self) -> int:
        """The components of the state and its tangents."""
        return self.system.n * (1 + self.tangents.count)

    @property
    def short(self) -> bool:
        """Whether the equations are so short that unrolling the rest of a step can pay."""
        return self.system.rhs.rate.cost <= _SHORT_COST

    @kernel
    def linearised(
        self, lanes: Lanes, t: Pack, x: Vector, v: Matrix, f: Vector, pushed: Matrix
    ) -> None:
        """The right-hand side, and its Jacobian times each tangent. It may work in place."""
        if self.tangents.count == 0:
            self.system.rhs.rate(t, x, lanes.c, f)
            return
        partials = block(self.system.rhs.n_partials)
        self.system.rhs.linearise(t, x, lanes.c, f, partials)
        for j in unrolled(self.tangents.count):
            self.system.rhs.push(partials, v[j], pushed[j])

    @kernel
    def drop_totals(self, v: Matrix) -> None:
        """A running total never forgets a perturbation, and would hide the others' exponents."""
        if self.system.has_totals:
            for j in unrolled(self.tangents.count):
                for i in unrolled(self.system.n):
                    if self.system.totals[i] != 0.0:
                        v[j][i] = 0.0

    @kernel
    def finish(self, lanes: Lanes, done: Mask) -> None:
        self.tangents.finish(lanes, done)
