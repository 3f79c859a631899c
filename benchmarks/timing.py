"""Fair timing: one core, each instruction set in turn, and long runs that take turns."""

from __future__ import annotations

import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from unittest import mock

from dynsweep.kernels.runtime.specialise import specialiser

from .results import Race, Timing, vectors

LEAST_SECONDS = 2.0
BRIEF_SECONDS = 0.5  # in the suites that have dozens of races
ROUNDS = 5


@dataclass(frozen=True)
class Entrant:
    name: str
    run: Callable[[int], object]  # takes a number of points
    error: float | None = None
    compile_seconds: float | None = None
    points: int | None = None  # for work of one size only, which is then repeated as needed

    def sized(self, least: float) -> Callable[[], float]:
        """A function that times one round, in seconds a point."""
        work = partial(_repeat, self.run, self.points) if self.points else self.run
        size = _size_for(work, 1 if self.points else 16, least)
        _settled(partial(work, size))
        size = _size_for(work, size, least) if _settled(partial(work, size)) < least else size
        return lambda: _settled(partial(work, size)) / (size * (self.points or 1))

    def timing(self, rounds: list[float]) -> Timing:
        return Timing(self.name, rounds, self.error, self.compile_seconds)


def race(
    table: str,
    work: str,
    theirs: Entrant,
    ours: Entrant,
    target: float | None,
    least: float = LEAST_SECONDS,
) -> Race:
    """A round takes at least so many seconds."""
    with specialised() if least < LEAST_SECONDS else nullcontext():
        return _race(table, work, theirs, ours, target, least)


def _race(
    table: str, work: str, theirs: Entrant, ours: Entrant, target: float | None, least: float
) -> Race:
    clocks = theirs.sized(least), ours.sized(least)
    rounds = [[clock() for clock in clocks] for _ in range(ROUNDS)]
    first, second = map(list, zip(*rounds, strict=True))
    return Race(table, work, vectors(), theirs.timing(first), ours.timing(second), target)


def _repeat(run: Callable[[int], object], points: int, times: int) -> None:
    for _ in range(times):
        run(points)


def _size_for(work: Callable[[int], object], size: int, least: float) -> int:
    """A size at which the work takes long enough. A single slow call may be a compilation."""
    while (taken := min(_settled(partial(work, size)) for _ in range(3))) < least / 4:
        size = math.ceil(size * min(least / 3 / taken, 16))
    return max(math.ceil(size * 1.15 * least / taken), 1)


def _settled(work: Callable[[], object]) -> float:
    """Its time. Then dynsweep finishes any kernels that it has earned, as in a long sweep."""
    taken = seconds(work)
    specialiser.wait()
    return taken


def specialised() -> AbstractContextManager[object]:
    """For work that is too short to earn the kernels that a long sweep would have."""
    return mock.patch.dict(os.environ, DYNSWEEP_KERNELS="specialised")


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def environment(**variables: str) -> dict[str, str]:
    """For a new process. An install has its bytecode."""
    return {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"} | variables


def python(code: str, **variables: str) -> str:
    """Run code in a new process, and return what it prints."""
    command, settings = [sys.executable, "-c", code], environment(**variables)
    return subprocess.run(command, env=settings, check=True, stdout=subprocess.PIPE).stdout.decode()


def compile_seconds(code: str) -> float:
    """How much longer a new process takes to make the specialised kernels than to load them."""
    with tempfile.TemporaryDirectory() as cache, specialised():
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
