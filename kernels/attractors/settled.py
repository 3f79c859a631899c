"""The equilibria and cycles that are known at each point, and which orbits are on them.

Each has been solved for, so an orbit is on it if it passes within a tiny tolerance of one state.
The phase at which it does so plays no part.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..cycles import beat, survey
from ..graph import apply, symbol
from ..limits import Precision, solve_limit
from ..linear import norm
from ..motion import Motion
from ..program import Program
from ..ragged import first_of_each
from ..regime import Behaviour, Regime
from ..table import Flags, Floats, Indices, Table, evaluate
from .found import UNRESOLVED, Attractors, in_phase

_TOLERANCE = 1e-5  # of a state's size
_POLISH = 1e4
# For each point. In a conservative system, every start would add a neutral one.
_MOST_ATTRACTING, _MOST_NEUTRAL = 4096, 16
_LOG = Program.of([[symbol(("x",))]], [[apply("log", symbol(("x",)))]])


@dataclass
class Limits(Attractors):
    weight: Floats  # one over each state's tolerance
    attracting: Flags  # otherwise its linearisation is neutral


class Settled:
    def __init__(self, motion: Motion, start: float, width: Floats, halt: Floats) -> None:
        """`width` is that of the region of starts, as (states, points)."""
        self.motion, self.start, self.width, self.halt = motion.tightened(), start, width, halt
        self.known: Limits | None = None
        self._slots: list[Indices] = []  # in each, one of every point's limits, or -1
        self._counts = np.zeros((2, width.shape[1]), dtype=np.intp)  # neutral, attracting

    def catch(self, table: Table, owner: Indices) -> Indices:
        """The attracting limit that each orbit has reached, or UNRESOLVED."""
        if self.known is None:
            return np.full(table.size, UNRESOLVED)
        table = in_phase(self.motion, table, self.start)
        return self._among_known(table["x"], table["c"], owner, self.known.attracting)

    def add(self, found: Behaviour, owner: Indices, measured: Floats) -> Indices:
        """Enter the limits that some orbits were confirmed to tend to, and return each orbit's.
        `measured` are their exponents."""
        labels = np.full(len(owner), UNRESOLVED)
        chosen = np.flatnonzero(np.isin(found.regime, (Regime.EQUILIBRIUM, Regime.PERIODIC)))
        if chosen.size:
            limits, sound = self._limits(found, chosen, owner[chosen], measured[chosen])
            labels[chosen[sound]] = self._enter(limits.keep(sound))
        return labels

    def _limits(
        self, found: Behaviour, chosen: Indices, owner: Indices, measured: Floats
    ) -> tuple[Limits, Flags]:
        """Also whether each one does not repel."""
        points = in_phase(self.motion, found.points.select(chosen, "x", "c", "weight"), self.start)
        regime, time, size = found.regime[chosen], found.time[chosen], 1 / points["weight"]
        gap, blur, exponent = self._stability(points, regime, time, found.multiplier[chosen])
        width = self.width[:, owner]
        unit = np.where(width > 0, np.clip(size, 1e-3 * width, width), size)
        tolerance = np.maximum(_TOLERANCE * unit, np.minimum(10 * blur, 1e-2) * size)
        exponent = np.where(gap > 0, exponent, measured)
        x, c = points["x"], points["c"]
        limits = Limits(owner, regime, x, c, time, exponent, 1 / tolerance, gap > 0)
        return limits, (gap >= 0) & points.ok

    def _stability(
        self, points: Table, regime: Indices, time: Floats, multiplier: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """A number that is positive where a limit attracts and 0 where it is neutral, how far off
        its state may be, and its largest exponent. A flow's equilibria are polished on the way."""
        precision, system = Precision.of(self.motion), self.motion.system
        gap = 1 - np.abs(multiplier)
        gap[np.abs(gap) <= precision.neutral] = 0
        blur = precision.noise / np.where(gap > 0, gap, 1)
        if not system.has_phase:
            span = np.where(time > 0, time, beat(self.motion, points))
            return gap, blur, evaluate(_LOG, np.abs(multiplier)[None])[0][0] / span
        exponent, rest = np.zeros(points.size), np.flatnonzero(regime == Regime.EQUILIBRIUM)
        if rest.size:
            some = points.select(rest, "x", "c", "weight")
            limit = solve_limit(self.motion, some.put(weight=_POLISH * some["weight"]), None)
            points["x"][:, rest] = np.where(limit.solved, limit.x, some["x"])
            blur[rest] = precision.noise / np.where(limit.solved, _POLISH, 1)
            gap[rest], exponent[rest] = limit.decay, -limit.decay
        return gap, blur, exponent

    def _enter(self, limits: Limits) -> Indices:
        labels = self._among_known(limits.x, limits.c, limits.owner)
        while True:
            room = np.where(limits.attracting, _MOST_ATTRACTING, _MOST_NEUTRAL)
            has_room = self._counts[limits.attracting.astype(np.intp), limits.owner] < room
            open_ = np.flatnonzero((labels == UNRESOLVED) & has_room)
            if not open_.size:
                return labels
            first = first_of_each(limits.owner, open_)
            newest = self._register(limits.take(first))
            labels[first] = newest[limits.owner[first]]
            others = np.flatnonzero((labels == UNRESOLVED) & (newest[limits.owner] >= 0))
            numbers = newest[limits.owner[others]]
            same = self._are_on(limits.x[:, others], limits.c[:, others], numbers)
            labels[others[same]] = numbers[same]

    def _register(self, new: Limits) -> Indices:
        """Of distinct points. Return the number that each point's new limit has got, or -1."""
        numbers = np.full(self._counts.shape[1], -1)
        numbers[new.owner] = len(self.known or ()) + np.arange(len(new))
        self.known = new if self.known is None else Limits.joined([self.known, new])
        places = self._counts.sum(axis=0)[new.owner]
        if places.max() == len(self._slots):
            self._slots.append(np.full_like(numbers, -1))
        for place in np.unique(places):
            owners = new.owner[places == place]
            self._slots[place][owners] = numbers[owners]
        self._counts[new.attracting.astype(np.intp), new.owner] += 1
        return numbers

    def _among_known(
        self, x: Floats, c: Floats, owner: Indices, usable: Flags | None = None
    ) -> Indices:
        labels = np.full(len(owner), UNRESOLVED)
        for slot in self._slots:
            if usable is not None:
                slot = np.where(usable[slot], slot, -1)
            numbers = slot[owner]
            tried = np.flatnonzero((numbers >= 0) & (labels == UNRESOLVED))
            same = self._are_on(x.take(tried, axis=-1), c.take(tried, axis=-1), numbers[tried])
            labels[tried[same]] = numbers[tried[same]]
        return labels

    def _are_on(self, x: Floats, c: Floats, numbers: Indices) -> Flags:
        assert self.known is not None
        known = self.known
        anchor, weight = known.x.take(numbers, axis=-1), known.weight.take(numbers, axis=-1)
        on = norm(self.motion.offset(x, anchor, c) * weight) <= 1
        moving = np.flatnonzero(~on & (known.regime[numbers] == Regime.PERIODIC))
        if moving.size:
            orbits = Table(len(moving), {"halt": self.halt})
            orbits.put(x=x[:, moving], c=c[:, moving], weight=weight[:, moving])
            cycles = Table(len(moving)).put(x=anchor[:, moving], c=known.c[:, numbers[moving]])
            turn = known.time[numbers[moving]] * (1.1 if self.motion.system.has_phase else 1)
            seen = survey(self.motion, orbits, 2**30, turn, cycles)
            on[moving] = seen.ok & (seen["closest"] <= 1)
        return on
