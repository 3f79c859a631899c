"""What a flow's stepper does about switches: it cuts a step at the first surface, and crosses."""

from __future__ import annotations

from dataclasses import dataclass

from . import bernstein
from .crossing import Crossing
from .dense import interpolate
from .exits import Exit, Exits
from .layout import Field, Role, declare
from .modes import Modes, gauged
from .piecewise import Surfaces
from .simd import (
    Lanes,
    Mask,
    Matrix,
    Pack,
    Vector,
    block,
    copy,
    copy_where,
    fma,
    kernel,
    larger,
    part,
    some,
    spread,
    unrolled,
    where,
)
from .status import STALLED
from .system import System
from .tableaus import Method, Tableau
from .vecmath import INF

# Switches closer together than this share of the time could never finish the run.
_RAPID = 1e-12


@dataclass(frozen=True)
class Smooth:
    """A flow without switches, for which all this compiles to nothing."""

    def fields(self) -> tuple[Field, ...]:
        return ()

    @kernel
    def begin(self, lanes: Lanes, fresh: Mask) -> None:
        pass

    @kernel
    def settle(self, lanes: Lanes, busy: Mask) -> None:
        """Before a step, correct the modes that the state rules out."""

    @kernel
    def gauges(self, lanes: Lanes, t: Pack, x: Vector, gauges: Vector) -> None:
        pass

    @kernel
    def gauge_rates(
        self, lanes: Lanes, t: Pack, x: Vector, dx: Vector, dt: Pack, rates: Vector
    ) -> None:
        pass

    @kernel
    def survey(
        self, lanes: Lanes, h: Pack, t: Pack, y: Vector, new: Vector, k: Matrix
    ) -> tuple[Mask, Pack]:
        """See `Exits.survey`."""
        return spread(0.0) != 0.0, spread(0.0)

    @kernel
    def cut(
        self,
        lanes: Lanes,
        mask: Mask,
        h: Pack,
        y: Vector,
        new: Vector,
        k: Matrix,
        curves: Matrix,
        slopes: Matrix,
    ) -> Exit:
        """End the step, with its curves, on the first surface that it meets."""
        return Exit(mask ^ mask, mask ^ mask, mask ^ mask, h, h, h, spread(1.0))

    @kernel
    def cross(self, lanes: Lanes, exit_: Exit, t: Pack, y: Vector) -> None:
        """Take the state and its tangents from just before the surface to just after it."""

    @kernel
    def confine(self, lanes: Lanes, mask: Mask) -> None:
        """After a step, hold the state within its clamps, and the tangents on its surface."""


@dataclass(frozen=True)
class Switching(Smooth):
    system: System
    surfaces: Surfaces
    method: Method
    count: int  # of tangents

    def fields(self) -> tuple[Field, ...]:
        return (
            *self.modes.fields(),
            # The time of the last switch, and how many have come in a rapid run.
            *declare(Role.SCRATCH, "switch_time", "rapid_switches"),
        )

    @property
    def modes(self) -> Modes:
        return Modes(self.system, self.surfaces)

    @property
    def exits(self) -> Exits:
        return Exits(self.surfaces, self.system.n, self.method.adaptive)

    @property
    def tableau(self) -> Tableau:
        return self.method.build()

    @property
    def crossing(self) -> Crossing:
        return Crossing(self.system, self.surfaces)

    @kernel
    def begin(self, lanes: Lanes, fresh: Mask) -> None:
        lanes.switch_time = where(fresh, -INF, lanes.switch_time)

    @kernel
    def settle(self, lanes: Lanes, busy: Mask) -> None:
        before = block(self.surfaces.n_gauges)
        for j in unrolled(len(before)):
            before[j] = 0.0
        self.modes.settle(gauged(lanes), busy, lanes.t, lanes.x, spread(-1.0), before)

    @kernel
    def gauges(self, lanes: Lanes, t: Pack, x: Vector, gauges: Vector) -> None:
        self.surfaces.gauges(t, x, lanes.c, gauges)

    @kernel
    def gauge_rates(
        self, lanes: Lanes, t: Pack, x: Vector, dx: Vector, dt: Pack, rates: Vector
    ) -> None:
        self.surfaces.gauge_rates(t, x, lanes.c, dx, dt, rates)

    @kernel
    def survey(
        self, lanes: Lanes, h: Pack, t: Pack, y: Vector, new: Vector, k: Matrix
    ) -> tuple[Mask, Pack]:
        return self.exits.survey(lanes, h, t, y, new, k, self.tableau.final + 1)

    @kernel
    def cut(
        self,
        lanes: Lanes,
        mask: Mask,
        h: Pack,
        y: Vector,
        new: Vector,
        k: Matrix,
        curves: Matrix,
        slopes: Matrix,
    ) -> Exit:
        n, m = self.system.n, self.surfaces.n_gauges
        states = part(curves[0], 0, n, len(curves[0]))
        gauges = part(curves[len(curves) - m], 0, m, len(curves[0]))
        exit_ = self.exits.first(gauged(lanes), mask, lanes.t, h, states, gauges)
        if not some(exit_.cut):
            return exit_
        curve, slope = block(len(curves[0])), block(len(slopes[0]))
        for row in range(len(curves) - m):
            bernstein.shorten(curves[row], exit_.theta, exit_.cut)
            bernstein.shorten(slopes[row], exit_.theta, exit_.cut)
        for i in unrolled(n):
            new[i] = curves[i][len(curve) - 1]
        for i in range(n, n * (1 + self.count)):
            interpolate(self.tableau, h, y, new, k, i, curve, slope)
            new[i] = where(exit_.cut, bernstein.value(curve, exit_.theta), new[i])
        t = fma(exit_.theta, h, lanes.t)
        self.surfaces.snap(t, new, lanes.c, where(exit_.hit, exit_.wall, -1.0), 0.0, new)
        return exit_

    @kernel
    def cross(self, lanes: Lanes, exit_: Exit, t: Pack, y: Vector) -> None:
        if not some(exit_.cut):
            return
        rapid = t - lanes.switch_time <= _RAPID * larger(abs(t), abs(lanes.end))
        count = where(rapid, lanes.rapid_switches + 1.0, 0.0)
        lanes.rapid_switches = where(exit_.cut, count, lanes.rapid_switches)
        lanes.switch_time = where(exit_.cut, t, lanes.switch_time)
        stuck = exit_.cut & (count > 4 * self.surfaces.n_gauges + 32)
        n, moving = self.system.n, block(len(y))
        copy(moving, y)  # y itself may then stay in registers
        x, v = part(moving, 0, n), part(moving, n, n, n)
        stuck |= self.crossing.cross(gauged(lanes), exit_, t, x, v, self.count)
        copy(y, moving)
        lanes.status = where(stuck, STALLED, lanes.status)

    @kernel
    def confine(self, lanes: Lanes, mask: Mask) -> None:
        self.system.clip(lanes.x, lanes.c, lanes.x)
        if self.surfaces.confined:
            kept = block(self.system.n)
            for j in unrolled(self.count):
                self.surfaces.confine(lanes.t, lanes.x, lanes.c, lanes.v[j], kept)
                copy_where(mask, lanes.v[j], kept)
