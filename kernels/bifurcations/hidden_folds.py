"""Folds of cycles that are too near to a homoclinic curve to be followed on their own.

One leaves each neutral saddle on such a curve, and is tangent to it to all orders. The log of a
long cycle's multiplier grows with its time at the sum of the saddle's leading rates. So a cycle of
the homoclinic curve tells how long the one with the multiplier 1 takes.
Chow, Deng and Fiedler, J. Dyn. Diff. Eq. 2 (1990) 177-244.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..continuation.algebra import length, picked
from ..continuation.coverage import nearest_on_chords
from ..continuation.curves import EDGE, LOST
from ..continuation.flow_cycles import FreeCycles
from ..continuation.paths import Path
from .branches import FOLD
from .infinite_period import HOMOCLINIC, NEUTRAL
from .marks import Marks, runs
from .saddles import Saddles, slowest_nodes

# In e-folds of the saddle's faster rate, by which a fold nears the loop: where it may take the
# loop's place, and where it cannot have been followed.
_NEAR, _HIDDEN = 10.0, 14.0
_CLEAR = 1e3  # times its rounding: a multiplier whose logarithm is of use
_ON_CURVE, _SAME_PLACE = 0.15, 1e-4  # of a chord, by which the loops' curve bulges; and in q
_SAME_TIME = 0.2  # of a fold's last cycle, and of that which the loop tells
_HEADING = 1e-3  # in q: the way over which a fold's direction is taken, as its last steps are noise


def with_hidden_folds(curves: list[Marks], loops: list[tuple[Path, Marks]]) -> list[Marks]:
    """Each goes on from the lost end of a fold, or else is a curve of its own."""
    curves = curves.copy()
    for path, loop in loops:
        for part, depth in _parts(path, loop):
            folds = (i for i, x in enumerate(curves) if x.kind[0] == FOLD and x.period.any())
            longer = {i: x for i in folds if (x := _led_on(curves[i], part)) is not None}
            curves = [longer.get(i, x) for i, x in enumerate(curves)]
            if not longer and HOMOCLINIC in part.end:
                curves += [_cut(part, x) for x in runs(depth > _HIDDEN, fewest=3)]
    return curves


def _parts(path: Path, loop: Marks) -> Iterator[tuple[Marks, Floats]]:
    """Those of the loops' curve that have a fold beside them, as folds, and their e-folds."""
    space = path.curve.space
    if not isinstance(space, FreeCycles) or space.n == 1 or loop.ring.any():
        return
    saddles = Saddles.of(space, path.points)
    log, stable = _leading_multiplier(space, path)
    longer, neutral = (
        -log / (saddles.leaving - saddles.arriving),
        np.abs(saddles.imbalance) < NEUTRAL,
    )
    stay = longer - np.log(saddles.distance) * (1 / saddles.leaving + 1 / saddles.arriving)
    depth = stay * np.maximum(saddles.leaving, saddles.arriving)
    time, none = space.time(path.points.z) + longer, np.full(len(loop), "", dtype=object)
    folds = replace(loop, kind=none + FOLD, time=time, stable=stable, end=none)
    folds.state = space.portrait(path.points.z).state
    folds.time[neutral], depth[neutral] = np.inf, np.inf
    for own in runs((depth > _NEAR) & ~neutral, fewest=2):
        first, last = own[0], own[-1]
        first -= first > 0 and neutral[first - 1]
        last += last + 1 < len(loop) and neutral[last + 1]
        part = folds[first : last + 1].copy()
        at_edge = np.array([first, last]) == [0, len(loop) - 1]
        at_edge &= np.equal(path.ends, EDGE)
        part.end[[0, -1]] = np.select([neutral[[first, last]], at_edge], [HOMOCLINIC, EDGE], LOST)
        yield part, depth[first : last + 1]


def _leading_multiplier(space: FreeCycles, path: Path) -> tuple[Floats, Flags]:
    """Its log, and whether all others are stable. NaN where that law does not hold: where a loop
    is twisted, so that it doubles instead, and at a saddle-focus."""
    rest, nodes = slowest_nodes(space, path.points)
    rates, spectrum = rest.spectrum(nodes).ordered().values, path.curve.spectrum(path.points)
    last = ((rates.real > 0).sum(axis=1) - 1).clip(0, space.n - 2)
    value = picked(spectrum.values, picked(np.argsort(-np.abs(spectrum.values)), last))
    real = (picked(rates, last).imag == 0) & (picked(rates, last + 1).imag == 0) & (value.imag == 0)
    clear = real & (value.real > _CLEAR * spectrum.noise[:, 0])
    return np.log(np.where(clear, value.real, np.nan)), last == 0


def _cut(part: Marks, kept: Indices) -> Marks:
    own = part[kept].copy()
    own.end[[0, -1]] = np.where(own.end[[0, -1]] == "", LOST, own.end[[0, -1]])
    return own


def _led_on(fold: Marks, part: Marks) -> Marks | None:
    for curve in (x for x in (fold, fold[::-1]) if x.end[-1] == LOST):
        earlier = curve.q[np.argmax(length(curve.q - curve.q[-1]) < _HEADING) - 1]
        for ahead in (part, part[::-1]):
            share, miss = nearest_on_chords(curve.q[-1:], ahead.q[:-1], ahead.q[1:], _SAME_PLACE)
            i = int((miss + np.abs(share - share.clip(0, 1))).argmin())
            rate = np.interp(share[i], [0, 1], 1 / ahead.time[i : i + 2])
            onward = (ahead.q[i + 1] - ahead.q[i]) @ (curve.q[-1] - earlier) > 0
            if onward and miss[i] < _ON_CURVE and abs(rate * curve.time[-1] - 1) < _SAME_TIME:
                joined = Marks.joined([curve, ahead[i + 1 :]])
                joined.end[len(curve) - 1] = ""
                return joined
    return None
