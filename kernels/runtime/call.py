"""Calls a task's machine code on arrays."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ..arrays import Floats
from ..compiler.target import Target
from ..layout import Role
from .cache import entry_point
from .loop import Loop, Task

_LARGE_STACK_BYTES = 2**27  # of addresses; only what is touched takes memory
_sizing_stack = threading.Lock()


def _on_large_stack(function: Callable[..., None], pointers: Any, arrays: Any, size: int) -> None:
    """A kernel's blocks are on the stack, and those of many states with all their tangents would
    overflow an ordinary thread's. The thread holds the arrays, in case its caller is interrupted.
    """
    thread = threading.Thread(
        target=lambda _held: function(pointers.ctypes.data, size), args=[arrays], daemon=True
    )
    with _sizing_stack:
        usual = threading.stack_size(_LARGE_STACK_BYTES)
        try:
            thread.start()
        finally:
            threading.stack_size(usual)
    thread.join()


class Call:
    """A kernel, with all that can be worked out before its arrays are known."""

    def __init__(self, loop: Loop) -> None:
        self.loop = loop
        self.fields = [field for field in loop.layout.fields if field.role != Role.SCRATCH]
        # Each pointer's field, and its offset there in rows of points or else in single values.
        rows = [
            (number, row * (x.role != Role.UNIFORM), row * (x.role == Role.UNIFORM))
            for number, x in enumerate(self.fields)
            for row in range(1 if x.role == Role.BUFFER else x.rows)
        ]
        self.owners, self.rows, self.values = np.array(rows, dtype=np.intp).T

    @cached_property
    def function(self) -> Callable[..., None]:
        function: Callable[..., None] = entry_point(self.loop)
        return function

    def make(self, arrays: list[Floats], size: int) -> None:
        firsts = np.array([array.ctypes.data for array in arrays], dtype=np.intp)
        pointers = firsts[self.owners] + 8 * (self.rows * size + self.values)
        if self.loop.unroll:
            self.function(pointers.ctypes.data, size)
        else:
            _on_large_stack(self.function, pointers, arrays, size)


@lru_cache(maxsize=512)
def call_of(task: Task, target: Target) -> Call:
    return Call(Loop.fitted(task))
