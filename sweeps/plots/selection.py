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
from ..expression import number
from ..tables import Number, checked

# More points than these along an axis could not be seen.
_MOST_POINTS = {1: 4000, 2: 2000}


@dataclass(frozen=True)
class View:
    data: xarray.Dataset
    axes: list[str]
    notes: list[str]  # what was fixed or left out, for the picture to say

    def has(self, name: str) -> bool:
        """An axis may be called `period` too, if no period was measured."""
        return name in self.data.data_vars

    def one(self, name: str, *kept: str) -> xarray.DataArray:
        """The array with each of its own further dimensions at one label, unless kept."""
        array = self.data[name]
        if "state" in array.dims and "state" in array.attrs:
            array = array.sel(state=array.attrs["state"])
        further = [x for x in array.dims if x not in (*self.axes, *kept)]
        # The first time is often the start, which says nothing.
        return array.isel({x: -1 if x == "time" else 0 for x in further})

    @property
    def scattered(self) -> list[str]:
        """The parameters that vary together along the only axis, if there are several."""
        columns = _columns(self.data, self.axes[0]) if len(self.axes) == 1 else []
        return columns if len(columns) > 1 else []


def select(data: xarray.Dataset, at: Mapping[str, Any]) -> View:
    """Axes beyond the first two are fixed at their first value, unless `at` gives another."""
    if MARKER not in getattr(data, "data_vars", ()):
        raise InputError(f"the dataset has no {MARKER} array; pass the whole result of a sweep")
    for dimension in data[MARKER].dims:
        if len(columns := _columns(data, str(dimension))) == 1 and dimension not in at:
            data = data.swap_dims({dimension: columns[0]})
    picked = {"state", "exponent", "time", "sample"} - set(data[MARKER].dims)
    for name, value in at.items():
        with about(f"--at {name}"):
            if name not in data.dims:
                raise unknown("axis", name, map(str, data.dims))
            data = data.isel({name: _index(data[name].values, value)})
    axes = [str(x) for x in data[MARKER].dims if data.sizes[x] > 1][:2]
    data = data.isel({x: 0 for x in data[MARKER].dims if x not in axes})
    fixed = [x for x in data.coords if not data[x].dims and x not in picked]
    notes = [label(data[x]) for x in fixed]
    data = data.drop_vars(fixed)
    for axis in axes:
        if axis not in data.coords:
            data = data.assign_coords({axis: np.arange(data.sizes[axis])})
        rising = np.unique(data[axis].values, return_index=True)[1]
        stride = -(-len(rising) // _MOST_POINTS[len(axes)])
        if stride > 1:
            notes.append(f"one in {stride} values of {axis}")
        in_order = np.array_equal(rising, np.arange(data.sizes[axis]))
        data = data.isel({axis: slice(None, None, stride) if in_order else rising[::stride]})
    return View(data, axes, notes)


def _columns(data: xarray.Dataset, dimension: str) -> list[str]:
    """The parameters and starts along a dimension that is not itself one."""
    return [str(x) for x in data.coords if x != dimension and data[x].dims == (dimension,)]


def label(scalar: xarray.DataArray) -> str:
    value = scalar.item()
    return f"{scalar.name} = {value:g}" if isinstance(value, float) else f"{scalar.name} = {value}"


def _index(labels: Any, value: Any) -> int:
    if labels.dtype.kind not in "fi":
        names = [str(name) for name in labels]
        if value not in names:
            raise unknown("state", str(value), names)
        return names.index(value)
    wanted = number(
        value
        if isinstance(value, str)
        else checked(Number, np.asarray(value).tolist(), "a finite number")
    )
    gaps = np.abs(labels - wanted)
    nearest = np.argsort(gaps, kind="stable")[:3]
    # Six digits, as the message prints them, are enough to name a value.
    if not gaps[nearest[0]] <= 1e-5 * abs(wanted) + 1e-15 * np.abs(labels).max():
        close = listing(f"{x:g}" for x in np.sort(labels[nearest]))
        raise InputError(f"{value} is not on the grid; the nearest are {close}")
    return int(nearest[0])
