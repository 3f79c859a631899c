"""NumPy arrays with the points along the last axis, and reductions whose bits do not depend on
how many points there are."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]


def total(terms: Floats) -> Floats:
    """The sum over the first axis. NumPy's order of summation would depend on the shape."""
    return np.asarray(sum(terms[1:], terms[0]))


def product(a: Floats, x: Floats) -> Floats:
    """a x, for shapes (n, n, points) and (n, points)."""
    return total(np.swapaxes(a * x, 0, 1))


def norm(x: Floats) -> Floats:
    """The largest magnitude for each point, or NaN."""
    return np.asarray(np.maximum.reduce(np.abs(x), axis=tuple(range(x.ndim - 1))))
