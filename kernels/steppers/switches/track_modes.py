"""Keeps the modes of a flow's switches in step with its state.

A guard counts as past its surface only once it is past a thin band, so that rounding switches
nothing in an orbit that tends to the surface. The switch is then placed on the surface itself.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ...layout import Field, Role, declare
from ...maths.vecmath import INF
from ...simd import (
    Constants,
    Lanes,
    Mask,
    Pack,
    Vector,
    block,
    floor,
    kernel,
    part,
    some,
    spread,
    subroutine,
    unrolled,
    where,
)
from ...systems.switch_programs import SwitchPrograms
from ...systems.system import System

# The band's half width, as a share of the guard's scale. That is the change in the guard if each
# state changed by its own size, plus PADDING times its atol.
BAND = 1e-11
PADDING = 1e9


class GuardLanes(NamedTuple):
    """What the switches use of the lanes. Unlike those it has one type in all of a model's
    kernels, so that subroutines which take it are compiled once."""

    c: Vector
    rtol: Pack
    atol: Vector
    # See `SwitchPrograms.margins`.
    guard: Vector
    low: Vector
    high: Vector
    scale: Vector
    near: Vector  # see `SurfaceLocator.check_guards`


@kernel
def guard_lanes(lanes: Lanes) -> GuardLanes:
    return GuardLanes(
        lanes.c, lanes.rtol, lanes.atol, lanes.guard, lanes.low, lanes.high, lanes.scale, lanes.near
    )


@kernel
def pick(values: Vector | Constants, which: Pack) -> Pack:
    """values[which] in each lane, or 0 where there is none."""
    chosen = spread(0.0)
    for j in unrolled(len(values)):
        chosen = where(which == j, values[j], chosen)
    return chosen


@dataclass(frozen=True)
class ModeTracker:
    system: System
    switches: SwitchPrograms

    def fields(self) -> tuple[Field, ...]:
        m = self.switches.n_guards
        return (
            *declare(Role.UNIFORM, "rtol"),
            *declare(Role.SCRATCH, guard=m, low=m, high=m, scale=m, near=2 * m),
        )

    @property
    def slots(self) -> int:
        return self.switches.n_switches + 2

    @kernel
    def memory(self, lanes: GuardLanes) -> Vector:
        """The modes; the switch that is slid on; the time of the event."""
        memory: Vector = part(lanes.c, self.system.n_constants - self.slots, self.slots)
        return memory

    @kernel
    def slid(self, lanes: GuardLanes) -> Pack:
        return self.memory(lanes)[self.switches.n_switches]

    @kernel
    def of(self, lanes: GuardLanes, which: Pack) -> Pack:
        return pick(part(self.memory(lanes), 0, self.switches.n_switches), which)

    @kernel
    def put(self, lanes: GuardLanes, mask: Mask, which: Pack, mode: Pack) -> None:
        memory = self.memory(lanes)
        for j in unrolled(self.switches.n_switches):
            memory[j] = where(mask & (which == j), mode, memory[j])

    @kernel
    def start_sliding(self, lanes: GuardLanes, mask: Mask, which: Pack) -> None:
        self.memory(lanes)[self.switches.n_switches] = where(mask, which, self.slid(lanes))

    @kernel
    def stop_sliding(self, lanes: GuardLanes, mask: Mask, upwards: Mask) -> None:
        which = self.slid(lanes)
        change = where(upwards, 1.0 - pick(self.switches.whole, which), -1.0)
        self.put(lanes, mask, which, self.of(lanes, which) + change)
        self.start_sliding(lanes, mask, spread(-1.0))

    @kernel
    def note_event(self, lanes: GuardLanes, holds: Mask, t: Pack) -> None:
        memory, last = self.memory(lanes), self.slots - 1
        memory[last] = where(holds & (memory[last] == INF), t, memory[last])

    @subroutine
    def settle(
        self, lanes: GuardLanes, mask: Mask, t: Pack, x: Vector, pinned: Pack, before: Vector
    ) -> None:
        """Correct each mode that the state rules out, other than that of the switch `pinned`,
        and leave the margins in the lanes. A guard that has jumped onto its surface from the
        value `before` gets the mode 0."""
        padding, m = block(self.system.n), self.switches.n_switches
        for i in unrolled(self.system.n):
            padding[i] = PADDING * lanes.atol[i]
        for _ in range(self.slots):  # a guard may depend on other modes
            self.switches.margins(
                t, x, lanes.c, padding, lanes.rtol, lanes.guard, lanes.low, lanes.high, lanes.scale
            )
            changed = mask ^ mask
            for j in unrolled(m):
                changed |= self._correct(lanes, mask & (pinned != j), j, before[j])
            if self.switches.n_guards > m:
                leaving = mask & ~changed & (pinned != m) & self._ruled_out(lanes, m)
                self.stop_sliding(lanes, leaving, lanes.guard[m] > 1.0)
                changed |= leaving
            if not some(changed):
                break

    @kernel
    def _ruled_out(self, lanes: GuardLanes, j: int) -> Mask:
        guard, band = lanes.guard[j], BAND * lanes.scale[j]
        out: Mask = (band < INF) & ~(
            (guard >= lanes.low[j] - band) & (guard <= lanes.high[j] + band)
        )
        return out

    @kernel
    def _correct(self, lanes: GuardLanes, mask: Mask, j: int, before: Pack) -> Mask:
        guard, band, old = lanes.guard[j], BAND * lanes.scale[j], self.memory(lanes)[j]
        if self.switches.whole[j] > 0.0:
            mode = where(self._ruled_out(lanes, j), floor(guard), old)
        else:
            sign = where(guard > 0.0, 1.0, where(guard < 0.0, -1.0, guard))
            mode = where(self._ruled_out(lanes, j), sign, old)
            mode = where((abs(guard) <= band) & (abs(before) > band), 0.0, mode)
        changed = mask & (mode != old) & ((mode == mode) | (old == old))
        self.memory(lanes)[j] = where(changed, mode, old)
        return changed
