"""How near each kind of kernel comes to the core's peak, and how many of its lanes are of use.

A pack of one lane does no work for others. So the share of useful lanes is the operations that
such packs execute, over those that the real packs do.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import dynsweep as dsw
import numpy as np
from dynsweep.kernels.layout import Field, Role, declare
from dynsweep.kernels.runtime.loop import Task
from dynsweep.kernels.runtime.table import Table
from dynsweep.kernels.simd import Lanes, Mask, fma, kernel, unrolled

from . import counts, flows, overheads, planes, sweeps
from .counting import operations, tally
from .peers import ensemble, spectra
from .results import Row
from .timing import ROUNDS, instruction_sets

_CHAINS, _LINKS = 6, 10_000  # twelve vectors keep two pipes of four cycles full, without spills


@dataclass(frozen=True)
class Peak(Task):
    """Nothing but independent fused multiply-adds."""

    def fields(self) -> tuple[Field, ...]:
        return (*declare(Role.CARRIED, x=_CHAINS), *declare(Role.GIVEN, "factor"))

    @kernel
    def advance(self, lanes: Lanes, busy: Mask) -> Mask:
        for _ in range(_LINKS):
            for i in unrolled(_CHAINS):
                lanes.x[i] = fma(lanes.x[i], lanes.factor, lanes.factor)
        return busy


PEAK_OPERATIONS = 2 * _CHAINS * _LINKS  # a point


def peak(points: int) -> None:
    Table(points).put(factor=0.5).run(Peak())


def _attractors() -> None:
    grid, measure = {"a": np.linspace(0, 1.5, 1000)}, dsw.Attractors(starts=100)
    dsw.sweep("henon", grid, transient=1000, duration=4000, measure=measure, workers=1)


_WORKS: dict[str, Callable[[], object]] = {
    **{case.name: partial(case.ours, 8000) for case in sweeps.CASES[:4]},
    "Hénon, spectrum": partial(spectra.our_henon, 4000),
    "Hénon plane, exponent": partial(overheads.plane, "Hénon", ["lyapunov"], 100),
    "Hénon, attractors": _attractors,
    "Lorenz by dop853, state": partial(ensemble.ours, "dop853", 1e-9, 10_000),
    "Lorenz by dop853, spectrum": partial(spectra.our_lorenz, 1e-6, 500),
    "Lorenz by taylor, state": partial(ensemble.ours, "taylor", 1e-9, 10_000),
    "Rössler plane, timing itself": partial(planes.ROSSLER.sweep, 20, workers=1, tile_points=400),
    "Oregonator, stiff": partial(flows.CASES[1].ours, 1e-6, 2000),
    "malthus, with switches": partial(flows.CASES[2].ours, 1e-6, 500),
    "Toggle switch, Newton's method": partial(counts.CASES[1].ours, 20_000),
}


def _kernel_seconds(work: Callable[[], object]) -> dict[Any, float]:
    with tally(time.process_time) as totals:
        work()
    return totals


def _row(name: str, vectors: str, work: Callable[[], object], best: float) -> Row:
    """Of the kernel in which the work spends most."""
    rounds = [_kernel_seconds(work) for _ in range(ROUNDS)]
    task = max(rounds[-1], key=rounds[-1].__getitem__)
    done, useful = operations(work)[task], operations(work, lanes=1)[task]
    rate = done / min(x[task] for x in rounds)
    notes = {
        "GFLOP/s": f"{rate / 1e9:.1f}",
        "Of the peak": f"{rate / best:.0%}",
        "Useful lanes": f"{useful / done:.0%}",
    }
    return Row("hardware", {"Kernel": name, "Vectors": vectors}, {}, notes)


def measure() -> Iterator[Row]:
    for vectors in instruction_sets():
        times = [_kernel_seconds(partial(peak, 2**15))[Peak()] for _ in range(ROUNDS)]
        best = 2**15 * PEAK_OPERATIONS / min(times)
        labels = {"Kernel": "The peak: fused multiply-adds alone", "Vectors": vectors}
        yield Row("hardware", labels, {}, {"GFLOP/s": f"{best / 1e9:.1f}"})
        for name, work in _WORKS.items():
            yield _row(name, vectors, work, best)
