"""Joins the roots that were found at each value of a parameter into branches.

The roots of neighbouring values are paired so that they move least. A pair that moves much faster
than the pairs before and after it is two different branches, of which one ends and one begins.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.optimize import linear_sum_assignment

from .scales import Values

Root = tuple[int, int]  # the point of the axis, and the place among its roots
# Towards a fold a root moves like a square root, and its last step is 2.4 times the one before.
_FASTER = 4.0
_FOLD = 6.0  # and the two ends are then up to 4.8 last steps apart
_SMALL = 0.01  # of the states' range: no jump


def branches(x: Values, roots: Values) -> list[list[Root]]:
    """From roots of shape (point, root, state), NaN where there is none."""
    present = np.asarray(np.isfinite(roots).all(axis=2))
    if not present.any():
        return []
    low, high = np.percentile(roots[present], [2, 98], axis=0)
    spread = np.maximum(high - low, 1e-3 * np.abs(roots[present]).max(axis=0))
    roots = roots / np.where(spread > 0, spread, 1)
    chains = [part for chain in _chains(roots, present) for part in _cut(chain, x, roots)]
    # Each end of a fold finds the other.
    links = {frozenset(link): link for link in _junctions(chains, roots, present)}
    return [*chains, *links.values()]


def _chains(roots: Values, present: Values) -> list[list[Root]]:
    chains: list[list[Root]] = []
    growing: list[list[Root]] = []
    for i, here in enumerate(present):
        places = np.flatnonzero(here).tolist()
        following: dict[int, list[Root]] = {}
        if growing and places:
            ends = np.array([roots[chain[-1]] for chain in growing])
            distances = np.linalg.norm(ends[:, None] - roots[i, places], axis=2)
            # The square root makes one long jump cheaper than a shift of several branches.
            pairs = zip(*linear_sum_assignment(np.sqrt(distances)), strict=True)
            following = {places[new]: growing[old] for old, new in pairs}
        growing = [following.get(place, []) for place in places]
        for chain, place in zip(growing, places, strict=True):
            chains += [] if chain else [chain]
            chain.append((i, place))
    return chains


def _cut(chain: list[Root], x: Values, roots: Values) -> Iterator[list[Root]]:
    points, places = np.array(chain).T
    steps = np.linalg.norm(np.diff(roots[points, places], axis=0), axis=1)
    speeds = np.r_[0, steps / np.diff(x[points]), 0]
    jumps = (speeds[1:-1] > _FASTER * np.maximum(speeds[:-2], speeds[2:])) & (steps > _SMALL)
    cuts = [0, *(np.flatnonzero(jumps & (len(x) > 2)) + 1).tolist(), len(chain)]
    return (chain[start:stop] for start, stop in pairwise(cuts))


def _junctions(chains: list[list[Root]], roots: Values, present: Values) -> Iterator[list[Root]]:
    """Short links that close a fold, or take an end to the branch that it runs into."""
    ends: dict[tuple[int, int], list[tuple[Root, Values]]] = {}
    for chain in (x for x in chains if len(x) > 1):
        for way, end, before in ((1, chain[-1], chain[-2]), (-1, chain[0], chain[1])):
            if 0 <= end[0] + way < len(roots):
                ends.setdefault((end[0], way), []).append((end, roots[end] - roots[before]))
    for (i, way), loose in ends.items():
        for end, step in loose:
            beyond = [(i + way, int(place)) for place in np.flatnonzero(present[i + way])]
            facing = [other for other, its in loose if its @ step < 0]
            for candidates, reach in ((beyond, _FASTER), (facing, _FOLD)):
                gaps = {root: roots[root] - roots[end] for root in candidates}
                size = float(np.linalg.norm(step))
                near = {
                    root: length
                    for root, gap in gaps.items()
                    if (length := float(np.linalg.norm(gap))) <= reach * size and gap @ step >= 0
                }
                if near:
                    yield [end, min(near, key=near.__getitem__)]
                    break
