"""Fair timing: one core, each instruction set in turn, and long runs that take turns."""

from __future__ import annotations

import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from unittest import mock

from .results import Race, Timing, vectors

LEAST_SECONDS = 2.0
ROUNDS = 5


@dataclass(frozen=True)
class Entrant:
    name: str
    run: Callable[[int], object]  # takes a number of points
    error: float | None = None
    compile_seconds: float | None = None
    points: int | None = None  # for work of one size only, which is then repeated as needed

    def sized(self) -> Callable[[], float]:
        """A function that times one round, in seconds a point."""
        work = partial(_repeat, self.run, self.points) if self.points else self.run
        size = _size_for(work, 1 if self.points else 16)
        return lambda: seconds(partial(work, size)) / (size * (self.points or 1))

    def timing(self, rounds: list[float]) -> Timing:
        return Timing(self.name, rounds, self.error, self.compile_seconds)


def race(table: str, work: str, theirs: Entrant, ours: Entrant, target: float | None) -> Race:
    clocks = theirs.sized(), ours.sized()
    rounds = [[clock() for clock in clocks] for _ in range(ROUNDS)]
    first, second = map(list, zip(*rounds, strict=True))
    return Race(table, work, vectors(), theirs.timing(first), ours.timing(second), target)


def _repeat(run: Callable[[int], object], points: int, times: int) -> None:
    for _ in range(times):
        run(points)


def _size_for(work: Callable[[int], object], size: int) -> int:
    """A size at which the work takes long enough. A single slow call may be a compilation."""
    while (taken := min(seconds(partial(work, size)) for _ in range(2))) < LEAST_SECONDS / 4:
        size = math.ceil(size * min(LEAST_SECONDS / 3 / taken, 16))
    return max(math.ceil(size * 1.15 * LEAST_SECONDS / taken), 1)


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def python(code: str, **environment: str) -> str:
    """Run code in a new process, and return what it prints."""
    inherited = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    command, settings = [sys.executable, "-c", code], inherited | environment
    return subprocess.run(command, env=settings, check=True, stdout=subprocess.PIPE).stdout.decode()


def compile_seconds(code: str) -> float:
    """How much longer a new process takes with an empty cache than with a full one."""
    with tempfile.TemporaryDirectory() as cache:
        process = partial(python, code, DYNSWEEP_CACHE_DIR=cache)
        return seconds(process) - seconds(process)


@contextmanager
def one_core() -> Iterator[None]:
    """Threads that are started meanwhile inherit the limit."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def instruction_sets() -> Iterator[str]:
    """On one core, name this CPU's vectors. Then, if they are AVX-512, compile for AVX2 too."""
    with one_core():
        yield vectors()
        if vectors() == "AVX-512":
            with mock.patch.dict(os.environ, DYNSWEEP_SIMD="avx2"):
                yield vectors()
