"""The [points] table: a column for each parameter or start, along the dimension `point`."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...engine.errors import InputError
from ...kernels.arrays import Floats
from ..errors import about, listing, nearest, shown, unknown
from ..tables import option, read_table
from .numerals import read_numbers
from .remarks import warn_of
from .sheet import Sheet
from .source import Source

Place = tuple[str, str]  # a table of the spec, and a key
_log = logging.getLogger("dynsweep")


@dataclass(frozen=True)
class _PointsTable(Source):
    columns: dict[str, str] | list[str] | None = option(
        'a list of names, or a table of name = "column"'
    )


def read_points(written: Any, places: Mapping[str, Place]) -> dict[Place, Floats]:
    """`places` has the names that a column may have."""
    table = read_table(_PointsTable, written, "points")
    given = (
        table.columns if isinstance(table.columns, dict) else {x: x for x in table.columns or ()}
    )
    with about("points.columns"):
        for name in (x for x in given if x not in places):
            raise unknown("parameter or start", name, places)
    with about("points"), table.opened(list(given.values() or places)) as sheet:
        found = {name: sheet.column(x, f"columns.{name}") for name, x in given.items()}
        found = found or _all_columns(sheet, places)
        if len({places[name] for name in found}) < len(found):
            raise InputError("a start has two columns; choose one with `columns`")
        sheet = table.body(sheet, list(found.values()))
        values = np.array(read_numbers(sheet, list(found.values()), table.decimal, table.missing))
        gaps = np.isnan(values)
        empty = gaps.all(axis=0) & ~gaps.all()
        for i, j in np.argwhere((gaps & ~empty).T):
            cure = f"fill it in, or leave the row out with skip = [{sheet.rows[i][0]}]"
            raise sheet.fault(i, list(found.values())[j], f"is no value; {cure}")
        warn_of([sheet.rows[i] for i in np.flatnonzero(empty)], "left out for want of a value")
    return {places[name]: column[~empty] for name, column in zip(found, values, strict=True)}


def _all_columns(sheet: Sheet, places: Mapping[str, Place]) -> dict[str, int]:
    """A misspelt name would leave a default in force."""
    found = dict(sorted(sheet.named(places).items(), key=lambda pair: pair[1]))
    if not found:
        raise InputError(
            f"no column is named as one of {listing(places)}; add a header, or give `columns`"
        )
    others = [x for i, x in enumerate(sheet.header) if x and i not in found.values()]
    for name in others:
        if near := nearest(name, places.keys() - found.keys()):
            raise InputError(
                f"column {shown(name)} is no parameter; did you mean {near!r}? "
                "Rename it, or say which columns to take with `columns`"
            )
    if others:
        _log.warning("points: columns that name no parameter are left out: %s", listing(others))
    return found
