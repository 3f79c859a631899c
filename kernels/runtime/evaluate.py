"""Runs one program over arrays of points."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise

import numpy as np

from ..arrays import Floats
from ..layout import Field, Role, declare
from ..simd import Lanes, Mask, kernel
from ..symbolic.program import Program
from .loop import Task
from .table import Column, Table


class _EvaluationTable(Table):
    results = Column()


@dataclass(frozen=True)
class _Evaluation(Task):
    program: Program
    n_arguments: int
    n_results: int

    def fields(self) -> tuple[Field, ...]:
        return (
            *declare(Role.GIVEN, arguments=self.n_arguments),
            *declare(Role.CARRIED, results=self.n_results),
        )

    @kernel
    def advance(self, lanes: Lanes, busy: Mask) -> Mask:
        self.program(lanes.arguments, lanes.results)
        return busy


def evaluate(program: Program, *arguments: Floats) -> list[Floats]:
    """Run a program on arrays of shape (values, points), and return its outputs likewise.

    NumPy's exp and log differ between CPUs in the last bit, so results never pass through them.
    """
    joined = np.concatenate(arguments)
    task, ends = _task(program, tuple(map(len, arguments)))
    table = _EvaluationTable(joined.shape[1]).put(arguments=joined, results=np.zeros((ends[-1], 1)))
    results = table.run(task).results
    return [results[first:stop] for first, stop in pairwise(ends)]


@lru_cache(maxsize=512)
def _task(program: Program, sizes: tuple[int, ...]) -> tuple[_Evaluation, list[int]]:
    """Also where the outputs begin and end."""
    ends = [0, *accumulate(map(len, program.outputs))]
    return _Evaluation(program.joined(sizes), sum(sizes), ends[-1]), ends
