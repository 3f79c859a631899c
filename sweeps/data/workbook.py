"""Reads a sheet of an xlsx workbook."""

from __future__ import annotations

import warnings
import zipfile
from collections.abc import Collection
from pathlib import Path
from typing import Any

from ...engine.errors import InputError
from ..errors import listing, unknown
from .sheet import Row, Sheet, header_among

_UNCOMPUTED = "a formula with no saved value"
# A small archive can unpack to any size, and one stray cell pads its rows with thousands.
_MOST_BYTES, _MOST_CELLS = 2**28, 2**24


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


def _value(cell: Any) -> Any:
    """openpyxl gives None for a formula's saved value if that is the empty text."""
    return "" if cell.value is None and cell.data_type == "str" else cell.value


def _check_size(share: float) -> None:
    if share > 1:
        raise InputError("it is too large to read; copy the columns that are needed to a new file")


def _sheets(path: Path, values: bool) -> dict[str, list[Row]]:
    try:
        import openpyxl
    except ImportError:
        raise InputError("xlsx needs an extra: pip install 'dynsweep[xlsx]'") from None
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):  # about styles
            _check_size(sum(x.file_size for x in zipfile.ZipFile(file).infolist()) / _MOST_BYTES)
            sheets: dict[str, list[Row]] = {}
            count = 0
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=values):
                sheet.reset_dimensions()  # some programs state it wrongly
                rows = sheets[sheet.title] = []
                for number, cells in enumerate(sheet.iter_rows(), 1):
                    _check_size((count := count + len(cells) + 1) / _MOST_CELLS)
                    rows.append((number, [_value(x) for x in cells]))
            return sheets
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror or error}; check the path") from None
    except Exception:  # a damaged archive can raise nearly anything
        raise InputError("it is not a readable xlsx workbook; save it again, or as CSV") from None
