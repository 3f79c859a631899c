"""Checks that a search's equilibria can be all there are.

Where the field points inward on the whole boundary of a box, the indices of the roots within sum to
1 (Poincaré and Hopf). A root on a face counts if a push inward would move it inside: Hofbauer,
Rocky Mountain J. Math. 20 (1990) 1017-1031. And two stable roots have something between them.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..linalg.eigenvalues import eigenvalues
from ..linalg.lu import solve
from .boxes import Boxes
from .constraints import IntervalModel
from .domain_table import DomainTable
from .found import Roots

_SINGULAR = 1e-12  # an eigenvalue below this share of the largest leaves the index unknown
# An infinite face is put so far beyond the roots, and moved out as far again, up to so many times.
_BEYOND, _MOST_MOVES = 1e3, 12


def fails_checks(
    model: IntervalModel,
    inputs: Floats,
    points: DomainTable,
    roots: Roots,
    slopes: Floats,
    stable: Flags,
    checked: Flags,
) -> Flags:
    """Of the `checked` points. Both rules need a continuous field, on a domain with no circles."""
    fails = np.zeros(points.size, dtype=bool)
    if model.jumps or points.span.any() or not checked.any():
        return fails
    own = checked[roots.owner]
    roots, slopes, stable = roots.keep(own), slopes.compress(own, axis=-1), stable[own]
    indices = _indices(roots, points, slopes - model.is_map * np.eye(len(slopes))[..., None])
    sums = np.bincount(roots.owner, indices, points.size)
    hull = _hull(roots, points.size)
    if (odd := np.flatnonzero(checked & (np.abs(sums - 1) > 0))).size:
        fails[odd] = _points_inward(model, inputs[:, odd], points, odd, hull[..., odd])
    counts = np.bincount(roots.owner, minlength=points.size)
    alone = (counts > 1) & (np.bincount(roots.owner, stable, points.size) == counts)
    if (chosen := np.flatnonzero(alone)).size:  # a pole would part them too
        fails[chosen] |= model.field.is_continuous(hull[..., chosen], inputs[:, chosen])
    return fails


def _indices(roots: Roots, points: DomainTable, slopes: Floats) -> Floats:
    """1 for a sink, and NaN where it is not known."""
    real, imaginary = eigenvalues(slopes)
    size = np.abs(real) + np.abs(imaginary)
    regular = roots.simple & (size.min(axis=0) > _SINGULAR * size.max(axis=0))
    push = (roots.x == roots.at(points.low)) * 1.0 - (roots.x == roots.at(points.high))
    inside = ((solve(-slopes, push) * push > 0) | (push == 0)).all(axis=0)
    return np.where(regular, inside * (1 - 2 * ((real > 0).sum(axis=0) % 2)), np.nan)


def _hull(roots: Roots, size: int) -> Floats:
    """NaN where there are none."""
    hull = np.full((len(roots.x), 2, size), np.nan)
    np.fmin.at(hull[:, 0].T, roots.owner, roots.x.T)
    np.fmax.at(hull[:, 1].T, roots.owner, roots.x.T)
    return hull


def _points_inward(
    model: IntervalModel, inputs: Floats, points: DomainTable, chosen: Indices, hull: Floats
) -> Flags:
    """Whether that can be shown of the domain, or of a finite part with all the roots."""
    domain = Boxes.of_domains(points, chosen).ends
    far = ~np.isfinite(domain)
    size = np.fmax(np.abs(hull), np.where(far, 0, np.abs(domain))).max(axis=1, keepdims=True)
    box = np.where(far, np.copysign(_BEYOND * np.where(size > 0, size, 1), domain), domain)
    for _ in range(_MOST_MOVES):
        inward = _inward_faces(model, box, inputs)
        if not (far & ~inward).any():
            break
        box = np.where(far & ~inward, _BEYOND * box, box)
    return np.asarray(inward.all(axis=(0, 1)) & model.field.is_continuous(box, inputs))


def _inward_faces(model: IntervalModel, box: Floats, inputs: Floats) -> Flags:
    inward = np.empty(box.shape, dtype=bool)
    for i, side in np.ndindex(box.shape[:2]):
        face = box.copy()
        face[i] = box[i, side]
        rate = model.field.values(face, inputs)[i, side]
        rest = box[i, side] if model.is_map else 0
        inward[i, side] = rate <= rest if side else rate >= rest
    return inward
