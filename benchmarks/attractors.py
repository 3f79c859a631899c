"""The Hénon map's attractors over a plane, against a scalar loop that only iterates the starts."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import dynsweep as dsw
import numpy as np
from scipy.stats import qmc

from . import scalar
from .results import Race
from .scalar import Floats
from .sweeps import DURATION, TRANSIENT
from .timing import Entrant, instruction_sets, race

_A, _B, _STARTS = np.linspace(0, 1.5, 200), np.linspace(-0.5, 0.5, 200), 100
_SAMPLE = slice(3, None, 7)  # of each axis, for the loop, whose time is the same at every point


def _ours(a: Floats, b: Floats) -> Any:
    measure, time = dsw.Attractors(starts=_STARTS), {"transient": TRANSIENT, "duration": DURATION}
    options: dict[str, Any] = {"workers": 1, "progress": False, **time}
    return dsw.sweep("henon", {"a": a, "b": b}, measure=measure, **options)


def measure() -> Iterator[Race]:
    starts = 4 * qmc.Sobol(2, rng=0).random(128)[:_STARTS] - 2
    a, b = (x.ravel() for x in np.meshgrid(_A[_SAMPLE], _B[_SAMPLE], indexing="ij"))
    loop = partial(scalar.henon_escapes, a, b, starts, TRANSIENT + DURATION)
    for _ in instruction_sets():
        found = _ours(_A[_SAMPLE], _B[_SAMPLE])["diverged_fraction"].values.ravel()
        if np.abs(found - loop()).mean() > 1e-3:
            sys.exit("the shares of starts that diverge differ")
        theirs = Entrant("scalar Numba", lambda _: loop(), points=len(a))
        ours = Entrant("dynsweep", lambda _: _ours(_A, _B), points=len(_A) * len(_B))
        yield race("attractors", "Hénon, 200 x 200 points, 100 starts each", theirs, ours, 10)
