"""The cycles of flows that are not forced, whose time is unknown and whose phase is free."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Flags, Floats, Indices
from .algebra import dot, length, times
from .flow import Ends
from .mesh import even_mesh, have_drifted
from .points import Frame, Points
from .shooting import STILL, Shooting
from .spaces import Pieces, Portrait

_NODES = 16  # for each maximum
_SECTION_STEPS = 3  # of Newton's method for the time of a return
# A doubling of the cycle's time counts for about a tenth of the window.
_TIME_WEIGHT = 0.15
_RESET_WEIGHT = 2.0  # a further reset, as on a cycle that is covered again, is beyond any step
# A node that moves by less than this share of the cycle in one piece rather keeps its share of the
# time, and a faster one to a plane across the orbit. From 0.3 to 1 the fewest steps are needed.
_SLOW = 0.5
_UNEVEN = 2.0  # the share of the burden, over the mean, at which a piece is too long
# Beyond so many e-folds of growth in a piece, steps become short. Each is then cut into so many,
# as long as a step's dense equations take under a tenth of a second.
_STEEP, FINER, _MOST_UNKNOWNS = 6.0, 4, 1100
_MOST_STRETCH = 0.4  # of the log of the time, in one correction. Going round twice is 0.69
_ALL_ROUND = 0.999  # of each state's range
_SHIFT = 0.381966  # of a piece, by which the nodes are moved off whatever has held them up
# In each piece, among which maxima are counted, and in all. A single point can afford the most.
_SAMPLES, _MOST_SAMPLES = (8, 256), 2**14
_RIPPLE = 1e-6  # of a state's range: the least rise that counts


@dataclass(frozen=True)
class FreeCycles(Shooting):
    """Each node has the log of its piece's time as one more unknown, and is free to slide along the
    cycle. The gauge allows no change that such a slide would explain: so it is the least change,
    and the sum of its conditions is the usual integral one on the phase."""

    @property
    def nodes(self) -> int:
        return _NODES * self.turns

    @property
    def width(self) -> int:
        return self.n + 1

    @property
    def name(self) -> object:
        return "cycle"

    @property
    def divisors(self) -> list[int]:
        return [2]

    def _times(self, nodes: Floats) -> tuple[float, Floats]:
        return 0.0, np.exp(nodes[..., -1])

    def time(self, z: Floats) -> Floats:
        return np.asarray(self.durations(z).sum(axis=1))

    def time_slopes(self, z: Floats) -> Floats:
        """Those of the log of that."""
        nodes = np.zeros_like(self.parts(z)[0])
        nodes[..., -1] = self.durations(z) / self.time(z)[:, None]
        return self.whole(nodes, np.zeros((len(z), self.m)))

    def weights(self, z: Floats) -> Floats:
        nodes = np.empty_like(self.parts(z)[0])
        nodes[..., :-1] = 1 / (self.nodes**0.5 * self.unit(z))
        nodes[..., -1] = _TIME_WEIGHT * np.sqrt(self.durations(z) / self.time(z)[:, None])
        return self.whole(nodes, np.ones((len(z), self.m)))

    def frame(self, z: Floats, lines: Frame | None = None) -> Frame:
        return replace(
            super().frame(z, lines), anchor=z, gauge=np.zeros((len(z), self.nodes, self.n + 2))
        )

    def _slopes(self, nodes: Floats, q: Floats, ends: Ends) -> tuple[Floats, Floats]:
        """A factor leaves out the flow's own direction, whose multiplier 1 becomes 0."""
        by_time = (ends.velocity * self._times(nodes)[1][..., None])[..., None]
        slopes = np.concatenate(
            [ends.slopes[..., : self.n], by_time, ends.slopes[..., self.n :]], -1
        )
        if self.flow.is_planar:
            return slopes, _by_liouville(self.flow.velocity(nodes[..., :-1], q), ends.area)
        speed, by_u = length(ends.velocity)[..., None], slopes[..., : self.n]
        along = np.where(speed > 0, ends.velocity / speed, 0)
        return slopes, by_u - along[..., None] * (along[..., None, :] @ by_u)

    def log_multiplier(self, z: Floats) -> tuple[Floats, Floats]:
        """Of planar cycles, and its slopes."""
        return self.summed(z, lambda x, q: self.flow.areas(x[..., :-1], q, *self._times(x)))

    def equations(self, z: Floats, frame: Frame, pieces: Pieces) -> tuple[Floats, Floats]:
        residual, matrix = super().equations(z, frame, pieces)
        own = np.pad(frame.gauge[:, :, None, :-1], ((0, 0), (0, 0), (0, 0), (0, self.m)))
        rows, each = self.spread(own), np.arange(self.nodes)
        rows[:, each, (each - 1) % self.nodes * self.width + self.n] = frame.gauge[..., -1]
        return np.hstack([residual, times(rows, z - frame.anchor)]), np.hstack([matrix, rows])

    def amplitude(self, z: Floats) -> Floats:
        """In the units of the states."""
        embedded = np.ptp(self.window.embedded(self.states(z)), axis=1)[:, : self.n]
        return length(embedded / self.unit(z)[:, 0])

    def extent(self, z: Floats) -> Floats:
        return np.minimum(self.amplitude(z), 1)

    def is_near(self, z: Floats, guess: Floats) -> Flags:
        return np.asarray(np.abs(np.log(self.time(z) / self.time(guess))) < _MOST_STRETCH)

    def speeds(self, points: Points) -> Floats:
        return length(np.roll(points.velocity, 1, axis=1) / self.unit(points.z))

    def rebased(self, points: Points, stuck: bool) -> Points:
        resets, durations, points = self._resets(points.z), self.durations(points.z), points.copy()
        burden = self._burden(points, np.isfinite(resets))
        uneven = stuck | (burden.max(axis=1) > _UNEVEN * burden.mean(axis=1))
        if (chosen := np.flatnonzero(uneven | have_drifted(resets))).size:
            meshes = zip(durations[chosen], burden[chosen], resets[chosen], strict=True)
            when = np.array([even_mesh(*x, _SHIFT * stuck) for x in meshes])
            points[chosen] = self._remeshed(points[chosen], when)
        pull = (_SLOW * self.amplitude(points.z))[:, None] ** 2 / self.durations(points.z)
        normal = np.roll(points.velocity, 1, axis=1) / self.unit(points.z) ** 2
        gauge = np.dstack([normal, -pull, np.roll(pull, 1, axis=1)])
        frame = replace(
            points.frame, anchor=points.z.copy(), gauge=gauge / length(gauge)[..., None]
        )
        return replace(points, frame=frame, tangent=self._without_slides(points, normal))

    def _without_slides(self, points: Points, normal: Floats) -> Floats:
        """What the tangents mean in any gauge, which alone tells which way they point."""
        (change, by_q), velocity = (
            self.parts(points.tangent.copy()),
            np.roll(points.velocity, 1, axis=1),
        )
        slide = np.nan_to_num(dot(change[..., :-1], normal) / dot(velocity, normal))
        change[..., :-1] -= slide[..., None] * velocity
        change[..., -1] = dot(self.time_slopes(points.z), points.tangent)[:, None]
        return self.whole(change, by_q[:, 0])

    def _burden(self, points: Points, jumps: Flags) -> Floats:
        """What the pieces should share evenly: the time, the way, and the growth of errors."""
        states, unit = self.states(points.z), self.unit(points.z)
        least, greatest, _ = self._piece_extents(points.z)[..., : self.n]
        turned = self.window.offset(np.roll(states, -1, axis=1), states)
        way = length(np.where(self.window.circles > 0, turned, greatest - least) / unit)
        # No shorter piece would take less of a jump, and nodes would only crowd around it.
        way, growth = np.where(jumps, 0, way), np.where(jumps, 0, self._growth(points))
        shares = [x / x.sum(axis=1, keepdims=True) for x in (self.durations(points.z), way)]
        return np.asarray(sum(shares) + growth / self.nodes)

    def _growth(self, points: Points) -> Floats:
        """The e-folds by which each piece magnifies an error."""
        unit = self.unit(points.z)
        stretch = np.abs(points.factors * unit[:, :, None] / unit[..., None]).max(axis=(2, 3))
        return np.asarray(np.log(np.maximum(stretch, 1)))

    def wants_nodes(self, points: Points) -> Flags:
        """Whether the pieces are too long, as on a canard's repelling part, and may be cut."""
        steep = self._growth(points).max(axis=1) > _STEEP
        return np.asarray(steep & (FINER * self.size <= _MOST_UNKNOWNS))

    def _remeshed(self, points: Points, when: Floats) -> Points:
        (nodes, q), time = self.parts(points.z), self.time(points.z)[:, None]
        which, since = self._piece_at(points.z, when % time)
        each = np.arange(len(points))[:, None]
        ends = self.flow.moved(nodes[each, which, :-1], q, 0.0, since, slopes=True)
        lasts = np.diff(when, append=when[:, :1] + time)
        change, by_q = self.parts(points.tangent)
        moved = np.dstack([change[each, which, :-1], by_q.repeat(self.nodes, axis=1)])
        pace = dot(self.time_slopes(points.z), points.tangent)[:, None].repeat(self.nodes, axis=1)
        tangent = np.dstack([times(ends.slopes, moved), pace])
        return replace(
            points,
            z=self.whole(np.dstack([ends.u, np.log(lasts)]), q[:, 0]),
            tangent=self.whole(tangent, by_q[:, 0]),
            velocity=np.roll(ends.velocity, -1, axis=1),
        )

    def _piece_at(self, z: Floats, when: Floats) -> tuple[Indices, Floats]:
        """The piece that holds each time after the first node's, and how long it has run."""
        starts = np.cumsum(self.durations(z), axis=1) - self.durations(z)
        which = np.maximum((starts[:, None] <= when[..., None]).sum(axis=2) - 1, 0)
        return which, when - np.take_along_axis(starts, which, 1)

    def _at(self, z: Floats, when: Floats) -> Floats:
        which, since = self._piece_at(z, when)
        starts = self.states(z)[np.arange(len(z))[:, None], which]
        return self.flow.moved(starts, self.parts(z)[1], 0.0, since).u

    def through(self, u: Floats, q: Floats, time: Floats) -> Floats:
        each, starts = time[:, None] / self.nodes, u[:, None].repeat(self.nodes, axis=1)
        states = self.flow.moved(starts, q[:, None], 0.0, each * np.arange(self.nodes)).u
        return self.whole(np.dstack([states, np.log(each).repeat(self.nodes, axis=1)]), q)

    def subdivided(self, points: Points, parts: int) -> tuple[FreeCycles, Floats]:
        """The same cycles, with each piece cut into so many."""
        finer, each = replace(self, turns=parts * self.turns), self.durations(points.z) / parts
        each = each.repeat(parts, axis=1)
        starts, q = self.states(points.z).repeat(parts, axis=1), self.parts(points.z)[1]
        states = self.flow.moved(starts, q, 0.0, each * (np.arange(finer.nodes) % parts)).u
        return finer, finer.whole(np.dstack([states, np.log(each)]), q[:, 0])

    def signature(self, z: Floats) -> Floats:
        """NaN where one piece goes all the way round, so that the cycle is covered again."""
        pieces = self._piece_extents(z)[..., : self.n] - self.window.centre
        pieces = pieces * (self.window.circles == 0)
        extents = self._extents(z, pieces)
        ranges = (extents[1] - extents[0])[:, None]
        round_ = (pieces[1] - pieces[0] >= _ALL_ROUND * ranges - STILL).all(axis=2)
        resets = self._reset_counts(z)  # a single one may span the whole cycle
        round_ = (round_ & (resets != 1)).any(axis=1)
        time = np.where(round_ & (ranges > 10 * STILL).any(axis=(1, 2)), np.nan, self.time(z))
        figures = np.arcsinh(np.hstack([*extents]))
        laps = _RESET_WEIGHT * resets.sum(axis=1)
        return np.column_stack([z[:, -self.m :], figures, _TIME_WEIGHT * np.log(time), laps])

    def _reset_counts(self, z: Floats) -> Floats:
        return self.flow.count_resets(self.states(z), self.parts(z)[1], self.durations(z))

    def gaps(self, z: Floats) -> Floats:
        """From each node to the state half a turn later. At a Hopf point, too, that is 0."""
        durations, time = self.durations(z), self.time(z)[:, None]
        later = self._at(z, (np.cumsum(durations, axis=1) - durations + time / 2) % time)
        gaps = self.window.embedded(self.states(z)) - self.window.embedded(later)
        # Half a turn cannot hold half of an odd number of resets, however the nodes crowd.
        gaps[self._reset_counts(z).sum(axis=1) % 2 == 1] = 1
        return gaps.reshape(len(z), 1, gaps.shape[1] * gaps.shape[2])

    def parent_kind(self, points: Points) -> str:
        """Half a turn takes a small cycle to its far side."""
        embedded = self.window.embedded(self.states(points.z))
        return "hopf" if np.abs(points.gaps).max() > np.ptp(embedded, axis=1).max() / 2 else "flip"

    def _return_slopes(self, points: Points, u: Floats) -> Floats:
        """The section is the plane across the flow at the first node."""
        q, first = self.parts(points.z)[1][:, 0], self.states(points.z)[:, 0]
        normal, time = points.velocity[:, -1], self.time(points.z)
        for _ in range(_SECTION_STEPS):
            ends = self.flow.moved(u, q, 0.0, time)
            time = time - dot(normal, self.window.offset(ends.u, first)) / dot(
                normal, ends.velocity
            )
        ends = self.flow.moved(u, q, 0.0, time, slopes=True)
        slopes, along = (
            ends.slopes[..., : self.n],
            ends.velocity / dot(normal, ends.velocity)[..., None],
        )
        return np.asarray(slopes - along[..., None] * (normal[:, None] @ slopes))

    def sampled(self, z: Floats, each: int) -> tuple[Floats, Floats]:
        """So many states in each piece, and the time from each to the next."""
        spans = (self.durations(z) / each).repeat(each, axis=1)
        return self.samples(z, each)[0].reshape(*spans.shape, self.n), spans

    def maxima(self, z: Floats) -> Floats:
        """Of the first state that moves and is no angle, as the measure `period` counts them."""
        each = np.clip(_MOST_SAMPLES // max(len(z) * self.nodes, 1), *_SAMPLES)
        samples = self.sampled(z, each)[0]
        moving = (np.ptp(samples, axis=1) > STILL) & (self.window.circles == 0)
        values = samples[np.arange(len(z)), :, moving.argmax(axis=1)]
        return np.where(moving.any(axis=1), [_count_maxima(x) for x in values], 1.0)

    def portrait(self, z: Floats) -> Portrait:
        state, _ = self._labels(self.states(z)[:, 0], z)
        return Portrait(state, *self._ranges(z), self.maxima(z), self.time(z), state[:, None])


def _by_liouville(velocity: Floats, area: Floats) -> Floats:
    """The factors of a planar flow, from the growth of areas. Tangents lose a contraction by more
    than their tolerance, and with it a canard's multiplier, even its sign."""
    before = velocity[..., ::-1] * [1, -1]
    after = np.roll(before, -1, axis=-2)
    after = after * np.exp(area) / dot(after, after)[..., None]
    return np.nan_to_num(after[..., None] * before[..., None, :])


def _count_maxima(values: Floats) -> int:
    """Of samples all round a cycle. Each must rise and fall by more than a ripple."""
    values = np.roll(values, -values.argmin())
    values = np.append(values, values[0])
    turns = np.flatnonzero(np.diff(np.diff(values) > 0)) + 1
    swings = np.diff(values[np.r_[0, turns, -1]])
    rising = swings[np.abs(swings) > _RIPPLE * np.ptp(values)] > 0
    return max(int(np.sum(rising & ~np.roll(rising, -1))), 1)
