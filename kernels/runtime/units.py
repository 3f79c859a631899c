"""The machine code of the generic kernels' units: in this process, on disk, or to be compiled."""

from __future__ import annotations

import threading
from collections.abc import Collection
from concurrent.futures import Future
from functools import partial

from ..compiler.reflection import INTERPRETER, Unit, classes, units_of
from ..compiler.target import Target
from . import cache
from .compilers import after_fork, compile_elsewhere, cores, in_background
from .loop import Loop
from .machine_code import Job, Loaded, objects_in
from .workload import workload

ENTRY = Unit(Loop, "run")
# With so many, all the units take no longer than a few of them would, one burst after another.
_MANY_CORES = 8


def all_units() -> set[Unit]:
    return {ENTRY, INTERPRETER, *(unit for kind in classes() for unit in units_of(kind))}


class _Library:
    def __init__(self) -> None:
        self.loaded: dict[Job, Loaded] = {}
        self._compiled: dict[Job, bytes] = {}  # in case the cache cannot be written
        self._loading, self._compiling = threading.Lock(), threading.Lock()

    def load(self, jobs: list[Job], further: list[Job]) -> None:
        """If any must be compiled, the further ones are too."""
        if not all(job in self.loaded or self._code(job) for job in jobs):
            self.compile([*jobs, *further])
        with self._loading:
            if new := [job for job in jobs if job not in self.loaded]:
                objects = objects_in(*(self._compiled[job] for job in new))
                self.loaded |= dict.fromkeys(new, Loaded(new[0].target, objects))

    def compile(self, jobs: list[Job]) -> None:
        workload().wait_for(in_background(partial(self._on_all_cores, jobs)))
        with workload().compiling(), self._loading:
            for job in self._missing(jobs):
                self._compiled[job] = job.compile_here()

    def is_saved(self, job: Job) -> bool:
        """The cache may have been emptied or moved since this process got the code."""
        if not cache.read(job.name):
            cache.write(job.name, self._compiled[job])
        return bool(cache.read(job.name))

    def _code(self, job: Job) -> bytes | None:
        if job not in self._compiled and (code := cache.read(job.name)):
            self._compiled[job] = code
        return self._compiled.get(job)

    def _missing(self, jobs: list[Job]) -> list[Job]:
        return [job for job in dict.fromkeys(jobs) if not self._code(job)]

    def _on_all_cores(self, jobs: list[Job]) -> None:
        with self._compiling, cache.one_compiler(cache.name_of("units", jobs[0].target)):
            # A module's units stay together, as they share what they call.
            queue = sorted(self._missing(jobs), key=repr)
            shares: list[Future[None]] = [
                in_background(partial(self._work_off, queue)) for _ in queue[: cores()]
            ]
            for share in shares:
                share.result()

    def _work_off(self, queue: list[Job]) -> None:
        while True:
            try:
                job = queue.pop()
            except IndexError:
                return
            if not (code := compile_elsewhere(job)):
                return
            self._compiled[job] = code

    def forget_threads(self) -> None:
        self._loading, self._compiling = threading.Lock(), threading.Lock()


_library = _Library()
after_fork(_library.forget_threads)


def addresses(units: Collection[Unit], target: Target, with_all: bool) -> dict[Unit, int]:
    """`with_all` says that if any must be compiled, all the others should be as well."""
    jobs = {unit: Job(unit, target) for unit in units}
    further = all_units() if with_all or cores() >= _MANY_CORES else ()
    _library.load(list(jobs.values()), [Job(unit, target) for unit in further])
    return {unit: _library.loaded[job].address(job.name) for unit, job in jobs.items()}


def operation_address(target: Target, operation: str) -> int:
    """Once the interpreter has been loaded."""
    job = Job(INTERPRETER, target)
    return _library.loaded[job].address(f"{job.name}_{operation}")


def compile_all(target: Target) -> int:
    """Return how many of them the cache then lacks."""
    jobs = [Job(unit, target) for unit in all_units()]
    _library.compile(jobs)
    return sum(not _library.is_saved(job) for job in jobs)
