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
from ..regimes.classify import Classification, classify
from ..regimes.verdict import Caveat, Regime
from ..runtime.evaluate import evaluate
from ..steppers.orbit_table import OrbitTable
from .ladder import Ladder, climb, effort_of
from .rule import Standing, is_confirmed, is_imprecise

# Efforts, of a map and of a flow. Tori and long cycles are sought from the first on, since that
# takes several times a round's work. The second is what a point is given by default. The third is
# in steps, which it may take to meet an error or to give its samples.
_THOROUGH = {True: 2**12, False: 2**12}
_PATIENCE = {True: 2**20, False: 2**18}
_MOST_STEPS = {True: 2**32, False: 2**25}
_MOST_ROUNDS = 48  # for an orbit whose steps keep growing. Its time scales may be 1e14 apart
# For one orbit of a search, which may go astray. It is several times the last window by default.
_SEARCH_STEPS = 2**22
# A drift is more than the integrator's, and does not level off within the round.
_NOTICEABLE, _LEVELLED = 1e-4, 0.1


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
    rounds: Indices
    verdict: Indices  # the regime and caveat, as one number
    streak: Indices
    insists: Flags  # a measure has asked for more
    growth: Floats  # see `Simulation.earlier`

    def take(self, points: Indices) -> _History:
        return _History(*(x.take(points, axis=-1) for x in vars(self).values()))

    def update(self, points: Indices, new: _History) -> None:
        for name, values in vars(new).items():
            vars(self)[name][..., points] = values


def rounds(whole: Simulation, goal: Goal) -> Iterator[Round]:
    """Of a simulation that has not begun. Run and judge each before asking for the next."""
    ladder, table = Ladder(whole.integrator, whole.schedule, goal.max_duration), whole.table
    rung, to_end, steps = climb(ladder, whole)
    none, growth = np.zeros(table.size, np.intp), np.full((LEGS, whole.n_tangents, 1), np.nan)
    history = _History(
        rung, to_end, whole.start, steps, none, none.copy(), none.copy(), none > 0, growth + none
    )
    waiting = np.arange(table.size)
    while waiting.size:
        turn = 2 * history.rung[waiting] + history.to_end[waiting]
        points = waiting[turn == turn.min()]
        round_ = Round.of(ladder, goal, whole, points, history.take(points))
        yield round_
        round_.hand_back(table, history)
        waiting = np.concatenate([waiting[turn > turn.min()], points[~round_.done]])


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
        return np.where(self.last & self.simulation.table.ok, StoppedBy.LIMIT, ended)

    def judge(self) -> Classification:
        simulation, history = self.simulation, self.history
        is_map, steps = simulation.integrator.system.is_map, self._steps()
        effort = effort_of(simulation.integrator, steps)
        patient, thorough = effort >= _PATIENCE[is_map], effort >= _THOROUGH[is_map]
        spent = (patient & ~history.insists) | (steps >= _MOST_STEPS[is_map])
        spent |= (history.rounds >= _MOST_ROUNDS) | (history.rung >= self.ladder.top)
        self.last = history.to_end | (spent & (self.goal.max_duration == math.inf))
        simulation.integrator = simulation.integrator.with_steps(_SEARCH_STEPS)
        found = classify(simulation, self.goal.longest_cycle, thorough | self.last, self.last)
        standing = self._standing(found, patient)
        confirmed = is_confirmed(standing, self.goal.error, self.last)
        history.insists = is_imprecise(standing, self.goal.error)
        self.done = confirmed | self.last
        _reopen(found, self.last & ~confirmed, history.insists, standing.drifting)
        return found

    def hold(self, unfinished: Flags) -> None:
        """Keep these going, for a measure's sake."""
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

    def _standing(self, found: Classification, patient: Flags) -> Standing:
        simulation, history, chaotic = self.simulation, self.history, found.regime == Regime.CHAOTIC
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
            contraction=found.limits.decay * self.run_time,
            has_totals=simulation.integrator.system.has_totals,
            exponent=rate[0],
            error=error[0],
            worst_error=np.where(np.isfinite(rate), error, 0).max(axis=0),
            measured=measured,
            drifting=_is_drifting(simulation, chaotic),
            patient=patient,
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


def _is_drifting(simulation: Simulation, among: Flags) -> Flags:
    """A slow state may be carrying the orbit through its chaos, and out on the other side."""
    chosen, system = np.flatnonzero(among), simulation.integrator.system
    ends = np.array([x[:, chosen] for x in simulation.ends])
    changes, drifting = np.diff(ends, axis=0), np.zeros_like(among)
    steady = (changes > 0).all(axis=0) | (changes < 0).all(axis=0)
    steady &= np.abs(changes[-1]) > _LEVELLED * np.abs(changes[0])
    steady &= np.abs(ends[-1] - ends[0]) > _NOTICEABLE * np.abs(ends[-1])
    if steady.any() and (circles := system.on_circles()).wrapped:
        low, high = evaluate(circles.wrap_bounds, simulation.table.constants[:, chosen])
        steady &= high == low
    drifting[chosen] = steady[system.judged].any(axis=0) & (len(changes) == LEGS)
    return drifting
