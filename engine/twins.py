"""Arrays whose names differ only in case, such as the axes k and K.

A copy to macOS or Windows puts their files into one folder. The root holds the metadata of both, so
all is well if their chunks have different keys. In format 1 they have the same.
"""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator

from .chunks import KEY_ENCODINGS, Chunks
from .metadata import ROOT, Metadata
from .place import Place
from .schema import FORMAT_KEY, MARKER, SWEEP_KEY, TWINS_FORMAT


def _folded(name: str) -> str:
    """macOS also takes é for the same letter, however it is composed."""
    return unicodedata.normalize("NFD", name).casefold()


def _arrays(metadata: Metadata) -> dict[str, Chunks]:
    return metadata.outputs() | metadata.coordinates()


def twins(metadata: Metadata) -> list[list[str]]:
    """Each group of them. An output comes first."""
    groups: dict[str, list[str]] = {}
    for name in _arrays(metadata):
        groups.setdefault(_folded(name), []).append(name)
    return [names for names in groups.values() if len(names) > 1]


def set_apart(metadata: Metadata) -> Metadata:
    """Give the coordinates among them keys of their own, as far as there are any."""
    for names in twins(metadata):
        names.sort(key=lambda name: _is_movable(metadata, name))
        for name, encoding in zip(names[1:], [*KEY_ENCODINGS.values()][1:], strict=False):
            if _is_movable(metadata, name):
                metadata.arrays[name]["chunk_key_encoding"] = encoding
                metadata.attributes[FORMAT_KEY] = TWINS_FORMAT
            if MARKER in names:  # whichever one's file is left must tell the sweep
                sweep = metadata.arrays[MARKER]["attributes"][SWEEP_KEY]
                metadata.arrays[name]["attributes"][SWEEP_KEY] = sweep
    return metadata


def _is_movable(metadata: Metadata, name: str) -> bool:
    return name not in metadata.outputs() and len(metadata.arrays[name]["shape"]) == 1


def clashes(metadata: Metadata) -> Iterator[tuple[str, str]]:
    """The pairs that are not apart."""
    arrays = _arrays(metadata)
    for names in twins(metadata):
        first: dict[str, str] = {}
        for name in names:
            if (other := first.setdefault(arrays[name].prefix, name)) != name:
                yield other, name


def merged(metadata: Metadata, place: Place) -> Iterator[tuple[str, str]]:
    """Those of which a copy has lost one, or put one in the place of the other."""
    for pair in clashes(metadata):
        files = {name: place.read(f"{name}/{ROOT}") for name in pair}
        if any(files.values()) and not all(metadata.is_copy(*x) for x in files.items()):
            yield pair


def stand_ins(metadata: Metadata, name: str) -> list[str]:
    """The arrays whose metadata file may lie in this one's place, with no harm done."""
    names = next((x for x in twins(metadata) if name in x), [name])
    return [name] if any(name in pair for pair in clashes(metadata)) else names
