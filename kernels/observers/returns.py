"""How an orbit comes back to where it began: the raw material for periods and regimes.

Distances from the `anchor` are in the maximum norm, with each state multiplied by its `weight`.

Close returns are used as by Lathrop and Kostelich, Phys. Rev. A 40 (1989) 4028. The weighted
Birkhoff average is after Das, Saiki, Sander and Yorke, Nonlinearity 30 (2017) 4111.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..layout import Field, Role, declare
from ..maths import bernstein
from ..observer import Iterate, Observer, Step, count, has_come, state_at
from ..runtime.table import Column
from ..simd import (
    Lanes,
    Mask,
    Pack,
    Vector,
    block,
    copy,
    copy_where,
    dot,
    fma,
    kernel,
    larger,
    max_norm,
    polynomial,
    some,
    spread,
    unrolled,
    where,
)
from ..steppers.orbit_table import OrbitTable
from ..systems.clock import PERIOD
from ..systems.system import System

# Gauss-Legendre quadrature on [0, 1].
_NODES = (0.06943184420297371, 0.33000947820757187, 0.6699905217924281, 0.9305681557970262)
_WEIGHTS = (0.17392742256872692, 0.3260725774312731, 0.3260725774312731, 0.17392742256872692)
# A chord over its arc, sin(pi u)/(pi u), in powers of the square of u turns.
_CHORD = tuple((-(math.pi**2)) ** k / math.factorial(2 * k + 1) for k in range(7))


class ReturnsTable(OrbitTable):
    closest = Column()  # the distance of the closest return
    return_time = Column()
    amplitude = Column()  # the distance of the farthest state
    farthest = Column()
    spread = Column()  # the tapered sum of squared distances


@dataclass(frozen=True)
class _Anchored(Observer):
    system: System

    def fields(self) -> tuple[Field, ...]:
        return declare(Role.GIVEN, anchor=self.system.n, weight=self.system.n)

    @kernel
    def _distance(self, lanes: Lanes, x: Vector) -> Pack:
        gap = block(self.system.n)
        self.system.offset(x, lanes.anchor, lanes.c, gap)
        for i in unrolled(len(gap)):
            gap[i] = gap[i] * lanes.weight[i]
        return max_norm(gap)


@dataclass(frozen=True)
class _Returns(_Anchored):
    """Finds the `closest` return with its `return_time`, and the `farthest` state with its
    distance, the `amplitude`."""

    def fields(self) -> tuple[Field, ...]:
        return (
            *super().fields(),
            *declare(Role.CARRIED, "closest", "return_time", "amplitude", farthest=self.system.n),
        )

    @kernel
    def _note_return(self, lanes: Lanes, distance: Pack, t: Pack, mask: Mask) -> None:
        # A later return must be clearly better, as it makes for a longer cycle to solve for.
        better = mask & (distance < 0.5 * lanes.closest)
        lanes.closest = where(better, distance, lanes.closest)
        lanes.return_time = where(better, t, lanes.return_time)

    @kernel
    def _note_visit(self, lanes: Lanes, distance: Pack, x: Vector, mask: Mask) -> None:
        farther = mask & (distance > lanes.amplitude)
        lanes.amplitude = where(farther, distance, lanes.amplitude)
        copy_where(farther, lanes.farthest, x)


@dataclass(frozen=True)
class MapReturns(_Returns):
    """Every iterate is a return."""

    @kernel
    def observe(self, lanes: Lanes, step: Iterate) -> None:
        distance = self._distance(lanes, lanes.x)
        self._note_return(lanes, distance, step.t, step.moved)
        self._note_visit(lanes, distance, lanes.x, step.moved)


@dataclass(frozen=True)
class _TimedReturns(_Returns):
    """A flow's orbit ends after `most_returns`, or after one within `exact`."""

    def fields(self) -> tuple[Field, ...]:
        return (
            *super().fields(),
            *declare(Role.CARRIED, "returns"),
            *declare(Role.UNIFORM, "most_returns", "exact"),
        )

    @kernel
    def _close(self, lanes: Lanes, step: Step) -> None:
        x = block(self.system.n)
        copy(x, step.landed)
        if self.system.switched:  # no orbit can be begun from a state on a switch
            bernstein.values(step.curves, spread(0.5), x)
        self._note_visit(lanes, self._distance(lanes, x), x, step.moved & (step.h > 0.0))
        enough = (lanes.returns >= lanes.most_returns) | (lanes.closest <= lanes.exact)
        lanes.end = where(step.moved & enough, step.t, lanes.end)


@dataclass(frozen=True)
class ForcedReturns(_TimedReturns):
    """Every whole forcing period is a return."""

    @kernel
    def observe(self, lanes: Lanes, step: Step) -> None:
        x, due = block(self.system.n), (lanes.returns + 1.0) * lanes.c[PERIOD]
        mask = step.moved & has_come(due, step.t)  # a step is shorter than a period
        if some(mask):
            state_at(lanes, step, due, x)
            self._note_return(lanes, self._distance(lanes, x), due, mask)
            lanes.returns = lanes.returns + count(mask)
        self._close(lanes, step)


@dataclass(frozen=True)
class FlowReturns(_TimedReturns):
    """A return is a crossing of the plane at the anchor that has the given `normal`, so that
    it needs no state to oscillate."""

    def fields(self) -> tuple[Field, ...]:
        return (*super().fields(), *declare(Role.GIVEN, normal=self.system.n))

    @kernel
    def observe(self, lanes: Lanes, step: Step) -> None:
        x, rest, start = block(self.system.n), block(len(step.curves[0])), spread(0.0)
        self._height_above_plane(lanes, step, rest)
        mask = step.moved & bernstein.changes_sign(rest)
        while some(mask):
            found, rising, theta, start = bernstein.next_root(rest, start, mask)
            bernstein.values(step.curves, theta, x)
            t = fma(theta, step.h, lanes.t)
            self._note_return(lanes, self._distance(lanes, x), t, found & rising)
            lanes.returns = lanes.returns + count(found & rising)
            mask = found & bernstein.changes_sign(rest)
        self._close(lanes, step)

    @kernel
    def _height_above_plane(self, lanes: Lanes, step: Step, height: Vector) -> None:
        first, gap = block(self.system.n), block(self.system.n)
        self.system.offset(lanes.x, lanes.anchor, lanes.c, first)
        for p in unrolled(len(height)):
            for i in unrolled(len(gap)):
                gap[i] = (step.curves[i][p] - lanes.x[i]) + first[i]
            height[p] = dot(gap, lanes.normal)


@dataclass(frozen=True)
class MapSize(Observer):
    """The largest magnitude of each state. A flow's stepper keeps this for itself."""

    system: System

    def fields(self) -> tuple[Field, ...]:
        return declare(Role.CARRIED, size=self.system.n)

    @kernel
    def observe(self, lanes: Lanes, step: Iterate) -> None:
        for i in unrolled(self.system.n):
            size = larger(abs(lanes.x[i]), lanes.size[i])
            lanes.size[i] = where(step.moved, size, lanes.size[i])


@dataclass(frozen=True)
class _Spread(_Anchored):
    """Sums the squared distance from the anchor over a leg of length `window`, into `spread`.

    The sum is tapered to zero at both ends. On a torus it then converges far faster than a plain
    mean does (a weighted Birkhoff average).
    """

    def fields(self) -> tuple[Field, ...]:
        return (
            *super().fields(),
            *declare(Role.CARRIED, "spread"),
            *declare(Role.UNIFORM, "window"),
        )

    @kernel
    def _add(self, lanes: Lanes, x: Vector, t: Pack, dt: Pack, mask: Mask) -> None:
        gap, turns, square = block(self.system.n), block(self.system.n), spread(0.0)
        self.system.offset(x, lanes.anchor, lanes.c, gap)
        self.system.turns(gap, lanes.c, turns)
        for i in unrolled(len(gap)):
            # On a circle it is the chord. Any corner at the far side would slow the convergence.
            scaled = gap[i] * lanes.weight[i] * polynomial(turns[i] * turns[i], _CHORD)
            square = fma(scaled, scaled, square)
        left = (lanes.end - t) / lanes.window
        taper = 4.0 * left * (1.0 - left)
        taper = taper * taper * taper
        lanes.spread = where(mask, fma(taper * taper * dt, square, lanes.spread), lanes.spread)


@dataclass(frozen=True)
class MapSpread(_Spread):
    @kernel
    def observe(self, lanes: Lanes, step: Iterate) -> None:
        self._add(lanes, lanes.x, step.t, spread(1.0), step.moved)


@dataclass(frozen=True)
class FlowSpread(_Spread):
    nodes, weights = _NODES, _WEIGHTS

    @kernel
    def observe(self, lanes: Lanes, step: Step) -> None:
        x = block(self.system.n)
        for i in range(4):
            theta = spread(self.nodes[i])
            bernstein.values(step.curves, theta, x)
            self._add(lanes, x, fma(theta, step.h, lanes.t), self.weights[i] * step.h, step.moved)
