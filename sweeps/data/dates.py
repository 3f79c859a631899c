"""Reads a column of dates, and turns dates into times."""

from __future__ import annotations

import calendar
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Any

from ...engine.errors import InputError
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
# Values of date_format.
NUMBER, SERIAL, YEAR_POINT_MONTH = "number", "spreadsheet", "%Y.%m"
_SERIAL_ZERO = datetime(1899, 12, 30)


def digits(cell: Any) -> str:
    """Its text. A column of whole numbers with a gap has become one of floats in pandas."""
    return re.sub(r"^(\d{5,})\.0$", r"\1", tidy(cell))


def holds_dates(sheet: Sheet, column: int, packed: bool) -> bool:
    """Most cells decide, so that a faulty one is named, and does not change how the rest is read.
    With `packed`, even the float 20161231.0 is a date."""
    cells = [x for x in sheet.cells(column) if not is_missing(x)]
    meant = cells if packed else [x for x in cells if not isinstance(x, float)]
    days = (x for x in meant if re.fullmatch(r"(1[89]|20)\d{6}", digits(x)))
    if 2 * sum(bool(_parsed(x, _DAY_FIRST)) for x in days) > len(cells):
        return True
    others = [x for x in cells if not is_number(x)]
    dated = (isinstance(x, date) or re.search(r"\d\W\w+\W\d|\d{4}", str(x)) for x in others)
    return 2 * sum(map(bool, dated)) > len(cells)


def read_dates(sheet: Sheet, column: int, form: str | None) -> list[datetime | None]:
    """None where one is missing."""
    cells = sheet.cells(column)
    given = [i for i, x in enumerate(cells) if not is_missing(x)]
    if form == YEAR_POINT_MONTH and any(".0" in tidy(x) for x in cells):  # so 2016.1 is October
        cells = [x if is_missing(x) else tidy(x).ljust(7, "0") for x in cells]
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
        if form == SERIAL and not isinstance(cell, date):
            days = float(tidy(cell).replace(",", "."))
            return _SERIAL_ZERO + timedelta(seconds=round(days * _SECONDS["days"]))
        return _naive(cell if isinstance(cell, date) else _by_pattern(digits(cell), form))
    return None


def _by_pattern(text: str, form: str) -> datetime:
    """strptime knows no quarters, and would put every week without a weekday on 1 January."""
    if form.endswith("%q"):
        text, form = f"{text[:-1]} {3 * int(text[-1:]) - 2}", f"{form[:-2]} %m"
    if re.search("%[UVW]", form) and not re.search("%[aAuw]", form):
        text, form = f"{text} {0 if '%U' in form else 1}", f"{form} %w"
    moment = datetime.strptime(text, form)
    if "%V" in form and moment.isocalendar().week == 1 and text.endswith("53 1"):
        raise ValueError("that year has no 53rd week, and the row would join the next")
    return moment


def _parsed(cell: Any, order: str) -> datetime | None:
    """A year must have four digits: 65 could be in either century."""
    text = digits(cell)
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
