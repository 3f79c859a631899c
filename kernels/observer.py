"""Observers watch an orbit as a stepper makes it. Each measure's kernel is one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .layout import Field
from .maths import bernstein
from .simd import (
    Buffer,
    Lanes,
    Mask,
    Matrix,
    Pack,
    Vector,
    block,
    every_lane,
    fma,
    kernel,
    larger,
    unrolled,
    where,
    width,
)
from .systems.system import System

_SAME_TIME = 1e-14


class Iterate(NamedTuple):
    """What an observer of a map sees. The new state is `lanes.x`."""

    moved: Mask
    t: Pack


class Step(NamedTuple):
    """What an observer of a flow sees. `lanes.t` and `lanes.x` are still those at its start.

    The rows of the blocks are the states and then the signals.
    """

    moved: Mask  # the lanes whose step was accepted
    t: Pack  # at its end
    h: Pack
    curves: Matrix  # Bernstein coefficients in the fraction of the step; not wrapped
    slopes: Matrix  # those of the derivative by time
    landed: Vector  # the values at its end, after wrapping
    switched: Mask  # the lanes in which it ends on a switch
    after: Vector  # the values once that has been crossed, and any reset has fired


@dataclass(frozen=True)
class Observer:
    """The base class observes nothing."""

    def fields(self) -> tuple[Field, ...]:
        return ()

    @property
    def needs_signals(self) -> bool:
        """Whether a flow's stepper must resolve the signals as well as the states."""
        return False

    @kernel
    def wants(self, lanes: Lanes, t: Pack) -> Mask:
        """The lanes in which it must see a flow's step to time t. It may be shown others too."""
        return every_lane()

    @kernel
    def observe(self, lanes: Lanes, step: Any) -> None:
        pass


NO_OBSERVER = Observer()


@dataclass(frozen=True)
class _Both(Observer):
    first: Observer
    second: Observer

    def fields(self) -> tuple[Field, ...]:
        return self.first.fields() + self.second.fields()

    @property
    def needs_signals(self) -> bool:
        return self.first.needs_signals or self.second.needs_signals

    @kernel
    def wants(self, lanes: Lanes, t: Pack) -> Mask:
        return self.first.wants(lanes, t) | self.second.wants(lanes, t)

    @kernel
    def observe(self, lanes: Lanes, step: Any) -> None:
        self.first.observe(lanes, step)
        self.second.observe(lanes, step)


def together(observers: Sequence[Observer]) -> Observer:
    if len(observers) < 2:
        return observers[0] if observers else NO_OBSERVER
    return _Both(observers[0], together(observers[1:]))


@kernel
def scatter(buffer: Buffer, slot: Pack, values: Vector, mask: Mask) -> None:
    """Write each lane's values to its slot in a buffer of shape (slots, len(values))."""
    for lane in range(width()):
        if mask[lane]:
            for i in unrolled(len(values)):
                buffer[int(slot[lane]) * len(values) + i] = values[i][lane]


@kernel
def record(
    system: System, lanes: Lanes, buffer: Buffer, slot: Pack, t: Pack, x: Vector, mask: Mask
) -> None:
    """Write the labels of the state x to a buffer."""
    labels = block(system.n_labels)
    system.labels(t, x, lanes.c, labels)
    scatter(buffer, slot, labels, mask)


@kernel
def has_come(due: Pack, t: Pack) -> Mask:
    """Whether the time `due` is not after t, apart from rounding."""
    return due <= fma(_SAME_TIME, abs(t), t)


@kernel
def state_at(lanes: Lanes, step: Step, t: Pack, x: Vector) -> None:
    """The state at a time within the step. At the time of a reset, that after it."""
    theta = where(t < step.t, larger((t - lanes.t) / step.h, 0.0), 1.0)
    bernstein.values(step.curves, theta, x)
    for i in unrolled(len(x)):
        x[i] = where(step.switched & has_come(step.t, t), step.after[i], x[i])


@kernel
def count(mask: Mask) -> Pack:
    return where(mask, 1.0, 0.0)
