"""What the suites measure, and the JSON file that keeps it."""

from __future__ import annotations

import datetime
import json
import os
import platform
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from statistics import geometric_mean, median

from dynsweep.kernels.compiler import target
from pydantic import TypeAdapter

_LIBRARIES = ("dynsweep", "numba", "llvmlite", "numpy", "scipy", "zarr", "distributed")
_PEERS = ("heyoka", "diffrax", "jax", "pynamicalsys", "tsdynamics")


@dataclass(frozen=True)
class Timing:
    name: str
    seconds: list[float]  # for one point, in each round
    error: float | None = None
    compile_seconds: float | None = None


@dataclass(frozen=True)
class Race:
    """Two ways to do one piece of work, timed in turn."""

    table: str
    work: str
    vectors: str
    theirs: Timing
    ours: Timing
    target: float | None = None  # the least ratio

    @property
    def key(self) -> tuple[str, ...]:
        return self.table, self.work, self.vectors

    @property
    def ratios(self) -> list[float]:
        """By round, so that a drift in the machine's speed cancels."""
        return [a / b for a, b in zip(self.theirs.seconds, self.ours.seconds, strict=True)]

    @property
    def costs(self) -> dict[str, list[float]]:
        return {"time": self.ours.seconds}

    @property
    def ratio(self) -> float:
        return median(self.ratios)


@dataclass(frozen=True)
class Row:
    """Figures with no rival. Less is better for `costs`, and `notes` are never compared."""

    table: str
    labels: dict[str, str]
    costs: dict[str, list[float]]
    notes: dict[str, str] = field(default_factory=dict)

    @property
    def key(self) -> tuple[str, ...]:
        return self.table, *self.labels.values()


Result = Race | Row


def summary(work: str, races: list[Race], worst: float | None, mean: float | None) -> Row:
    """With the targets for the worst ratio and for their geometric mean."""
    last = min(races, key=lambda x: x.ratio)
    notes = {
        "Rows": str(len(races)),
        "Mean": _against(geometric_mean(x.ratio for x in races), mean),
        "Worst": _against(last.ratio, worst),
        "Worst row": last.work,
    }
    return Row("rivals", {"Work": work, "Vectors": last.vectors}, {}, notes)


def _against(ratio: float, target: float | None) -> str:
    missed = target and ratio < target
    return (
        f"{ratio:.2f}x"
        + (f", target {target:g}x" if target else "")
        + ", **missed**" * bool(missed)
    )


@dataclass(frozen=True)
class Run:
    """Of one suite."""

    date: str
    machine: dict[str, str]
    versions: dict[str, str]
    results: list[Result]

    @classmethod
    def here(cls, results: list[Result]) -> Run:
        machine = {
            "cpu": target.current().cpu,
            "vectors": vectors(),
            "cores": str(os.cpu_count()),
            "system": f"{platform.system()} {platform.machine()}",
        }
        versions = {"python": platform.python_version()}
        for name in (*_LIBRARIES, *_PEERS):
            with suppress(metadata.PackageNotFoundError):
                versions[name] = metadata.version(name)
        return cls(datetime.date.today().isoformat(), machine, versions, results)


Runs = dict[str, Run]  # by suite
_RUNS = TypeAdapter(Runs)


def vectors() -> str:
    return {8: "AVX-512", 4: "AVX2"}.get(target.current().vector_lanes, "128-bit")


def results_of(runs: Runs) -> list[Result]:
    return [result for run in runs.values() for result in run.results]


def load(path: Path) -> Runs:
    return _RUNS.validate_json(path.read_bytes())


def save(path: Path, suite: str, run: Run) -> None:
    """Replace one suite's run, and keep the others that the file holds."""
    runs = (load(path) if path.exists() else {}) | {suite: run}
    path.parent.mkdir(parents=True, exist_ok=True)
    rounded = json.loads(_RUNS.dump_json(runs), parse_float=lambda x: float(f"{float(x):.4g}"))
    path.write_text(json.dumps(rounded, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
