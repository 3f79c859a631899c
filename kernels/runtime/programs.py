"""A model's programs within generic kernels: interpreted at first, and native once they are hot."""

from __future__ import annotations

import atexit
import os
import threading
from functools import lru_cache, partial
from weakref import WeakSet

import numpy as np

from ..compiler.native import NAME, native_code
from ..compiler.reflection import CALLS_LEFT, CODE
from ..compiler.target import Target
from ..symbolic.bytecode import Bytecode
from ..symbolic.program import Program
from .machine_code import Loaded
from .units import operation_address

# LLVM takes about as long over a step of a program as the interpreter takes in so many calls.
_HOT_CALLS = 50_000
_interpreted: WeakSet[ProgramRecord] = WeakSet()
_lock = threading.Lock()


class ProgramRecord:
    def __init__(self, program: Program, target: Target, interpreter: int) -> None:
        self._program, self._target = program, target
        code = self._code = Bytecode.of(program)
        tables = code.runs.ctypes.data, code.rows.ctypes.data, code.numbers.ctypes.data
        self.words = np.array([interpreter, _HOT_CALLS, code.n_slots, len(code.runs), *tables])
        if not program.is_long:
            with _lock:
                _interpreted.add(self)

    def make_native(self) -> None:
        """Kernels that are under way take it up at their next call."""
        code = native_code(self._program, self._target, partial(operation_address, self._target))
        self._native = Loaded(self._target, [code])
        self.words[CODE] = self._native.address(NAME)


# All the kernels of a model share them.
program_record = lru_cache(maxsize=256)(ProgramRecord)


def compile_hot_programs() -> None:
    with _lock:
        for record in [x for x in _interpreted if x.words[CALLS_LEFT] <= 0]:
            _interpreted.remove(record)
            record.make_native()


def _stop() -> None:
    with _lock:
        _interpreted.clear()


# A thread that is within LLVM would crash the process as it exits, and leave a child a held lock.
atexit.register(_stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )
