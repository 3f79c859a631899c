"""The orbits, separatrices and cycles of a flow in the plane.

They are traced by the same flow at unit speed across the window. So one length suits every orbit,
slow or fast, and none blows up, forwards or backwards.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...kernels.arrays import Flags, Floats
from ...kernels.regimes.verdict import Regime
from .nests import RTOL, cycles_around
from .point import Point
from .tails import is_closed, tail
from .window import Rest, StateSpace, is_within, starts_along

_SIDE = 301  # of the lattice on which the nullclines are found
# Bisection leaves 1e-9 of a smooth rate's change across a cell, and 1e-3 of a cube root's.
_BISECTIONS, _LASTING_GAP = 30, 0.01
_SLOWEST = 1e-4  # of the median speed, below which an orbit slows down as it nears an equilibrium
# In widths of the window.
_LENGTH, _SEPARATRIX, _STEP, _LONGEST, _LEAVING = 3.0, 12.0, 2e-3, 300.0, 1e-4
_MOST_STEPS = 100_000  # at unit speed a pole is a jump, along which an orbit would creep for ever
_ORBITS, _SEEDS = 3, 5  # each way across the window: that are drawn, and that seek cycles
# Two turns are of one cycle if they are so near, in the window's width, at so many places. An
# orbit is left as soon as its cycle is sure, a little way off.
_NEAR, _LOOKS = 0.02, 16
_AT_REST = 16  # samples, over which an orbit that stands still has gone under two steps
_SAME_LENGTH = 1e-3  # of two cycles that are one
# Each widening may show a further cycle. One so many windows across would leave the rest a dot.
_WIDENINGS, _WIDEST = 3, 20
_ATTRACTING = 1 - 1e-4  # a multiplier. A weaker cycle cannot be told from the orbits beside it
_ALONG = 0.95  # the cosine between a step of a drawn orbit and the flow at its start
_NEUTRAL = 4  # so many cycles are taken for a family


def _is_crossed(rate: Floats, step: tuple[int, int]) -> Flags:
    """Whether the sign changes on the way to the next node."""
    signs = np.sign(rate)
    return np.asarray(signs[: _SIDE - step[0], : _SIDE - step[1]] * signs[step[0] :, step[1] :] < 0)


@dataclass(frozen=True)
class _Fates:
    ways: Floats  # 1 forwards in time, and -1 backwards
    ends: Floats
    regime: Floats
    lengths: Floats  # of the cycles
    multipliers: Floats


@dataclass(frozen=True)
class PhasePlane:
    space: StateSpace
    window: Floats
    rests: list[Rest]  # also those outside the window, whose separatrices may cross it
    logs: tuple[bool, ...] = (False, False)  # whether each state is shown on a log scale

    def lattice(self, side: int, inset: float = 0.0) -> Floats:
        """As (states, side, side)."""
        shares = np.linspace(inset, 1 - inset, side)
        sides = (
            a * (b / a) ** shares if is_log else a + (b - a) * shares
            for (a, b), is_log in zip(self.window, self.logs, strict=True)
        )
        return np.array(np.meshgrid(*sides))

    def size_at(self, places: Floats) -> Floats:
        """The window's, in the scale that it has at these places."""
        sides = zip(places, self.window, self.logs, strict=True)
        return np.array([x * np.log(b / a) if log else 0 * x + b - a for x, (a, b), log in sides])

    def field(self, places: Floats) -> Floats:
        """NaN where a reset has fired."""
        x = np.ascontiguousarray(places.reshape(2, -1))
        return np.where(self.space.resets(x), np.nan, self.space.law(x)).reshape(places.shape)

    @cached_property
    def rates(self) -> tuple[Floats, Floats]:
        return (places := self.lattice(_SIDE)), self.field(places)

    def across_nullcline(self, state: int) -> Floats:
        """Its rate on the lattice, with NaN where that changes sign at a pole or a jump."""
        places, rate = self.rates[0], self.rates[1][state]
        kept: Floats = rate.copy()
        for step in ((1, 0), (0, 1)):
            near = np.nonzero(_is_crossed(rate, step))
            far = near[0] + step[0], near[1] + step[1]
            broken = self._is_broken(state, places[:, near[0], near[1]], places[:, far[0], far[1]])
            for rows, columns in (near, far):
                kept[rows[broken], columns[broken]] = np.nan
        return kept

    def _is_broken(self, state: int, a: Floats, b: Floats) -> Flags:
        """Whether the change of the rate between two places outlasts a bisection."""
        if not a.size:
            return np.zeros(0, dtype=bool)
        first, last = self.field(a)[state], self.field(b)[state]
        for _ in range(_BISECTIONS):
            middle = (a + b) / 2
            same = np.sign(self.field(middle)[state]) == np.sign(first)
            a, b = np.where(same, middle, a), np.where(same, b, middle)
        gap = np.abs(self.field(a)[state] - self.field(b)[state])
        return np.asarray(gap > _LASTING_GAP * np.abs(last - first))

    @property
    def size(self) -> Floats:
        return np.asarray(np.ptp(self.window, axis=1))

    @property
    def _ways(self) -> list[int]:
        """A reset or a clamp cannot be undone."""
        dynamics = self.space.point.dynamics
        return [1] if dynamics.resets or dynamics.clamps else [1, -1]

    @property
    def _stem(self) -> str:
        """So that no name is the user's."""
        return "_" + max(self.space.point.dynamics.names, key=len)

    def _at_unit_speed(self, starts: Floats, ways: Floats, time: Mapping[str, object]) -> Point:
        point, states, stem = self.space.point, self.space.states, self._stem
        speeds = np.hypot(*(self.rates[1] / self.size[:, None, None]))
        slowest = _SLOWEST * float(np.nanmedian(speeds[speeds > 0])) if (speeds > 0).any() else 1.0
        define = {
            f"{stem}{i}": law for i, law in enumerate(point.dynamics.table.equations.values())
        }
        squares = " + ".join(f"({x}/{stem}size{i})^2" for i, x in enumerate(define))
        laws = {x: f"{stem}way*{law}/{stem}speed" for x, law in zip(states, define, strict=True)}
        define[f"{stem}speed"] = f"sqrt({squares} + {stem}least^2)"
        parameters = {f"{stem}size{i}": x for i, x in enumerate(self.size.tolist())}
        parameters |= {
            f"{stem}least": slowest,
            **starts_along("point", [f"{stem}way"], ways[:, None]),
        }
        traced = point.but(
            model={"equations": laws, "define": define},
            parameters=parameters,
            initial=starts_along("point", states, starts),
        )
        time = {"rtol": 1e-7, "max_steps": _MOST_STEPS, **time}
        return replace(traced, document=traced.document | {"time": time})

    def _traced(self, starts: Floats, ways: Floats, length: float) -> list[Floats]:
        if not len(starts):
            return []
        times = np.arange(0, length + 2 * _STEP, _STEP)
        point = self._at_unit_speed(starts, ways, {"duration": times[-1]})
        return list(point.measured(trajectory={"times": times})["trajectory"].values[..., :2])

    def _within(self, starts: Floats) -> Floats:
        low, high = self.space.domain.T
        return np.asarray(
            starts[((starts >= low) & (starts <= high)).all(axis=1) & ~self.space.resets(starts.T)]
        )

    def orbits(self) -> list[Floats]:
        places = self.lattice(_ORBITS, 0.13).reshape(2, -1)
        starts = self._within((places + 0.011 * self.size_at(places)).T)
        return self._traced(starts, np.ones(len(starts)), _LENGTH)

    @cached_property
    def separatrices(self) -> dict[int, list[Floats]]:
        """The unstable manifolds of the saddles under 1, and the stable ones under -1."""
        found: dict[int, list[Floats]] = {}
        for way in self._ways:
            starts = [
                rest.x + sign * _LEAVING * direction / np.hypot(*(direction / self.size))
                for rest in self.rests
                if rest.stability == "saddle"
                for direction in rest.directions[way * rest.rates > 0]
                for sign in (1, -1)
            ]
            ways = np.full(len(starts), way)
            found[way] = self._traced(np.reshape(starts, (-1, 2)), ways, _SEPARATRIX)
        return found

    def parts(self, path: Floats) -> tuple[Floats, Floats]:
        """What is drawn of an orbit, and then its tail, which is empty if it has arrived."""
        if not np.isfinite(path).all() or self._has_arrived(path) or is_closed(path / self.size):
            return path, path[:0]
        last = tail(path / self.size)
        return path[: last.start + 1], path[last]

    def jumps(self, path: Floats) -> Flags:
        """Whether each step is a reset's: it is long, and the flow does not lead that way."""
        steps = np.diff(path, axis=0) / self.size
        way = np.hypot(*steps.T)
        jumps = (way > 2 * _STEP) & bool(self.space.point.dynamics.resets)
        if jumps.any():
            rates = self.space.law(np.ascontiguousarray(path[:-1][jumps].T)).T / self.size
            along = (rates * steps[jumps]).sum(axis=1)
            jumps[jumps] = ~(along > _ALONG * np.hypot(*rates.T) * way[jumps])
        return np.asarray(jumps)

    def _has_arrived(self, path: Floats) -> bool:
        end, rests = path[-1], np.reshape([x.x for x in self.rests], (-1, 2))
        if not is_within(self.window, end) or self._passes(path[-_AT_REST:][:1], end):
            return True  # it has left, or stands still
        limits = (x for cycles in self.cycles.values() for x in cycles)
        return any(self._passes(x, end, _NEAR / 2) for x in (rests, *limits))

    @cached_property
    def _fates(self) -> _Fates:
        """Of orbits from all over the window. A cycle of each kind lies beside an equilibrium, if
        there is any."""
        beside = [x.x + 0.01 * self.size for x in self.rests]
        seeds = self._within(np.vstack([self.lattice(_SEEDS, 0.07).reshape(2, -1).T, *beside]))
        ways, starts = np.repeat(self._ways, len(seeds)), np.tile(seeds, (len(self._ways), 1))
        if not len(starts):
            return _Fates(ways, starts, ways, ways, ways)
        found = self._at_unit_speed(starts, ways, {"max_duration": _LONGEST}).measured(
            regime={}, period={}, floquet={}
        )
        ends = found["final_state"].values[:, :2]
        multipliers = found["floquet_modulus"].values.prod(axis=1)  # the other one is 1
        return _Fates(ways, ends, found["regime"].values, found["cycle_time"].values, multipliers)

    def held_states(self) -> list[Floats]:
        """Where orbits come to rest though the rates are not 0: by sliding, or against a clamp."""
        if not self.space.is_switched:
            return []
        fates, held = self._fates, list[Floats]()
        ends = fates.ends[(fates.regime == Regime.EQUILIBRIUM) & (fates.ways > 0)]
        for path in self._traced(ends, np.ones(len(ends)), _SEPARATRIX):
            known = np.reshape([*held, *(x.x for x in self.rests)], (-1, 2))
            if is_within(self.window, path[-1]) and not self._passes(known, path[-1]):
                held.append(path[-1])
        return held

    @cached_property
    def cycles(self) -> dict[int, list[Floats]]:
        """The stable ones under 1, and the unstable ones under -1."""
        found, own = self._seeded_cycles(), self.space.own_cycle
        for way, path in [*self._nested_cycles(), *[(1, own)] * (own is not None)]:
            known = found.setdefault(way, [])
            if path is not None and not any(self._follows(x, path) for x in known):
                known.append(path)
        return found

    def _nested_cycles(self) -> Iterator[tuple[int, Floats]]:
        """Those that wind round a focus or a node, each with the way in which it attracts."""
        end = min(self.window[0, 1], self.space.domain[0, 1])
        for rest in self.rests:
            if rest.stability != "saddle" and is_within(self.window, rest.x):
                for cycle in cycles_around(rest.x, self.size[0], end, self._returns):
                    way = cycle.way if cycle.way in self._ways else 1
                    (path,) = self._traced(cycle.state[None], np.array([way]), cycle.length)
                    yield cycle.way, path

    def _returns(self, starts: Floats) -> tuple[Floats, Floats]:
        """The first state of each orbit when it is next at its own height and going the same way,
        and its length by then."""
        ways, time = np.ones(len(starts)), {"duration": _SEPARATRIX, "rtol": RTOL}
        turn, height = (self._stem + x for x in ("turn", "height"))
        values = np.c_[np.sign(self.field(starts.T)[1]), starts[:, 1]]
        point = self._at_unit_speed(starts, ways, time)
        point = point.but(parameters=starts_along("point", [turn, height], values))
        section = f"{turn}*({self.space.states[1]} - {height})"
        found = point.measured(orbit={"samples": 1, "section": section, "direction": "up"})
        return found["orbit"].values[:, 0, 0], found["orbit_time"].values[:, 0]

    def _follows(self, path: Floats, other: Floats) -> bool:
        return all(self._passes(path, x, _NEAR) for x in other[:: len(other) // _LOOKS + 1])

    def _seeded_cycles(self) -> dict[int, list[Floats]]:
        fates = self._fates
        own = np.flatnonzero((fates.regime == Regime.PERIODIC) & ~(fates.multipliers > _ATTRACTING))
        lengths, ends, ways = fates.lengths[own], fates.ends[own], fates.ways[own]
        alike = np.isclose(lengths[:, None], lengths, _SAME_LENGTH, 0)
        if not 0 < np.sum(~np.tril(alike, -1).any(axis=1)) <= 2 * _NEUTRAL:
            return {}
        laps: dict[int, Floats] = {}
        for i, path in enumerate(self._traced(ends, ways, lengths.max())):
            turn = path[: int(lengths[i] / _STEP) + 2]
            # Mirror images are as long as each other.
            known = (lap for j, lap in laps.items() if alike[i, j] and ways[i] == ways[j])
            if not any(self._follows(lap, turn) for lap in known):
                laps[i] = turn
        return {way: [x for i, x in laps.items() if ways[i] == way] for way in self._ways}

    def around_cycles(self) -> PhasePlane:
        """With a window that holds them, and the excursions from its saddles that come back.
        Unstable cycles may lie beyond all that orbits reach."""
        plane = self
        for _ in range(_WIDENINGS):
            paths = [x for paths in plane.cycles.values() for x in paths]
            paths += [x for x in plane.separatrices[1] if is_within(plane.window, x[[0, -1]]).all()]
            paths = [x for x in paths if (np.ptp(x, axis=0) < _WIDEST * self.size).all()]
            if all(is_within(plane.window, x).all() for x in paths):
                break
            plane = replace(plane, window=self.space.widened(plane.window, np.vstack(paths)))
        return plane

    def _passes(self, path: Floats, place: Floats, within: float = 2 * _STEP) -> bool:
        return bool((np.hypot(*((path - place) / self.size).T) < within).any())
