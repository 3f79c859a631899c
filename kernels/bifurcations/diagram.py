"""What a survey has found, as tables in the model's own units."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Flags, Floats
from ..continuation.curves import CLOSED, Curve
from ..continuation.flow_cycles import FreeCycles
from ..continuation.newton import ON_EDGE
from ..continuation.paths import Event, Path
from ..continuation.points import Points
from ..continuation.spaces import Equilibria
from . import rings
from .branches import HOPF, Branch
from .ends import ended, with_true_snics
from .ghost_cycles import GhostCycles, on_folds
from .grazing import shared
from .grazing_curves import Grazing
from .hidden_folds import with_hidden_folds
from .infinite_period import HOMOCLINIC, SNIC, Homoclinic, at_infinite_period
from .invariant_circles import on_circles
from .loci import BOGDANOV_TAKENS, Fold
from .marks import Marks
from .repeats import is_repeated
from .saddles import Saddles
from .splices import spliced
from .survey import Survey

_MOSTLY = 0.5  # of a curve's vertices. At some, the nodes of a ring miss one of its saddles


def diagram(survey: Survey) -> tuple[Marks, Marks]:
    """The points and the vertices."""
    family = survey.window.family
    steps = max(survey.max_period, 1) * ((family.is_map or family.forced) and family.m == 1)
    none = Marks.none(family.m, family.n_labels, steps)
    events = survey.shown_events()
    points, curves, born = Marks.joined([none, *(_point(x, steps) for x in events)]), [], []
    loops, circles = list[tuple[Path, Marks]](), list[Marks]()
    for path in survey.shown_paths():
        if isinstance(path.curve, GhostCycles):
            circles += [_of_circles(*x) for x in on_folds(path)]
            continue
        curve = _of_grazings(path) if isinstance(path.curve, Grazing) else _vertices(path, steps)
        if isinstance(path.curve, Homoclinic) and path.curve.on_face:
            curve.stable |= rings.ends_stable_cycles(curve.q, survey.events_of(HOMOCLINIC))
        loops += [(path, curve)] * isinstance(path.curve, Homoclinic)
        for side in range(2):
            curve, shown = ended(path, curve, side, events, points)
            born += shown
        curves += [curve, *_on_circles(survey, path, curve)]
    curves += [x for x in circles if not is_repeated(x, curves)]
    new = Marks.joined([none, *born])
    points = Marks.joined([points, new[new.kind == SNIC], shared(new[new.kind != SNIC], curves)])
    curves = with_hidden_folds(spliced(with_true_snics(curves), survey.window), loops)
    curves.sort(key=lambda x: (x.period.max(), x.kind[0], *x.q.min(axis=0).round(6)))
    numbered = (replace(x, curve=np.full(len(x), i)) for i, x in enumerate(curves))
    return points[np.lexsort(points.q.T[::-1].round(9))], Marks.joined([none, *numbered])


def _marks(kind: str, curve: Curve, points: Points, steps: int) -> Marks:
    space, size = curve.space, len(points)
    shown, blank = space.portrait(points.z), np.full(size, "", dtype=object)
    state, time, (stable, ring) = shown.state, shown.time, np.zeros((2, size), dtype=bool)
    if HOPF in (kind, curve.kind):
        mark = curve.spectrum(points).pair(points.frame.memory)[1]
        time = 2 * np.pi / np.sqrt(np.maximum(mark, 0))
    q, kinds = points.z[:, -space.m :].clip(0, 1), np.full(size, kind, dtype=object)
    orbit = np.full((size, steps, state.shape[1]), np.nan)
    orbit[:, : space.turns] = shown.orbit[:, :steps]
    figures = state, shown.least, shown.greatest, orbit, shown.period, time
    marks = Marks(kinds, q, *figures, blank, stable, ring, blank.copy(), np.zeros(size, np.intp))
    if HOMOCLINIC in (kind, curve.kind) and isinstance(space, FreeCycles):
        _of_loops(marks, space, points)
    return marks


def _of_loops(marks: Marks, space: FreeCycles, points: Points) -> None:
    saddles = Saddles.of(space, points)
    marks.state, marks.time[:] = _states_of(saddles, space, points), np.inf
    marks.ring[:] = saddles.in_ring.mean() > _MOSTLY
    rings.widen(marks, space, points, saddles)


def _states_of(saddles: Saddles, space: FreeCycles, points: Points) -> Floats:
    return Equilibria(space.window).portrait(np.c_[saddles.u, points.z[:, -space.m :]]).state


def _point(event: Event, steps: int) -> Marks:
    marks = _marks(event.kind, event.curve, event.point, steps)
    if event.kind == HOMOCLINIC and isinstance(space := event.curve.space, FreeCycles):
        # The nodes are no cycle at the limit's parameters, so only its place and saddle are taken.
        limit = at_infinite_period(space, event.point)
        marks.q = limit.z[:, -space.m :].clip(0, 1)
        marks.state = _states_of(Saddles.of(space, limit), space, limit)
    marks.stable[:] = event.stable
    if isinstance(event.curve, Branch):
        marks.criticality[:] = event.curve.criticality_of(event.kind, event.point)
    if event.kind == BOGDANOV_TAKENS:
        marks.time[:] = np.nan
    return marks


def _vertices(path: Path, steps: int) -> Marks:
    curve, points = path.curve, path.points
    marks = _marks(curve.kind, curve, points, steps)
    stable = curve.is_stable(points)
    if isinstance(curve, Branch):  # a stable part goes right up to its bifurcations
        rates, bands = curve.spectrum(points).growth()
        stable = _with_neutral(stable, rates[:, 0] <= bands[:, 0])
        beside = np.convolve(stable, [1, 1, 1])[1:-1] > 0
        stable |= beside & (rates[:, 0] < 1e3 * bands[:, 0] + 1e-6 * np.abs(rates[:, 0]).max())
        if curve.space.window.family.forced and not marks.period.any():
            marks.kind[:] = "equilibrium"
    marks.stable[:], marks.criticality[:] = stable, curve.criticality(points)
    marks.end[[0, -1]] = path.ends
    if path.ends[-1] == CLOSED and steps:
        _keep_phase(marks, curve.space.turns)
    return marks


def _of_grazings(path: Path) -> Marks:
    """A cycle beside an edge may graze beyond that."""
    assert isinstance(path.curve, Grazing)
    cycles, q = path.curve.limits(path.points)
    kept = np.abs(q - 0.5).max(axis=1) < 0.5 + ON_EDGE
    kept[[0, -1]] = True
    marks = _vertices(replace(path, points=cycles[kept]), 0)
    return replace(marks, q=q[kept].clip(0, 1))


def _keep_phase(marks: Marks, turns: int) -> None:
    """A closed branch may come back to its first cycle at another of its points."""
    before, last = marks.orbit[-2:, :turns]
    size = np.ptp(marks.orbit[:, :turns], axis=(0, 1))
    shifted = (np.roll(last, k, axis=0) for k in range(turns))
    marks.orbit[-1, :turns] = min(shifted, key=lambda x: np.nansum(np.abs(x - before) / size))
    marks.state[-1] = marks.orbit[-1, 0]


def _with_neutral(stable: Flags, not_unstable: Flags) -> Flags:
    """Near a bifurcation, many vertices in a row may be too near to neutral to tell."""
    run = np.cumsum(~not_unstable)
    return np.asarray(not_unstable & np.isin(run, run[stable]))


def _of_circles(folds: Path, extents: Floats) -> Marks:
    marks = _vertices(folds, 0)
    marks.kind[:], marks.period[:], marks.time[:] = SNIC, 1, np.inf
    marks.least, marks.greatest = folds.curve.space.window.ranges(extents)
    return marks


def _on_circles(survey: Survey, path: Path, fold: Marks) -> Iterator[Marks]:
    """The parts of a curve of folds that lie on invariant circles."""
    space = path.curve.space
    if not (isinstance(path.curve, Fold) and isinstance(space, Equilibria) and survey.max_period):
        return
    for part, extents in on_circles(path, survey.flow):
        marks = _of_circles(part, extents)
        for side in (0, -1):  # where the curve of folds ends too, it has been named
            if np.array_equal(part.points.z[side], path.points.z[side]):
                marks.end[side] = fold.end[side]
        yield marks
