"""Tells a file's remarks from its rows of values, and says which rows it has left out."""

from __future__ import annotations

import logging
import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from ..errors import listing, shown
from .sheet import Row, Sheet, begins_with_figures, is_missing, tidy

_log = logging.getLogger("dynsweep")


def warn_of(rows: Sequence[Row], fate: str) -> None:
    if rows:
        numbers = listing(sorted(number for number, _ in rows))
        text = shown(tidy(" ".join(map(tidy, rows[0][1]))))
        if len(rows) == 1:
            _log.warning("row %s is %s: %s", numbers, fate, text)
        else:
            _log.warning("%d rows (%s) are each %s, as is %s", len(rows), numbers, fate, text)


def without_remarks(sheet: Sheet, columns: Collection[int]) -> Sheet:
    return _without_notes(_with_labels(sheet, columns), columns)


def _with_labels(sheet: Sheet, columns: Collection[int]) -> Sheet:
    """A # begins a label such as #1, unless the row would look like the others without it."""
    shapes = {_shape(cells[0]) for _, cells in sheet.rows}
    labelled, disabled = list[Row](), list[Row]()
    for row in sheet.comments:
        cells = [first := tidy(row[1][0]).lstrip("#"), *row[1][1:]]
        if any(begins_with_figures(x) for i in columns for x in cells[i : i + 1]):
            is_label = 0 not in columns and _shape(first) not in shapes and first[:1] != " "
            is_label &= sheet.delimiter != " " or len(cells) == len(sheet.header)
            if is_label or len(cells) > max(columns):
                (labelled if is_label else disabled).append(row)
    warn_of(disabled, "taken for a comment, and left out")
    warn_of(labelled if sheet.rows else [], "read in spite of its #, unless listed under `skip`")
    return replace(sheet, rows=sorted(sheet.rows + labelled, key=lambda row: row[0]))


def _shape(cell: object) -> str:
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", tidy(cell)))


def _without_notes(sheet: Sheet, columns: Collection[int]) -> Sheet:
    """Without a row of units under the header, and lines of prose at the end."""
    rows, notes = list(sheet.rows), []
    units = [x for column in columns for x in rows[0][1][column : column + 1]] if rows else []
    if any(map(_is_prose, units)) and all(map(_is_unit, units)):
        notes.append(rows.pop(0))
    while rows and _is_footnote(rows[-1][1], sheet.delimiter):
        notes.append(rows.pop())
    warn_of(notes if rows else [], "taken for a note, and left out")
    return replace(sheet, rows=rows)


def _is_unit(cell: object) -> bool:
    return bool(re.fullmatch(r"[(\[].*|\D*|[^\W\d]\D*\d\D*", tidy(cell)))


def _is_prose(cell: object) -> bool:
    return isinstance(cell, str) and not is_missing(cell) and bool(re.search(r"[^\W\d]", cell))


def _is_footnote(cells: Sequence[Any], delimiter: str) -> bool:
    """Words, and no cell of figures. Where spaces divide the cells, a label and a colon."""
    if delimiter == " ":
        return _is_prose(cells[0]) and tidy(cells[0]).endswith(":")
    first = tidy(cells[0])
    return _is_prose(first) and " " in first and not any(map(begins_with_figures, cells))
