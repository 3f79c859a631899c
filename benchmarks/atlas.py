"""The size of a page, the time until it can be used, and the memory that a large plot takes.

It needs Chromium and Playwright, which `make system-packages` and `make bench` install.
"""

from __future__ import annotations

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import dynsweep as dsw
import numpy as np
import xarray
from dynsweep.sweeps.running.loading import load_spec
from dynsweep.sweeps.running.runner import Options, open_store
from playwright.sync_api import Browser, sync_playwright

from .results import Row
from .timing import ROUNDS

_SPEC = """
model.use = "henon"
parameters.a = { start = 0.8, stop = 1.5, num = SIDE }
parameters.b = { start = 0, stop = 0.3, num = SIDE }
time = { transient = 1000, duration = 1000 }
"""
_PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def _command(*arguments: object) -> dict[str, list[float]]:
    """Its time and peak memory. A small process starts it, as the peak includes the parent's."""
    line = [sys.executable, "-c", _PEAK, sys.executable, "-m", "dynsweep", *map(str, arguments)]
    start = time.perf_counter()
    kilobytes = int(subprocess.run(line, capture_output=True, check=True).stdout.split()[-1])
    return {"Seconds": [time.perf_counter() - start], "Memory, MB": [kilobytes * 1024 / 1e6]}


def _seconds_to_use(browser: Browser, file: Path) -> float:
    """From asking for the file until the pointer has read an exponent."""
    with browser.new_context() as context:
        page = context.new_page()
        start = time.perf_counter()
        page.goto(file.as_uri())
        page.wait_for_function("document.querySelector('.plate').ariaBusy === 'false'")
        page.mouse.move(600, 300)
        page.locator("dd[data-name=lyapunov]").text_content()
        return time.perf_counter() - start


def _spec(store: Path, side: int, drop: list[str]) -> Path:
    """Of the Hénon map, mostly where it is chaotic, which compresses worst."""
    store.with_suffix(".toml").write_text(
        _SPEC.replace("SIDE", str(side)) + f"output.drop = {drop}"
    )
    return store.with_suffix(".toml")


def _repeat(small: Path, large: Path, side: int) -> None:
    """Fill a large store with copies of a small one, as sweeping it would take many minutes."""
    spec = _spec(large, side, ["final_state", "multiplier", "lyapunov_error"])
    plan, store = open_store(*load_spec(spec), large, Options(large, tile_points=2**19))
    data = xarray.open_zarr(small).load()
    for number in range(len(store.tiling)):
        region = zip(store.tiling.region(number), data["status"].shape, strict=True)
        index = np.ix_(*(np.arange(side)[part] % length for part, length in region))
        store.write(number, {x.name: data[x.name].values[index] for x in plan.function.outputs})


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        store, page, large = (Path(name, x) for x in ("a.zarr", "a.html", "b.zarr"))
        dsw.run(_spec(store, 2000, []), store)
        costs = _command("atlas", store, "-o", page)
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            usable = [_seconds_to_use(browser, page) for _ in range(ROUNDS)]
        costs |= {"Page, MB": [page.stat().st_size / 1e6], "Usable after, s": usable}
        yield Row("atlas", {"Command": "`atlas`, 2,000 x 2,000 points"}, costs)
        _repeat(store, large, 10_000)
        costs = _command("plot", large, "-o", Path(name, "b.png"))
        yield Row("atlas", {"Command": "`plot`, 10,000 x 10,000 points"}, costs)
