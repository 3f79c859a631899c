"""Keeps the modes of a flow's switches in step with its state.

A gauge counts as past its surface only once it is past a thin band, so that rounding switches
nothing in an orbit that tends to the surface. The switch is then placed on the surface itself.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from .layout import Field, Role, declare
from .piecewise import Surfaces
from .simd import (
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
from .system import System
from .vecmath import INF

# The band's half width, as a share of the gauge's scale. That is the change in the gauge if each
# state changed by its own size, plus PADDING times its atol.
BAND = 1e-11
PADDING = 1e9


class Gauged(NamedTuple):
    """What the switches use of the lanes. Unlike those it has one type in all of a model's
    kernels, so that subroutines which take it are compiled once."""

    c: Vector
    rtol: Pack
    atol: Vector
    # See `Surfaces.margins`.
    gauge: Vector
    low: Vector
    high: Vector
    scale: Vector


@kernel
def gauged(lanes: Lanes) -> Gauged:
    return Gauged(lanes.c, lanes.rtol, lanes.atol, lanes.gauge, lanes.low, lanes.high, lanes.scale)


@kernel
def pick(values: Vector | Constants, which: Pack) -> Pack:
    """values[which] in each lane, or 0 where there is none."""
    chosen = spread(0.0)
    for j in unrolled(len(values)):
        chosen = where(which == j, values[j], chosen)
    return chosen


@dataclass(frozen=True)
class Modes:
    system: System
    surfaces: Surfaces

    def fields(self) -> tuple[Field, ...]:
        m = self.surfaces.n_gauges
        return (
            *declare(Role.UNIFORM, "rtol", atol=self.system.n),
            *declare(Role.SCRATCH, gauge=m, low=m, high=m, scale=m),
        )

    @property
    def slots(self) -> int:
        return self.surfaces.n_switches + 2

    @kernel
    def memory(self, lanes: Gauged) -> Vector:
        """The modes; the switch that is slid on; the time of the event."""
        memory: Vector = part(lanes.c, self.system.n_constants - self.slots, self.slots)
        return memory

    @kernel
    def slid(self, lanes: Gauged) -> Pack:
        return self.memory(lanes)[self.surfaces.n_switches]

    @kernel
    def of(self, lanes: Gauged, which: Pack) -> Pack:
        return pick(part(self.memory(lanes), 0, self.surfaces.n_switches), which)

    @kernel
    def put(self, lanes: Gauged, mask: Mask, which: Pack, mode: Pack) -> None:
        memory = self.memory(lanes)
        for j in unrolled(self.surfaces.n_switches):
            memory[j] = where(mask & (which == j), mode, memory[j])

    @kernel
    def start_sliding(self, lanes: Gauged, mask: Mask, which: Pack) -> None:
        self.memory(lanes)[self.surfaces.n_switches] = where(mask, which, self.slid(lanes))

    @kernel
    def stop_sliding(self, lanes: Gauged, mask: Mask, upwards: Mask) -> None:
        which = self.slid(lanes)
        change = where(upwards, 1.0 - pick(self.surfaces.whole, which), -1.0)
        self.put(lanes, mask, which, self.of(lanes, which) + change)
        self.start_sliding(lanes, mask, spread(-1.0))

    @kernel
    def note_event(self, lanes: Gauged, holds: Mask, t: Pack) -> None:
        memory, last = self.memory(lanes), self.slots - 1
        memory[last] = where(holds & (memory[last] == INF), t, memory[last])

    @subroutine
    def settle(
        self, lanes: Gauged, mask: Mask, t: Pack, x: Vector, pinned: Pack, before: Vector
    ) -> None:
        """Correct each mode that the state rules out, other than that of the switch `pinned`,
        and leave the margins in the lanes. A gauge that has jumped onto its surface from the
        value `before` gets the mode 0."""
        padding, m = block(self.system.n), self.surfaces.n_switches
        for i in unrolled(self.system.n):
            padding[i] = PADDING * lanes.atol[i]
        for _ in range(self.slots):  # a gauge may depend on other modes
            self.surfaces.margins(
                t, x, lanes.c, padding, lanes.rtol, lanes.gauge, lanes.low, lanes.high, lanes.scale
            )
            changed = mask ^ mask
            for j in unrolled(m):
                changed |= self._correct(lanes, mask & (pinned != j), j, before[j])
            if self.surfaces.n_gauges > m:
                leaving = mask & ~changed & (pinned != m) & self._ruled_out(lanes, m)
                self.stop_sliding(lanes, leaving, lanes.gauge[m] > 1.0)
                changed |= leaving
            if not some(changed):
                break

    @kernel
    def _ruled_out(self, lanes: Gauged, j: int) -> Mask:
        gauge, band = lanes.gauge[j], BAND * lanes.scale[j]
        out: Mask = (band < INF) & ~(
            (gauge >= lanes.low[j] - band) & (gauge <= lanes.high[j] + band)
        )
        return out

    @kernel
    def _correct(self, lanes: Gauged, mask: Mask, j: int, before: Pack) -> Mask:
        gauge, band, old = lanes.gauge[j], BAND * lanes.scale[j], self.memory(lanes)[j]
        if self.surfaces.whole[j] > 0.0:
            mode = where(self._ruled_out(lanes, j), floor(gauge), old)
        else:
            sign = where(gauge > 0.0, 1.0, where(gauge < 0.0, -1.0, gauge))
            mode = where(self._ruled_out(lanes, j), sign, old)
            mode = where((abs(gauge) <= band) & (abs(before) > band), 0.0, mode)
        changed = mask & (mode != old) & ((mode == mode) | (old == old))
        self.memory(lanes)[j] = where(changed, mode, old)
        return changed
