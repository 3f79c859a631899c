"""The last stretch of an orbit that is still under way where its drawing ends.

Paths are in widths of the window.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from ...kernels.arrays import Floats
from ...kernels.continuation.coverage import are_covered

_CROWDED = 6e-3  # turns so near to each other merge into a band, which looks like a cycle
_CLOSED = 2e-4  # more than a chord's distance from the tightest turn that can be seen
_TAIL = 0.4


def is_closed(path: Floats) -> bool:
    """Whether it ends on its own first half."""
    return bool(are_covered(path[-1:], [path[: len(path) // 2]], 0, _CLOSED)[0])


def tail(path: Floats) -> slice:
    """The last turn before its turns merge, or else its end."""
    steps = np.hypot(*np.diff(path, axis=0).T)
    way = np.cumsum(np.r_[0, np.where(steps < _CROWDED, steps, 0)])  # without a wrap or a reset
    earlier, later = KDTree(path).query_pairs(_CROWDED, output_type="ndarray").T
    turned = way[later] - way[earlier] > np.pi * _CROWDED
    turn_before = np.full(len(path), -1)
    np.maximum.at(turn_before, later[turned], earlier[turned])
    if (merged := int(np.flatnonzero(turn_before < 0)[-1]) + 1) < len(path):
        return slice(int(turn_before[merged]), merged)
    return slice(int(np.searchsorted(way, way[-1] - _TAIL)), len(path))
