"""The exponents of an equilibrium or a cycle that has been solved for.

They are the real parts of its eigenvalues, or the logs of its Floquet multipliers over its time.
Unlike a run's average, those hold nothing of the transient or of a part of a turn. A multiplier
that is lost in the rounding of a larger one is found from tangents over whole turns instead:
Dieci, Russell and Van Vleck, SIAM J. Numer. Anal. 34 (1997) 402-423.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Flags, Floats, norm
from ..linalg.eigenvalues import eigenvalues
from ..orbits.simulation import Schedule, Simulation
from ..runtime.logarithm import logarithm
from ..steppers.integrator import Integrator
from ..steppers.orbit_table import OrbitTable
from .cycles import base_period
from .limits import Limits
from .shooting import NEUTRAL_RATE, Precision, balanced_norm, image, judged_part, linearised

_ROUNDING = 1e-15  # of the largest eigenvalue, which each of the others takes on
RESOLVED = 1e-3  # the relative error of a multiplier that is still worth its log
# In each turn, a tangent of such a multiplier gains decades on the way to its direction.
_TURNS = 4
# A neighbour that falls from this share of a scale has stuck within this share of the run.
_NUDGE, _SHORT_WHILE = 1e-9, 1e-3


def limit_exponents(
    integrator: Integrator, points: OrbitTable, limits: Limits, count: int
) -> tuple[Floats, Floats]:
    """The largest, and their errors, as (count, limits). The points are on the limits."""
    span = np.where(limits.time > 0, limits.time, base_period(integrator, points))
    rate, error = np.full((2, count, points.size), np.nan)
    rate[0], error[0] = _leading(integrator, limits, span)
    if count > 1:
        for chosen in (np.flatnonzero(span == 0), np.flatnonzero(span > 0)):
            if chosen.size:
                others = _of_matrix(integrator, points.starts(chosen), span[chosen])
                rate[1:, chosen], error[1:, chosen] = (x[1:count] for x in others)
    if (lost := np.flatnonzero(np.isnan(rate).any(axis=0) & (span > 0))).size:
        found = exponents_of_turns(integrator, points.starts(lost), span[lost], count)
        unknown = np.isnan(rate[:, lost])
        rate[:, lost], error[:, lost] = np.where(unknown, found, (rate[:, lost], error[:, lost]))
    return np.minimum.accumulate(rate, axis=0) + 0.0, error


def _leading(integrator: Integrator, limits: Limits, span: Floats) -> tuple[Floats, Floats]:
    if integrator.system.has_phase:  # a cycle's is that along itself
        rate = np.where(span > 0, 0.0, -limits.decay)
        return rate, np.abs(rate) * np.where(span > 0, 0.0, limits.blur)
    rate = np.where(limits.decay == 0, 0.0, logarithm(np.abs(limits.multiplier)) / span)
    return np.where(limits.blur < RESOLVED, rate, np.nan), limits.blur / span


def _of_matrix(integrator: Integrator, points: OrbitTable, span: Floats) -> tuple[Floats, Floats]:
    """All of them, or NaN, for limits that are all equilibria of a flow or all cycles."""
    precision, at_rest = Precision.of(integrator), span[0] == 0
    matrix = judged_part(integrator, linearised(integrator, points, None if at_rest else span))
    real, imaginary = eigenvalues(matrix)
    modulus = np.sqrt(real * real + imaginary * imaginary)
    if at_rest:
        rate = -np.sort(-real, axis=0)
        error = precision.noise * np.abs(rate) + _ROUNDING * norm(modulus)
        return np.where(np.abs(rate) <= NEUTRAL_RATE * norm(modulus), 0.0, rate), error
    modulus, size = -np.sort(-modulus, axis=0), balanced_norm(matrix)
    if integrator.system.has_phase:  # the matrix has a 0 in the place of the flow's own 1
        modulus, size = np.vstack([np.ones_like(span), modulus[:-1]]), np.maximum(size, 1)
    blur = precision.noise * size / modulus
    rate = np.where(np.abs(1 - modulus) <= precision.neutral, 0.0, logarithm(modulus) / span)
    return np.where(blur < RESOLVED, rate, np.nan), blur / span


def stuck_exponents(
    integrator: Integrator, points: OrbitTable, window: float, count: int
) -> tuple[Flags, Floats]:
    """Which of these states of rest draw their neighbours in by a last impact, and the largest
    exponents there. The states in which a neighbour ends exactly on one have -inf."""
    x, c, nudge = points.x, points.constants, _NUDGE / points.weight
    inward = integrator.clipped(x + nudge, c) + integrator.clipped(x - nudge, c) - 2 * x
    start = x + np.where(np.abs(inward) > nudge / 2, inward, 0)
    moved = image(integrator, points, start, np.full(points.size, _SHORT_WHILE * window))[1]
    merged = np.abs(judged_part(integrator, moved)).max(axis=1) == 0
    matrix = judged_part(integrator, linearised(integrator, points, None))
    beyond = 2 * len(matrix) * norm(matrix) + 1  # than any eigenvalue
    kept = ~merged[:, None] & ~merged
    real, _ = eigenvalues(matrix * kept - 2 * beyond * np.eye(len(matrix))[..., None] * merged)
    rate = -np.sort(-real, axis=0)[:count]
    return np.asarray(merged.any(axis=0)), np.where(rate < -beyond, -np.inf, np.minimum(rate, 0))


def exponents_of_turns(
    integrator: Integrator, points: OrbitTable, span: Floats, count: int
) -> Floats:
    """The rates in the last turn, and by how much those of the one before differ."""
    simulation = Simulation(integrator, Schedule(0, 0, 0), points.put(t=0), count)
    *_, before, last = (
        -np.sort(-simulation.run_leg(turn * span, span), axis=0) / span
        for turn in range(1, _TURNS + 1)
    )
    error = np.where(last == before, 0.0, np.abs(last - before))
    return np.where(points.ok, (last, error + Precision.of(integrator).noise / span), np.nan)
