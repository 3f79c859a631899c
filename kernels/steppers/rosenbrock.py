"""The stepper of stiff flows: a Rosenbrock method, in the explicit stepper's loop.

Row 0 of the stages holds the slope at the start, and row `final` that at the end. Those between
are the method's own stages, each the solution of a linear system, divided by the step.

Tangents and signals are further equations of the one system. Its Jacobian is block triangular, so
one factorisation serves them all. Signals are algebraic equations here: their derivatives, taken
at a stage that is slightly off the slow manifold, would be noise.

Hairer and Wanner, Solving Ordinary Differential Equations II (1996), sections IV.7 and VI.4.
"""

from __future__ import annotations

from dataclasses import dataclass

from ..layout import Field, Role, declare
from ..linalg.lu import factorise, substitute
from ..maths import bernstein
from ..simd import (
    Lanes,
    Mask,
    Matrix,
    Pack,
    Vector,
    block,
    copy,
    every_lane,
    finite,
    fma,
    keep_in_memory,
    kernel,
    larger,
    part,
    some,
    spread,
    unrolled,
    where,
)
from ..systems.right_hand_side import SecondDerivatives
from .dense_output import interpolate
from .runge_kutta import RungeKutta
from .step_control import weighted_sum

_PROBE = 0.381966  # where in a step its dense output is checked
_DENSE_TOLERANCES = 4.0


@dataclass(frozen=True)
class Rosenbrock(RungeKutta):
    def fields(self) -> tuple[Field, ...]:
        n = self.system.n
        # The factors of I/gamma - h*J.
        return (*super().fields(), *declare(Role.SCRATCH, factors=(n, n), pivots=n))

    @property
    def second_derivatives(self) -> SecondDerivatives:
        assert self.system.second_derivatives is not None
        return self.system.second_derivatives

    @property
    def vectors(self) -> int:
        """Its solves are long chains, whose latency a second one hides."""
        return 2 if self.length <= 20 else 1

    @property
    def small(self) -> bool:
        return super().small and self.system.n <= 6

    @kernel
    def _attempt(self, lanes: Lanes, h: Pack, t: Pack, y: Vector, new: Vector, k: Matrix) -> None:
        n, count, final = self.system.n, self.tangents.count, self.tableau.final
        self._factorise(lanes, h, y)
        drift, seconds = block(self.system.n), block(self.second_derivatives.n_partials)
        self.second_derivatives.drift(lanes.t, y, lanes.c, drift)
        for i in unrolled(n):
            drift[i] = where(finite(drift[i]), h * drift[i], 0.0)
        if count > 0:
            self.second_derivatives.partials(lanes.t, y, lanes.c, seconds)
        trial = block(self.length)
        for s in unrolled(1, final + 1):
            weighted_sum(self.tableau.a[s], s, k, trial)
            for i in unrolled(self.length):
                trial[i] = fma(h, trial[i], y[i])
            keep_in_memory(k)
            if s == final:
                copy(new, trial)
                self._slope(lanes, t, trial, k[s])
            else:
                self._residual(lanes, s, h, trial, k)
                self._solve(lanes, h, self.tableau.drift[s], y, drift, seconds, k[s])

    @kernel
    def _factorise(self, lanes: Lanes, h: Pack, y: Vector) -> None:
        n, partials = self.system.n, block(self.system.rhs.n_partials)
        unit, column = block(self.system.n), block(self.system.n)
        self.system.rhs.linearise(lanes.t, y, lanes.c, column, partials)
        for j in unrolled(n):
            for i in unrolled(n):
                unit[i] = 1.0 if i == j else 0.0
            self.system.rhs.push(partials, unit, column)
            for i in unrolled(n):
                # Where a slope is infinite, as that of sqrt is at 0, a short explicit step will do.
                slope = where(finite(column[i]), column[i], 0.0)
                lanes.factors[i][j] = fma(-h, slope, 1.0 / self.tableau.gamma if i == j else 0.0)
        factorise(lanes.factors, lanes.pivots)

    @kernel
    def _residual(self, lanes: Lanes, s: int, h: Pack, trial: Vector, k: Matrix) -> None:
        """The right-hand side of stage s, without the terms in derivatives."""
        n, count, stage = self.system.n, self.tangents.count, k[s]
        time, exact = fma(self.tableau.c[s], h, lanes.t), block(self.length)
        if s == 1:
            copy(stage, k[0])
        else:
            self.linearised(
                lanes, time, trial, part(trial, n, count, n), stage, part(stage, n, count, n)
            )
            earlier = block(self.size)
            weighted_sum(self.tableau.coupling[s], s, k, earlier)
            for i in unrolled(self.size):
                stage[i] = stage[i] + earlier[i]
        copy(part(exact, 0, n), trial)
        self._set_signals(lanes, time, exact)
        for i in unrolled(self.size, self.length):
            stage[i] = (exact[i] - trial[i]) / h

    @kernel
    def _solve(
        self,
        lanes: Lanes,
        h: Pack,
        share: float,
        y: Vector,
        drift: Vector,
        seconds: Vector,
        stage: Vector,
    ) -> None:
        n, bent, rates = self.system.n, block(self.system.n), block(self.length)
        if not self.system.autonomous:
            for i in unrolled(n):
                stage[i] = fma(share, drift[i], stage[i])
        substitute(lanes.factors, lanes.pivots, part(stage, 0, n))
        for j in unrolled(1, self.tangents.count + 1):
            self.second_derivatives.bend(seconds, part(y, j * n, n), stage, share, bent)
            for i in unrolled(n):
                stage[j * n + i] = fma(h, where(finite(bent[i]), bent[i], 0.0), stage[j * n + i])
            substitute(lanes.factors, lanes.pivots, part(stage, j * n, n))
        self._set_signal_rates(lanes, lanes.t, y, stage, spread(share), rates)
        for i in unrolled(self.size, self.length):
            stage[i] = stage[i] + rates[i]

    @kernel
    def _refine(
        self, lanes: Lanes, wanted: Mask, h: Pack, t: Pack, y: Vector, new: Vector, k: Matrix
    ) -> tuple[Mask, Pack]:
        """A stiff state lands well after a step of any length, however badly the dense output
        follows it there. So that is checked too, by its defect within the step."""
        if self.guards > 0:
            wanted = every_lane()
        if not (self.interpolates and some(wanted)):
            return every_lane(), spread(0.0)
        n, time = self.system.n, fma(_PROBE, h, lanes.t)
        curve, slope = block(self.points), block(self.tableau.degree)
        at, exact, defect = block(self.length), block(self.length), block(self.system.n)
        for row in unrolled(self.rows):
            i = self._column(row)
            interpolate(self.tableau, h, y, new, k, i, curve, slope)
            at[i] = bernstein.value(curve, spread(_PROBE))
            if row < n:
                defect[row] = bernstein.value(slope, spread(_PROBE))
        self.system.rhs.rate(time, at, lanes.c, exact)
        for i in unrolled(n):
            defect[i] = h * (exact[i] - defect[i])
        substitute(lanes.factors, lanes.pivots, defect)
        worst = spread(0.0)
        for i in unrolled(n):
            size = larger(abs(y[i]), abs(new[i]))
            worst = larger(abs(defect[i]) / fma(lanes.rtol, size, lanes.atol[i]), worst)
            exact[i] = at[i]
        self._set_signals(lanes, time, exact)
        for j in unrolled(self.length - self.size):
            i = self.size + j
            allowed = self.control.allowance(lanes, j, new[i]) * (1.0 if j < self.signals else 10.0)
            worst = larger(abs(exact[i] - at[i]) / allowed, worst)
        worst = worst * (1.0 / _DENSE_TOLERANCES)
        return every_lane(), where(wanted, worst * worst, 0.0)
