"""Checks on a model that need the grid's values: its clamps, and its forcing period."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ...engine.errors import InputError
from ...engine.grid import Grid
from ...kernels.arrays import Floats
from ...kernels.orbits.simulation import Schedule
from ...kernels.symbolic.graph import Node, in_order, symbol
from ...kernels.systems.equations import TIME
from ...kernels.systems.shifts import ENDLESS
from ..models.dynamics import Dynamics, Source
from ..models.values import Varied

_MOST_POINTS = 2**20  # a larger grid is sampled; the kernels then mark what was missed as undefined
_TRIALS = 2**13
_REPEATS_WITHIN = 1e-6

_ON_ARRAYS: dict[str, Callable[..., Any]] = {
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "neg": np.negative,
    "min": np.minimum,
    "max": np.maximum,
    "erf": np.vectorize(math.erf, otypes=[float]),
    "where": lambda condition, a, b: np.where(condition != 0, a, b),
}


def _evaluated(roots: Sequence[Node], given: Mapping[Node, Floats], size: int) -> list[Floats]:
    """By NumPy, which spares a check the time to compile. No result passes through here."""
    values: dict[Node, Any] = {}
    with np.errstate(all="ignore"):
        for node in in_order(roots):
            name = node.operation
            if not node.operands:
                values[node] = np.float64(node.value) if node.is_constant else given[node]
                continue
            function = _ON_ARRAYS.get(name) or getattr(np, name)
            values[node] = np.asarray(function(*(values[x] for x in node.operands)), dtype=float)
    return [np.broadcast_to(values[root], size) for root in roots]


class _Points:
    """The inputs at the points of a grid that differ in what some expressions use."""

    def __init__(
        self,
        dynamics: Dynamics,
        grid: Grid,
        columns: Mapping[Source, str],
        roots: Sequence[Node],
        sample: int | None = None,
    ) -> None:
        used = set(in_order(roots))
        self.varied = {name: symbol(x) for x, name in columns.items() if symbol(x) in used}
        axes = [axis for axis in grid.axes if not self.varied.keys().isdisjoint(axis.columns)]
        shape = [len(axis) for axis in axes]
        self.size = sample or min(math.prod(shape), _MOST_POINTS)
        self.random = np.random.default_rng(0)
        if self.size == math.prod(shape):
            indices = list(np.indices(shape).reshape(len(shape), self.size))
        else:  # with the ends, where limits are mostly broken
            indices = [
                np.clip(self.random.integers(-n // 8, n + n // 8, self.size), 0, n - 1)
                for n in shape
            ]
        self.values: dict[Node, Floats] = {
            symbol(x): np.full(1, value)
            for x, value in dynamics.inputs.items()
            if not isinstance(value, Varied)
        }
        for axis, index in zip(axes, indices, strict=True):
            for name in self.varied.keys() & axis.columns.keys():
                self.values[self.varied[name]] = axis.columns[name][index]

    def of(self, *roots: Node) -> list[Floats]:
        return _evaluated(roots, self.values, self.size)

    def place(self, point: int) -> str:
        values = [f"{name} = {self.values[x][point]:g}" for name, x in self.varied.items()]
        return f" at {', '.join(values[:4])}" if values else ""


def check_values(
    dynamics: Dynamics,
    grid: Grid,
    columns: Mapping[Source, str],
    schedule: Schedule,
    has_start: bool,
) -> None:
    for i, ends in dynamics.clamps.items() if has_start else ():
        name, points = (
            dynamics.states[i],
            _Points(dynamics, grid, columns, [dynamics.start[i], *ends]),
        )
        start, low, high = points.of(dynamics.start[i], *ends)
        for point in np.flatnonzero((start < low) | (start > high))[:1]:
            raise InputError(
                f"initial.{name}: {start[point]:g} is outside model.clamp.{name}, "
                f"[{low[point]:g}, {high[point]:g}]{points.place(point)}; start within the clamp"
            )
    if dynamics.forcing_period is not None:
        points = _Points(dynamics, grid, columns, [dynamics.forcing_period])
        (period,) = points.of(dynamics.forcing_period)
        if dynamics.table.forcing_period is None:  # it was found from the equations
            for point in np.flatnonzero(~(period < ENDLESS))[:1]:
                raise dynamics.endless_change(points.place(point))
            return
        for point in np.flatnonzero(~((period > 0) & (period < np.inf)))[:1]:
            raise InputError(
                f"model.forcing_period: it is {period[point]:g}{points.place(point)}; "
                "a period must be positive and finite"
            )
        _check_repeats(dynamics, grid, columns, schedule, dynamics.forcing_period)


def _check_repeats(
    dynamics: Dynamics, grid: Grid, columns: Mapping[Source, str], schedule: Schedule, period: Node
) -> None:
    """Compare the equations a period apart, at scattered times, states and points of the grid."""
    laws = {
        f"the equation of {name}": f
        for name, f in zip(dynamics.states, dynamics.rates, strict=True)
    }
    for number, reset in enumerate(dynamics.resets, 1):
        laws |= {f"the condition of reset {number}": reset.when}
        laws |= {f"{dynamics.states[i]} in reset {number}": x for i, x in reset.values.items()}
    laws = {name: x for name, x in laws.items() if TIME in in_order([x])}
    roots = list(laws.values())
    trials = max(min(_TRIALS, 2**24 // (len(in_order(roots)) + 1)), 64)
    points = _Points(dynamics, grid, columns, [*roots, period, *dynamics.start], trials)
    length, *start = points.of(period, *dynamics.start)
    for name, x in zip(dynamics.states, start, strict=True):
        shift = points.random.normal(size=trials) * 10 ** points.random.uniform(-3, 1, trials)
        points.values[symbol(name)] = x + shift * np.maximum(np.abs(x), 1)
    span = np.maximum(schedule.end - schedule.start - length, length)
    t = schedule.start + span * points.random.random(trials)

    def at(time: Floats) -> Floats:
        points.values[TIME] = time
        return np.reshape(points.of(*roots), (len(roots), trials))

    now, later = at(t), at(t + length)
    with np.errstate(all="ignore"):
        # As much as a slight error in the period, or rounding, would explain.
        slack = _REPEATS_WITHIN * length + 1e-14 * np.abs(t)
        allowed = sum(np.abs(at(t + length + way * slack) - later) for way in (-2, 2))
        differs = np.abs(later - now) > allowed + 1e-9 * np.abs(now).clip(1e-4 * _typical(now))
    for row, point in np.argwhere(differs)[:1]:
        raise InputError(
            f"model.forcing_period: {list(laws)[row]} does not repeat after {length[point]:.9g}"
            f'{points.place(point)}; give the exact period, such as "2*pi/w", or remove the key'
        )


def _typical(values: Floats) -> Floats:
    sizes = np.where(np.isfinite(values), np.abs(values), 0)
    return np.median(sizes, axis=-1, keepdims=True)
