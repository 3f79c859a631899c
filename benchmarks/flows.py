"""Sweeps of stiff and piecewise flows against loops over SciPy, at equal error, and the cost of
large systems. All on one core."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import dynsweep as dsw
import numpy as np

from . import scipy_loops
from .accuracy import Judge, Method, median_error
from .results import Race, Result, Row
from .scalar import Floats
from .timing import Entrant, instruction_sets, one_core, python, race, seconds, specialised

ERROR = 1e-6  # that SciPy must reach
_SAMPLES = 7
_LANES = 16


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

    def theirs(self, method: str, rtol: float, points: int) -> Floats:
        values, atol = self.values(points).tolist(), rtol * self.least_size
        return np.array([self.loop(x, self.end, method, rtol, atol) for x in values])

    def ours(self, rtol: float, points: int) -> Floats:
        result = dsw.sweep(
            self.model,
            {self.axis[0]: self.values(points)},
            transient=self.end,
            duration=0,
            method=self.method,
            rtol=rtol,
            atol=rtol * self.least_size,
            measure=dsw.Trajectory([0]),
            workers=1,
            progress=False,
        )
        return result["final_state"].values

    @cached_property
    def judge(self) -> Judge:
        exact = self.theirs(self.reference, 1e-13, _SAMPLES)
        return Judge(_SAMPLES, partial(median_error, exact=exact))

    @cached_property
    def fastest(self) -> Entrant:
        """Of SciPy's methods. One that is far slower at a tolerance of ERROR is out."""
        times = {x: seconds(partial(self.theirs, x, ERROR, 2)) for x in self.loop.methods}
        hopeful = [x for x in times if times[x] < 8 * min(times.values())]
        methods = (Method(f"SciPy, {x}", partial(self.theirs, x), 1e-11) for x in hopeful)
        return self.judge.fastest(methods, ERROR)

    def race(self) -> Race:
        ours = self.judge.fastest([Method("dynsweep", self.ours)], self.fastest.error or 0)
        return race("flows", self.name, self.fastest, ours, 200)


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
        "Robertson's reaction, to t = 1e5",
        _ROBERTSON,
        ("k", 0.01, 0.1),
        1e5,
        "stiff",
        1e-6,
        scipy_loops.robertson,
        "odeint",
    ),
    Case(
        "Oregonator, to t = 360",
        _OREGONATOR,
        ("f", 0.8, 1.2),
        360,
        "stiff",
        1e-2,
        scipy_loops.oregonator,
        "odeint",
    ),
    Case(
        "malthus, to t = 2000",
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


def _large_system(size: int, count: int, duration: float) -> Row:
    code = f"from {__name__} import lorenz96; lorenz96({size}, {count}, 0.01)"
    with tempfile.TemporaryDirectory() as cache, one_core():
        first = seconds(partial(python, code, DYNSWEEP_CACHE_DIR=cache))
    with one_core(), specialised():
        lorenz96(size, count, 0.01)
        pace = seconds(partial(lorenz96, size, count, duration)) / duration / _LANES
    costs = {"First run, s": [first], "ms a point and unit of time": [pace * 1e3]}
    return Row("large", {"States": str(size), "Exponents": str(count)}, costs)


def measure() -> Iterator[Result]:
    for _ in instruction_sets():
        yield from (case.race() for case in CASES)
    for size, count, duration in ((10, 1, 2000), (40, 1, 500), (40, 40, 20), (100, 100, 5)):
        yield _large_system(size, count, duration)
