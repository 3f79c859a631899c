"""The chunks of one Zarr array, as keys and bytes.

Zarr's own writer never waits for the disk, and runs all threads' writes through one event loop.
Its reader takes a lost chunk for fill values. So chunks are coded here, with Zarr's codecs.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import google_crc32c
import numpy as np
from numcodecs import VLenUTF8, Zstd
from numpy.typing import NDArray

from .grid import Tiling

ZSTD_LEVEL = 1
# Zarr's ways to name a chunk, by what stands before its index: c/0, c.0 and 0. Arrays whose names
# differ only in case take one each, and so can share a folder on a disk that ignores case.
KEY_ENCODINGS = {
    "c/": {"name": "default", "configuration": {"separator": "/"}},
    "c.": {"name": "default", "configuration": {"separator": "."}},
    "": {"name": "v2", "configuration": {"separator": "."}},
}


class Damaged(ValueError):
    """A chunk is not as it was written."""


@dataclass(frozen=True)
class Chunks:
    name: str
    tiling: Tiling
    data_type: str
    fill: Any
    prefix: str  # only a coordinate has any but the first

    @classmethod
    def of(cls, name: str, metadata: Mapping[str, Any]) -> Chunks:
        sides = metadata["chunk_grid"]["configuration"]["chunk_shape"]
        tiling = Tiling(tuple(metadata["shape"]), tuple(sides))
        encoding = metadata["chunk_key_encoding"]
        prefix = next((x for x, known in KEY_ENCODINGS.items() if known == encoding), "c/")
        return cls(name, tiling, metadata["data_type"], metadata["fill_value"], prefix)

    def key(self, number: int) -> str:
        """An output has one chunk along each of its own dimensions, so the number is the tile's."""
        position = "/".join(map(str, self.tiling.position(number)))
        return f"{self.name}/{self.prefix}{position}".removesuffix("/")

    def number(self, key: str) -> int | None:
        """The reverse of `key`, or None for any other file."""
        _, folder, *indices = key.split("/")
        counts = self.tiling.counts
        if folder != "c" or len(indices) != len(counts) or not all(map(str.isdecimal, indices)):
            return None
        position = tuple(map(int, indices))
        inside = all(i < count for i, count in zip(position, counts, strict=True))
        return self.tiling.number(position) if inside else None

    def encode(self, values: NDArray[Any]) -> bytes:
        if values.shape != self.tiling.tile_shape:  # at an edge, Zarr still stores a whole chunk
            whole = np.full(self.tiling.tile_shape, self.fill, self._dtype)
            whole[tuple(map(slice, values.shape))] = values
            values = whole
        values = np.ascontiguousarray(values, self._dtype)
        plain = VLenUTF8().encode(values) if self.data_type == "string" else values
        packed = bytes(Zstd(ZSTD_LEVEL).encode(plain))
        return packed + _checksum(packed)

    def decode(self, number: int, content: bytes) -> NDArray[Any]:
        packed, shape = content[:-4], self.tiling.tile_shape
        if not packed or content[-4:] != _checksum(packed):
            raise Damaged("its checksum is wrong")
        try:
            plain = Zstd().decode(packed)
            text = self.data_type == "string"
            values = VLenUTF8().decode(plain) if text else np.frombuffer(plain, self._dtype)
            whole: NDArray[Any] = values.reshape(shape)
        except (RuntimeError, ValueError):
            raise Damaged(f"it does not hold {math.prod(shape):,} values") from None
        return np.asarray(whole[tuple(slice(x.stop - x.start) for x in self.tiling.region(number))])

    @property
    def _dtype(self) -> np.dtype[Any]:
        if self.data_type == "string":
            return np.dtype(object)
        return np.dtype(self.data_type).newbyteorder("<")


def _checksum(packed: bytes) -> bytes:
    return int(google_crc32c.value(packed)).to_bytes(4, "little")
