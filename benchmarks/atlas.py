"""The size of a page, the time until it can be used, and the memory that a large plot takes.

It needs Chromium and Playwright, which `make system-packages` and `make bench` install.
"""

from __future__ import annotations

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import dynsweep as dsw
import numpy as np
from playwright.sync_api import Browser, sync_playwright

from .timing import header, row

_PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def _command(*arguments: object) -> tuple[str, str]:
    """Its time and peak memory. A small process starts it, as the peak includes the parent's."""
    line = [sys.executable, "-c", _PEAK, sys.executable, "-m", "dynsweep", *map(str, arguments)]
    start = time.perf_counter()
    kilobytes = int(subprocess.run(line, capture_output=True, check=True).stdout.split()[-1])
    return f"{time.perf_counter() - start:.1f} s", f"{kilobytes * 1024 / 1e6:.0f} MB"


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


def _plane(store: Path, side: int, steps: int, drop: list[str]) -> None:
    """Of the Hénon map, mostly where it is chaotic, which compresses worst."""
    axes = {"a": np.linspace(0.8, 1.5, side), "b": np.linspace(0, 0.3, side)}
    dsw.sweep("henon", axes, transient=steps, duration=steps, drop=drop, store=store)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        store, page, large = (Path(name, x) for x in ("a.zarr", "a.html", "b.zarr"))
        _plane(store, 2000, 1000, [])
        header("2000 x 2000 plate", "Written in", "Memory", "Page", "Usable after")
        made = _command("atlas", store, "-o", page)
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            usable = median(_seconds_to_use(browser, page) for _ in range(5))
        row("default measures", *made, f"{page.stat().st_size / 1e6:.1f} MB", f"{usable:.2f} s")
        print()
        _plane(large, 10_000, 20, ["final_state", "multiplier", "lyapunov_error"])
        header("1e8 points", "Time", "Memory")
        row("plot", *_command("plot", large, "-o", Path(name, "b.png")))
