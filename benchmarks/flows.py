"""Sweeps of stiff and piecewise flows against loops over SciPy, at equal error, and the cost of
large systems. All on one core."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from functools import cached_property, partial
from unittest import mock

import dynsweep as dsw
import numpy as np

from . import scipy_loops
from .scalar import Floats
from .timing import header, instruction_sets, one_core, row, seconds, seconds_per_point

ERROR = 1e-6  # the relative error of the final state that SciPy must reach, in the median
TOLERANCES = 10 ** np.arange(-4, -11.1, -0.25)
_SAMPLES = 7
_LANES = 16
_TARGET = "200x"


@dataclass(frozen=True)
class Case:
    name: str
    model: dsw.Model | str
    axis: tuple[str, float, float]
    end: float
    method: str
    least_size: float  # of any state that matters; atol is rtol times this
    loop: scipy_loops.Stiff | scipy_loops.Malthus
    reference: str

    def values(self, points: int) -> Floats:
        return np.linspace(*self.axis[1:], points)

    def run(self, method: str, rtol: float, points: int) -> Floats:
        """The final states, by one of SciPy's methods or by dynsweep."""
        values, atol = self.values(points), rtol * self.least_size
        if method != "dynsweep":
            return np.array([self.loop(x, self.end, method, rtol, atol) for x in values.tolist()])
        result = dsw.sweep(
            self.model,
            {self.axis[0]: values},
            transient=self.end,
            duration=0,
            method=self.method,
            rtol=rtol,
            atol=atol,
            measure=dsw.Trajectory([0]),
            workers=1,
            progress=False,
        )
        return result["final_state"].values

    @cached_property
    def exact(self) -> Floats:
        return self.run(self.reference, 1e-13, _SAMPLES)

    def error(self, method: str, rtol: float) -> float:
        errors = np.abs(self.run(method, rtol, _SAMPLES) / self.exact - 1)
        return float(np.median(errors.max(axis=1)))

    def tolerance(self, method: str, error: float = ERROR) -> float:
        """The loosest that reaches the error, by bisection."""
        loose, tight = -1, len(TOLERANCES)
        while tight - loose > 1:
            middle = (loose + tight) // 2
            good = self.error(method, TOLERANCES[middle]) <= error
            loose, tight = (loose, middle) if good else (middle, tight)
        if tight == len(TOLERANCES):
            sys.exit(f"{self.name}: {method} never comes within {error:g} of the reference")
        return float(TOLERANCES[tight])

    @cached_property
    def fastest(self) -> tuple[str, float]:
        """SciPy's method, and its tolerance. One that is far slower at ERROR itself is out."""
        times = {x: seconds(partial(self.run, x, ERROR, 2)) for x in self.loop.methods}
        choices = [(x, self.tolerance(x)) for x in times if times[x] < 8 * min(times.values())]
        return min(choices, key=lambda x: seconds(partial(self.run, x[0], x[1], _SAMPLES)))


_ROBERTSON = dsw.ODE(
    {"a": "-slow", "b": "slow - fast", "c": "fast"},
    define={"slow": "k*a - 1e4*b*c", "fast": "3e7*b^2"},
    initial={"a": 1, "b": 0, "c": 0},
)
_OREGONATOR = dsw.ODE(
    {
        "x": "77.27*(y + x*(1 - 8.375e-6*x - y))",
        "y": "(f*z - (1 + x)*y)/77.27",
        "z": "0.161*(x - z)",
    },
    initial={"x": 1, "y": 2, "z": 3},
)
CASES = (
    Case(
        "Robertson",
        _ROBERTSON,
        ("k", 0.01, 0.1),
        1e5,
        "stiff",
        1e-6,
        scipy_loops.robertson,
        "odeint",
    ),
    Case(
        "Oregonator",
        _OREGONATOR,
        ("f", 0.8, 1.2),
        360,
        "stiff",
        1e-2,
        scipy_loops.oregonator,
        "odeint",
    ),
    Case(
        "malthus",
        "malthus",
        ("beta", 0.19, 0.2),
        2000,
        "dop853",
        0.1,
        scipy_loops.Malthus(),
        "DOP853",
    ),
)


def lorenz96(size: int, count: int, duration: float) -> None:
    model, measure = dsw.load_model("lorenz96", size), dsw.Lyapunov(count)
    forces = {"F": np.linspace(7, 9, _LANES)}
    dsw.sweep(model, forces, transient=0, duration=duration, measure=measure, workers=1)


def _large_systems() -> None:
    header("Lorenz-96 states", "Exponents", "First run, s", "ms per point and unit of time")
    for size, count, duration in ((10, 1, 2000), (40, 1, 500), (40, 40, 20), (100, 100, 5)):
        code = f"from benchmarks.flows import lorenz96; lorenz96({size}, {count}, 0.01)"
        with tempfile.TemporaryDirectory() as cache:
            with mock.patch.dict(os.environ, DYNSWEEP_CACHE_DIR=cache):
                first = seconds(partial(subprocess.run, [sys.executable, "-c", code], check=True))
                lorenz96(size, count, 0.01)
            pace = seconds(partial(lorenz96, size, count, duration)) / duration / _LANES
        row(size, count, f"{first:.1f}", f"{pace * 1e3:.2g}")


def _against_scipy() -> None:
    header(
        "Sweep",
        "Vectors",
        "SciPy's fastest",
        "Its error",
        "dynsweep's error",
        "SciPy µs/point",
        "dynsweep µs/point",
        "Ratio",
        "Target",
    )
    for vectors in instruction_sets():
        for case in CASES:
            rtol = case.tolerance("dynsweep", case.error(*case.fastest))
            contenders = case.fastest, ("dynsweep", rtol)
            errors = (f"{case.error(*x):.1e}" for x in contenders)
            theirs, ours = seconds_per_point(*(partial(case.run, *x) for x in contenders))
            times = f"{theirs * 1e6:.0f}", f"{ours * 1e6:.1f}", f"{theirs / ours:.0f}x"
            row(case.name, vectors, case.fastest[0], *errors, *times, _TARGET)


def main() -> None:
    with one_core():
        _against_scipy()
        print()
        _large_systems()
