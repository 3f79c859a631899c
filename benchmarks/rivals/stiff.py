"""The stiff rows of the suite `flows` against SUNDIALS' CVODE, at equal error."""

from __future__ import annotations

import ctypes
from collections.abc import Iterator
from functools import partial

import numpy as np

from .. import flows, scipy_loops
from ..accuracy import Method
from ..results import Result, summary
from ..scalar import Floats
from ..timing import BRIEF_SECONDS, instruction_sets, race
from .build import library

_TARGET = 5
_ERRORS = (1e-6, 1e-9)
_CASES = {"robertson": flows.CASES[0], "oregonator": flows.CASES[1]}  # by function in stiff.c


def _cvode(code: ctypes.CDLL, function: str, rtol: float, points: int) -> Floats:
    case = _CASES[function]
    assert isinstance(case.loop, scipy_loops.Stiff)
    settings = np.array([case.end, rtol, rtol * case.least_size, *case.loop.start])
    values, ends = case.values(points), np.full((points, len(case.loop.start)), np.nan)
    code[function](settings.ctypes, values.ctypes, ends.ctypes, ctypes.c_long(points))
    return ends


def measure() -> Iterator[Result]:
    for _ in instruction_sets():
        code, races = library("stiff.c", needs=("-lsundials_cvode",)), []
        for function, case in _CASES.items():
            methods = (
                Method("CVODE", partial(_cvode, code, function)),
                Method("dynsweep", case.ours),
            )
            for error in _ERRORS:
                theirs, ours = (case.judge.fastest([x], error) for x in methods)
                work = f"{case.name}, error {error:.0e}"
                races.append(race("stiff", work, theirs, ours, _TARGET, BRIEF_SECONDS))
        yield from races
        yield summary("Stiff flows against CVODE", races, _TARGET, None)
