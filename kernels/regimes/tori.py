"""The evidence for a torus: the orbit's spread and a tangent's growth in two further windows,
and how its returns miss."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from ..arrays import Floats, Indices, norm
from ..observers.returns import FlowSpread, MapSpread, ReturnsTable
from ..orbits.troughs import norm_gain
from ..steppers.integrator import Integrator
from ..steppers.orbit_table import OrbitTable
from ..steppers.tangents import OrthogonalFrame
from ..systems.system import System
from .scales import Scales
from .verdict import STRETCHED

_RETURNS = 4  # in a row. In one thin band of ten, two miss alike by chance
_AFTERMATH = 0.5  # of a window


def has_room_for_torus(system: System) -> bool:
    """A smooth flow in the plane has none (Poincaré and Bendixson)."""
    return system.is_map or system.n_judged + system.forced > 2 or system.wrapped or system.resets


def two_windows(
    integrator: Integrator, points: OrbitTable, scales: Scales, chosen: Indices, window: float
) -> tuple[Floats, Floats]:
    """Move the points on. Return how much their spread differs between the windows, as a share,
    and the log of the tangent's growth in the second, less what it soon gives back."""
    system, table = integrator.system, ReturnsTable.over(points)
    table.put(t=0, anchor=points.x, v=integrator.first_tangents(1)).shared["window"] = window
    observer = (MapSpread if system.is_map else FlowSpread)(system)
    spreads, gains = [], []
    frame = OrthogonalFrame(1, system.n)

    def gain() -> Floats:
        stretch = scales.size[:, chosen] / scales.local(table.x, chosen)
        return np.asarray(np.nan_to_num(norm_gain(table.tangents, stretch)[0]))

    for end in (window, 2 * window):
        integrator.advance(table.put(spread=0), end, frame, observer)
        spreads.append(table.spread)
        gains.append(gain())
    change = np.where(table.ok, np.abs(spreads[0] - spreads[1]) / spreads[0], np.nan)
    growth = table.growth[0] + gains[1] - gains[0]
    # On a strange nonchaotic attractor a tangent has bursts, after which it shrinks as much.
    if (grown := table.ok & (growth > 2 * STRETCHED)).any():
        integrator.advance_some(table, grown, (2 + _AFTERMATH) * window, frame, observer)
        growth += np.where(grown, np.fmin(table.growth[0] + gain() - gains[1], 0), 0)
    return change, growth


def miss_change(integrator: Integrator, points: OrbitTable, return_time: Floats) -> Floats:
    """How much the miss changes at most from one return to the next, as a share of it."""
    table, misses = points.starts().put(t=0), []
    for k in range(1, _RETURNS + 1):
        before = table.x.copy()
        integrator.advance(table, k * return_time)
        misses.append(integrator.offset(table.x, before, table.constants) * points.weight)
    changes = [norm(b - a) / norm(a) for a, b in pairwise(misses)]
    return np.where(table.ok, np.max(changes, axis=0), np.nan)
