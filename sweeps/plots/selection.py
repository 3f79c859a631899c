"""Cuts a dataset down to the one or two axes that a picture can show.

Points are left out, never averaged, so whatever is drawn is what the store holds for a point.
"""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray

from ...engine.schema import MARKER
from ..results.reading import axes_of, columns_of, flags_of, indices_at, loaded
from ..spec.labels import label_of
from .palette import STARTS
from .scales import Scale, figures

# More points than these could not be seen.
MOST_SIDE, _MOST_ALONG, _MOST_SCATTERED = 2000, 4000, 200_000
_MOST_VALUES = 8_000_000  # of samples or times, over all points
# What these hold from before a failure would set the scale.
_CUT_SHORT = ("orbit", "orbit_time", "trajectory")


def has_one_sample(data: xarray.Dataset) -> bool:
    """It is then the moment that was asked for, such as an exit, and no sample of an attractor."""
    return "orbit" in data.data_vars and data.sizes.get("sample") == 1


def is_cut_short(data: xarray.Dataset, name: str) -> bool:
    return name in _CUT_SHORT and not (name != "trajectory" and has_one_sample(data))


@dataclass(frozen=True)
class View:
    data: xarray.Dataset
    axes: list[str]  # those that are drawn
    picked: Mapping[str, int] = field(default_factory=dict)  # along the arrays' own dimensions
    notes: list[str] = field(default_factory=list)  # what is fixed or left out, to be said
    starts: str = ""  # an axis of a few starts, whose diagrams lie over one another

    def has(self, name: str) -> bool:
        """An axis may be called `period` too, if no period was measured."""
        return name in self.data.data_vars and {*axes_of(self.data)} <= {*self.data[name].dims}

    def own(self, name: str) -> list[str]:
        return [str(x) for x in self.data[name].dims if x not in axes_of(self.data)]

    def index(self, name: str, dimension: str) -> int:
        """The one that is shown, of an array's own dimension."""
        if dimension in self.picked:
            return self.picked[dimension]
        if dimension == "state" and "state" in self.data[name].attrs:
            labels = self.data["state"].values.tolist()
            wanted = self.data[name].attrs["state"]
            return int(labels.index(wanted)) if wanted in labels else 0
        # The first time is often the start, which says nothing.
        return self.data.sizes["time"] - 1 if dimension == "time" else 0

    def one(self, name: str, *kept: str) -> xarray.DataArray:
        """The array, read, with each of its own dimensions at one label unless it is kept."""
        fixed = {x: self.index(name, x) for x in self.own(name) if x not in kept}
        return loaded(self.data[name].isel(fixed).transpose(*axes_of(self.data), ...))

    def sound(self, name: str, *kept: str) -> xarray.DataArray:
        """Likewise, as floats, with NaN wherever there is no result."""
        array, status = self.one(name, *kept), self.data[MARKER]
        flags = flags_of(status)
        valid = (
            status == flags["ok"] if is_cut_short(self.data, name) else status != flags["pending"]
        )
        if array.dtype.kind == "i":
            valid = valid & (array >= 0)
        return array.copy(data=array.where(valid).values)

    def picking(self, **indices: int) -> View:
        return replace(self, picked={**self.picked, **indices})

    def scale(self, dimension: str) -> Scale:
        return Scale.of(self.data[self.label(dimension)].values)

    def label(self, dimension: str) -> str:
        return leading_column(self.data, dimension)

    def title(self, name: object) -> str:
        """What a picture calls a column or a state."""
        return label_of(self.data.attrs, name)

    @property
    def scattered(self) -> list[str]:
        """The parameters that vary together along the only axis, if there are several."""
        axis = self.axes[0] if len(self.axes) == 1 else ""
        return _parameters(self.data, axis) if axis and is_scattered(self.data, axis) else []

    def ways(self) -> dict[str, View]:
        """A view for each direction of a followed sweep or for each of a few starts, or else this
        one under no name."""
        if self.starts:
            return {
                _fixed_at(self.data, self.starts, i).replace("initial_", "from "): replace(
                    self, data=self.data.isel({self.starts: i}, drop=True), starts=""
                )
                for i in range(self.data.sizes[self.starts])
            }
        if not has_directions(self.data):
            return {"": self}
        return {
            str(name): replace(self, data=self.data.isel(direction=i, drop=True))
            for i, name in enumerate(self.data["direction"].values)
        }


def has_directions(data: xarray.Dataset) -> bool:
    """A parameter may have that name too."""
    return "direction" in axes_of(data) and data["direction"].dtype.kind not in "fi"


def swept_starts(data: xarray.Dataset) -> set[str]:
    starts = json.loads(data.attrs.get("spec", "{}")).get("initial", {})
    return {f"initial_{name}" for name, x in starts.items() if isinstance(x, list | dict)}


def few_starts(data: xarray.Dataset, axes: list[str]) -> str:
    """The shorter of these two axes, if it alone is of starts and has no more than can be told
    apart in one diagram."""
    starts = [x for x in axes if leading_column(data, x) in swept_starts(data)]
    few = starts == [x for x in axes if data.sizes[x] <= len(STARTS)]
    return starts[0] if few and len(starts) == 1 < len(axes) and not has_directions(data) else ""


def _parameters(data: xarray.Dataset, dimension: str) -> list[str]:
    """The columns along a dimension, without the numbers that scattered points are given."""
    columns = columns_of(data, dimension)
    return [x for x in columns if x != dimension or data[x].dtype.kind == "f"]


def is_scattered(data: xarray.Dataset, dimension: str) -> bool:
    columns = _parameters(data, dimension)
    return len(columns) > 1 and dimension not in columns


def leading_column(data: xarray.Dataset, dimension: str) -> str:
    """What a dimension is drawn against. Scattered points have only their number."""
    columns = [] if is_scattered(data, dimension) else _parameters(data, dimension)
    return columns[0] if columns else dimension


def longest(data: xarray.Dataset, count: int) -> list[str]:
    """So many of the axes that can be drawn along, in the order written."""
    axes = [x for x in axes_of(data) if data.sizes[x] > 1 and data[x].dtype.kind in "fi"]
    chosen = sorted(axes, key=lambda axis: -data.sizes[axis])[:count]
    return [axis for axis in axes if axis in chosen]


def thinned(data: xarray.Dataset, steps: Mapping[str, int]) -> xarray.Dataset:
    """Every so manyth point along these dimensions, in rising order. Only they are read."""
    for dimension, step in steps.items():
        name, size = leading_column(data, dimension), data.sizes[dimension]
        data = data.isel({dimension: slice(None, None, step)})
        columns = {x: loaded(data[x]).variable for x in columns_of(data, dimension)}
        data = data.assign_coords({name: np.arange(0, size, step)} if name not in columns else {})
        data = data.assign_coords(columns)
        if data[name].dtype.kind in "fi":
            rising = np.unique(data[name].values, return_index=True)[1]
            if not np.array_equal(rising, np.arange(data.sizes[dimension])):
                data = data.isel({dimension: rising})
    return data


def shortened(data: xarray.Dataset, most: int) -> tuple[xarray.Dataset, list[str]]:
    """With at most so many samples and times, and notes that say so."""
    own, notes = set(data.dims) - set(axes_of(data)), []
    if "sample" in own and data.sizes["sample"] > most:  # a stride would alias a cycle
        data = data.isel(sample=slice(most))
        notes.append(f"the first {most:,} samples")
    if "time" in own:
        step = -(-data.sizes["time"] // most)
        data = thinned(data, {"time": step})
        notes += [f"one in {step:,} times"] * (step > 1)
    return data, notes


def drawn_axes(data: xarray.Dataset, at: Mapping[str, Any], count: int) -> list[str]:
    return longest(data.isel(indices_at(data, at)), count)


def select(
    data: xarray.Dataset,
    at: Mapping[str, Any],
    most_axes: int = 2,
    side: int = MOST_SIDE,
    starts: str = "",
) -> View:
    """The longest axes are drawn. The others are at their first value, unless `at` gives one.
    A map has at most so many points on a `side`."""
    grid, indices = axes_of(data), indices_at(data, at)
    picked = {x: i for x, i in indices.items() if x not in grid}
    axes = drawn_axes(data, at, most_axes)
    is_line = len(axes) == 1 and not is_scattered(data, axes[0])
    kept = [*axes, *["direction"] * (is_line and has_directions(data) and "direction" not in at)]
    fixed = {x: indices.get(x, 0) for x in grid if x not in (*kept, starts)}
    notes = [_fixed_at(data, x, i) for x, i in fixed.items()]
    notes += [_fixed_at(data, str(x)) for x in data.coords if not data[x].dims]
    data = data.isel(fixed)
    most = _MOST_ALONG if is_line else _MOST_SCATTERED if len(axes) == 1 else side
    steps = {x: -(-data.sizes[x] // most) for x in axes}
    notes += [f"one in {step:,} values of {x}" for x, step in steps.items() if step > 1]
    data = thinned(data, steps)
    if is_line and not {"sample", "time"} & set(picked):
        data, cuts = shortened(data, _MOST_VALUES // math.prod(data[MARKER].shape))
        notes += cuts
    # A run may be writing. It writes the status last, so that is read first.
    return View(data.assign({MARKER: loaded(data[MARKER])}), axes, picked, notes, starts)


def _fixed_at(data: xarray.Dataset, dimension: str, index: int = 0) -> str:
    """With digits enough to tell it from its neighbours."""
    first, parts = max(index - 1, 0), []
    for name in columns_of(data, dimension) or [dimension]:
        near = loaded(data[name].isel({dimension: slice(first, index + 2)}, missing_dims="ignore"))
        values = np.atleast_1d(near.values)
        texts = figures(values) if values.dtype.kind == "f" else values.tolist()
        parts.append(f"{name} = {texts[index - first]}")
    return ", ".join(parts)
