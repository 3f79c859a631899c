"""Pieces of a flow's orbits, with their derivatives by the start and by the parameters.

The parameters ride along as states that never change. So the sweep's own steppers give those
derivatives as tangents, across switches and resets too.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property, lru_cache

import numpy as np

from ..arrays import Floats, Indices
from ..observer import NO_OBSERVER, Observer
from ..observers.extent import FlowExtent, extent_of
from ..status import STIFF
from ..steppers.integrator import Integrator, SolverOptions
from ..steppers.orbit_table import OrbitTable
from ..steppers.tangents import Tangents
from ..symbolic.derivative import jacobian
from ..symbolic.graph import ONE, ZERO, symbols
from ..symbolic.portable import Packed
from ..systems.system import System
from ..tableaus import METHODS
from .family import Family
from .window import Window

# A multiplier is wanted to 1e-7, and a cycle may be a thousandth of its states' scales.
_RTOL, _ATOL = 1e-10, 1e-13
_MOST_STEPS = 20_000  # of one piece. A trial that needs more has gone astray
_WHOLE = 1e-9  # of a piece: more than the rounding of its time
_BOUND = 1e30  # in scales
_STIFF_CALLS = 20  # after so many that met stiffness, the explicit method is no longer tried


class _Total(Enum):
    """A further state, which starts at 0 on each piece."""

    AREA = auto()  # the log of the growth of areas
    AGE = auto()  # the time since a reset. If there has been none, it is the whole piece's
    COUNT = auto()  # of the resets


@lru_cache(maxsize=8)
def _integrator(family: Family, total: _Total | None) -> Integrator:
    own, rates, resets = family.integrated, [ZERO] * family.m, family.integrated.resets
    (further,) = symbols("total", 1)
    if total == _Total.AREA:
        rates += [sum((row[i] for i, row in enumerate(jacobian(own.rates, own.states))), ZERO)]
    elif total:
        rate, after = (ONE, ZERO) if total == _Total.AGE else (ZERO, further + ONE)
        resets = [replace(x, values={**x.values, family.n + family.m: after}) for x in resets]
        rates += [rate]
    equations = replace(
        own,
        states=[*own.states, *family.q, *[further] * bool(total)],
        rates=[*own.rates, *rates],
        start=[*own.start, *[ZERO] * len(rates)],
        resets=resets,
    )
    size = len(equations.states)
    solver = SolverOptions(
        METHODS["dop853"], _RTOL, (_ATOL,) * size, 0.0, _MOST_STEPS, math.inf, 1.0, (False,) * size
    )
    solver = replace(solver, scarce_slack=0.0, outlook=_MOST_STEPS)
    return Integrator(System.of(equations), _BOUND, solver, None, Packed.of(equations))


@dataclass(frozen=True)
class Ends:
    """NaN where a piece has failed."""

    u: Floats
    velocity: Floats
    slopes: Floats  # by u and then by q, if they were asked for
    area: Floats  # with them, for a planar flow: the log of their determinant by u, in one column


class Flow:
    """Arguments are broadcast to the shape of u, whose last axis has the states."""

    def __init__(self, window: Window, stiff: bool) -> None:
        self._window, self._n = window, window.family.n
        self._stiff_calls = _STIFF_CALLS * stiff

    @cached_property
    def is_planar(self) -> bool:
        """Whether it has two states, and is neither forced nor switched."""
        return self._n == 2 and not (self._window.family.forced or self.switched)

    @property
    def switched(self) -> bool:
        return _integrator(self._window.family, None).system.switched

    def moved(
        self, u: Floats, q: Floats, start: Floats | float, time: Floats, slopes: bool = False
    ) -> Ends:
        n, size = self._n, self._n + q.shape[-1]
        total = _Total.AREA if slopes and self.is_planar else None
        tangents = Tangents(size * slopes, size + bool(total))
        table = self._run(u, q, start, time, tangents, total=total)
        x = np.where(table.ok, table.x, np.nan)
        velocity = _integrator(self._window.family, total).velocity(table.t, x, table.constants)
        found = table.tangents[:, :n].T if slopes else np.empty((table.size, n, 0))
        parts = x[:n].T, velocity[:n].T, found, x[size:].T
        return Ends(*(a.reshape(*u.shape[:-1], *a.shape[1:]) for a in parts))

    def areas(self, u: Floats, q: Floats, start: Floats | float, time: Floats) -> Floats:
        """`Ends.area` alone, without its last axis."""
        table = self._run(u, q, start, time, None, total=_Total.AREA)
        return np.where(table.ok, table.x[-1], np.nan).reshape(u.shape[:-1])

    def velocity(self, u: Floats, q: Floats) -> Floats:
        """Of a flow that has no switches."""
        return self._window.run(self._window.family.linear, u, q, u[..., :0])[0]

    def extents(self, u: Floats, q: Floats, start: Floats | float, time: Floats) -> Floats:
        """The least, greatest and mean values, of u and then of the derived labels."""
        observer = FlowExtent(_integrator(self._window.family, None).system)
        table = self._run(u, q, start, time, None, observer)
        found = np.array(extent_of(table, np.broadcast_to(time, u.shape[:-1]).ravel()))
        found = np.delete(found, self._n + np.arange(q.shape[-1]), axis=1)
        return found.mT.reshape(3, *u.shape[:-1], found.shape[1])

    def count_resets(self, u: Floats, q: Floats, time: Floats) -> Floats:
        if not self._window.family.model.resets:
            return np.zeros(u.shape[:-1])
        return np.reshape(self._run(u, q, 0.0, time, None, total=_Total.COUNT).x[-1], u.shape[:-1])

    def last_resets(self, u: Floats, q: Floats, start: Floats | float, time: Floats) -> Floats:
        """How long after its start each piece has its last one, or NaN."""
        if not self._window.family.model.resets:
            return np.full(u.shape[:-1], np.nan)
        age = self._run(u, q, start, time, None, total=_Total.AGE).x[-1].reshape(u.shape[:-1])
        return np.where(age < (1 - _WHOLE) * time, time - age, np.nan)

    def _run(
        self,
        u: Floats,
        q: Floats,
        start: Floats | float,
        time: Floats,
        tangents: Tangents | None,
        observer: Observer = NO_OBSERVER,
        total: _Total | None = None,
    ) -> OrbitTable:
        lead, window = u.shape[:-1], self._window
        x = np.concatenate(
            [u, np.broadcast_to(q, (*lead, q.shape[-1])), np.zeros((*lead, int(bool(total))))],
            axis=-1,
        )
        start, time = (np.broadcast_to(a, lead).ravel() for a in (start, time))
        x = np.where((time >= 0) & (time < np.inf), x.reshape(-1, x.shape[-1]).T, np.nan)

        def advanced(integrator: Integrator, chosen: slice | Indices) -> OrbitTable:
            some, t, end = x[:, chosen], start[chosen], (start + time)[chosen]
            inputs = window.constants[:, None].repeat(len(t), axis=1)
            table = integrator.start(inputs, t, window.halt, some).put(unit=np.ones((len(x), 1)))
            if tangents and tangents.count:
                table.put(v=np.eye(tangents.count, len(x))[..., None])
            watch = observer
            if isinstance(observer, FlowExtent):
                watch = FlowExtent(integrator.system).start(table)
            return integrator.advance_some(
                integrator.watching_stiffness(table), table.ok & (end > t), end, tangents, watch
            )

        explicit = _integrator(window.family, total)
        if self._stiff_calls >= _STIFF_CALLS:
            return advanced(explicit.stiff(), slice(None))
        table = advanced(explicit, slice(None))
        if (stiff := np.flatnonzero(table.status == STIFF)).size:
            self._stiff_calls += 1
            table.update(stiff, advanced(explicit.stiff(), stiff))
        return table
