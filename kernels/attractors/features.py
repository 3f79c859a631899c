"""The range of each attractor, once it is known."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from ..observers.extent import FlowExtent, MapExtent, extent_of
from ..orbits.simulation import Schedule
from ..regimes.classify import window_of
from ..steppers.integrator import Integrator
from .found import Attractors


def extents(integrator: Integrator, schedule: Schedule, found: Attractors, halt: Floats) -> Floats:
    """The least, greatest and mean of each label: over one turn of a cycle, or else a window.
    A running total has none."""
    system = integrator.system
    ranges = np.array([integrator.labels(0, found.x, found.c)] * 3)
    for runner, moving in (
        (integrator.tightened(), found.time > 0),
        (integrator, np.isnan(found.time)),
    ):
        if moving.any():
            table = found.keep(moving).table(halt)
            time = np.nan_to_num(found.time[moving], nan=window_of(integrator, schedule))
            observer = (MapExtent if system.is_map else FlowExtent)(system).start(table)
            ranges[..., moving] = extent_of(runner.advance(table, time, None, observer), time)
    ranges[:, np.flatnonzero(system.totals)] = np.nan
    return ranges
