"""Finds every root in a box by branch and prune: contract each box, and split what stays open.

All the boxes of all the points go through each round together, so the lanes are full even for one
point. What becomes of a box depends only on its own point, and on the number of the round.

Kearfott, Rigorous Global Search: Continuous Problems (1996), chapter 4.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..ragged import evenly
from .boxes import Boxes
from .constraints import Constraints
from .contraction import FARTHEST, OPEN, STUCK, VERIFIED, BoxTable
from .search import MOST_ROOTS
from .starts import in_boxes

# Cuts avoid round numbers, where roots like to lie.
_HALF, _BESIDE_ZERO, _OUTWARDS = 0.4857, 0.1371, 3.71
_SWEEPS_PER_UNKNOWN, _FOR_A_PROOF, _WITH_JUMPS = 400, 64, 0.25
_MOST_LEADS = 64
_MOST_OPEN = 2**22  # sides of one point's boxes, which bounds the memory whatever the budget
_MOST_VALUES = 2**20  # in the boxes of one round; beyond that, the points take turns


@dataclass(frozen=True)
class Enclosures:
    """Each root lies in a verified box, unless its point has undecided ones too."""

    verified: Boxes  # each holds one root, and is as small as rounding allows
    undecided: Boxes  # a sample

    def closed(self, size: int, strictly: bool) -> Flags:
        """Where the verified roots are all. Strictly, there is none beyond every double either."""
        left = self.undecided
        return np.equal(np.bincount(left.owner[_is_near(left) | strictly], minlength=size), 0)

    def leads(self, chosen: Indices, on: Flags) -> Floats:
        """Starts for Newton's method, in all the verified boxes and in some of the others."""
        parts = (self.verified, MOST_ROOTS), (self.undecided, _MOST_LEADS)
        middles = np.concatenate([in_boxes(x.owner, x.middle, chosen, most) for x, most in parts])
        starts = np.zeros((len(middles), len(on), len(chosen)))
        starts[:, on] = middles
        return starts


def subdivide(
    constraints: Constraints, inputs: Floats, whole: Boxes, budget: float, halt: Floats
) -> Enclosures:
    """The owners of the boxes are points of the inputs. No round begins after `budget` sweeps at
    a point."""
    size, width = inputs.shape[1], whole.high - whole.low
    unit, spent = np.ones((constraints.n, size)), np.zeros(size)
    unit[:, whole.owner] = np.where(np.isfinite(width) & (width > 0), width, 1.0)
    shared = constraints.shared | {"fixed": constraints.constants(inputs), "halt": halt}
    waiting, verified, undecided = [(whole, 0)], [], []
    while waiting:
        boxes, turn = waiting.pop()
        if boxes.ends.size > _MOST_VALUES and (first := boxes.owner.min()) < boxes.owner.max():
            early = boxes.owner <= (first + boxes.owner.max()) // 2
            waiting += [(boxes.keep(~early), turn), (boxes.keep(early), turn)]
            continue
        table = BoxTable(len(boxes), shared | {"favoured": turn % constraints.n})
        table.put(box=boxes.ends.reshape(2 * constraints.n, len(boxes)), owner=boxes.owner)
        boxes = Boxes(boxes.owner, table.run(constraints.task).box.reshape(boxes.ends.shape))
        spent += np.bincount(boxes.owner, table.sweeps, size)
        open_ = table.outcome == OPEN
        crowded = np.bincount(boxes.owner[open_], minlength=size) * constraints.n > _MOST_OPEN
        going = open_ & ((spent < budget) & ~crowded)[boxes.owner]
        verified.append(boxes.keep(table.outcome == VERIFIED))
        undecided.append(_sample(boxes.keep((open_ ^ going) | (table.outcome == STUCK))))
        if going.any():
            axis = table.axis[going].astype(np.intp)
            waiting.append((_split(boxes.keep(going), axis, unit), turn + 1))
    return Enclosures(Boxes.joined(verified), Boxes.joined(undecided))


def _is_near(boxes: Boxes) -> Flags:
    return np.asarray(~((boxes.low >= FARTHEST) | (boxes.high <= -FARTHEST)).any(axis=0))


def _sample(boxes: Boxes) -> Boxes:
    """Of each point's near ones, and of its far ones."""
    if len(boxes) <= _MOST_LEADS:
        return boxes
    return boxes.take(evenly(2 * boxes.owner + _is_near(boxes), boxes.low[0], _MOST_LEADS)[0])


def _split(boxes: Boxes, axis: Indices, unit: Floats) -> Boxes:
    each = np.arange(len(boxes))
    cut = _cut(boxes.ends[axis, 0, each], boxes.ends[axis, 1, each], unit[axis, boxes.owner])
    halves = Boxes.joined([boxes, boxes])
    halves.ends[axis, 1, each] = halves.ends[axis, 0, each + len(boxes)] = cut
    return halves


def _cut(low: Floats, high: Floats, unit: Floats) -> Floats:
    """Near the middle of a side of ordinary size. The farther a side is from that, the more decades
    a cut takes off, so that any magnitude is some twenty cuts away."""
    sign = np.where(high >= -low, 1.0, -1.0)
    near, far = np.minimum(sign * low, sign * high), np.maximum(sign * low, sign * high)
    share = np.sqrt(np.minimum(far / unit, unit / far))
    inwards = far * np.minimum(np.where(near < 0, _BESIDE_ZERO, _HALF), share)
    between = np.sqrt(np.maximum(near, 0)) * np.sqrt(far)
    base = np.maximum(near, 1)
    outwards = np.minimum(base * np.maximum(base, _OUTWARDS), _OUTWARDS * FARTHEST)
    cut = np.where(far < np.inf, np.maximum(np.maximum(inwards, between), 1e-295), outwards)
    return np.asarray(sign * cut)


def sweeps_allowed(unknowns: int, effort: float, prove: bool, jumps: bool) -> float:
    """At one point. Most models close in a twentieth of a search's. Boxes along a jump may never
    close, so less is risked there."""
    share = _FOR_A_PROOF if prove else _WITH_JUMPS if jumps else 1
    return _SWEEPS_PER_UNKNOWN * unknowns * effort * share
