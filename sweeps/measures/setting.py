"""What a measure may know of the sweep while it is planned."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...engine.errors import InputError
from ...engine.schema import Dimension
from ...kernels.symbolic.graph import Node
from ..data.dates import Calendar, as_time
from ..data.observations import Observations
from ..errors import about, unknown
from ..models.dynamics import Dynamics
from ..spec.timing import TimeTable
from ..tables import Number, checked


@dataclass(frozen=True)
class Setting:
    """What a measure may know of the sweep."""

    dynamics: Dynamics
    time: TimeTable  # its duration is None if the spec leaves that to the measures
    labels: list[str]  # the states, then the observed definitions
    observed: list[Node]  # those definitions
    data: Observations | None = None

    def observations(self) -> Observations:
        if self.data is None:
            raise InputError(
                'it needs observations; add [data], with the like of file = "stock.csv"'
            )
        self.data.check_within(self.time.start, self.dynamics.is_map)
        return self.data

    def moment(self, value: Any) -> float:
        """A time that is given as a number or, where the data have dates, as a date."""
        calendar = Calendar.of(self.time.origin, self.time.unit) if self.time.origin else None
        time: float = checked(Number, as_time(value, calendar), "a time")
        if calendar and calendar.unit == "years" and 1000 < calendar.origin.year < time + 500:
            raise InputError(
                f"times count years since {self.time.origin}; for the year {time:g}, "
                f"write a date such as {int(time)}-01-01"
            )
        return time

    def cut_off(self, value: Any) -> float:
        """The last time whose rows count."""
        time, first = self.moment(value), self.observations().times[0]
        if time < first:
            raise InputError(f"it leaves no rows, as the data begin at {first:.10g}; make it later")
        return time

    @property
    def state(self) -> Dimension:
        return Dimension("state", np.array(self.labels), "state or observed definition")

    def check_label(self, name: str) -> str:
        if name not in self.labels:
            with about("state"):
                raise unknown("state or observed definition", name, self.labels)
        return name

    @property
    def first_label(self) -> str:
        """The first state that is neither wrapped nor a running total, which may have no maxima."""
        model = self.dynamics
        judged = [
            (i in model.wraps, i) for i, x in enumerate(model.states) if x not in model.totals
        ]
        return model.states[min(judged)[1]]
