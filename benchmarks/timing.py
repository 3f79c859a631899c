"""What the suites share: one core, each instruction set in turn, and runs that are long enough."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from unittest import mock

from dynsweep.kernels import target

LEAST_SECONDS = 2.0
_REPEATS = 3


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
    """Name this CPU's vectors; then, if they are AVX-512, compile for AVX2 and name that."""
    lanes = target.current().vector_lanes
    yield {8: "AVX-512", 4: "AVX2"}.get(lanes, "128-bit")
    if lanes == 8:
        with mock.patch.dict(os.environ, DYNSWEEP_SIMD="avx2"):
            yield "AVX2"


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _size_for(work: Callable[[int], object], size: int) -> int:
    """A size at which the work takes long enough. The first call also compiles it."""
    work(size)
    while (taken := seconds(lambda: work(size))) < 1.1 * LEAST_SECONDS:  # noqa: B023
        size = math.ceil(size * min(1.25 * LEAST_SECONDS / taken, 16))
    return size


def seconds_per_point(*works: Callable[[int], object], least: int = 16) -> list[float]:
    """The median for each work, which takes a number of points. Their runs are interleaved."""
    sizes = [_size_for(work, least) for work in works]
    rounds = [
        [seconds(lambda: work(size)) / size for work, size in zip(works, sizes, strict=True)]  # noqa: B023
        for _ in range(_REPEATS)
    ]
    return [sorted(times)[_REPEATS // 2] for times in zip(*rounds, strict=True)]


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*names: str) -> None:
    row(*names)
    row(*["---"] * len(names))
