"""The one loop that every kernel runs: idle lanes take the next points, and a task works on them.

A task must leave a lane's result independent of the other lanes. It may branch on `some(mask)`
to skip work, but whatever the branch does must then be confined to that mask.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from ..compiler import target
from ..layout import Field, Layout, Role, declare
from ..simd import (
    Block,
    Buffer,
    Lanes,
    Mask,
    Pack,
    Vector,
    block,
    flag_is_set,
    kernel,
    load,
    scalars,
    some,
    spread,
    store,
    where,
    width,
)
from ..status import OK

_LANE_NUMBERS = tuple(float(lane) for lane in range(64))


@dataclass(frozen=True)
class Task:
    """Work on a pack of points. Only `advance` has no default."""

    def fields(self) -> tuple[Field, ...]:
        return ()

    @property
    def vectors(self) -> int:
        """Hardware vectors per pack: enough to hide latency, few enough to stay in registers.

        It must be a power of two, or LLVM would pad the packs of a block.
        """
        return 2

    @property
    def small(self) -> bool:
        """Whether to unroll its loops."""
        return True

    @property
    def block_rows(self) -> int:
        """The packs in any of its blocks that do not go with the size of its fields."""
        return 0

    @kernel
    def begin(self, lanes: Lanes, fresh: Mask) -> None:
        """Set up the lanes that have just taken a point."""

    @kernel
    def advance(self, lanes: Lanes, busy: Mask) -> Mask:
        """Do a short piece of work, and return the lanes that are done."""
        return busy

    @kernel
    def finish(self, lanes: Lanes, done: Mask) -> None:
        """Complete the results of the lanes that are about to hand them back."""


@dataclass(frozen=True)
class Loop:
    task: Task
    width: int
    unroll: bool

    @classmethod
    def fitted(cls, task: Task) -> Loop:
        return cls(task, task.vectors * target.current().vector_lanes, task.small)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Each call looks its kernel up, and a task's hash walks the whole of it."""
        return hash((self.task, self.width, self.unroll))

    def fields(self) -> tuple[Field, ...]:
        return (
            *declare(Role.CARRIED, "status"),  # the first row, where `_take` looks for it
            *declare(Role.SCRATCH, "point"),  # its index in the table, or -1 in an idle lane
            *declare(Role.BUFFER, "halt"),
            *self.task.fields(),
            *declare(Role.BUFFER, "superseded"),  # set once a faster form can take the call over
        )

    @cached_property
    def layout(self) -> Layout:
        return Layout.of(self.fields())

    @property
    def ends(self) -> tuple[int, ...]:
        """The row at which each role ends."""
        return tuple(self.layout.rows_through(role) for role in Role)

    lane_numbers = _LANE_NUMBERS

    @kernel
    def run(self, lanes: Lanes, points: int) -> None:
        carried, given = int(self.ends[0]), int(self.ends[1])
        numbers = load(self.lane_numbers, 0)
        _clear(lanes.rows, lanes.pointers, given, int(self.ends[2]), int(self.ends[3]))
        lanes.point = -1.0
        taken = 0
        while not (flag_is_set(lanes.halt) or flag_is_set(lanes.superseded)):
            idle = lanes.point < 0.0
            if taken < points and some(idle):
                lanes.point, taken = _take(
                    lanes.rows, lanes.pointers, given, lanes.point, numbers, taken, points
                )
                self.task.begin(lanes, idle & (lanes.point >= 0.0))
            busy = lanes.point >= 0.0
            if not some(busy):
                break
            done = busy & self.task.advance(lanes, busy)
            if some(done):
                self.task.finish(lanes, done)
                _give(lanes.rows, lanes.pointers, carried, where(done, lanes.point, -1.0), numbers)
                lanes.point = where(done, -1.0, lanes.point)


@kernel
def _clear(rows: Vector, table: Block[Buffer], uniform: int, scratch: int, end: int) -> None:
    for row in range(end):
        rows[row] = table[row][0] if uniform <= row < scratch else 0.0


@kernel
def _take(
    rows: Vector,
    table: Block[Buffer],
    count: int,
    point: Pack,
    numbers: Pack,
    taken: int,
    points: int,
) -> tuple[Pack, int]:
    """Fill the idle lanes with the next points whose status is ok."""
    room = taken + width() <= points and not some(point >= 0.0)
    if room and not some(load(table[0], taken) != OK):
        for row in range(count):
            rows[row] = load(table[row], taken)
        return numbers + taken, taken + width()
    held = block(1)
    held[0] = point
    for lane in range(width()):
        while scalars(held)[lane] < 0.0 and taken < points:
            if table[0][taken] == OK:
                scalars(held)[lane] = taken
                for row in range(count):
                    scalars(rows)[row * width() + lane] = table[row][taken]
            taken += 1
    return spread(held[0]), taken


@kernel
def _give(rows: Vector, table: Block[Buffer], count: int, point: Pack, numbers: Pack) -> None:
    """Write back the lanes whose point is not negative."""
    if point[0] >= 0.0 and not some(point != numbers + point[0]):
        for row in range(count):
            store(table[row], int(point[0]), rows[row])
        return
    done = point >= 0.0
    for lane in range(width()):
        if done[lane]:
            index = int(point[lane])
            for row in range(count):
                table[row][index] = scalars(rows)[row * width() + lane]
