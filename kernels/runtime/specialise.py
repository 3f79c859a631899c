"""Decides when a kernel has earned its specialised form, and compiles that in the background.

It is the choice between renting and buying. The generic form takes about three times as long, and
compiling takes a second or a few. So a sweep that will be over by then never compiles.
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
from .machine_code import Job, Loaded, objects_in
from .programs import compile_hot_programs
from .workload import Workload, workload

# A sweep is long if it will spend this in kernels. So is a kernel's use over many short ones.
LONG_SECONDS = 2.0
# A long sweep leaves a kernel generic if that will take less than this. Some only set a tile up.
_LEAST_SECONDS = 0.2
_LOOK_SECONDS = 0.05
_ENTRY = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64)


class Specialised:
    """The specialised form of one kernel, which may not exist yet."""

    def __init__(self, job: Job, allowed: bool) -> None:
        self.job, self.allowed = job, allowed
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
                    loaded = Loaded(self.job.target, objects_in(self.code or self._compiled_here()))
                    made: Any = _ENTRY(loaded.address(self.job.name))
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
        # Those that have run since the last look or await their code, and who called each.
        self._used: dict[Specialised, Workload] = {}
        self._wanted: list[Specialised] = []
        self._compiling: dict[Specialised, Future[None]] = {}
        self._lock = threading.Lock()
        self._watching = False

    def begin(self, kernel: Specialised, work: Workload) -> GenericCall:
        call = GenericCall(kernel, work, time.perf_counter())
        with self._lock:
            self._running.add(call)
            if not self._watching:
                self._watching = True
                threading.Thread(target=self._watch, daemon=True).start()
        return call

    def end(self, call: GenericCall) -> None:
        with self._lock:
            self._charge(call)
            self._running.remove(call)

    @property
    def busy(self) -> bool:
        return bool(self._wanted or self._compiling)

    def look(self, processes: int) -> None:
        """Set so many to work, on the kernels that have taken longest."""
        with self._lock:
            for call in self._running:
                self._charge(call)
            self._compiling = {x: job for x, job in self._compiling.items() if not job.done()}
            used = {x: work for x, work in self._used.items() if not x.ready[0]}
            self._used = {x: work for x, work in used.items() if _has_earned_it(x, work)}
            waiting = self._used.keys() - self._compiling.keys()
            self._wanted = sorted(waiting, key=lambda x: x.generic_seconds)
            while self._wanted and len(self._compiling) < processes:
                kernel = self._wanted.pop()
                self._compiling[kernel] = in_background(kernel.compile_elsewhere)

    def _charge(self, call: GenericCall) -> None:
        now = time.perf_counter()
        call.kernel.generic_seconds += now - call.began
        call.workload.seconds += now - call.began
        call.began = now
        self._used[call.kernel] = call.workload

    def _watch(self) -> None:
        while True:
            time.sleep(_LOOK_SECONDS)
            self.look(max(cores() // 2, 1))  # the tiles keep the others
            compile_hot_programs()
            with self._lock:
                if not (self._running or self._used or self.busy):
                    self._watching = False
                    return

    def wait(self) -> bool:
        """For all that has been earned so far. Return whether there was any."""
        self.look(cores())
        waited = self.busy
        while self.busy:
            time.sleep(_LOOK_SECONDS)
            self.look(cores())
        return waited


def _has_earned_it(kernel: Specialised, work: Workload) -> bool:
    spent = kernel.generic_seconds
    if not kernel.allowed or spent < work.least_share * work.seconds:
        return False
    is_long = work.seconds * work.scale >= LONG_SECONDS
    return spent >= LONG_SECONDS or (is_long and spent * work.scale >= _LEAST_SECONDS)


specialiser = _Specialiser()
after_fork(partial(_Specialiser.__init__, specialiser))
