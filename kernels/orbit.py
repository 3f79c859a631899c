"""Samples of an orbit: a map's iterates, and a flow's states at maxima or on a section."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np

from . import bernstein
from .layout import Field, Role, declare
from .motion import Motion
from .observer import Iterate, Observer, Step, count, record, scatter
from .simd import (
    Lanes,
    Mask,
    Pack,
    Vector,
    block,
    copy,
    fma,
    kernel,
    smaller,
    some,
    spread,
    unrolled,
    where,
)
from .system import System
from .table import Table

_RIPPLE = 100  # in tolerances


@dataclass(frozen=True)
class _Sampler(Observer):
    """Counts events in `seen` up to `wanted`, and writes the first `slots` of them to `samples`,
    of shape (points, slots, labels), and for a flow `sample_times`."""

    system: System

    def fields(self) -> tuple[Field, ...]:
        return (
            *declare(Role.CARRIED, "seen"),
            *declare(Role.UNIFORM, "wanted", "slots"),
            *declare(Role.BUFFER, "samples", "sample_times"),
        )

    def _open(self, table: Table, slots: int, wanted: float) -> None:
        table.put(seen=0).shared.update(
            slots=slots,
            wanted=wanted,
            samples=np.full((table.size, slots, self.system.n_labels), np.nan),
            sample_times=np.full((table.size, 0 if self.system.is_map else slots), np.nan),
        )

    @kernel
    def wants(self, lanes: Lanes, t: Pack) -> Mask:
        wanting: Mask = lanes.seen < lanes.wanted
        return wanting

    @kernel
    def _sample_step(self, lanes: Lanes, step: Step, theta: Pack, mask: Mask) -> None:
        kept = mask & (lanes.seen < lanes.slots)
        if some(kept):
            x, t = block(self.system.n), block(1)
            bernstein.values(step.curves, theta, x)
            t[0] = fma(theta, step.h, lanes.t)
            slot = fma(lanes.point, lanes.slots, lanes.seen)
            record(self.system, lanes, lanes.samples, slot, t[0], x, kept)
            scatter(lanes.sample_times, slot, t, kept)
        lanes.seen = lanes.seen + count(mask)


@dataclass(frozen=True)
class Iterates(_Sampler):
    def start(self, table: Table, slots: int) -> Self:
        self._open(table, slots, slots)
        return self

    @kernel
    def observe(self, lanes: Lanes, step: Iterate) -> None:
        kept = step.moved & (lanes.seen < lanes.slots)
        if some(kept):
            slot = fma(lanes.point, lanes.slots, lanes.seen)
            record(self.system, lanes, lanes.samples, slot, step.t, lanes.x, kept)
            lanes.seen = lanes.seen + count(kept)


@dataclass(frozen=True)
class Maxima(_Sampler):
    """Local maxima of one label. An orbit at rest jitters by about the tolerance, so a maximum
    must stand `ripple` * |value| + `least_rise` above the `trough` before it.

    Where they are only counted, each turn of a wrapped state is one too.
    """

    label: int

    def fields(self) -> tuple[Field, ...]:
        return (
            *super().fields(),
            *declare(Role.CARRIED, "trough"),
            *declare(Role.UNIFORM, "ripple", "least_rise"),
        )

    @property
    def needs_signals(self) -> bool:
        return self.label >= self.system.n

    def start(self, table: Table, motion: Motion, slots: int, wanted: float) -> Self:
        assert motion.solver is not None
        self._open(table, slots, wanted)
        atol = motion.solver.atol
        table.put(trough=np.inf).shared.update(
            ripple=min(_RIPPLE * motion.solver.rtol, 0.01),
            least_rise=_RIPPLE * (atol[self.label] if self.label < len(atol) else max(atol)),
        )
        return self

    @kernel
    def observe(self, lanes: Lanes, step: Step) -> None:
        curve, slope = step.curves[self.label], step.slopes[self.label]
        rest, start = block(len(slope)), spread(0.0)
        copy(rest, slope)
        lanes.trough = where(step.moved, smaller(curve[0], lanes.trough), lanes.trough)
        mask = step.moved & self.wants(lanes, step.t) & bernstein.changes_sign(rest)
        while some(mask):
            found, rising, theta, start = bernstein.next_root(rest, start, mask)
            height = bernstein.value(curve, theta)
            clear = height - lanes.trough > fma(lanes.ripple, abs(height), lanes.least_rise)
            peak = found & ~rising & clear
            self._sample_step(lanes, step, theta, peak)
            lanes.trough = where(peak | (found & (height < lanes.trough)), height, lanes.trough)
            mask = found & bernstein.changes_sign(rest)
        if self.system.wrapped and self.label < self.system.n:  # the tip of a sawtooth
            seam = step.moved & (step.landed[self.label] != curve[len(curve) - 1])
            lanes.seen = lanes.seen + count(seam & (lanes.slots == 0.0))


@dataclass(frozen=True)
class Crossings(_Sampler):
    """Zeros of one row of the step, after the time `since`. `sense` is 1 for rising ones, -1 for
    falling ones and 0 for both."""

    row: int

    def fields(self) -> tuple[Field, ...]:
        return (*super().fields(), *declare(Role.UNIFORM, "sense", "since"))

    @property
    def needs_signals(self) -> bool:
        return True

    def start(self, table: Table, slots: int, sense: int, since: float) -> Self:
        self._open(table, slots, slots)
        table.shared.update(sense=sense, since=since)
        return self

    @property
    def passes(self) -> int:
        return 2 if self.system.wrapped else 1

    @kernel
    def observe(self, lanes: Lanes, step: Step) -> None:
        """A step over the seam of a wrapped state is searched again as seen from the far side."""
        curve, landed = step.curves[self.row], step.landed[self.row]
        rest, last = block(len(curve)), len(curve) - 1
        copy(rest, curve)
        jump = landed - curve[last]
        # A surface that is periodic in the state differs there by rounding only.
        seam = abs(jump) > 1e-9 * lanes.signal_size[self.row - self.system.n]
        rest[last] = where(seam, curve[last], landed)
        mask = step.moved & self.wants(lanes, step.t)
        for _ in range(self.passes):
            self._search(lanes, step, rest, mask)
            for p in unrolled(len(curve)):
                rest[p] = curve[p] + jump
            rest[last] = landed
            mask &= seam

    @kernel
    def _search(self, lanes: Lanes, step: Step, rest: Vector, mask: Mask) -> None:
        start = spread(0.0)
        mask &= bernstein.changes_sign(rest)
        while some(mask):
            found, rising, theta, start = bernstein.next_root(rest, start, mask)
            right_way = where(rising, lanes.sense, -lanes.sense) >= 0.0
            later = fma(theta, step.h, lanes.t) > lanes.since
            self._sample_step(lanes, step, theta, found & right_way & later)
            mask = found & bernstein.changes_sign(rest)
