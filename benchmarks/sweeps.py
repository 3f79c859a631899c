"""Sweeps through the public API against the scalar loops, on one core."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import dynsweep as dsw
import numpy as np

from . import scalar
from .results import Race
from .scalar import Floats
from .timing import Entrant, compile_seconds, instruction_sets, race

TRANSIENT, DURATION = 1000, 4000  # steps


@dataclass(frozen=True)
class Case:
    name: str
    model: dsw.Model | str
    fixed: dict[str, Any]
    axis: tuple[str, float, float]
    loop: Callable[[Floats, int, int], Floats]
    targets: dict[str, int]
    # On the median difference. Chaotic orbits part ways, so single points agree only roughly.
    tolerance: float
    exponent: bool = True

    def values(self, points: int) -> Floats:
        return np.linspace(*self.axis[1:], points)

    def theirs(self, points: int) -> Floats:
        return self.loop(self.values(points), TRANSIENT, DURATION)

    def ours(self, points: int) -> Floats:
        step = scalar.DT if self.model == "lorenz" else 1
        stepping: dict[str, Any] = {} if step == 1 else {"method": "rk4", "dt": step}
        end = (TRANSIENT + DURATION) * step
        result = dsw.sweep(
            self.model,
            {**self.fixed, self.axis[0]: self.values(points)},
            transient=TRANSIENT * step if self.exponent else end,
            duration=DURATION * step if self.exponent else 0,
            measure=dsw.Lyapunov() if self.exponent else dsw.Trajectory([0]),
            workers=1,
            progress=False,
            **stepping,
        )
        return result["lyapunov" if self.exponent else "final_state"].values[:, 0]


_RICKER = dsw.Map({"x": "x*exp(r*(1 - x))"}, initial={"x": 0.3})
_LORENZ_TARGETS = {"AVX-512": 8, "AVX2": 5}
CASES = (
    Case(
        "Skellam, exponent",
        "skellam",
        {"b": 1, "k": 0.05},
        ("a", 2, 10),
        scalar.skellam,
        {"AVX-512": 15, "AVX2": 10},
        1e-9,
    ),
    Case(
        "Hénon, exponent",
        "henon",
        {},
        ("a", 0.2, 1.4),
        scalar.henon,
        {"AVX-512": 30, "AVX2": 20},
        1e-3,
    ),
    Case(
        "Ricker, exponent",
        _RICKER,
        {},
        ("r", 1.5, 3.3),
        scalar.ricker,
        {"AVX-512": 10, "AVX2": 5},
        1e-9,
    ),
    Case(
        "Lorenz by rk4, exponent",
        "lorenz",
        {},
        ("rho", 2, 30),
        scalar.lorenz_exponent,
        _LORENZ_TARGETS,
        3e-2,
    ),
    Case(
        "Lorenz by rk4, state",
        "lorenz",
        {},
        ("rho", 2, 30),
        scalar.lorenz_state,
        _LORENZ_TARGETS,
        1e-9,
        exponent=False,
    ),
)


def _disagreement(case: Case) -> float:
    gap = float(np.median(np.abs(case.ours(1000) - case.theirs(1000))))
    if not gap <= case.tolerance:
        sys.exit(f"{case.name}: the results differ by {gap:.1e}")
    return gap


def measure() -> Iterator[Race]:
    for vectors in instruction_sets():
        for number, case in enumerate(CASES):
            compiling = compile_seconds(f"from {__name__} import CASES; CASES[{number}].ours(64)")
            ours = Entrant("dynsweep", case.ours, _disagreement(case), compiling)
            theirs = Entrant("scalar Numba", case.theirs)
            yield race("sweeps", case.name, theirs, ours, case.targets.get(vectors))
