"""A table of points, and running a task over it."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .cache import entry_point
from .layout import Field, Role, declare
from .loop import Loop, Task
from .program import Program
from .simd import Lanes, Mask, kernel
from .status import OK
from .target import Target, current

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]

_LARGE_STACK_BYTES = 2**27  # of addresses; only what is touched takes memory
_sizing_stack = threading.Lock()


class Halted(Exception):
    """The table's `halt` flag was set, so a kernel returned early."""


class Table:
    """Arrays by field name, with the points along the last axis, and what the points share."""

    def __init__(self, size: int, shared: Mapping[str, Any] | None = None) -> None:
        self.size = size
        self.shared: dict[str, Any] = {"halt": np.zeros(1), **(shared or {})}
        self._rows: dict[str, Floats] = {"status": np.full(size, OK)}

    def __getitem__(self, name: str) -> Floats:
        return self._rows[name]

    def put(self, **arrays: ArrayLike) -> Table:
        """Copy arrays in. A number, or a last axis of length 1, is spread over the points."""
        for name, array in arrays.items():
            self._rows[name] = np.empty((*np.shape(array)[:-1], self.size))
            self._rows[name][...] = array
        return self

    def select(self, points: Indices | None, *names: str) -> Table:
        """A new table of some points (None for all), with copies of the arrays named."""
        chosen = Table(self.size if points is None else len(points), self.shared)
        for name in names:
            rows = self[name]
            chosen._rows[name] = rows.copy() if points is None else rows.take(points, axis=-1)
        return chosen

    def subset(self, points: Indices) -> Table:
        """A new table of some points, with copies of all their arrays."""
        return self.select(points, *self._rows)

    @property
    def ok(self) -> Flags:
        return np.equal(self["status"], OK)

    def run(self, task: Task) -> Table:
        """Run the task on each point whose status is ok. A missing carried field starts at 0."""
        call = _call(task, current())
        arrays = [self._array(field) for field in call.fields]
        if self.size:
            call.make(arrays, self.size)
        if self.shared["halt"][0]:
            raise Halted
        return self

    def _array(self, field: Field) -> Floats:
        """The field's array. A kernel checks no bounds, so its shape is checked here."""
        shape = (*field.shape, self.size)
        if field.role == Role.BUFFER:
            array, shape = self.shared[field.name], self.shared[field.name].shape
        elif not field.rows:
            array = np.empty(shape)
        elif field.role == Role.UNIFORM:
            array, shape = np.array(self.shared[field.name], dtype=float), field.shape
        elif field.role == Role.CARRIED and field.name not in self._rows:
            array = self._rows[field.name] = np.zeros(shape)
        else:
            array = self[field.name]
        if array.shape != shape or array.dtype != float or not array.flags.c_contiguous:
            raise ValueError(f"{field.name} must be contiguous doubles of shape {shape}")
        return array  # type: ignore[no-any-return]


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


class _Call:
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
        return entry_point(self.loop)  # type: ignore[no-any-return]

    def make(self, arrays: list[Floats], size: int) -> None:
        firsts = np.array([array.ctypes.data for array in arrays], dtype=np.intp)
        pointers = firsts[self.owners] + 8 * (self.rows * size + self.values)
        if self.loop.unroll:
            self.function(pointers.ctypes.data, size)
        else:
            _on_large_stack(self.function, pointers, arrays, size)


@lru_cache(maxsize=512)
def _call(task: Task, target: Target) -> _Call:
    return _Call(Loop.fitted(task))


@dataclass(frozen=True)
class _Evaluation(Task):
    program: Program
    n_arguments: int
    n_results: int

    def fields(self) -> tuple[Field, ...]:
        return (
            *declare(Role.GIVEN, arguments=self.n_arguments),
            *declare(Role.CARRIED, results=self.n_results),
        )

    @kernel
    def advance(self, lanes: Lanes, busy: Mask) -> Mask:
        self.program(lanes.arguments, lanes.results)
        return busy


def evaluate(program: Program, *arguments: Floats) -> list[Floats]:
    """Run a program on arrays of shape (values, points), and return its outputs likewise.

    NumPy's exp and log differ between CPUs in the last bit, so results never pass through them.
    """
    joined = np.concatenate(arguments)
    sizes = [len(group) for group in program.outputs]
    task = _Evaluation(program.joined([len(x) for x in arguments]), len(joined), sum(sizes))
    table = Table(joined.shape[1]).put(arguments=joined, results=np.zeros((sum(sizes), 1)))
    return np.split(table.run(task)["results"], np.cumsum(sizes[:-1], dtype=int))
