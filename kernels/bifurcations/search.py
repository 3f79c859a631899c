"""The bifurcations within one window, from the equations and from what a sweep has seen there.

Limit sets are sought on a lattice of its own, so that a coarse sweep gives what a fine one does.
Lines are then added through the sweep's boundaries that no curve explains, and beside the points
that lack a curve.
"""

from __future__ import annotations

import itertools
from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..continuation.window import Window
from ..runtime.workload import Halted
from .boundaries import Boundaries, are_explained
from .diagram import diagram
from .further_maxima import are_further_maxima
from .marks import Marks, unnamed_changes
from .offshoots import bare_points, hopf_points_beside
from .sightings import Finder, Launches, Sightings
from .survey import LATE, NO_LIMITS, NOT_ISOLATED, UNDEFINED, UNNAMED, Survey

_LINES = 9  # each way across a plane
# The lattice keeps off the edges, where models are often singular, and off round numbers, where
# their special points are.
_INSET = 1.7e-3, 2.9e-3
# The points on a line, with one axis and with two: for the domain, a map's orbits, and a flow's.
_ROOT_POINTS, _MAP_POINTS, _FLOW_POINTS = {1: 257, 2: 33}, {1: 2049, 2: 129}, {1: 49, 2: 13}
# Of unexplained boundaries: how many are looked into at a time, for a flow's cycles and otherwise.
_LOOKS = {True: 6, False: 32}
# After so many rounds of those, the next is taken only if the last has explained this share.
_LOOK_ROUNDS, _WORTHWHILE = 2, 0.5
_RUNAWAY = 1e9  # times its start. The end of such an orbit would set the scale of all the rest
# In q, from a point that lacks a curve to the lines that should cross that, in turn.
_REACHES = 0.04, 0.008, 0.001


@dataclass(frozen=True)
class Sample:
    """Of the sweep, within the window."""

    knots: list[tuple[Indices, Floats]]  # along each axis, some indices and their values
    values: Floats  # of the parameters, at some points
    x: Floats  # the ends of orbits there, as (points, orbits, states), or NaN
    t: Floats
    boundaries: Boundaries
    undefined: int  # points whose orbits ended where the equations are


@dataclass(frozen=True)
class Findings:
    window: Window
    points: Marks
    vertices: Marks
    explained: Flags  # of the sample's boundaries, by a curve
    further_maxima: Flags  # of the others
    left_out: Counter[str]
    doubtful: list[tuple[str, Floats]]  # see `Survey`

    @property
    def unexplained(self) -> Flags:
        return ~self.explained & ~self.further_maxima


class Unfinished(Halted):
    """A search that was halted once it had begun to follow curves."""

    def __init__(self, survey: Survey, sample: Sample) -> None:
        self._survey, self._sample = survey, sample

    def findings(self) -> Findings:
        """Those so far. It clears the window's flag, as the tables take some integration."""
        self._survey.window.halt[0] = 0
        return _tabulated(self._survey, self._sample)


def _shares(count: int) -> Floats:
    return np.linspace(_INSET[0], 1 - _INSET[1], count)


def _lattice(lines: list[Floats], count: int) -> tuple[Floats, Indices]:
    line = np.repeat(np.arange(len(lines)), count)
    return _onto(lines, line, np.tile(_shares(count), len(lines))[:, None]), line


def _onto(lines: list[Floats], line: Indices, q: Floats) -> Floats:
    normal, offset = np.hsplit(np.array(lines)[line], [-1])
    return np.asarray(q * (1 - normal) + normal * offset)


def search(window: Window, finder: Finder, max_period: int, sample: Sample) -> Findings:
    """With a `max_period` of 0, it keeps to equilibria."""
    m = window.family.m
    lines = [np.zeros(2)] if m == 1 else [np.r_[x, y] for x in np.eye(2) for y in _shares(_LINES)]
    found, continuum = finder.in_domain(window, *_lattice(lines, _ROOT_POINTS[m]))
    starts = _starts(window, finder, sample, lines)
    if max_period or not finder.periods:
        found = Sightings.joined([found, finder.along_orbits(window, starts)])
    window = window.fitted(finder.at_any_phase(window, found), found.q, _sizes(starts.x))
    stiff = bool(finder.solver and finder.solver.method.stiff)
    survey = Survey(window, lines, max_period, stiff)
    survey.left_out[NOT_ISOLATED] += continuum
    survey.left_out[UNDEFINED] += sample.undefined
    try:
        survey.add(found)
        findings = _explored(survey, finder, sample)
    except Halted:
        raise Unfinished(survey, sample) from None
    survey.left_out[LATE] += window.is_late
    survey.left_out[NO_LIMITS] += not (any(survey.paths.values()) or continuum or window.is_late)
    if m == 1:
        named, vertices = findings.points.q[:, 0], findings.vertices
        changes = unnamed_changes(named, vertices.q[:, 0], vertices.stable, vertices.curve)
        survey.left_out[UNNAMED] += len(changes)
    return findings


def _sizes(x: Floats) -> Floats:
    """Of each state, among these starts. The first is the model's own, if it has one."""
    x = np.nan_to_num(np.abs(x))
    escaped = ((x > _RUNAWAY * x[:1]) & (x[:1] > 0)).any(axis=1)
    return np.asarray(x[~escaped].max(axis=0, initial=0))


def _explored(survey: Survey, finder: Finder, sample: Sample) -> Findings:
    window, max_period, m = survey.window, survey.max_period, survey.window.family.m
    findings, tried = _findings(survey, sample), np.zeros(len(sample.boundaries), bool)
    rest = np.flatnonzero(findings.unexplained & bool(max_period))
    findings.further_maxima[rest] = are_further_maxima(window, finder, sample.boundaries[rest])
    for rounds in itertools.count(1):
        open_ = findings.unexplained & ~tried & _may_be_named(sample.boundaries, max_period)
        most = _LOOKS[bool(max_period and not window.family.is_map)] * (4 if m == 1 else 1)
        if not (chosen := _spread(np.flatnonzero(open_), most)).size or window.is_late:
            break
        tried[chosen] = True
        survey.add(_beside(survey, finder, sample.boundaries[chosen]))
        findings = _findings(survey, sample, findings)
        if rounds >= _LOOK_ROUNDS and findings.explained[chosen].mean() < _WORTHWHILE:
            break
    if max_period and not window.is_late:
        findings = _with_offshoots(survey, sample, findings)
    return findings


def _with_offshoots(survey: Survey, sample: Sample, findings: Findings) -> Findings:
    for reach in _REACHES:
        bare = bare_points(findings.points, findings.vertices)
        hopf, axis = hopf_points_beside(bare, findings.vertices, reach)
        if len(hopf):
            line, x = _new_lines(survey, hopf.q, axis), hopf.state[:, : len(survey.window.scale)]
            q = _onto(survey.lines, line, hopf.q)
            survey.add(Sightings(q, line, x, np.zeros(len(q)), np.zeros_like(line)))
            findings = _findings(survey, sample, findings)
    bare = bare_points(findings.points, findings.vertices)
    survey.doubtful += zip(bare.kind, bare.q, strict=True)
    return findings


def _new_lines(survey: Survey, q: Floats, axis: Indices) -> Indices:
    """The numbers of lines through these places of a plane, each along its axis."""
    normals = np.eye(2)[1 - axis]
    offsets = (normals * q).sum(axis=1).clip(_INSET[0], 1 - _INSET[1])
    new, line = np.unique(np.c_[normals, offsets], axis=0, return_inverse=True)
    survey.lines += list(new)
    return np.asarray(line + len(survey.lines) - len(new))


def _spread(among: Indices, most: int) -> Indices:
    picks = np.unique(((np.arange(most) + 0.5) / most * len(among)).astype(int))
    return np.asarray(among[picks[: len(among)]])


def _may_be_named(boundaries: Boundaries, max_period: int) -> Flags:
    return (boundaries.period >= 0) & (boundaries.period <= max(max_period, 1))


def _starts(window: Window, finder: Finder, sample: Sample, lines: list[Floats]) -> Launches:
    """At each point of the lattice: the model's own, and the ends of the sweep's nearest orbits."""
    family = window.family
    q, line = _lattice(lines, (_MAP_POINTS if family.is_map else _FLOW_POINTS)[family.m])
    own = finder.own_starts(window, q, line)[: len(q) * finder.has_start]
    if not sample.x.size:
        return own
    nearest = np.abs(q[:, None] - window.shares(sample.values)).max(axis=2).argmin(axis=1)
    return Launches.joined([own, _ends(q, line, sample.x[nearest], sample.t[nearest])])


def _ends(q: Floats, line: Indices, x: Floats, t: Floats) -> Launches:
    point, orbit = np.nonzero(np.isfinite(x).all(axis=2))
    return Launches(q[point], line[point], x[point, orbit], t[point, orbit])


def _beside(survey: Survey, finder: Finder, boundaries: Boundaries) -> Sightings:
    """The limit sets on both sides of some boundaries, on new lines that cross those."""
    window, size = survey.window, 2 * len(boundaries)
    q, line = window.shares(boundaries.values), np.zeros(len(boundaries), np.intp)
    if window.family.m == 2:
        line = _new_lines(survey, q[:, 0], boundaries.axis)
    q = _onto(survey.lines, line := line.repeat(2), q.reshape(size, -1))
    found, _ = finder.in_domain(window, q, line)
    x, t = (a.reshape(size, *a.shape[2:]) for a in (boundaries.x, boundaries.t))
    return Sightings.joined([found, finder.along_orbits(window, _ends(q, line, x, t))])


def _findings(survey: Survey, sample: Sample, before: Findings | None = None) -> Findings:
    known = survey.count
    survey.run()
    return before if before and survey.count == known else _tabulated(survey, sample, before)


def _tabulated(survey: Survey, sample: Sample, before: Findings | None = None) -> Findings:
    window, (points, vertices) = survey.window, diagram(survey)
    marks = points if window.family.m == 1 else vertices
    places = np.empty(marks.q.shape)
    for axis, (indices, values) in enumerate(sample.knots):
        shares = window.shares(values[:, None].repeat(window.family.m, axis=1))[:, axis]
        order = np.argsort(shares)
        places[:, axis] = np.interp(marks.q[:, axis], shares[order], indices[order])
    explained = are_explained(sample.boundaries, marks, places, window.family.m == 2)
    maxima = before.further_maxima & ~explained if before else np.zeros_like(explained)
    return Findings(window, points, vertices, explained, maxima, survey.left_out, survey.doubtful)
