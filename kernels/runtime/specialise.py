"""Decides when a kernel has earned its specialised form, and compiles that in the background.

It is the choice between renting and buying. The generic form costs a few times the specialised
one's time, and compiling costs a second or a few. So a short sweep never compiles, and a long one
loses about as much again as it would have by compiling first.
"""

from __future__ import annotations

import ctypes
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from . import cache
from .compilers import after_fork, compile_elsewhere, cores, in_background
from .machine_code import Job, Loaded
from .workload import Workload, workload

# A sweep is long once it has spent this in kernels. So is a kernel's use over several short ones.
LONG_SECONDS = 1.0
# A long sweep leaves a kernel generic until it has taken this. Some only ever set a tile up.
_LEAST_SECONDS = 0.05
_LOOK_SECONDS = 0.05
_ENTRY = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64)


class Specialised:
    """The specialised form of one kernel, which may not exist yet."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.generic_seconds = 0.0
        # Set once calls should use this form. Generic calls that are under way see it, and stop.
        self.ready = np.zeros(1)
        self.code: bytes | None = None
        self._function: Any = None
        self._lock = threading.Lock()

    def seek_in_cache(self) -> None:
        self.code = cache.read(self.job.name)
        self.ready[0] = self.code is not None

    @property
    def function(self) -> Callable[[int, int], None]:
        """Calling it releases the GIL. It is compiled here if no other process has done that."""
        if self._function is None:
            with self._lock:
                if self._function is None:
                    loaded = Loaded(self.job.target, [self.code or self._compiled_here()])
                    made: Any = _ENTRY(loaded.address(self.job))
                    made.loaded = loaded  # which owns the code
                    self._function = made
        function: Callable[[int, int], None] = self._function
        return function

    def _compiled_here(self) -> bytes:
        with workload().compiling(), cache.one_compiler(self.job.name):
            return cache.read(self.job.name) or self.job.compile_here()

    def compile_elsewhere(self) -> None:
        try:
            with cache.one_compiler(self.job.name):
                self.code = cache.read(self.job.name) or compile_elsewhere(self.job)
        finally:
            self.ready[0] = 1


@dataclass(eq=False)
class GenericCall:
    kernel: Specialised
    workload: Workload
    began: float


class _Specialiser:
    """A thread watches the generic calls, since a single one may be the whole of a long sweep."""

    def __init__(self) -> None:
        self._running: set[GenericCall] = set()
        self._used: dict[Specialised, Workload] = {}  # since the last look
        self._wanted: set[Specialised] = set()
        self._compiling: dict[Specialised, Future[None]] = {}
        self._lock = threading.Lock()
        self._watching = False

    def begin(self, kernel: Specialised, work: Workload) -> GenericCall:
        call = GenericCall(kernel, work, time.perf_counter())
        with self._lock:
            self._running.add(call)
            if not self._watching:
                self._watching = True
                in_background(self._watch)
        return call

    def end(self, call: GenericCall) -> None:
        with self._lock:
            self._charge(call)
            self._running.remove(call)

    @property
    def busy(self) -> bool:
        return bool(self._wanted or self._compiling)

    def look(self) -> None:
        with self._lock:
            for call in self._running:
                self._charge(call)
            self._wanted |= {x for x, work in self._used.items() if _has_earned_it(x, work)}
            self._used.clear()
            self._compiling = {x: job for x, job in self._compiling.items() if not job.done()}
            self._wanted = {x for x in self._wanted - self._compiling.keys() if not x.ready[0]}
            hottest = sorted(self._wanted, key=lambda x: -x.generic_seconds)
            for kernel in hottest[: cores() - len(self._compiling)]:
                self._compiling[kernel] = in_background(kernel.compile_elsewhere)
                self._wanted.remove(kernel)

    def _charge(self, call: GenericCall) -> None:
        now = time.perf_counter()
        call.kernel.generic_seconds += now - call.began
        call.workload.seconds += now - call.began
        call.began, self._used[call.kernel] = now, call.workload

    def _watch(self) -> None:
        while True:
            time.sleep(_LOOK_SECONDS)
            self.look()
            with self._lock:
                if not (self._running or self._used or self.busy):
                    self._watching = False
                    return

    def wait(self) -> bool:
        """For all that has been earned so far. Return whether there was any."""
        self.look()
        waited = self.busy
        while self.busy:
            time.sleep(_LOOK_SECONDS)
        return waited


def _has_earned_it(kernel: Specialised, work: Workload) -> bool:
    return kernel.generic_seconds >= (
        _LEAST_SECONDS if work.seconds >= LONG_SECONDS else LONG_SECONDS
    )


specialiser = _Specialiser()
after_fork(partial(_Specialiser.__init__, specialiser))
