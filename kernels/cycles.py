"""Finds the shortest cycle that an orbit tends to. Points are tables as in `limits`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .limits import Limit, Precision, is_reached, solve_limit
from .linear import norm
from .modes import PADDING
from .motion import Motion
from .orbit import Maxima
from .returns import FlowReturns, ForcedReturns, MapReturns
from .system import PERIOD
from .table import Flags, Floats, Indices, Table, evaluate

# Returns farther than these are not worth solving for: as a cycle, and as a part of a solved one.
_WORTH_SOLVING = 0.25
_WORTH_SHORTENING = 0.01
_ON_SURFACE = 1e-8  # as a share of a gauge's scale


def survey(
    motion: Motion, points: Table, returns: int, horizon: float | Floats, to: Table | None = None
) -> Table:
    """Follow each orbit for so many returns, or to the horizon. They are returns to its own start,
    or else `to` other points. See `returns._Returns`."""
    table, anchors = points.select(None, "c", "x", "weight"), to or points
    table.put(t=0, anchor=anchors["x"], farthest=points["x"], closest=np.inf)
    if motion.system.is_map:
        return motion.advance(table, np.minimum(horizon, returns), None, MapReturns(motion.system))
    table.shared.update(most_returns=returns, exact=0.1 * Precision.of(motion).noise)
    if motion.system.forced:
        return motion.advance(table, horizon, None, ForcedReturns(motion.system))
    normal = motion.velocity(0, anchors["x"], anchors["c"]) * points["weight"]
    table.put(normal=normal / norm(normal) * points["weight"])
    return motion.advance(table, horizon, None, FlowReturns(motion.system))


def beat(motion: Motion, points: Table) -> Floats:
    """The time of which every cycle's is a multiple: a map's step, the forcing period, or 0."""
    if motion.system.forced:
        return points["c"][PERIOD].copy()  # type: ignore[no-any-return]
    return np.full(points.size, float(motion.system.is_map))


@dataclass
class Cycles:
    """The cycles that some of the points were confirmed to reach."""

    points: Indices
    x: Floats
    time: Floats
    multiplier: Floats

    def keep(self, kept: Flags) -> Cycles:
        return Cycles(self.points[kept], self.x[:, kept], self.time[kept], self.multiplier[kept])


def find_cycles(motion: Motion, points: Table, seen: Table, horizon: float, wary: Flags) -> Cycles:
    """Solve for the closest returns of a survey, and reduce each cycle to its minimal period."""
    tried = np.flatnonzero(seen.ok & (seen["closest"] <= _WORTH_SOLVING))
    some = points.select(tried, "c", "weight", "x")
    limit = solve_limit(motion, some, seen["return_time"][tried])
    if motion.system.has_phase:
        limit.solved &= _goes_round(motion, some, limit, seen["amplitude"][tried])
    reached = is_reached(motion, some, limit, horizon, wary[tried])
    found = Cycles(tried, limit.x, limit.time, limit.multiplier).keep(reached)
    return _shortened(motion, points, found, horizon)


def fixed_points(motion: Motion, points: Table, horizon: float, wary: Flags, rest: Flags) -> Cycles:
    """Equilibria of a flow, and fixed points of a map or a forced flow. One on which an orbit has
    been at `rest` from the start counts even if it is unstable."""
    limit = solve_limit(motion, points, None if motion.system.has_phase else beat(motion, points))
    reached = is_reached(motion, points, limit, horizon, wary) | (rest & limit.settled)
    found = Cycles(np.arange(points.size), limit.x, limit.time, limit.multiplier).keep(reached)
    if motion.system.has_phase and motion.system.switched:
        some = points.select(found.points, "c", "weight", "x")
        return found.keep(_is_in_force(motion, some, found.x, horizon))
    return found


def _is_in_force(motion: Motion, points: Table, x: Floats, horizon: float) -> Flags:
    """An equilibrium of the branch that an orbit is on may lie beyond a switch. One that lies on
    a switch is the orbit's limit only if the orbit gets there without setting that off."""
    assert motion.system.surfaces is not None and motion.solver is not None
    each = np.ones((1, points.size))
    padding, rtol = (
        PADDING * np.array(motion.solver.atol)[:, None] * each,
        motion.solver.rtol * each,
    )
    gauge, low, high, scale = evaluate(
        motion.system.surfaces.margins, 0 * each, x, points["c"], padding, rtol
    )
    margin = np.where(scale < np.inf, np.minimum(gauge - low, high - gauge), np.inf)
    within = np.asarray(~(margin < -_ON_SURFACE * scale).any(axis=0))
    on = np.flatnonzero(within & (margin < _ON_SURFACE * scale).any(axis=0))
    some = points.select(on, "c", "weight", "x")
    before = _distance(motion, some, x[:, on])
    after = _distance(motion, motion.advance(some.put(t=0), horizon), x[:, on])
    within[on] = some.ok & (after <= np.maximum(before, 10 * Precision.of(motion).noise))
    return within


def _distance(motion: Motion, points: Table, x: Floats) -> Floats:
    return norm(motion.offset(points["x"], x, points["c"]) * points["weight"])


def stands_still(motion: Motion, points: Table) -> Flags:
    """Whether these cycles of one forcing period are equilibria that it does not move."""
    limit, noise = solve_limit(motion, points, None), Precision.of(motion).noise
    close = limit.solved & (_distance(motion, points, limit.x) < 1e3 * noise)
    exact = points.select(None, "c", "weight").put(x=np.where(close, limit.x, points["x"]))
    seen = survey(motion, exact, 1, beat(motion, points))
    return seen.ok & (seen["amplitude"] <= noise)


def _goes_round(motion: Motion, points: Table, limit: Limit, amplitude: Floats) -> Flags:
    """An equilibrium also returns to itself after any time; a slow spiral leads Newton to it."""
    moved = _distance(motion, points, limit.x)
    return (amplitude > 100 * Precision.of(motion).noise) & (moved < 0.2 * amplitude)


def _shortened(motion: Motion, points: Table, cycles: Cycles, horizon: float) -> Cycles:
    """Replace each cycle by a shorter one that it runs round several times, until there is none."""
    sound = np.ones(len(cycles.points), dtype=bool)
    least = beat(motion, points)[cycles.points]
    active = np.flatnonzero(cycles.time > least)
    while active.size:
        on_cycle = points.select(cycles.points[active], "c", "weight").put(x=cycles.x[:, active])
        half = 0.51 * cycles.time[active]
        seen = survey(motion, on_cycle, 2**30, np.floor(half) if motion.system.is_map else half)
        close = np.flatnonzero(seen["closest"] <= _WORTH_SHORTENING)
        active, some = active[close], on_cycle.select(close, "c", "weight", "x")
        limit = solve_limit(motion, some, seen["return_time"][close])
        if motion.system.has_phase:
            limit.solved &= _goes_round(motion, some, limit, seen["amplitude"][close])
        reached = is_reached(motion, some, limit, horizon, np.zeros(some.size, dtype=bool))
        # A shorter cycle attracts close by, yet seems to be another: too near a doubling to tell.
        sound[active[limit.solved & (limit.decay > 0) & ~reached]] = False
        active = active[reached]
        cycles.x[:, active], cycles.time[active] = limit.x[:, reached], limit.time[reached]
        cycles.multiplier[active] = limit.multiplier[reached]
        active = active[cycles.time[active] > least[active]]
    return cycles.keep(sound)


def count_maxima(motion: Motion, points: Table, cycles: Cycles, label: int) -> Floats:
    """The maxima of a label in one turn of each cycle of a flow, or NaN."""
    table = points.select(cycles.points, "c").put(x=cycles.x, t=0)
    observer = Maxima(motion.system, label).start(table, motion, slots=0, wanted=np.inf)
    # The point on the cycle is often a maximum itself, where the count could go either way.
    motion.advance(table, 0.381966 * cycles.time, None, observer)
    table.put(seen=0)
    motion.advance(table, 1.381966 * cycles.time, None, observer)
    return np.where(table.ok, table["seen"], np.nan)
