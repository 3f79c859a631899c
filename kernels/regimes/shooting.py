"""Confirms that an orbit tends to an equilibrium or a cycle.

A tolerance on successive iterates mistakes slow convergence for a longer period. So the limit is
solved for by Newton's method, its stability is read from the eigenvalues, and the orbit must be
seen to approach it as the linearisation says.

Points come as a table with `c`, the state `x`, and `weight`, one over each state's scale. All
distances and matrices here are in those scaled units, so no verdict depends on the user's units.

Single shooting, with Floquet multipliers from the monodromy matrix: Parker and Chua, Practical
Numerical Algorithms for Chaotic Systems (1989), chapter 5.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, Indices, norm, product, total
from ..layout import Field, Role, declare
from ..linalg.eigenvalues import eigenvalues
from ..linalg.lu import solve
from ..observer import NO_OBSERVER
from ..simd import Lanes, Mask, kernel
from ..steppers.base import Stepper
from ..steppers.integrator import Integrator
from ..steppers.orbit_table import OrbitTable
from ..steppers.tangents import Tangents

_ITERATIONS = 12
# Added to the diagonal, since a conserved quantity makes Newton's matrix singular.
_REGULARISER = 1e-8
_LONGEST_STEP = 4.0
# An orbit this close to an attracting limit needs no further test.
_NEAR = 1e-6
_E_FOLDS = 14.0
_MOST_DELAY = 1e-4  # as a share of a cycle's time


@dataclass(frozen=True)
class Precision:
    noise: float  # a residual that rounding or integration alone can cause
    converged: float  # a Newton step after which there is nothing to gain
    neutral: float  # how near to 1 a multiplier is when it cannot be told from 1

    @classmethod
    def of(cls, integrator: Integrator) -> Precision:
        return cls(1e-13, 1e-10, 1e-7) if integrator.solver is None else cls(1e-7, 1e-7, 1e-5)


@dataclass
class LimitSet:
    """What Newton's method found from each point. The rest has a meaning only where `solved`."""

    x: Floats
    time: Floats  # once round; 0 for an equilibrium of a flow
    solved: Flags
    settled: Flags  # the orbit is on it already
    multiplier: Floats  # the leading one, without the 1 of a flow's own direction
    # How fast neighbours approach it, per unit time: 0 if it is neutral, negative if it repels.
    decay: Floats


@dataclass(frozen=True)
class _Linearisation(Stepper):
    """Replaces x by the right-hand side there, and each tangent by the Jacobian times it."""

    def fields(self) -> tuple[Field, ...]:
        n = self.system.n
        return (
            *declare(Role.CARRIED, "t", x=n, v=(n, n)),
            *declare(Role.GIVEN, c=self.system.n_constants),
        )

    @property
    def small(self) -> bool:
        return self.size <= 42

    @kernel
    def advance(self, lanes: Lanes, busy: Mask) -> Mask:
        self.linearised(lanes, lanes.t, lanes.x, lanes.v, lanes.x, lanes.v)
        return busy


def _identity(n: int) -> Floats:
    return np.eye(n)[..., None]


def _image(
    integrator: Integrator, points: OrbitTable, x: Floats, time: Floats | None
) -> tuple[Floats, Floats]:
    """Where x is after the time (with None, the right-hand side at x), and its scaled Jacobian."""
    n, weight = len(x), points.weight
    table = points.started_at(x).put(t=0, v=_identity(n) / weight)
    if time is None:
        table.run(_Linearisation(integrator.system, Tangents(n, n), NO_OBSERVER))
    else:
        integrator.advance(table, time, Tangents(n, n))
    return np.where(table.ok, table.x, np.nan), np.swapaxes(table.tangents * weight, 0, 1)


def _direction(integrator: Integrator, points: OrbitTable, x: Floats) -> tuple[Floats, Floats]:
    """A flow's scaled velocity, as a unit vector and a speed."""
    f = integrator.velocity(0, x, points.constants) * points.weight
    speed = np.sqrt(total(f * f))
    return f / speed, speed


def _across(direction: Floats, y: Floats) -> Floats:
    """A vector, or each column of a matrix, less its part along the direction."""
    direction = direction if y.ndim == 2 else direction[:, None]
    return y - direction * total(direction * y)


def _multiplier(matrix: Floats) -> Floats:
    """The eigenvalue of largest modulus if it is real, otherwise that modulus."""
    real, imaginary = eigenvalues(matrix)
    if len(real) > 1:
        modulus = np.sqrt(real * real + imaginary * imaginary)
        signed = np.where(np.abs(imaginary) <= 1e-7 * modulus, real, modulus)
        real = np.take_along_axis(signed, modulus.argmax(axis=0)[None], 0)
    return np.asarray(real[0])


@dataclass(frozen=True)
class _NewtonStep:
    step: Floats
    time: Floats
    exact: Flags  # x solves the equation as well as can be told
    matrix: Floats
    punctual: Flags | bool = True  # the next lap would take as long


def _equilibrium_step(
    integrator: Integrator, points: OrbitTable, x: Floats, time: Floats
) -> _NewtonStep:
    f, jacobian = _image(integrator, points, x, None)
    matrix = _REGULARISER * norm(jacobian) * _identity(len(x)) - jacobian
    step = np.where(norm(f) == 0, 0.0, solve(matrix, f * points.weight))
    return _NewtonStep(step, time, norm(step) <= Precision.of(integrator).noise, jacobian)


def _cycle_step(integrator: Integrator, points: OrbitTable, x: Floats, time: Floats) -> _NewtonStep:
    """An unforced flow's x moves only across the flow, and its time takes up the rest."""
    end, monodromy = _image(integrator, points, x, time)
    miss = integrator.offset(end, x, points.constants) * points.weight
    exact = norm(miss) <= Precision.of(integrator).noise
    shift = (1 + _REGULARISER) * _identity(len(x))
    if not integrator.system.has_phase:
        return _NewtonStep(solve(shift - monodromy, miss), time, exact, monodromy)
    direction, speed = _direction(integrator, points, end)
    section = _across(direction, monodromy)
    step = solve(shift - section, _across(direction, miss))
    overshoot = total(direction * (miss + np.where(exact, 0.0, product(monodromy, step)))) / speed
    # Near a heteroclinic cycle an orbit seems to close, but a tiny miss delays its next lap.
    delay = total(direction * product(monodromy, _across(direction, miss))) / speed
    time = np.where(np.abs(overshoot) < time / 4, time - overshoot, np.nan)
    punctual = np.abs(delay) + np.abs(overshoot) <= _MOST_DELAY * time
    return _NewtonStep(step, time, exact, section, punctual)


def solve_limit_set(integrator: Integrator, points: OrbitTable, time: Floats | None) -> LimitSet:
    """Solve for a cycle of about this time near each point, or with None for an equilibrium."""
    newton_step = _equilibrium_step if time is None else _cycle_step
    x, n = points.x.copy(), len(points.x)
    times = np.zeros(points.size) if time is None else time.copy()
    solved, settled = np.zeros((2, points.size), dtype=bool)
    matrices = np.full((n, n, points.size), np.nan)
    active: Indices = np.arange(points.size)
    some, trial, previous = points, points.x, np.full(points.size, _LONGEST_STEP)
    for iteration in range(_ITERATIONS):
        update = newton_step(integrator, some, trial, times[active])
        length, times[active] = norm(update.step), update.time
        # The matrix must be that of the solution, so a short step is still followed by another.
        done = update.exact | ((previous <= Precision.of(integrator).converged) & (length < 1))
        done &= update.punctual
        shrinks = (length < np.maximum(1.5 * previous, 1e-6)) & np.isfinite(update.time)
        stops = done | ~shrinks | (iteration == _ITERATIONS - 1)
        going, ended = np.flatnonzero(~stops), active[stops]
        if ended.size:
            x[:, ended] = trial.compress(stops, axis=-1)
            matrices[..., ended] = update.matrix.compress(stops, axis=-1)
            solved[ended], settled[ended] = done[stops], done[stops] & (iteration == 0)
        if not going.size:
            break
        trial = (trial + update.step / some.weight).take(going, axis=-1)
        some, active, previous = (
            some.select(going, OrbitTable.constants, OrbitTable.weight),
            active[going],
            length[going],
        )
    multiplier, decay = _stability(integrator, matrices, None if time is None else times)
    return LimitSet(x, times, solved & np.isfinite(decay), settled, multiplier, decay)


def _stability(
    integrator: Integrator, matrices: Floats, time: Floats | None
) -> tuple[Floats, Floats]:
    if time is None:
        real, imaginary = eigenvalues(matrices)
        decay = -real.max(axis=0)
        neutral = np.abs(decay) <= 1e-8 * np.maximum(norm(real), norm(imaginary))
        return np.full_like(decay, np.nan), np.where(neutral, 0.0, decay)
    multiplier = _multiplier(matrices)
    gap = 1 - np.abs(multiplier)
    return multiplier, np.where(np.abs(gap) <= Precision.of(integrator).neutral, 0.0, gap / time)


def is_reached(
    integrator: Integrator,
    points: OrbitTable,
    limit: LimitSet,
    horizon: float,
    looked_chaotic: Flags,
) -> Flags:
    """Whether each orbit is on its limit, or on the way there.

    Where `looked_chaotic`, the orbit has looked chaotic, and must be seen to get all the way.
    """
    distance = norm(integrator.offset(points.x, limit.x, points.constants) * points.weight)
    attracting = limit.solved & (limit.decay > 0)
    reached = (limit.solved & limit.settled & (limit.decay == 0)) | (
        attracting & (distance <= _NEAR)
    )
    far = np.flatnonzero(attracting & ~reached)
    if far.size:
        time, period = np.minimum(_E_FOLDS / limit.decay[far], horizon), limit.time[far]
        time = np.where(period > 0, np.ceil(time / period) * period, time)
        some = points.starts(far)
        on_cycle = integrator.system.has_phase and bool(period[0] > 0)
        error, contraction = _follow(integrator, some, limit.x[:, far], time, on_cycle)
        remaining = np.where(looked_chaotic[far], 1e-3, np.maximum(contraction, 1e-3))
        allowed = 0.5 * (1 - contraction) * remaining * distance[far]
        reached[far] = (contraction < 1) & (
            error <= np.maximum(allowed, Precision.of(integrator).noise)
        )
    return np.asarray(reached)


def _follow(
    integrator: Integrator, points: OrbitTable, limit: Floats, time: Floats, on_cycle: bool
) -> tuple[Floats, Floats]:
    """Follow the orbit and its limit. Return how far the orbit ends from where the linearisation
    puts it, and the factor by which that contracts."""
    c, weight = points.constants, points.weight
    orbit = integrator.advance(points.starts().put(t=0), time)
    end = np.where(orbit.ok, orbit.x, np.nan)
    if on_cycle:  # the orbit may settle on another phase
        direction, speed = _direction(integrator, points, limit)
        lead = total(direction * integrator.offset(end, limit, c) * weight) / speed
        time = np.where(np.abs(lead) < time / 2, time + lead, time)
    limit_end, matrix = _image(integrator, points, limit, time)
    predicted = product(matrix, integrator.offset(points.x, limit, c) * weight)
    error = integrator.offset(end, limit_end, c) * weight - predicted
    if on_cycle:
        direction, _ = _direction(integrator, points, limit_end)
        error, matrix = _across(direction, error), _across(direction, matrix)
    return norm(error), np.abs(_multiplier(matrix))
