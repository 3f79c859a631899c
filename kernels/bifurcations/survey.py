"""Follows every curve that its seeds lead to, each once, and seeds the next from what it meets.

In a plane, branches are followed along some lines across it. The bifurcations on those are the
seeds of the curves.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import compress, product

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..continuation.algebra import length
from ..continuation.coverage import are_covered
from ..continuation.curves import BORDER, COLLAPSED, LOST, Curve
from ..continuation.flow import Flow
from ..continuation.flow_cycles import FreeCycles
from ..continuation.forced_cycles import ForcedCycles, ShiftingCycles
from ..continuation.paths import Event, Path, followed
from ..continuation.points import Points
from ..continuation.sliding import HeldEquilibria, walls_at
from ..continuation.spaces import Equilibria, Space
from ..continuation.window import Window
from ..runtime.workload import workload
from . import ghost_cycles, grazing_curves, seeds
from .branches import APART, FLIP, FOLD, HOPF, NEIMARK_SACKER, PITCHFORK, TRANSCRITICAL, Branch
from .infinite_period import HOMOCLINIC, SNIC, pace_of
from .loci import (
    BOGDANOV_TAKENS,
    FOLD_FLIP,
    FOLD_HOPF,
    RESONANCE,
    Border,
    Crossing,
    Flip,
    Fold,
    NeutralPair,
)
from .repeats import are_crowded, coincide, family_of, without_repeats
from .rings import are_at_end
from .seeds import Seeds
from .sightings import Sightings

# What a survey has had to leave out.
LATE, INTERRUPTED, TOGETHER = "late", "interrupted", "together"
NOT_ISOLATED, LONG_PERIOD, UNSTABLE_CASCADE = "not_isolated", "long_period", "unstable_cascade"
UNFOLLOWED, EXHAUSTED, NO_CYCLES, NO_LIMITS = "unfollowed", "exhausted", "no_cycles", "no_limits"
UNNAMED, UNBORN, BARE, UNDEFINED, NARROW = "unnamed", "unborn", "bare", "undefined", "narrow"
_ON_PATH = 0.05  # of a chord, by which the curve bulges at the most under a seed
_SPOTS = {False: 3, True: 1}  # on each line, from which curves are begun together
# Seeds that are not simple roots: so many, and this share, lie near bifurcations by chance.
_MANY_SINGULAR, _SINGULAR = 3, 0.03
_MOST_WAVES, _MOST_PATHS = 1000, 10_000
_BEYOND_GHOST, _SLOWEST = 2.0, 6  # times the way that is left; the nodes from which to seek there
# The curves that pass through a point of each kind.
_THROUGH = {
    **{
        x: [x]
        for x in (FOLD, TRANSCRITICAL, PITCHFORK, HOPF, NEIMARK_SACKER, FLIP, BORDER, HOMOCLINIC)
    },
    BOGDANOV_TAKENS: [FOLD, HOPF],
    FOLD_HOPF: [FOLD, HOPF],
    FOLD_FLIP: [FOLD, FLIP],
    RESONANCE[1]: [FOLD, NEIMARK_SACKER],
    RESONANCE[2]: [FLIP, NEIMARK_SACKER],
}


class Survey:
    """With a `max_period` of 0, it keeps to equilibria."""

    def __init__(self, window: Window, lines: list[Floats], max_period: int, stiff: bool) -> None:
        self.window, self.lines, self.max_period = window, lines, max_period
        self.flow = Flow(window, stiff)
        self.paths: dict[object, list[Path]] = defaultdict(list)
        self.events: dict[object, list[Event]] = defaultdict(list)
        self.left_out: Counter[str] = Counter()
        # The kinds and places of bifurcations in a plane, of which no curve may have come.
        self.doubtful: list[tuple[str, Floats]] = []
        self._waiting: dict[Curve, Seeds] = {}
        self._waves = 0

    @property
    def count(self) -> int:
        """Of the paths and the points that will be shown."""
        shown = (self.is_shown(x.curve) for paths in self.paths.values() for x in paths)
        return sum(shown) + len(self.shown_events())

    def space(self, turns: int) -> Space:
        family = self.window.family
        if family.is_map:
            return Space(self.window, turns)
        if family.forced:
            kind = ShiftingCycles if family.model.resets else ForcedCycles
            return kind(self.window, turns, self.flow)
        if not turns:
            return Equilibria(self.window)
        return FreeCycles(self.window, 1 << (turns - 1).bit_length(), self.flow)

    def _allows(self, turns: int) -> bool:
        allowed = turns <= max(
            self.max_period, self.window.family.is_map | self.window.family.forced
        )
        self.left_out[LONG_PERIOD if self.max_period else NO_CYCLES] += not allowed
        return allowed

    def add(self, found: Sightings) -> None:
        for turns in filter(self._allows, np.unique(found.turns).tolist()):
            some = found[found.turns == turns]
            u = self.window.scaled(some.x)
            self._add_states(self.space(turns), u, some.q, some.line, some.time)
            if not turns:
                self._add_held(u, some.q, some.line)

    def _add_held(self, u: Floats, q: Floats, line: Indices) -> None:
        """Where friction holds a whole stretch of states still, none of them can be solved for."""
        for wall, on_wall in enumerate(walls_at(self.space(0), u, q).T):
            if (own := np.flatnonzero(on_wall)).size:
                space = HeldEquilibria(self.window, wall=wall)
                shares = space.shares_left(space.through(u[own], q[own], np.zeros(0)))
                own = own[shares.min(axis=1) > APART]
                added = self._add_states(space, u[own], q[own], line[own], np.zeros(len(own)))
                self.left_out[NOT_ISOLATED] += _are_many(len(own) - added, len(own))

    def _add_states(self, space: Space, u: Floats, q: Floats, line: Indices, time: Floats) -> int:
        """Return how many have become seeds."""
        branch, z = Branch(space), space.through(u, q, time)
        frame = replace(space.frame(z), line=line, normal=np.array(self.lines)[line])
        points, _ = seeds.placed(branch, z, branch.along(frame), frame)
        alone = branch.holds_alone(points, APART)
        if space.costly or space.turns <= 1:  # a map's long cycles lie close together anyway
            self.left_out[NOT_ISOLATED] += _are_many(int(np.sum(~alone)), len(alone))
        self._offer(branch, Seeds.of(points, points.z[:, -space.m :].sum(axis=1).round(9))[alone])
        return int(alone.sum())

    def _offer(self, curve: Curve, new: Seeds) -> None:
        if len(new):
            self._waiting[curve] = Seeds.joined([self._waiting.get(curve, new[:0]), new])

    def run(self) -> None:
        """Until no seed or no time is left. Shorter periods go first, since their branches lead to
        longer, and their curves matter most."""
        while self._waiting and not self.window.is_late:
            if self._waves >= _MOST_WAVES or sum(map(len, self.paths.values())) > _MOST_PATHS:
                self.left_out[EXHAUSTED] = 1
                return
            curve = min(self._waiting, key=lambda x: (x.space.turns, not x.oriented))
            waiting = self._waiting.pop(curve)
            if len(waiting := waiting[~self._is_known(curve, waiting.points)]):
                chosen = _next_wave(waiting, _SPOTS[curve.space.costly])
                self._offer(curve, waiting[~chosen])
                self._follow(curve, waiting[chosen])

    def _is_known(self, curve: Curve, points: Points) -> Flags:
        known = np.zeros(len(points), dtype=bool)
        for line in np.unique(points.frame.line).tolist():
            own, paths = points.frame.line == line, self.paths[curve.kind, curve.space.name, line]
            kept = [x.points.signature for x in paths if not _gives_way(x, curve)]
            known[own] = are_covered(points.signature[own], kept, _ON_PATH)
        return known

    def is_shown(self, curve: Curve) -> bool:
        """In a plane, branches are only a means."""
        return curve.oriented == (self.window.family.m == 1)

    def _follow(self, curve: Curve, wave: Seeds) -> None:
        self._waves += 1
        noun = ("cycles" if curve.space.costly else "branches") if isinstance(curve, Branch) else ""
        so_far = sum(map(len, self.paths.values()))
        workload().stage = f"following {noun or curve.kind + ' curves'}; {so_far} paths so far"
        paths, events = followed(curve, wave.points, wave.one_way, self.is_shown(curve))
        if len(paths) < len(wave) and not curve.oriented:
            self.doubtful += [(curve.kind, x) for x in wave.points.z[:, -2:]]
        for path in paths:
            self.paths[curve.kind, curve.space.name, path.line].append(path)
            for side, reason in enumerate(path.ends) if isinstance(curve, Branch) else ():
                self._add_beyond(curve, path.points[np.array([-side])], reason)
                if reason == HOMOCLINIC:
                    events = self._with_loop(events, path, side)
            if self.window.family.m == 2 and not self.window.is_late:
                self._add_curves_at_ends(path)
        if events and curve.oriented and curve.space.costly and not self.is_shown(curve):
            narrow = are_crowded(events)
            self.left_out[NARROW] += int(narrow.sum())
            events = [*compress(events, ~narrow)]
        if isinstance(curve, Branch):
            events = [
                replace(x, point=y) for x in events for y in curve.for_each_pair(x.kind, x.point)
            ]
            self.left_out[TOGETHER] += any(np.isfinite(x.point.frame.memory[0]) for x in events)
        for event in filter(self._is_new, events):
            for following, new in () if self.window.is_late else self._leaving(event):
                self._offer(following, new)

    def _add_curves_at_ends(self, path: Path) -> None:
        """Those of the bifurcations at which cycles stop, short of any point to solve for."""
        for side, at_end in product(range(2), (ghost_cycles.at_end, grazing_curves.at_end)):
            for curve, points in at_end(path, side):
                self._offer(curve, Seeds.of(points, path.line))

    def _with_loop(self, events: list[Event], path: Path, side: int) -> list[Event]:
        """In a plane, the curve of a fold that cannot be told from the loop is the loop's."""
        curve, end = path.curve, path.points[np.array([-side])]
        stable = curve.is_stable(end)
        if not self.is_shown(curve):
            stable = curve.is_stable(path.points[are_at_end(path, path.points, side)])
            events = [x for x in events if x.kind != FOLD or not are_at_end(path, x.point, side)[0]]
        return [*events, Event(HOMOCLINIC, curve, end, bool(stable.any()))]

    def _is_new(self, event: Event) -> bool:
        """Of the kinds that have a fold's eigenvalue, the first name counts. Only a fold gives way,
        as it is what rounding makes of a flat branch beside a crossing."""
        line = int(event.point.frame.line[0])
        known = self.events[family_of(event.kind), event.curve.space.name, line]
        for other in [x for x in known if coincide(x, event)]:
            other.stable = event.stable = other.stable | event.stable
            if other.kind != FOLD or event.kind == FOLD:
                return False
            known.remove(other)
        known.append(event)
        return True

    def _add_beyond(self, branch: Curve, point: Points, reason: str) -> None:
        """The end of a branch shows a limit set that may have had no seed."""
        space = branch.space
        if reason == SNIC and isinstance(space, FreeCycles):
            self._add_past_ghost(space, point)
        elif reason == LOST and isinstance(space, FreeCycles) and space.wants_nodes(point)[0]:
            self._offer(*seeds.with_more_nodes(space, point))
        elif isinstance(space, HeldEquilibria) and space.shares_left(point.z).min() < APART:
            self._add_beside_wall(space, point)
        elif reason == COLLAPSED:
            self._add_parent(space, point)

    def _add_past_ghost(self, space: FreeCycles, point: Points) -> None:
        """The equilibria that appear where the cycle is slowest."""
        slowest = np.argsort(space.speeds(point)[0])[:_SLOWEST]
        each, beyond = 0 * slowest, point.z[:, -space.m :] + _BEYOND_GHOST * pace_of(space, point)
        u, line = space.states(point.z)[0, slowest], point.frame.line[each]
        self._add_states(self.space(0), u, beyond[each], line, np.zeros(len(each)))

    def _add_parent(self, space: Space, point: Points) -> None:
        """The limit set onto which a cycle has shrunk."""
        share, z = space.divisors[int(length(point.gaps[0]).argmin())], point.z
        parent = self.space(0 if space.parent_kind(point) == HOPF else max(space.turns // share, 1))
        u = space.at_phase_0(z) if isinstance(space, ForcedCycles) else space.states(z)[:, 0]
        self._add_states(parent, u, z[:, -space.m :], point.frame.line, space.time(z) / share)

    def _add_beside_wall(self, space: HeldEquilibria, point: Points) -> None:
        """Where a wall lets go, an equilibrium leads away on one side of it, one way along q."""
        u, step = space.beside(point.z)[[0, 0, 1, 1], 0], 1 - point.frame.normal[:, :-1]
        q = (point.z[:, -space.m :] + APART * step * [[1], [-1], [1], [-1]]).clip(0, 1)
        self._add_states(self.space(0), u, q, point.frame.line.repeat(4), np.zeros(4))

    def _leaving(self, event: Event) -> Iterator[tuple[Curve, Seeds]]:
        """The seeds of the curves that pass through it."""
        if isinstance(event.curve, Branch):
            yield from self._branches(event.curve, event)
        for kind in _THROUGH.get(event.kind, ()) if self.window.family.m == 2 else ():
            curve, point = _on_locus(kind, event)
            self.doubtful += [(kind, event.point.z[0, -2:])] * (not len(point))
            yield curve, Seeds.of(point, event.point.frame.line[0])

    def _branches(self, parent: Branch, event: Event) -> Iterable[tuple[Curve, Seeds]]:
        space = parent.space
        if event.kind in (TRANSCRITICAL, PITCHFORK):
            return ((parent, x) for x in seeds.crossing(parent, event))
        if event.kind == BORDER:
            held = seeds.onto_wall(event) if type(space) is Equilibria else ()
            return [*((parent, x) for x in seeds.past_border(parent, event)), *held]
        if event.kind == HOPF and self._allows(1):
            return self._born(parent, event)
        if event.kind == FLIP and self._doubles(space, event):
            doubled = replace(space, turns=2 * space.turns)
            return [(Branch(doubled), seeds.from_flip(parent, event, doubled))]
        return ()

    def _born(self, parent: Branch, hopf: Event) -> list[tuple[Curve, Seeds]]:
        cycles, found = FreeCycles(self.window, 1, self.flow), list[tuple[Curve, Seeds]]()
        if parent.criticality_of(HOPF, hopf.point)[0]:
            found.append((Branch(cycles), seeds.from_hopf(parent, hopf, cycles)))
        self.left_out[UNBORN] += self.is_shown(parent) and not any(len(x) for _, x in found)
        return found

    def _doubles(self, space: Space, flip: Event) -> bool:
        """A flow's cascade in which nothing is stable gets one doubling. Its multipliers square
        with each, and soon exceed what can be integrated."""
        if space.costly and space.turns > 1 and not flip.stable:
            self.left_out[UNSTABLE_CASCADE] = 1
            return False
        return self._allows(2 * max(int(space.portrait(flip.point.z).period[0]), 1))

    def shown_paths(self) -> list[Path]:
        every = (x for paths in self.paths.values() for x in paths)
        return without_repeats(x for x in every if self.is_shown(x.curve))

    def events_of(self, kind: str) -> list[Event]:
        return [x for known in self.events.values() for x in known if x.kind == kind]

    def shown_events(self) -> list[Event]:
        return [x for known in self.events.values() for x in known if self.is_shown(x.curve)]


def _are_many(singular: int, total: int) -> bool:
    return singular > _MANY_SINGULAR + _SINGULAR * total


def _gives_way(path: Path, curve: Curve) -> bool:
    """A branch that was lost for want of nodes is followed again, whole, with more."""
    space = path.curve.space
    if not (isinstance(space, FreeCycles) and space.turns < curve.space.turns):
        return False
    return bool(space.wants_nodes(path.points[np.array([0, -1])])[np.equal(path.ends, LOST)].any())


def _on_locus(kind: str, event: Event) -> tuple[Curve, Points]:
    space = event.curve.space
    if kind == HOMOCLINIC and isinstance(space, FreeCycles):
        return seeds.on_homoclinic(space, event.point)
    curve: Curve = {FOLD: Fold, FLIP: Flip, BORDER: Border}.get(kind, NeutralPair)(space)
    curve = Crossing(space, kind) if kind in (TRANSCRITICAL, PITCHFORK) else curve
    pair = event.point.frame.memory[0] if event.curve.oriented else np.nan
    memory = seeds.wall_of(event) if kind == BORDER else pair
    return curve, seeds.on_locus(curve, event.point, memory)


def _next_wave(waiting: Seeds, spots: int) -> Flags:
    """On each line, those that have grown from a bifurcation, or else those of a few spots."""
    chosen, lines = np.zeros(len(waiting), dtype=bool), waiting.points.frame.line
    for line in np.unique(lines):
        own = lines == line
        if (grown := own & waiting.one_way).any():
            chosen |= grown
            continue
        places, counts = np.unique(waiting.spot[own], return_counts=True)
        busiest = places[counts == counts.max()]
        picks = busiest[((np.arange(spots) + 0.5) / spots * len(busiest)).astype(int)]
        chosen |= own & np.isin(waiting.spot, picks)
    return chosen
