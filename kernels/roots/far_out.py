"""Tells a root from a state so far out that rounding has swallowed what is left of its equations.

In x' = a - k*x + k*y, y' = k*x - k*y, every x = y beyond 1e16 * a/k passes for a root. On the way
back towards 0 the rounding shrinks, and the residual comes out of it little by little. On the way
from a true root, it is mostly as large as the terms at once.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Flags, Floats, Indices
from .domain_table import DomainTable, Linearisation
from .found import Roots
from .isolation import on_continuum
from .multistart import root_near
from .problem import Problem, SearchSpace, linearise

# Each rung is 2^-4 of the one before. Powers of two keep a ratio of states exact.
_RUNG, _RUNGS = 4, 512
# Times the rounding: what one rung can bring out, of a term that falls with the fourth power.
_EMERGING = 2.0 ** (5 * _RUNG)
_SHRUNK = 2.0 ** (-_RUNG / 2)  # of an equation's rounding in one rung, or less
_CLEAR = 2  # rungs more, after which a residual is well clear of the rounding


def are_far_out(space: SearchSpace, roots: Roots, points: DomainTable) -> Flags:
    """A term can be all but swallowed at a true root too. But that one stands alone, whereas
    rounding makes a whole line."""
    found = ~roots.simple
    if found.any():
        found[found] = _is_swallowed(space.whole, points, roots.owner[found], roots.x[:, found])
    if found.any():
        suspects = roots.keep(found)
        found[found] = on_continuum(space.reduced, suspects, points, np.zeros_like(suspects.on))
    return found


def _is_swallowed(problem: Problem, points: DomainTable, owner: Indices, x: Floats) -> Flags:
    """The largest unbounded state is moved back, then the two largest, and so on."""
    unbounded = np.isinf(np.where(x > 0, points.high[:, owner], points.low[:, owner])) & (x != 0)
    rank = np.argsort(np.argsort(np.where(unbounded, -np.abs(x), 0), axis=0), axis=0)
    found = np.zeros(len(owner), dtype=bool)
    for count in range(1, unbounded.sum(axis=0).max(initial=0) + 1):
        left = np.flatnonzero(~found & (unbounded.sum(axis=0) >= count))
        found[left] = _emerges(problem, points, owner[left], x[:, left], rank[:, left] < count)
    return found


def _emerges(
    problem: Problem, points: DomainTable, owner: Indices, x: Floats, moved: Flags
) -> Flags:
    def nearer(rung: Indices, chosen: Indices) -> Floats:
        return np.ldexp(x[:, chosen], (-_RUNG * rung * moved[:, chosen]).astype(np.int32))

    def at(rung: Indices, chosen: Indices) -> Linearisation:
        return linearise(problem, points, owner[chosen], nearer(rung, chosen))

    every = np.arange(len(owner))
    holds, fails = np.zeros_like(every), np.full_like(every, _RUNGS)
    # Only the equations whose rounding comes from the states that are moved can have lost a term.
    swamped = at(holds + 1, every).noise < _SHRUNK * at(holds, every).noise
    chosen = np.flatnonzero(swamped.any(axis=0))
    rung = np.ones_like(chosen)  # most true roots fail at the first
    while chosen.size:
        is_root = _within(at(rung, chosen), 1, swamped[:, chosen])
        holds[chosen[is_root]], fails[chosen[~is_root]] = rung[is_root], rung[~is_root]
        chosen = chosen[fails[chosen] - holds[chosen] > 1]
        rung = (holds + fails)[chosen] // 2
    after = at(fails, every)
    found = ~_within(after, 1, swamped) & _within(after, _EMERGING, swamped)
    if (chosen := np.flatnonzero(found)).size:
        beyond = nearer(fails[chosen] + _CLEAR, chosen)
        found[chosen] = ~_is_beside_line(problem, points.domains(owner[chosen]), beyond)
    return found


def _is_beside_line(problem: Problem, points: DomainTable, x: Floats) -> Flags:
    """A line of roots that just misses 0 comes out of the rounding too, but is then close by."""
    root, simple = root_near(problem, points, np.ones_like(x, dtype=bool), x)
    return np.asarray(~simple & (np.abs(root - x) <= 0.5 * np.abs(x)).all(axis=0))


def _within(there: Linearisation, times: float, equations: Flags) -> Flags:
    """Whether these residuals are at most so many times their rounding."""
    return np.asarray(((np.abs(there.residual) <= times * there.noise) | ~equations).all(axis=0))
