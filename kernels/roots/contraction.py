"""Shrinks a box without losing a root, and proves that it holds none, or exactly one.

A lane is a box. Each sweep propagates the equations as constraints, and then takes an interval
Newton step, preconditioned by the inverse of the Jacobian's midpoint. If that step maps a box into
its own interior, the box holds one root and no other. A box that the step is about to pin down is
first made a little wider, so that there is an interior to map into.

Hansen and Sengupta, BIT 21 (1981) 203-211. Neumaier, Interval Methods for Systems of Equations
(1990), theorem 5.1.8. The widening is Rump's, Acta Numerica 19 (2010) 287-449, section 13.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ..intervals.arithmetic import TINY, ULP, Interval, chosen, down, holds_zero, meet, up
from ..intervals.enclose import IntervalMachine, read, write
from ..layout import Field, Role, declare
from ..linalg.lu import factorise, substitute
from ..maths.vecmath import INF
from ..runtime.loop import Task
from ..runtime.table import Column, Table
from ..simd import (
    Lanes,
    Mask,
    Matrix,
    Pack,
    Vector,
    block,
    copy_where,
    dot,
    every_lane,
    finite,
    fma,
    kernel,
    larger,
    scalars,
    smaller,
    some,
    spread,
    unrolled,
    where,
    width,
)

# What becomes of a box. One that is stuck is undecided, and too small or too far out to split.
OPEN, EMPTY, VERIFIED, STUCK = 0.0, 1.0, 2.0, 3.0
# A sweep that leaves more of every side than this gains less than a bisection would.
_PROGRESS = 0.5
# A verified box is refined while it shrinks at all, or until it is so many roundings wide.
_REFINING, _SHARP = 0.9, 8.0
# In one go. A root at 0 takes the most, as each sweep gains 16 of the 308 decades down to it.
_MOST_SWEEPS, _MOST_TO_REFINE = 8.0, 40.0
_MOST_WIDENINGS = 4.0
# While a box shrinks, it is not widened to an image that is more than this many times as wide.
_LOOSEST = 4.0
# Newton's step is expected to converge if the trace of the square of its iteration matrix, which
# no change of units alters, is below this.
_CONVERGING = 0.1
_LEAST_WIDENING, _LEAST_SHARE = 1e-290, 2.0**-46
# Sides are not split below this share of their size, as rounding blurs a double root far more.
_NARROWEST = 1e-11
FARTHEST = 1e300


class BoxTable(Table):
    box = Column()  # each unknown's low end, and then its high end
    outcome = Column()
    sweeps = Column()
    axis = Column()  # the unknown to split


class NewtonStep(NamedTuple):
    """x - centre lies in -step + blur + spill (x - centre), for any root x in the box."""

    centre: Vector
    step: Vector
    blur: Vector  # the radius of the step
    spill: Matrix  # a bound on |I - C J|


class Gain(NamedTuple):
    """What a sweep has done to a box."""

    empty: Mask
    halved: Mask
    shrunk: Mask
    inside: Mask  # Newton's step has mapped it into its own interior
    sharp: Mask  # that image is as small as rounding allows
    bounded: Mask
    fits: Mask  # the image is little larger than what is left of the box


@dataclass(frozen=True)
class Contraction(Task):
    """The tape's first slots are the unknowns and then the constants. Its three parts compute the
    equations, compute their Jacobian, and narrow the unknowns."""

    machine: IntervalMachine
    n: int

    def fields(self) -> tuple[Field, ...]:
        return (
            *self.machine.fields(),
            *declare(Role.CARRIED, "outcome", "sweeps", "axis", box=self.n_ends),
            *declare(Role.GIVEN, "owner"),
            *declare(Role.UNIFORM, "n_fixed", "n_entries", "favoured", tape_ends=3),
            *declare(Role.SCRATCH, "widenings", "is_set_up", widening=self.n, smear=self.n),
            *declare(Role.SCRATCH, home=self.n_ends),  # the box as it came
            # By owner, the constants' ends. By equation, its slot. By entry of the Jacobian that
            # is not 0, its row, column and slot.
            *declare(Role.BUFFER, "fixed", "result_slots", "entries"),
        )

    @property
    def n_ends(self) -> int:
        return 2 * self.n

    @property
    def small(self) -> bool:
        return self.n <= 3

    @kernel
    def begin(self, lanes: Lanes, fresh: Mask) -> None:
        if lanes.is_set_up[0] == 0.0:
            self.machine.set_numbers(lanes)
            lanes.is_set_up = 1.0
        rows, values = 2 * int(lanes.n_fixed[0]), scalars(lanes.intervals)
        for lane in range(width()):
            if fresh[lane]:
                first = int(lanes.owner[lane]) * rows
                for row in range(rows):
                    values[(self.n_ends + row) * width() + lane] = lanes.fixed[first + row]
        lanes.widenings = where(fresh, 0.0, lanes.widenings)
        for i in unrolled(self.n):
            lanes.widening[i] = where(fresh, 0.0, lanes.widening[i])
        copy_where(fresh, lanes.home, lanes.box)

    @kernel
    def advance(self, lanes: Lanes, busy: Mask) -> Mask:
        n = self.n
        wide, narrowed, image = block(self.n_ends), block(self.n_ends), block(self.n_ends)
        slopes, radii = block(n, n), block(n, n)
        newton = NewtonStep(block(n), block(n), block(n), block(n, n))
        for i in unrolled(n):
            x, more = read(lanes.box, i), lanes.widening[i]
            write(wide, i, Interval(x.low - more, x.high + more))
            write(image, i, Interval(spread(-INF), spread(INF)))
        empty, smooth = self._propagate(lanes, wide, narrowed, slopes, radii)
        converging = ~every_lane()
        if some(busy & smooth & ~empty):
            self._linearise(lanes, wide, slopes, radii, newton)
            converging = smooth & self._solve(wide, newton, smooth, image)
        else:
            for i in unrolled(n):
                newton.blur[i] = 0.0
        gain = self._shrink(lanes, wide, narrowed, image, newton.blur)
        return self._judge(lanes, gain, empty | gain.empty, converging & gain.bounded)

    @kernel
    def _propagate(
        self, lanes: Lanes, wide: Vector, narrowed: Vector, slopes: Matrix, radii: Matrix
    ) -> tuple[Mask, Mask]:
        """Return where the box is empty, and where the Jacobian is bounded on it."""
        slots, ends = lanes.intervals, lanes.tape_ends
        for i in unrolled(self.n_ends):
            slots[i] = wide[i]
        _, jumps = self.machine.execute(lanes.tape, 0, int(ends[0][0]), slots)
        self.machine.execute(lanes.tape, int(ends[0][0]), int(ends[1][0]), slots)
        bounded = self._read_slopes(lanes, slopes, radii)
        empty, _ = self.machine.execute(lanes.tape, int(ends[1][0]), int(ends[2][0]), slots)
        for i in unrolled(self.n_ends):
            narrowed[i] = slots[i]
        self._note_smear(lanes, narrowed, slopes, radii)
        return empty, bounded & ~jumps

    @kernel
    def _read_slopes(self, lanes: Lanes, slopes: Matrix, radii: Matrix) -> Mask:
        bounded = every_lane()
        for i in unrolled(self.n):
            for j in unrolled(self.n):
                slopes[i][j], radii[i][j] = 0.0, 0.0
        for k in range(0, 3 * int(lanes.n_entries[0]), 3):
            i, j = int(lanes.entries[k]), int(lanes.entries[k + 1])
            middle, radius = _ball(read(lanes.intervals, int(lanes.entries[k + 2])), self.rounding)
            slopes[i][j], radii[i][j] = middle, radius
            bounded &= finite(radius)
        return bounded

    @property
    def rounding(self) -> float:
        """Of a sum of n products, relative to the sum of their magnitudes, with room to spare."""
        return (self.n + 4) * ULP

    @kernel
    def _note_smear(self, lanes: Lanes, box: Vector, slopes: Matrix, radii: Matrix) -> None:
        """Each side's share in the spread of each equation, summed over the equations. Trombettoni,
        Araya, Neveu and Chabert, Proc. AAAI (2011) 99-104."""
        parts = block(self.n)
        for j in unrolled(self.n):
            lanes.smear[j] = 0.0
        for i in unrolled(self.n):
            total = spread(TINY)
            for j in unrolled(self.n):
                side, slope = read(box, j), abs(slopes[i][j]) + radii[i][j]
                part = smaller(slope * (side.high - side.low), FARTHEST)
                parts[j] = where((slope == 0.0) | ~_can_split(side), 0.0, part)
                total = total + parts[j]
            total = 1.0 / total
            for j in unrolled(self.n):
                lanes.smear[j] = fma(parts[j], total, lanes.smear[j])

    @kernel
    def _linearise(
        self, lanes: Lanes, wide: Vector, slopes: Matrix, radii: Matrix, newton: NewtonStep
    ) -> None:
        n = self.n
        values, errors, inverse = block(n), block(n), block(n, n)
        for i in unrolled(n):
            newton.centre[i] = _centre(read(wide, i), lanes.widening[i] > 0.0)
            write(lanes.intervals, i, Interval(newton.centre[i], newton.centre[i]))
        self.machine.execute(lanes.tape, 0, int(lanes.tape_ends[0][0]), lanes.intervals)
        for i in unrolled(n):
            value = read(lanes.intervals, int(lanes.result_slots[i]))
            values[i], errors[i] = _ball(value, self.rounding)
        _invert(slopes, inverse)
        for i in unrolled(n):
            newton.step[i], newton.blur[i] = dot(inverse[i], values), n * TINY
            for k in unrolled(n):
                newton.blur[i] = fma(abs(inverse[i][k]), errors[k], newton.blur[i])
        self._bound_spill(lanes, inverse, slopes, radii, newton.spill)

    @kernel
    def _bound_spill(
        self, lanes: Lanes, inverse: Matrix, slopes: Matrix, radii: Matrix, spill: Matrix
    ) -> None:
        """The radii hold the rounding of these sums too."""
        rest = block(self.n, self.n)
        for i in unrolled(self.n):
            for j in unrolled(self.n):
                rest[i][j] = 1.0 if i == j else 0.0
                spill[i][j] = self.rounding if i == j else 0.0
        for entry in range(0, 3 * int(lanes.n_entries[0]), 3):
            k, j = int(lanes.entries[entry]), int(lanes.entries[entry + 1])
            for i in unrolled(self.n):
                rest[i][j] = fma(-inverse[i][k], slopes[k][j], rest[i][j])
                spill[i][j] = fma(abs(inverse[i][k]), radii[k][j], spill[i][j])
        for i in unrolled(self.n):
            for j in unrolled(self.n):
                spill[i][j] = up(spill[i][j] + abs(rest[i][j]), self.rounding) + TINY

    @kernel
    def _solve(self, wide: Vector, newton: NewtonStep, usable: Mask, image: Vector) -> Mask:
        """Set the box's image under the step. Return where the steps should converge."""
        reach, trace, unbounded = block(self.n), spread(0.0), ~every_lane()
        for i in unrolled(self.n):
            side = read(wide, i)
            reach[i] = up(larger(side.high - newton.centre[i], newton.centre[i] - side.low), ULP)
            unbounded |= ~finite(reach[i])
        if some(unbounded & usable):
            self._bound_reach(newton, unbounded, reach)
        for i in unrolled(self.n):
            radius, own = newton.blur[i], newton.spill[i][i]
            for j in unrolled(self.n):
                trace = fma(newton.spill[i][j], newton.spill[j][i], trace)
                if j != i:
                    radius = fma(newton.spill[i][j], reach[j], radius)
            radius = up(radius, self.rounding)
            low, high = -newton.step[i] - radius, radius - newton.step[i]
            low = down(low / where(low < 0.0, 1.0 - own, 1.0 + own), 4.0 * ULP)
            high = up(high / where(high > 0.0, 1.0 - own, 1.0 + own), 4.0 * ULP)
            side = Interval(down(newton.centre[i] + low, ULP), up(newton.centre[i] + high, ULP))
            sound = usable & (own < 0.999) & finite(radius) & finite(newton.step[i])
            write(
                image, i, chosen(sound, Interval(side.low - TINY, side.high + TINY), read(image, i))
            )
        return trace < _CONVERGING

    @kernel
    def _bound_reach(self, newton: NewtonStep, mask: Mask, reach: Vector) -> None:
        """If the equations are nearly linear on an unbounded box, its roots lie near the centre:
        within any w > 0 for which |step| + blur + spill w < w."""
        bound, again = block(self.n), block(self.n)
        for i in unrolled(self.n):
            bound[i] = abs(newton.step[i]) + newton.blur[i]
        for trial in range(3):
            for i in unrolled(self.n):
                least = abs(newton.step[i]) + newton.blur[i]
                again[i] = up(least + dot(newton.spill[i], bound), self.rounding)
            for i in unrolled(self.n):
                if trial < 2:
                    bound[i] = 4.0 * again[i]
                else:
                    mask &= (again[i] < bound[i]) & finite(bound[i])
        for i in unrolled(self.n):
            reach[i] = where(mask, smaller(bound[i], reach[i]), reach[i])

    @kernel
    def _shrink(
        self, lanes: Lanes, wide: Vector, narrowed: Vector, image: Vector, blur: Vector
    ) -> Gain:
        """Keep what is left of the box. A verified one follows its root even beyond its own sides,
        so that any two that stand for one root overlap."""
        empty, halved, shrunk = ~every_lane(), ~every_lane(), ~every_lane()
        inside, sharp, bounded, fits = every_lane(), every_lane(), every_lane(), every_lane()
        for i in unrolled(self.n):
            inside &= (image[2 * i] > wide[2 * i]) & (image[2 * i + 1] < wide[2 * i + 1])
        for i in unrolled(self.n):
            old, step = read(lanes.box, i), read(image, i)
            new = meet(meet(chosen(inside, step, old), read(narrowed, i)), step)
            at_home = meet(read(lanes.home, i), new)
            write(lanes.box, i, new)
            lanes.widening[i] = _widening(new, step)
            empty |= at_home.low > at_home.high
            halved |= new.high - new.low < _PROGRESS * (old.high - old.low)
            shrunk |= new.high - new.low < _REFINING * (old.high - old.low)
            sharp &= step.high - step.low <= _SHARP * fma(ULP, abs(step.low), blur[i])
            bounded &= finite(step.high - step.low)
            fits &= step.high - step.low <= _LOOSEST * (new.high - new.low)
        return Gain(empty, halved, shrunk, inside, sharp & bounded, bounded, fits)

    @kernel
    def _judge(self, lanes: Lanes, gain: Gain, empty: Mask, converging: Mask) -> Mask:
        """Return the lanes for which no further sweep pays."""
        lanes.sweeps = lanes.sweeps + 1.0
        lanes.widenings = where(gain.halved, lanes.widenings, lanes.widenings + 1.0)
        verified = (lanes.outcome == VERIFIED) | gain.inside
        refining = verified & ~gain.sharp & (gain.shrunk | (lanes.outcome != VERIFIED))
        closing = converging & ~verified & (lanes.widenings <= _MOST_WIDENINGS)
        widening = closing & (gain.fits | gain.sharp | ~gain.halved)
        pruning = ~verified & gain.halved & (lanes.sweeps < _MOST_SWEEPS)
        going: Mask = pruning | ((refining | closing) & (lanes.sweeps < _MOST_TO_REFINE))
        # One that is still wide when it stops is split like any other.
        verified &= going | gain.sharp | (converging & ~refining)
        lanes.outcome = where(empty, EMPTY, where(verified, VERIFIED, OPEN))
        for i in unrolled(self.n):
            lanes.widening[i] = where(widening, lanes.widening[i], where(verified, TINY, 0.0))
        return empty | ~going

    @kernel
    def finish(self, lanes: Lanes, done: Mask) -> None:
        """Choose the side to split. One is favoured in turn, which breaks ties."""
        best, axis = spread(0.0), spread(-1.0)
        for j in unrolled(self.n):
            score = (lanes.smear[j] + 0.01) * where(lanes.favoured == j, 2.0, 1.0)
            better = _can_split(read(lanes.box, j)) & (score > best)
            best, axis = where(better, score, best), where(better, j, axis)
        lanes.axis = axis
        lanes.outcome = where(done & (lanes.outcome == OPEN) & (axis < 0.0), STUCK, lanes.outcome)


@kernel
def _ball(x: Interval, rounding: float) -> tuple[Pack, Pack]:
    """Its midpoint, and a radius that also covers so much rounding of that."""
    middle = fma(0.5, x.low, 0.5 * x.high)
    radius = up(larger(x.high - middle, middle - x.low), rounding)
    return middle, where(finite(middle), fma(abs(middle), rounding, radius), INF)


@kernel
def _centre(x: Interval, final: Mask) -> Pack:
    """A root that may be 0 mostly is, and the equations then have no rounding there."""
    middle = fma(0.5, x.low, 0.5 * x.high)
    nearest = smaller(larger(x.low, 0.0), x.high)
    return where(finite(middle) & ~(final & holds_zero(x)), middle, nearest)


@kernel
def _widening(x: Interval, image: Interval) -> Pack:
    """By which x must grow to hold its image, with room to spare."""
    beyond = larger(larger(x.low - image.low, image.high - x.high), 0.0)
    room = fma(0.25, image.high - image.low, fma(_LEAST_SHARE, abs(image.low), _LEAST_WIDENING))
    return fma(1.5, beyond, room)


@kernel
def _can_split(x: Interval) -> Mask:
    least = smaller(smaller(abs(x.low), abs(x.high)), FARTHEST)
    wide = x.high - x.low > fma(_NARROWEST, least, _LEAST_WIDENING)
    return wide & (x.low < FARTHEST) & (x.high > -FARTHEST)


@kernel
def _invert(a: Matrix, inverse: Matrix) -> None:
    """Roughly, which is all that a preconditioner needs."""
    n = len(a)
    factors, pivots, column = block(n, n), block(n), block(n)
    for i in unrolled(n):
        for j in unrolled(n):
            factors[i][j] = a[i][j]
    factorise(factors, pivots)
    for j in unrolled(n):
        for i in unrolled(n):
            column[i] = 1.0 if i == j else 0.0
        substitute(factors, pivots, column)
        for i in unrolled(n):
            inverse[i][j] = column[i]
