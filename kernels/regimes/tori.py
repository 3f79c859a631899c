"""The evidence for a torus: the orbit's spread in two further windows, and a tangent's growth."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Indices
from ..observers.returns import FlowSpread, MapSpread, ReturnsTable
from ..orbits.troughs import norm_gain
from ..steppers.integrator import Integrator
from ..steppers.orbit_table import OrbitTable
from ..steppers.tangents import OrthogonalFrame
from ..systems.system import System
from .scales import Scales


def has_room_for_torus(system: System) -> bool:
    """A smooth flow in the plane has none (Poincaré and Bendixson)."""
    return system.is_map or system.n_judged + system.forced > 2 or system.wrapped or system.resets


def two_windows(
    integrator: Integrator, points: OrbitTable, scales: Scales, chosen: Indices, window: float
) -> tuple[Floats, Floats]:
    """Move the points on. Return how much their spread differs between the windows, as a share,
    and the log of the tangent's growth in the second."""
    system, table = integrator.system, ReturnsTable.over(points)
    table.put(t=0, anchor=points.x, v=integrator.first_tangents(1)).shared["window"] = window
    observer = (MapSpread if system.is_map else FlowSpread)(system)
    spreads, gains = [], []
    for end in (window, 2 * window):
        integrator.advance(table.put(spread=0), end, OrthogonalFrame(1, system.n), observer)
        spreads.append(table.spread)
        stretch = scales.size[:, chosen] / scales.local(table.x, chosen)
        gains.append(np.nan_to_num(norm_gain(table.tangents, stretch)[0]))
    change = np.abs(spreads[0] - spreads[1]) / spreads[0]
    return np.where(table.ok, change, np.nan), table.growth[0] + gains[1] - gains[0]
