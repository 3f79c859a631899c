"""Finds the files of a store that are not as they were written, and sets them up to be redone."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from .chunks import Chunks, Damaged
from .metadata import ROOT
from .store import Store, read_each


@dataclass(frozen=True)
class Fault:
    key: str
    cause: str
    tile: int | None = None  # None for metadata and coordinates


def faults(store: Store, tiles: Iterable[int]) -> Iterator[Fault]:
    coordinates = store.metadata.coordinates()
    for name in (*coordinates, *store.outputs):
        content = store.place.read(key := f"{name}/{ROOT}")
        if not store.metadata.is_copy(name, content):
            yield Fault(key, "it is missing" if content is None else "it has been changed")
    for chunks in coordinates.values():
        for number in range(len(chunks.tiling)):
            if cause := _cause(store, chunks, number):
                yield Fault(chunks.key(number), cause)

    def in_tile(number: int) -> list[Fault]:
        causes = ((x, _cause(store, x, number)) for x in store.outputs.values())
        return [Fault(x.key(number), cause, number) for x, cause in causes if cause]

    for found in read_each(in_tile, tiles):
        yield from found


def _cause(store: Store, chunks: Chunks, number: int) -> str | None:
    content = store.place.read(chunks.key(number))
    if content is None:
        return "it is missing"
    try:
        chunks.decode(number, content)
    except Damaged as damage:
        return str(damage)
    return None


def repair(store: Store, fault: Fault) -> None:
    """Delete what the next run must write again: of a tile, the marker and then the rest."""
    if fault.tile is None:
        store.place.delete(fault.key)
        return
    store.unseal()
    for chunks in reversed(store.outputs.values()):
        store.place.delete(chunks.key(fault.tile))
