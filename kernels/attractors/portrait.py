"""What is measured on each attractor once it is known."""

from __future__ import annotations

import numpy as np

from ..extent import FlowExtent, MapExtent, extent_of
from ..motion import Motion
from ..passage import Schedule
from ..regime import Behaviour, window_of
from ..table import Floats
from .found import Attractors


def behaviour(motion: Motion, found: Attractors, halt: Floats) -> Behaviour:
    unknown = np.full(len(found), np.nan)
    return Behaviour(motion.tightened(), found.table(halt), found.regime, found.time, unknown)


def extents(motion: Motion, schedule: Schedule, found: Attractors, halt: Floats) -> Floats:
    """The least, greatest and mean of each label: over one turn of a cycle, or else a window."""
    system = motion.system
    ranges = np.array([motion.labels(0, found.x, found.c)] * 3)
    for runner, moving in ((motion.tightened(), found.time > 0), (motion, np.isnan(found.time))):
        if moving.any():
            table = found.keep(moving).table(halt)
            time = np.nan_to_num(found.time[moving], nan=window_of(motion, schedule))
            observer = (MapExtent if system.is_map else FlowExtent)(system).start(table)
            ranges[..., moving] = extent_of(runner.advance(table, time, None, observer), time)
    return ranges
