"""The [data] table: observations of some of a model's states."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...engine.errors import InputError
from ...kernels.arrays import Flags, Floats
from ..errors import about, listing, shown, unknown
from ..tables import Document, option, read_table, table_at
from .frames import sheet_of
from .source import Timed, TimedSource

_COLUMNS = 'a table of state = "column", such as { y = "stock" }'


@dataclass(frozen=True)
class _DataTable(TimedSource):
    columns: Any = option(_COLUMNS)


def read_observations(
    written: Any, states: Sequence[str], definitions: Sequence[str]
) -> tuple[list[str], Timed]:
    """The names that are observed, in the model's order, and their rows."""
    table, labels = read_table(_DataTable, written, "data"), [*states, *definitions]
    given = table_at({} if table.columns is None else table.columns, "data.columns")
    with about("data.columns"):
        for name in (x for x in given if x not in labels):
            raise unknown("state or definition", name, labels)
    columns = {name: given[name] for name in labels if name in given}
    with about("data"):
        if table.file is None and columns and not isinstance(table.time, str | None):
            sheet = sheet_of([("t", table.time), *columns.items()])
            table, columns = replace(table.typed_in(sheet), time="t"), {x: x for x in columns}
        if not all(isinstance(x, str) for x in columns.values()):
            raise InputError(f"columns: expected {_COLUMNS}, not {shown(given)}")
        with table.opened([*table.time_names, *(columns.values() or states)]) as sheet:
            found = {name: sheet.column(x, f"columns.{name}") for name, x in columns.items()}
            found = found or sheet.named(states)
            time = table.time_column(sheet, found.values())
            found = found if columns else {name: i for name, i in found.items() if i != time}
            if not found:
                raise InputError(
                    f"no column is named as a state ({listing(states)}); say which is which, "
                    f"as in columns = {{ {states[0]} = {shown(''.join(sheet.header[-1:]))} }}"
                )
            return list(found), table.timed(sheet, time, list(found.values()))


@dataclass(frozen=True, eq=False)
class Observations:
    names: tuple[str, ...]
    times: Floats  # they never fall
    values: Floats  # (rows, names), with NaN for a gap

    @classmethod
    def of(cls, table: Document) -> Observations:
        """From a table in the form that `written` gives."""
        columns = [[np.nan if x == "NA" else x for x in xs] for xs in table["columns"].values()]
        return cls(tuple(table["columns"]), np.array(table["time"]), np.column_stack(columns))

    @property
    def written(self) -> Document:
        """NaN would not equal itself when a resume compares specs."""
        columns = [[x if x == x else "NA" for x in xs] for xs in self.values.T.tolist()]
        return {"time": self.times.tolist(), "columns": dict(zip(self.names, columns, strict=True))}

    def rows(self, chosen: Flags) -> Observations:
        return Observations(self.names, self.times[chosen], self.values[chosen])

    def until(self, time: float | None) -> Observations:
        return self if time is None else self.rows(self.times <= time)

    def after(self, time: float | None) -> Observations:
        return self.rows(self.times > (np.inf if time is None else time))

    def check_within(self, start: float, is_map: bool) -> None:
        if self.times[0] < start:
            raise InputError(
                f"the data begin at {self.times[0]:.10g}, before time.start = {start:.10g}; "
                "start earlier, or remove that key"
            )
        for time in self.times[self.times % 1 != 0] if is_map else ():
            raise InputError(
                f"a map has only whole times, and the data have {time:.10g}; number the steps, "
                "or for dates choose time.unit"
            )
