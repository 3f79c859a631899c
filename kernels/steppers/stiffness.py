"""Tells from an explicit method's own steps that a point is stiff, and stops it with that status.

A point is stiff while a fast decay holds its steps far below what its motion would allow. The last
two stages are both at the step's end, so their difference over that of their arguments estimates
the largest eigenvalue. Hairer and Wanner, Solving Ordinary Differential Equations II (1996),
section IV.2.
"""

from __future__ import annotations

from dataclasses import dataclass

from ..layout import Field, Role, declare
from ..simd import (
    Lanes,
    Mask,
    Matrix,
    Pack,
    Vector,
    block,
    kernel,
    larger,
    smaller,
    some,
    spread,
    unrolled,
    where,
)
from ..status import OK, STIFF
from ..tableaus import Method
from .step_control import weighted_sum

STEPS_BETWEEN_TESTS = 128.0  # a test costs up to a sixth of a step, in each of up to 16 lanes
# Half of DOP853's stability limit of 6.1. A step that is set by accuracy at 1e-9 has about 0.5.
_AT_THE_EDGE = 3.0
# Of one term of a series to the one before. It is above 1/e at the limit of stability.
_EDGE_RATIO = 0.3
_RESOLVING = 0.1  # e-folds in a step, of a tangent whose decay sets that step
# A test scores 1 if the step is held back, and otherwise loses so much. So nine in ten must be:
# the stiff method takes about ten times the steps of this one where accuracy sets them.
_PENALTY, _CONVINCING = 8.0, 16.0
_WORTH_RESTARTING = 10.0  # the steps that are left, as a multiple of those that would be lost
_LEAST_STEPS_LEFT = 2e4  # fewer take less time than the stiff method needs at a tight tolerance


@dataclass(frozen=True)
class NoStiffnessTest:
    def fields(self) -> tuple[Field, ...]:
        return ()

    @kernel
    def apply(self, lanes: Lanes, busy: Mask, y: Vector, k: Matrix) -> None:
        pass


@dataclass(frozen=True)
class StiffnessTest(NoStiffnessTest):
    """It is made when a point's steps reach `next_test`, and so never if that is 0."""

    method: Method
    n: int
    tangents: int
    # Whether the stiff method would do without the last, and take its exponent from the volume.
    spares_last: bool

    def fields(self) -> tuple[Field, ...]:
        return (
            *declare(Role.CARRIED, "next_test", "stiffness"),
            *declare(Role.UNIFORM, "run_end", "outlook", "stiff_stride"),  # see `SolverOptions`
        )

    @property
    def final(self) -> int:
        return self.method.build().final

    @property
    def gap(self) -> tuple[float, ...]:
        """Weights the stages into the difference of the last two arguments, over the step."""
        *_, before, last = self.method.build().a[: self.final + 1]
        return tuple(a - b for a, b in zip(last, before, strict=True))

    @property
    def vectors(self) -> int:
        """At rest only a tangent is left to limit the steps."""
        return 1 + min(self.tangents, 1)

    @property
    def rows(self) -> int:
        return self.vectors * self.n

    @property
    def least_steps_left(self) -> float:
        """A stiff step's factorisation costs n^3, and an explicit step about n."""
        return _LEAST_STEPS_LEFT * max(self.n * self.n / 400, 1)

    @kernel
    def apply(self, lanes: Lanes, busy: Mask, y: Vector, k: Matrix) -> None:
        due = busy & (lanes.steps == lanes.next_test)
        if not some(due):
            return
        score = larger(lanes.stiffness + where(self._held_back(lanes, y, k), 1.0, -_PENALTY), 0.0)
        lanes.stiffness = where(due, smaller(score, _CONVINCING), lanes.stiffness)
        lanes.next_test = where(due, lanes.steps + STEPS_BETWEEN_TESTS, lanes.next_test)
        left = larger((lanes.run_end - lanes.t) / lanes.h, lanes.outlook * lanes.steps)
        worth = left > larger(_WORTH_RESTARTING * lanes.steps, self.least_steps_left)
        worth |= left > lanes.max_steps - lanes.steps
        stiff = due & (score >= _CONVINCING) & worth & (lanes.status == OK)
        lanes.status = where(stiff, STIFF, lanes.status)

    @kernel
    def _held_back(self, lanes: Lanes, y: Vector, k: Matrix) -> Mask:
        held, stride = self._at_the_edge(lanes, k), spread(0.0)
        for j in unrolled(self.tangents + 1):
            if self.spares_last and j == self.tangents:
                held |= self._stride(lanes, y, k, j) > _RESOLVING
            else:
                stride = larger(self._stride(lanes, y, k, j), stride)
        stiff: Mask = held & (stride < lanes.stiff_stride)
        return stiff

    @kernel
    def _stride(self, lanes: Lanes, y: Vector, k: Matrix, j: int) -> Pack:
        """The share by which the state, or its jth tangent, changes in a step."""
        change, length = spread(0.0), spread(1.0 if j == 0 else 0.0)
        for i in unrolled(self.n):
            weight = 1.0 / (lanes.size[i] + lanes.atol[i] / lanes.rtol)
            change = larger(abs(k[0][j * self.n + i]) * weight, change)
            length = larger(abs(y[j * self.n + i]) * weight, length)
        stride: Pack = lanes.h * change / length
        return stride

    @kernel
    def _at_the_edge(self, lanes: Lanes, k: Matrix) -> Mask:
        gap = block(self.rows)
        edge: Mask = lanes.t != lanes.t
        weighted_sum(self.gap, self.final, k, gap)
        for j in unrolled(self.vectors):
            rise, run = spread(0.0), spread(0.0)
            for i in unrolled(self.n):
                weight, row = 1.0 / (lanes.size[i] + lanes.atol[i]), j * self.n + i
                rise = larger(abs(k[self.final][row] - k[self.final - 1][row]) * weight, rise)
                run = larger(abs(gap[row]) * weight, run)
            edge |= rise > _AT_THE_EDGE * run
        return edge


@dataclass(frozen=True)
class SeriesStiffnessTest(StiffnessTest):
    """For Taylor's method, whose last terms are those of the fast decay's exponential."""

    @property
    def gap(self) -> tuple[float, ...]:
        return ()

    @kernel
    def _at_the_edge(self, lanes: Lanes, k: Matrix) -> Mask:
        edge: Mask = lanes.term_ratio > _EDGE_RATIO
        return edge
