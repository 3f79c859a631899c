"""The equilibria at which a flow's cycles linger, and the ghosts of those that are yet to be."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..continuation.algebra import dot, eigenvalues, length, null_vectors, picked, solved
from ..continuation.curves import Curve
from ..continuation.flow_cycles import FreeCycles
from ..continuation.newton import looked_at
from ..continuation.points import Points
from ..continuation.rows import Rows
from ..continuation.spaces import Equilibria

NEAR = 1e-3  # of the cycle's size, from its slowest node to the saddle
_ITERATIONS, _SOLVED = 6, 1e-7  # of Newton's method, and its last step in the cycle's size
_ABSENT = 1e-12  # of that size. Beside a transcritical point, one inside comes nearly so close
_DIP = 0.1  # of a cycle's greatest speed, below which it may be beside a saddle
_AROUND = 0.03  # of the cycle's size: where the saddle's linear terms set the pace
_AT_ONCE = 1e6  # times the rate of leaving
_SAMPLES = 32  # in each piece, so that they time a stay to a few thousandths of the period


@dataclass
class Saddles(Rows):
    u: Floats
    distance: Floats  # as a share of the cycle's size. NaN where there is none
    # The rates of the leading directions, or NaN.
    leaving: Floats
    arriving: Floats
    visits: Floats  # of the cycle to it, in one turn
    attracts: Flags  # the loop does, and so do the cycles near it
    on_face: Flags  # a population is 0 there
    is_sheltered: Flags  # none that is 0 grows there, or at some other saddle of its ring
    # With other saddles. On a face it must be, as a population cannot both rise and fall there.
    in_ring: Flags

    @property
    def rate(self) -> Floats:
        """That at which the parameter converges."""
        return np.minimum(self.leaving, self.arriving)

    @property
    def imbalance(self) -> Floats:
        """The saddle quantity, as a share of the two rates. It is 0 at a neutral saddle."""
        return (self.leaving - self.arriving) / (self.leaving + self.arriving)

    @classmethod
    def of(cls, space: FreeCycles, points: Points) -> Saddles:
        """A cycle with deep troughs passes saddles on the faces whatever else it does, so one
        inside comes first. Only there are the populations' logarithms slow as well."""
        slowest = cls._beside(space, points, space.speeds(points).argmin(axis=1))
        found = cls._of_ring(space, points, slowest)
        if (chosen := np.flatnonzero(slowest.on_face)).size:
            some = points[chosen]
            inner = cls._beside(space, some, _log_speeds(space, some).argmin(axis=1))
            better = (inner.distance < NEAR) & ~inner.on_face & np.isfinite(inner.rate)
            found[chosen[better]] = inner[better]
        return found

    @classmethod
    def _of_ring(cls, space: FreeCycles, points: Points, slowest: Saddles) -> Saddles:
        """A ring is no nearer than the saddle that is missed by the most. It attracts if its
        saddles together contract: Hofbauer and Sigmund, Evolutionary Games (1998), chapter 17."""
        speeds, size = space.speeds(points), _size(space, points)
        owner, node = np.nonzero(_other_dips(speeds, space.states(points.z) / size[:, None]))
        if not owner.size:
            return slowest
        others, found = cls._beside(space, points[owner], node), slowest.copy()
        contraction, seen = np.log(slowest.arriving / slowest.leaving), [[u] for u in slowest.u]
        for k in np.argsort(others.distance)[: np.sum(others.distance < _AROUND)]:
            i, other = owner[k], others[np.array([k])]
            is_new = length((np.array(seen[i]) - other.u) / size[i]).min() > _AROUND
            # The faces join their saddles. Any others must be all but met.
            joined = other.on_face[0] if slowest.on_face[i] else _are_met(slowest[i : i + 1], other)
            if is_new and joined and np.isfinite(other.rate[0]):
                seen[i].append(other.u[0])
                contraction[i] += np.log(other.arriving / other.leaving)[0]
                is_sheltered = (
                    found.is_sheltered[i] | (other.is_sheltered & (other.distance < NEAR))[0]
                )
                if found.distance[i] < other.distance[0] < NEAR:
                    found[np.array([i])] = other
                found.attracts[i], found.in_ring[i] = contraction[i] > 0, True
                found.is_sheltered[i] = is_sheltered
        return found

    @classmethod
    def _beside(cls, space: FreeCycles, points: Points, node: Indices) -> Saddles:
        rest, q = Equilibria(space.window), space.parts(points.z)[1]
        slowest = picked(space.states(points.z), node)
        u, modes = slowest, rest.frame(np.hstack([slowest, q[:, 0]])).modes
        for _ in range(_ITERATIONS):
            pieces = rest.pieces(u[:, None], q, modes)
            u = u - (step := solved(pieces.factors[:, 0], pieces.end.mT)[..., 0])
        size = _size(space, points)
        distance = np.where(length(step / size) < _SOLVED, length((u - slowest) / size), np.nan)
        rates = eigenvalues(pieces.factors[:, 0]).real
        leaving, arriving = (np.where(x > 0, x, np.inf).min(axis=1) for x in (rates, -rates))
        attracts = ((rates > 0).sum(axis=1) == 1) & (leaving < arriving)
        leaving, arriving = (np.where(x < np.inf, x, np.nan) for x in (leaving, arriving))
        if space.n == 1:  # only a reset can bring it there, and does so at once
            arriving, attracts = _AT_ONCE * leaving, leaving > 0
        absent = (np.abs(u) < _ABSENT * size) & space.populations(points.z)[:, 0]
        present = np.abs(space.states(points.z)).max(axis=1) > NEAR * size
        on_face = (absent & present).any(axis=1)
        around = (
            length(space.window.offset(space.states(points.z), u[:, None]) / size[:, None])
            < _AROUND
        )
        visits = np.maximum((around & ~np.roll(around, 1, axis=1)).sum(axis=1), 1.0)
        grows = absent & (np.diagonal(pieces.factors[:, 0], axis1=1, axis2=2) > 0)
        flags = attracts, on_face, np.asarray(~grows.any(axis=1)), on_face.copy()
        return cls(u, distance, leaving, arriving, visits, *flags)


def _other_dips(speeds: Floats, states: Floats) -> Flags:
    """The slow nodes with no slower neighbour close by, but for the slowest. A single piece may
    lead from one saddle to the next."""
    dips = speeds < _DIP * speeds.max(axis=1, keepdims=True)
    for shift in (1, -1):
        far = length(states - np.roll(states, shift, axis=1)) > 2 * _AROUND
        dips &= far | (speeds <= np.roll(speeds, shift, axis=1))
    dips[np.arange(len(speeds)), speeds.argmin(axis=1)] = False
    return np.asarray(dips)


def _are_met(*saddles: Saddles) -> bool:
    return all(x.distance[0] < NEAR and not x.on_face[0] for x in saddles)


def slowest_nodes(space: FreeCycles, points: Points) -> tuple[Curve, Points]:
    """As if they were equilibria."""
    u = picked(space.states(points.z), space.speeds(points).argmin(axis=1))
    rest, z = Curve(Equilibria(space.window)), np.c_[u, points.z[:, -space.m :]]
    return rest, looked_at(rest, z, 0 * z, rest.space.frame(z))


def winding_rate(space: FreeCycles, points: Points) -> Floats:
    """In radians for each unit of time, where each cycle lingers. It is 0 if it does not."""
    speeds, (rest, nodes) = space.speeds(points), slowest_nodes(space, points)
    rates = np.abs(rest.spectrum(nodes).values.imag).max(axis=1)
    return np.where(speeds.min(axis=1) < _DIP * speeds.max(axis=1), rates, 0)


def ghost_folds(space: FreeCycles, points: Points) -> Floats:
    """The e-folds of growth in a period where each cycle lingers, but along the slowest way."""
    rest, nodes = slowest_nodes(space, points)
    return np.asarray(rest.spectrum(nodes).without(0).values.real * space.time(points.z)[:, None])


def passage(space: FreeCycles, points: Points) -> Floats:
    """Beside a fold the flow is x' = mu + b x^2, and this is mu b (2 T / pi)^2. It is 4 for a cycle
    that passes the whole ghost, 1 if it enters halfway, and negative beside a saddle."""
    rest, nodes = slowest_nodes(space, points)
    values = rest.spectrum(nodes).values
    slope = picked(values, np.abs(values).argmin(axis=1)).real
    left, right = null_vectors(nodes.matrix - slope[:, None, None] * np.eye(space.n))
    left = left / dot(left, right)[:, None]
    speed = dot(left, rest.linear(nodes.z, nodes.frame).pieces.end[:, 0])
    bend = dot(left, rest.space.forms(nodes, right, right, right)[0])
    return np.asarray((2 * speed * bend - slope**2) * (space.time(points.z) / np.pi) ** 2)


def stay(space: FreeCycles, points: Points, saddles: Floats) -> Floats:
    """The time that each cycle spends around its saddle."""
    samples, spans = space.sampled(points.z, _SAMPLES)
    apart = length(space.window.offset(samples, saddles[:, None]) / _size(space, points)[:, None])
    return dot(spans, np.exp(-((apart / _AROUND) ** 2)))


def _size(space: FreeCycles, points: Points) -> Floats:
    return np.asarray(space.unit(points.z)[:, 0] * space.amplitude(points.z)[:, None])


def _log_speeds(space: FreeCycles, points: Points) -> Floats:
    u = np.abs(space.states(points.z))
    unit = np.where((u > 0) & space.populations(points.z), u, space.unit(points.z))
    return length(np.roll(points.velocity, 1, axis=1) / unit)
