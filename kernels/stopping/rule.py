"""When a verdict is confirmed, so that its orbit may stop.

One round's verdict is that of a fixed run of its length. These rules add what a run needs that is
free to stop at the first verdict that it meets.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..regimes.verdict import Caveat, Regime, is_among

# An orbit has shown that it tends to a limit once that has had so many e-folds to draw it in. A
# running total still grows on the way, so it waits until what is left is lost in the default rtol.
_DRAWN_IN, _ARRIVED = 3.0, 20.0
# Chaos may be a transient. After so many e-folds of stretching, those that are left are about one
# in a thousand of a plane's points: see the benchmark `stopping`.
_LASTING_CHAOS = 500.0
# Of the largest exponent, if no error is asked for. Ordinary chaos has met it by then.
# Intermittency scatters the legs, and so goes on until it has shown many bursts.
_USUAL_ERROR = 0.05
_ESCAPED = 800.0  # e-folds, in which the least double would have grown to 1


@dataclass(frozen=True)
class Standing:
    """What the rounds have shown of each orbit."""

    regime: Indices
    caveat: Indices
    streak: Indices  # the rounds in a row that have had this regime and caveat
    searched: Flags  # for limits, in this round
    slow: Flags  # its distance from the limit has been seen to fall as a power of the time
    decay: Floats  # of the distance from the limit, if there is one
    age: Floats
    has_totals: bool
    exponent: Floats  # the largest
    error: Floats  # its standard error
    worst_error: Floats  # that of any exponent
    measured: Floats  # the time over which they were
    drifting: Flags  # some state moves steadily one way
    tried: Flags  # it has had the work that any chaos is given, however strong
    patient: Flags  # it has had all the work that a point is given by default

    def among(self, *regimes: Regime) -> Flags:
        return is_among(self.regime, *regimes)


def due_at(standing: Standing) -> Floats:
    """The age at which a limit that attracts will be confirmed, or else 0."""
    needed = np.where(standing.has_totals & standing.among(Regime.EQUILIBRIUM), _ARRIVED, _DRAWN_IN)
    return np.where((standing.decay > 0) & ~standing.slow, needed / standing.decay, 0)


def is_imprecise(standing: Standing, error: float | None) -> Flags:
    """Whether it is aperiodic, with exponents that miss an error that was asked for."""
    aperiodic = standing.among(Regime.CHAOTIC, Regime.QUASIPERIODIC)
    return aperiodic & (standing.worst_error > (error or np.inf))


def is_far_off(standing: Standing, error: float | None) -> Flags:
    """Whether the error needs more than one further round, each of which divides it by about √2."""
    return standing.worst_error > 2 * (error or np.inf)


def is_confirmed(standing: Standing, error: float | None, last: Flags | bool) -> Flags:
    """In its `last` round, an orbit has only to meet what a fixed run would ask of it, unless it
    seems chaotic before it has had the work to show that."""
    x, again = standing, standing.streak > 1
    settled = ((x.age >= due_at(x)) & (again | ((x.decay > 0) & ~x.slow))) | last
    stretched = x.exponent * x.measured
    precise = x.error <= _USUAL_ERROR * x.exponent if error is None else True
    lasting = again & (stretched >= _LASTING_CHAOS) & ((precise & x.tried) | last)
    lasting |= x.patient & (again | last)
    held = np.isin(x.caveat, (Caveat.SYMMETRIC_START, Caveat.ROUNDING)) & (stretched > _ESCAPED)
    confirmed = (
        x.among(Regime.FAILED)
        | (x.among(Regime.EQUILIBRIUM, Regime.PERIODIC) & settled)
        | (x.among(Regime.QUASIPERIODIC) & (again | last))
        | (x.among(Regime.CHAOTIC) & lasting & x.searched & ~x.drifting)
        | (again & (held | (x.caveat == Caveat.UNDERFLOW)))  # no longer run could tell more
    )
    return np.asarray(confirmed & ~is_imprecise(x, error))
