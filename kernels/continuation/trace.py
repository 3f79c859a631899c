"""The one continuation loop: steps along the tangents, and back onto the curves.

Keller's pseudo-arclength method. The steps follow the curves' shapes alone, and are long;
`refine.py` then looks between them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..runtime.workload import Halted, workload
from .algebra import Numbers, dot, length, picked
from .coverage import nearest_on_chords
from .curves import CLOSED, COLLAPSED, EDGE, LOST, MARGIN, Curve
from .interpolation import between
from .newton import across, corrected, imperfection, rebased
from .points import Arcs, Points
from .rows import Rows

# Steps are in scales, and the window is 1 wide.
_FIRST_STEP, _LONGEST_STEP, _LONGEST_SHARE = 4e-3, 0.25, 0.08
_SHORTEST_STEP = 10  # times that at which Newton's method has converged
_MOST_STEPS = {False: 1500, True: 500}  # with the refused ones, by whether they are costly
_CRAWL = 1e-3, 50  # a costly curve is given up after so many steps that are shorter than this
# Or after so many in which its limit set moves by less than this share of the step. Only its nodes
# move then, into a singular point of the coordinates, where the curve may turn back on itself.
_STALL = 1e-6, 4
_TURN, _MOST_TURN = 0.2, 0.35  # radians in a step: that aimed at, and that allowed
_PATIENCE = 2  # refused steps in a row, after which a new frame is tried
_AT_EDGE = 1e-4  # a model is often singular at the end of an axis, or on a face of its domain
_OUTSIDE = 1e-9
# A curve runs along an edge if it has been so near since its seed, at so small an angle. Its
# equations are often singular there, which magnifies the rounding that takes it to either side.
_ALONG = 1e-6, 1e-4
# A curve has left for infinity when it is so many scales out, and q changes so little in a scale.
_FAR, _STEEP, _VERY_FAR = 1e3, 1e-4, 1e12
_BEYOND_KNOWN = 100.0  # times the window's reach, which it must have passed as well
# Of a cycle's gap: the least share that one step may leave, and that of its widest at the end.
_MOST_SHRINK, _COLLAPSE = 0.3, 1e-2
_RETRACING = -0.9  # the cosine between two steps' changes of the signature
_LEAP = 0.3, 4.0  # in scales, and in steps: more than any step changes that
_CLOSING = 0.1  # of a step: how near to the seed it must pass


@dataclass
class _Walk(Rows):
    """The curves that are still being followed."""

    curve: Indices
    now: Points
    step: Floats
    taken: Floats
    refused: Indices  # in a row
    short: Indices  # steps in a row
    idle: Indices  # likewise
    seed: Floats  # its signature
    heading: Floats  # the first change of that
    latest: Floats  # and the last
    closing: Flags  # the next step ends on the seed
    widest: Floats  # of each gap


def trace(curve: Curve, seeds: Points) -> tuple[Arcs, Numbers]:
    """Follow each the way of its tangent. Return the steps, and why each curve has ended."""
    size, zeros = len(seeds), np.zeros(len(seeds))
    walk = _Walk(
        np.arange(size),
        seeds.copy(),
        zeros + _FIRST_STEP,
        zeros.copy(),
        zeros.astype(np.intp),
        zeros.astype(np.intp),
        zeros.astype(np.intp),
        seeds.signature,
        0 * seeds.signature,
        0 * seeds.signature,
        zeros > 0,
        length(seeds.gaps),
    )
    arcs, ends = [], np.full(size, LOST, dtype=object)
    stage = workload().stage
    for step in range(_MOST_STEPS[curve.space.costly]):
        workload().stage = f"{stage}, step {step + 1}"
        if curve.space.window.halt[0]:
            raise Halted
        taken, reasons = _step(curve, walk)
        arcs.append(taken)
        ended = reasons != ""
        ends[walk.curve[ended]] = reasons[ended]
        if not len(walk := walk[~ended] if ended.any() else walk) or curve.space.window.is_late:
            break
    return Arcs.joined(arcs), ends


def _step(curve: Curve, walk: _Walk) -> tuple[Arcs, Numbers]:
    along = _runs_along(curve, walk)
    step, normal, landing = _aim(curve, walk, along)
    guess = curve.space.moved(walk.now.z, step[:, None] * walk.now.tangent)
    new, found = corrected(curve, guess, normal, walk.now.frame)
    new.tangent *= np.sign(dot(new.tangent, across(curve, walk.now)))[:, None] ** landing[:, None]
    chosen = np.flatnonzero(found & (step > 0))
    arcs = Arcs(
        chosen, walk.taken[chosen, None] + [0, 1], walk.now[chosen], curve.described(new[chosen])
    )
    turn = _turn(curve, arcs, guess[chosen], step[chosen])
    sound = (turn < _MOST_TURN) & _is_sound(curve, arcs, along[chosen])
    if curve.space.may_graze:
        sound &= _keeps_its_switches(walk, arcs, step[chosen])
    returning = _returns(walk, arcs, step[chosen], sound)
    kept, failed = sound & ~returning, np.ones(len(walk), dtype=bool)
    failed[chosen[sound]] = False
    arcs, moved = arcs[kept], chosen[kept]
    reasons = _give_up(curve, walk, failed, step, landing)
    reasons[moved] = _reasons(curve, walk, arcs, landing[moved])
    reasons[(reasons == "") & _gets_nowhere(walk, arcs, step) & curve.space.costly] = LOST
    walk.step[moved] = step[moved] * np.clip(_TURN / turn[kept], 0.7, 2)
    walk.latest[moved] = arcs.last.signature - arcs.first.signature
    going = reasons[moved] == ""
    walk.now[moved[going]] = rebased(curve, arcs.last[going])
    walk.taken[moved], walk.refused[moved] = walk.taken[moved] + 1, 0
    arcs.curve = walk.curve[moved]
    return arcs, reasons


def _runs_along(curve: Curve, walk: _Walk) -> Flags:
    """For each axis, whether a curve keeps to one of its ends."""
    m = curve.space.m
    q, pace = walk.now.z[:, -m:], walk.now.tangent[:, -m:]
    near = (np.abs(q - 0.5) > 0.5 - _ALONG[0]) & (np.abs(q - walk.seed[:, :m]) < _ALONG[0])
    return np.asarray(near & (np.abs(pace) < _ALONG[1] * length(pace)[:, None]))


def _aim(curve: Curve, walk: _Walk, along: Flags) -> tuple[Floats, Floats, Flags]:
    """The steps and the planes' normals. A step that would leave the window lands on its edge."""
    m = curve.space.m
    q, pace = walk.now.z[:, -m:], walk.now.tangent[:, -m:]
    step = np.minimum(np.minimum(walk.step, _LONGEST_STEP), _LONGEST_SHARE / length(pace))
    rooms = np.where((np.abs(pace) > _OUTSIDE) & ~along, ((pace > 0) - q) / pace, np.inf)
    axis = rooms.argmin(axis=1)
    room, normal = picked(rooms, axis), across(curve, walk.now)
    landing = room <= step
    normal[landing] = (np.eye(curve.space.size)[axis - m] * np.sign(picked(pace, axis))[:, None])[
        landing
    ]
    return np.where(landing, np.where(room > _OUTSIDE, room, 0), step), normal, landing


def _turn(curve: Curve, arcs: Arcs, guess: Floats, step: Floats) -> Floats:
    """The angle between the tangents, or what the correction shows of it if that is more."""
    weights = curve.space.weights(arcs.first.z)
    before, after = (
        x.tangent * weights / length(x.tangent * weights)[:, None] for x in (arcs.first, arcs.last)
    )
    return np.maximum(length(after - before), 1.5 * length((arcs.last.z - guess) * weights) / step)


def _is_sound(curve: Curve, arcs: Arcs, along: Flags) -> Flags:
    first, last = arcs.first, arcs.last
    beyond = np.abs(last.z[:, -curve.space.m :] - 0.5) - 0.5
    sound = (beyond <= np.where(along, _ALONG[0], _OUTSIDE)).all(axis=1)
    sound &= np.isfinite(last.signature).all(axis=1) & curve.holds(last)
    sound &= (dot(first.gaps, last.gaps) > _MOST_SHRINK * dot(first.gaps, first.gaps)).all(axis=1)
    # The orientation turns where another branch crosses, and where the step has jumped to one that
    # only comes close. In between those two there is no solution.
    sound = np.asarray(sound)
    turned = np.flatnonzero(sound & (first.orientation * last.orientation < 0))
    if turned.size:
        share = (first.orientation / (first.orientation - last.orientation))[turned]
        gap = imperfection(curve, between(curve, arcs[turned], share)[0], first.frame[turned])
        sound[turned] = gap < curve.space.precision.imperfect
    return sound


def _keeps_its_switches(walk: _Walk, arcs: Arcs, step: Floats) -> Flags:
    """Where a cycle grazes one, a step may leap to another orbit, or turn back the way it came."""
    change, before = arcs.last.signature - arcs.first.signature, walk.latest[arcs.curve]
    back = dot(change, before) < _RETRACING * length(change) * length(before)
    return np.asarray(~back & (length(change) < _LEAP[0] + _LEAP[1] * step))


def _returns(walk: _Walk, arcs: Arcs, step: Floats, sound: Flags) -> Flags:
    """Whether each step has passed its seed. It is then taken again, to end there."""
    own, before, after = arcs.curve, arcs.first.signature, arcs.last.signature
    walk.heading[own] = np.where(walk.taken[own, None] == 0, after - before, walk.heading[own])
    share, miss = nearest_on_chords(walk.seed[own], before, after)
    passed = sound & (miss < _CLOSING) & (share > 0) & (share < 1) & (walk.taken[own] > 3)
    passed &= (dot(after - before, walk.heading[own]) > 0) & ~walk.closing[own]
    walk.closing[own[passed]], walk.step[own[passed]] = True, (step * share)[passed]
    return np.asarray(passed)


def _gets_nowhere(walk: _Walk, arcs: Arcs, step: Floats) -> Flags:
    own, way = arcs.curve, length(arcs.last.signature - arcs.first.signature)
    walk.short = (walk.short + 1) * (walk.step < _CRAWL[0])
    walk.idle[own] = (walk.idle[own] + 1) * (way < _STALL[0] * step[own])
    return np.asarray((walk.short > _CRAWL[1]) | (walk.idle > _STALL[1]))


def _give_up(curve: Curve, walk: _Walk, failed: Flags, step: Floats, landing: Flags) -> Numbers:
    """Halve the steps that have failed, and end the curves that cannot go on."""
    reasons = np.full(len(walk), "", dtype=object)
    if not failed.any():
        return reasons
    walk.step[failed], walk.closing[failed] = step[failed] / 2, False
    walk.refused += failed
    spent = failed & (walk.step < _SHORTEST_STEP * curve.space.precision.converged)
    q, faces = walk.now.z[:, -curve.space.m :], walk.now.faces
    at_edge = (np.abs(q - 0.5) > 0.5 - _AT_EDGE).any(axis=1)
    if not curve.space.costly:  # a flow's cycle comes as near in any deep trough
        at_edge |= ((faces < _AT_EDGE) & (faces > 0)).any(axis=1)
    reasons[spent] = np.where(at_edge & (walk.taken > 0), EDGE, LOST)[spent]
    reasons[failed & landing & (step < _AT_EDGE)] = EDGE
    stuck = np.flatnonzero(failed & (reasons == "") & (walk.refused % _PATIENCE == 0))
    if stuck.size:
        walk.now[stuck] = rebased(curve, walk.now[stuck], stuck=True)
    return reasons


def _reasons(curve: Curve, walk: _Walk, arcs: Arcs, landed: Flags) -> Numbers:
    own, first, last, space = arcs.curve, arcs.first, arcs.last, curve.space
    gaps = length(last.gaps)
    walk.widest[own] = np.maximum(walk.widest[own], gaps)
    far, pace = space.unit(last.z).max(axis=(1, 2)), length(last.tangent[:, -space.m :])
    out = far > max(_FAR, _BEYOND_KNOWN * space.window.reach)
    leaving = (far > space.unit(first.z).max(axis=(1, 2))) & out & (pace < _STEEP)
    rules = {
        MARGIN: ((first.limits >= -curve.slack) & (last.limits < -curve.slack)).any(axis=1),
        CLOSED: walk.closing[own],
        EDGE: landed | leaving | (far > _VERY_FAR),
        COLLAPSED: (gaps < _COLLAPSE * walk.widest[own]).any(axis=1),
    }
    reasons = curve.ending(arcs).astype(object)
    for reason, holds in reversed(rules.items()):
        reasons[holds] = reason
    return reasons
