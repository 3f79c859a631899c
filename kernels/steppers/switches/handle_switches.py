"""What a flow's stepper does about switches: it cuts a step at the first surface, and crosses."""

from __future__ import annotations

from dataclasses import dataclass

from ...layout import Field, Role, declare
from ...maths import bernstein
from ...maths.vecmath import INF
from ...simd import (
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
from ...status import STALLED
from ...systems.switch_programs import SwitchPrograms
from ...systems.system import System
from ...tableaus import Method, Tableau
from ..dense_output import interpolate
from .cross_surface import SurfaceCrosser
from .locate_surface import SurfaceHit, SurfaceLocator
from .track_modes import ModeTracker, guard_lanes

# Switches closer together than this share of the time could never finish the run.
_RAPID = 1e-12


@dataclass(frozen=True)
class NoSwitches:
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
    def guards(self, lanes: Lanes, t: Pack, x: Vector, guards: Vector) -> None:
        pass

    @kernel
    def guard_rates(
        self, lanes: Lanes, t: Pack, x: Vector, dx: Vector, dt: Pack, rates: Vector
    ) -> None:
        pass

    @kernel
    def check_guards(
        self, lanes: Lanes, h: Pack, t: Pack, y: Vector, new: Vector, k: Matrix
    ) -> tuple[Mask, Pack]:
        """See `SurfaceLocator.check_guards`."""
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
    ) -> SurfaceHit:
        """End the step, with its curves, on the first surface that it meets."""
        return SurfaceHit(mask ^ mask, mask ^ mask, mask ^ mask, h, h, h, spread(1.0))

    @kernel
    def cross(self, lanes: Lanes, ending: SurfaceHit, t: Pack, y: Vector) -> None:
        """Take the state and its tangents from just before the surface to just after it."""

    @kernel
    def confine(self, lanes: Lanes, mask: Mask) -> None:
        """After a step, hold the state within its clamps, and the tangents on its surface."""


@dataclass(frozen=True)
class SwitchHandler(NoSwitches):
    system: System
    switches: SwitchPrograms
    method: Method
    count: int  # of tangents

    def fields(self) -> tuple[Field, ...]:
        return (
            *self.modes.fields(),
            # The time of the last switch, and how many have come in a rapid run.
            *declare(Role.SCRATCH, "switch_time", "rapid_switches"),
        )

    @property
    def modes(self) -> ModeTracker:
        return ModeTracker(self.system, self.switches)

    @property
    def locator(self) -> SurfaceLocator:
        return SurfaceLocator(self.switches, self.system.n, self.method.adaptive, self.method.stiff)

    @property
    def tableau(self) -> Tableau:
        return self.method.build()

    @property
    def crosser(self) -> SurfaceCrosser:
        return SurfaceCrosser(self.system, self.switches)

    @kernel
    def begin(self, lanes: Lanes, fresh: Mask) -> None:
        lanes.switch_time = where(fresh, -INF, lanes.switch_time)

    @kernel
    def settle(self, lanes: Lanes, busy: Mask) -> None:
        before = block(self.switches.n_guards)
        for j in unrolled(len(before)):
            before[j] = 0.0
        self.modes.settle(guard_lanes(lanes), busy, lanes.t, lanes.x, spread(-1.0), before)

    @kernel
    def guards(self, lanes: Lanes, t: Pack, x: Vector, guards: Vector) -> None:
        self.switches.guards(t, x, lanes.c, guards)

    @kernel
    def guard_rates(
        self, lanes: Lanes, t: Pack, x: Vector, dx: Vector, dt: Pack, rates: Vector
    ) -> None:
        self.switches.guard_rates(t, x, lanes.c, dx, dt, rates)

    @kernel
    def check_guards(
        self, lanes: Lanes, h: Pack, t: Pack, y: Vector, new: Vector, k: Matrix
    ) -> tuple[Mask, Pack]:
        return self.locator.check_guards(lanes, h, t, y, new, k, self.tableau.final + 1)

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
    ) -> SurfaceHit:
        n, m = self.system.n, self.switches.n_guards
        states = part(curves[0], 0, n, len(curves[0]))
        guards = block(self.switches.n_guards, len(curves[0]))
        curve, slope = block(len(curves[0])), block(len(slopes[0]))
        for j in unrolled(m):
            if some(mask & (lanes.near[2 * j] + lanes.near[2 * j + 1] > 0.0)):
                interpolate(self.tableau, h, y, new, k, len(y) - m + j, guards[j], slope)
        ending = self.locator.first(guard_lanes(lanes), mask, lanes.t, h, states, guards)
        if not some(ending.cut):
            return ending
        for row in range(len(curves)):
            bernstein.shorten(curves[row], ending.theta, ending.cut)
            bernstein.shorten(slopes[row], ending.theta, ending.cut)
        for i in unrolled(n):
            new[i] = curves[i][len(curve) - 1]
        for i in range(n, n * (1 + self.count)):
            interpolate(self.tableau, h, y, new, k, i, curve, slope)
            new[i] = where(ending.cut, bernstein.value(curve, ending.theta), new[i])
        t = fma(ending.theta, h, lanes.t)
        self.switches.snap(t, new, lanes.c, where(ending.hit, ending.wall, -1.0), 0.0, new)
        return ending

    @kernel
    def cross(self, lanes: Lanes, ending: SurfaceHit, t: Pack, y: Vector) -> None:
        if not some(ending.cut):
            return
        rapid = t - lanes.switch_time <= _RAPID * larger(abs(t), abs(lanes.end))
        count = where(rapid, lanes.rapid_switches + 1.0, 0.0)
        lanes.rapid_switches = where(ending.cut, count, lanes.rapid_switches)
        lanes.switch_time = where(ending.cut, t, lanes.switch_time)
        stuck = ending.cut & (count > 4 * self.switches.n_guards + 32)
        n, moving = self.system.n, block(len(y))
        copy(moving, y)  # y itself may then stay in registers
        x, v = part(moving, 0, n), part(moving, n, n, n)
        stuck |= self.crosser.cross(guard_lanes(lanes), ending, t, x, v, self.count)
        copy(y, moving)
        lanes.status = where(stuck, STALLED, lanes.status)

    @kernel
    def confine(self, lanes: Lanes, mask: Mask) -> None:
        self.system.clip(lanes.x, lanes.c, lanes.x)
        if self.switches.confined:
            kept = block(self.system.n)
            for j in unrolled(self.count):
                self.switches.confine(lanes.t, lanes.x, lanes.c, lanes.v[j], kept)
                copy_where(mask, lanes.v[j], kept)
