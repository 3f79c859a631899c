"""Looks between the steps of curves: halves them until their test functions are resolved, so that
no pair of zeros hides in one, and then finds each zero."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import Flags, Floats, Indices
from .algebra import length, picked
from .curves import Curve, Zeros
from .interpolation import between, chords
from .newton import across, corrected, looked_at
from .points import Arcs, Points

# Not 1/2, as a symmetric window has its singular point just there.
_MIDDLE = 0.4871
_MOST_HALVINGS = {False: 16, True: 6}  # by whether the curve is costly
_MOST_GROWTH = 8  # of the number of open arcs. Noise would double them for ever
# An arc is smooth enough to be drawn as a line if it turns by so little, and spans so little of q.
_SMOOTH = {False: (0.05, 0.01), True: (0.15, 0.025)}
_MOST_MISS, _KINKED = 0.1, 0.5  # of its chord, between the cubic and the curve; and at a corner
_CLOSINGS = 8  # halvings, which leave 1e-4 of the axis
# After so many more halvings the cubic is the curve, to the last digits, and serves in its place.
# Newton's method would fail at the very zero, where another branch may cross.
_NARROWINGS = {False: 5, True: 3}
_SECANTS = 12
_FAINT = 10  # times a test's band
_STEEP = 1e3  # times a band: the noise of a multiplier that is about to run off at a grazing
_FALLEN = 1e-3  # to what share of its size on the arc a test must come. At a jump it does not
Columns = Callable[[Points], tuple[Floats, Floats]]  # some functions, and their bands


def _middles(curve: Curve, arcs: Arcs, most_miss: float = _MOST_MISS) -> tuple[Points, Flags]:
    guess, tangent = between(curve, arcs, np.full(len(arcs), _MIDDLE))
    weights = curve.space.weights(guess)
    middle, found = corrected(curve, guess, tangent * weights**2, arcs.first.frame)
    found &= length((middle.z - guess) * weights) < most_miss * chords(curve, arcs)
    return _tested(curve, curve.described(middle[found])), found


def _tested(curve: Curve, points: Points) -> Points:
    """A point's matrix is from before Newton's last step, which for a flow's cycle may move a test
    by more than its band. So where one is that small, the method takes one more."""
    points = curve.tested(points)
    faint = (np.abs(points.tests) < _FAINT * points.bands).any(axis=1) & curve.space.costly
    if (chosen := np.flatnonzero(faint)).size:
        some, points = points[chosen], points.copy()
        again, found = corrected(curve, some.z, across(curve, some), some.frame)
        points[chosen[found]] = curve.tested(curve.described(again[found]))
    return points


def refined(curve: Curve, arcs: Arcs, smooth: bool) -> Arcs:
    arcs = Arcs(arcs.curve, arcs.span, _tested(curve, arcs.first), _tested(curve, arcs.last))
    finished, most = list[Arcs](), _MOST_GROWTH * len(arcs)
    for _ in range(_MOST_HALVINGS[curve.space.costly]):
        middle, found = _middles(curve, arcs)
        finished, arcs = [*finished, arcs[~found]], arcs[found]
        expected = arcs.first.tests + _MIDDLE * (arcs.last.tests - arcs.first.tests)
        bulge = np.tile(np.abs(middle.tests - expected), (2, 1))
        arcs = Arcs.joined(arcs.split(middle, _MIDDLE))
        rough = _may_hide_zeros(arcs, bulge) | (smooth & _is_coarse(curve, arcs))
        finished, arcs = [*finished, arcs[~rough]], arcs[rough]
        if not 0 < len(arcs) <= most:
            break
    arcs = Arcs.joined([*finished, arcs])
    return (_closed_in(curve, arcs) if smooth and curve.space.may_graze else arcs).in_order()


def _closed_in(curve: Curve, arcs: Arcs) -> Arcs:
    """On each change of stability. Where a cycle grazes a switch that is a jump, with no zero to
    solve for, so only the vertices tell its place."""
    finished = list[Arcs]()
    for _ in range(_CLOSINGS):
        changes = curve.is_stable(arcs.first) != curve.is_stable(arcs.last)
        finished, arcs = [*finished, arcs[~changes]], arcs[changes]
        if not len(arcs):
            break
        middle, found = _middles(curve, arcs, most_miss=_KINKED)
        finished, arcs = [*finished, arcs[~found]], Arcs.joined(arcs[found].split(middle, _MIDDLE))
    return Arcs.joined([*finished, arcs])


def _may_hide_zeros(arcs: Arcs, bulge: Floats) -> Flags:
    """From how far the tests were from straight on the arcs that these are halves of. A parabola
    would turn back within a half only if that were more than its change there."""
    first, last = arcs.first.tests, arcs.last.tests
    room = np.where(first * last > 0, np.minimum(np.abs(first), np.abs(last)), 0)
    least = np.maximum(
        np.maximum(np.abs(last - first) / 2, room), arcs.first.bands + arcs.last.bands
    )
    return np.asarray((bulge > least).any(axis=1))


def _is_coarse(curve: Curve, arcs: Arcs) -> Flags:
    (turn, share), space = _SMOOTH[curve.space.costly], curve.space
    turned = length((arcs.last.tangent - arcs.first.tangent) * space.weights(arcs.first.z))
    way = length((arcs.last.z - arcs.first.z)[:, -space.m :])
    return (turned > turn) | (way > share) | curve.winds(arcs)


def zeros(curve: Curve, arcs: Arcs, columns: Columns) -> tuple[Zeros, Floats]:
    """Those of the functions along arcs that are in order, and their places on the curves."""
    which, column = _brackets(arcs, columns)
    arcs = arcs[which]

    def own(points: Points, chosen: Indices | Flags | slice = slice(None)) -> Floats:
        return picked(columns(points)[0], column[chosen])

    for _ in range(_NARROWINGS[curve.space.costly] * bool(len(arcs))):
        middle, found = _middles(curve, arcs)
        early, late = arcs[found].split(middle, _MIDDLE)
        beyond = (own(middle, found) > 0) == (own(early.first, found) > 0)
        early = early.copy()
        early[beyond] = late[beyond]
        arcs[found] = early
    share, points, value = _secants(curve, arcs, own)
    size = np.maximum(np.abs(own(arcs.first)), np.abs(own(arcs.last)))
    band = picked(columns(points)[1], column) * (_STEEP if curve.space.may_graze else 1)
    true = np.abs(value) <= _FALLEN * size + band
    return Zeros(points[true], column[true], arcs[true]), arcs.place(share)[true]


def _brackets(arcs: Arcs, columns: Columns) -> tuple[Indices, Indices]:
    """An arc and a column for each change between two signs that can be told."""
    ends = zip(columns(arcs.first), columns(arcs.last), strict=True)
    values, bands = (np.stack(x, axis=1).reshape(2 * len(arcs), x[0].shape[1]) for x in ends)
    owner, found = arcs.curve.repeat(2), [np.zeros((0, 2), np.intp)]
    for column, (value, band) in enumerate(zip(values.T, bands.T, strict=True)):
        clear, positive = np.flatnonzero(np.abs(value) > band), value > 0
        changes = np.flatnonzero(np.diff(positive[clear]) & (np.diff(owner[clear]) == 0))
        passes = np.flatnonzero(positive[::2] != positive[1::2])
        first = np.searchsorted(passes, clear[changes] // 2)
        first = first[first < len(passes)]
        which = passes[first][2 * passes[first] < clear[changes + 1][: len(first)]]
        found.append(np.c_[which, np.full(len(which), column)])
    which, column = np.vstack(found).T
    return which, column


def _secants(curve: Curve, arcs: Arcs, own: Callable[..., Floats]) -> tuple[Floats, Points, Floats]:
    """The Illinois method, on the cubic. Return the arcs' shares, the points and the values."""
    older, newer = np.zeros(len(arcs)), np.ones(len(arcs))
    before, value, points = own(arcs.first), own(arcs.last), arcs.last.copy()
    active = np.arange(len(arcs))
    for _ in range(_SECANTS):
        step = (value * (newer - older) / (value - before))[active]
        going = np.abs(step) * chords(curve, arcs[active]) > curve.space.precision.noise
        if not (active := active[going]).size:
            break
        share, some = newer[active] - step[going], arcs[active]
        found = looked_at(curve, *between(curve, some, share), some.first.frame)
        points[active] = found = curve.tested(curve.described(found))
        latest = own(found, active)
        crossed = latest * value[active] < 0
        older[active] = np.where(crossed, newer[active], older[active])
        before[active] = np.where(crossed, value[active], before[active] / 2)
        newer[active], value[active] = share, latest
    return newer, points, value
