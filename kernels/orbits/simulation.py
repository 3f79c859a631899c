"""The one run along each orbit that all measures share: a transient, and then the measured part.

The run is cut into legs, each one call of a kernel. Points that have failed are left out of later
legs, and the scatter of the tangents' growth between legs gives the exponents' errors.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ..arrays import Floats, total
from ..observer import Observer, together
from ..observers.divergence import Divergence
from ..runtime.evaluate import evaluate
from ..steppers.area_growth import AreaGrowth
from ..steppers.integrator import Integrator
from ..steppers.orbit_table import OrbitTable
from ..steppers.tangents import OrthogonalFrame

LEGS = 8
_LEAST_WARM_UP = 100


@dataclass(frozen=True)
class Schedule:
    start: float
    transient: float
    duration: float

    @property
    def measured_from(self) -> float:
        return self.start + self.transient

    @property
    def end(self) -> float:
        return self.measured_from + self.duration


@dataclass
class Simulation:
    """Call `run_transient` and then `run_measured`."""

    integrator: Integrator
    schedule: Schedule
    table: OrbitTable
    n_tangents: int
    # The states by time: at the start, and then where the second half of the legs begins and ends.
    states: dict[float, Floats] = field(default_factory=dict)
    # The constants at the second of those times, since they hold the modes of a flow's switches.
    middle_constants: Floats | None = None
    # The measured legs' lengths, and each tangent's log growth in them, as (tangents, points).
    lengths: list[float] = field(default_factory=list)
    growth: list[Floats] = field(default_factory=list)
    # For a flow, the largest magnitude of each state before the second half of the measured part.
    early_size: Floats | None = None
    # Given a list, it gets the states at the end of each measured leg.
    leg_ends: list[Floats] | None = None

    def __post_init__(self) -> None:
        self.states[self.schedule.start] = self.table.x.copy()
        if self.frame:
            self.table.put(v=np.array(self.frame.directions)[..., None])

    @property
    def frame(self) -> OrthogonalFrame | None:
        system, count = self.integrator.system, self.n_tangents - self.by_volume
        if self.by_volume and system.is_map:
            return AreaGrowth(count, system.n, system)
        return OrthogonalFrame(count, system.n) if count else None

    @property
    def by_volume(self) -> bool:
        """Whether the last exponent comes from the growth of volumes."""
        system = self.integrator.system
        known = system.has_divergence or system.planar_map or system.constant_trace is not None
        return known and self.n_tangents == system.n

    def run_transient(self, observers: Sequence[Observer]) -> None:
        """Tangents join for its last part, to turn to the directions that grow fastest."""
        start, end = self.schedule.start, self.schedule.measured_from
        turning = self.n_tangents > 0 and self.integrator.system.n > 1
        warm_up = max(self.schedule.duration / 4, _LEAST_WARM_UP) if turning else 0
        warm_from = (
            self.integrator.on_step(start, max(end - start - warm_up, 0)) if warm_up else end
        )
        # Orbits of a map that diverge mostly do so early, and hold their lanes until a leg ends.
        early = [start + 8**k for k in range(2, 7)] if self.integrator.system.is_map else []
        for before, after in pairwise(sorted({start, warm_from, end, *early})):
            if after <= end:
                frame = self.frame if before >= warm_from else None
                self.integrator.advance(self.table, after, frame, together(observers))

    def run_measured(self, observers: Sequence[Observer]) -> None:
        start, duration = self.schedule.measured_from, self.schedule.duration
        legs = LEGS if self.n_tangents or self.integrator.system.is_map else 1
        cuts = [self.integrator.on_step(start, duration * leg / legs) for leg in range(legs)]
        cuts = sorted({*cuts, self.schedule.end})
        if self.by_volume and self.integrator.system.has_divergence:
            observers = [*observers, Divergence(self.integrator.system)]
        for leg, (before, after) in enumerate(pairwise(cuts)):
            if leg == (len(cuts) - 1) // 2:
                self.states[before] = self.table.x.copy()
                self.middle_constants = self.table.constants.copy()
            self.integrator.advance(self.table, after, self.frame, together(observers))
            if self.leg_ends is not None:
                self.leg_ends.append(self.table.x.copy())
            if self.n_tangents:
                self.lengths.append(after - before)
                self.growth.append(self._take_growth(after - before))
            if self.integrator.solver and self.early_size is None and after >= start + duration / 3:
                self.early_size = self.table.magnitude.copy()
                self.table.put(size=np.abs(self.table.x))
        self.states[self.schedule.end] = self.table.x

    def _take_growth(self, length: float) -> Floats:
        growth = self.table.growth.copy() if self.frame else np.empty((0, self.table.size))
        if not self.by_volume:
            return growth
        if trace := self.integrator.system.constant_trace:
            self.table.put(volume_growth=length * evaluate(trace, self.table.constants)[0][0])
        volume_growth, others = self.table.volume_growth, total(growth) if self.frame else 0
        last = np.where(volume_growth == -np.inf, -np.inf, volume_growth - others)
        self.table.put(volume_growth=0)
        return np.vstack([growth, last])
