"""Equal error: each side gets its fastest method, at the loosest tolerance that is good enough."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .scalar import Floats
from .timing import Entrant, seconds, specialised

TOLERANCES: list[float] = (10 ** np.arange(-2, -16.1, -0.25)).tolist()


@dataclass(frozen=True)
class Method:
    name: str
    run: Callable[[float, int], Floats]  # from a tolerance and a number of points
    tightest: float = 1e-13  # that it can work with in reasonable time
    compile_seconds: float | None = None


@dataclass(frozen=True)
class Judge:
    """Knows the right answers for a sample of so many points."""

    points: int
    error: Callable[[Floats], float]

    def tuned(self, method: Method, allowed: float) -> Entrant | None:
        """By bisection, or None if no tolerance will do."""
        tolerances = [x for x in TOLERANCES if x >= 0.99 * method.tightest]
        loose, tight, found = -1, len(tolerances), None
        while tight - loose > 1:
            middle = (loose + tight) // 2
            run = partial(method.run, tolerances[middle])
            if (error := self.error(run(self.points))) <= allowed:
                tight, found = middle, Entrant(method.name, run, error, method.compile_seconds)
            else:
                loose = middle
        return found

    def fastest(self, methods: Iterable[Method], allowed: float, points: int = 0) -> Entrant:
        """Methods are tried on so many points, by default the sample."""
        entrants = [x for method in methods if (x := self.tuned(method, allowed))]
        if not entrants:
            sys.exit(f"no method comes within {allowed:.1e} of the reference")
        return quickest(entrants, points or self.points)


def quickest(entrants: list[Entrant], points: int) -> Entrant:
    if len(entrants) == 1:
        return entrants[0]
    with specialised():
        return min(entrants, key=lambda x: min(seconds(partial(x.run, points)) for _ in range(3)))


def median_error(found: Floats, exact: Floats) -> float:
    """Over points, of the worst relative error of each. A point that failed counts as wrong."""
    errors = np.abs(found / exact - 1).reshape(len(exact), -1).max(axis=1)
    return float(np.median(np.nan_to_num(errors, nan=np.inf)))
