"""Columns of times that could be read in two ways: seasons, and dates that are written as numbers.

Either reading would move rows in time if the other was meant, so a key must settle it.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...kernels.arrays import Floats
from .dates import NUMBER, SERIAL, YEAR_POINT_MONTH, digits
from .sheet import Sheet, is_missing, tidy

SEASON = "season"  # a value of date_format
_SEASON = re.compile(r"(\d{4}) ?[-/\u2013] ?(\d{1,2}|\d{4})")
_YEAR, _MONTH, _DAY = r"(?P<year>(?:1[89]|20)\d\d)", r"(?:0[1-9]|1[0-2])", r"(?:[0-2]\d|3[01])"
_HOUR, _SIXTY = r"(?:[01]\d|2[0-3])", r"[0-5]\d"


@dataclass(frozen=True)
class _Packing:
    name: str
    form: str  # its date_format
    pattern: str
    # Ordinary numbers may have its shape too. It counts only if all do, across a new year.
    common: bool = False


_PACKINGS = (
    _Packing("a year and a month", "%Y%m", _YEAR + _MONTH),
    _Packing("a date and an hour", "%Y%m%d%H", _YEAR + _MONTH + _DAY + _HOUR),
    _Packing("a date and a time", "%Y%m%d%H%M", _YEAR + _MONTH + _DAY + _HOUR + _SIXTY),
    _Packing("a date and a time", "%Y%m%d%H%M%S", _YEAR + _MONTH + _DAY + _HOUR + _SIXTY * 2),
    _Packing("a year and a week", "%G%V", _YEAR + r"(?:0[1-9]|[1-4]\d|5[0-3])", True),
    _Packing("a year and a day", "%Y%j", _YEAR + r"(?!000)(?:[0-2]\d\d|3[0-6]\d)", True),
    _Packing("a year and a quarter", "%Y%q", _YEAR + "[1-4]", True),
    _Packing("a year and a month", YEAR_POINT_MONTH, rf"{_YEAR}\.(?:{_MONTH}|1)", True),
    _Packing("a date", "%y%m%d", rf"(?P<year>\d\d){_MONTH}(?!00){_DAY}", True),
    _Packing("a date", "%d%m%Y", f"(?!00){_DAY}{_MONTH}{_YEAR}", True),
    _Packing("a date", "%m%d%Y", f"{_MONTH}(?!00){_DAY}{_YEAR}", True),
)


def check_numbers(sheet: Sheet, column: int, times: Floats) -> None:
    given = np.flatnonzero(~np.isnan(times))
    for name, form in _readings(sheet, column, times[given]) if len(given) else ():
        cure = f'give date_format = "{form}", or "{NUMBER}" if it is a time'
        raise sheet.fault(int(given[0]), column, f"may be {name}; {cure}")


def _readings(sheet: Sheet, column: int, times: Floats) -> Iterator[tuple[str, str]]:
    # A spreadsheet saves a date that has lost its format as a count of days.
    likely = (times > 10_000) & (times < 80_000)  # 1927 to 2119
    if re.search("dat(e|um)", sheet.header[column].casefold()) and likely.all():
        yield "a spreadsheet's date", SERIAL
    texts = {digits(x) for x in sheet.cells(column) if not is_missing(x)}
    fitting = []
    for packing in _PACKINGS:
        found = [x for text in texts if (x := re.fullmatch(packing.pattern, text))]
        years, rests = {x["year"] for x in found}, {x[0].replace(x["year"], "", 1) for x in found}
        varied = len(found) == len(texts) and min(len(years), len(rests)) > 1
        if varied if packing.common else 2 * len(found) > len(texts):
            fitting.append((len(found), packing))
    for _, packing in sorted(fitting, key=lambda x: -x[0]):
        yield packing.name, packing.form


def _first_year(cell: object) -> int | None:
    found = _SEASON.fullmatch(tidy(cell)) if isinstance(cell, str) else None
    return int(found[1]) if found and str(int(found[1]) + 1).endswith(found[2]) else None


def holds_seasons(sheet: Sheet, column: int) -> bool:
    """Such as 2003/04. Until 2011/12 they are also months, each 13 after the last."""
    cells = {x for x in sheet.cells(column) if isinstance(x, str) and not is_missing(x)}
    seasons = [tidy(x) for x in cells if _first_year(x)]
    if 2 * len(seasons) <= len(cells):
        return False
    if all(1 <= int(re.findall(r"\d+", x)[-1]) <= 12 for x in seasons):
        index = next(i for i, x in enumerate(sheet.cells(column)) if _first_year(x))
        mark = tidy(sheet.cells(column)[index])[4:].rstrip("0123456789")
        cure = f'give date_format = "{SEASON}" or "%Y{mark}%m"'
        raise sheet.fault(index, column, f"may be a season or a month; {cure}")
    return True


def read_seasons(sheet: Sheet, column: int) -> list[int | None]:
    """Each as the year in which it begins."""
    years = [_first_year(x) for x in sheet.cells(column)]
    for i, cell in enumerate(sheet.cells(column)):
        if years[i] is None and not is_missing(cell):
            cure = f"mend it, or leave the row out with skip = [{sheet.rows[i][0]}]"
            raise sheet.fault(i, column, f"is no season such as 2003/04; {cure}")
    return years
