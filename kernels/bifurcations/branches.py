"""Branches of equilibria and of cycles along one parameter, or along a line of the plane."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Flags, Floats
from ..continuation.algebra import Numbers, dot, length, null_vectors, picked, singular
from ..continuation.curves import LOST, Curve, Linearised, Zeros
from ..continuation.flow_cycles import FreeCycles
from ..continuation.interpolation import chords
from ..continuation.points import Arcs, Frame, Points
from ..continuation.spaces import Space
from .infinite_period import approached
from .normal_forms import criticality, cubic_coefficient, is_cubic
from .saddles import winding_rate

FOLD, TRANSCRITICAL, PITCHFORK = "fold", "transcritical", "pitchfork"
HOPF, FLIP, NEIMARK_SACKER = "hopf", "flip", "neimark_sacker"
_CRITICAL = 1e3  # times the band of a growth rate: how near to neutral a named point must be
APART = 1e-4  # in scales. Newton's method stops as far as a tenth of this from a multiple root
_SWAMPED = 1e-5  # the rounding of a multiplier beside a huge one, at which it shows nothing
_HUGE = 1e6  # a multiplier, beside which the errors of integration begin to move one of 1
_CLEAR_TURN = 1e-4  # a pace of q beside such a one. Along a canard, errors give over 1e-7
_STILL = 1e5  # times the noise: the pace of q on both sides of a fold that is none
_TURNING = 100  # times the noise: a pace of q whose sign is beyond doubt
_SHORT = 3e-3  # in scales: a step after which a cycle that wants more nodes is left for those
_MOST_WINDING = 1.0  # radians in a step, so that a swing has six samples
_SIMPLE = 100  # times the band. A seed that is nearer to a fold's eigenvalue may not be isolated


@dataclass(frozen=True)
class Branch(Curve):
    oriented = True

    def linear(self, z: Floats, frame: Frame) -> Linearised:
        return self._on_line(super().linear(z, frame), z, frame)

    def _on_line(self, linear: Linearised, z: Floats, frame: Frame) -> Linearised:
        if (m := self.space.m) == 1:
            return linear
        slopes = np.zeros_like(z)
        slopes[:, -m:] = frame.normal[:, :m]
        return linear.extended(dot(slopes, z) - frame.normal[:, m], slopes)

    def along(self, frame: Frame) -> Floats:
        """The direction in z in which only q changes."""
        direction = np.zeros((len(frame), self.space.size))
        direction[:, -self.space.m :] = 1 - frame.normal[:, :-1]
        return direction

    def holds_alone(self, points: Points, radius: Floats | float) -> Flags:
        """Whether each is a simple root, with no other within so many scales. Near a multiple one
        the determinant changes by its own size along the kernel."""
        space, spectrum = self.space, self.spectrum(points)
        if space.costly:
            return spectrum.distance(1) > space.precision.neutral * _SIMPLE * np.square(
                radius / APART
            )
        slopes = super().linear(points.z, points.frame).slopes[..., : -space.m]
        kernel = np.pad(null_vectors(slopes)[1], ((0, 0), (0, space.m)))
        kernel *= (radius / length(kernel * space.weights(points.z)))[:, None]
        sign, size = np.linalg.slogdet(slopes)
        alone = spectrum.distance(spectrum.neutral) > _SIMPLE * spectrum.noise[:, 0]
        for z in (points.z + kernel, points.z - kernel):
            there = np.linalg.slogdet(super().linear(z, points.frame).slopes[..., : -space.m])
            alone &= ~(np.abs(there.sign * sign * np.exp(there.logabsdet - size) - 1) > 0.5)
        return alone

    def ending(self, arcs: Arcs) -> Numbers:
        if isinstance(self.space, FreeCycles):
            kinds, short = approached(self.space, arcs), chords(self, arcs) < _SHORT
            kinds[(kinds == "") & short & self.space.wants_nodes(arcs.last)] = LOST
            return kinds
        return super().ending(arcs)

    def winds(self, arcs: Arcs) -> Flags | bool:
        """Beside a saddle-focus, the multipliers swing once for each further turn round it."""
        if not isinstance(self.space, FreeCycles) or self.space.n < 3:
            return False
        longer = np.abs(self.space.time(arcs.last.z) - self.space.time(arcs.first.z))
        return np.asarray(longer * winding_rate(self.space, arcs.last) > _MOST_WINDING)

    def tests(self, points: Points) -> tuple[Floats, Floats]:
        """The growth rates, a fold's eigenvalue, a flip's, the pace of q, and the orientation."""
        spectrum = self.spectrum(points)
        flips = spectrum.crossing(-1) if self.space.discrete else np.ones((2, len(points)))
        turning = points.orientation, np.full(len(points), self.space.precision.noise)
        # A huge multiplier swamps the others, and then only the branch's turn shows a fold. A
        # planar cycle has no others.
        swamped = (np.abs(spectrum.values).max(axis=1) > _HUGE) & self.space.costly
        is_planar = isinstance(self.space, FreeCycles) and self.space.flow.is_planar
        band = np.where(swamped & (self.space.m == 1 and not is_planar), _CLEAR_TURN, np.inf)
        pace = points.tangent[:, -1], band
        groups = spectrum.growth(), spectrum.crossing(spectrum.neutral), flips, pace, turning
        return np.column_stack([x[0] for x in groups]), np.column_stack([x[1] for x in groups])

    def name_points(self, zeros: Zeros) -> Numbers:
        n, discrete, spectrum = self.space.n, self.space.discrete, self.spectrum(zeros.points)
        known = np.tile([spectrum.neutral, -1, *[spectrum.neutral] * 2], (len(zeros.column), 1))
        critical = picked(np.hstack([spectrum.ordered().values, known]), zeros.column)
        turns = np.abs(critical.imag) > _CRITICAL * spectrum.noise[:, 0] + discrete * 1e-7
        first, last = zeros.arcs.first.tests, zeros.arcs.last.tests
        folds = (first[:, n] * last[:, n] < 0) & (first[:, -1] * last[:, -1] > 0)
        rules = [turns, discrete & (critical.real < 0), folds]
        kinds = np.select(rules, [NEIMARK_SACKER if discrete else HOPF, FLIP, FOLD], TRANSCRITICAL)
        kinds = kinds.astype(object)
        kinds[(kinds == FOLD) & self._keeps_on(zeros.arcs)] = ""
        if discrete:  # a flow's cycle also turns its orientation where its gauge is singular
            kinds[(spectrum.noise[:, 0] > _SWAMPED) & (kinds != FOLD)] = ""
            gap = np.abs(spectrum.values - critical[:, None]).min(axis=1)
            kinds[~(gap**2 < _CRITICAL * self.space.precision.neutral)] = ""
        by_pace = zeros.column == n + 2
        kinds[by_pace] = np.where(first[:, -1] * last[:, -1] > 0, FOLD, "")[by_pace]
        if (crossed := np.flatnonzero(kinds == TRANSCRITICAL)).size:
            forked = is_cubic(self.space, zeros.points[crossed])
            forked |= self._turns_back(zeros.arcs[crossed])
            kinds[crossed[forked]] = PITCHFORK
        return kinds

    def _paces(self, arcs: Arcs) -> tuple[Floats, Floats]:
        """Of q, at both ends."""
        along = self.along(arcs.first.frame)
        return dot(arcs.first.tangent, along), dot(arcs.last.tangent, along)

    def _turns_back(self, arcs: Arcs) -> Flags:
        """No branch does at a transcritical point. The normal form may be too faint to tell."""
        before, after = self._paces(arcs)
        clear = np.minimum(np.abs(before), np.abs(after)) > _TURNING * self.space.precision.noise
        return np.asarray(clear & (before * after < 0))

    def _keeps_on(self, arcs: Arcs) -> Flags:
        """Whether q clearly does not turn back, or stands still, as along a line of equilibria."""
        before, after = self._paces(arcs)
        clear = np.minimum(np.abs(before), np.abs(after)) > self.space.precision.noise
        still = np.maximum(np.abs(before), np.abs(after)) < _STILL * self.space.precision.noise
        return np.asarray((clear & (before * after > 0)) | (still & (not self.space.costly)))

    def other_direction(self, points: Points) -> Floats:
        """That of the branch which crosses at these points: the other root of the algebraic
        bifurcation equation. Kuznetsov (2004), section 10.2."""
        space, z, frame, own = self.space, points.z, points.frame, points.tangent
        pieces, bends, _ = space.bent(z, frame.modes)
        linear = self._on_line(Linearised(*space.equations(z, frame, pieces), pieces), z, frame)
        left, _, right = singular(np.hstack([linear.slopes, (own / length(own)[:, None])[:, None]]))
        other, hessian = right[:, -1], hessian_of(space, left[:, -1], bends)
        mixed, square = (dot(x, (hessian @ other[..., None])[..., 0]) for x in (own, other))
        direction = other - own * np.nan_to_num(square / (2 * mixed))[:, None]
        return np.asarray(direction / length(direction * space.weights(z))[:, None])

    def critical_value(self, kind: str, points: Points) -> Numbers:
        """The eigenvalue that makes the points bifurcations of this kind."""
        spectrum = self.spectrum(points)
        if kind in (HOPF, NEIMARK_SACKER):
            return critical_pair(self.space.discrete, spectrum.pair(points.frame.memory)[1])
        return np.full(len(points), -1.0 if kind == FLIP else spectrum.neutral)

    def for_each_pair(self, kind: str, point: Points) -> list[Points]:
        """Where several cross together, the point once for each, which its memory tells."""
        if kind not in (HOPF, NEIMARK_SACKER):
            return [point]
        if len(marks := self.spectrum(point).marks_of_neutral_pairs(_CRITICAL)) < 2:
            return [point]
        return [replace(point, frame=replace(point.frame, memory=x)) for x in marks[:, None]]

    def criticality_of(self, kind: str, points: Points) -> Numbers:
        if kind not in (HOPF, NEIMARK_SACKER, FLIP, PITCHFORK):
            return self.criticality(points)
        critical = self.critical_value(kind, points)
        return criticality(self.space, cubic_coefficient(self.space, points, critical))


def critical_pair(discrete: bool, mark: Floats) -> Numbers:
    """The upper one of a neutral pair, from their sum in a map or their product in a flow."""
    return mark / 2 + 1j * np.sqrt(1 - mark * mark / 4) if discrete else 1j * np.sqrt(mark)


def hessian_of(space: Space, left: Floats, bends: Floats) -> Floats:
    """The second derivatives by z of a weighted sum of the equations."""
    each = np.einsum("pin,pinab->piab", space.residual_weights(left), bends)
    rows = space.spread(each).reshape(len(left), space.nodes, space.width + space.m, space.size)
    own = rows[:, :, : space.width].reshape(len(left), space.nodes * space.width, space.size)
    return np.hstack([own, rows[:, :, space.width :].sum(axis=1)])
