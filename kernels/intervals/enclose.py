"""Runs a tape on packs of intervals. One kernel serves every model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..layout import Field, Role, declare
from ..runtime.loop import Task
from ..runtime.table import Column, Table
from ..simd import (
    Buffer,
    Lanes,
    Mask,
    Vector,
    every_lane,
    floor,
    kernel,
    larger,
    smaller,
    spread,
    subroutine,
    where,
)
from ..symbolic.graph import Node
from . import tape as codes
from .arithmetic import (
    Interval,
    add,
    chosen,
    divide,
    factor,
    holds_zero,
    hull,
    join,
    magnitude,
    meet,
    multiply,
    negative,
    square,
)
from .elementary import angle, is_whole, monotone, power, sinusoid
from .tape import ROW, Tape


@kernel
def read(slots: Vector, slot: int) -> Interval:
    return Interval(slots[2 * slot], slots[2 * slot + 1])


@kernel
def write(slots: Vector, slot: int, x: Interval) -> None:
    slots[2 * slot], slots[2 * slot + 1] = x.low, x.high


@dataclass(frozen=True)
class IntervalMachine:
    n_slots: int

    @classmethod
    def fitting(cls, tape: Tape) -> IntervalMachine:
        """The slots are rounded up, so that models share their kernels."""
        return cls(max(1 << tape.n_slots.bit_length(), 256))

    def fields(self) -> tuple[Field, ...]:
        return (
            *declare(Role.SCRATCH, intervals=2 * self.n_slots),
            *declare(Role.UNIFORM, "n_numbers"),
            *declare(Role.BUFFER, "tape", "tape_numbers"),
        )

    @staticmethod
    def shared(tape: Tape) -> dict[str, Floats | int]:
        numbers = tape.numbers()
        return {"tape": tape.code(), "tape_numbers": numbers, "n_numbers": len(numbers)}

    @kernel
    def set_numbers(self, lanes: Lanes) -> None:
        numbers = lanes.tape_numbers
        for k in range(0, 3 * int(lanes.n_numbers[0]), 3):
            ends = Interval(spread(numbers[k + 1]), spread(numbers[k + 2]))
            write(lanes.intervals, int(numbers[k]), ends)

    @subroutine
    def execute(self, tape: Buffer, first: int, stop: int, slots: Vector) -> tuple[Mask, Mask]:
        """Return where a constraint has left nothing, and where a jump may lie within the box."""
        empty, jumps = ~every_lane(), ~every_lane()
        for row in range(first * ROW, stop * ROW, ROW):
            code, target, third = int(tape[row]), int(tape[row + 2]), int(tape[row + 5])
            a, b = read(slots, int(tape[row + 3])), read(slots, int(tape[row + 4]))
            if code <= codes.MEET:
                found = _arithmetic(code, a, b, slots, third)
            elif code <= codes.SINUSOID:
                found = _function(code, a, b, slots, third)
            else:
                found, undecided = _piecewise(code, a, b, slots, third)
                jumps |= undecided
            if tape[row + 1] != 0.0:
                found = meet(read(slots, target), found)
                empty |= found.low > found.high
            write(slots, target, found)
        return empty, jumps


@kernel
def _arithmetic(code: int, a: Interval, b: Interval, slots: Vector, third: int) -> Interval:
    if code <= codes.SUB:
        return add(a, b if code == codes.ADD else negative(b))
    if code == codes.MUL:
        return multiply(a, b)
    if code == codes.DIV:
        return divide(a, b)
    if code == codes.NEG:
        return negative(a)
    if code == codes.SQUARE:
        return square(a)
    if code == codes.ABS:
        return magnitude(a)
    if code == codes.FACTOR:
        return factor(read(slots, third), a, b)
    if code == codes.MEET:  # the two can be apart only where neither is defined
        both = meet(a, b)
        return chosen(both.low > both.high, a, both)
    return a


@kernel
def _function(code: int, a: Interval, b: Interval, slots: Vector, third: int) -> Interval:
    if code == codes.POW:
        return power(a, b)
    if code == codes.MONOTONE:
        return monotone(third, a, b)
    if code == codes.SINUSOID:
        return sinusoid(third, a)
    # A base of magnitude a may be negative too if its exponent b is whole.
    own = read(slots, third)
    above = meet(own, a)
    return chosen(is_whole(b), join(above, meet(own, negative(a))), above)


@kernel
def _piecewise(
    code: int, a: Interval, b: Interval, slots: Vector, third: int
) -> tuple[Interval, Mask]:
    never = ~every_lane()
    if code == codes.MIN:
        return Interval(smaller(a.low, b.low), smaller(a.high, b.high)), never
    if code == codes.MAX:
        return Interval(larger(a.low, b.low), larger(a.high, b.high)), never
    if code == codes.HULL:
        return hull(a, b), never
    if code == codes.WHOLE:
        return Interval(-floor(-a.low), floor(a.high)), never
    if code == codes.ATAN2:
        return angle(a, b)
    if code == codes.WHERE:
        other, false = read(slots, third), magnitude(a).high == 0.0
        found = chosen(holds_zero(a), chosen(false, other, hull(b, other)), b)
        return found, holds_zero(a) & ~false
    found = _step(code, a, b)
    return found, found.low != found.high


@kernel
def _step(code: int, a: Interval, b: Interval) -> Interval:
    if code == codes.FLOOR:
        return Interval(floor(a.low), floor(a.high))
    if code == codes.SIGN:
        return Interval(
            where(a.low > 0.0, 1.0, where(a.low < 0.0, -1.0, 0.0)),
            where(a.high > 0.0, 1.0, where(a.high < 0.0, -1.0, 0.0)),
        )
    if code == codes.LESS:
        surely, maybe = a.high < b.low, a.low < b.high
    elif code == codes.LESS_EQUAL:
        surely, maybe = a.high <= b.low, a.low <= b.high
    else:
        surely, maybe = (a.high <= b.low) & (b.high <= a.low), (a.low <= b.high) & (b.low <= a.high)
    return Interval(where(surely, 1.0, 0.0), where(maybe, 1.0, 0.0))


class _EnclosureTable(Table):
    results = Column()


@dataclass(frozen=True)
class Enclosing(Task):
    machine: IntervalMachine
    n_arguments: int
    n_results: int

    def fields(self) -> tuple[Field, ...]:
        return (
            *self.machine.fields(),
            *declare(Role.GIVEN, arguments=2 * self.n_arguments),
            *declare(Role.CARRIED, results=2 * self.n_results),
            *declare(Role.UNIFORM, "tape_end"),
            *declare(Role.BUFFER, "result_slots"),
        )

    @kernel
    def advance(self, lanes: Lanes, busy: Mask) -> Mask:
        self.machine.set_numbers(lanes)
        for i in range(self.n_arguments):
            write(lanes.intervals, i, read(lanes.arguments, i))
        self.machine.execute(lanes.tape, 0, int(lanes.tape_end[0]), lanes.intervals)
        for i in range(self.n_results):
            write(lanes.results, i, read(lanes.intervals, int(lanes.result_slots[i])))
        return busy


class Enclosure:
    """Bounds on some expressions, from bounds on the nodes that they are made of."""

    def __init__(self, given: Sequence[Node], roots: Sequence[Node]) -> None:
        tape = Tape(given)
        slots = np.array(tape.enclose(roots), dtype=float)
        self._task = Enclosing(IntervalMachine.fitting(tape), len(given), len(roots))
        self._shared = {**IntervalMachine.shared(tape), "result_slots": slots}
        self._shared["tape_end"] = len(tape)

    def over(self, *arguments: Floats) -> Floats:
        """Intervals are arrays of shape (values, 2, points), with the low end first."""
        joined = np.concatenate(arguments)
        size = joined.shape[-1]
        table = _EnclosureTable(size, self._shared).put(
            arguments=joined.reshape(2 * len(joined), size),
            results=np.zeros((2 * self._task.n_results, 1)),
        )
        return table.run(self._task).results.reshape(self._task.n_results, 2, size)


def exactly(values: Floats) -> Floats:
    return np.stack([values, values], axis=1)
