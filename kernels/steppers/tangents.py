"""Tangent vectors that an orbit carries along, and the growth that they have undergone.

Growth takes no log per step: a vector is rescaled by a power of two, which rounds nothing, and the
powers are counted. So the result does not depend on how often that is done.

Benettin, Galgani, Giorgilli and Strelcyn, Meccanica 15 (1980) 9-30.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from ..layout import Field, Role, declare
from ..maths.vecmath import LN2, binary_exponent, inverse_power_of_two, log
from ..simd import (
    Lanes,
    Mask,
    Matrix,
    Pack,
    Vector,
    block,
    copy,
    dot,
    every_lane,
    finite,
    fma,
    kernel,
    max_norm,
    smaller,
    some,
    unrolled,
    where,
)
from ..systems.system import ROUNDING

# So much of the first direction is put back at the start of each leg. In an uncoupled system a
# component would otherwise underflow for good, and be missed if it came to grow fastest later.
# It shrinks with a small state, to which it would otherwise be a large kick.
_TRACE = 2.0**-200
_CANCELLED = 1e-6


@dataclass(frozen=True)
class Tangents:
    """`count` vectors `v` of n components, which are left as the linearised dynamics make them."""

    count: int
    n: int

    # Whether `renormalise` does anything.
    rescaled = False
    # The rows after v that each step changes too.
    extra = 0

    def fields(self) -> tuple[Field, ...]:
        return declare(Role.CARRIED, v=(self.count, self.n))

    @kernel
    def begin(self, lanes: Lanes, fresh: Mask) -> None:
        pass

    @kernel
    def before_step(self, lanes: Lanes, t: Pack) -> None:
        """Of a map."""

    @kernel
    def renormalise(self, lanes: Lanes) -> None:
        pass

    @kernel
    def lengths(self, v: Matrix, lengths: Vector) -> None:
        """How much of each vector counts, which is what its error is judged against."""
        for j in unrolled(self.count):
            lengths[j] = max_norm(v[j])

    @kernel
    def out_of_range(self, lanes: Lanes, live: Mask) -> bool:
        """Whether a vector may have overflowed or underflowed since it was last renormalised."""
        return False

    @kernel
    def finish(self, lanes: Lanes, done: Mask) -> None:
        pass


@dataclass(frozen=True)
class OrthogonalFrame(Tangents):
    """Vectors that are kept orthogonal (Benettin's method), with the log of each one's `growth`
    during the leg."""

    rescaled = True

    def fields(self) -> tuple[Field, ...]:
        return (
            *super().fields(),
            *declare(Role.CARRIED, growth=self.count),
            *declare(Role.SCRATCH, doublings=self.count),
        )

    @cached_property
    def directions(self) -> tuple[tuple[float, ...], ...]:
        """Rows of a reflection: orthonormal, and along no axis or diagonal that a model's
        symmetry could keep them on."""
        u = [0.6 + (i + 1) * 0.6180339887498949 % 1 for i in range(self.n)]
        u[0] *= 0.7
        square = sum(x * x for x in u)
        return tuple(
            tuple((i == j) - 2 * u[i] * u[j] / square for i in range(self.n))
            for j in range(self.count)
        )

    @kernel
    def begin(self, lanes: Lanes, fresh: Mask) -> None:
        for j in unrolled(self.count):
            v = lanes.v[j]
            lost = ~in_range(dot(v, v))
            for i in unrolled(self.n):
                share = where(lost | (lanes.x[i] == 0.0), 1.0, smaller(abs(lanes.x[i]), 1.0))
                revived = where(finite(v[i]), v[i], 0.0) + share * (_TRACE * self.directions[j][i])
                v[i] = where(fresh, revived, v[i])
            lanes.growth[j] = where(fresh, -0.5 * log(dot(v, v)), lanes.growth[j])
            lanes.doublings[j] = where(fresh, 0.0, lanes.doublings[j])

    @kernel
    def renormalise(self, lanes: Lanes) -> None:
        inverse_squares = block(self.count)
        for j in unrolled(self.count):
            v = lanes.v[j]
            if j > 0:
                _orthogonalise(v, lanes.v, inverse_squares, j)
            size = max_norm(v)
            factor = inverse_power_of_two(size)
            for i in unrolled(self.n):
                v[i] = v[i] * factor
            lanes.doublings[j] = lanes.doublings[j] + binary_exponent(size)
            inverse_squares[j] = where(size > 0.0, 1.0 / dot(v, v), 0.0)

    @kernel
    def lengths(self, v: Matrix, lengths: Vector) -> None:
        frame, inverse_squares = block(self.count, self.n), block(self.count)
        for j in unrolled(self.count):
            copy(frame[j], v[j])
            _project_out(frame[j], frame, inverse_squares, j, every_lane())
            lengths[j] = max_norm(frame[j])
            inverse_squares[j] = where(lengths[j] > 0.0, 1.0 / dot(frame[j], frame[j]), 0.0)

    @kernel
    def out_of_range(self, lanes: Lanes, live: Mask) -> bool:
        return some(live & ~in_range(max_norm(lanes.v[0])))

    @kernel
    def finish(self, lanes: Lanes, done: Mask) -> None:
        if self.count == 1:  # when it was last rescaled may have depended on the other lanes
            self.renormalise(lanes)
        for j in unrolled(self.count):
            v = lanes.v[j]
            grown = fma(lanes.doublings[j], LN2, lanes.growth[j] + 0.5 * log(dot(v, v)))
            lanes.growth[j] = where(done, grown, lanes.growth[j])


@kernel
def in_range(size: Pack) -> Mask:
    safe: Mask = (size > 1e-190) & (size < 1e190)
    return safe


@kernel
def _project_out(v: Vector, frame: Matrix, inverse_squares: Vector, j: int, mask: Mask) -> None:
    for earlier in unrolled(len(frame)):
        if earlier < j:
            share = where(mask, -dot(v, frame[earlier]) * inverse_squares[earlier], 0.0)
            for i in unrolled(len(v)):
                v[i] = fma(share, frame[earlier][i], v[i])


@kernel
def _orthogonalise(v: Vector, frame: Matrix, inverse_squares: Vector, j: int) -> None:
    """Modified Gram-Schmidt against the first j vectors, twice where most of v cancelled."""
    before = block(len(v))
    copy(before, v)
    size = max_norm(v)
    _project_out(v, frame, inverse_squares, j, every_lane())
    cancelled = max_norm(v) < _CANCELLED * size
    if some(cancelled):
        _project_out(v, frame, inverse_squares, j, cancelled)
        # If only rounding is left the Jacobian is singular, and the exponent is -inf, not -37.
        for i in unrolled(len(v)):
            cancelled &= abs(v[i]) <= ROUNDING * abs(before[i])
        for i in unrolled(len(v)):
            v[i] = where(cancelled, 0.0, v[i])
