"""What dynsweep adds to its own bare work: verdicts, uneven points, and starting up."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import dynsweep as dsw
import numpy as np
import xarray as xr

from .results import Result, Row
from .timing import ROUNDS, Entrant, instruction_sets, python, race, seconds

_SIDE, _TARGET = 500, 1 / 1.3
_ALONE: dict[str, Any] = {"workers": 1, "progress": False}
_PLANES: dict[str, tuple[str, dict[str, tuple[float, float]]]] = {
    "Skellam": ("skellam", {"a": (1, 30), "k": (0, 0.07)}),
    "Hénon": ("henon", {"a": (0, 1.5), "b": (-0.5, 0.5)}),
}
_OSCILLATOR = dsw.ODE({"x": "w*v", "v": "w*(mu*(1 - x^2)*v - x)"}, initial={"x": 2, "v": 0})
_SMALL = 'model.use = "logistic"\nparameters.r = { start = 3, stop = 4, num = 1000 }\n'


def plane(name: str, measure: list[str], side: int = _SIDE) -> None:
    model, ranges = _PLANES[name]
    axes = {name: np.linspace(*ends, side) for name, ends in ranges.items()}
    dsw.sweep(model, axes, transient=2000, duration=8000, measure=measure, **_ALONE)


def _whole_plane(name: str, measure: list[str], points: int) -> None:
    plane(name, measure)


def _verdicts(name: str) -> Result:
    theirs, ours = (
        Entrant(label, partial(_whole_plane, name, measure), points=_SIDE**2)
        for label, measure in (
            ("the exponent alone", ["lyapunov"]),
            ("dynsweep", ["regime", "period", "lyapunov"]),
        )
    )
    return race("overheads", f"Regime, period and exponent, {name}", theirs, ours, _TARGET)


def _uneven(ordered: bool, points: int) -> None:
    """One point in a hundred runs a hundred times as fast, and so takes that many more steps."""
    pace = np.where(np.random.default_rng(0).random(points) < 0.01, 100.0, 1.0)
    order = np.argsort(pace, kind="stable") if ordered else np.arange(points)
    values = {"w": pace, "mu": np.linspace(0.5, 2, points)}
    scattered = {name: xr.DataArray(x[order], dims="point") for name, x in values.items()}
    dsw.sweep(_OSCILLATOR, scattered, transient=20, duration=80, measure="lyapunov", **_ALONE)


def _start_up() -> Row:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "small.toml").write_text(_SMALL)
        words = ["run", f"{folder}/small.toml", "-o", f"{folder}/small.zarr", "--overwrite"]
        given = f"import sys; sys.argv[1:], sys.stderr = {words}, sys.stdout"
        sweep = f"{given}; from dynsweep.sweeps.cli import main; main()"
        codes = "import numba, xarray, zarr", sweep
        rounds = [[seconds(partial(python, code)) for code in codes] for _ in range(ROUNDS + 1)]
    imports, whole = map(list, zip(*rounds[1:], strict=True))
    more = median(whole) - median(imports)
    notes = {"Imports alone, s": f"{median(imports):.2f}", "More, s": f"{more:.2f}"}
    notes["Target"] = "1 s more" + ", **missed**" * (more > 1)
    return Row("start-up", {"Work": "1,000 points of the logistic map"}, {"Seconds": whole}, notes)


def measure() -> Iterator[Result]:
    for _ in instruction_sets():
        yield from map(_verdicts, _PLANES)
        theirs = Entrant("the same points, sorted", partial(_uneven, True))
        ours = Entrant("dynsweep", partial(_uneven, False))
        yield race("overheads", "1% of the points, scattered, cost 100x", theirs, ours, _TARGET)
    yield _start_up()
