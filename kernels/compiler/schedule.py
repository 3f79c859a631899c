"""A long program as tables: runs of one operation, over numbered slots that are reused."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import groupby

from ..symbolic.operations import OPERATIONS
from ..symbolic.program import Program

# Steps are reordered within windows of this length only, which keeps the slots in the cache.
_WINDOW = 2048


@dataclass(frozen=True)
class Schedule:
    n_slots: int
    slots: dict[int, int]  # by step
    runs: list[tuple[str, list[int]]]  # an operation, and the steps that apply it

    @classmethod
    def of(cls, program: Program) -> Schedule:
        """Constants and inputs are in their slots before the first run."""
        steps, runs = program.steps, _runs(program)
        slots = {
            i: slot
            for slot, i in enumerate(i for i, x in enumerate(steps) if x[0] not in OPERATIONS)
        }
        order = [i for _, run in runs for i in run]
        last_use = {operand: i for i in order for operand in steps[i][1:]}
        kept, n_slots = {i for group in program.outputs for i in group}, len(slots)
        free: list[int] = []
        for i in order:
            free += [
                slots[x] for x in dict.fromkeys(steps[i][1:]) if last_use[x] == i and x not in kept
            ]
            slots[i], n_slots = (free.pop(), n_slots) if free else (n_slots, n_slots + 1)
        return cls(n_slots, slots, runs)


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
