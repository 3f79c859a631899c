"""The time to the first answer: from an empty cache, for a new model, and for a known one."""

from __future__ import annotations

import importlib.util
import operator
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import dynsweep as dsw
import psutil
import tomli_w
from dynsweep.sweeps.models import catalogue

from .fresh_models import FILES, FRESH, SEEN_BEFORE
from .peers.compiling import heyoka_seconds
from .results import Row
from .timing import environment, python, seconds, specialised

_ROUNDS, _TARGET = 3, 2.5
_LONG = {
    "Hénon": ("henon", 4_000_000),
    "Rössler": ("rossler", 20_000),
    "malthus": ("malthus", 40_000),
}
_LIVE = """
import time, dynsweep as dsw
dsw.run("seen0.toml")
start = time.perf_counter()
dsw.{}("spec.toml")
print(time.perf_counter() - start)
"""


@dataclass(frozen=True)
class Bench:
    folder: Path

    @property
    def cache(self) -> Path:
        return self.folder / "cache"

    def prepare(self) -> None:
        for name, text in FILES.items():
            (self.folder / name).write_text(text)
        for number, spec in enumerate(SEEN_BEFORE):
            (self.folder / f"seen{number}.toml").write_text(spec)
            self.run(spec)
        self.cache.rename(self.folder / "served")

    def reset(self, served: bool) -> None:
        shutil.rmtree(self.cache, ignore_errors=True)
        if served:
            shutil.copytree(self.folder / "served", self.cache)

    def run(self, spec: str) -> float:
        """The whole process. What it leaves compiling ends before the next is timed."""
        (self.folder / "spec.toml").write_text(spec)
        command = [
            sys.executable,
            "-m",
            "dynsweep",
            _verb(spec),
            "spec.toml",
            "-o",
            "s",
            "--overwrite",
        ]
        settings = environment(DYNSWEEP_CACHE_DIR=str(self.cache))
        options: dict[str, Any] = {"env": settings, "cwd": self.folder, "capture_output": True}
        taken = seconds(partial(subprocess.run, command, check=True, **options))
        self._wait_for_compilers()
        return taken

    def live(self, spec: str) -> float:
        """In a process that has swept another model."""
        self.reset(served=True)
        code = f"import os; os.chdir({str(self.folder)!r})" + _LIVE.format(_verb(spec))
        taken = float(python(code, DYNSWEEP_CACHE_DIR=str(self.cache)))
        self._wait_for_compilers()
        return taken

    def new_and_known(self, spec: str) -> tuple[float, float]:
        self.reset(served=True)
        return self.run(spec), self.run(spec)

    def compiling_first(self, spec: str) -> tuple[float, float]:
        """With the specialised kernels alone: from an empty cache, and again."""
        self.reset(served=False)
        with specialised():
            return self.run(spec), self.run(spec)

    def _wait_for_compilers(self) -> None:
        while any(map(self._uses_cache, psutil.process_iter())):
            time.sleep(0.1)

    def _uses_cache(self, process: psutil.Process) -> bool:
        with suppress(psutil.Error):
            return process.environ().get("DYNSWEEP_CACHE_DIR") == str(self.cache)
        return False


def _verb(spec: str) -> str:
    return "fit" if "fit" in tomllib.loads(spec) else "run"


def _along_first_parameter(name: str, points: int = 200) -> str:
    values = dsw.load_model(name).parameters.items()
    key, value = next((k, x) for k, x in values if isinstance(x, int | float) and x)
    axis = {"start": 0.6 * value, "stop": value, "num": points}
    return tomli_w.dumps({"model": {"use": name}, "parameters": {key: axis}})


def _short(bench: Bench, table: str, name: str, spec: str) -> Row:
    before, _ = bench.compiling_first(spec)
    bench.reset(served=False)
    empty = bench.run(spec)
    new, known = zip(*(bench.new_and_known(spec) for _ in range(_ROUNDS)), strict=True)
    ratio = median(map(operator.truediv, new, known))
    costs = {
        "Empty cache": [empty],
        "New": list(new),
        "Known": list(known),
        "Live": [bench.live(spec)],
    }
    notes = {"New / known": f"{ratio:.2f}x" + ", **missed**" * (ratio > _TARGET)}
    notes["Compiling first"] = f"{before:.1f}"
    if importlib.util.find_spec("heyoka") and (
        theirs := heyoka_seconds(bench.folder / "spec.toml")
    ):
        notes["heyoka"] = f"{theirs:.2f}"
    return Row(table, {"Model": name}, costs, notes)


def _long(bench: Bench, name: str, spec: str) -> Row:
    before, again = bench.compiling_first(spec)
    new, known = bench.new_and_known(spec)
    notes = {"New, compiling first": f"{before:.1f}", "Known, compiling first": f"{again:.1f}"}
    return Row("long sweeps", {"Model": name}, {"New": [new], "Known": [known]}, notes)


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder))
        bench.prepare()
        for name, spec in FRESH.items():
            yield _short(bench, "fresh models", name, spec)
        for name, (model, points) in _LONG.items():
            yield _long(bench, f"{name}, {points:,} points", _along_first_parameter(model, points))
        for name in catalogue.names():
            yield _short(bench, "first answer", name, _along_first_parameter(name))
