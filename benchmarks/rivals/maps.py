"""The largest exponent of eight maps, through the public API, against vectorised C."""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import dynsweep as dsw
import numpy as np

from ..accuracy import quickest
from ..results import Race, Result, summary
from ..scalar import Floats
from ..sweeps import DURATION, TRANSIENT
from ..timing import BRIEF_SECONDS, Entrant, instruction_sets, race
from .build import library

_BLOCKS = (16, 32, 64, 128)
_WORST, _MEAN = 0.9, 1.0
# On the median difference. Chaotic orbits part ways, so their exponents agree only roughly.
_AGREEMENT = 3e-2


@dataclass(frozen=True)
class Case:
    name: str
    function: str  # in maps.c
    model: dsw.Model | str
    axis: tuple[str, float, float]

    def theirs(self, code: ctypes.CDLL, points: int) -> Floats:
        values = np.linspace(*self.axis[1:], points)
        padded = np.resize(values, points + max(_BLOCKS))
        found = np.empty_like(padded)
        code[self.function](padded.ctypes, found.ctypes, ctypes.c_long(points), TRANSIENT, DURATION)
        return found[:points]

    def ours(self, points: int) -> Floats:
        result = dsw.sweep(
            self.model,
            {self.axis[0]: np.linspace(*self.axis[1:], points)},
            transient=TRANSIENT,
            duration=DURATION,
            measure=dsw.Lyapunov(),
            workers=1,
            progress=False,
        )
        return result["lyapunov"].values[:, 0]

    def race(self, libraries: dict[int, ctypes.CDLL]) -> Race:
        rivals = [
            Entrant(f"C, blocks of {n}", partial(self.theirs, x)) for n, x in libraries.items()
        ]
        gap = float(np.median(np.abs(self.ours(1000) - self.theirs(libraries[_BLOCKS[0]], 1000))))
        if not gap <= _AGREEMENT:
            sys.exit(f"{self.name}: the results differ by {gap:.1e}")
        ours = Entrant("dynsweep", self.ours, gap)
        return race("maps", self.name, quickest(rivals, 8192), ours, _WORST, BRIEF_SECONDS)


def _line(equation: str) -> dsw.Model:
    return dsw.Map({"x": equation}, initial={"x": 0.3})


_BEDDINGTON = dsw.Map(
    {"H": "H*exp(r*(1 - H/10))*escape", "P": "H*(1 - escape)"},
    define={"escape": "exp(-0.4*P)"},
    initial={"H": 5, "P": 2},
)
CASES = (
    Case("Logistic", "logistic", _line("r*x*(1 - x)"), ("r", 2.8, 4)),
    Case("Skellam", "skellam", _line("a*x/(1 + x^3) - 0.05*x"), ("a", 2, 10)),
    Case("Ricker", "ricker", _line("x*exp(r*(1 - x))"), ("r", 1.5, 3.3)),
    Case("Hassell", "hassell", _line("r*x/(1 + x)^5.7"), ("r", 5, 100)),
    Case("Hénon", "henon", "henon", ("a", 0.2, 1.4)),
    Case("Ikeda", "ikeda", "ikeda", ("u", 0.3, 0.9)),
    Case("Standard", "standard", "standard", ("K", 2, 8)),
    Case("Beddington", "beddington", _BEDDINGTON, ("r", 0.5, 2.5)),
)


def libraries() -> dict[int, ctypes.CDLL]:
    return {size: library("maps.c", f"-DBLOCK={size}") for size in _BLOCKS}


def measure() -> Iterator[Result]:
    for _ in instruction_sets():
        built = libraries()
        races = [case.race(built) for case in CASES]
        yield from races
        yield summary("Maps against C", races, _WORST, _MEAN)
