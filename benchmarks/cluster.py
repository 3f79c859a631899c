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
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import psutil

from .results import Row
from .timing import one_core

_ONE_CORE_SECONDS = 40  # in kernels, so that two cores still take 20 s
_SKELLAM = """
model.use = "skellam"
parameters.a = {{ start = 1, stop = 30, num = {rows} }}
parameters.k = {{ start = 0, stop = 0.07, num = {columns} }}
time = {{ transient = 8000, duration = 32000 }}
"""
_EXPONENT = _SKELLAM + "measure.lyapunov = {{}}"
_CHEAP = """
model.use = "henon"
parameters.a = {{ start = 0, stop = 1.4, num = {rows} }}
parameters.b = {{ start = -0.3, stop = 0.3, num = {columns} }}
time = {{ transient = 0, duration = 64 }}
measure.lyapunov = {{}}
output = {{ dtype = "float32", drop = ["final_state", "lyapunov_error"] }}
"""
_CALM = {  # as the manual advises
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "500ms",
}
_CLOCKED = "import benchmarks.kernel_clock, dynsweep.sweeps.cli as cli; cli.main()"


@dataclass
class Cost:
    seconds: float = 0.0
    stolen: float = 0.0  # by a hypervisor, in seconds of each core
    kernel_seconds: float = 0.0
    first_tile: float = 0.0  # seconds until it is in the store
    memory: int = 0  # the client's greatest
    client_seconds: float = 0.0  # of CPU


@dataclass(frozen=True)
class Bench:
    folder: Path
    settings: Mapping[str, str] = field(default_factory=_CALM.copy)

    def start(self, *arguments: object) -> psutil.Popen:
        (self.folder / "clock").mkdir(exist_ok=True)
        with (self.folder / "log").open("ab") as log:
            environment = {
                **os.environ,
                **self.settings,
                "KERNEL_CLOCK": str(self.folder / "clock"),
            }
            environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an install has its bytecode
            command = [sys.executable, *map(str, arguments)]
            return psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=log)

    def compile(self, spec: str) -> None:
        path = self.folder / "spec.toml"
        path.write_text(spec.format(rows=60, columns=1000))
        self.start("-m", "dynsweep", "compile", path).wait()

    def kernel_seconds(self) -> float:
        return sum(float(np.fromfile(path)[0]) for path in self.folder.glob("clock/*"))

    def run(
        self, spec: str, shape: tuple[int, int], *runs: Sequence[object], watch: str = ""
    ) -> Cost:
        """Each run is a process with a store of its own, and all start together. Watching the
        first, to its "end" or its "first tile", takes 1% of a core."""
        path, cost = self.folder / "spec.toml", Cost()
        path.write_text(spec.format(rows=shape[0], columns=shape[1]))
        with tempfile.TemporaryDirectory(dir=self.folder) as stores, ExitStack() as stack:
            before, stolen, start = self.kernel_seconds(), _stolen(), time.perf_counter()
            processes = [
                self.start("-c", _CLOCKED, "run", path, "-o", f"{stores}/{i}", *arguments)
                for i, arguments in enumerate(runs)
            ]
            for process in processes:
                stack.callback(_end, process)
            while watch and processes[0].poll() is None:
                time.sleep(0.03)
                cost.seconds = time.perf_counter() - start
                _observe(cost, processes[0], Path(stores, "0"))
                if cost.first_tile and watch == "first tile":
                    return cost
            if any(process.wait() for process in processes):
                sys.exit((self.folder / "log").read_text())
            cost.seconds, cost.stolen = time.perf_counter() - start, _stolen() - stolen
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


def _stolen() -> float:
    """The mean over the cores in use."""
    times = psutil.cpu_times(percpu=True)
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else [0]
    return float(np.mean([getattr(times[core], "steal", 0) for core in cores]))


def _sized(bench: Bench, spec: str) -> tuple[int, int]:
    bench.compile(spec)
    trial = bench.run(spec, (60, 1000), ["--workers", 1])
    return round(60 * _ONE_CORE_SECONDS / trial.kernel_seconds), 1000


def _share(measures: str, name: str, cores: int, cost: Cost, single: Cost | None = None) -> Row:
    own = cost.seconds - cost.stolen
    labels = {"Measures": measures, "Executor": name, "Cores": str(cores)}
    notes = {"Seconds": f"{cost.seconds:.1f}"}
    if single:
        notes["Speed-up"] = f"{(single.seconds - single.stolen) / own:.2f}x"
    outside = 100 * (1 - cost.kernel_seconds / (cores * own))
    return Row("scaling", labels, {"Outside, %": [outside]}, notes)


def _on(bench: Bench, executor: str, cores: int, spec: str, shape: tuple[int, int]) -> Cost:
    with one_core() if cores == 1 else nullcontext():
        if executor == "Threads":
            return bench.run(spec, shape, ["--workers", cores])
        with bench.dask(cores) as (arguments, _):
            return bench.run(spec, shape, arguments)


def scaling(bench: Bench) -> Iterator[Row]:
    shape, share, single = _sized(bench, _EXPONENT), partial(_share, "Exponent"), {}
    for name in ("Threads", "Dask workers"):
        single[name] = _on(bench, name, 1, _EXPONENT, shape)
        yield share(name, 1, single[name])
        yield share(name, 2, _on(bench, name, 2, _EXPONENT, shape), single[name])
    halves = bench.run(_EXPONENT, shape, *(["--workers", 1, "--part", f"{i}/2"] for i in (0, 1)))
    yield share("Independent processes", 2, halves, single["Threads"])


def verdicts(bench: Bench) -> Iterator[Row]:
    """Regimes and periods are decided in NumPy, between calls of kernels."""
    shape, share = _sized(bench, _SKELLAM), partial(_share, "Regime, period, exponent")
    for name in ("Threads", "Dask workers"):
        yield share(name, 2, _on(bench, name, 2, _SKELLAM, shape))
    as_shipped = _on(Bench(bench.folder, {}), "Dask workers", 2, _SKELLAM, shape)
    yield share("Dask workers, with Dask's default settings", 2, as_shipped)


def scheduling(bench: Bench) -> Iterator[Row]:
    """The difference between a long run and a short one leaves out the start-up."""
    tiles, spent = (200, 2200), []
    bench.compile(_CHEAP)
    with bench.dask(2) as (arguments, scheduler):
        for count in (2, *tiles):
            before = sum(scheduler.cpu_times()[:2])
            small = [*arguments, "--tile-points", 1000]
            cost = bench.run(_CHEAP, (count, 1000), small, watch="end")
            spent.append((sum(scheduler.cpu_times()[:2]) - before, cost.client_seconds))
    for name, _, short, long in zip(("Scheduler", "Client"), *spent, strict=True):
        each = (long - short) / (tiles[1] - tiles[0])
        notes = {"Worker threads that saturate it": f"{round(1 / each, -1):,.0f}"}
        yield Row("scheduling", {"Process": name}, {"CPU ms a tile": [each * 1e3]}, notes)


def memory(bench: Bench) -> Iterator[Row]:
    with bench.dask(2) as (on_dask, _):
        bench.compile(_CHEAP)
        for name, arguments in (("Threads", ["--workers", 2]), ("Dask workers", on_dask)):
            run = partial(bench.run, _CHEAP)
            costs = {
                "Client's MB at 1e7 points": run((400, 25_000), arguments, watch="end").memory
                / 1e6,
                "At 1e8": run((4000, 25_000), arguments, watch="end").memory / 1e6,
                "Seconds to the first tile of 1e9": run(
                    (40_000, 25_000), arguments, watch="first tile"
                ).first_tile,
            }
            yield Row("memory", {"Executor": name}, {key: [x] for key, x in costs.items()})


def measure() -> Iterator[Row]:
    for part in (scaling, verdicts, scheduling, memory):
        with tempfile.TemporaryDirectory() as folder:
            yield from part(Bench(Path(folder)))
