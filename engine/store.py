"""Results in a Zarr store, in which a tile is one chunk of each array.

Two writers on one chunk would lose data, so no chunk is shared between tiles. A tile is finished
once its chunk of the marker array exists, which is written after the others are on disk.
"""

from __future__ import annotations

import os
import shutil
import uuid
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import zarr
from zarr.codecs import Crc32cCodec, ZstdCodec

from .errors import InputError, StorageError
from .grid import Tiling
from .schema import MARKER, Arrays, Schema

if TYPE_CHECKING:
    import xarray

FORMAT_KEY, FORMAT = "dynsweep_format", 1
# Without a checksum, a flipped bit would be read as data.
_CODECS = (ZstdCodec(level=1), Crc32cCodec())
_COORDINATE_CHUNK = 2**20


class Store:
    """An existing store."""

    def __init__(self, path: Path) -> None:
        self.path = path
        group = _open_group(path)
        self.attributes: dict[str, Any] = dict(group.attrs)
        with _storage(f"read {path}"):
            # By default a chunk of fill values is left out, and could not be told from a lost one.
            self._arrays = {
                name: array.with_config({"write_empty_chunks": True})
                for name, array in group.arrays()
            }
            self.tiling = Tiling(self._arrays[MARKER].shape, self._arrays[MARKER].chunks)

    @classmethod
    def create(cls, path: Path, schema: Schema, tiling: Tiling) -> Store:
        """Make a store where there is none. If another process is first, open that one."""
        # Creating in place is not safe against a kill or a rival, but a rename is.
        draft = path.absolute().with_name(f".{path.absolute().name}.{uuid.uuid4().hex}.partial")
        try:
            draft.mkdir(parents=True)
            _lay_out(draft, schema, tiling)
            draft.rename(path.resolve())
        except OSError as error:
            if is_vacant(path):
                raise InputError(
                    f"cannot create {path}: {error.strerror or error}; choose another place"
                ) from None
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        return cls(path)

    def remove(self) -> None:
        """Move it away first, so that a kill leaves no half of a store behind under its name."""
        place = self.path.resolve()
        with _storage(f"replace {self.path}"):
            shutil.rmtree(place.rename(place.with_name(f".{place.name}.{uuid.uuid4().hex}.old")))

    def has_flags(self, name: str) -> bool:
        return name in self._arrays and "flag_meanings" in self._arrays[name].attrs

    def finished(self) -> set[int]:
        """Lists the files, as Zarr's own count of chunks takes quadratic time."""
        root = self.path / MARKER / "c"
        if not self.tiling.shape:
            return {0} if root.exists() else set()
        keys = (
            (*Path(folder).relative_to(root).parts, name)
            for folder, _, names in os.walk(root)
            for name in names
        )
        return {
            self.tiling.number(tuple(map(int, key)))
            for key in keys
            if all(part.isdecimal() for part in key)  # a kill can leave *.partial files
        }

    def write(self, number: int, arrays: Arrays) -> None:
        region, position = self.tiling.region(number), self.tiling.position(number)
        with _storage(f"write to {self.path}"):
            for name in sorted(arrays, key=lambda name: name == MARKER):
                array = self._arrays[name]
                array[region] = arrays[name]
                index = position + (0,) * (array.ndim - len(position))
                _flush(self.path.joinpath(name, "c", *map(str, index)))

    def count_flags(self, name: str) -> dict[str, int]:
        """How many points have each meaning of a CF flag array, read one tile at a time."""
        array = self._arrays[name]
        counts: Counter[int] = Counter()
        with _storage(f"read {self.path}"):
            for number in self.finished():
                values = np.ravel(array[self.tiling.region(number)])
                counts.update(dict(enumerate(np.bincount(values).tolist())))
        counts[int(array.fill_value)] += array.size - counts.total()
        flags: dict[str, Any] = dict(array.attrs)
        pairs = zip(flags["flag_meanings"].split(), flags["flag_values"], strict=True)
        return {meaning: counts[value] for meaning, value in pairs}

    def update_attributes(self, attributes: Mapping[str, Any]) -> None:
        with _storage(f"write to {self.path}"):
            zarr.open_group(self.path, mode="r+").update_attributes(dict(attributes))
        self.attributes.update(attributes)

    def dataset(self) -> xarray.Dataset:
        import xarray

        return xarray.open_zarr(self.path)  # type: ignore[no-any-return]


def is_vacant(path: Path) -> bool:
    """Whether a store can be made here with no loss."""
    try:
        return not any(path.iterdir())
    except NotADirectoryError:
        return not path.exists()
    except OSError:
        return not os.path.lexists(path)


def _open_group(path: Path) -> zarr.Group:
    if not os.path.lexists(path):
        raise InputError(f"{path} does not exist; give the store that `dynsweep run -o` wrote")
    try:
        group = zarr.open_group(path, mode="r+", zarr_format=3)
        version = group.attrs[FORMAT_KEY]
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise InputError(
            f"{path} is not a dynsweep store, and is left as it is; choose another path"
        ) from None
    if version != FORMAT:
        raise InputError(f"{path} has format {version}, from a later dynsweep; upgrade to use it")
    return group


def _lay_out(path: Path, schema: Schema, tiling: Tiling) -> None:
    group = zarr.create_group(path, attributes={**schema.attributes, FORMAT_KEY: FORMAT})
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
            compressors=_CODECS,
            dimension_names=schema.dimensions_of(output),
            attributes=schema.attributes_of(output) | ({"coordinates": shared} if shared else {}),
        )
    for x in coordinates:
        if (path / x.name).exists():
            raise InputError(
                f"this disk ignores case, so {x.name} clashes with another name; rename it"
            )
        group.create_array(
            x.name,
            shape=x.values.shape,
            chunks=(min(len(x.values), _COORDINATE_CHUNK),),
            dtype=str if x.values.dtype.kind == "U" else x.values.dtype,
            compressors=_CODECS,
            dimension_names=[x.dimension],
            attributes={"long_name": x.long_name},
            config={"write_empty_chunks": True},
        )[:] = x.values
    with warnings.catch_warnings():
        # Zarr warns that this is outside its specification, but xarray warns if it is missing.
        warnings.filterwarnings("ignore", "Consolidated metadata")
        zarr.consolidate_metadata(path)


def _flush(path: Path) -> None:
    """Zarr renames a chunk into place, but does not wait for the disk."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


@contextmanager
def _storage(action: str) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise StorageError(
            f"cannot {action}: {getattr(error, 'strerror', None) or error}"
        ) from error
