"""The [model.inputs] table: measured series that drive a model."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...engine.errors import InputError
from ...kernels.orbits.simulation import Schedule
from ...kernels.systems.equations import Equations
from ...kernels.systems.series import Series, series_in
from ..errors import about, shown
from ..tables import Document, option, read_table
from .dates import Calendar
from .frames import sheet_of
from .source import Timed, TimedSource

_log = logging.getLogger("dynsweep")


@dataclass(frozen=True)
class _InputTable(TimedSource):
    column: Any = option("the name of a column")


def read_input(written: Any, name: str) -> Timed:
    key = f"model.inputs.{name[:40]}"
    table = read_table(_InputTable, written, key)
    with about(key):
        if table.file is None and not isinstance(table.time, str | None):
            sheet = sheet_of([("time", table.time), ("column", table.column)])
            table = replace(table.typed_in(sheet), time="time", column="column")
        if not isinstance(table.column, str | None):
            raise InputError(f"column: expected the name of a column, not {shown(table.column)}")
        with table.opened([*table.time_names, table.column or name]) as sheet:
            if table.column is None and len(sheet.header) == 2 and not sheet.matches(name):
                time = table.time_column(sheet)
                return table.timed(sheet, time, [1 - time])
            column = sheet.column(table.column or name, "column")
            return table.timed(sheet, table.time_column(sheet, [column]), [column])


def written_input(rows: Timed, calendar: Calendar | None) -> Document:
    times, values = np.unique(np.column_stack(rows.in_order(calendar)), axis=0).T
    for i in np.flatnonzero(np.diff(times) == 0):
        raise InputError(
            f"it is both {values[i]:g} and {values[i + 1]:g} at time {times[i]:.10g}; "
            "leave one row out with `skip`, or for a jump move one a little"
        )
    if repeats := len(rows.values) - len(times):
        _log.warning("an input's rows that repeat others count once: %d of them", repeats)
    if len(times) < 2:
        raise InputError("it needs values at two times or more; add rows")
    return {"time": times.tolist(), "column": values.tolist()}


def series_of(
    inputs: Mapping[str, Document], model: Equations, run: Schedule | None
) -> Series | None:
    """Those that the model uses, which must cover the run if there is one."""
    if not model.series:
        return None
    if model.forcing_period is not None:
        raise InputError("model.forcing_period: a measured input does not repeat; remove this key")
    each = [np.array([inputs[x]["time"], inputs[x]["column"]]) for x in model.series]
    # A map's last step reads its inputs where it begins.
    read_at_end = series_in([*model.observed, model.event])
    for name, (times, _) in zip(model.series, each, strict=True):
        if run is None:
            raise InputError(
                f"model.inputs.{name}: only measures that follow the orbit from [initial] "
                "can use it; remove the others"
            )
        end = run.end - (model.is_map and not model.resets and name not in read_at_end)
        if run.start < times[0] or end > times[-1] + 1e-14 * max(abs(end), abs(run.start)):
            raise InputError(
                f"model.inputs.{name}: it is known from {times[0]:.10g} to {times[-1]:.10g}, and "
                f"is needed from {run.start:.10g} to {end:.10g}; extend the series, or change "
                "time.start, time.duration or the times asked for"
            )
    return Series.joined(each, model.is_map)
