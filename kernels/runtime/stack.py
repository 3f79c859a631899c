"""Gives a large kernel a stack of its own.

A kernel's blocks lie on the stack, where they cost nothing to allocate and LLVM can keep them in
registers. Those of many states or long equations would overflow the 512 kB that a thread may have.
"""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable
from dataclasses import fields, is_dataclass

from ..layout import Role
from ..symbolic.program import Program
from .loop import Loop

# A kernel whose rows and program each take less than this fits on any thread, with its blocks.
_SMALL_BYTES = 2**17
# Only what is touched takes memory. The least holds the matrices of 256 states.
_LEAST_BYTES = 2**27
_BLOCKS_PER_ROW = 48  # twice the stages and work vectors of DOP853, which has the most
_MOST_ON_WINDOWS = 2**28 - 2**16  # Python allows no more there
_sizing = threading.Lock()


def stack_bytes(loop: Loop, lanes: int) -> int:
    """For packs of so many lanes, or 0 if the caller's stack will do."""
    rows = 8 * lanes * loop.layout.rows_through(Role.SCRATCH)
    slots = 8 * lanes * (_longest_program(loop.task) + loop.task.block_rows)
    if loop.unroll and max(rows, slots) <= _SMALL_BYTES:
        return 0
    size = _LEAST_BYTES + -(-(_BLOCKS_PER_ROW * rows + slots) // 2**20) * 2**20
    return min(size, _MOST_ON_WINDOWS) if sys.platform == "win32" else size


def _longest_program(part: object) -> int:
    if isinstance(part, Program):
        return len(part.steps)
    if not is_dataclass(part) or isinstance(part, type):
        return 0
    return max((_longest_program(getattr(part, x.name)) for x in fields(part)), default=0)


def on_stack(size: int, work: Callable[[], object], held: object) -> None:
    """The thread keeps `held` alive for the work, in case its caller is interrupted."""
    thread = threading.Thread(target=lambda _held: work(), args=[held], daemon=True)
    with _sizing:
        usual = threading.stack_size(size)
        try:
            thread.start()
        except RuntimeError:  # as under a limit on addresses
            raise MemoryError(f"no room for a stack of {size >> 20} MiB") from None
        finally:
            threading.stack_size(usual)
    thread.join()
