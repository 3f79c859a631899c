"""The exponents that are reported: a run's averages, reconciled with what its orbit does."""

from __future__ import annotations

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..orbits.lyapunov import spectrum
from ..orbits.simulation import Simulation
from .classify import Classification, classify
from .floquet import limit_exponents, stuck_exponents
from .verdict import ARTEFACTS, Caveat, Regime

# Beyond so deep a trough, a part of a turn moves a cycle's average by tens of e-folds.
_DEEP = 1e-9


def reported(
    simulation: Simulation, found: Classification | None, count: int
) -> tuple[Floats, Floats, Indices]:
    """The largest exponents and their errors, as (count, points), and each point's caveat.

    Without a classification, one is made of the few orbits whose averages are in doubt. A running
    total's exponent of 0 says nothing of stability, so it comes in only when the others run out.
    """
    judged = min(count, simulation.n_tangents)
    rate, error = spectrum(simulation, judged)
    caveat = np.full(simulation.table.size, Caveat.NONE, dtype=np.intp)
    if found:
        _reconcile(found, simulation.schedule.duration, rate, error)
        caveat = found.caveat
    elif (chosen := np.flatnonzero(_in_doubt(simulation))).size:
        found, some = classify(simulation.subset(chosen)), (rate[:, chosen], error[:, chosen])
        _reconcile(found, simulation.schedule.duration, *some)
        rate[:, chosen], error[:, chosen] = some
        caveat[chosen] = np.where(found.caveat >= Caveat.SYMMETRIC_START, found.caveat, Caveat.NONE)
    if judged < count:
        rate, error = _with_zeros(rate, error, count - judged)
    ok = simulation.table.ok
    return np.where(ok, rate, np.nan), np.where(ok, error, np.nan), caveat


def _in_doubt(simulation: Simulation) -> Flags:
    """Those with deep troughs, and the unstable ones that repeat or have lost a state."""
    troughs, x, judged = simulation.troughs, simulation.table.x, simulation.integrator.system.judged
    stuck = ((x == 0) & (simulation.start != 0))[judged].any(axis=0)
    for before in simulation.ends[simulation.middle : -1]:
        stuck |= (before == x)[judged].all(axis=0)
    deep = troughs.spread((troughs.recurring & (troughs.depth < _DEEP)).any(axis=0), len(stuck))
    return np.asarray(simulation.table.ok & (deep | (stuck & (simulation.growth[-1][0] > 0))))


def _reconcile(found: Classification, window: float, rate: Floats, error: Floats) -> None:
    system, chosen = found.integrator.system, found.among(Regime.EQUILIBRIUM, Regime.PERIODIC)
    if system.switches and system.switches.confined and system.has_phase:
        # A clamp or a sliding surface may hold a state of rest in ways that no Jacobian shows.
        held = found.among(Regime.EQUILIBRIUM)
        held = held[found.limits.decay[held] >= 0]
        rate[:, held], chosen = np.minimum(rate[:, held], 0), found.among(Regime.PERIODIC)
        if system.clamped and system.switches.n_resets and held.size:
            stuck, rates = stuck_exponents(
                found.integrator, found.points.starts(held), window, len(rate)
            )
            rate[:, held[stuck]], error[:, held[stuck]] = rates[:, stuck], 0
    if chosen.size:
        limits, points = found.limits.take(chosen), found.points.starts(chosen)
        exact = limit_exponents(found.integrator, points, limits, len(rate))
        rate[:, chosen], error[:, chosen] = exact
    tori = found.among(Regime.QUASIPERIODIC)  # whose average is all end effects
    error[0, tori] = np.maximum(error[0, tori], np.abs(rate[0, tori]))
    rate[0, tori], rate[1:, tori] = 0, np.minimum(rate[1:, tori], 0)
    lost = np.flatnonzero(np.logical_or.reduce([found.caveat == x for x in ARTEFACTS]))
    rate[:, lost] = error[:, lost] = np.nan


def _with_zeros(rate: Floats, error: Floats, count: int) -> tuple[Floats, Floats]:
    zeros = np.where(np.isnan(rate[0]), np.nan, np.zeros((count, 1)))
    rate, error = np.vstack([rate, zeros]), np.vstack([error, zeros])
    order = np.argsort(-rate, axis=0, kind="stable")
    return np.take_along_axis(rate, order, 0), np.take_along_axis(error, order, 0)
