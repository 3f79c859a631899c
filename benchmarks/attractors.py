"""The Hénon map's attractors over a plane, against a scalar loop that only iterates the starts."""

from __future__ import annotations

import sys
from typing import Any

import dynsweep as dsw
import numpy as np
from scipy.stats import qmc

from . import scalar
from .scalar import Floats
from .sweeps import DURATION, TRANSIENT
from .timing import header, instruction_sets, one_core, row, seconds

_A, _B, _STARTS = np.linspace(0, 1.5, 200), np.linspace(-0.5, 0.5, 200), 100
_SAMPLE = slice(3, None, 7)  # of each axis, for the loop, whose time is the same at every point


def _ours(a: Floats, b: Floats) -> Any:
    measure, time = dsw.Attractors(starts=_STARTS), {"transient": TRANSIENT, "duration": DURATION}
    options: dict[str, Any] = {"workers": 1, "progress": False, **time}
    return dsw.sweep("henon", {"a": a, "b": b}, measure=measure, **options)


def main() -> None:
    header("Vectors", "Scalar µs/point", "dynsweep µs/point", "Ratio", "Target", "Unresolved")
    starts = 4 * qmc.Sobol(2, rng=0).random(128)[:_STARTS] - 2
    a, b = (x.ravel() for x in np.meshgrid(_A[_SAMPLE], _B[_SAMPLE], indexing="ij"))
    escaped = scalar.henon_escapes(a, b, starts, TRANSIENT + DURATION)
    with one_core():
        for vectors in instruction_sets():
            found = _ours(_A[_SAMPLE], _B[_SAMPLE])
            if np.abs(found["diverged_fraction"].values.ravel() - escaped).mean() > 1e-3:
                sys.exit("the shares of starts that diverge differ")
            theirs = seconds(lambda: scalar.henon_escapes(a, b, starts, TRANSIENT + DURATION))
            theirs, ours = theirs / len(a), seconds(lambda: _ours(_A, _B)) / (len(_A) * len(_B))
            times = f"{theirs * 1e6:.0f}", f"{ours * 1e6:.0f}", f"{theirs / ours:.1f}x"
            row(vectors, *times, "10x", f"{float(found['unresolved_fraction'].mean()):.2%}")
