"""Reads a sheet of an xlsx workbook."""

from __future__ import annotations

import warnings
from collections.abc import Collection
from pathlib import Path
from typing import Any

from ...engine.errors import InputError
from ..errors import listing, unknown
from .sheet import Row, Sheet, header_among

_UNCOMPUTED = "a formula with no saved value"


def is_workbook(path: Path) -> bool:
    if path.suffix.lower() in (".xls", ".ods", ".numbers", ".xlsb"):
        raise InputError("this kind of workbook cannot be read; save it as xlsx or CSV")
    return path.suffix.lower() in (".xlsx", ".xlsm")


def read_workbook(path: Path, wanted: Collection[str], name: str | None) -> Sheet:
    sheets, formulas = _sheets(path, values=True), _sheets(path, values=False)
    if name is None:
        found = {x: header_among(rows, wanted)[0] for x, rows in sheets.items()}
        name, *others = (x for x in found if found[x] == max(found.values()))
        if others and found[name]:
            raise InputError(f"the sheets {listing([name, *others])} all fit; choose with `sheet`")
    elif name not in sheets:
        raise InputError(f"sheet: {unknown('sheet', name, sheets)}")
    rows = [
        (number, list(map(_cell, cells, written)))
        for (number, cells), (_, written) in zip(sheets[name], formulas[name], strict=True)
    ]
    return Sheet.below(rows, header_among(rows, wanted)[1])


def _cell(value: Any, written: Any) -> Any:
    """A program that writes formulas without computing them leaves cells that look empty."""
    return _UNCOMPUTED if value is None and written is not None else value


def _sheets(path: Path, values: bool) -> dict[str, list[Row]]:
    try:
        import openpyxl
    except ImportError:
        raise InputError("xlsx needs an extra: pip install 'dynsweep[xlsx]'") from None
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):  # about styles
            sheets: dict[str, list[Row]] = {}
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=values):
                sheet.reset_dimensions()  # some programs state it wrongly
                sheets[sheet.title] = list(enumerate(sheet.iter_rows(values_only=True), 1))
            return sheets
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror or error}; check the path") from None
    except Exception:  # a damaged archive can raise nearly anything
        raise InputError("it is not a readable xlsx workbook; save it again, or as CSV") from None
