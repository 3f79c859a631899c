"""Finds the files of a store that are not as they were written, and sets them up to be redone."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from . import twins
from .chunks import Chunks, Damaged
from .metadata import ROOT, as_json
from .store import Store, read_each


@dataclass(frozen=True)
class Fault:
    key: str
    cause: str
    tile: int | None = None  # None for metadata and coordinates


def faults(store: Store, tiles: Iterable[int]) -> Iterator[Fault]:
    coordinates, lost = store.metadata.coordinates(), dict[str, Fault]()
    for name, other in twins.merged(store.metadata, store.place):
        lost |= {x.key: x for x in _merged(store, name, other)}
    yield from lost.values()
    yield from (x for x in _damaged(store, coordinates, tiles) if x.key not in lost)


def _merged(store: Store, *pair: str) -> Iterator[Fault]:
    """A chunk has a sound checksum whichever of the two it came from, so none can be trusted."""
    cause = "a disk that ignores case has merged {} and {}".format(*pair)
    arrays = store.metadata.coordinates() | store.outputs
    shared = min(len(arrays[name].tiling) for name in pair)
    for name in pair:
        yield Fault(f"{name}/{ROOT}", cause)
        is_output = name in store.outputs
        for number in range(shared if is_output else len(arrays[name].tiling)):
            yield Fault(arrays[name].key(number), cause, number if is_output else None)


def _damaged(store: Store, coordinates: dict[str, Chunks], tiles: Iterable[int]) -> Iterator[Fault]:
    for name in (*coordinates, *store.outputs):
        content = store.place.read(key := f"{name}/{ROOT}")
        if not store.is_described(name, content):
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


def repair(store: Store, found: Iterable[Fault]) -> None:
    """Arrays that were merged move to format 2, or they would be written over each other again.
    Their metadata goes last, so that after a kill they are still seen to be merged."""
    merged = any(twins.merged(store.metadata, store.place))
    for fault in sorted(found, key=lambda fault: fault.key.endswith(ROOT)):
        _delete(store, fault)
    if merged:
        for pair in twins.clashes(store.metadata):  # all move, and the next run writes them anew
            for fault in (x for x in _merged(store, *pair) if x.tile is None):
                _delete(store, fault)
        store.place.write({ROOT: as_json(twins.set_apart(store.metadata).document)})


def _delete(store: Store, fault: Fault) -> None:
    """What the next run must write again: of a tile, the marker and then the rest."""
    if fault.tile is None:
        store.place.delete(fault.key)
        return
    store.unseal()
    for chunks in reversed(store.outputs.values()):
        store.place.delete(chunks.key(fault.tile))
