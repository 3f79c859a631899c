"""The keys that say where a table is and how to read it."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field

from ...engine.errors import InputError
from ...kernels.arrays import Floats
from ..errors import about, shown
from ..tables import Count, Document, option
from .dates import NUMBER, Calendar, holds_dates, read_dates
from .delimited import check_widths, read_delimited
from .lookalikes import SEASON, check_numbers, holds_seasons, read_seasons
from .numerals import read_numbers
from .remarks import warn_of, without_remarks
from .sheet import Sheet
from .workbook import is_workbook, read_workbook

TIME_NAMES = ("t", "time", "date", "year")
_AS_TYPED = "numbers or dates"


def anchored(document: Document, folder: Path) -> Document:
    """The document with the paths of its tables made relative to the folder."""

    def within(table: Any) -> Any:
        named = isinstance(table, dict) and isinstance(table.get("file"), str)
        return table | {"file": str(folder / table["file"])} if named else table

    result = {key: within(x) if key in ("data", "points") else x for key, x in document.items()}
    model = document.get("model")
    if isinstance(model, dict) and isinstance(inputs := model.get("inputs"), dict):
        result["model"] = model | {"inputs": {name: within(x) for name, x in inputs.items()}}
    return result


@dataclass(frozen=True)
class Source:
    file: Any = option("a path")
    sheet: str | None = option("the name of a sheet")
    delimiter: Annotated[str, Field(pattern='^[^"\r\n]$')] | None = option('one character, as ";"')
    decimal: Literal[".", ","] | None = option('"." or ","')
    encoding: str | None = option('the name of an encoding, such as "cp1252"')
    missing: list[float | str] | None = option("a list of what marks a gap, such as [-999]")
    skip: list[Count] | None = option("a list of the numbers of rows")

    @contextmanager
    def opened(self, wanted: Collection[str]) -> Iterator[Sheet]:
        """Complaints within it name the file."""
        if isinstance(self.file, Sheet):
            yield self.file.without(self.skip or ())
            return
        if not isinstance(self.file, str):
            found = "missing; give" if self.file is None else f"not {shown(self.file)}, but"
            raise InputError(f'file: {found} a path in quotes, such as "stock.csv"')
        with about(path := Path(self.file)):
            if is_workbook(path):
                sheet = read_workbook(path, wanted, self.sheet)
            else:
                sheet = read_delimited(path, wanted, self.delimiter, self.encoding)
            yield sheet.without(self.skip or ())

    def body(self, sheet: Sheet, columns: Sequence[int]) -> Sheet:
        """The rows that must hold values."""
        if not isinstance(self.file, Sheet):
            sheet = without_remarks(sheet, columns)
        check_widths(sheet)
        if not sheet.rows:
            raise InputError("it has no rows of values; add some below the header")
        return sheet


@dataclass(frozen=True)
class Timed:
    """Rows that each have a time or a date, and one value or more."""

    moments: list[Any]
    values: Floats  # (rows, columns), with NaN for a gap

    @property
    def first_date(self) -> datetime | None:
        return min(self.moments) if isinstance(self.moments[0], datetime) else None

    def in_order(self, calendar: Calendar | None) -> tuple[Floats, Floats]:
        """Times and values. Rows of one time are sorted too, so that a file's order is nothing."""
        dated = calendar and self.first_date
        times = np.array(
            [*map(calendar.time_of, self.moments)] if calendar and dated else self.moments
        )
        order = np.lexsort([*self.values.T, times])
        return times[order], self.values[order]


@dataclass(frozen=True)
class TimedSource(Source):
    time: Any = option("the name of a column")
    date_format: str | None = option('a pattern such as "%d/%m/%Y"')

    @property
    def time_names(self) -> Sequence[str]:
        if not isinstance(self.time, str | None):
            raise InputError(f"time: expected the name of a column, not {shown(self.time)}")
        return TIME_NAMES if self.time is None else [self.time]

    def typed_in(self, sheet: Sheet) -> Self:
        """For values in the spec itself. A store's have been through the checks, and mean what
        they say."""
        return replace(
            self, file=sheet, missing=self.missing or [], date_format=self.date_format or _AS_TYPED
        )

    def time_column(self, sheet: Sheet, taken: Collection[int] = ()) -> int:
        if self.time is not None:
            return sheet.column(self.time, "time")
        found = {i for name in TIME_NAMES for i in sheet.matches(name) if i not in taken}
        if len(found) != 1:
            example = shown(sheet.header[min(found, default=0)] if sheet.header else "year")
            raise InputError(f"`time` must name the column of the times, as in time = {example}")
        return found.pop()

    def timed(self, sheet: Sheet, time: int, columns: Sequence[int]) -> Timed:
        sheet = self.body(sheet, [time, *columns])
        moments, read = self._read(sheet, time, columns)
        values = np.column_stack(read)
        for column in np.flatnonzero(np.isnan(values).all(axis=0)).tolist():
            raise InputError(f"column {shown(sheet.header[columns[column]])} is empty; fill it")
        kept = np.flatnonzero(~np.isnan(values).all(axis=1)).tolist()
        for i in (i for i in kept if moments[i] is None):
            cure = f"fill it in, or leave the row out with skip = [{sheet.rows[i][0]}]"
            raise sheet.fault(i, time, f"is no time, and the row has a value; {cure}")
        empty = np.flatnonzero(np.isnan(values).all(axis=1))
        warn_of([sheet.rows[i] for i in empty], "left out for want of a value")
        return Timed([moments[i] for i in kept], values[kept])

    def _read(
        self, sheet: Sheet, time: int, columns: Sequence[int]
    ) -> tuple[list[Any], list[Floats]]:
        """The times or dates, with None for a gap, and the values."""
        form = None if self.date_format == _AS_TYPED else self.date_format
        numbers = partial(read_numbers, sheet, decimal=self.decimal, missing=self.missing)
        if form == SEASON or (not form and holds_seasons(sheet, time)):
            return [x and float(x) for x in read_seasons(sheet, time)], numbers(columns)
        if form != NUMBER and (form or holds_dates(sheet, time, packed=not self.date_format)):
            return read_dates(sheet, time, form), numbers(columns)
        times, *read = numbers([time, *columns])
        if not self.date_format:
            check_numbers(sheet, time, times)
        return [None if x != x else x for x in times.tolist()], read
