"""Solves for the equilibrium or the cycle near an orbit, and for its stability.

A tolerance on successive iterates mistakes slow convergence for a longer period. So the limit is
solved for by Newton's method, and its stability is read from the eigenvalues.

Points come as a table with `c`, the state `x`, and `weight`, one over each state's scale. All
distances and matrices here are in those scaled units, so no verdict depends on the user's units.

Single shooting, with Floquet multipliers from the monodromy matrix: Parker and Chua, Practical
Numerical Algorithms for Chaotic Systems (1989), chapter 5.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..arrays import Flags, Floats, Indices, assign, norm, product, total
from ..layout import Field, Role, declare
from ..linalg.eigenvalues import eigenvalues
from ..linalg.lu import solve
from ..observer import NO_OBSERVER
from ..simd import Lanes, Mask, kernel
from ..steppers.base import Stepper
from ..steppers.integrator import Integrator
from ..steppers.orbit_table import OrbitTable
from ..steppers.tangents import Tangents

# Newton's steps are in scales. A first one beyond the longest has left the orbit behind, and the
# later ones must shrink, until they are so short that noise may lengthen one.
_LONGEST_STEP, _NOISY_STEP = 4.0, 1e-6
# Kantorovich's theorem promises a root below 1/2. At a ghost, a step that has grown has over 1/2.
_MOST_BEND = 0.25
# Times the steps of the first lap. A trial that needs more has left the orbit for a singularity.
_MOST_WORK = 10
_MOST_DELAY = 1e-4  # of the next lap, as a share of a cycle's time
_OWN_ROOT = 1e-2  # in scales, from an equilibrium to where each rate alone would be 0
NEUTRAL_RATE = 1e-8  # as a share of an equilibrium's fastest: the error that a double root leaves
_REAL = 1e-7  # likewise, the imaginary share of a double multiplier
# A state below this share of its scale has not been solved for unless its step is this far below
# its own value. Otherwise it must be dying out: see `_fades`.
_FAINT, _OWN_STEP = 1e-4, 1e-6
# A step that is left is taken if it is above rounding at rest, or above rtol on a cycle. A longer
# one than the last is noise, which a multiplier near 1 has magnified.
_POLISHED, _MOST_POLISH = {True: 1e-13, False: 1e-9}, 1e-4
_LOPSIDED, _BALANCINGS = 100.0, 16  # a norm; steps that each take a quarter or more of its decades
_FADED, _SAME_STABILITY = 1e-30, 1e-3


@dataclass(frozen=True)
class Precision:
    """In scales. A map's are set by rounding, and a flow's by an rtol of 1e-9, with a margin of
    about a hundred for what builds up over a cycle."""

    noise: float  # a residual that rounding or integration alone can cause
    converged: float  # a Newton step after which there is nothing to gain
    neutral: float  # how near to 1 a multiplier is when it cannot be told from 1
    still: float  # an amplitude that may be mere jitter
    closed: float  # a return, as a share of the amplitude, that chaos all but never makes

    @staticmethod
    def of(integrator: Integrator) -> Precision:
        return _OF_FLOWS if integrator.solver else _OF_MAPS


_OF_MAPS = Precision(noise=1e-13, converged=1e-10, neutral=1e-7, still=1e-11, closed=1e-9)
_OF_FLOWS = Precision(noise=1e-7, converged=1e-7, neutral=1e-5, still=1e-6, closed=1e-7)


@dataclass(frozen=True)
class _Effort:
    iterations: int
    # Added to the diagonal, since a conserved quantity makes Newton's matrix singular.
    regulariser: float


# At a multiple root each step gains only a share of the way, and the matrix is all but singular.
_USUAL, _DEGENERATE = _Effort(12, 1e-8), _Effort(100, 1e-14)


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
    blur: Floats  # the relative error of that multiplier, or of an equilibrium's decay

    def update(self, places: Indices, new: LimitSet) -> None:
        for name, values in vars(new).items():
            vars(self)[name][..., places] = values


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


@cache
def _identity(n: int) -> Floats:
    return np.eye(n)[..., None]


def image(
    integrator: Integrator, points: OrbitTable, x: Floats, time: Floats | None
) -> tuple[Floats, Floats]:
    """Where x is after the time (with None, the right-hand side at x), and its scaled Jacobian."""
    return _moved(integrator, points.started_at(x), time)


def _moved(integrator: Integrator, table: OrbitTable, time: Floats | None) -> tuple[Floats, Floats]:
    n, weight = len(table.x), table.weight
    table.put(t=0, v=_identity(n) / weight)
    if time is None:
        table.run(_Linearisation(integrator.system, Tangents(n, n), NO_OBSERVER))
    else:
        integrator.advance(table, time, Tangents(n, n))
    if time is None and integrator.system.has_totals:
        table.put(x=integrator.without_totals(table.x), v=integrator.without_totals(table.tangents))
    return np.where(table.ok, table.x, np.nan), np.swapaxes(table.tangents * weight, 0, 1)


def distance_to(integrator: Integrator, points: OrbitTable, x: Floats) -> Floats:
    return norm(integrator.offset(points.x, x, points.constants) * points.weight)


def judged_part(integrator: Integrator, matrix: Floats) -> Floats:
    """Without the rows and columns of the running totals."""
    judged = integrator.system.judged
    return matrix[judged][:, judged] if integrator.system.has_totals else matrix


def flow_direction(integrator: Integrator, points: OrbitTable, x: Floats) -> tuple[Floats, Floats]:
    """A flow's scaled velocity, as a unit vector and a speed."""
    f = integrator.velocity(0, x, points.constants) * points.weight
    speed = np.sqrt(total(f * f))
    return f / speed, speed


def across(direction: Floats, y: Floats) -> Floats:
    """A vector, or each column of a matrix, less its part along the direction."""
    direction = direction if y.ndim == 2 else direction[:, None]
    return y - direction * total(direction * y)


def balanced_norm(matrix: Floats) -> Floats:
    """The size on which the noise of the eigenvalues depends. A state that rests at 0 may have a
    scale that is mere rounding, which makes some entries huge and changes no eigenvalue."""
    size = norm(matrix)
    if (chosen := np.flatnonzero(size > _LOPSIDED)).size:
        entries = np.abs(matrix[..., chosen])
        for _ in range(_BALANCINGS):
            rows, columns = (np.maximum(entries.max(axis=k), 1) for k in (1, 0))
            factor = np.sqrt(np.sqrt(columns / rows))
            entries *= factor[:, None] / factor
        size[chosen] = np.maximum(norm(entries), 1)
    return size


def leading_multiplier(matrix: Floats) -> Floats:
    """The eigenvalue of largest modulus if it is real, otherwise that modulus."""
    real, imaginary = eigenvalues(matrix)
    if len(real) > 1:
        modulus = np.sqrt(real * real + imaginary * imaginary)
        signed = np.where(np.abs(imaginary) <= _REAL * modulus, real, modulus)
        real = np.take_along_axis(signed, modulus.argmax(axis=0)[None], 0)
    return np.asarray(real[0])


@dataclass(frozen=True)
class _NewtonStep:
    step: Floats
    time: Floats
    exact: Flags  # x solves the equation as well as can be told
    matrix: Floats
    residual: Floats
    # The next lap would take as long. At rest, no state's rate is lost beside another's slopes.
    credible: Flags | bool = True


def _equilibrium_step(
    integrator: Integrator, points: OrbitTable, time: Floats, regulariser: float
) -> _NewtonStep:
    f, jacobian = _moved(integrator, points, None)
    matrix = regulariser * norm(jacobian) * _identity(len(f)) - jacobian
    f = f * points.weight
    step = np.where(norm(f) == 0, 0.0, solve(matrix, f))
    resting = (np.abs(f) <= _OWN_ROOT * np.abs(jacobian).max(axis=1)).all(axis=0)
    exact = norm(step) <= Precision.of(integrator).noise
    return _NewtonStep(step, time, exact, jacobian, f, resting)


def _cycle_step(
    integrator: Integrator, points: OrbitTable, time: Floats, regulariser: float
) -> _NewtonStep:
    """An unforced flow's x moves only across the flow, and its time takes up the rest."""
    x = points.x.copy()
    end, monodromy = _moved(integrator, points, time)
    miss = integrator.offset(end, x, points.constants) * points.weight
    exact = norm(miss) <= Precision.of(integrator).noise
    shift = (1 + regulariser) * _identity(len(x))
    if not integrator.system.has_phase:
        return _NewtonStep(solve(shift - monodromy, miss), time, exact, monodromy, miss)
    direction, speed = flow_direction(integrator, points, end)
    section, residual = across(direction, monodromy), across(direction, miss)
    step = solve(shift - section, residual)
    overshoot = total(direction * (miss + np.where(exact, 0.0, product(monodromy, step)))) / speed
    # Near a heteroclinic cycle an orbit seems to close, but a tiny miss delays its next lap.
    delay = total(direction * product(monodromy, residual)) / speed
    time = np.where(np.abs(overshoot) < time / 4, time - overshoot, np.nan)
    punctual = np.abs(delay) + np.abs(overshoot) <= _MOST_DELAY * time
    return _NewtonStep(step, time, exact, section, residual, punctual)


def _newton_step(
    integrator: Integrator, points: OrbitTable, time: Floats | None, effort: _Effort = _USUAL
) -> _NewtonStep:
    """Towards a cycle of about this time, or with None an equilibrium."""
    if time is None:
        return _equilibrium_step(integrator, points, np.zeros(points.size), effort.regulariser)
    return _cycle_step(integrator, points, time, effort.regulariser)


def linearised(integrator: Integrator, points: OrbitTable, time: Floats | None) -> Floats:
    """The matrix whose eigenvalues give the stability of limits that the points are on."""
    return _newton_step(integrator, points.starts(), time).matrix


def solve_limit_set(
    integrator: Integrator, points: OrbitTable, time: Floats | None, *, degenerate: bool = False
) -> LimitSet:
    """Solve for a cycle of about this time near each point, or with None for an equilibrium."""
    limit, step = _newton(integrator, points, time, _DEGENERATE if degenerate else _USUAL)
    size = np.abs(limit.x) * points.weight
    faint = (size < _FAINT) & (np.abs(step) > _OWN_STEP * size) & (size > 0)
    tried = np.flatnonzero(limit.solved & faint.any(axis=0))
    if tried.size and not degenerate:
        x = limit.x[:, tried] * np.where(faint[:, tried], _FADED, 1)
        limit.solved[tried] = _fades(integrator, points.started_at(x, tried), limit, tried, time)
    if integrator.solver and not degenerate:
        _polish(integrator, points, limit, step, at_rest=time is None)
    return limit


def _polish(
    integrator: Integrator, points: OrbitTable, limit: LimitSet, step: Floats, at_rest: bool
) -> None:
    """A flow's search ends within the noise, which may still move the multiplier of a weak or long
    cycle by a thousandth. One more step takes it as near as the integrator allows."""
    length = norm(step)
    rough = (length > _POLISHED[at_rest]) & (length < _MOST_POLISH)
    chosen = np.flatnonzero(limit.solved & (limit.decay > 0) & rough)
    if not chosen.size:
        return
    x = limit.x[:, chosen] + step[:, chosen] / points.weight[:, chosen]
    table = points.started_at(x, chosen)
    update = _newton_step(integrator, table, None if at_rest else limit.time[chosen])
    figures = _stability(integrator, update.matrix, None if at_rest else update.time)
    better = (norm(update.step) < length[chosen]) & (figures[1] > 0)
    old = limit.x, limit.time, limit.multiplier, limit.decay, limit.blur
    for values, new in zip(old, (x, update.time, *figures), strict=True):
        values[..., chosen[better]] = new[..., better]


def _fades(
    integrator: Integrator, faded: OrbitTable, limit: LimitSet, tried: Indices, time: Floats | None
) -> Flags:
    """All the states in a trough seem to repeat, on the scale of the whole. One that is dying out
    is where the equations are linear, so the limit's stability is the same with it far smaller."""
    times = None if time is None else limit.time[tried]
    multiplier, decay, _ = _stability(integrator, linearised(integrator, faded, times), times)
    if time is None:
        return np.asarray(np.abs(decay - limit.decay[tried]) <= _SAME_STABILITY * np.abs(decay))
    allowed = _SAME_STABILITY * np.abs(multiplier) + Precision.of(integrator).neutral
    return np.asarray(np.abs(np.abs(multiplier) - np.abs(limit.multiplier[tried])) <= allowed)


def _newton(
    integrator: Integrator, points: OrbitTable, time: Floats | None, effort: _Effort
) -> tuple[LimitSet, Floats]:
    """Also the step that would have come next."""
    x, n, steps = points.x.copy(), len(points.x), np.zeros_like(points.x)
    times = np.zeros(points.size) if time is None else time.copy()
    solved, settled = np.zeros((2, points.size), dtype=bool)
    matrices = np.full((n, n, points.size), np.nan)
    active: Indices = np.arange(points.size)
    spent = np.zeros(points.size)  # of the limit on a flow's steps
    some, trial, previous = points, points.x, np.full(points.size, _LONGEST_STEP)
    for iteration in range(effort.iterations):
        table = some.started_at(trial).put(steps=spent[active])
        update = _newton_step(integrator, table, None if time is None else times[active], effort)
        if integrator.solver and iteration == 0:
            spent = np.maximum(integrator.solver.max_steps - _MOST_WORK * (table.steps + 100), 0)
        length, times[active] = norm(update.step), update.time
        # The matrix must be that of the solution, so a short step is still followed by another.
        done = update.exact | ((previous <= Precision.of(integrator).converged) & (length < 1))
        # A state near 0 may carry the rounding of far larger terms, at which the steps stall.
        if (stalled := (length < _NOISY_STEP) & (length >= previous)).any():
            done |= stalled & _is_linear(update, matrices.take(active, axis=-1))
        done &= update.credible
        shrinks = length < np.maximum(previous, _NOISY_STEP)
        stops = done | ~(shrinks & np.isfinite(update.time)) | (iteration == effort.iterations - 1)
        going, ended = np.flatnonzero(~stops), active[stops]
        kept = np.flatnonzero(stops | (length < _NOISY_STEP))  # only those can stall next
        assign(matrices, active[kept], update.matrix.take(kept, axis=-1))
        if ended.size:
            assign(x, ended, trial.compress(stops, axis=-1))
            assign(steps, ended, update.step.compress(stops, axis=-1))
            solved[ended], settled[ended] = done[stops], done[stops] & (iteration == 0)
        if not going.size:
            break
        trial = (trial + update.step / some.weight).take(going, axis=-1)
        some, active, previous = some.without_states(going), active[going], length[going]
    multiplier, decay, blur = _stability(integrator, matrices, None if time is None else times)
    return LimitSet(x, times, solved & np.isfinite(decay), settled, multiplier, decay, blur), steps


def _is_linear(update: _NewtonStep, before: Floats) -> Flags:
    """Steps also stall at the ghost of a fold, where there is no root. But there the matrix changes
    from one to the next by as much as it takes to explain the residual."""
    bend = norm(product(update.matrix - before, update.step))
    return np.asarray(bend < _MOST_BEND * norm(update.residual))


def _stability(
    integrator: Integrator, matrices: Floats, time: Floats | None
) -> tuple[Floats, Floats, Floats]:
    """The multiplier, the decay and the blur."""
    precision, matrices = Precision.of(integrator), judged_part(integrator, matrices)
    if time is None:
        real, imaginary = eigenvalues(matrices)
        decay = -real.max(axis=0)
        neutral = np.abs(decay) <= NEUTRAL_RATE * np.maximum(norm(real), norm(imaginary))
        each = np.ones_like(decay)
        return np.nan * each, np.where(neutral, 0.0, decay), precision.noise * each
    multiplier = leading_multiplier(matrices)
    gap, blur = (
        1 - np.abs(multiplier),
        precision.noise * balanced_norm(matrices) / np.abs(multiplier),
    )
    return multiplier, np.where(np.abs(gap) <= precision.neutral, 0.0, gap / time), blur
