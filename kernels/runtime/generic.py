"""A task as a generic kernel: its objects as records, and its programs as bytecode.

`compiler/reflection.py` says what a record holds. Nothing here depends on Numba or on the model
being known, so a new model runs at once.
"""

from __future__ import annotations

import ctypes
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compiler.reflection import INTERPRETER, Numbers, attributes, classes, units_of, words
from ..compiler.target import Target
from ..layout import PLACE_LENGTH, Layout, Role
from ..symbolic.program import Program
from .loop import Loop
from .programs import program_record
from .units import ENTRY, addresses

_POINTER, _COUNT = ctypes.c_void_p, ctypes.c_int64
_ENTRY = ctypes.CFUNCTYPE(None, _POINTER, _POINTER, _COUNT, _POINTER, _COUNT)


class Foreign(Exception):
    """The task holds an object of a class from outside the package, which has no units."""


class GenericKernel:
    """Call it as a specialised kernel is called."""

    def __init__(self, loop: Loop, target: Target) -> None:
        parts = _parts(loop, {})
        units = {ENTRY, INTERPRETER, *(unit for x in parts for unit in units_of(x.__class__))}
        self._addresses = addresses(units, target.portable)
        self._held: list[object] = []  # whatever the records point to
        records: dict[Any, int] = {}
        for part, values in parts.items():
            is_program = isinstance(part, Program)
            records[part] = (
                self._program(part, target.portable)
                if is_program
                else self._record(part, values, records)
            )
        places, rows = self._hold(_places(loop.layout)), loop.layout.rows_through(Role.SCRATCH)
        self._run = partial(_ENTRY(self._addresses[ENTRY]), records[loop], places, rows)

    def __call__(self, pointers: int, points: int) -> None:
        self._run(pointers, points)

    def _hold(self, array: NDArray[Any]) -> int:
        self._held.append(array)
        return int(array.ctypes.data)

    def _record(self, part: Any, values: Mapping[str, Any], records: Mapping[Any, int]) -> int:
        record, kinds = np.zeros(len(words()), dtype=np.int64), attributes(part.__class__)
        for unit in units_of(part.__class__):
            record[words()[unit.method]] = self._addresses[unit]
        for name, value in values.items():
            kind, place = kinds[name], words()[name]
            if kind is float:
                record.view(float)[place] = value
            elif isinstance(kind, Numbers):
                record[place] = self._numbers(value, kind.rank)
            else:
                record[place] = value if kind in (bool, int) else records[value]
        return self._hold(record)

    def _numbers(self, value: Any, rank: int) -> int:
        numbers = np.array(value, dtype=float, ndmin=rank)
        return self._hold(np.append(numbers.shape, numbers.view(np.int64)))

    def _program(self, program: Program, target: Target) -> int:
        record = program_record(program, target, self._addresses[INTERPRETER])
        self._held.append(record)
        return int(record.words.ctypes.data)


def _parts(whole: Any, found: dict[Any, dict[str, Any]]) -> dict[Any, dict[str, Any]]:
    """Each object that a kernel can reach, after those that it holds, with its attributes."""
    if type(whole) not in classes():
        raise Foreign
    if whole not in found:
        kinds = {} if isinstance(whole, Program) else attributes(whole.__class__)
        values = {name: x for name in kinds if (x := getattr(whole, name)) is not None}
        for name, value in values.items():
            if kinds[name] is Program or isinstance(kinds[name], frozenset):
                _parts(value, found)
        found[whole] = values
    return found


def _places(layout: Layout) -> NDArray[np.int64]:
    places = np.zeros((len(words()), PLACE_LENGTH), dtype=np.int64)
    for name, (field, place) in layout.places.items():
        if name in words():
            places[words()[name], : 1 + len(field.shape)] = place, *field.shape
    return places
