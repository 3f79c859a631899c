"""Decides what each orbit of a simulation does. Every verdict needs evidence of its own; an orbit
with none stays undecided. The manual's page on measures states the rules."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..arrays import Flags, Floats, Indices, norm, total
from ..observers.returns import FlowSpread, MapSize, MapSpread, ReturnsTable
from ..orbits.lyapunov import exponents
from ..orbits.simulation import Schedule, Simulation
from ..runtime.evaluate import evaluate
from ..steppers.integrator import Integrator
from ..steppers.orbit_table import OrbitTable
from ..steppers.tangents import OrthogonalFrame
from .cycles import Cycles, count_maxima, find_cycles, find_returns, fixed_points, stands_still

# Returns that are searched at first, and at least so many for the orbits that this leaves open.
_FEW_RETURNS = {True: 32, False: 16}
MANY_RETURNS = {True: 1024, False: 256}
_LEAST_MAP_WINDOW = 2000
_CHAOTIC_E_FOLDS = 4.0
_STEADY = 1e-6
_RARE, _VANISHED = 1e-30, 1e-100  # as shares of a population's size
_ODD_SHARE = 0.381966  # at which no switch is likely to lie


class Regime(IntEnum):
    PENDING = 0
    FAILED = 1
    EQUILIBRIUM = 2
    PERIODIC = 3
    QUASIPERIODIC = 4
    CHAOTIC = 5
    UNDECIDED = 6


@dataclass
class Classification:
    """One value per point of the simulation. The cycle's figures are NaN where there is none."""

    integrator: Integrator
    points: OrbitTable  # with `x` on the cycle, where there is one
    regime: Indices
    time: Floats
    multiplier: Floats

    def among(self, regime: Regime) -> Indices:
        return np.flatnonzero(self.regime == regime)

    def forcing_periods(self) -> Floats:
        return np.round(self.time / self.points.forcing_period)

    def maxima(self, label: int) -> Floats:
        """Maxima of a label per cycle of a flow."""
        chosen = self.among(Regime.PERIODIC)
        cycles = Cycles(chosen, self.points.x[:, chosen], self.time[chosen], self.multiplier)
        counts = np.full(self.points.size, np.nan)
        counts[chosen] = count_maxima(self.integrator, self.points, cycles, label)
        return counts


def classify(simulation: Simulation, longest: int = 0) -> Classification:
    """Cycles are sought up to `longest` returns, and always up to MANY_RETURNS."""
    return _Classifier(
        simulation, max(longest, MANY_RETURNS[simulation.integrator.system.is_map])
    ).run()


def window_of(integrator: Integrator, schedule: Schedule) -> float:
    """How long an orbit is followed beyond the run, to see what it covers."""
    return max(schedule.duration, _LEAST_MAP_WINDOW if integrator.system.is_map else 0)


class _Classifier:
    def __init__(self, simulation: Simulation, many_returns: int) -> None:
        self.simulation, self.many_returns = simulation, many_returns
        self.integrator, self.system = (
            simulation.integrator.tightened(),
            simulation.integrator.system,
        )
        schedule = simulation.schedule
        self.window = window_of(self.integrator, schedule)
        self.horizon = max(schedule.transient + self.window, self.system.is_map * many_returns)
        self.points = simulation.table.starts().put(weight=1 / _scale(simulation))
        self.late_growth, self.chaotic = _stretching(simulation, self.points.weight)
        regime = np.where(simulation.table.ok, Regime.UNDECIDED, Regime.FAILED)
        self.found = Classification(
            self.integrator, self.points, regime, *np.full((2, len(regime)), np.nan)
        )
        # The last search's closest return, relative to its amplitude.
        self.closure = np.full(len(regime), np.inf)
        self.farthest = self.points.x.copy()
        self.repeatable = self._set_clock()

    def _set_clock(self) -> Flags:
        """Let t = 0 be the end of the simulation from here on. Return where the equations repeat
        themselves after it; elsewhere a state that recurs proves nothing."""
        system, points, end = self.system, self.points, self.simulation.schedule.end
        if system.switched:
            # The event is over, and its switches need not be followed.
            points.switched_event_time[:] = 0
        if system.has_clock:
            points.epoch[:] = end
        if system.has_clock and not system.forced:
            return points.steady_from < end
        return np.full(self.points.size, system.autonomous or system.forced)

    def run(self) -> Classification:
        chosen = np.flatnonzero(self.repeatable & (self.found.regime == Regime.UNDECIDED))
        self._move_off_switch(chosen)
        self._seek_limit_sets(chosen, _FEW_RETURNS[self.system.is_map])
        # An orbit can rest on an unstable cycle, by symmetry or by rounding.
        self.chaotic &= self.closure > 1e-9
        self._follow_further(self._open())
        self.found.regime[self.chaotic & (self.found.regime == Regime.UNDECIDED)] = Regime.CHAOTIC
        return self.found

    def _open(self, among: Indices | None = None) -> Indices:
        """The points, of all or of some, that are neither decided nor chaotic so far."""
        open_ = (self.found.regime == Regime.UNDECIDED) & ~self.chaotic & self.repeatable
        return np.flatnonzero(open_) if among is None else among[open_[among]]

    def _select(self, chosen: Indices) -> OrbitTable:
        return self.points.starts(chosen)

    def _move_off_switch(self, chosen: Indices) -> None:
        """An orbit that is followed from a switch may return to either side of it."""
        if self.system.switched:
            table = self._select(chosen).put(t=0)
            time = table.forcing_period if self.system.forced else 1e-3 * self.window
            self._move_to(chosen, self.integrator.advance(table, _ODD_SHARE * time))

    def _move_to(self, chosen: Indices, table: OrbitTable) -> None:
        if self.system.has_clock:
            table.epoch[:] += table.t
        self.points.x[:, chosen] = np.where(table.ok, table.x, np.nan)
        self.points.constants[:, chosen] = table.constants

    def _seek_limit_sets(self, chosen: Indices, returns: int) -> None:
        """A map's returns show most fixed points too; a flow's would only waste time near one."""
        if not self.system.has_phase:
            self._seek_cycles(chosen, returns)
            self._seek_equilibria(self._open(chosen))
        else:
            self._seek_equilibria(chosen)
            self._seek_cycles(chosen[self.found.regime[chosen] == Regime.UNDECIDED], returns)

    def _follow_further(self, chosen: Indices) -> None:
        """Follow the orbits further, which may bring them to a limit or show them on a torus."""
        if not chosen.size:
            return
        steady = self._is_steady(chosen)
        self._seek_limit_sets(chosen, _FEW_RETURNS[self.system.is_map])
        # The troughs of a spiky orbit all look alike, so begin from a spike this time.
        left = self._open(chosen)
        if not self.system.forced:
            self.points.x[:, left] = self.farthest[:, left]
            self._move_off_switch(left)
        self._seek_cycles(left, self.many_returns)
        system = self.system
        room_for_torus = (
            system.is_map or system.n + system.forced > 2 or system.wrapped or system.resets
        )
        unstretched = np.abs(self.late_growth[chosen]) < _CHAOTIC_E_FOLDS
        never_closes = (self.closure[chosen] > 1e-5) & (self.closure[chosen] < 0.5)
        tori = self._open(chosen[steady & unstretched & never_closes & room_for_torus])
        self.found.regime[tori] = Regime.QUASIPERIODIC

    def _seek_equilibria(self, chosen: Indices) -> None:
        if chosen.size:
            start = self.simulation.states[self.simulation.schedule.start][:, chosen]
            points = self._select(chosen)
            rest = (points.x == start).all(axis=0)
            looked_chaotic = self.chaotic[chosen]
            self._accept(
                chosen, fixed_points(self.integrator, points, self.horizon, looked_chaotic, rest)
            )

    def _seek_cycles(self, chosen: Indices, returns: int) -> None:
        if not chosen.size:
            return
        points = self._select(chosen)
        seen = find_returns(self.integrator, points, returns, self.horizon)
        closure = np.where(seen.closest == np.inf, np.inf, seen.closest / seen.amplitude)
        self.closure[chosen] = np.where(seen.ok, closure, np.nan)
        self.farthest[:, chosen] = seen.farthest
        looked_chaotic = self.chaotic[chosen]
        self._accept(
            chosen, find_cycles(self.integrator, points, seen, self.horizon, looked_chaotic)
        )

    def _accept(self, chosen: Indices, cycles: Cycles) -> None:
        chosen = chosen[cycles.points]
        self.points.x[:, chosen] = cycles.x
        at_rest = cycles.time == (1 if self.system.is_map else 0)
        if self.system.forced:
            once = np.flatnonzero(cycles.time == self.points.forcing_period[chosen])
            at_rest[once] = stands_still(self.integrator, self._select(chosen[once]))
            cycles.time[at_rest] = 0
        self.found.regime[chosen] = np.where(at_rest, Regime.EQUILIBRIUM, Regime.PERIODIC)
        self.found.time[chosen], self.found.multiplier[chosen] = cycles.time, cycles.multiplier

    def _is_steady(self, chosen: Indices) -> Flags:
        """Move the points on by two windows, and compare the orbits' spread in them. Weak chaos in
        narrow bands has a steady spread too, but goes on stretching a tangent."""
        table = ReturnsTable.over(self._select(chosen)).put(t=0, anchor=self.points.x[:, chosen])
        table.shared["window"] = self.window
        observer = (MapSpread if self.system.is_map else FlowSpread)(self.system)
        frame = OrthogonalFrame(1, self.system.n)
        table.put(v=np.array(frame.directions)[..., None])
        first, second = (
            self.integrator.advance(table.put(spread=0), end, frame, observer).spread
            for end in (self.window, 2 * self.window)
        )
        self._move_to(chosen, table)
        self._move_off_switch(chosen)
        unstretched: Flags = table.growth[0] < _CHAOTIC_E_FOLDS
        return table.ok & unstretched & np.less(np.abs(first - second), _STEADY * first)


def _scale(simulation: Simulation) -> Floats:
    """How large each state is. One that dies out keeps a share of its former size, or it would
    never seem to settle; a wrapped one has the size of its circle."""
    integrator, table, system = (
        simulation.integrator,
        simulation.table,
        simulation.integrator.system,
    )
    if integrator.solver:
        floor = np.array(integrator.solver.atol)[:, None] / integrator.solver.rtol
        scale = np.maximum(table.magnitude, 1e-3 * np.asarray(simulation.early_size)) + floor
    else:
        start = simulation.states[simulation.schedule.start]
        early, late = (
            _map_size(integrator, table, x, steps)
            for x, steps in ((start, system.n + 2), (table.x, 16))
        )
        scale = np.maximum(late, 1e-3 * early)
        scale[~(scale > 1e-290)] = 1.0
    if system.wrapped:
        low, high = evaluate(system.wrap_bounds, table.constants)
        scale = np.where(high > low, high - low, scale)
    return np.asarray(scale)


def _map_size(integrator: Integrator, table: OrbitTable, x: Floats, steps: int) -> Floats:
    probe = table.select(None, OrbitTable.constants, OrbitTable.status).put(
        x=x, t=0, size=np.abs(x)
    )
    return integrator.advance(probe, steps, None, MapSize(integrator.system)).magnitude


def _stretching(simulation: Simulation, weight: Floats) -> tuple[Floats, Flags]:
    """The leading tangent's log growth in the second half, and whether the orbit looks chaotic."""
    growth = np.array([leg[0] for leg in simulation.growth])
    half, last_quarter = len(growth) // 2, 3 * len(growth) // 4
    late = total(growth[half:])
    rate, error = (x[0] for x in exponents(simulation))
    chaotic = (late > _CHAOTIC_E_FOLDS) & (rate > 3 * error) & (total(growth[last_quarter:]) > 0)
    chaotic &= simulation.table.ok & ~_invaded(simulation, weight)
    chosen = np.flatnonzero(chaotic)
    chaotic[chosen] = _stays_put(simulation, chosen, late[chosen], weight)
    return late, chaotic


def _invaded(simulation: Simulation, weight: Floats) -> Flags | np.bool_:
    """Whether the tangent grows because a population that is all but extinct could return."""
    table, populations = simulation.table, np.flatnonzero(simulation.integrator.system.keeps_sign)
    if not populations.size or simulation.frame is None:
        return np.False_
    v = np.abs(table.tangents[0]) * weight
    size = np.abs(table.x) * weight
    invading = (size < _RARE) & (v > 1e-9 * norm(v))
    if (
        simulation.integrator.solver
    ):  # or has lately done so, as on the way round a heteroclinic cycle
        invading |= (size < _VANISHED) & (table.magnitude * weight > 0.5)
    return np.asarray(invading[populations].any(axis=0))


def _stays_put(simulation: Simulation, chosen: Indices, growth: Floats, weight: Floats) -> Flags:
    """Tangents also grow on the way to infinity, and to or from a saddle. There, unlike in chaos,
    the orbit's own speed or size changes by a like factor."""
    times, constants = (
        list(simulation.states)[-2:],
        (simulation.middle_constants, simulation.table.constants),
    )
    states = [simulation.states[t].take(chosen, axis=-1) for t in times]
    speeds = [
        np.abs(simulation.integrator.velocity(t, x, np.asarray(c).take(chosen, axis=-1)))
        for t, x, c in zip(times, states, constants, strict=True)
    ]
    before, after = (norm(speed * weight.take(chosen, axis=-1)) for speed in speeds)
    factor = np.ldexp(1.0, np.minimum(0.9 * growth, 900).astype(np.int32))  # about e^(0.6 growth)
    swollen = np.abs(states[1]) + speeds[1] > factor * (np.abs(states[0]) + speeds[0])
    return np.asarray((after < factor * before) & (before < factor * after) & ~swollen.any(axis=0))
