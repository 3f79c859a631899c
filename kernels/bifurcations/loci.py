"""Curves of bifurcations across a plane of parameters, and their points of codimension two.

Each adds one condition to the equations of a limit set. Its value comes from exact derivatives, and
only its slopes, which Newton's method need not have exactly, from differences of those.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from ..arrays import Flags, Floats
from ..continuation.algebra import Numbers, length, picked, singular, solved, times
from ..continuation.curves import BORDER, COLLAPSED, LOST, Curve, Linearised, Zeros
from ..continuation.flow_cycles import FreeCycles
from ..continuation.points import Arcs, Frame, Points
from ..continuation.spectrum import Spectrum
from .branches import FLIP, FOLD, HOPF, NEIMARK_SACKER, PITCHFORK, critical_pair, hessian_of
from .normal_forms import criticality, cubic_coefficient

CUSP, BOGDANOV_TAKENS, BAUTIN = "cusp", "bogdanov_takens", "bautin"
FOLD_HOPF, DOUBLE_HOPF, FOLD_FLIP = "fold_hopf", "double_hopf", "fold_flip"
RESONANCE = {k: f"resonance_{k}" for k in range(1, 5)}
# Of its size at the ends of a short arc: what falls below the first passes 0 on it, and what stays
# above the second does not.
_VANISHED, _PERSISTS = 1e-2, 0.5
_SQUARE_LAW, NEARLY_SHUT = 0.4, 2e-3  # the error allowed in a power, and the way left in q
_RESONANT = 1e-6  # in the sum of a pair of multipliers
_ON_CIRCLE = 0.1  # a double multiplier errs by the square root of its matrix's error
_SINGULAR = 1e-6  # of slopes that are about 1. A crossing all along a curve leaves 1e-8
# In scales. Where mirror folds meet on a pitchfork, the parameters turn back as at a cusp, and the
# errors of integration move that turn by up to 0.03. True cusps lie 0.25 and more from one.
_BESIDE_CROSSING = 0.06
_IMPERFECT = 1e3  # times the noise. With a larger residual, two branches miss each other


def _fall(size: Callable[[Points], Floats], zeros: Zeros) -> Floats:
    around = np.maximum(size(zeros.arcs.first), size(zeros.arcs.last))
    return np.asarray(size(zeros.points) / around)


@dataclass(frozen=True)
class _Locus(Curve, ABC):
    """Where a function of the limit set's matrix is 0."""

    @abstractmethod
    def _condition(self, matrix: Floats, frame: Frame) -> tuple[Floats, Floats]:
        """The function, and its slope by each entry."""

    @abstractmethod
    def _others(self, points: Points) -> Spectrum:
        """The eigenvalues that are not critical all along."""

    def linear(self, z: Floats, frame: Frame) -> Linearised:
        pieces, _, bends = self.space.bent(z, frame.modes)
        factors, identity = pieces.factors.swapaxes(0, 1), np.eye(self.space.n)
        *before, matrix = accumulate(factors, lambda product, x: x @ product, initial=identity)
        value, by_entry = self._condition(matrix, frame)
        after = [*accumulate(factors[:0:-1], lambda x, factor: factor.mT @ x, initial=by_entry)][
            ::-1
        ]
        by_factor = np.stack([x @ earlier.mT for x, earlier in zip(after, before, strict=True)], 1)
        slopes = self.space.spread(np.einsum("piab,piabk->pik", by_factor, bends)[:, :, None])
        linear = Linearised(*self.space.equations(z, frame, pieces), pieces)
        return linear.extended(value, slopes.sum(axis=1))

    def tests(self, points: Points) -> tuple[Floats, Floats]:
        groups = self._others(points).growth(), *self._own_tests(points)
        return np.column_stack([x[0] for x in groups]), np.column_stack([x[1] for x in groups])

    def _own_tests(self, points: Points) -> list[tuple[Floats, Floats]]:
        return []

    def _further(self, zeros: Zeros) -> tuple[Flags, Flags, Flags]:
        """Where another eigenvalue is critical: as one of a pair, as at a fold, as at a flip."""
        others = self._others(zeros.points)
        values = np.pad(others.ordered().values, ((0, 0), (0, 2)), constant_values=np.nan)
        critical = picked(values, zeros.column)
        if self.space.costly:  # in a huge matrix, the errors of integration move them at will
            near = np.abs(np.abs(self.spectrum(zeros.points).values) - 1) < _ON_CIRCLE
            critical = np.where(near.sum(axis=1) > 1, critical, np.nan)
        turns = np.abs(critical.imag) > 1e3 * others.noise[:, 0] + self.space.discrete * 1e-7
        flips = ~turns & self.space.discrete & (critical.real < 0)
        return turns, ~turns & ~flips & ~np.isnan(critical), flips

    def _is_generic(self, zeros: Zeros) -> Flags:
        """Not where another branch crosses, as a symmetry or an empty population makes it do."""
        own, *around = map(self._regularity, (zeros.points, zeros.arcs.first, zeros.arcs.last))
        return np.asarray((own / np.maximum(*around) > _PERSISTS) & (own > _SINGULAR))

    def _regularity(self, points: Points) -> Floats:
        """The least singular value of the limit set's own equations."""
        return singular(Curve.linear(self, points.z, points.frame).slopes)[1][:, -1]

    def _has_one_vector(self, zeros: Zeros, value: float) -> Flags:
        """Of a double eigenvalue. With two, it is merely that of two parts that are not coupled."""
        shift, second = value * np.eye(self.space.n), -min(2, self.space.n)
        return _fall(lambda x: singular(x.matrix - shift)[1][:, second], zeros) > _PERSISTS

    def is_stable(self, points: Points) -> Flags:
        return ~self._others(points).is_unstable()


@dataclass(frozen=True)
class _RealLocus(_Locus):
    @property
    def value(self) -> float:
        return float(self.space.discrete)

    def _condition(self, matrix: Floats, frame: Frame) -> tuple[Floats, Floats]:
        """The determinant, over all the singular values but the least."""
        left, sizes, right = singular(matrix - self.value * np.eye(self.space.n))
        shares = np.where(sizes > 0, sizes[:, -1:] / sizes, 1)
        return sizes[:, -1], left.mT @ (shares[..., None] * right)

    def _others(self, points: Points) -> Spectrum:
        return self.spectrum(points).without(self.value)

    def _criticality(self, points: Points) -> Numbers:
        critical = np.full(len(points), self.value)
        return criticality(self.space, cubic_coefficient(self.space, points, critical))


@dataclass(frozen=True)
class Fold(_RealLocus):
    @property
    def kind(self) -> str:
        return FOLD

    def linear(self, z: Floats, frame: Frame) -> Linearised:
        """A planar cycle has one multiplier. Across a canard only its logarithm is near linear."""
        if isinstance(self.space, FreeCycles) and self.space.flow.is_planar:
            return Curve.linear(self, z, frame).extended(*self.space.log_multiplier(z))
        return super().linear(z, frame)

    def ending(self, arcs: Arcs) -> Numbers:
        """Where a flow's cycle shrinks onto a shorter one, q goes as the square of their gap. The
        tangents are lost in the noise well before that closes."""
        ends = arcs.first, arcs.last
        before, after = (length(x.gaps) for x in ends)
        early, late = (length(x.tangent[:, -2:])[:, None] for x in ends)
        power = np.log(late / early) / np.log(after / before)
        left = length((arcs.last.z - arcs.first.z)[:, -2:])[:, None] / ((before / after) ** 2 - 1)
        near = (np.abs(power - 1) < _SQUARE_LAW) & (left > 0) & (left < NEARLY_SHUT)
        return np.where(near.any(axis=1) & self.space.costly, COLLAPSED, "")

    def _own_tests(self, points: Points) -> list[tuple[Floats, Floats]]:
        """At a cusp both parameters turn back."""
        paces = points.tangent[:, -2:]
        return [(paces, np.full(paces.shape, 10 * self.space.precision.converged))]

    def name_points(self, zeros: Zeros) -> Numbers:
        (turns, folds, flips), discrete = self._further(zeros), self.space.discrete
        halts = _fall(lambda x: length(x.tangent[:, -2:]), zeros) <= _VANISHED
        halts &= zeros.column >= self.space.n - 1
        if self.space.costly and halts.any():
            halts &= ~(self._way_to_crossing(zeros) < _BESIDE_CROSSING)
        rules = [
            halts,
            folds & self._has_one_vector(zeros, self.value),
            flips,
            turns & (not discrete),
        ]
        names = [CUSP, RESONANCE[1] if discrete else BOGDANOV_TAKENS, FOLD_FLIP, FOLD_HOPF]
        return np.where(self._is_generic(zeros), np.select(rules, names, ""), "")

    def _way_to_crossing(self, zeros: Zeros) -> Floats:
        """In scales, from how the regularity changes towards the farther end of each arc."""
        here, ends = zeros.points, (zeros.arcs.first, zeros.arcs.last)
        ways = [length((x.z - here.z) * self.space.weights(here.z)) for x in ends]
        own = self._regularity(here)
        there = np.where(ways[0] > ways[1], *map(self._regularity, ends))
        return np.asarray(own * np.maximum(*ways) / np.abs(there - own))


@dataclass(frozen=True)
class Flip(_RealLocus):
    @property
    def kind(self) -> str:
        return FLIP

    @property
    def value(self) -> float:
        return -1.0

    def name_points(self, zeros: Zeros) -> Numbers:
        _, folds, flips = self._further(zeros)
        rules = [folds & self._is_generic(zeros), flips & self._has_one_vector(zeros, -1)]
        return np.select(rules, [FOLD_FLIP, RESONANCE[2]], "")

    def criticality(self, points: Points) -> Numbers:
        return self._criticality(points)


@dataclass(frozen=True)
class Crossing(_RealLocus):
    """Transcritical points or pitchforks. They form curves only where the model's structure makes
    them, so the equations of the limit set lose one, and two conditions take its place.
    After Moore, Numer. Funct. Anal. Optim. 2 (1980) 441-472."""

    name: str

    @property
    def kind(self) -> str:
        return self.name

    def linear(self, z: Floats, frame: Frame) -> Linearised:
        pieces, bends, _ = self.space.bent(z, frame.modes)
        residual, slopes = self.space.equations(z, frame, pieces)
        left, sizes, right = singular(slopes)
        kernel = right[:, -3:]
        rows = kernel @ hessian_of(self.space, left[:, -1], bends)
        mix, strength, _ = singular(rows @ kernel.mT)
        mix = mix[:, :2] / strength[:, :1, None]
        return Linearised(
            np.hstack([times(left[:, :-1], residual), mix[..., 0] * sizes[:, -1:]]),
            np.hstack([left[:, :-1] @ slopes, mix @ rows]),
            pieces,
        )

    def holds(self, points: Points) -> Flags:
        residual = np.abs(Curve.linear(self, points.z, points.frame).residual).max(axis=1)
        size = self.space.unit(points.z).max(axis=(1, 2))
        return np.asarray(residual < _IMPERFECT * self.space.precision.noise * size)

    def tests(self, points: Points) -> tuple[Floats, Floats]:
        return Curve.tests(self, points)

    def criticality(self, points: Points) -> Numbers:
        return self._criticality(points) if self.name == PITCHFORK else super().criticality(points)


@dataclass(frozen=True)
class NeutralPair(_Locus):
    """Hopf or Neimark-Sacker points. The system stays regular where the pair turns real, and goes
    on as a curve of neutral saddles, which a margin cuts off. The memory tells the pair."""

    @property
    def kind(self) -> str:
        return NEIMARK_SACKER if self.space.discrete else HOPF

    def _pair(self, points: Points) -> tuple[Floats, Floats, Spectrum]:
        return self.spectrum(points).pair(points.frame.memory)

    def remembered(self, points: Points) -> Floats:
        return self._pair(points)[1]

    def _condition(self, matrix: Floats, frame: Frame) -> tuple[Floats, Floats]:
        """The slopes come from the projection onto the pair's plane."""
        defect, mark, _ = Spectrum.of(self.space, matrix).pair(frame.memory)
        trace, determinant = (
            x[:, None, None]
            for x in ((mark, defect + 1) if self.space.discrete else (defect, mark))
        )
        identity = np.eye(self.space.n)
        left, _, right = singular(matrix @ matrix - trace * matrix + determinant * identity)
        left, right = left[:, -2:], right[:, -2:].mT
        slopes = right @ solved(left @ right, left)
        return defect, ((trace * identity - matrix) @ slopes if self.space.discrete else slopes).mT

    def _others(self, points: Points) -> Spectrum:
        return self._pair(points)[2]

    def margins(self, points: Points) -> Floats:
        mark = self._pair(points)[1]
        if self.space.discrete:
            return np.column_stack([2 - mark, 2 + mark, points.walls])
        return np.column_stack([mark / self.space.window.pace.min() ** 2, points.walls])

    def is_spurious(self, points: Points) -> bool:
        """The equations of a Hopf curve also hold where two real eigenvalues are 0 all along."""
        if self.kind == HOPF:
            return bool(points.margins[:, 0].max(initial=0) < self.slack)
        return super().is_spurious(points)

    def name_ends(self, zeros: Zeros) -> Numbers:
        kinds = super().name_ends(zeros).astype(object)
        ends = {RESONANCE[1]: 1, RESONANCE[2]: -1} if self.space.discrete else {BOGDANOV_TAKENS: 0}
        for column, (kind, value) in enumerate(ends.items()):
            named = np.where(self._has_one_vector(zeros, value), kind, LOST)
            kinds = np.where(zeros.column == column, named, kinds)
        return kinds

    def _coefficient(self, points: Points) -> Floats:
        critical = critical_pair(self.space.discrete, self._pair(points)[1])
        return cubic_coefficient(self.space, points, critical)

    def _own_tests(self, points: Points) -> list[tuple[Floats, Floats]]:
        precision = self.space.precision
        if self.space.discrete:
            marks = self._pair(points)[1][:, None] + [1, 0]
            return [(marks, np.full(marks.shape, precision.neutral))]
        return [(self._coefficient(points), np.full(len(points), precision.degenerate))]

    def name_points(self, zeros: Zeros) -> Numbers:
        own = zeros.column - (self.space.n - 2)
        if self.space.discrete:
            return np.select([own == 0, own == 1], [RESONANCE[3], RESONANCE[4]], "")
        turns, folds, _ = self._further(zeros)
        rules = [own == 0, turns, folds & self._is_generic(zeros)]
        return np.select(rules, [BAUTIN, DOUBLE_HOPF, FOLD_HOPF], "")

    def criticality(self, points: Points) -> Numbers:
        """At the resonances 1:3 and 1:4, the normal form has further terms."""
        near = np.abs(self._pair(points)[1][:, None] + [1, 0]) < _RESONANT
        strong = near.any(axis=1) & self.space.discrete
        return criticality(self.space, np.where(strong, 0, self._coefficient(points)))


@dataclass(frozen=True)
class Border(Curve):
    """A node lies on a wall. The memory is their number, among those of all nodes."""

    @property
    def kind(self) -> str:
        return BORDER

    def linear(self, z: Floats, frame: Frame) -> Linearised:
        linear, which = super().linear(z, frame), frame.memory.astype(np.intp)
        heights = linear.pieces.walls.reshape(len(z), linear.pieces.walls[:1].size)
        slopes = self.space.spread(linear.pieces.wall_slopes)
        return linear.extended(picked(heights, which), picked(slopes, which))

    def margins(self, points: Points) -> Floats:
        return np.where(
            np.arange(points.walls.shape[1]) == points.frame.memory[:, None], 1, points.walls
        )

    def is_stable(self, points: Points) -> Flags:
        """On either side, if the limit set is on both."""
        frame = beyond(self, points.frame, points.frame.memory)
        linear = Curve.linear(self, points.z, frame)
        other = self.points(points.z, points.tangent, frame, linear.pieces)
        same = np.abs(linear.residual).max(axis=1) < self.slack
        there = same & self.spectrum(other).is_stable()
        return np.asarray(self.spectrum(points).is_stable() | there)


def beyond(curve: Curve, frame: Frame, walls: Floats) -> Frame:
    """The frames on the other side of these walls, where there is one."""
    known, modes = curve.space.window.family.walls, frame.modes.copy()
    for own, number in zip(modes, walls.astype(np.intp).tolist(), strict=True):
        node, wall = divmod(number, len(known.heights))
        if (changed := known.beyond(own[node], wall)) is not None:
            own[node] = changed
    return replace(frame, modes=modes)
