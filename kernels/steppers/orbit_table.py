"""The table of the points that a stepper moves."""

from __future__ import annotations

from typing import Self

from ..arrays import Floats, Indices
from ..runtime.table import Column, Table
from ..systems.clock import EPOCH, PERIOD, STEADY_FROM


class OrbitTable(Table):
    t = Column()
    x = Column()  # (states, points)
    constants = Column("c")  # what is fixed between switches; see `System`
    tangents = Column("v")  # (tangents, states, points)
    growth = Column()  # the log of each tangent's, in the last leg
    volume_growth = Column()  # likewise
    magnitude = Column("size")  # the largest of each state so far
    unit = Column()  # how large each state of a flow is known to be, apart from that
    steps = Column()  # that a flow has taken
    next_test = Column()  # the count of them at which it is next tested for stiffness
    weight = Column()  # one over each state's scale, where distances are measured

    @classmethod
    def of(cls, x: Floats, constants: Floats, halt: Floats) -> Self:
        return cls(x.shape[-1], {"halt": halt}).put(x=x, c=constants)

    def starts(self, points: Indices | None = None) -> Self:
        """New orbits from where some of these are, or all of them."""
        return self.select(points, OrbitTable.x, *_LASTING)

    def started_at(self, x: Floats, points: Indices | None = None) -> Self:
        """New orbits of the same equations, from other states."""
        return self.without_states(points).put(x=x)

    def without_states(self, points: Indices | None) -> Self:
        return self.select(points, *_LASTING)

    # These are rows of the constants, and may be written into.

    @property
    def epoch(self) -> Floats:
        """What the equations add to t."""
        return self._constant(EPOCH)

    @property
    def forcing_period(self) -> Floats:
        return self._constant(PERIOD)

    @property
    def steady_from(self) -> Floats:
        """The time after which the equations no longer change."""
        return self._constant(STEADY_FROM)

    @property
    def switched_event_time(self) -> Floats:
        """When a flow with switches first met its event, or inf."""
        return self._constant(-1)

    def _constant(self, row: int) -> Floats:
        values: Floats = self.constants[row]
        return values


_LASTING = OrbitTable.constants, OrbitTable.weight, OrbitTable.unit
