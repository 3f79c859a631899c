"""Reads CSV and its kin. The delimiter and the code page are those under which the header has the
most of the names that are wanted."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from ...engine.errors import InputError
from ..errors import shown
from ..files import read_text
from .sheet import HEAD, Row, Sheet, header_among, is_blank, tidy

_DELIMITERS = ("\t", ";", ",", "|", " ")
# Figures are the same in all of them, so a wrong one can misread nothing but a name.
_CODE_PAGES = [f"cp{x}" for x in (1252, 1250, 1251, *range(1253, 1258), 932, 936, 949, 950)]
_CODE_PAGES += ["cp850", "cp437", "cp866", "mac_roman"]


def read_delimited(
    path: Path, wanted: Collection[str], delimiter: str | None, encoding: str | None
) -> Sheet:
    text = _decoded(path, wanted, encoding)
    delimiter = delimiter or _best_delimiter(text, wanted)[1]
    rows = list(_rows(text, delimiter))
    sheet = Sheet.below(rows, header_among(rows, wanted)[1], delimiter)
    if delimiter == " ":  # single spaces can hold an empty cell between them
        rows = list(_rows(text, delimiter, runs=False))
        exact = Sheet.below(rows, header_among(rows, wanted)[1], delimiter)
        if exact.header == sheet.header and all(len(x) == len(exact.header) for _, x in exact.rows):
            return exact
    return sheet


def _decoded(path: Path, wanted: Collection[str], encoding: str | None) -> str:
    try:
        text = read_text(path, encoding)
    except (LookupError, UnicodeError):
        raise InputError(f'unknown encoding {shown(encoding)}; give one such as "cp1252"') from None
    if "\0" in text:
        raise InputError("it is not text; save it as CSV or xlsx")
    if encoding or "\ufffd" not in text:
        return text
    pages = _CODE_PAGES[:1] if "".join(wanted).isascii() else _CODE_PAGES
    texts = (read_text(path, x) for x in (*pages, "utf-8"))  # which may have a stray byte
    return max(texts, key=lambda x: _best_delimiter(x, wanted)[0])


def _best_delimiter(text: str, wanted: Collection[str]) -> tuple[int, str]:
    """With the number of names that it finds."""

    def merit(delimiter: str) -> tuple[int, bool]:
        rows: list[Row] = []
        with suppress(InputError):  # it is raised again if this delimiter is chosen
            rows.extend(islice(_rows(text, delimiter), HEAD))
        found, position = header_among(rows, wanted)
        sheet = Sheet.below(rows, position)
        divides = len(sheet.header) > 1 and any(len(cells) > 1 for _, cells in sheet.rows)
        # A title in words may hold all the names, above a header that lacks one.
        fits = any(len(cells) == len(sheet.header) for _, cells in sheet.rows)
        return (found * fits, False) if delimiter == " " else (found, divides)

    merits = {x: merit(x) for x in _DELIMITERS}
    best = max(merits, key=merits.__getitem__)
    return merits[best][0], best


def _rows(text: str, delimiter: str, runs: bool = True) -> Iterator[Row]:
    lines: Iterator[str] = io.StringIO(text)
    if delimiter == " " and runs:
        lines = (re.sub(r"^# +", "#", x.replace("\t", " ").strip(" \n")) + "\n" for x in lines)
    reader, number = csv.reader(lines, delimiter=delimiter, skipinitialspace=runs), 1
    # A quote that is never closed would swallow the rows after it.
    unclosed = text.count('"') % 2 == 1
    try:
        for cells in reader:
            for cell in (x for x in cells if "\n" in x):
                if _holds_rows(cell, delimiter, len(cells)):
                    raise csv.Error(
                        f"a quote joins it to row {reader.line_num}, as a ditto mark does"
                    )
                if unclosed and delimiter in cell.partition("\n")[2]:
                    raise csv.Error("a quote is never closed")
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"row {number}: {error}; mend its quotes") from None


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    """Whether a quoted cell of several lines is the end of one row and the beginning of another.
    Between two ditto marks in a column lie the delimiters of a whole row."""
    whole = cell.count(delimiter) == (width - 1) * cell.count("\n") > 0
    bare = delimiter != " " and cell.lstrip(" ")[:1] in (delimiter, "\n") and delimiter in cell
    pieces = (x.strip() for line in cell.split("\n") for x in line.split(delimiter))
    return (whole or bare) and any(re.fullmatch(r"[-+]?\d[-+\d.,/:eE]*", x) for x in pieces)


def check_widths(sheet: Sheet) -> None:
    """A cell too many or too few would shift the others into the wrong columns."""
    width = max((i + 1 for i, name in enumerate(sheet.header) if name), default=0)
    shortest = min((len(cells) for _, cells in sheet.rows), default=0)
    for number, cells in sheet.rows if sheet.delimiter else ():
        # The halves of a decimal may have pushed out nothing but an empty cell.
        split = len(cells) > max(shortest, len(sheet.header)) and sheet.delimiter == ","
        split = split and width > 2 and all(tidy(x).isdigit() for x in cells[width - 2 : width])
        if split or not is_blank(cells[width:]):
            cure = "quote numbers that hold a comma" if sheet.delimiter == "," else "name them all"
            raise InputError(
                f"row {number} has cells beyond the last column, {shown(sheet.header[width - 1])}; "
                f"{cure}, give `delimiter`, or leave the row out with skip = [{number}]"
            )
        if sheet.delimiter == " " and len(cells) < width and (len(cells), width) != (1, 2):
            raise InputError(
                f"row {number} has {len(cells)} cells for {width} columns, and spaces do not show "
                f"which is empty; write NA there, or leave the row out with skip = [{number}]"
            )
