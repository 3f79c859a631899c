"""Tables that are given in Python."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...engine.errors import InputError
from ..errors import listing, shown
from .sheet import Sheet, tidy


def as_source(value: Any) -> Any:
    """A spec's table, in which a DataFrame, a Dataset or a dict of columns may be the `file`."""
    if value is None:
        return None
    if isinstance(value, dict) and not value.keys().isdisjoint(("file", "column", "columns")):
        return value | ({"file": _file(value["file"])} if "file" in value else {})
    return {"file": _file(value)}


def as_inputs(inputs: Any) -> Any:
    if not isinstance(inputs, Mapping):
        return inputs
    return {name: as_source(value) for name, value in inputs.items()}


def _file(value: Any) -> str | Sheet:
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    if isinstance(value, Sheet):
        return value
    if hasattr(value, "dims"):
        if len(value.dims) != 1:
            raise InputError(
                f"expected data along one dimension, not {listing(value.dims)}; select one"
            )
        labelled, value = bool(value.indexes), value.to_dataframe(*["value"] * _is_nameless(value))
        value = value if labelled else value.reset_index(drop=True)
    if hasattr(value, "reset_index"):
        return sheet_of(_columns(value.to_frame() if value.ndim == 1 else value))
    if isinstance(value, Mapping):
        return sheet_of(list(value.items()))
    raise InputError(f"expected a path, a DataFrame or a Dataset, not {shown(value)}")


def _is_nameless(array: Any) -> bool:
    return not isinstance(array, Mapping) and array.name is None


def _columns(frame: Any) -> list[tuple[Any, Any]]:
    """An index counts as a column if it has a name, or holds dates."""
    levels = [frame.index.get_level_values(i) for i in range(frame.index.nlevels)]
    named = [(x.name or "time", x) for x in levels if x.name or hasattr(x, "year")]
    return [*(x for x in named if x[0] not in frame.columns), *frame.items()]


def sheet_of(columns: list[tuple[Any, Any]]) -> Sheet:
    cells = [_cells(name, values) for name, values in columns]
    if len(set(map(len, cells))) > 1:
        lengths = (f"{name} has {len(x)}" for (name, _), x in zip(columns, cells, strict=True))
        raise InputError(f"the columns differ in length: {listing(lengths)}; write NA for a gap")
    return Sheet([tidy(name) for name, _ in columns], list(enumerate(zip(*cells, strict=True), 1)))


def _cells(name: object, values: Any) -> list[Any]:
    if isinstance(values, list | tuple | range):
        return list(values)
    if np.ndim(values) != 1:
        raise InputError(f"{name}: expected a column of values, not {shown(values)}")
    array = np.ma.asarray(values) if np.ma.is_masked(values) else np.asarray(values)
    if array.dtype.kind == "m":
        raise InputError(
            f"{name}: it holds durations; divide them by the model's unit of time, "
            'as in / np.timedelta64(1, "D")'
        )
    return list(as_objects(array))


def as_objects(array: Any) -> Any:
    """Python's values. NumPy would give dates in nanoseconds as plain integers."""
    kind = array.dtype.kind
    return (array.astype(f"{kind}8[us]") if kind in "Mm" else array).tolist()
