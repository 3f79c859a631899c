"""What lies around the kernels: start-up, scaling, the scheduler's cost, and memory.

Every figure is of whole `dynsweep run` commands that write a store, with the kernels cached.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

from .timing import header, one_core, row

_ONE_CORE_SECONDS = 44  # so that two cores still take 20 s
_SKELLAM = """
model.use = "skellam"
parameters.a = {{ start = 1, stop = 30, num = {rows} }}
parameters.k = {{ start = 0, stop = 0.07, num = {columns} }}
time = {{ transient = 8000, duration = 32000 }}
"""
_CHEAP = """
model.use = "henon"
parameters.a = {{ start = 0, stop = 1.4, num = {rows} }}
parameters.b = {{ start = -0.3, stop = 0.3, num = {columns} }}
time = {{ transient = 0, duration = 64 }}
measure.lyapunov = {{}}
output = {{ dtype = "float32", drop = ["final_state", "lyapunov_error"] }}
"""
_CLOCKED = "import benchmarks.kernel_clock, dynsweep.sweeps.cli as cli; cli.main()"


@dataclass
class Cost:
    seconds: float = 0.0
    kernel_seconds: float = 0.0
    first_tile: float = 0.0  # seconds until it is in the store
    memory: int = 0  # the client's greatest
    client_seconds: float = 0.0  # of CPU


@dataclass(frozen=True)
class Bench:
    folder: Path

    def start(self, *arguments: object) -> psutil.Popen:
        (self.folder / "clock").mkdir(exist_ok=True)
        with (self.folder / "log").open("ab") as log:
            environment = os.environ | {"KERNEL_CLOCK": str(self.folder / "clock")}
            command = [sys.executable, *map(str, arguments)]
            return psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=log)

    def kernel_seconds(self) -> float:
        return sum(float(np.fromfile(path)[0]) for path in self.folder.glob("clock/*"))

    def run(
        self, spec: str, shape: tuple[int, int], *runs: Sequence[object], to_end: bool = True
    ) -> Cost:
        """Each run is a process with a store of its own, and all start together."""
        path, cost = self.folder / "spec.toml", Cost()
        path.write_text(spec.format(rows=shape[0], columns=shape[1]))
        with tempfile.TemporaryDirectory(dir=self.folder) as stores, ExitStack() as stack:
            before, start = self.kernel_seconds(), time.perf_counter()
            processes = [
                self.start("-c", _CLOCKED, "run", path, "-o", f"{stores}/{i}", *arguments)
                for i, arguments in enumerate(runs)
            ]
            for process in processes:
                stack.callback(_end, process)
            while None in [x.poll() for x in processes] and (to_end or not cost.first_tile):
                time.sleep(0.03)
                cost.seconds = time.perf_counter() - start
                _observe(cost, processes[0], Path(stores, "0"))
            if any(process.poll() for process in processes):
                sys.exit((self.folder / "log").read_text())
            cost.kernel_seconds = self.kernel_seconds() - before
        return cost

    @contextmanager
    def dask(self, workers: int) -> Iterator[tuple[list[object], psutil.Popen]]:
        """The arguments that send a run to it, and the scheduler's process."""
        from dynsweep.engine.cluster import connected

        file = self.folder / f"{uuid.uuid4().hex}.json"
        local = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard")
        shared = (*local, "--scheduler-file", file)
        alone = ("--no-nanny", "--nthreads", 1, "--preload", "benchmarks.kernel_clock")
        with ExitStack() as stack:
            scheduler = self.start("-m", "dask", "scheduler", *shared, "--port", 0)
            stack.callback(_end, scheduler)
            for _ in range(workers):
                stack.callback(_end, self.start("-m", "dask", "worker", *shared, *alone))
            with connected(str(file)) as client:
                client.wait_for_workers(workers, timeout=120)
            yield ["--scheduler", file], scheduler


def _observe(cost: Cost, process: psutil.Popen, store: Path) -> None:
    if not cost.first_tile and any(store.glob("status/c/*/[0-9]")):
        cost.first_tile = cost.seconds
    with suppress(psutil.NoSuchProcess):
        cost.memory = max(cost.memory, process.memory_info().rss)
        cost.client_seconds = sum(process.cpu_times()[:2])


def _end(process: psutil.Popen) -> None:
    if process.poll() is None:
        process.kill()
        process.wait()


def scaling(bench: Bench) -> None:
    trial = bench.run(_SKELLAM, (60, 1000), ["--workers", 1])
    shape = round(60 * _ONE_CORE_SECONDS / trial.kernel_seconds), 1000
    print(f"Skellam map, {shape[0]} x {shape[1]} points, 40,000 steps, the default measures\n")
    header("Executor", "Cores", "Seconds", "Outside the kernels", "Speed-up")

    def report(name: str, cores: int, cost: Cost, single: Cost) -> None:
        outside = 1 - cost.kernel_seconds / (cores * cost.seconds)
        speed_up = f"{single.seconds / cost.seconds:.2f}x" if cores > 1 else ""
        row(name, cores, f"{cost.seconds:.1f}", f"{outside:.1%}", speed_up)

    costs = {}
    for name in ("Threads", "Dask workers"):
        for cores in (1, 2):
            with one_core() if cores == 1 else nullcontext(), ExitStack() as stack:
                arguments: list[object] = ["--workers", cores]
                if name != "Threads":
                    arguments, _ = stack.enter_context(bench.dask(cores))
                costs[name, cores] = bench.run(_SKELLAM, shape, arguments)
            report(name, cores, costs[name, cores], costs[name, 1])
    halves = bench.run(_SKELLAM, shape, *(["--workers", 1, "--part", f"{i}/2"] for i in (0, 1)))
    report("Independent processes", 2, halves, costs["Threads", 1])


def scheduling(bench: Bench) -> None:
    """The difference between a long run and a short one leaves out the start-up."""
    tiles, spent = (200, 2200), []
    with bench.dask(2) as (arguments, scheduler):
        for count in (2, *tiles):
            before = sum(scheduler.cpu_times()[:2])
            cost = bench.run(_CHEAP, (count, 10_000), [*arguments, "--tile-points", 10_000])
            spent.append((sum(scheduler.cpu_times()[:2]) - before, cost.client_seconds))
    header("Process", "CPU ms for each tile", "Threads that saturate it, with tiles of 1 s")
    for name, _, short, long in zip(("Scheduler", "Client"), *spent, strict=True):
        each = (long - short) / (tiles[1] - tiles[0])
        row(name, f"{each * 1e3:.1f}", f"{round(1 / each, -1):,.0f}")


def memory(bench: Bench) -> None:
    header("Executor", "Points", "Seconds to the first tile", "Client's memory, MB")
    with bench.dask(2) as (on_dask, _):
        bench.run(_CHEAP, (1, 10), [])
        for name, arguments in (("Threads", ["--workers", 2]), ("Dask workers", on_dask)):
            for rows in (400, 4000, 40_000):
                cost = bench.run(_CHEAP, (rows, 25_000), arguments, to_end=rows < 40_000)
                points = f"{rows * 25_000:,}" + ("" if rows < 40_000 else ", to the first tile")
                row(name, points, f"{cost.first_tile:.1f}", f"{cost.memory / 1e6:.0f}")


def main() -> None:
    for part in (scaling, scheduling, memory):
        with tempfile.TemporaryDirectory() as folder:
            part(Bench(Path(folder)))
        print()
