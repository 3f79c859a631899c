"""Damped Newton's method from one start in each lane.

A step is kept if it shortens the Newton step of the former Jacobian (Deuflhard's natural
monotonicity test), and a root is where each residual is within its rounding. Neither depends on the
units of the states or the equations.

States that are not `on` are held at 0, and their equations are left out.

Deuflhard, Newton Methods for Nonlinear Problems (2004), section 3.3.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ..layout import Field, Role, declare
from ..maths.vecmath import INF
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
    floor,
    fma,
    kernel,
    larger,
    max_norm,
    smaller,
    some,
    spread,
    sqrt,
    unrolled,
    where,
)
from .inverse import invert
from .problem import Problem

_ITERATIONS = 72
_MOST_SETBACKS, _MOST_IN_A_ROW = 10.0, 4.0
# A root of multiplicity m lies m times its Newton step away, so this covers m up to 8.
_RADII = 8.0


class Known(Protocol):
    def near(self, lanes: Lanes, x: Vector, weight: Vector, square: Pack, mask: Mask) -> Pack:
        """The number of a known simple root within this squared distance of x, or -1."""


class Linear(NamedTuple):
    """The equations at a state."""

    residual: Vector  # 0 where it is within the noise
    noise: Vector
    slopes: Matrix


class TrialStep(NamedTuple):
    """The step that is being tried."""

    base: Vector
    step: Vector
    weight: Vector
    inverse: Matrix  # of the Jacobian at the base


@dataclass(frozen=True)
class Newton:
    problem: Problem

    def fields(self) -> tuple[Field, ...]:
        return (
            *self.problem.fields(),
            *declare(Role.UNIFORM, "confined"),  # whether iterates are kept within the domain
        )

    @kernel
    def _linearise(self, lanes: Lanes, x: Vector, at: Linear) -> tuple[Mask, Mask]:
        """Return where x is a root, and where the equations are defined."""
        self.problem.residual(lanes, x, at.residual, at.noise, at.slopes)
        solved, defined = every_lane(), every_lane()
        for i in unrolled(len(x)):
            on = lanes.on[i] > 0.0
            # Chasing the rounding of one equation would keep disturbing the others.
            zero = ~on | (abs(at.residual[i]) <= at.noise[i])
            at.residual[i], at.noise[i] = (
                where(zero, 0.0, at.residual[i]),
                where(on, at.noise[i], 0.0),
            )
            # Far out, exp underflows to a flat 0, which is no root.
            void = (at.noise[i] > 0.0) & (larger(max_norm(at.slopes[i]), at.noise[i]) < 1e-250)
            solved, defined = solved & zero & ~void, defined & finite(at.residual[i]) & ~void
            for j in unrolled(len(x)):
                unit = 1.0 if i == j else 0.0
                slope = at.slopes[i][j] - unit if self.problem.iterated else at.slopes[i][j]
                at.slopes[i][j] = where(on & (lanes.on[j] > 0.0), slope, unit)
        return solved, defined

    @kernel
    def converge(
        self, lanes: Lanes, x: Vector, radius: Vector, inverse: Matrix, going: Mask, known: Known
    ) -> tuple[Mask, Mask, Pack]:
        """Move x to a root. Return where that worked, where the last Jacobian was singular, and
        the number of the known root that x was plainly bound for, or -1.

        `radius` is how far each state of the root may be off, and `inverse` that of its Jacobian.
        """
        n = len(x)
        at, latest = Linear(block(n), block(n), block(n, n)), block(n, n)
        old, reach, scale = TrialStep(block(n), block(n), block(n), block(n, n)), block(n), block(n)
        self._begin(lanes, x, reach, old)
        used = 0
        for i in unrolled(n):
            used |= (1 if n <= 2 or some(lanes.on[i] > 0.0) else 0) << i
        found, singular, plain = ~every_lane(), ~every_lane(), ~every_lane()
        length, setbacks, in_a_row, cut = spread(INF), spread(0.0), spread(0.0), spread(1.0)
        foretold = spread(-1.0)
        for iteration in range(_ITERATIONS):
            solved, defined = self._linearise(lanes, x, at)
            for i in unrolled(n):
                scale[i] = abs(x[i]) + reach[i]
            lacking = invert(at.slopes, scale, latest, used)
            singular = (going & lacking) | (~going & singular)
            if some(going & solved):
                _note_root(going & solved, at.noise, latest, radius, inverse)
            found, going = found | (going & solved), going & ~solved
            if not some(going):
                break
            shorter = _length(old.inverse, at.residual, old.weight) < length
            # A step that the domain has bent need not lead downhill, however short it is made.
            better = going & defined & (shorter | (_on_face(lanes, x) & (setbacks < 2.0)))
            ratio = _length(latest, at.residual, old.weight) / length
            leap = where(plain, _leap(ratio), 1.0) if iteration >= 6 else spread(1.0)
            better, length = self._aim(
                lanes, x, at.residual, latest, reach, leap, old, length, better
            )
            quadratic, plain = plain & better & (ratio < 0.04), better & (leap == 1.0)
            in_a_row = where(better, 0.0, in_a_row + 1.0)
            setbacks = where(better & shorter, setbacks, setbacks + 1.0)
            # A face on which the equations are undefined is approached quickly all the same.
            cut = where(better, 1.0, 0.4 * cut)
            share = where(~defined & (in_a_row == 1.0), 0.95, cut)
            going &= (setbacks <= _MOST_SETBACKS) & (in_a_row <= _MOST_IN_A_ROW) & (length < INF)
            going &= self._move(lanes, x, old, share, reach, iteration & 15 == 15, going)
            if some(going & quadratic):
                slot = known.near(lanes, x, old.weight, 0.01 * length, going & quadratic)
                foretold, going = larger(slot, foretold), going & (slot < 0.0)
                if not some(going):
                    break
        return found, singular, foretold

    @kernel
    def _begin(self, lanes: Lanes, x: Vector, reach: Vector, old: TrialStep) -> None:
        """`reach` stands in for the size of a state that is near 0."""
        for i in unrolled(len(x)):
            x[i] = where(lanes.on[i] > 0.0, self.problem.on_circle(lanes, i, x[i]), 0.0)
            width = lanes.high[i] - lanes.low[i]
            size = abs(x[i]) + where(finite(width), width, 0.0)
            reach[i] = where(size > 0.0, 0.01 * size, 1.0)
            old.base[i], old.step[i], old.weight[i] = x[i], 0.0, 0.0
            for j in unrolled(len(x)):
                old.inverse[i][j] = 0.0

    @kernel
    def _aim(
        self,
        lanes: Lanes,
        x: Vector,
        residual: Vector,
        inverse: Matrix,
        reach: Vector,
        leap: Pack,
        old: TrialStep,
        length: Pack,
        mask: Mask,
    ) -> tuple[Mask, Pack]:
        """Begin a new stride from x. Return where there is a finite one, and the length."""
        step, square = block(len(x)), spread(0.0)
        for i in unrolled(len(x)):
            step[i] = -dot(inverse[i], residual)
            mask &= finite(step[i])
        for i in unrolled(len(x)):
            weight = 1.0 / (abs(x[i]) + abs(step[i]) + reach[i])
            square = fma(step[i] * weight, step[i] * weight, square)
            allowed = smaller(larger(leap * step[i], lanes.low[i] - x[i]), lanes.high[i] - x[i])
            held = (lanes.confined > 0.0) & (lanes.span[i] == 0.0)
            old.step[i] = where(mask, where(held, allowed, leap * step[i]), old.step[i])
            old.weight[i] = where(mask, weight, old.weight[i])
            copy_where(mask, old.inverse[i], inverse[i])
        copy_where(mask, old.base, x)
        return mask, where(mask, square, length)

    @kernel
    def _move(
        self,
        lanes: Lanes,
        x: Vector,
        old: TrialStep,
        share: Pack,
        reach: Vector,
        snap: bool,
        mask: Mask,
    ) -> Mask:
        """Return where x changed. A state that tends to 0 would never get there by rounding, so it
        is put there when it cancels, and now and then when it is tiny. The next step corrects a
        wrong guess."""
        moved = ~every_lane()
        for i in unrolled(len(x)):
            old.step[i] = old.step[i] * share
            new = old.base[i] + old.step[i]
            least = fma(1e-13, abs(old.step[i]), 1e-24 * reach[i] if snap else spread(0.0))
            new = self.problem.on_circle(lanes, i, where(abs(new) <= least, 0.0, new))
            moved |= new != old.base[i]
            x[i] = where(mask, new, x[i])
        return moved

    @kernel
    def is_simple(self, lanes: Lanes, x: Vector, radius: Vector, inverse: Matrix) -> Mask:
        """Whether the equations are linear well beyond the radius of a root. They are not at a
        multiple root, and not on a line of roots, where the radius is huge."""
        n = len(x)
        at, y, offset = Linear(block(n), block(n), block(n, n)), block(n), block(n)
        simple = every_lane()
        for i in unrolled(n):
            inwards = where(lanes.high[i] - x[i] < x[i] - lanes.low[i], -16.0, 16.0)
            offset[i] = inwards * radius[i] * (1.0 + 0.37 * i / n)
            y[i] = x[i] + offset[i]
        self._linearise(lanes, y, at)
        for i in unrolled(n):
            miss = abs(dot(inverse[i], at.residual) - offset[i])
            simple &= (miss <= 4.0 * radius[i]) | (radius[i] == 0.0)
        return simple

    @kernel
    def centre(self, lanes: Lanes, x: Vector, mask: Mask) -> None:
        """Rounding blurs a multiple root, and at 0 nothing says how widely. So where the way from x
        to 0 is all roots, in all states or in the small ones, move it there."""
        n = len(x)
        at, y = Linear(block(n), block(n), block(n, n)), block(n)
        clear = mask
        for trial in range(6):
            leg = trial if trial < 3 else trial - 3
            for i in unrolled(n):
                width = lanes.high[i] - lanes.low[i]
                small = abs(x[i]) < (INF if trial < 3 else 1e-4) * where(finite(width), width, 1.0)
                movable = small & (lanes.low[i] <= 0.0) & (lanes.high[i] >= 0.0)
                y[i] = where(movable, x[i] * (0.37 * (2 - leg)), x[i])
            defined, _ = self._linearise(lanes, y, at)
            clear = (clear if leg > 0 else mask) & defined
            if leg == 2:
                copy_where(clear, x, y)


@kernel
def _on_face(lanes: Lanes, x: Vector) -> Mask:
    found = ~every_lane()
    for i in unrolled(len(x)):
        found |= (lanes.on[i] > 0.0) & ((x[i] == lanes.low[i]) | (x[i] == lanes.high[i]))
    return found


@kernel
def _length(inverse: Matrix, residual: Vector, weight: Vector) -> Pack:
    """Of the Newton step, weighted and squared."""
    square = spread(0.0)
    for i in unrolled(len(weight)):
        part = dot(inverse[i], residual) * weight[i]
        square = fma(part, part, square)
    return square


@kernel
def _leap(squared_ratio: Pack) -> Pack:
    """Towards a root of multiplicity m, steps shrink by 1 - 1/m, and m of them would arrive.
    The leap stops just short, as it may be a cluster of simple roots."""
    m = 1.0 / (1.0 - sqrt(squared_ratio))
    whole = floor(m + 0.5)
    return where((whole >= 2.0) & (whole <= 16.0) & (abs(m - whole) < 0.02), 0.99 * whole, 1.0)


@kernel
def _note_root(mask: Mask, noise: Vector, latest: Matrix, radius: Vector, inverse: Matrix) -> None:
    for i in unrolled(len(radius)):
        total = spread(0.0)
        for j in unrolled(len(radius)):
            total = fma(abs(latest[i][j]), noise[j], total)
        radius[i] = where(mask, where(total >= 0.0, _RADII * total, 0.0), radius[i])
        copy_where(mask, inverse[i], latest[i])
