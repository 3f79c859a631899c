"""A map or flow as expressions, before anything is derived from them."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ..symbolic.graph import ZERO, Node, apply, substitute, symbol
from .find_switches import both, negated
from .series import series_in

TIME = symbol(("time",))
Bounds = Mapping[int, tuple[Node, Node]]  # by state


@dataclass(frozen=True)
class Reset:
    when: Node
    values: Mapping[int, Node]


@dataclass(frozen=True)
class Equations:
    """Expressions in TIME, the states, and the inputs, which are what varies between points."""

    is_map: bool
    states: Sequence[Node]
    inputs: Sequence[Node]
    rates: Sequence[Node]  # the next values of a map, or the derivatives of a flow
    start: Sequence[Node]
    wraps: Bounds
    observed: Sequence[Node] = ()  # measured like states
    surfaces: Sequence[Node] = ()  # functions whose zeros a measure looks for
    clamps: Bounds = field(default_factory=dict)
    resets: Sequence[Reset] = ()
    forcing_period: Node | None = None
    event: Node = ZERO  # a condition whose first time is wanted
    start_time: float = 0.0

    @property
    def laws(self) -> list[Node]:
        """All that decides where an orbit goes."""
        resets = (x for reset in self.resets for x in (reset.when, *reset.values.values()))
        return [*self.rates, *resets]

    @property
    def moving_parts(self) -> list[Node]:
        bounds = (x for ends in (*self.wraps.values(), *self.clamps.values()) for x in ends)
        return [*self.laws, *self.observed, *self.surfaces, self.event, *bounds]

    @property
    def series(self) -> list[str]:
        """The names of the measured series that are in use."""
        return series_in(self.moving_parts)

    def stepwise(self) -> Equations:
        """A map with its clamps and resets made part of its next values."""
        x, arrived = self.states, clipped(self.rates, self.clamps)
        later = dict(zip([TIME, *x], [TIME + 1, *wrapped(arrived, self.wraps)], strict=True))
        resets = self.rewritten(lambda roots: substitute(roots, later)).resets
        fired = [both(b.when, negated(a.when)) for a, b in zip(self.resets, resets, strict=True)]
        return replace(self, rates=after_resets(arrived, resets, fired, self.clamps), resets=())

    def rewritten(self, rewrite: Callable[[list[Node]], list[Node]]) -> Equations:
        """With each of the moving parts rewritten."""
        new = dict(zip(self.moving_parts, rewrite(self.moving_parts), strict=True))
        return replace(
            self,
            rates=[new[x] for x in self.rates],
            observed=[new[x] for x in self.observed],
            surfaces=[new[x] for x in self.surfaces],
            wraps={i: (new[low], new[high]) for i, (low, high) in self.wraps.items()},
            clamps={i: (new[low], new[high]) for i, (low, high) in self.clamps.items()},
            resets=[
                Reset(new[reset.when], {i: new[x] for i, x in reset.values.items()})
                for reset in self.resets
            ],
            event=new[self.event],
        )


def wrapped(values: Sequence[Node], wraps: Bounds) -> list[Node]:
    return [apply("wrap", x, *wraps[i]) if i in wraps else x for i, x in enumerate(values)]


def clipped(values: Sequence[Node], clamps: Bounds) -> list[Node]:
    result = list(values)
    for i, (low, high) in clamps.items():
        result[i] = result[i] if low.value == -math.inf else apply("max", result[i], low)
        result[i] = result[i] if high.value == math.inf else apply("min", result[i], high)
    return result


def after_resets(
    states: Sequence[Node], resets: Sequence[Reset], fired: Sequence[Node], clamps: Bounds
) -> list[Node]:
    """All values are taken from the states before. Of two for one state, the later wins."""
    after = list(states)
    for reset, fires in zip(resets, fired, strict=True):
        inside = clipped([reset.values.get(i, x) for i, x in enumerate(states)], clamps)
        for i in reset.values:
            after[i] = apply("where", fires, inside[i], after[i])
    return after
