"""Reads a column of dates, and turns dates into times."""

from __future__ import annotations

import calendar
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np

from ...engine.errors import InputError
from ...kernels.arrays import Floats
from ..errors import shown, unknown
from .numerals import is_number
from .sheet import Sheet, is_missing, tidy

_MONTHS = {"years": 12, "months": 1}
_SECONDS = {"weeks": 604800, "days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}
_CLOCK = re.compile(r"[ T,]+(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([AP]M)?$", re.IGNORECASE)
_PLAIN = ("%Y %m %d", "%Y %m", "%m %Y")
_WORDED = tuple(
    x.replace("M", m)
    for x in ("%d M %Y", "M %d %Y", "M %Y", "%Y M %d", "%Y M")
    for m in ("%b", "%B")
)
_DAY_FIRST, _MONTH_FIRST = "%d %m %Y", "%m %d %Y"
NUMBER, _SERIAL = "number", "spreadsheet"  # values of date_format
_SERIAL_ZERO = datetime(1899, 12, 30)


def holds_dates(sheet: Sheet, column: int) -> bool:
    cells = [x for x in sheet.cells(column) if not is_missing(x)]
    if cells and all(re.fullmatch(r"(1[89]|20)\d{6}", tidy(x)) for x in cells):
        return all(_parsed(x, _DAY_FIRST) for x in cells)
    others = [x for x in cells if not is_number(x)]
    dated = (isinstance(x, date) or re.search(r"\d\W\w+\W\d|\d{4}", str(x)) for x in others)
    return 2 * sum(map(bool, dated)) > len(cells)


def check_serials(sheet: Sheet, column: int, times: Floats) -> None:
    """A spreadsheet saves a date that has lost its format as a count of days."""
    given = np.flatnonzero(~np.isnan(times))
    likely = (times[given] > 10_000) & (times[given] < 80_000)  # 1927 to 2119
    if re.search("dat(e|um)", sheet.header[column].casefold()) and len(given) and likely.all():
        cure = f'give date_format = "{_SERIAL}", or "{NUMBER}" if it is a time'
        raise sheet.fault(int(given[0]), column, f"may be a spreadsheet's date; {cure}")


def read_dates(sheet: Sheet, column: int, form: str | None) -> list[datetime | None]:
    """None where one is missing."""
    cells = sheet.cells(column)
    given = [i for i, x in enumerate(cells) if not is_missing(x)]
    if form:
        readings = [[_formatted(x, form) for x in cells]]
    else:
        readings = [[_parsed(x, order) for x in cells] for order in (_DAY_FIRST, _MONTH_FIRST)]
    whole = [x for x in readings if all(x[i] for i in given)]
    if not whole:
        i = max(next(i for i in given if x[i] is None) for x in readings)
        example = f"does not match {shown(form)}" if form else "is not a number or a known date"
        cure = f'give the like of date_format = "%d/%m/%y", or skip = [{sheet.rows[i][0]}]'
        raise sheet.fault(i, column, f"{example}; {cure}")
    for i in given:
        if whole[0][i] != whole[-1][i]:
            mark = re.findall(r"\D", tidy(cells[i]))[0]
            clock = tidy(cells[i]).count(":")
            forms = [
                x.replace(" ", mark) + ("", " %H:%M", " %H:%M:%S")[clock]
                for x in (_DAY_FIRST, _MONTH_FIRST)
            ]
            cure = 'give date_format = "{}" or "{}"'.format(*forms)
            raise sheet.fault(i, column, f"may have the day or the month first; {cure}")
    return whole[0]


def _naive(moment: date) -> datetime:
    if not isinstance(moment, datetime):
        return datetime(moment.year, moment.month, moment.day)
    moment = moment.astimezone(UTC) if moment.tzinfo else moment
    return datetime.combine(moment.date(), moment.time())


def _written(moment: datetime) -> str:
    return moment.isoformat().removesuffix("T00:00:00")


def _formatted(cell: Any, form: str) -> datetime | None:
    if is_missing(cell):
        return None
    with suppress(ValueError, OverflowError, re.error):
        if form == _SERIAL and not isinstance(cell, date):
            days = float(tidy(cell).replace(",", "."))
            return _SERIAL_ZERO + timedelta(seconds=round(days * _SECONDS["days"]))
        return _naive(cell if isinstance(cell, date) else datetime.strptime(tidy(cell), form))
    return None


def _parsed(cell: Any, order: str) -> datetime | None:
    """A year must have four digits: 65 could be in either century."""
    text = tidy(cell)
    with suppress(ValueError, OverflowError):
        return _naive(datetime.fromisoformat(text))
    since = timedelta()
    if clock := _CLOCK.search(text):
        hour, minute, second = (float(x or 0) for x in clock.groups()[:3])
        hour = hour % 12 + 12 * (clock[4].upper() == "PM") if clock[4] else hour
        text, since = text[: clock.start()], timedelta(hours=hour, minutes=minute, seconds=second)
    if quarter := re.fullmatch(r"(\d{4})[- ]?Q([1-4])", text):
        text = f"{quarter[1]} {3 * int(quarter[2]) - 2}"
    order = _DAY_FIRST if text.count(".") == 2 else order  # no one writes month.day.year
    words = " ".join(re.split(r"[-/., ]+", text))
    for form in _WORDED if re.search("[A-Za-z]", words) else (order, *_PLAIN):
        if (day := _formatted(words, form)) and day.year < 9999:
            return day + since
    return None


def as_date(value: Any) -> datetime:
    """Of a key in a spec."""
    moment = _parsed(value, _PLAIN[0]) if isinstance(value, str | date) else None
    if moment is None:
        raise InputError(f"expected a date such as 2016-12-31, not {shown(value)}")
    return moment


@dataclass(frozen=True)
class Calendar:
    """Years and months are counted from one anniversary to the next, so that yearly and monthly
    series fall on whole times."""

    origin: datetime
    unit: str

    @classmethod
    def of(cls, origin: Any, unit: Any) -> Calendar:
        if not isinstance(unit, str) or unit not in _MONTHS | _SECONDS:
            raise InputError(f"time.unit: {unknown('unit', str(unit), _MONTHS | _SECONDS)}")
        try:
            return cls(as_date(origin), unit)
        except InputError as error:
            raise InputError(f"time.origin: {error}") from None

    @property
    def written(self) -> dict[str, str]:
        return {"origin": _written(self.origin), "unit": self.unit}

    def date_at(self, time: float) -> str:
        """To the nearest second. Beyond the calendar's range, the time itself."""
        with suppress(ValueError, OverflowError):
            if self.unit in _SECONDS:
                first, since = self.origin, time * _SECONDS[self.unit]
            else:
                first, last = (self._after(int(time // 1) + i) for i in range(2))
                since = time % 1 * (last - first).total_seconds()
            return _written(first + timedelta(seconds=round(since)))
        return f"{time:.7g}"

    def time_of(self, moment: datetime) -> float:
        if self.unit in _SECONDS:
            return (moment - self.origin) / timedelta(seconds=_SECONDS[self.unit])
        if not 1 < moment.year < 9998:
            raise InputError(f"the year {moment.year} is out of range; give times as numbers")
        months = 12 * (moment.year - self.origin.year) + moment.month - self.origin.month
        whole = months // _MONTHS[self.unit]
        whole -= self._after(whole) > moment
        return whole + (moment - self._after(whole)) / (self._after(whole + 1) - self._after(whole))

    def _after(self, units: int) -> datetime:
        first = self.origin
        year, month = divmod(12 * first.year + first.month - 1 + units * _MONTHS[self.unit], 12)
        last = calendar.monthrange(year, month + 1)[1]
        at_end = first.day == calendar.monthrange(first.year, first.month)[1] and first.day > 28
        return first.replace(year, month + 1, last if at_end else min(first.day, last))


def as_time(value: Any, calendar: Calendar | None) -> Any:
    """A date as its time. Anything else stays as it is."""
    if not isinstance(value, str | date):
        return value
    if calendar is None:
        raise InputError("the times of the data are numbers, so give a number")
    return calendar.time_of(as_date(value))
