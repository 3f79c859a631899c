"""Follows orbits in rounds, each as long as all before it, and lets each stop when it is done.

A round is a fixed run whose transient is the earlier rounds, so measures and verdicts work as they
do in any other. The points of one rung go together, the lowest rung first.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np

from ..arrays import Flags, Floats, Indices, total
from ..orbits.lyapunov import exponents
from ..orbits.simulation import LEGS, Simulation
from ..regimes.classify import Classification, Depth, classify
from ..regimes.verdict import Caveat, Regime
from ..steppers.orbit_table import OrbitTable
from .ladder import Ladder, climb, effort_of
from .rule import Standing, due_at, is_confirmed, is_far_off, is_imprecise
from .trends import is_drifting, is_escaping

# These three are efforts, of a map and of a flow. Tori and long cycles are sought from this one on,
# since that takes several times a round's work.
_THOROUGH = {True: 2**12, False: 2**12}
# Strong chaos has its e-folds soon. With a quarter of this, 0.56% of the forced pendulum's plane
# stopped within a chaotic transient.
_TRIAL = {True: 2**14, False: 2**17}
_PATIENCE = {True: 2**20, False: 2**18}  # what a point is given by default
_MOST_STEPS = {True: 2**32, False: 2**25}  # to meet an error, to give its samples, or to diverge
_CREEPING = 1.2  # the factor by which a round adds to the effort. It is 2 for an orbit that moves
_MOST_POINTS = 2**15  # of a round, whose arrays then stay in the cache
_MOST_ROUNDS = 48  # for an orbit whose steps keep growing. Its time scales may be 1e14 apart
# For one orbit of a search, which may go astray. It is several times the last window by default.
_SEARCH_STEPS = 2**22


class StoppedBy(IntEnum):
    PENDING = 0
    VERDICT = 1
    FAILURE = 2
    LIMIT = 3


@dataclass(frozen=True)
class Goal:
    """What is asked of a run that times itself."""

    max_duration: float = math.inf  # without one, each point has a limit on its work
    error: float | None = None  # of the exponents
    longest_cycle: int = 0  # see `classify`


@dataclass
class _History:
    """What each point takes from one round to the next."""

    rung: Indices
    to_end: Flags  # its next round runs to max_duration
    start: Floats
    steps: Floats  # at the end of the transient
    effort: Floats  # since then
    due: Floats  # the age before which it is not worth judging again
    rounds: Indices
    verdict: Indices  # the regime and caveat, as one number
    streak: Indices
    insists: Flags  # it is known that more work will finish it
    far_off: Flags  # it is chaotic, and the next round cannot confirm that
    growth: Floats  # see `Simulation.earlier`

    @classmethod
    def of(cls, ladder: Ladder, whole: Simulation) -> _History:
        rung, to_end, steps = climb(ladder, whole)
        rounds, verdict, streak = np.zeros((3, len(rung)), np.intp)
        effort, due = np.zeros((2, len(rung)))
        insists, far_off = np.zeros((2, len(rung)), dtype=bool)
        growth = np.full((LEGS, whole.n_tangents, len(rung)), np.nan)
        counts = steps, effort, due, rounds, verdict, streak
        return cls(rung, to_end, whole.start, *counts, insists, far_off, growth)

    def take(self, points: Indices) -> _History:
        return _History(*(x.take(points, axis=-1) for x in vars(self).values()))

    def update(self, points: Indices, new: _History) -> None:
        for name, values in vars(new).items():
            vars(self)[name][..., points] = values


def rounds(whole: Simulation, goal: Goal) -> Iterator[Round]:
    """Of a simulation that has not begun. Run and judge each before asking for the next."""
    ladder, table = Ladder(whole.integrator, whole.schedule, goal.max_duration), whole.table
    history, waiting = _History.of(ladder, whole), np.arange(table.size)
    while waiting.size:
        turn = 2 * history.rung[waiting] + history.to_end[waiting]
        chosen = np.flatnonzero(turn == turn.min())[:_MOST_POINTS]
        points = waiting[chosen]
        round_ = Round.of(ladder, goal, whole, points, history.take(points))
        yield round_
        round_.hand_back(table, history)
        waiting = np.concatenate([np.delete(waiting, chosen), points[~round_.done]])


@dataclass
class Round:
    """Run its simulation's measured part, and then call `judge`."""

    ladder: Ladder
    goal: Goal
    points: Indices  # of the whole
    simulation: Simulation
    history: _History
    done: Flags = field(init=False)
    last: Flags = field(init=False)
    limited: Flags = field(init=False)  # a higher limit might have changed its results

    @classmethod
    def of(
        cls, ladder: Ladder, goal: Goal, whole: Simulation, points: Indices, history: _History
    ) -> Round:
        rung = int(history.rung[0])
        history.to_end |= not ladder.is_short_of_end(rung)
        schedule = ladder.round_at(rung, bool(history.to_end[0]))
        table = whole.table.subset(points)
        simulation = Simulation(whole.integrator, schedule, table, whole.n_tangents)
        simulation.start = history.start
        return cls(ladder, goal, points, simulation, history)

    @property
    def rung(self) -> int:
        return int(self.history.rung[0])

    @property
    def run_time(self) -> Floats:
        """To the end of the round, also for an orbit that has failed."""
        schedule = self.simulation.schedule
        elapsed = schedule.transient + schedule.duration
        return np.where(self.history.to_end, self.goal.max_duration, elapsed)

    @property
    def stopped_by(self) -> Indices:
        ended = np.where(self.simulation.table.ok, StoppedBy.VERDICT, StoppedBy.FAILURE)
        return np.where(self.limited & self.simulation.table.ok, StoppedBy.LIMIT, ended)

    def judge(self) -> Classification:
        simulation, history, error = self.simulation, self.history, self.goal.error
        steps = self._steps()
        effort = effort_of(simulation.integrator, steps)
        self.last = history.to_end | self._is_spent(steps, effort)
        last, depth = self.last, self._depth(effort)
        simulation.integrator = simulation.integrator.with_steps(_SEARCH_STEPS)
        found = classify(simulation, self.goal.longest_cycle, np.where(last, Depth.SLOW, depth))
        standing, thorough = (
            self._standing(found, effort, last | (depth > Depth.RUN)),
            depth >= Depth.FAR,
        )
        confirmed, imprecise = is_confirmed(standing, error, last), is_imprecise(standing, error)
        anyway = is_confirmed(standing, error, False) & standing.among(Regime.CHAOTIC) & thorough
        self.done, self.limited = confirmed | last, history.to_end | (last & ~anyway)
        escaping = is_escaping(simulation, standing.among(Regime.UNDECIDED) & thorough)
        history.effort, history.insists = effort, imprecise | escaping
        history.due = np.fmax(history.due, due_at(standing))
        early = 2 * effort < _TRIAL[simulation.integrator.system.is_map]
        history.far_off = standing.among(Regime.CHAOTIC) & (early | is_far_off(standing, error))
        _reopen(found, last & ~confirmed, imprecise, standing.drifting)
        return found

    def _depth(self, effort: Floats) -> Indices:
        """An orbit that creeps to rest lengthens its steps as it goes, and is cheap to search."""
        history, is_map = self.history, self.simulation.integrator.system.is_map
        creeping = (effort < _CREEPING * history.effort) & (history.rounds > 1)
        rules = (
            creeping,
            history.far_off | (self.run_time < history.due),
            effort >= _THOROUGH[is_map],
        )
        return np.select(rules, (Depth.SLOW, Depth.RUN, Depth.FAR), Depth.NEAR)

    def _is_spent(self, steps: Floats, effort: Floats) -> Flags:
        """Whether it has come to the limit that stands in for max_duration."""
        history, is_map = self.history, self.simulation.integrator.system.is_map
        spent = ((effort >= _PATIENCE[is_map]) & ~history.insists) | (steps >= _MOST_STEPS[is_map])
        spent |= (history.rounds >= _MOST_ROUNDS) | (history.rung >= self.ladder.top)
        return spent & (self.goal.max_duration == math.inf)

    def hold(self, unfinished: Flags) -> None:
        """Keep these going, for a measure's sake."""
        self.limited |= unfinished & self.last
        unfinished = unfinished & self.simulation.table.ok & ~self.last
        self.history.insists |= unfinished & self.done
        self.done &= ~unfinished

    def hand_back(self, table: OrbitTable, whole: _History) -> None:
        going, history = np.flatnonzero(~self.done), self.history
        if self.rung >= self.ladder.top:  # too little is left, so this round is made longer
            whole.to_end[self.points] = True
            return
        table.update(self.points[going], self.simulation.table.subset(going))
        later = replace(history, rung=history.rung + 1, rounds=history.rounds + 1)
        whole.update(self.points[going], later.take(going))

    def _steps(self) -> Floats:
        table, integrator = self.simulation.table, self.simulation.integrator
        if integrator.solver:
            return table.steps - self.history.steps
        return self.run_time - self.ladder.schedule.transient

    def _standing(self, found: Classification, effort: Floats, searched: Flags) -> Standing:
        simulation, history, chaotic = self.simulation, self.history, found.regime == Regime.CHAOTIC
        system = simulation.integrator.system
        verdict = len(Caveat) * found.regime + found.caveat
        history.streak = np.where(verdict == history.verdict, history.streak + 1, 1)
        history.verdict = verdict
        measured = self._pool(chaotic)
        rate, error = exponents(simulation)
        # A torus reports 0, with what the run measured as its error.
        error[0] = np.where(chaotic, error[0], np.maximum(error[0], np.abs(rate[0])))
        return Standing(
            regime=found.regime,
            caveat=found.caveat,
            streak=history.streak,
            searched=searched,
            slow=found.remaining > 0,
            decay=found.limits.decay,
            age=self.run_time,
            has_totals=system.has_totals,
            exponent=rate[0],
            error=error[0],
            worst_error=np.where(np.isfinite(rate), error, 0).max(axis=0),
            measured=measured,
            drifting=is_drifting(simulation, chaotic),
            tried=effort >= _TRIAL[system.is_map],
            patient=effort >= _PATIENCE[system.is_map],
        )

    def _pool(self, chaotic: Flags) -> Floats:
        """Let the exponents of chaos take in the earlier rounds that were chaotic too, and return
        the time that they then cover. Legs are joined in pairs, to match the next round's."""
        simulation, history = self.simulation, self.history
        earlier = np.where(chaotic, history.growth, np.nan)
        simulation.earlier = earlier, float(self.ladder.elapsed(self.rung)) / LEGS
        if len(simulation.growth) == LEGS:
            legs = np.concatenate([earlier, np.where(chaotic, simulation.growth, np.nan)])
            history.growth = legs[::2] + legs[1::2]
        kept = total(np.where(np.isnan(earlier[:, 0]), 0.0, simulation.earlier[1]))
        return kept + simulation.schedule.duration


def _reopen(found: Classification, open_: Flags, imprecise: Flags, drifting: Flags) -> None:
    """Withdraw the verdicts that the limit has left unconfirmed."""
    open_ = open_ & (found.regime != Regime.UNDECIDED)
    cause = np.select([drifting, imprecise], [Caveat.GROWING, Caveat.IMPRECISE], Caveat.SHORT_RUN)
    found.regime[open_], found.caveat[open_] = Regime.UNDECIDED, cause[open_]
