"""The cycles of flows, by multiple shooting: each piece is one lane of the sweep's own stepper."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats
from .algebra import length, times
from .flow import Ends, Flow
from .points import Frame, Points
from .spaces import INTEGRATED, Pieces, Space, differences

# The step for a return map's third derivatives, in units of the cycle. Their noise is the
# integration's over its square.
_FORM_STEP = 1e-3
_TROUGH = 1e-3  # of a population's peak
STILL = 1e-7  # in scales: the range of a state of rest, under the noise


@dataclass(frozen=True)
class Shooting(Space, ABC):
    flow: Flow

    precision = INTEGRATED
    costly = True

    @property
    def may_graze(self) -> bool:
        return self.flow.switched

    def _modes(self, z: Floats) -> Floats:
        """The stepper finds them as it goes."""
        return np.zeros((len(z), self.nodes, 0))

    @abstractmethod
    def _times(self, nodes: Floats) -> tuple[Floats | float, Floats]:
        """When each piece starts, and how long it takes."""

    def _resets(self, z: Floats) -> Floats:
        """The share of each piece at which it has its last one, or NaN."""
        return np.asarray(np.divide(*self.last_resets(*self.parts(z))))

    def last_resets(self, nodes: Floats, q: Floats) -> tuple[Floats, Floats]:
        """How long after its start each piece has its last one, or NaN; and how long it takes."""
        start, time = self._times(nodes)
        return self.flow.last_resets(nodes[..., : self.n], q, start, time), time

    def durations(self, z: Floats) -> Floats:
        return self._times(self.parts(z)[0])[1]

    def along(self, nodes: Floats, q: Floats, since: Floats) -> tuple[Ends, Floats]:
        """Each piece so long after its start, and the time then."""
        start = self._times(nodes)[0]
        since = np.broadcast_to(since, nodes.shape[:-1])
        return self.flow.moved(nodes[..., : self.n], q, start, since), start + since

    def summed(self, z: Floats, each: Callable[[Floats, Floats], Floats]) -> tuple[Floats, Floats]:
        """The sum of a function of each node and q, and its slopes by differences."""
        nodes, q, across = self._nudged(z)
        values = each(nodes, q)[..., None]
        return values[0].sum(axis=(1, 2)), self.spread(differences(values, across)).sum(axis=1)

    def pieces(self, nodes: Floats, q: Floats, modes: Floats) -> Pieces:
        ends = self.flow.moved(nodes[..., : self.n], q, *self._times(nodes), slopes=True)
        slopes, factors = self._slopes(nodes, q, ends)
        return Pieces(ends.u, slopes, factors, ends.velocity, ends.u[..., :0], slopes[..., :0, :])

    @abstractmethod
    def _slopes(self, nodes: Floats, q: Floats, ends: Ends) -> tuple[Floats, Floats]:
        """The pieces' slopes and factors."""

    def populations(self, z: Floats) -> Flags:
        """As (points, 1, n). With a negative parameter, a state may have the law of one and yet
        change its sign."""
        high, low = (x.max(axis=1, keepdims=True) for x in (self.states(z), -self.states(z)))
        crosses = np.minimum(high, low) > _TROUGH * np.maximum(high, low)
        return np.asarray(~crosses & self.window.family.populations)

    def scarce(self, z: Floats) -> Flags:
        u, found = self.states(z), np.zeros((len(z), self.nodes, self.width), dtype=bool)
        peak = u.max(axis=1, keepdims=True) * self.populations(z)
        found[..., : self.n] = (u > 0) & (u < _TROUGH * peak) & (peak > STILL)
        return self.whole(found, z[:, -self.m :] * 0) > 0

    def equations(self, z: Floats, frame: Frame, pieces: Pieces) -> tuple[Floats, Floats]:
        """Where a piece ends in a trough, its miss is that of the logarithms."""
        residual, matrix = super().equations(z, frame, pieces)
        following = (np.roll(self.states(x), -1, 1) for x in (z, self.scarce(z).astype(float)))
        end, aim, scarce = (x.reshape(residual.shape) for x in (pieces.end, *following))
        point, row = np.nonzero((scarce > 0) & (end > 0))
        end, aim, links = end[point, row, None], aim[point, row, None], self._links[row]
        residual[point, row] = np.log(end / aim)[:, 0]
        matrix[point, row] = (matrix[point, row] + links) / end - links / aim
        return residual, matrix

    def samples(self, z: Floats, each: int) -> tuple[Floats, Floats]:
        """So many states evenly along each piece, as (points, nodes, each, n), and their times."""
        nodes, q = self.parts(z)
        start, time = (np.asarray(x)[..., None] for x in self._times(nodes))
        since, u = time * np.arange(each) / each, nodes[:, :, None, : self.n].repeat(each, axis=2)
        return self.flow.moved(u, q[:, :, None], start, since).u, start + since

    def _piece_extents(self, z: Floats) -> Floats:
        nodes, q = self.parts(z)
        return self.flow.extents(nodes[..., : self.n], q, *self._times(nodes))

    def _extents(self, z: Floats, of_pieces: Floats) -> Floats:
        """The least, greatest and mean values, of u and then of the derived labels."""
        (least, greatest, mean), time = of_pieces, self._times(self.parts(z)[0])[1]
        mean = (mean * time[..., None]).sum(axis=1) / time.sum(axis=1)[:, None]
        return np.array([least.min(axis=1), greatest.max(axis=1), mean])

    @abstractmethod
    def _return_slopes(self, points: Points, u: Floats) -> Floats:
        """The Jacobian of the return map, at states near the first node."""

    def forms(
        self, points: Points, a: Floats, b: Floats, c: Floats, reach: float = 1.0
    ) -> tuple[Floats, Floats]:
        """By differences of the return map's Jacobian."""
        unit, u = self.unit(points.z).min(axis=2), self.states(points.z)[:, 0]
        size = reach * _FORM_STEP * self.extent(points.z)[:, None] * unit
        first, second = (size / np.where(x.any(-1), length(x), 1)[..., None] for x in (a, c))
        corners = np.array([u + i * first * a + j * second * c for i in (1, -1) for j in (1, -1)])
        both, across, back, neither = times(self._return_slopes(points, corners), b)
        bend = (both + across - back - neither) / (4 * first)
        return bend, (both - across - back + neither) / (4 * first * second)

    def extents(self, z: Floats) -> Floats:
        return self._extents(z, self._piece_extents(z))

    def _ranges(self, z: Floats) -> tuple[Floats, Floats]:
        return self.window.ranges(self.extents(z))

    def _labels(self, u: Floats, z: Floats) -> tuple[Floats, Floats]:
        """Also the model's time in a unit of the family's."""
        shown, derived, unit = self.window.run(self.window.family.labels, u, z[:, -self.m :])
        return self.window.labels(shown, derived), unit[:, 0]
