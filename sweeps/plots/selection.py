"""Cuts a dataset down to the one or two axes that a picture can show."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray

from ...engine.errors import InputError
from ...engine.schema import MARKER
from ..errors import about, listing, unknown

# More points than these along an axis could not be seen.
_MOST_POINTS = {0: 1, 1: 4000, 2: 2000}


@dataclass(frozen=True)
class View:
    data: xarray.Dataset
    axes: list[str]
    notes: list[str]  # what was fixed or left out, for the picture to say

    def one(self, array: xarray.DataArray, *kept: str) -> xarray.DataArray:
        """The array with each of its own further dimensions at one label, unless kept."""
        if "state" in array.dims and "state" not in kept and "state" in array.attrs:
            array = array.sel(state=array.attrs["state"])
        further = [x for x in array.dims if x not in (*self.axes, *kept)]
        return array.isel(dict.fromkeys(further, 0))


def select(data: xarray.Dataset, at: Mapping[str, Any]) -> View:
    """Axes beyond the first two are fixed at their first value, unless `at` gives another."""
    if MARKER not in data:
        raise InputError(f"the dataset has no {MARKER} array; pass the whole result of a sweep")
    for name, value in at.items():
        with about(f"--at {name}"):
            if name not in data.dims:
                raise unknown("axis", name, map(str, data.dims))
            data = data.isel({name: _index(data[name].values, value)})
    axes = [str(x) for x in data[MARKER].dims if data.sizes[x] > 1][:2]
    data = data.isel({x: 0 for x in data[MARKER].dims if x not in axes})
    notes = [
        label(data[x]) for x in data.coords if not data[x].dims and x not in ("state", "exponent")
    ]
    for axis in axes:
        stride = -(-data.sizes[axis] // _MOST_POINTS[len(axes)])
        if stride > 1:
            data = data.isel({axis: slice(None, None, stride)})
            notes.append(f"one in {stride} values of {axis}")
        if axis not in data.coords:
            data = data.assign_coords({axis: np.arange(data.sizes[axis])})
        data = data.isel({axis: np.unique(data[axis].values, return_index=True)[1]})
    return View(data, axes, notes)


def label(scalar: xarray.DataArray) -> str:
    value = scalar.item()
    return f"{scalar.name} = {value:g}" if isinstance(value, float) else f"{scalar.name} = {value}"


def _index(labels: Any, value: Any) -> int:
    if labels.dtype.kind not in "fi":
        names = [str(name) for name in labels]
        if value not in names:
            raise unknown("state", str(value), names)
        return names.index(value)
    try:
        gaps = np.abs(labels - float(value))
    except ValueError:
        raise InputError(f"expected a number, not {value!r}") from None
    nearest = np.argsort(gaps, kind="stable")[:3]
    # Six digits, as the message prints them, are enough to name a value.
    if not gaps[nearest[0]] <= 1e-5 * abs(float(value)) + 1e-15 * np.abs(labels).max():
        close = listing(f"{x:g}" for x in np.sort(labels[nearest]))
        raise InputError(f"{value} is not on the grid; the nearest are {close}")
    return int(nearest[0])
