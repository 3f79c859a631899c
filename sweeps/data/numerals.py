"""Reads columns of numbers, whose decimal mark is told from the cells that allow only one."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Sequence
from numbers import Real
from typing import Any

import numpy as np

from ...kernels.arrays import Floats
from .sheet import Sheet, is_missing, tidy

_MARKS = {".": "point", ",": "comma"}
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other} '\u2019][0-9]{{3}})+)(?:\{mark}[0-9]*)?"
        rf"|\{mark}[0-9]+)(?:[eEdD][-+]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}
_PLAIN = {
    mark: str.maketrans({**dict.fromkeys(f"{other} '\u2019"), mark: ".", "d": "e", "D": "e"})
    for mark, other in (".,", ",.")
}
_SENTINEL = re.compile(r"-999+(\.9*0*)?")
Readings = dict[str, float]  # by the decimal marks that a cell allows


def _readings(cell: Any) -> Readings:
    if isinstance(cell, Real) and not isinstance(cell, bool):
        return dict.fromkeys(_MARKS, float(str(cell)) if isinstance(cell, int) else float(cell))
    if is_missing(cell):
        return dict.fromkeys(_MARKS, math.nan)
    text = tidy(cell).replace("\u2212", "-")
    found = {x: float(text.translate(_PLAIN[x])) for x in _MARKS if _FORMS[x].fullmatch(text)}
    if len(found) == 2 and "e" in text.lower():  # no one groups the digits of a mantissa
        return {x: value for x, value in found.items() if x in text} or found
    return found


def is_number(cell: Any) -> bool:
    return bool(_readings(cell))


def read_numbers(
    sheet: Sheet,
    columns: Sequence[int],
    decimal: str | None = None,
    missing: Collection[float | str] | None = None,
) -> list[Floats]:
    """With NaN for what is missing."""
    words = {tidy(x) for x in missing or () if isinstance(x, str)}
    read = [
        [_readings(None if words and tidy(x) in words else x) for x in sheet.cells(column)]
        for column in columns
    ]
    shown = {mark for cells in read for mark in _marks_shown(cells)}
    result = []
    for column, cells in zip(columns, read, strict=True):
        mark = decimal or _mark(sheet, column, cells, shown)
        for i, cell in enumerate(cells):
            if math.isinf(cell.get(mark, math.inf)):
                raise sheet.fault(i, column, _complaint(sheet, i, cell, mark))
        values = np.array([cell[mark] for cell in cells])
        values[np.isin(values, [x for x in missing or () if not isinstance(x, str)])] = np.nan
        if missing is None:
            _check_sentinels(sheet, column, values)
        result.append(values)
    return result


def _marks_shown(cells: list[Readings]) -> list[str]:
    return [mark for cell in cells if len(cell) == 1 for mark in cell]


def _mark(sheet: Sheet, column: int, cells: list[Readings], elsewhere: set[str]) -> str:
    """Without evidence, 1.234 has a decimal point, and among semicolons 1,234 a decimal comma."""
    if shown := _marks_shown(cells):
        return max(_MARKS, key=shown.count)
    doubtful = [i for i, x in enumerate(cells) if len(x) == 2 and abs(x["."] - x[","]) > 0]
    if not doubtful:
        return "."
    texts = list(map(tidy, sheet.cells(column)))
    marks = {mark for i in doubtful for mark in _MARKS if mark in texts[i]}
    if len(elsewhere) == len(marks) == 1:
        return next(iter(elsewhere))
    # Beside 987, the likes of 1.234 may well be thousands.
    hundreds = any(re.fullmatch(r"-?\d{3}", x) for x in texts) and sheet.delimiter != ","
    usual = "," if sheet.delimiter == ";" else "."
    if marks == {usual} and not hundreds:
        return usual
    cell = cells[doubtful[0]]
    raise sheet.fault(
        doubtful[0],
        column,
        f'may be {cell["."]:g} or {cell[","]:g}; say which with decimal = "." or decimal = ","',
    )


def _complaint(sheet: Sheet, index: int, cell: Readings, mark: str) -> str:
    if cell and mark not in cell:
        return f"is no number with a decimal {_MARKS[mark]}; use one mark, and give it as `decimal`"
    return (
        "is not a finite number; mend it, list it under `missing`, "
        f"or leave the row out with skip = [{sheet.rows[index][0]}]"
    )


def _check_sentinels(sheet: Sheet, column: int, values: Floats) -> None:
    low = np.flatnonzero(values < -500)
    if len(low) and all(_SENTINEL.fullmatch(str(x)) for x in values[low]):
        cure = f"give missing = [{values[low[0]]:g}], or missing = [] if it is a value"
        raise sheet.fault(low[0], column, f"may mark a missing value; {cure}")
