"""The working memory of a pack of lanes, and how it maps onto a table of points."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

# Words that tell a generic kernel of a field: its place, and up to two lengths.
PLACE_LENGTH = 3


class Role(IntEnum):
    """Where a field's values come from. Fields are laid out in this order."""

    CARRIED = 0  # read from the table when a lane takes a point, and written back when it is done
    GIVEN = 1  # read from the table only
    UNIFORM = 2  # one value for all points
    SCRATCH = 3  # never leaves the lane
    BUFFER = 4  # not held in lanes: an array that the kernel indexes for itself


@dataclass(frozen=True)
class Field:
    """An attribute of `lanes` in a kernel: a pack if the shape is (), otherwise a block."""

    name: str
    role: Role
    shape: tuple[int, ...] = ()

    @cached_property
    def rows(self) -> int:
        return 0 if self.role == Role.BUFFER else math.prod(self.shape)


def declare(role: Role, *packs: str, **blocks: int | tuple[int, ...]) -> tuple[Field, ...]:
    """Declare single packs by name, and blocks by name=shape."""
    shapes = {name: (shape,) if isinstance(shape, int) else shape for name, shape in blocks.items()}
    return tuple(
        Field(name, role, shape) for name, shape in (dict.fromkeys(packs, ()) | shapes).items()
    )


@dataclass(frozen=True)
class Layout:
    """Fields in order of role. A kernel is handed one pointer for each row up to the scratch
    rows, followed by one for each buffer."""

    fields: tuple[Field, ...]

    @classmethod
    def of(cls, fields: Iterable[Field]) -> Layout:
        distinct = list(dict.fromkeys(fields))
        names = [field.name for field in distinct]
        if len(set(names)) != len(names):
            raise ValueError(f"two different fields share a name among {names}")
        return cls(tuple(sorted(distinct, key=lambda field: field.role)))

    def rows_through(self, role: Role) -> int:
        return sum(field.rows for field in self.fields if field.role <= role)

    @cached_property
    def places(self) -> dict[str, tuple[Field, int]]:
        """Each field with its first row, or for a buffer the index of its pointer."""
        places, row, pointer = {}, 0, self.rows_through(Role.UNIFORM)
        for field in self.fields:
            places[field.name] = field, pointer if field.role == Role.BUFFER else row
            row += field.rows
            pointer += field.role == Role.BUFFER
        return places
