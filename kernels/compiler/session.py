"""The state of the one compilation that is under way. Numba's global lock guards it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from llvmlite import ir
from numba.core.compiler_lock import global_compiler_lock


@dataclass(frozen=True)
class Shape:
    """How a kernel is fitted to the CPU. It changes the speed, never the result."""

    width: int
    unroll: bool
    wide_masks: bool
    generic: bool = False  # whether sizes and models come at run time


_active: list[Shape] = []


@contextmanager
def compiling(shape: Shape) -> Iterator[None]:
    with global_compiler_lock:
        _active.append(shape)
        try:
            yield
        finally:
            _active.pop()


def active() -> Shape:
    return _active[-1]


def vector_of(element: ir.Type) -> ir.VectorType:
    return ir.VectorType(element, active().width)
