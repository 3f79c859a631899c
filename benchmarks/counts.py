"""Counts of equilibria through the public API, against a SciPy loop over a grid of starts.

The loop calls fsolve with the exact Jacobian, and gets the coarsest grid of starts with which it
reaches the same counts at 99.9% of the points.
"""

from __future__ import annotations

import itertools
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import dynsweep as dsw
import numpy as np
from dynsweep.kernels.roots.count import CountStatus
from scipy.optimize import fsolve

from .results import Race
from .scalar import Floats
from .timing import Entrant, instruction_sets, race

_CHECKED_POINTS, _PROVED = 1000, 0.99
Equations = tuple[Callable[[Floats], Any], Callable[[Floats], Any]]


def _competition(delta: float, g: float) -> Equations:
    p, q = delta + g, delta - g
    pressure = np.array([[1, p, q], [q, 1, p], [p, q, 1]])
    return (
        lambda x: x * (1 - pressure @ x),
        lambda x: np.diag(1 - pressure @ x) - x[:, None] * pressure,
    )


def _toggle(first: float, second: float) -> Equations:
    def rate(x: Floats) -> Any:
        u, v = x.tolist()
        return first / (1 + v * v) - u, second / (1 + u * u) - v

    def jacobian(x: Floats) -> Any:
        u, v = x.tolist()
        return (-1, -2 * first * v / (1 + v * v) ** 2), (-2 * second * u / (1 + u * u) ** 2, -1)

    return rate, jacobian


@dataclass(frozen=True)
class Case:
    name: str
    model: dsw.Model
    axes: dict[str, tuple[float, float]]
    tied: dict[str, str]
    equations: Callable[[float, float], Equations]
    reach: float  # of the loop's starts, from 0

    def values(self, points: int) -> list[Floats]:
        """A grid of about so many points."""
        rows = max(int(points**0.5), 1)
        sides = rows, max(round(points / rows), 1)
        return [np.linspace(*x, n) for x, n in zip(self.axes.values(), sides, strict=True)]

    def ours(self, points: int, prove: bool = False) -> Any:
        grid = dict(zip(self.axes, self.values(points), strict=True))
        found = dsw.sweep(
            self.model,
            grid | self.tied,
            measure=dsw.Equilibria(prove=prove),
            workers=1,
            progress=False,
        )
        if prove and (found["count_status"] == CountStatus.EXACT).mean() < _PROVED:
            sys.exit(f"{self.name}: too few counts are proved")
        return np.c_[found["n_equilibria"].values.ravel(), found["n_stable"].values.ravel()]

    def theirs(self, side: int, points: int) -> Any:
        line = np.linspace(0, self.reach, side)
        starts = np.array(list(itertools.product(line, repeat=len(self.model.states))))
        grid = itertools.product(*(x.tolist() for x in self.values(points)))
        return np.array([_count(*self.equations(*point), starts) for point in grid])


def _count(rate: Any, jacobian: Any, starts: Floats) -> tuple[int, int]:
    roots: list[Floats] = []
    for start in starts:
        x, details, _, _ = fsolve(rate, start, fprime=jacobian, full_output=True)
        real = abs(details["fvec"]).max() < 1e-8 and x.min() > -1e-9
        if real and all(abs(x - known).max() > 1e-6 for known in roots):
            roots.append(x)
    growth = [np.linalg.eigvals(jacobian(x)).real.max() for x in roots]
    return len(roots), sum(x < 0 for x in growth)


# The loop's own formula. In the catalogue's, the powers are parameters whose value is 2.
_TOGGLE = dsw.ODE(
    {"u": "alpha1/(1 + v^2) - u", "v": "alpha2/(1 + u^2) - v"},
    domain={"u": [0, np.inf], "v": [0, np.inf]},
)
_ALPHAS = {"alpha1": (0.5, 10.1), "alpha2": (0.5, 9.7)}
CASES = (
    Case(
        "Competition, n = 3",
        dsw.load_model("competition"),
        {"delta": (0.113, 2.17), "g": (-0.79, 0.83)},
        dict.fromkeys(("gamma1_2", "gamma2_3", "gamma3_1"), "g"),
        _competition,
        1,
    ),
    Case("Toggle switch", _TOGGLE, _ALPHAS, {}, _toggle, 5),
    Case("Toggle switch, any powers", dsw.load_model("toggle_switch"), _ALPHAS, {}, _toggle, 5),
)


def _fewest_starts(case: Case) -> int:
    counts = case.ours(_CHECKED_POINTS)
    for side in range(2, 9):
        if (case.theirs(side, _CHECKED_POINTS) == counts).all(axis=1).mean() >= 0.999:
            return side
    sys.exit(f"{case.name}: the counts differ")


def measure() -> Iterator[Race]:
    for case in CASES:
        side = _fewest_starts(case)
        theirs = Entrant(
            f"fsolve, {side ** len(case.model.states)} starts", partial(case.theirs, side)
        )
        for _ in instruction_sets():
            yield race("counts", case.name, theirs, Entrant("dynsweep", case.ours), 100)
    for case in CASES:
        proof = Entrant("dynsweep", partial(case.ours, prove=True))
        for _ in instruction_sets():
            yield race("proofs", case.name, Entrant("the default search", case.ours), proof, 1 / 20)
