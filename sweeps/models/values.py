"""The forms that the value of a parameter or a start can take."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from ...engine.errors import InputError
from ...engine.grid import Values
from ..errors import about, shown
from ..tables import Count, Number, as_table, checked, option, read_table, required
from .expression import number

MOST_AXIS_POINTS, MOST_POINTS = 10**8, 10**15
MOST_AXES = 28  # NumPy has 32 dimensions where it is old
_A_LIST = "a list of one or more finite numbers"


@dataclass(frozen=True)
class _Range:
    start: Number | str = required("a finite number")
    stop: Number | str = required("a finite number")
    num: Annotated[Count, Field(le=MOST_AXIS_POINTS)] = required(
        f"the number of points, from 1 to {MOST_AXIS_POINTS:,}"
    )
    scale: Literal["linear", "log"] = option('"linear" or "log"', "linear")

    def check(self) -> None:
        start, stop = number(self.start), number(self.stop)
        if self.scale == "linear" and not math.isfinite(stop - start):
            raise InputError("the range is too wide to divide; bring its ends closer")
        if self.scale == "log" and (start == 0 or stop == 0 or (start < 0) != (stop < 0)):
            raise InputError("a log scale cannot reach or cross 0; give ends of one sign")

    def __len__(self) -> int:
        return self.num

    def values(self) -> Values:
        start, stop = number(self.start), number(self.stop)
        if self.scale == "linear":
            return np.linspace(start, stop, self.num)
        # NumPy's geomspace differs between CPUs in the last bit.
        powers = np.linspace(math.log10(abs(start)), math.log10(abs(stop)), self.num)
        values = np.empty(self.num)
        inner = np.fromiter((math.pow(10, power) for power in powers[1:-1]), float)
        values[-1], values[0], values[1:-1] = stop, start, np.copysign(inner, start)
        return values


@dataclass(frozen=True)
class _Column:
    values: Any = required(_A_LIST)
    dimension: str = required("the name of the dimension that the values lie along")


@dataclass(frozen=True, eq=False)
class Varied:
    """Values along an axis of their own, or along a dimension that others may share."""

    given: Values | _Range
    written: Any  # as the resolved spec holds it
    dimension: str | None = None

    def __len__(self) -> int:
        return len(self.given)

    @cached_property
    def values(self) -> Values:
        """A range is worked out only when it is needed, so that a refusal need not wait for it."""
        return self.given.values() if isinstance(self.given, _Range) else self.given


def check_grid(lengths: Sequence[int]) -> None:
    if math.prod(lengths) > MOST_POINTS or len(lengths) > MOST_AXES:
        size = f"{Decimal(math.prod(lengths)):.1e}"
        raise InputError(
            f"parameters: the grid has {size} points on {len(lengths)} axes, "
            f"above the limit of {MOST_POINTS:.0e} on {MOST_AXES}; use fewer"
        )


def read_value(value: Any, key: str) -> float | str | Varied:
    """A fixed number, the text of an expression, or an axis."""
    if isinstance(value, dict) and "values" in value:
        column = read_table(_Column, value, key)
        with about(key):
            values = _listed(column.values)
        return Varied(values, {**as_table(column), "values": values.tolist()}, column.dimension)
    if isinstance(value, dict):
        if "step" in value:  # "did you mean 'stop'?" would mislead
            raise InputError(f"{key}.step: give the number of points instead, as in num = 101")
        span = read_table(_Range, value, key)
        with about(key):
            span.check()
        return Varied(span, as_table(span))
    with about(key):
        if isinstance(value, list | np.ndarray):
            values = _listed(value)
            return Varied(values, _shortest_form(values))
        expects = "a finite number, an expression in quotes, a list, or { start, stop, num }"
        fixed: float | str | Varied = checked(Number | str, value, expects)
        return fixed


def _listed(value: Any) -> Values:
    if isinstance(value, np.ndarray) and np.isfinite(value).all():
        return value.astype(float)
    items = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(items, list) or not items:
        raise InputError(f"expected {_A_LIST}, not {shown(items)}")
    return np.array([_item(item, i) for i, item in enumerate(items, 1)])


def _item(item: Any, position: int) -> float:
    if isinstance(item, float) and math.isfinite(item):
        return item
    with about(f"value {position}"):
        return number(checked(Number | str, item, "a finite number"))


def _shortest_form(values: Values) -> Any:
    """A range if that gives the same bits, which keeps a store's attributes small."""
    span = _Range(float(values[0]), float(values[-1]), len(values))
    even = len(values) > 16 and math.isfinite(float(values[-1]) - float(values[0]))
    return as_table(span) if even and np.array_equal(span.values(), values) else values.tolist()
