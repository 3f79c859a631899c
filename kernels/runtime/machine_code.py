"""Makes the object code of a kernel or a unit, and loads it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import llvmlite.binding as llvm

from ..compiler.reflection import Unit
from ..compiler.target import Target
from . import cache
from .loop import Loop

_LENGTH_BYTES = 8


@dataclass(frozen=True)
class Job:
    """A specialised kernel or a unit of the generic ones, to be compiled."""

    subject: Loop | Unit
    target: Target

    @cached_property
    def name(self) -> str:
        return cache.name_of(self.subject, self.target)

    def compile_here(self) -> bytes:
        """In this thread, and into the cache."""
        from ..compiler.generic_units import unit_code
        from ..compiler.link import object_code

        if isinstance(self.subject, Unit):
            objects = unit_code(self.subject, self.target, self.name)
        else:
            objects = object_code(self.subject, self.target, self.name)
        code = b"".join(len(x).to_bytes(_LENGTH_BYTES) + x for x in objects)
        cache.write(self.name, code)
        return code


class Loaded:
    """Object code in memory, where it stays as long as this does. Each has an engine of its own,
    so that kernels cannot run each other's subroutines."""

    def __init__(self, target: Target, objects: Iterable[bytes]) -> None:
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target.machine())
        for code in objects:
            self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()

    def address(self, name: str) -> int:
        return int(self._engine.get_function_address(name))


def objects_in(*entries: bytes) -> Iterator[bytes]:
    """The object files that jobs have made."""
    for code in entries:
        while code:
            end = _LENGTH_BYTES + int.from_bytes(code[:_LENGTH_BYTES])
            yield code[_LENGTH_BYTES:end]
            code = code[end:]
