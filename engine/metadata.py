"""A store's root document. It holds a copy of every array's metadata, so it alone describes the
store, and the other files can be restored from it."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .chunks import ZSTD_LEVEL, Chunks
from .grid import Tiling
from .schema import MARKER, OUTPUTS_KEY, SWEEP_KEY, Schema

ROOT = "zarr.json"
_COORDINATE_CHUNK = 2**20


@dataclass(frozen=True)
class Metadata:
    document: dict[str, Any]

    @classmethod
    def of(cls, schema: Schema, tiling: Tiling) -> Metadata:
        return cls(_written_by_zarr(schema, tiling))

    @property
    def attributes(self) -> dict[str, Any]:
        return self.document["attributes"]  # type: ignore[no-any-return]

    @property
    def arrays(self) -> dict[str, Any]:
        return self.document["consolidated_metadata"]["metadata"]  # type: ignore[no-any-return]

    def outputs(self) -> dict[str, Chunks]:
        """The arrays that tiles are written to, with the marker last."""
        names = sorted(self.attributes[OUTPUTS_KEY].split(), key=lambda name: name == MARKER)
        return {name: Chunks.of(name, self.arrays[name]) for name in names}

    def coordinates(self) -> dict[str, Chunks]:
        """Those of the outputs, and so none that a user has added."""
        names: set[str] = set()
        for name in self.outputs():
            names.update(self.arrays[name].get("dimension_names") or ())
            names.update(self.arrays[name]["attributes"].get("coordinates", "").split())
        return {x: Chunks.of(x, self.arrays[x]) for x in sorted(names) if x in self.arrays}

    def is_copy(self, name: str, content: bytes | None) -> bool:
        """Whether an array's own metadata file says the same. Users may add attributes."""
        try:
            return _essence(json.loads(content or b"")) == _essence(self.arrays[name])
        except (ValueError, KeyError, TypeError, AttributeError):
            return False


def as_json(document: Mapping[str, Any]) -> bytes:
    return json.dumps(document, indent=1).encode()


def _essence(array: Mapping[str, Any]) -> list[Any]:
    keys = ("shape", "data_type", "chunk_grid", "chunk_key_encoding", "fill_value", "codecs")
    return [array["attributes"].get(SWEEP_KEY), *(array[key] for key in keys)]


def _written_by_zarr(schema: Schema, tiling: Tiling) -> dict[str, Any]:
    import zarr
    from zarr.codecs import BytesCodec, Crc32cCodec, ZstdCodec

    files: dict[str, Any] = {}
    group = zarr.create_group(files, zarr_format=3, attributes=schema.all_attributes)
    # Without a checksum, a flipped bit would be read as data.
    codecs: dict[str, Any] = {"compressors": (ZstdCodec(level=ZSTD_LEVEL), Crc32cCodec())}
    coordinates = list(schema.coordinates())
    # This is how xarray learns of coordinates that are not named after their dimension.
    shared = " ".join(x.name for x in coordinates if x.name != x.dimension)
    for output in schema.outputs:
        group.create_array(
            output.name,
            shape=tiling.shape + output.shape,
            chunks=tiling.tile_shape + output.shape,
            dtype=output.dtype,
            fill_value=output.fill,
            serializer=BytesCodec(endian="little"),
            dimension_names=schema.dimensions_of(output),
            attributes=schema.attributes_of(output) | ({"coordinates": shared} if shared else {}),
            **codecs,
        )
    for x in coordinates:
        group.create_array(
            x.name,
            shape=x.values.shape,
            chunks=(min(len(x.values), _COORDINATE_CHUNK),),
            dtype=str if x.values.dtype.kind == "U" else x.values.dtype,
            fill_value={"f": float("nan"), "i": -1}.get(x.values.dtype.kind),
            dimension_names=[x.dimension],
            attributes={"long_name": x.long_name},
            **codecs,
        )
    documents = {key: json.loads(file.to_bytes()) for key, file in files.items()}
    root = documents.pop(ROOT)
    # xarray warns without this. Zarr warns when it writes it, and threads cannot silence that.
    arrays = {key.removesuffix(f"/{ROOT}"): documents[key] for key in sorted(documents)}
    consolidated = {"kind": "inline", "must_understand": False, "metadata": arrays}
    return {**root, "consolidated_metadata": consolidated}
