"""The switches of a model as the walls of a region, within which its equations are smooth.

With the modes held, an equilibrium or a map's cycle can be followed up to a wall and through it.
Where it meets one is a border collision: di Bernardo, Budd, Champneys and Kowalczyk,
Piecewise-smooth Dynamical Systems (2008), chapters 3 and 5.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..symbolic.graph import ONE, Node, apply, symbols
from ..systems.equations import Equations
from ..systems.find_switches import Switches


@dataclass(frozen=True)
class _Passage:
    """The mode of a switch beyond a wall is its factor times the mode, plus its shift."""

    switch: int
    factor: float
    shift: float


class Walls:
    """A wall's height is positive within the region."""

    def __init__(self, equations: Equations, parameters: Sequence[Node]) -> None:
        conditions = [x.when for x in equations.resets]
        switches = Switches(equations.rates, conditions, [*equations.states, *parameters])
        self.modes = symbols("mode", len(switches))
        roots = [*equations.rates, *conditions]
        locked = switches.locked([*roots, *(x.guard for x in switches)], self.modes)
        self.rates = [locked[x] for x in equations.rates]
        self.natural_modes = [x.mode if x.whole else _side(x.guard) for x in switches]
        self.guards = [x.guard for x in switches if not x.whole]
        self.heights: list[Node] = []
        self._passages: list[_Passage] = []
        in_use = switches.in_use(dict.fromkeys(roots, ONE), locked)
        for j, (switch, mode, used) in enumerate(zip(switches, self.modes, in_use, strict=True)):
            guard = locked[switch.guard]
            sides = [(guard - mode, 1, -1), (mode + 1 - guard, 1, 1)]
            for height, factor, shift in sides if switch.whole else [(mode * guard, -1, 0)]:
                self.heights.append(apply("where", used, height, 1))
                self._passages.append(_Passage(j, factor, shift))
        # Nothing lies beyond a clamp, and nothing rests where a reset would fire.
        for i, ends in equations.clamps.items():
            pairs = zip(ends, (1, -1), strict=True)
            state = equations.states[i]
            self.heights += [(state - x) * side for x, side in pairs if not math.isinf(x.value)]
        self.heights += [apply("where", locked[x], -1, 1) for x in conditions]

    def beyond(self, modes: Floats, wall: int) -> Floats | None:
        """The modes on the other side, if there is one."""
        if wall >= len(self._passages):
            return None
        passage, modes = self._passages[wall], np.array(modes)
        modes[..., passage.switch] = passage.factor * modes[..., passage.switch] + passage.shift
        return modes


def _side(guard: Node) -> Node:
    return apply("where", apply("less", guard, 0), -1, 1)
