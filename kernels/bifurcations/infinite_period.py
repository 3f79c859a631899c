"""How a flow's cycle ends when its period grows without bound.

On the way to a homoclinic orbit it lingers at a saddle, and the parameter converges exponentially
in the period. On the way to a saddle-node on an invariant circle (SNIC) there is no equilibrium
yet, and the parameter converges as the period's inverse square. Where an axis ends at a rate of 0,
it converges on that edge as the period's inverse.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Flags, Floats
from ..continuation.algebra import Numbers, dot, length, solved
from ..continuation.curves import EDGE, LOST, Curve, Linearised, Zeros
from ..continuation.flow_cycles import FreeCycles
from ..continuation.newton import across
from ..continuation.points import Arcs, Frame, Points
from .saddles import NEAR, Saddles, ghost_folds, passage, stay

HOMOCLINIC, SNIC = "homoclinic", "snic"
# The change of q with the log of the period, at which each is taken to have been reached. The first
# is over ten times what is left. The second need only lead to the fold, which is solved for.
_AT_SADDLE, _AT_GHOST = 1e-7, 1e-5
# Short of that, the rest of the way is extrapolated, once the error of doing so is as small.
_IN_REACH, _EXTRAPOLATED = 1e-3, 1e-8
_SQUARE_LAW = (-2.3, -1.7)
# In a plane, a branch need only seed the curve of an unstable circle. Longer cycles take more nodes
# and minutes. The figures are the pace, the e-folds of growth, and the error in the `passage`.
BESIDE_FOLD, _REPELLED, _WHOLE_GHOST = 1e-2, 60.0, 0.25
_CLEAR_PACE = 1e-11  # above what the errors of integration mostly make of a pace of 0
_RING_LAW = 0.9  # how far a ring may be from the law of one of its saddles, as it has several
_NOT_ITS_LAW = 0.02  # of a saddle's rate: q that converges so slowly is held up by something else
# A relaxation cycle is left so near to the edge, in q. Nearer, its ever stiffer steps take minutes.
_AT_EDGE, _INVERSE_LAW = 1e-3, 0.2  # and how far the power may be from -1
_LINGERS = 10.0  # e-folds of the saddle's slower leading eigenvalue, in a period
# Of the time that a step adds to the period, the share that is spent at the saddle. It is 1 for a
# loop, less for a ring of several saddles, and 0 for a canard that merely passes one.
_GAINED = (0.1, 2.0)
_ENDLESS = 1e7  # the ratio of the cycle's time to that of its fastest crossing
# A curve of homoclinic orbits is one of cycles that pass this near to the saddle. The period lags
# behind where the saddle's rates fall, so the error in q is held to that of other points of cycles.
_DEPTH, _DEPTH_SLACK, _LOOP_ERROR = 1e-7, 1.5, 1e-6
NEUTRAL = 1e-6  # the `imbalance` of a saddle's rates, within the error of the curve
_MOST_LENGTHENING, _LONGEST = 0.3, 40.0  # of the period: in a step, and since the seed


def pace_of(space: FreeCycles, points: Points) -> Floats:
    """The change of q with the log of the period."""
    return points.tangent[:, -space.m :] / dot(space.time_slopes(points.z), points.tangent)[:, None]


def approached(space: FreeCycles, arcs: Arcs) -> Numbers:
    """What these steps of branches have come to, if anything."""
    before, after = (length(pace_of(space, x)) for x in (arcs.first, arcs.last))
    time, pace = space.time(arcs.last.z), np.maximum(before, after)
    growth, kinds = np.log(time / space.time(arcs.first.z)), np.full(len(arcs), "", dtype=object)
    crossing = space.amplitude(arcs.last.z) / space.speeds(arcs.last).max(axis=1)
    kinds[(time > _ENDLESS * crossing) & (growth > 0) & (pace < _AT_GHOST)] = LOST
    kinds[_slows_to_edge(space, arcs.first) & _slows_to_edge(space, arcs.last)] = EDGE
    if (
        space.m == 2
        and not space.may_graze
        and (chosen := np.flatnonzero((growth > 0) & (pace < BESIDE_FOLD))).size
    ):
        kinds[chosen[_pass_unstable_ghost(space, arcs.last[chosen])]] = SNIC
    if (chosen := np.flatnonzero((growth > 0) & (pace < _IN_REACH))).size:
        saddles, pace, growth = Saddles.of(space, arcs.last[chosen]), pace[chosen], growth[chosen]
        power, folds = np.log(after / before)[chosen] / growth, saddles.rate * time[chosen]
        # The pace goes as T exp(-rate T), and pace / (rate T) of the way is left.
        seen = (1 - power) * growth / -np.expm1(-growth)  # in the place of those e-folds
        lawless, held_up = np.abs(seen / folds - 1), seen < _NOT_ITS_LAW * folds
        reached = (pace < _AT_SADDLE) | ((pace / folds * lawless < _EXTRAPOLATED) & ~held_up)
        # A saddle that an absent population invades has no loop, though it may be one of a ring. A
        # canard with deep troughs passes it too, with a pace that is mere noise. So that must be
        # seen to die away.
        dying = (before[chosen] > _CLEAR_PACE) & (power < _SQUARE_LAW[0]) & (lawless < _RING_LAW)
        reached &= saddles.is_sheltered | dying
        near = saddles.distance < NEAR
        passing = near.copy()
        if near.any():
            passing[near] = ~_gains_time(space, arcs[chosen[near]], saddles.u[near])
        kinds[chosen[near & ~passing & (folds > _LINGERS) & reached]] = HOMOCLINIC
        square = (power > _SQUARE_LAW[0]) & (power < _SQUARE_LAW[1])
        # A population that dies away beside a ghost takes as long again to recover at a saddle.
        # Its troughs soon take many nodes, and a plane needs no more of that branch.
        in_ring = near & held_up
        clear = passing | ~(saddles.distance < 100 * NEAR) | in_ring
        arrived = (pace < _AT_GHOST) | (in_ring & ~passing & (space.m == 2))
        kinds[chosen[clear & square & arrived]] = SNIC
    return kinds


def _pass_unstable_ghost(space: FreeCycles, points: Points) -> Flags:
    long = ghost_folds(space, points).max(axis=1, initial=0) > _REPELLED
    return np.asarray(long & (np.abs(passage(space, points) / 4 - 1) < _WHOLE_GHOST))


def _gains_time(space: FreeCycles, arcs: Arcs, saddles: Floats) -> Flags:
    gain = stay(space, arcs.last, saddles) - stay(space, arcs.first, saddles)
    share = gain / (space.time(arcs.last.z) - space.time(arcs.first.z))
    return np.asarray((share > _GAINED[0]) & (share < _GAINED[1]))


def _slows_to_edge(space: FreeCycles, points: Points) -> Flags:
    q = points.z[:, -space.m :]
    left = np.round(q) - q
    inverse = np.abs(pace_of(space, points) / left - 1) < _INVERSE_LAW
    return np.asarray((inverse & (np.abs(left) < _AT_EDGE)).any(axis=1))


def at_infinite_period(space: FreeCycles, points: Points) -> Points:
    """These ends of branches, with the parameters of their homoclinic orbits."""
    folds, points = Saddles.of(space, points).rate * space.time(points.z), points.copy()
    points.z[:, -space.m :] += np.nan_to_num(pace_of(space, points) / folds[:, None])
    return points


@dataclass(frozen=True)
class LongCycles(Curve):
    """In a plane, those of one period. They stand for the orbits that take for ever."""

    space: FreeCycles

    def linear(self, z: Floats, frame: Frame) -> Linearised:
        slopes = self.space.time_slopes(frame.anchor)
        return super().linear(z, frame).extended(dot(slopes, z - frame.anchor), slopes)

    def signature(self, points: Points) -> Floats:
        """Without the mean and the time, which depend on how long it lingers."""
        return super().signature(points)[:, : self.space.m + 2 * self.space.n]


@dataclass(frozen=True)
class Homoclinic(LongCycles):
    """The period is set anew between two steps. The memory is the seed's."""

    on_face: bool  # its saddle is, so that it cannot go over to another that the cycles pass
    error: float = _LOOP_ERROR

    @property
    def kind(self) -> str:
        return HOMOCLINIC

    def remembered(self, points: Points) -> Floats:
        return np.where(
            np.isnan(points.frame.memory), self.space.time(points.z), points.frame.memory
        )

    def _shortfall(self, points: Points, saddles: Saddles) -> Floats:
        """How far across the curve q would yet move, if the period grew without bound."""
        slopes = self.linear(points.z, points.frame).slopes
        matrix = np.hstack([slopes, across(self, points)[:, None]])
        lengthening = np.zeros_like(matrix[..., :1])
        lengthening[:, -2] = 1  # in the equation that holds the period
        longer = solved(matrix, lengthening)[..., 0]
        pace, along = pace_of(self.space, replace(points, tangent=longer)), points.tangent[:, -2:]
        aside = np.abs(pace[:, 0] * along[:, 1] - pace[:, 1] * along[:, 0]) / length(along)
        return np.asarray(aside * saddles.visits / (saddles.rate * self.space.time(points.z)))

    def holds(self, points: Points) -> Flags:
        saddles = Saddles.of(self.space, points)
        near = (saddles.distance < NEAR) & (saddles.on_face == self.on_face)
        near &= np.isfinite(saddles.leaving + saddles.arriving)
        near[near] = ~(self._shortfall(points[near], saddles[near]) > self.error)
        return np.asarray(near)

    def rebased(self, points: Points, stuck: bool) -> Points:
        space, saddles = self.space, Saddles.of(self.space, points)
        excess = np.log(np.maximum(saddles.distance, _DEPTH**2) / _DEPTH)
        change = np.nan_to_num(excess * (1 / saddles.leaving + 1 / saddles.arriving))
        change = change * (np.abs(excess) > _DEPTH_SLACK) / space.time(points.z)
        speeds, durations = space.speeds(points), space.durations(points.z)
        slow = np.maximum(speeds, np.roll(speeds, -1, axis=1))
        slow = slow <= np.maximum(NEAR * speeds.max(axis=1), slow.min(axis=1))[:, None]
        share = dot(durations, slow) / space.time(points.z)
        factor = 1 + np.clip(change / share, -_MOST_LENGTHENING, _MOST_LENGTHENING)
        nodes = space.parts(points.z)[0].copy()
        nodes[..., -1] += slow * np.log(factor)[:, None]
        return space.rebased(replace(points, z=space.whole(nodes, points.z[:, -space.m :])), stuck)

    def signature(self, points: Points) -> Floats:
        """On a face, the extent too depends on how near it goes."""
        own = super().signature(points)
        own[:, self.space.m :] *= not self.on_face
        return own

    def ending(self, arcs: Arcs) -> Numbers:
        """The saddle is about to meet another equilibrium."""
        return np.where(self.space.time(arcs.last.z) > _LONGEST * arcs.last.frame.memory, SNIC, "")

    def tests(self, points: Points) -> tuple[Floats, Floats]:
        """A neutral saddle gets a vertex, as the loops' stability changes there."""
        saddles = Saddles.of(self.space, points)
        value = np.where(saddles.in_ring, np.nan, saddles.imbalance)[:, None]
        return value, np.full(value.shape, NEUTRAL)

    def name_points(self, zeros: Zeros) -> Numbers:
        return np.full(len(zeros.column), "neutral_saddle")

    def is_point(self, name: str) -> bool:
        return False

    def is_stable(self, points: Points) -> Flags:
        return Saddles.of(self.space, points).attracts
