"""Finds the shortest cycle that an orbit tends to. Points are tables as in `shooting`.

A close return gives the guess that shooting refines: Lathrop and Kostelich, Phys. Rev. A 40 (1989)
4028. Returns along the solved cycle then reduce it to its minimal period.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Flags, Floats, norm
from ..observers.returns import FlowReturns, ForcedReturns, MapReturns, ReturnsTable
from ..runtime.evaluate import evaluate
from ..steppers.integrator import Integrator
from ..steppers.orbit_table import OrbitTable
from ..steppers.switches.track_modes import PADDING
from .approach import is_reached
from .limits import Limits
from .shooting import LimitSet, Precision, distance_to, flow_direction, solve_limit_set

# These find nearly all cycles: of a map, and of a flow, whose returns cost far more.
FEW_RETURNS = {True: 32, False: 16}
# In scales. From a farther return Newton's method seldom finds the cycle. A solved cycle that comes
# within the second may be a shorter one gone round twice, as near a doubling.
WORTH_SOLVING = 0.25
WORTH_SHORTENING = 0.01
# A chaotic orbit passes unstable cycles all the time. One that has just settled comes this near.
_SETTLING = 1e-3
_ON_SURFACE = 1e-8  # as a share of a guard's scale: Newton's error, well beyond the guard's band
# A flow's cycle is this many times wider than the noise, and lies within this share of its width of
# the orbit. The equilibrium inside it lies half its width away.
_LEAST_WIDTH, _MOST_MOVED = 100, 0.2
_DRIFT = 1e-3  # in scales and in the orbit's age: far more than errors move one that is at rest
HALF_A_TURN = 0.51  # with room for the error in the time
_ENDLESS = 2**30


def find_returns(
    integrator: Integrator,
    points: OrbitTable,
    returns: int | None,
    horizon: float | Floats,
    to: OrbitTable | None = None,
) -> ReturnsTable:
    """Follow each orbit for so many returns, or to the horizon. They are returns to its own start,
    or else `to` other points. See `returns._Returns`."""
    returns = returns or _ENDLESS
    table, anchors = ReturnsTable.over(points.starts()), to or points
    table.put(t=0, anchor=anchors.x, farthest=points.x, closest=np.inf)
    if integrator.system.is_map:
        return integrator.advance(
            table, np.floor(np.minimum(horizon, returns)), None, MapReturns(integrator.system)
        )
    # A hasty search stops at a return that Newton's method will all but surely confirm. A thorough
    # one goes on, as a doubled cycle may come that near to itself halfway round.
    exact = (10 if returns <= FEW_RETURNS[False] else 0.1) * Precision.of(integrator).noise
    table.shared.update(most_returns=returns, exact=exact)
    if integrator.system.forced:
        return integrator.advance(table, horizon, None, ForcedReturns(integrator.system))
    normal = integrator.velocity(0, anchors.x, anchors.constants) * points.weight
    table.put(normal=normal / norm(normal) * points.weight)
    return integrator.advance(table, horizon, None, FlowReturns(integrator.system))


def base_period(integrator: Integrator, points: OrbitTable) -> Floats:
    """The time of which every cycle's is a multiple: a map's step, the forcing period, or 0."""
    if integrator.system.forced:
        return points.forcing_period.copy()
    return np.full(points.size, float(integrator.system.is_map))


def find_cycles(
    integrator: Integrator,
    points: OrbitTable,
    seen: ReturnsTable,
    horizon: float,
    looked_chaotic: Flags,
) -> Limits:
    """Solve for the closest returns that were seen, and reduce each cycle to its minimal period."""
    worth = np.where(looked_chaotic, _SETTLING, WORTH_SOLVING)
    tried = np.flatnonzero(seen.ok & (seen.closest <= worth))
    some = points.starts(tried)
    limit = solve_limit_set(integrator, some, seen.return_time[tried])
    limit.solved &= goes_round(integrator, some, limit, seen.amplitude[tried])
    reached = is_reached(integrator, some, limit, horizon, looked_chaotic[tried])
    found = Limits.of(tried, limit).keep(reached)
    return _shortened(integrator, points, found, horizon)


def fixed_points(
    integrator: Integrator, points: OrbitTable, horizon: float, looked_chaotic: Flags, rest: Flags
) -> Limits:
    """Equilibria of a flow, and fixed points of a map or a forced flow. One on which an orbit has
    been at `rest` from the start counts even if it is unstable."""
    limit = solve_limit_set(
        integrator, points, None if integrator.system.has_phase else base_period(integrator, points)
    )
    reached = is_reached(integrator, points, limit, horizon, looked_chaotic)
    if integrator.system.has_phase and (neutral := reached & (limit.decay == 0)).any():
        reached[neutral] = _stays(integrator, points.starts(np.flatnonzero(neutral)), horizon)
    found = Limits.of(np.arange(points.size), limit).keep(reached | (rest & limit.settled))
    if integrator.system.has_phase and integrator.system.switched:
        some = points.starts(found.points)
        return found.keep(_is_in_force(integrator, some, found.x, horizon))
    return found


def _stays(integrator: Integrator, points: OrbitTable, horizon: float) -> Flags:
    """Beside a rate 1e15 times as fast, any motion passes for rest on a line of equilibria. So an
    orbit is followed if its speed could take it anywhere."""
    stays = ~(flow_direction(integrator, points, points.x)[1] * horizon > _DRIFT)
    if (fast := np.flatnonzero(~stays)).size:
        later = integrator.advance(points.starts(fast).put(t=0), horizon)
        stays[fast] = later.ok & (distance_to(integrator, later, points.x[:, fast]) < _DRIFT)
    return np.asarray(stays)


def _is_in_force(integrator: Integrator, points: OrbitTable, x: Floats, horizon: float) -> Flags:
    """An equilibrium of the branch that an orbit is on may lie beyond a switch. One that lies on
    a switch is the orbit's limit only if the orbit gets there without setting that off."""
    assert integrator.system.switches is not None and integrator.solver is not None
    each = np.ones((1, points.size))
    padding = PADDING * integrator.solver.atol_at(1 / points.weight)
    rtol = integrator.solver.rtol * each
    guard, low, high, scale = evaluate(
        integrator.system.switches.margins, 0 * each, x, points.constants, padding, rtol
    )
    margin = np.where(scale < np.inf, np.minimum(guard - low, high - guard), np.inf)
    within = np.asarray(~(margin < -_ON_SURFACE * scale).any(axis=0))
    on = np.flatnonzero(within & (margin < _ON_SURFACE * scale).any(axis=0))
    some = points.starts(on)
    before = distance_to(integrator, some, x[:, on])
    after = distance_to(integrator, integrator.advance(some.put(t=0), horizon), x[:, on])
    within[on] = some.ok & (after <= np.maximum(before, 10 * Precision.of(integrator).noise))
    return within


def stands_still(integrator: Integrator, points: OrbitTable) -> Flags:
    """Whether these cycles of one forcing period are equilibria that it does not move."""
    limit, noise = solve_limit_set(integrator, points, None), Precision.of(integrator).noise
    close = limit.solved & (distance_to(integrator, points, limit.x) < 1e3 * noise)
    exact = points.started_at(np.where(close, limit.x, points.x))
    seen = find_returns(integrator, exact, 1, base_period(integrator, points))
    return seen.ok & (seen.amplitude <= noise)


def goes_round(
    integrator: Integrator, points: OrbitTable, limit: LimitSet, amplitude: Floats
) -> Flags | bool:
    """A flow's equilibrium also returns after any time, and a slow spiral leads Newton to it."""
    if not integrator.system.has_phase:
        return True
    moved = distance_to(integrator, points, limit.x)
    wide = amplitude > _LEAST_WIDTH * Precision.of(integrator).noise
    return wide & (moved < _MOST_MOVED * amplitude)


def _moves(integrator: Integrator, on_cycle: OrbitTable, time: Floats, width: Floats) -> Flags:
    """A slow drift also returns, through the jitter of a fast state. `width` is of half a turn,
    which a true cycle may spend beside a saddle."""
    least = Precision.of(integrator).still * integrator.system.has_phase
    moves = ~(width < least)
    if (still := np.flatnonzero(~moves)).size:
        moves[still] = (
            find_returns(integrator, on_cycle.starts(still), None, time[still]).amplitude > least
        )
    return np.asarray(moves)


def _shortened(
    integrator: Integrator, points: OrbitTable, cycles: Limits, horizon: float
) -> Limits:
    """Replace each cycle by a shorter one that it runs round several times, until there is none."""
    sound = np.ones(len(cycles.points), dtype=bool)
    least = base_period(integrator, points)[cycles.points]
    active = np.flatnonzero(cycles.time > least)
    while active.size:
        on_cycle = points.started_at(cycles.x[:, active], cycles.points[active])
        seen = find_returns(integrator, on_cycle, None, HALF_A_TURN * cycles.time[active])
        sound[active] = _moves(integrator, on_cycle, cycles.time[active], seen.amplitude)
        close = np.flatnonzero(seen.closest <= WORTH_SHORTENING)
        active, some = active[close], on_cycle.starts(close)
        limit = solve_limit_set(integrator, some, seen.return_time[close])
        limit.solved &= goes_round(integrator, some, limit, seen.amplitude[close])
        reached = is_reached(integrator, some, limit, horizon, np.zeros(some.size, dtype=bool))
        # A shorter cycle attracts close by, yet seems to be another: too near a doubling to tell.
        sound[active[limit.solved & (limit.decay > 0) & ~reached]] = False
        active = active[reached]
        cycles.update(active, Limits.of(close, limit).keep(reached))
        active = active[cycles.time[active] > least[active]]
    return cycles.keep(sound)
