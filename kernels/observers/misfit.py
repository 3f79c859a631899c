"""The sum of the squared distances between an orbit and observations of it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats
from ..layout import Field, Role, declare
from ..observer import Iterate, Observer, Step, count, has_come, state_at
from ..runtime.table import Column, Table
from ..simd import (
    Lanes,
    Mask,
    Pack,
    Vector,
    block,
    copy,
    fma,
    gather,
    kernel,
    some,
    unrolled,
    where,
)
from ..steppers.orbit_table import OrbitTable
from ..systems.system import System


class _MisfitTable(Table):
    misfit = Column()
    awaits = Column()  # the time of the next row, or inf after the last


def misfit_of(table: Table) -> Floats:
    """NaN for an orbit that failed before the last row."""
    found = _MisfitTable.over(table)
    return np.where(found.awaits == np.inf, found.misfit, np.nan)


@dataclass(frozen=True)
class _Misfit(Observer):
    """`observations` has rows of a time and a value, or NaN, for each of some labels. The times
    never fall, and end with inf. Each point has `compared` some rows, and `awaits` the next."""

    system: System
    labels: tuple[float, ...]  # their numbers

    def fields(self) -> tuple[Field, ...]:
        return (
            *declare(Role.CARRIED, "misfit", "compared", "awaits"),
            *declare(Role.BUFFER, "observations"),
        )

    @property
    def n_observed(self) -> int:
        return len(self.labels)

    def start(self, table: OrbitTable, times: Floats, values: Floats, misfit: Floats) -> Self:
        """With the rows that lie ahead, and the misfit of those that do not."""
        rows = np.full((len(times) + 1, 1 + self.n_observed), np.inf)
        rows[:-1, 0], rows[:-1, 1:] = times, values
        table.put(misfit=misfit, compared=0, awaits=rows[0, 0]).shared["observations"] = rows
        return self

    @kernel
    def _compare(self, lanes: Lanes, t: Pack, x: Vector, mask: Mask) -> None:
        found, seen = block(self.system.n_labels), block(self.system.n_labels)
        gaps, given = block(self.system.n_labels), block(self.n_observed)
        self.system.labels(t, x, lanes.c, found)
        copy(seen, found)
        row = lanes.compared * (1 + self.n_observed)
        for j in unrolled(self.n_observed):
            given[j] = gather(lanes.observations, row + (1 + j), mask)
            seen[int(self.labels[j])] = given[j]
        for i in unrolled(len(gaps)):
            gaps[i] = found[i] - seen[i]
        self.system.offset(found, seen, lanes.c, gaps)
        for j in unrolled(self.n_observed):
            gap = gaps[int(self.labels[j])]
            counts = mask & (given[j] == given[j])
            lanes.misfit = where(counts, fma(gap, gap, lanes.misfit), lanes.misfit)
        lanes.compared = lanes.compared + count(mask)
        later = gather(lanes.observations, row + (1 + self.n_observed), mask)
        lanes.awaits = where(mask, later, lanes.awaits)


@dataclass(frozen=True)
class MapMisfit(_Misfit):
    @kernel
    def observe(self, lanes: Lanes, step: Iterate) -> None:
        mask = step.moved & (lanes.awaits <= step.t)
        while some(mask):
            self._compare(lanes, step.t, lanes.x, mask)
            mask &= lanes.awaits <= step.t


@dataclass(frozen=True)
class FlowMisfit(_Misfit):
    @kernel
    def wants(self, lanes: Lanes, t: Pack) -> Mask:
        return has_come(lanes.awaits, t)

    @kernel
    def observe(self, lanes: Lanes, step: Step) -> None:
        x = block(self.system.n)
        mask = step.moved & has_come(lanes.awaits, step.t)
        while some(mask):
            state_at(lanes, step, lanes.awaits, x)
            self._compare(lanes, lanes.awaits, x, mask)
            mask &= has_come(lanes.awaits, step.t)
