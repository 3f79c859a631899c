"""Takes an orbit across a surface: changes the modes, fires the resets, and applies the saltation
matrix to the tangents."""

from __future__ import annotations

from dataclasses import dataclass

from .exits import Exit
from .modes import Gauged, Modes, pick
from .piecewise import Surfaces
from .simd import (
    Mask,
    Matrix,
    Pack,
    Vector,
    block,
    copy,
    copy_where,
    finite,
    fma,
    kernel,
    larger,
    some,
    spread,
    subroutine,
    unrolled,
    where,
)
from .system import System
from .vecmath import INF

# The modes that are tried on a surface: that before, and those on, behind and beyond it.
_OLD, _ON, _BEHIND, _BEYOND = range(4)


@dataclass(frozen=True)
class Crossing:
    system: System
    surfaces: Surfaces

    @property
    def modes(self) -> Modes:
        return Modes(self.system, self.surfaces)

    @property
    def n_conditions(self) -> int:
        return self.surfaces.n_resets + 2

    @subroutine
    def cross(self, lanes: Gauged, exit_: Exit, t: Pack, x: Vector, v: Matrix, count: int) -> Mask:
        """There are `count` tangents in v. Return the lanes that have no way on."""
        which, hit = exit_.which, exit_.hit
        before, saved = block(self.surfaces.n_gauges), block(self.modes.slots)
        self.surfaces.gauges(t, x, lanes.c, before)
        copy(saved, self.modes.memory(lanes))
        heights = block(self.system.n)
        for j in range(count):
            heights[j] = self._rise(lanes, which, t, x, v[j], spread(0.0))
        f, holds = block(4, self.system.n), block(4, self.n_conditions)
        tried, rises, there = block(4), block(4), block(self.system.n)
        self._candidates(lanes, exit_, tried)
        for trial in range(4):
            side = where(tried[trial] == tried[_BEYOND], exit_.sense, -exit_.sense)
            side = where(tried[trial] == 0.0, 0.0, side)
            self.surfaces.snap(t, x, lanes.c, exit_.wall, side, there)
            if trial != _OLD:
                self._enter(lanes, exit_, tried[trial], trial == _BEYOND, t, there, before)
            self.system.branch.rate(t, there, lanes.c, f[trial])
            rises[trial] = exit_.sense * self._rise(lanes, which, t, there, f[trial], spread(1.0))
            self.surfaces.conditions(t, there, lanes.c, holds[trial])
            copy(self.modes.memory(lanes), saved)
        fired = block(self.surfaces.n_resets)
        firing, resting, stuck = self._go_on(lanes, exit_, tried, rises, holds, fired, t, x, before)
        # How much later than the orbit each neighbour meets the surface.
        timed = firing | (hit & (pick(self.surfaces.jumps, which) > 0.0))
        for j in range(count):
            delay = -heights[j] / (exit_.sense * rises[_OLD])
            heights[j] = where(timed & finite(delay), delay, 0.0)
            _shift(v[j], f[_OLD], heights[j])
        now = holds[_BEYOND]
        self.surfaces.conditions(t, x, lanes.c, now)
        event = self.surfaces.n_resets
        self.modes.note_event(lanes, hit & ((holds[_ON][event] != 0.0) | (now[event] != 0.0)), t)
        for _ in range(2 * self.surfaces.n_resets + 2):  # a reset may set off others
            if self.surfaces.n_resets == 0 or not some(firing):
                break
            self._reset(lanes, firing, fired, t, x, v, heights, count)
            stuck |= self._rebound(lanes, exit_, firing, resting, tried, rises[_OLD], t, x, before)
            firing = self._newly_true(lanes, firing, t, x, now, fired)
        if count > 0:
            self.system.branch.rate(t, x, lanes.c, there)
            for j in range(count):
                _shift(v[j], there, -heights[j])
        torn: Mask = hit & (now[event + 1] != 0.0)
        return stuck | firing | torn

    @kernel
    def _rise(self, lanes: Gauged, which: Pack, t: Pack, x: Vector, dx: Vector, dt: Pack) -> Pack:
        rates = block(self.surfaces.n_gauges)
        self.surfaces.gauge_rates(t, x, lanes.c, dx, dt, rates)
        return pick(rates, which)

    @kernel
    def _candidates(self, lanes: Gauged, exit_: Exit, tried: Vector) -> None:
        old, whole = self.modes.of(lanes, exit_.which), pick(self.surfaces.whole, exit_.which) > 0.0
        tried[_OLD] = old
        tried[_BEHIND] = where(whole, old, -exit_.sense)
        tried[_BEYOND] = where(whole, old + exit_.sense, exit_.sense)
        tried[_ON] = where(whole, larger(tried[_BEYOND], old), 0.0)

    @kernel
    def _enter(
        self,
        lanes: Gauged,
        exit_: Exit,
        mode: Pack,
        beyond: bool,
        t: Pack,
        x: Vector,
        before: Vector,
    ) -> None:
        """Give the switch this mode, and the others those that follow from it."""
        self.modes.put(lanes, exit_.hit, exit_.which, mode)
        if beyond and self.surfaces.n_gauges > self.surfaces.n_switches:
            leaving = exit_.hit & (exit_.which == self.surfaces.n_switches)
            self.modes.stop_sliding(lanes, leaving, exit_.sense > 0.0)
        self.modes.settle(lanes, exit_.hit, t, x, exit_.which, before)

    @kernel
    def _go_on(
        self,
        lanes: Gauged,
        exit_: Exit,
        tried: Vector,
        rises: Vector,
        holds: Matrix,
        fired: Vector,
        t: Pack,
        x: Vector,
        before: Vector,
    ) -> tuple[Mask, Mask, Mask]:
        """Cross the surface, rest on it, slide along it or turn back, as the flow on its two sides
        demands. Return the lanes in which resets fire, that rest, and that cannot slide."""
        which, behind, beyond = exit_.which, rises[_BEHIND], rises[_BEYOND]
        jumps = exit_.hit & (pick(self.surfaces.jumps, which) > 0.0)
        sided = (pick(self.surfaces.whole, which) == 0.0) & (tried[_OLD] != 0.0)
        halted = jumps & sided & (behind > 0.0) & (abs(beyond) <= 1e-12 * behind)
        resting, firing = halted & (rises[_ON] == 0.0), jumps ^ jumps
        for r in unrolled(len(fired)):
            on, past = holds[_ON][r] != 0.0, ~resting & (holds[_BEYOND][r] != 0.0)
            fires = exit_.hit & ((on & (holds[_OLD][r] == 0.0)) | (past & ~on))
            fired[r], firing = where(fires, 1.0, 0.0), firing | fires
        slides, free = pick(self.surfaces.slides, which) > 0.0, self.modes.slid(lanes) < 0.0
        repelled = jumps & ~halted & ~firing & (beyond < 0.0) & (behind - beyond > -1e-9 * beyond)
        repelled &= slides | ~free  # elsewhere the two sides differ by rounding alone
        sliding = repelled & (behind > 0.0)
        self.modes.start_sliding(lanes, sliding & free, which)
        mode = where(resting | sliding, tried[_ON], where(repelled, tried[_BEHIND], tried[_BEYOND]))
        # Just beside the surface, since a branch such as x*log(x) has no value on it.
        beside = exit_.hit & ~(halted | sliding | firing)
        self.surfaces.snap(t, x, lanes.c, where(beside, exit_.wall, -1.0), mode, x)
        for j in unrolled(len(before)):  # it rests on any other surface that it is exactly on
            before[j] = where(resting & (before[j] == 0.0), INF, before[j])
        self._enter(lanes, exit_, mode, True, t, x, before)
        return firing, resting, sliding & ~free

    @kernel
    def _reset(
        self,
        lanes: Gauged,
        mask: Mask,
        fired: Vector,
        t: Pack,
        x: Vector,
        v: Matrix,
        delays: Vector,
        count: int,
    ) -> None:
        after = block(self.system.n)
        for j in range(count):
            self.surfaces.reset_change(t, x, lanes.c, fired, v[j], delays[j], after)
            copy_where(mask, v[j], after)
        self.surfaces.reset(t, x, lanes.c, fired, after)
        self.system.wrap(after, lanes.c, after)
        copy_where(mask, x, after)

    @kernel
    def _rebound(
        self,
        lanes: Gauged,
        exit_: Exit,
        mask: Mask,
        resting: Mask,
        tried: Vector,
        approach: Pack,
        t: Pack,
        x: Vector,
        before: Vector,
    ) -> Mask:
        """Settle the modes after a reset. An orbit that is still on the surface, and no longer
        heading through it, is behind it again. Return the lanes whose bounce is lost in rounding.
        """
        f, rise = block(self.system.n), spread(0.0)
        for again in range(2):
            self.modes.settle(lanes, mask, t, x, spread(-1.0), before)
            if not again:
                self.system.branch.rate(t, x, lanes.c, f)
                rise = exit_.sense * self._rise(lanes, exit_.which, t, x, f, spread(1.0))
                back = mask & ((rise < 0.0) | ((rise == 0.0) & ~resting))
                self.modes.put(lanes, back, exit_.which, tried[_BEHIND])
        through = self.modes.of(lanes, exit_.which) == tried[_BEYOND]
        return mask & through & (approach < 0.0) & (rise > 0.0)

    @kernel
    def _newly_true(
        self, lanes: Gauged, mask: Mask, t: Pack, x: Vector, holds: Vector, fired: Vector
    ) -> Mask:
        """Bring the conditions up to date, and return where a reset's has turned true."""
        now, firing = block(self.n_conditions), mask ^ mask
        self.surfaces.conditions(t, x, lanes.c, now)
        self.modes.note_event(lanes, mask & (now[self.surfaces.n_resets] != 0.0), t)
        for r in unrolled(len(fired)):
            fires = mask & (now[r] != 0.0) & (holds[r] == 0.0)
            fired[r], firing = where(fires, 1.0, 0.0), firing | fires
        copy_where(mask, holds, now)
        return firing


@kernel
def _shift(v: Vector, f: Vector, delay: Pack) -> None:
    """v += f * delay. What cancels to rounding is 0, as a reset or a clamp loses it for good."""
    for i in unrolled(len(v)):
        moved = fma(f[i], delay, v[i])
        v[i] = where(delay == 0.0, v[i], where(abs(moved) < 1e-14 * abs(v[i]), 0.0, moved))
