"""The description of a run's results."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .grid import Grid

Arrays = Mapping[str, NDArray[Any]]
# Every schema has this output, whose fill value no finished point has. A tile's is written last.
MARKER = "status"
# A tile function may add these flags, of the points that it has not had to compute.
COPIED = "the copied points"
# A store has the lowest format that can hold it, so that earlier releases read all that they can.
FORMAT_KEY, PLAIN_FORMAT, TWINS_FORMAT = "dynsweep_format", 1, 2
OUTPUTS_KEY, COMMON_KEY = "outputs", "common"
# The marker's attribute by which a writer can tell, from one small file, that the store is its own.
SWEEP_KEY = "sweep_id"


@dataclass(frozen=True, eq=False)
class Dimension:
    """A dimension of an output beyond the grid's."""

    name: str
    labels: NDArray[Any]
    long_name: str


@dataclass(frozen=True)
class Output:
    name: str
    long_name: str
    dimensions: tuple[Dimension, ...] = ()
    dtype: str = "float64"
    fill: float = math.nan  # what a pending point holds
    attributes: Mapping[str, Any] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(dimension.labels) for dimension in self.dimensions)


@dataclass(frozen=True, eq=False)
class Common:
    """An array that is the same for all points, and so has none of the grid's dimensions."""

    name: str
    long_name: str
    dimensions: tuple[Dimension, ...]
    values: NDArray[np.float64]


@dataclass(frozen=True)
class Coordinate:
    name: str
    dimension: str
    values: NDArray[Any]
    long_name: str


@dataclass(frozen=True)
class Schema:
    grid: Grid
    outputs: tuple[Output, ...]
    attributes: Mapping[str, Any]
    common: tuple[Common, ...] = ()

    @property
    def bytes_per_point(self) -> int:
        return sum(math.prod(x.shape) * np.dtype(x.dtype).itemsize for x in self.outputs)

    @property
    def all_attributes(self) -> dict[str, Any]:
        names = " ".join(x.name for x in self.outputs)
        common = {COMMON_KEY: " ".join(x.name for x in self.common)} if self.common else {}
        return {**self.attributes, **common, OUTPUTS_KEY: names, FORMAT_KEY: PLAIN_FORMAT}

    def dimensions_of(self, output: Output) -> list[str]:
        return [x.name for x in self.grid.axes] + [x.name for x in output.dimensions]

    def attributes_of(self, output: Output) -> dict[str, Any]:
        attributes = {"long_name": output.long_name, **output.attributes}
        if output.name == MARKER:
            digest = hashlib.sha256(json.dumps(self.all_attributes).encode())
            attributes[SWEEP_KEY] = digest.hexdigest()[:16]
        return attributes

    def coordinates(self) -> Iterator[Coordinate]:
        for axis in self.grid.axes:
            for name, values in axis.columns.items():
                yield Coordinate(name, axis.name, values, name)
        extra = {x.name: x for output in self.outputs for x in output.dimensions}
        extra |= {x.name: x for array in self.common for x in array.dimensions}
        for name, dimension in extra.items():
            yield Coordinate(name, name, dimension.labels, dimension.long_name)
