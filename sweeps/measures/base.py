"""What a measure is: its options, what it needs of the run, and its labelled outputs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, ClassVar, Self

import numpy as np

from ...engine.errors import InputError
from ...engine.schema import Arrays, Dimension, Output
from ...kernels.attractors.ensemble import Ensemble
from ...kernels.graph import Node
from ...kernels.observer import Observer
from ...kernels.passage import Passage
from ...kernels.regime import Behaviour, classify
from ...kernels.roots.tally import RootSearch, Tally
from ...kernels.table import Floats
from ..data.dates import Calendar, as_time
from ..data.observations import Observations
from ..dynamics import Dynamics
from ..errors import about, unknown
from ..tables import Number, checked
from ..timing import TimeTable


@dataclass(frozen=True)
class Setting:
    """What a measure may know of the sweep."""

    dynamics: Dynamics
    time: TimeTable  # its duration is None if the spec leaves that to the measures
    labels: list[str]  # the states, then the observed definitions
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
        """The first state that is not wrapped, as an angle may have no maxima."""
        plain = (x for i, x in enumerate(self.dynamics.states) if i not in self.dynamics.wraps)
        return next(plain, self.labels[0])


@dataclass(frozen=True)
class Needs:
    tangents: int = 0
    longest_cycle: int = 0
    # A duration that is enough for it, or None if the spec must give one.
    duration: float | None = None
    surface: Node | None = None
    search: RootSearch | None = None
    ensemble: Ensemble | None = None
    event: Node | None = None


@dataclass
class TileRun:
    """The points of one tile on their way. Whatever is cached here is shared between measures."""

    passage: Passage
    labels: tuple[str, ...]
    longest_cycle: int
    inputs: Floats
    searches: Mapping[str, RootSearch]
    ensemble: Ensemble | None
    data: Observations | None
    _behaviour: Behaviour | None = None

    def tally(self, measure: str) -> Tally:
        return self.searches[measure].run(self.inputs, self.passage.table.shared["halt"])

    @property
    def behaviour(self) -> Behaviour:
        # Not a cached_property, which in Python 3.11 would make all threads take turns.
        if self._behaviour is None:
            self._behaviour = classify(self.passage, self.longest_cycle)
        return self._behaviour


@dataclass(frozen=True)
class Measure:
    """A subclass's fields are the options of its table in a spec."""

    name: ClassVar[str]
    follows_orbit: ClassVar[bool] = True  # that from [initial]
    sees_transient: ClassVar[bool] = False

    def resolved(self, setting: Setting) -> Self:
        """Check the options against the model, and fill in their defaults."""
        return self

    def needs(self, setting: Setting) -> Needs:
        return Needs()

    def outputs(self, setting: Setting) -> list[Output]:
        return []

    def watch(self, run: TileRun) -> Observer | None:
        """Prepare the table for an observer, just before the part of the run that it sees."""
        return None

    def collect(self, run: TileRun) -> Arrays:
        """The outputs, with the points along the first axis."""
        return {}


def flag_output(name: str, long_name: str, flags: type[IntEnum]) -> Output:
    """A CF flag array, whose value 0 means pending."""
    attributes = {
        "flag_values": [int(flag) for flag in flags],
        "flag_meanings": " ".join(flag.name.lower() for flag in flags),
    }
    return Output(name, long_name, dtype="int8", fill=0, attributes=attributes)
