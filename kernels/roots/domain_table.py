"""The table of the points at which roots are sought."""

from __future__ import annotations

from typing import Self

from ..arrays import Indices
from ..runtime.table import Column, Table


class DomainTable(Table):
    constants = Column("c")
    # By state: the ends of the domain, or of a wrapped state's circle.
    low = Column()
    high = Column()
    span = Column()  # of that circle, and otherwise 0
    # The part of the circle that the domain allows.
    arc_low = Column()
    arc_high = Column()
    on = Column()  # 0 for a state that is held at 0
    count = Column()  # the roots that are known
    wanted = Column()  # how many more simple roots there can be

    def domains(self, points: Indices | None, *further: Column) -> Self:
        """A new table of some points, with their equations and domains."""
        kind = DomainTable
        return self.select(points, kind.constants, kind.low, kind.high, kind.span, *further)


class Linearisation(Table):
    """The equations at one state for each point."""

    residual = Column()
    noise = Column()  # how much of it may be rounding
    slopes = Column()  # the Jacobian
