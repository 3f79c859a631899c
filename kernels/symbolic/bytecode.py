"""A program as tables for the interpreter: runs of one operation, over slots that are reused."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from .operations import OPERATIONS
from .program import Program

# A run gives its kind by its place here.
KINDS = ("constant", "input", "output", *OPERATIONS)
RUN_LENGTH, ROW_LENGTH = 2, 4
# Steps are reordered within windows of this length only, which keeps the slots in the cache.
_WINDOW = 2048


@dataclass(frozen=True, eq=False)
class Bytecode:
    """A row is a slot, and then the slots of an operation's operands, or the place of a constant
    in `numbers`, or the argument and the position of an input or output."""

    n_slots: int
    runs: NDArray[np.int32]  # a kind, and the row before which the run ends
    rows: NDArray[np.int32]
    numbers: NDArray[np.float64]

    @classmethod
    def of(cls, program: Program) -> Bytecode:
        """Arguments are counted from the first input, and for outputs back from the last, as -1.
        Every input is read before any output is written, so the two may share memory."""
        steps, runs = program.steps, _runs(program)
        slots = _slots(program, [i for _, run in runs for i in run])
        constants = [i for i, step in enumerate(steps) if step[0] == "constant"]
        inputs = [(slots[i], *step[1:]) for i, step in enumerate(steps) if step[0] == "input"]
        groups = enumerate(program.outputs, -len(program.outputs))
        tables: list[tuple[str, Sequence[Sequence[int]]]] = [
            ("constant", [(slots[i], k) for k, i in enumerate(constants)]),
            ("input", inputs),
            *((name, [[slots[x] for x in (i, *steps[i][1:])] for i in run]) for name, run in runs),
            ("output", [(slots[i], j, k) for j, group in groups for k, i in enumerate(group)]),
        ]
        rows: list[list[int]] = []
        ends = []
        for name, table in tables:
            rows += [[*row, 0, 0][:ROW_LENGTH] for row in table]
            ends += [(KINDS.index(name), len(rows))] * bool(table)
        return cls(
            max(slots.values(), default=0) + 1,
            np.array(ends, dtype=np.int32).reshape(-1, RUN_LENGTH),
            np.array(rows, dtype=np.int32),
            np.array([steps[i][1] for i in constants], dtype=float),
        )


def _slots(program: Program, order: list[int]) -> dict[int, int]:
    """By step. Constants and inputs are in theirs before the first operation."""
    steps = program.steps
    leaves = (i for i, step in enumerate(steps) if step[0] not in OPERATIONS)
    slots = {i: slot for slot, i in enumerate(leaves)}
    last_use = {operand: i for i in order for operand in steps[i][1:]}
    kept, n_slots = {i for group in program.outputs for i in group}, len(slots)
    free: list[int] = []
    for i in order:
        free += [
            slots[x] for x in dict.fromkeys(steps[i][1:]) if last_use[x] == i and x not in kept
        ]
        slots[i], n_slots = (free.pop(), n_slots) if free else (n_slots, n_slots + 1)
    return slots


def _runs(program: Program) -> list[tuple[str, list[int]]]:
    """The steps of a run do not depend on each other, so the CPU can overlap them."""
    place: dict[int, tuple[int, int, str]] = {}
    for i, (name, *operands) in enumerate(program.steps):
        if name in OPERATIONS:
            window = i // _WINDOW
            below = [place[x][1] for x in operands if x in place and place[x][0] == window]
            place[i] = window, max(below, default=0) + 1, name
    order = sorted(place, key=place.__getitem__)
    return [(name, list(run)) for name, run in groupby(order, key=lambda i: place[i][2])]
