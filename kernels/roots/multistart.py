"""Runs Newton's method from many starts at each point, and keeps each distinct root once.

A lane is a point, and all lanes take their starts in step. Neighbouring points converge alike, so
few lanes wait.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..layout import Field, Role, declare
from ..runtime.loop import Task
from ..simd import (
    Lanes,
    Mask,
    Pack,
    Vector,
    block,
    finite,
    kernel,
    larger,
    least,
    load,
    smaller,
    some,
    spread,
    store,
    unrolled,
    where,
)
from .domain_table import DomainTable
from .newton import Newton
from .problem import Problem

# What a start can lead to, apart from the number of a root.
NOTHING, INCONSISTENT = -1.0, -2.0
_PADDING = 64  # the idle lanes of the last pack read and write here


@dataclass(frozen=True)
class Multistart(Task):
    """Its buffers have the points along their last axis, which is `stride` long. An entry of
    `roots` is the state, its radius, and 1 if it is simple."""

    newton: Newton

    def fields(self) -> tuple[Field, ...]:
        return (
            *self.newton.fields(),
            *declare(Role.CARRIED, "count", "wanted"),
            *declare(Role.UNIFORM, "n_starts", "stride", "centring"),
            *declare(Role.BUFFER, "starts", "roots", "outcomes"),
        )

    @property
    def n(self) -> int:
        return self.newton.problem.n

    @property
    def rows(self) -> int:
        return 2 * self.n + 1

    @property
    def small(self) -> bool:
        return self.n <= 3

    @kernel
    def advance(self, lanes: Lanes, busy: Mask) -> Mask:
        x, radius, inverse = block(self.n), block(self.n), block(self.n, self.n)
        for k in range(int(lanes.n_starts[0])):
            going = busy & (lanes.wanted > 0.0)
            for i in unrolled(self.n):
                x[i] = load(lanes.starts, _place(lanes, k * self.n + i))
                radius[i] = 0.0
                going &= finite(x[i])
                for j in unrolled(self.n):
                    inverse[i][j] = 0.0
            if not some(going):
                continue
            found, singular, foretold = self.newton.converge(lanes, x, radius, inverse, going, self)
            slot = self._match(lanes, x, radius, spread(-1.0), found)
            new = found & (slot < 0.0)
            if some(new):
                simple = ~singular & self.newton.is_simple(lanes, x, radius, inverse)
                if some(new & ~simple):
                    self.newton.centre(lanes, x, new & ~simple & (lanes.centring > 0.0))
                    _bound_radius(lanes, x, radius, singular, ~simple)
                slot = where(new, self._enter(lanes, x, radius, simple, new), slot)
            otherwise = where(singular, INCONSISTENT, foretold)
            store(lanes.outcomes, _place(lanes, k), where(found, slot, otherwise))
        return busy

    @kernel
    def near(self, lanes: Lanes, x: Vector, weight: Vector, square: Pack, mask: Mask) -> Pack:
        slot = spread(NOTHING)
        for s in range(int(-least(where(mask, -lanes.count, 0.0)))):
            distance = spread(0.0)
            for i in unrolled(self.n):
                gap = (x[i] - load(lanes.roots, _place(lanes, s * self.rows + i))) * weight[i]
                distance = distance + gap * gap
            simple = load(lanes.roots, _place(lanes, s * self.rows + 2 * self.n)) == 1.0
            slot = where(mask & (lanes.count > s) & simple & (distance < square), s, slot)
        return slot

    @kernel
    def _match(self, lanes: Lanes, x: Vector, radius: Vector, kind: Pack, mask: Mask) -> Pack:
        """The first known root that x cannot be told from. A root that is not simple has a large
        radius, which counts only against its own kind."""
        slot = spread(NOTHING)
        for s in range(int(-least(where(mask, -lanes.count, 0.0)))):
            same = mask & (lanes.count > s)
            alike = load(lanes.roots, _place(lanes, s * self.rows + 2 * self.n)) == kind
            for i in unrolled(self.n):
                known = load(lanes.roots, _place(lanes, s * self.rows + i))
                its = load(lanes.roots, _place(lanes, s * self.rows + self.n + i))
                gap = abs(self.newton.problem.short_way(lanes, i, x[i] - known))
                same &= gap <= where(alike, radius[i] + its, 2.0 * smaller(radius[i], its))
            slot, mask = where(same, s, slot), mask & ~same
            if not some(mask):
                break
        return slot

    @kernel
    def _enter(self, lanes: Lanes, x: Vector, radius: Vector, simple: Mask, mask: Mask) -> Pack:
        kind = where(simple, 1.0, 0.0)
        slot = self._match(lanes, x, radius, kind, mask)
        new = mask & (slot < 0.0)
        slot, waiting = where(new, lanes.count, slot), new
        while some(waiting):
            s = least(where(waiting, lanes.count, 1e18))
            here, first = waiting & (lanes.count == s), int(s) * self.rows
            for i in unrolled(self.n):
                _write(lanes, first + i, x[i], here)
                _write(lanes, first + self.n + i, radius[i], here)
            _write(lanes, first + 2 * self.n, kind, here)
            waiting &= ~here
        lanes.count = where(new, lanes.count + 1.0, lanes.count)
        lanes.wanted = where(new, lanes.wanted - kind, lanes.wanted)
        return slot


@kernel
def _bound_radius(lanes: Lanes, x: Vector, radius: Vector, singular: Mask, mask: Mask) -> None:
    """A Jacobian that is nearly singular makes it far too large, and a singular one too small."""
    for i in unrolled(len(x)):
        width = lanes.high[i] - lanes.low[i]
        most = larger(0.01 * abs(x[i]), 1e-6 * where(finite(width), width, 1.0))
        bounded = larger(smaller(radius[i], most), where(singular, 1e-3 * abs(x[i]), 0.0))
        radius[i] = where(mask, bounded, radius[i])


@kernel
def _place(lanes: Lanes, row: int) -> int:
    """All lanes finish together, so they always hold consecutive points."""
    return row * int(lanes.stride[0]) + int(lanes.point[0])


@kernel
def _write(lanes: Lanes, row: int, value: Pack, mask: Mask) -> None:
    store(
        lanes.roots, _place(lanes, row), where(mask, value, load(lanes.roots, _place(lanes, row)))
    )


class KnownRoots:
    """The roots that are known at each point, as (slots, ..., points). Unused slots are NaN."""

    def __init__(
        self, problem: Problem, points: DomainTable, on: Flags, most: float = np.inf
    ) -> None:
        """`on` is (states, 1) or (states, points). A point stops at `most` simple roots."""
        self.problem, self.n = problem, problem.n
        self.points = points.domains(None).put(on=on, count=0, wanted=most)
        self._roots = np.empty((0, 2 * self.n + 1, points.size))

    @property
    def count(self) -> Floats:
        return self.points.count

    @property
    def x(self) -> Floats:
        return self._roots[:, : self.n]

    @property
    def radius(self) -> Floats:
        return self._roots[:, self.n : -1]

    @property
    def simple(self) -> Flags:
        return np.equal(self._roots[:, -1], 1)

    def try_starts(
        self, chosen: Indices, starts: Floats, confined: bool = True, centring: bool = True
    ) -> Floats:
        """Try starts of shape (starts, states, chosen), and return what each led to."""
        size, known = len(chosen), int(self.count[chosen].max(initial=0))
        table = self.points.domains(chosen, DomainTable.on, DomainTable.count, DomainTable.wanted)
        # A slice is several times faster than a list of all the points.
        columns = slice(None) if size == self.points.size else chosen
        padded = np.zeros((len(starts), self.n, size + _PADDING))
        padded[..., :size] = starts
        roots = np.empty((known + len(starts), 2 * self.n + 1, size + _PADDING))
        roots[:known, :, :size] = self._roots[:known, :, columns]
        outcomes = np.full((len(starts), size + _PADDING), NOTHING)
        table.shared.update(starts=padded, roots=roots, outcomes=outcomes, confined=confined)
        table.shared.update(n_starts=len(starts), stride=size + _PADDING, centring=centring)
        table.run(Multistart(Newton(self.problem)))
        if (table.count > self.count[columns]).any():
            self._keep(columns, roots[..., :size], table.count)
        self.count[columns], self.points.wanted[columns] = table.count, table.wanted
        return outcomes[:, :size]

    def _keep(self, columns: Indices | slice, roots: Floats, count: Floats) -> None:
        slots = int(count.max())
        if slots > len(self._roots):
            more = np.full((slots - len(self._roots), *self._roots.shape[1:]), np.nan)
            self._roots = np.concatenate([self._roots, more])
        used = np.arange(slots)[:, None, None] < count
        self._roots[:slots, :, columns] = np.where(used, roots[:slots], np.nan)


def root_near(problem: Problem, points: DomainTable, on: Flags, x: Floats) -> tuple[Floats, Flags]:
    """The root that one start at each point leads to, or NaN, and whether it is simple."""
    known_roots = KnownRoots(problem, points, on)
    known_roots.try_starts(np.arange(points.size), x[None], centring=False)
    if not len(known_roots.x):
        return np.full_like(x, np.nan), np.zeros(points.size, dtype=bool)
    return known_roots.x[0], known_roots.simple[0]
