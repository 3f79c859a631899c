"""The programs that a flow with switches, clamps or resets needs beside its rates.

Its memory is kept after the constants of `c`, so that it goes wherever a point does: the mode of
each switch, the number of the one that the orbit slides on (or -1), and the time of the event.

Sliding follows Filippov, Differential Equations with Discontinuous Righthand Sides (1988).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

from ..symbolic.derivative import derivative, sensitivity
from ..symbolic.graph import (
    ONE,
    ZERO,
    Node,
    apply,
    constant,
    dependents,
    in_order,
    substitute,
    symbols,
)
from ..symbolic.program import Program
from .equations import Bounds, Reset, after_resets, clipped
from .find_switches import Switches, both, either, negated

_INF = constant(math.inf)
# These have no value on one side of some point.
_PARTIAL = ("sqrt", "log", "log1p", "log10", "asin", "acos", "acosh", "atanh", "pow")
# The time is known far better than a state of its size.
_TIME_WEIGHT = 1e-3
_SHARE_SCALE = 100.0
# A state that decays until it underflows has not reached 0.
_LEAST_SCALE = 1e-270


@dataclass(frozen=True)
class PiecewiseFlow:
    """A flow's expressions in the time, the states and the constants."""

    time: Sequence[Node]  # the symbol, and any constant that is added to it
    states: Sequence[Node]
    rates: Sequence[Node]
    signals: Sequence[Node]
    clamps: Bounds
    resets: Sequence[Reset]
    event: Node


@dataclass(frozen=True)
class SwitchPrograms:
    """Programs over t, x and c. Where sliding is possible there is one more guard than there are
    switches: the share of the upper side in Filippov's field, which slides while within [0, 1]."""

    n_switches: int
    n_guards: int
    n_resets: int
    confined: bool
    # By guard, 1 or 0: its modes are whole numbers; it is more than a kink; it can be slid on.
    whole: tuple[float, ...]
    jumps: tuple[float, ...]
    slides: tuple[float, ...]
    guards: Program  # t, x, c -> guards
    guard_rates: Program  # t, x, c, dx, dt -> their changes
    # t, x, c, padding of each state's size, rtol -> guards, the least and greatest values that
    # their modes allow, and the scales of their errors, which are inf for a switch not in use
    margins: Program
    snap: Program  # t, x, c, switch, side -> x, exactly on the surface or just to one side
    conditions: Program  # t, x, c -> that of each reset; the event's; whether sliding is ambiguous
    reset: Program  # t, x, c, which resets fire -> x
    reset_change: Program  # t, x, c, which resets fire, dx, dt -> dx
    confine: Program  # t, x, c, v -> v without what a clamp or sliding takes from it at once


def clamped(
    states: Sequence[Node], free: Sequence[Node], clamps: Bounds
) -> tuple[list[Node], list[Node]]:
    """The rates under the clamps, and whether each state is pressed against one."""
    rates, pressed = list(free), [ZERO] * len(free)
    for i, (low, high) in clamps.items():
        x, f = states[i], free[i]
        for bound, inside, limit, outwards in (
            (low, apply("less", low, x), "max", apply("less", f, 0)),
            (high, apply("less", x, high), "min", apply("less", 0, f)),
        ):
            if not math.isinf(bound.value):
                rates[i] = apply("where", inside, rates[i], apply(limit, f, 0))
                pressed[i] = either(pressed[i], both(negated(inside), outwards))
    return rates, pressed


def _is(a: Node, b: Node | float) -> Node:
    return apply("equal", a, b)


def _size(x: Node) -> Node:
    return apply("abs", x)


class FrozenModes:
    """The pieces with their switches locked: `rates` and `signals` are what a stepper follows."""

    def __init__(self, pieces: PiecewiseFlow, first_slot: int) -> None:
        self.pieces, self.t, self.x = pieces, pieces.time[0], pieces.states
        self._rates, self._pressed = clamped(pieces.states, pieces.rates, pieces.clamps)
        self._conditions = [*(reset.when for reset in pieces.resets), pieces.event]
        expressions = [*self._rates, *pieces.signals, *self._pressed]
        self.switches = Switches(expressions, self._conditions, [self.t, *self.x])
        self.rates, self.signals = self._rates, list(pieces.signals)
        if not self.switches:
            return
        m = len(self.switches)
        *self._modes, self._slid, self._event_time = symbols("c", first_slot + m + 2)[first_slot:]
        self._plain_guards = [switch.guard for switch in self.switches]
        ends = [end for switch in self.switches for end in (switch.left, switch.right)]
        self._roots = [*expressions, *self._conditions, *self._plain_guards, *ends]
        self._locked = self.switches.locked(self._roots, self._modes)
        self.rates, self.signals, self._guards = (
            self._defined(group, self._locked)
            for group in (self._rates, pieces.signals, self._plain_guards)
        )
        self._in_use = self._use(self._locked)
        self._slides = self.switches.can_slide(pieces.rates, self.x)
        self._torn = ZERO
        if any(self._slides):
            self._slide()

    @property
    def is_continuous(self) -> bool:
        """Whether neither the state nor its rate jumps, so that no switch changes a volume."""
        jumps = {node for switch in self.switches for node in switch.jumps}
        return not self.pieces.resets and jumps.isdisjoint(in_order(self._rates))

    def memory(self, now: Node) -> list[Node]:
        """What follows the constants, at the start."""
        if not self.switches:
            return []
        event_time = apply("where", self.pieces.event, now, _INF)
        return [*(switch.mode for switch in self.switches), -ONE, event_time]

    def _defined(self, roots: Sequence[Node], locked: dict[Node, Node]) -> list[Node]:
        """Where a branch has no value past its surface, as in sqrt(max(x, 0)), the state chooses.
        Error control then shortens the step across."""
        partial = [
            x
            for x in in_order(roots)
            if x.operation in _PARTIAL
            and x in self.switches.flowing
            and not (x.operation == "pow" and x.operands[1].value.is_integer())
        ]
        risky = dependents(roots, partial)
        inside = dict(zip(self.x, clipped(self.x, self.pieces.clamps), strict=True))
        return [
            apply("where", _is(locked[root], locked[root]), locked[root], plain)
            if root in risky
            else locked[root]
            for root, plain in zip(roots, substitute(roots, inside), strict=True)
        ]

    def _use(self, locked: dict[Node, Node]) -> list[Node]:
        always = [*self._rates, *self.pieces.signals, *self._conditions[:-1]]
        needed = {self.pieces.event: _is(self._event_time, _INF)} | dict.fromkeys(always, ONE)
        return self.switches.in_use(needed, locked)

    def _side(self, above: bool) -> dict[Node, Node]:
        """Everything on one side of the surface that is slid on, whose own mode is that on it."""
        sides = list(self._modes)
        for j, switch in enumerate(self.switches):
            if self._slides[j]:
                step = (0 if switch.whole else 1) if above else -1
                sides[j] = apply("where", _is(self._slid, j), sides[j] + step, sides[j])
        return self.switches.locked(self._roots, self._modes, sides)

    def _of_slid(self, values: Sequence[Node]) -> Node:
        chosen = ZERO
        for j, value in enumerate(values):
            if self._slides[j]:
                chosen = apply("where", _is(self._slid, j), value, chosen)
        return chosen

    def _along(self, roots: Sequence[Node], dx: Sequence[Node], dt: Node) -> list[Node]:
        return derivative(roots, {self.t: dt, **dict(zip(self.x, dx, strict=True))})

    def _slide(self) -> None:
        """Filippov's field: the mixture of the two sides' rates that keeps to the surface."""
        sides = self._side(above=False), self._side(above=True)
        below, above = (self._defined(self._rates, side) for side in sides)
        self._sliding = apply("less_equal", 0, self._slid)
        self._height = self._of_slid(
            [g - m for g, m in zip(self._guards, self._modes, strict=True)]
        )
        self._rises = [self._along([self._height], f, ONE)[0] for f in (below, above)]
        squeeze = self._rises[0] - self._rises[1]
        self._share = apply("where", squeeze, self._rises[0] / squeeze, 0.5)
        self._gap = [b - a for a, b in zip(below, above, strict=True)]
        self.rates = [
            a if a is b else apply("where", self._sliding, a + self._share * (b - a), a)
            for a, b in zip(below, above, strict=True)
        ]
        for j, (i, level) in self._walls().items():
            if self._slides[j] and level not in self.switches.flowing:  # exactly, without noise
                self.rates[i] = apply("where", _is(self._slid, j), 0, self.rates[i])
        for side in sides:
            uses = self._use(side)
            self._in_use = list(map(either, self._in_use, uses))
            # A guard that jumps on the surface has no one mode there.
            for guard, used in zip(self._plain_guards, uses, strict=True):
                if side[guard] is not self._locked[guard]:
                    differs = negated(_is(side[guard], self._locked[guard]))
                    self._torn = either(self._torn, both(both(self._sliding, used), differs))

    def _walls(self) -> dict[int, tuple[int, Node]]:
        """The switches at which one state equals an expression in the others."""
        walls = {}
        for j, switch in enumerate(self.switches):
            for x, level in ((switch.right, switch.left), (switch.left, switch.right)):
                if not switch.whole and x in self.x and x not in in_order([level]):
                    walls[j] = self.x.index(x), level
        return walls

    def _snapped(self, which: Node, side: Node) -> list[Node]:
        x = list(self.x)
        for j, (i, plain) in self._walls().items():
            level, way = self._locked[plain], side if self.switches[j].left is self.x[i] else -side
            beside = level + way * apply("max", _size(level) * 2.3e-16, 1e-100)
            x[i] = apply("where", _is(which, j), beside, x[i])
        return x

    def _scales(self, padding: Sequence[Node]) -> list[Node]:
        sizes = {
            # A state whose rate vanishes with it is followed all the way down. That tells one
            # that runs out, like sqrt(x) at 0, from one that only decays.
            x: _size(x) if substitute([f], {x: ZERO})[0] is ZERO else _size(x) + pad
            for x, f, pad in zip(self.x, self.pieces.rates, padding, strict=True)
        }
        sizes |= {t: _size(t) * _TIME_WEIGHT for t in self.pieces.time}
        scales = []
        for switch, spread in zip(self.switches, sensitivity(self._guards, sizes), strict=True):
            own = _size(self._locked[switch.left]) + _size(self._locked[switch.right])
            scale = own + spread
            for end in (switch.left, switch.right):
                if end not in self.switches.flowing:  # a threshold counts, however far below atol
                    scale = apply("where", self._locked[end], apply("min", scale, own * 1e8), scale)
            scales.append(apply("where", apply("less", scale, _INF), scale + _LEAST_SCALE, 0))
        return scales

    def _margins(self, padding: Sequence[Node], rtol: Node) -> list[list[Node]]:
        rows, scales = [], self._scales(padding)
        for j, (switch, mode) in enumerate(zip(self.switches, self._modes, strict=True)):
            low, high = mode, mode + 1
            if not switch.whole:
                low = apply("where", apply("less", mode, 0), -math.inf, 0)
                high = apply("where", apply("less", 0, mode), math.inf, 0)
            if self._slides[j]:
                low = apply("where", _is(self._slid, j), -math.inf, low)
                high = apply("where", _is(self._slid, j), math.inf, high)
            rows.append(
                [self._guards[j], low, high, apply("where", self._in_use[j], scales[j], _INF)]
            )
        if any(self._slides):
            # A share out of range ends the sliding: off the surface, or where it repels.
            off = apply("less", self._of_slid(scales) * rtol * 100, _size(self._height))
            attracts = apply("less", self._rises[1], self._rises[0])
            share = apply("where", attracts, self._share, apply("sign", self._rises[1]) * 2)
            share = apply("where", off, apply("sign", self._height) * 2, share)
            rows.append([share, ZERO, ONE, apply("where", self._sliding, _SHARE_SCALE, _INF)])
        return [list(column) for column in zip(*rows, strict=True)]

    def _confined(self, v: Sequence[Node]) -> list[Node]:
        kept = list(v)
        if any(self._slides):
            across = self._along([self._height], v, ZERO)[0] / (self._rises[1] - self._rises[0])
            squeezed = both(self._sliding, apply("less", self._rises[1], self._rises[0]))
            for i, gap in enumerate(self._gap):
                rest = v[i] - gap * across
                rest = apply("where", apply("less", _size(rest), _size(v[i]) * 1e-14), 0, rest)
                kept[i] = apply("where", squeezed, rest, v[i])
        return [
            apply("where", self._locked[pressed], 0, x)
            for pressed, x in zip(self._pressed, kept, strict=True)
        ]

    def programs(self, c: Sequence[Node]) -> SwitchPrograms:
        point, n, sliding = [[self.t], self.x, c], len(self.x), any(self._slides)
        dx, padding = symbols("dx", n), symbols("padding", n)
        fired = symbols("fired", len(self.pieces.resets))
        dt, which, side, rtol = symbols("scalar", 4)
        guards = [*self._guards, self._share] if sliding else self._guards
        after = after_resets(self.x, self.pieces.resets, fired, self.pieces.clamps)
        conditions = [*(self._locked[x] for x in self._conditions), self._torn]

        def table(flags: Sequence[object]) -> tuple[float, ...]:
            return tuple(float(bool(flag)) for flag in [*flags, *[False] * sliding])

        return SwitchPrograms(
            n_switches=len(self.switches),
            n_guards=len(guards),
            n_resets=len(fired),
            confined=sliding or reduce(either, self._pressed) is not ZERO,
            whole=table([switch.whole for switch in self.switches]),
            jumps=table([switch.jumps for switch in self.switches]),
            slides=table(self._slides),
            guards=Program.of(point, [guards]),
            guard_rates=Program.of([*point, dx, [dt]], [self._along(guards, dx, dt)]),
            margins=Program.of([*point, padding, [rtol]], self._margins(padding, rtol)),
            snap=Program.of([*point, [which], [side]], [self._snapped(which, side)]),
            conditions=Program.of(point, [conditions]),
            reset=Program.of([*point, fired], [after]),
            reset_change=Program.of([*point, fired, dx, [dt]], [self._along(after, dx, dt)]),
            confine=Program.of([*point, dx], [self._confined(dx)]),
        )
