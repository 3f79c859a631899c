"""Confirms a limit that an orbit approaches more slowly than any exponential, as at a bifurcation.

The linearisation is then neutral and predicts nothing, and Newton's method converges only linearly.
On a centre manifold the distance falls as a power of the time, so that is what must be seen. Carr,
Applications of Centre Manifold Theory (1981), chapter 1.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..steppers.integrator import Integrator
from ..steppers.orbit_table import OrbitTable
from .approach import whole_turns
from .cycles import (
    FEW_RETURNS,
    HALF_A_TURN,
    WORTH_SHORTENING,
    WORTH_SOLVING,
    base_period,
    find_returns,
    goes_round,
)
from .limits import Limits
from .shooting import LimitSet, solve_limit_set

# E-folds in the orbit's age. Beyond the first, the linearisation has had its say. Below the second,
# a rate of either sign is what is left of the error in a multiple root.
_WEAK, _NEUTRAL = 14.0, 1e-3
_AGEING = 1.5  # between looks
# The distance falls by 1.5^(-1/(p-1)) between looks if the rate is of power p: by this for p = 14.
_FALLING = 0.97
# It would fall ever less on the way to a small cycle round the limit. Sampling blurs it by 3%.
_LEVELLING = 1.06
_LOOK = 0.25  # the length of one, as a share of the time to the next
# Shares of a look. Round an ellipse that does not shrink, so many seldom miss its far end by 3%.
_GLANCES = (np.arange(1, 33) / 32) ** 2
# Of a diameter. A spiral's falls to 0.58 in three times its age, and the phase blurs it by a tenth.
_SHRUNK = 0.8
_MOST_SHORTENINGS = 3


def slow_rests(integrator: Integrator, points: OrbitTable, age: float) -> Limits:
    """Equilibria, and fixed points of a map or a forced flow. `age` is that of the orbits."""
    time = None if integrator.system.has_phase else base_period(integrator, points)
    limit = solve_limit_set(integrator, points, time, degenerate=True)
    return _approached(integrator, points, np.arange(points.size), limit, age)


def slow_cycles(integrator: Integrator, points: OrbitTable, age: float) -> Limits:
    """On the way to a doubling, the closest return comes after two turns."""
    seen = find_returns(integrator, points, FEW_RETURNS[integrator.system.is_map], age)
    tried = np.flatnonzero(seen.ok & (seen.closest <= WORTH_SOLVING))
    some = points.starts(tried)
    limit = solve_limit_set(integrator, some, seen.return_time[tried], degenerate=True)
    for _ in range(_MOST_SHORTENINGS):
        solved = np.flatnonzero(limit.solved & (limit.time > base_period(integrator, some)))
        on_cycle = some.started_at(limit.x[:, solved], solved)
        again = find_returns(integrator, on_cycle, None, HALF_A_TURN * limit.time[solved])
        close = np.flatnonzero(again.closest <= WORTH_SHORTENING)
        shorter = solve_limit_set(
            integrator, on_cycle.starts(close), again.return_time[close], degenerate=True
        )
        limit.update(solved[close], shorter)
    limit.solved &= goes_round(integrator, some, limit, seen.amplitude[tried])
    return _approached(integrator, some, tried, limit, age)


def shrinks(integrator: Integrator, orbits: OrbitTable, turn: Floats, wait: float) -> Flags:
    """Move the orbits on, and see whether their turns have become smaller."""
    before = _diameter(integrator, orbits, turn)
    integrator.advance(orbits.put(t=0), whole_turns(wait, turn))
    return np.asarray(orbits.ok & (_diameter(integrator, orbits, turn) < _SHRUNK * before))


def _diameter(integrator: Integrator, orbits: OrbitTable, turn: Floats) -> Floats:
    far = find_returns(integrator, orbits, None, 2 * turn).farthest
    return find_returns(integrator, orbits.started_at(far), None, 2 * turn).amplitude


def _approached(
    integrator: Integrator, points: OrbitTable, numbers: Indices, limit: LimitSet, age: float
) -> Limits:
    e_folds = limit.decay * age
    limit.decay = np.where(np.abs(e_folds) < _NEUTRAL, 0.0, limit.decay)
    reached = limit.solved & (e_folds > -_NEUTRAL) & (e_folds < _WEAK)
    # An orbit that circles a centre may seem to fall by chance. So a neutral limit, for which the
    # linearisation does not speak, must be seen to draw it in again.
    tried = np.flatnonzero(reached)
    orbits = points.starts(tried)
    for then in (age, age * _AGEING**2):
        if tried.size:
            anchors = points.started_at(limit.x[:, tried], tried)
            reached[tried] = _falls(integrator, orbits, anchors, limit.time[tried], then)
            again = np.flatnonzero(reached[tried] & (limit.decay[tried] == 0))
            tried, orbits = tried[again], orbits.starts(again)
    return Limits.of(numbers, limit).keep(reached)


def _falls(
    integrator: Integrator, orbits: OrbitTable, limits: OrbitTable, time: Floats, age: float
) -> Flags:
    """Move the orbits on, through three looks."""
    turn = np.maximum(base_period(integrator, orbits), time)
    distances = []
    for look in range(3):
        wait = age * (_AGEING - 1) * _AGEING**look
        distances.append(_distance(integrator, orbits, limits, time, _LOOK * age * (_AGEING - 1)))
        if look < 2:
            integrator.advance(orbits.put(t=0), whole_turns(wait, turn))
    first, second = distances[1] / distances[0], distances[2] / distances[1]
    return np.asarray(
        orbits.ok & (first < _FALLING) & (second < np.minimum(_LEVELLING * first, _FALLING))
    )


def _distance(
    integrator: Integrator, orbits: OrbitTable, limits: OrbitTable, time: Floats, length: float
) -> Floats:
    """The greatest in a look, as the orbit may spiral round its limit. From a cycle it is the
    least in a turn, and the greatest of those over some turns."""
    moving = (time > base_period(integrator, orbits)) | integrator.system.forced
    resting, cycling = np.flatnonzero(~moving), np.flatnonzero(moving)
    distance = np.empty(orbits.size)
    if resting.size:
        seen = find_returns(
            integrator, orbits.starts(resting), None, length, limits.starts(resting)
        )
        distance[resting] = seen.amplitude
    if cycling.size:
        each = np.repeat(cycling, len(_GLANCES))
        waits = whole_turns(np.tile(_GLANCES, cycling.size) * length, time[each])
        later = integrator.advance(orbits.starts(each).put(t=0), waits)
        seen = find_returns(integrator, later, None, 2.1 * time[each], limits.starts(each))
        distance[cycling] = seen.closest.reshape(cycling.size, -1).max(axis=1)
    return distance
