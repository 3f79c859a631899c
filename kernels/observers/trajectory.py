"""The labels of an orbit at given times."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats
from ..layout import Field, Role, declare
from ..observer import Iterate, Observer, Step, count, has_come, record, state_at
from ..runtime.table import Shared, Table
from ..simd import Lanes, Mask, Pack, Vector, block, fma, gather, kernel, some, where
from ..steppers.orbit_table import OrbitTable
from ..systems.system import System


class _TrajectoryTable(Table):
    path = Shared()


def path_of(table: Table) -> Floats:
    """The labels at the times, as (points, times, labels)."""
    return _TrajectoryTable.over(table).path


@dataclass(frozen=True)
class _Trajectory(Observer):
    """Fills `path`, of shape (points, n_times, labels). `times` rises and ends with inf. Each
    point has `passed` some of them, and the next is `due`."""

    system: System

    def fields(self) -> tuple[Field, ...]:
        return (
            *declare(Role.CARRIED, "passed", "due"),
            *declare(Role.UNIFORM, "n_times"),
            *declare(Role.BUFFER, "times", "path"),
        )

    def start(self, table: OrbitTable, times: Floats, t: float, labels: Floats) -> Self:
        """Begin at time t, where the points have these labels."""
        path = np.full((table.size, len(times), self.system.n_labels), np.nan)
        passed = int(times[0] <= t)
        path[:, :passed] = labels.T[:, None]
        times = np.append(times, np.inf)
        table.put(passed=passed, due=times[passed])
        table.shared.update(n_times=len(times) - 1, times=times, path=path)
        return self

    @kernel
    def _pass(self, lanes: Lanes, t: Pack, x: Vector, mask: Mask) -> None:
        slot = fma(lanes.point, lanes.n_times, lanes.passed)
        record(self.system, lanes, lanes.path, slot, t, x, mask)
        lanes.passed = lanes.passed + count(mask)
        lanes.due = where(mask, gather(lanes.times, lanes.passed, mask), lanes.due)


@dataclass(frozen=True)
class MapTrajectory(_Trajectory):
    @kernel
    def observe(self, lanes: Lanes, step: Iterate) -> None:
        mask = step.moved & (lanes.due <= step.t)
        if some(mask):
            self._pass(lanes, step.t, lanes.x, mask)


@dataclass(frozen=True)
class FlowTrajectory(_Trajectory):
    @kernel
    def wants(self, lanes: Lanes, t: Pack) -> Mask:
        return has_come(lanes.due, t)

    @kernel
    def observe(self, lanes: Lanes, step: Step) -> None:
        x = block(self.system.n)
        mask = step.moved & has_come(lanes.due, step.t)
        while some(mask):
            state_at(lanes, step, lanes.due, x)
            self._pass(lanes, lanes.due, x, mask)
            mask &= has_come(lanes.due, step.t)
