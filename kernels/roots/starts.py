"""Where Newton's method starts. Each function gives (starts, states, points), or one point for all.

A start depends on its number, the domain and the roots known at its own point, and on nothing else.

They are Kronecker's sequence: Kuipers and Niederreiter, Uniform Distribution of Sequences (1974).
"""

from __future__ import annotations

import math
from functools import cache
from itertools import count, islice

import numpy as np

from ..arrays import Floats, Indices
from ..ragged import evenly

# Powers of two by which starts in an unbounded domain are scaled, as the states' unit is unknown.
_OCTAVES = np.array([5, -5, 30, -30, 12, -12, 20, -20, 8, -8, 40, -40, 16, -16, 25, -25, 3])


@cache
def _irrationals(n: int) -> Floats:
    primes = (p for p in count(2) if all(p % d for d in range(2, p)))
    return np.array(
        [
            (math.sqrt(5) - 1) / 2,
            *(math.sqrt(p) for p in islice((p for p in primes if p != 5), n - 1)),
        ]
    )


def _unit(numbers: Floats, n: int) -> Floats:
    """Kronecker's sequence, which fills the unit cube evenly at every length."""
    return ((0.5 + 0.0137 * np.arange(1, n + 1) + numbers[:, None] * _irrationals(n)) % 1)[
        ..., None
    ]


def _sides(u: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
    """The point of the domain that is nearest 0, the room on the side of it that u picks, and what
    is left of u."""
    anchor = np.clip(0.0, low, high)
    both = (low < anchor) & (anchor < high)
    down = np.where(both, u < 0.5, low < anchor)
    return anchor, np.where(down, low, high) - anchor, np.where(both, np.abs(2 * u - 1), u)


def over_domain(first: int, size: int, low: Floats, high: Floats) -> Floats:
    """Every other one is crowded towards 0, as roots often fill a small corner of a domain."""
    numbers = np.arange(first, first + size)
    crowded, turn = (numbers % 2 == 1)[:, None, None], numbers // 2
    u = _unit(turn + 0.31 * (numbers % 2), len(low))
    anchor, room, v = _sides(u, low, high)
    odds, square = v / (1 - v), v * v
    octave = np.ldexp(1.0, _OCTAVES[turn % len(_OCTAVES)].astype(np.int32))[:, None, None]
    far = np.where(crowded, octave, odds) * odds * np.maximum(np.abs(anchor), 1)
    near = room * np.where(crowded, square * square, v)
    spread = anchor + np.where(np.isfinite(room), near, np.copysign(far, room))
    return np.where(np.isfinite(high - low) & ~crowded, low + u * (high - low), spread)


def around_roots(first: int, size: int, low: Floats, high: Floats, roots: Floats) -> Floats:
    """Within the known roots' box, and at their order of magnitude, which gives away the unit."""
    u = _unit(np.arange(first, first + size // 2, dtype=np.float64) + 0.77, len(low))
    anchor, room, v = _sides(u, low, high)
    least, most = (x.reduce(roots, axis=0, initial=np.nan) for x in (np.fmin, np.fmax))
    reach = np.maximum(np.abs(least - anchor), np.abs(most - anchor))
    width = np.where(most > least, most - least, reach)
    odds = v / (1 - v)
    magnitudes = anchor + np.copysign(odds * odds, room) * reach
    box = 0.5 * (least + most) + (3 * u - 1.5) * width
    return np.asarray(np.clip(np.concatenate([magnitudes, box]), low, high))


def between_roots(roots: Floats, shares: tuple[float, ...]) -> Floats:
    """At these shares of the way from each to its neighbour in each state."""
    found = []
    for state in range(roots.shape[1]):
        order = np.argsort(roots[:, state], axis=0, kind="stable")
        ordered = np.take_along_axis(roots, order[:, None], axis=0)
        found += [share * ordered[1:] + (1 - share) * ordered[:-1] for share in shares]
    return np.concatenate(found)


def in_boxes(owner: Indices, x: Floats, chosen: Indices, most: int) -> Floats:
    """Up to so many of each chosen point's states, evenly picked from a flat list."""
    own = np.isin(owner, chosen)
    owner, x = np.searchsorted(chosen, owner[own]), x[:, own]
    picked, places = evenly(owner, x[0], most)
    found = np.full((places.max(initial=-1) + 1, len(x), len(chosen)), np.nan)
    found[places, :, owner[picked]] = x[:, picked].T
    return found
