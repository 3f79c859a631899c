"""Results that are kept in memory."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from .errors import InputError
from .grid import Tiling
from .schema import Arrays, Schema

if TYPE_CHECKING:
    import xarray


class MemorySink:
    def __init__(self, schema: Schema, tiling: Tiling, most_bytes: float = math.inf) -> None:
        needed = schema.grid.size * schema.bytes_per_point
        if needed > most_bytes:
            raise InputError(
                f"the results take {needed / 1e9:,.1f} GB, and this process may use "
                f'{most_bytes / 1e9:,.1f} GB of memory; pass store="results.zarr"'
            )
        self.schema, self.tiling = schema, tiling
        self._arrays = {
            x.name: np.full(tiling.shape + x.shape, x.fill, x.dtype) for x in schema.outputs
        }

    def finished(self) -> set[int]:
        return set()

    def has(self, number: int) -> bool:
        return False

    def write(self, number: int, arrays: Arrays) -> None:
        region = self.tiling.region(number)
        for name, values in self._arrays.items():
            values[region] = arrays[name]

    def dataset(self) -> xarray.Dataset:
        import xarray

        schema = self.schema
        return xarray.Dataset(
            {
                x.name: (schema.dimensions_of(x), self._arrays[x.name], schema.attributes_of(x))
                for x in schema.outputs
            }
            | {
                x.name: ([y.name for y in x.dimensions], x.values, {"long_name": x.long_name})
                for x in schema.common
            },
            {
                x.name: (x.dimension, x.values, {"long_name": x.long_name})
                for x in schema.coordinates()
            },
            schema.all_attributes,
        )
