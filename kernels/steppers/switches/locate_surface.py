"""Finds where a step first leaves the region of its modes, and cuts the step there.

The first zero of each guard is isolated on its dense output, and polished by Newton's method.
After Shampine, Gladwell and Brankin, ACM Trans. Math. Softw. 17 (1991) 11-25.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ...maths import bernstein
from ...maths.vecmath import INF
from ...simd import (
    Lanes,
    Mask,
    Matrix,
    Pack,
    Vector,
    block,
    copy_where,
    finite,
    fma,
    kernel,
    larger,
    smaller,
    some,
    spread,
    subroutine,
    unrolled,
    where,
)
from ...systems.switch_programs import SwitchPrograms
from .track_modes import BAND, GuardLanes, pick

# As shares of a guard's scale: its rounding, and the least error that steps are held to.
_ROUNDING = 1e-15
_LEAST_LEEWAY = 1e-14
# Near its surface a guard is followed to this share of its distance. An orbit that tends to the
# surface would otherwise jitter across it, by about the tolerance.
_NEAR_LEEWAY = 1e-4
# Within this share of a step's ends, the dense output is as accurate as the step itself.
_NEAR_END = 0.03
# Of two surfaces that are met within this share of a step, the first listed counts: a law's before
# an event's. It is far within the other's band.
_TIE = 1e-13
# Between its stages, a guard's rate is taken to stay within their range, widened by this share at
# each end, and then by this factor.
_UNSEEN_SHARE, _UNSEEN_FACTOR = 0.25, 1.5


class SurfaceHit(NamedTuple):
    again: Mask  # the lanes whose step is to be taken again, up to the surface
    cut: Mask  # the lanes whose step ends early
    hit: Mask  # those of them that are then on a surface
    which: Pack  # the guard's number
    wall: Pack  # the same if the state is near enough to be put on the surface, otherwise -1
    sense: Pack  # 1 if it leaves upwards, -1 if downwards
    theta: Pack


@dataclass(frozen=True)
class SurfaceLocator:
    """The guards are the last columns of a step's vectors."""

    switches: SwitchPrograms
    n: int
    adaptive: bool
    stiff: bool

    @kernel
    def check_guards(
        self, lanes: Lanes, h: Pack, t: Pack, y: Vector, new: Vector, k: Matrix, stages: int
    ) -> tuple[Mask, Pack]:
        """Set each guard's `leeway` for the error control, and its exact value at the end.

        Note in `near` which of its two surfaces it may have met. Return the lanes in which any
        has, and the squared misfit of the integrated guards, by which the steps close in on a jump
        that no switch accounts for.
        """
        m, exact = self.switches.n_guards, block(self.switches.n_guards)
        self.switches.guards(t, new, lanes.c, exact)
        near, misfit = h != h, spread(0.0)
        for j in unrolled(m):
            i, low, high, scale = len(y) - m + j, lanes.low[j], lanes.high[j], lanes.scale[j]
            first = smaller(y[i] - low, high - y[i])
            last = smaller(exact[j] - low, high - exact[j])
            distance = larger(abs(last), abs(first))
            leeway = smaller(lanes.rtol * (scale + distance), _NEAR_LEEWAY * distance)
            lanes.leeway[j] = fma(_LEAST_LEEWAY, scale, leeway)
            error = 0.01 * (exact[j] - new[i]) / lanes.leeway[j]
            edge = (scale < INF) & ((y[i] == y[i]) ^ (exact[j] == exact[j]))
            misfit = larger(where(edge, 1e4, error * error), misfit)
            fall, rise = self._travel(h, exact[j] - y[i], k, i, stages)
            below = _may_meet(y[i] - low, exact[j] - low, fall, rise, scale)
            above = _may_meet(high - y[i], high - exact[j], rise, fall, scale)
            lanes.near[2 * j], lanes.near[2 * j + 1] = (
                where(below, 1.0, 0.0),
                where(above, 1.0, 0.0),
            )
            near |= below | above
            new[i] = exact[j]
        return near, misfit

    @kernel
    def _travel(self, h: Pack, change: Pack, k: Matrix, i: int, stages: int) -> tuple[Pack, Pack]:
        """The most that column i may have fallen within the step, and risen."""
        least, most = k[0][i], k[0][i]
        for s in unrolled(1, len(k)):
            if s < stages:
                least, most = smaller(k[s][i], least), larger(k[s][i], most)
        fall, rise = larger(-change, -h * least), larger(change, h * most)
        if self.stiff:  # whose stages have the size of slopes, but not their signs
            fall = rise = larger(fall, rise)
        unseen = _UNSEEN_SHARE * (fall + rise)
        return _UNSEEN_FACTOR * (fall + unseen), _UNSEEN_FACTOR * (rise + unseen)

    @subroutine
    def first(
        self, lanes: GuardLanes, mask: Mask, t: Pack, h: Pack, states: Matrix, curves: Matrix
    ) -> SurfaceHit:
        """From the curves of the states and of the guards that are near, over the step from t."""
        m = self.switches.n_guards
        margin, nearest = block(len(curves[0])), block(len(curves[0]))
        theta, which, sense = spread(2.0), spread(-1.0), spread(0.0)
        for p in unrolled(len(margin)):
            nearest[p] = 0.0
        for side in range(2 * m):
            near = mask & (lanes.near[side] > 0.0)
            if not some(near):
                continue
            j, way = side >> 1, 2.0 * (side & 1) - 1.0
            level = lanes.high[j] if way > 0.0 else lanes.low[j]
            least, total = spread(INF), lanes.scale[j]
            for p in unrolled(len(margin)):
                margin[p] = way * (level - curves[j][p])
                least, total = smaller(margin[p], least), total + margin[p]
            suspect = near & finite(total) & (least <= 4.0 * _ROUNDING * lanes.scale[j])
            if some(suspect):
                place = self._leaves_at(margin, lanes.scale[j], suspect)
                sooner = suspect & (place < (1.0 - _TIE) * theta)
                theta, which = where(sooner, place, theta), where(sooner, j, which)
                sense = where(sooner, way, sense)
                copy_where(sooner, nearest, margin)
        again = self._is_midway(theta)
        cut, left = (theta <= 1.0) & ~again, spread(0.0)
        if some(cut):
            theta, left = self._polished(lanes, cut, t, h, states, nearest, which, sense, theta)
        # The curve of a guard that only grazes its surface may have been wrong.
        band = BAND * pick(lanes.scale, which)
        wall = where(abs(left) <= 1e3 * band, which, -1.0)
        return SurfaceHit(again, cut, cut & ~(left > band), which, wall, sense, smaller(theta, 1.0))

    @kernel
    def _is_midway(self, theta: Pack) -> Mask:
        """Whether a step that meets a surface there must be taken again."""
        return (theta > _NEAR_END) & (theta < (1.0 - _NEAR_END if self.adaptive else 0.0))

    @kernel
    def _leaves_at(self, margin: Vector, scale: Pack, mask: Mask) -> Pack:
        """Where the margin last fell through 0 before it first got past the band; 2 for nowhere.
        To aim another attempt, the place where it got past is near enough."""
        curve, early, late = block(len(margin)), block(len(margin)), block(len(margin))
        last, band = len(margin) - 1, BAND * scale
        for p in unrolled(len(margin)):
            curve[p] = margin[p] + band
        curve[0] = larger(curve[0], 0.0)
        # A switch that falls on the step's end belongs to this step, whichever way it was rounded.
        outlook = fma(last, margin[last] - margin[last - 1], margin[last])
        leaves = mask & (margin[last] <= 4.0 * _ROUNDING * scale) & (outlook < -2.0 * band)
        reach, place = spread(1.0), spread(2.0)
        for backwards in range(2):
            sought = (mask & (curve[0] < 0.0) if backwards else mask) & bernstein.changes_sign(
                curve
            )
            found, root = mask ^ mask, spread(0.0)
            if some(sought):
                found, _rising, root, _start = bernstein.next_root(curve, root, sought)
            if backwards:
                place = where(
                    found, reach * (1.0 - root), where(mask & (early[last] < 0.0), 0.0, reach)
                )
            else:
                leaves, reach = leaves | found, where(found, root, 1.0)
                place, mask = reach, leaves & ~self._is_midway(reach)
                if not some(mask):
                    break
                bernstein.split(margin, reach, early, late)
                for p in unrolled(len(margin)):
                    curve[p] = early[last - p]
                # An orbit that starts on the surface may rise from it before it falls through.
                curve[last] = where(margin[0] > 0.0, margin[0], smaller(margin[0], -1e-300))
        return where(leaves, place, 2.0)

    @kernel
    def _polished(
        self,
        lanes: GuardLanes,
        mask: Mask,
        t: Pack,
        h: Pack,
        states: Matrix,
        margin: Vector,
        which: Pack,
        sense: Pack,
        theta: Pack,
    ) -> tuple[Pack, Pack]:
        """Newton's method on the guard itself. Return the place and the margin that is left."""
        x, guards = block(self.n), block(self.switches.n_guards)
        level = where(sense > 0.0, pick(lanes.high, which), pick(lanes.low, which))
        noise, left = _ROUNDING * pick(lanes.scale, which), spread(0.0)
        for attempt in range(5):
            bernstein.values(states, theta, x)
            self.switches.guards(fma(theta, h, t), x, lanes.c, guards)
            left = sense * (level - pick(guards, which))
            _, slope = bernstein.value_and_slope(margin, theta)
            better = theta - left / slope
            mask &= (abs(left) > noise) & (better > 0.5 * theta) & (better < 2.0 * theta)
            if attempt == 4 or not some(mask):
                break
            theta = where(mask, smaller(better, 1.0), theta)
        return theta, left


@kernel
def _may_meet(first: Pack, last: Pack, towards: Pack, away: Pack, scale: Pack) -> Mask:
    """From a guard's margins at the ends of a step, and how far it may have gone each way. To end
    inside after meeting the surface, it must have got there and back."""
    returned = (first < towards) & (last < larger(away, BAND * scale))
    met: Mask = (scale < INF) & (returned | (last < 0.0))
    return met
