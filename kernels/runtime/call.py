"""Calls a task's kernel on arrays, in whichever of its two forms is at hand.

The generic form serves every model, and the specialised one is compiled for one. Both come from
the same source and give the same bits, so any call may use either.
"""

from __future__ import annotations

import ctypes
import os
import time
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..compiler.target import Target, current
from ..layout import Role
from .generic import Foreign, GenericKernel
from .loop import Loop, Task
from .machine_code import Job
from .specialise import Specialised, specialiser
from .stack import on_stack, stack_bytes
from .workload import Workload, workload

_NEVER = np.zeros(1)
GENERIC, SPECIALISED = "generic", "specialised"


def _address(array: NDArray[Any]) -> int:
    """`ctypes.data` takes four times as long, and a call has dozens of arrays."""
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data))
    except (TypeError, ValueError):  # it is read-only, or empty
        return array.ctypes.data


class Call:
    """A kernel, with all that can be worked out before its arrays are known."""

    def __init__(self, loop: Loop, target: Target, form: str) -> None:
        self.loop, self._target, self._form = loop, target, form
        self.specialised = Specialised(Job(loop, target), allowed=form != GENERIC)
        self._generic: GenericKernel | None = None
        # Without the loop's last field, `superseded`, which is this call's own.
        *self.fields, _ = fields = [x for x in loop.layout.fields if x.role != Role.SCRATCH]
        self._stack = stack_bytes(loop, max(loop.width, target.portable.generic_width))
        if form != GENERIC:
            self.specialised.seek_in_cache()
        # Each pointer's field, and its offset there in rows of points or else in single values.
        rows = [
            (number, row * (x.role != Role.UNIFORM), row * (x.role == Role.UNIFORM))
            for number, x in enumerate(fields)
            for row in range(1 if x.role == Role.BUFFER else x.rows)
        ]
        self.owners, self.rows, self.values = np.array(rows, dtype=np.intp).T

    def make(self, arrays: list[Floats], size: int) -> None:
        work = workload()
        if not self.specialised.ready[0] and self._made_generically(arrays, size, work):
            return
        function, began = self.specialised.function, time.perf_counter()
        self._run(function, [*arrays, _NEVER], size)
        work.seconds += time.perf_counter() - began

    def _made_generically(self, arrays: list[Floats], size: int, work: Workload) -> bool:
        """A call that is superseded is undone. What it wrote to buffers will be written again."""
        if self._form == SPECIALISED or not (generic := self._generic_kernel()):
            return False
        carried = [
            x for x, field in zip(arrays, self.fields, strict=True) if field.role == Role.CARRIED
        ]
        saved, call = [x.copy() for x in carried], specialiser.begin(self.specialised, work)
        try:
            self._run(generic, [*arrays, self.specialised.ready], size)
        finally:
            specialiser.end(call)
        if not self.specialised.ready[0]:
            return True
        for array, before in zip(carried, saved, strict=True):
            array[...] = before
        return False

    def _generic_kernel(self) -> GenericKernel | None:
        if self._generic is None:
            try:
                self._generic = GenericKernel(self.loop, self._target)
            except Foreign:
                self._form = SPECIALISED
        return self._generic

    def _run(self, function: Callable[[int, int], None], arrays: list[Floats], size: int) -> None:
        firsts = np.array([*map(_address, arrays)], dtype=np.intp)
        pointers = firsts[self.owners] + 8 * (self.rows * size + self.values)
        if self._stack:
            on_stack(self._stack, partial(function, _address(pointers), size), [pointers, *arrays])
        else:
            function(_address(pointers), size)


def call_of(task: Task) -> Call:
    return _call(task, current(), os.environ.get("DYNSWEEP_KERNELS", ""))


@lru_cache(maxsize=512)
def _call(task: Task, target: Target, form: str) -> Call:
    return Call(Loop.fitted(task), target, form)
