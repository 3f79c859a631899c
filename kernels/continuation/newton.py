"""Puts guesses onto a curve by Newton's method, each within a plane across it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Flags, Floats
from .algebra import dot, irregular, length, singular, solved
from .curves import Curve
from .points import Frame, Points

_ITERATIONS = 8
_LONGEST_STEP = 2.0  # in scales. A longer one has left the curve behind
# A singular point magnifies the noise. A residual within it will do if its step is so short.
_NOISY_STEP = 1e-5
_STRAYED = 0.1  # in scales. A point that a new frame moves so far is on another limit set
_E_FOLD = 0.05  # of what is scarce, in scales
ON_EDGE = 1e-9  # in q: what rounding leaves of a step that has landed there
_MOST_ENTRIES = 2**24  # of all the matrices of one call


def corrected(curve: Curve, guess: Floats, normal: Floats, frame: Frame) -> tuple[Points, Flags]:
    """The points, with tangents that point along the normals, and where they have been found."""
    space = curve.space
    if len(guess) > (
        most := max(_MOST_ENTRIES // (space.size**2 + 50 * space.nodes * space.n**3), 1)
    ):
        cuts = (slice(i, i + most) for i in range(0, len(guess), most))
        parts, flags = zip(
            *(corrected(curve, guess[x], normal[x], frame[x]) for x in cuts), strict=True
        )
        return Points.joined(parts), np.concatenate(flags)
    z, weights, precision = guess.copy(), space.weights(guess), space.precision
    normal, active = normal / length(normal)[:, None], np.arange(len(guess))
    previous, found, results = np.full(len(z), _LONGEST_STEP), np.zeros(len(z), dtype=bool), []
    enough = precision.converged * space.extent(guess)
    for iteration in range(_ITERATIONS):
        linear = curve.linear(z[active], frame[active])
        matrix = np.hstack([linear.slopes, normal[active, None]])
        residual = np.c_[linear.residual, dot(normal[active], (z - guess)[active])]
        step, tangent, probe = np.moveaxis(solved(matrix, _right_sides(residual)), -1, 0)
        size = np.abs(step * weights[active]).max(axis=1) * space.nodes**0.5
        if (scarce := space.scarce(z[active])).any():
            size = np.maximum(size, _E_FOLD * np.abs(np.where(scarce, step / z[active], 0)).max(1))
        quiet = (np.abs(residual).max(axis=1) < precision.noise) & (size < _NOISY_STEP)
        found[active] = done = (size < enough[active]) | quiet
        z[active] = space.moved(z[active], -step)
        stops = done | ~(size < previous[active]) | (iteration == _ITERATIONS - 1)
        previous[active] = size * (2 if iteration == 0 else 1)
        if stops.any() or not len(stops):
            ended, tangent = active[stops], tangent[stops]
            tangent /= length(tangent * weights[ended])[:, None]
            points = curve.points(z[ended], tangent, frame[ended], linear.pieces[stops])
            if curve.oriented:
                points.orientation = _orientation(matrix[stops], probe[stops])
            results.append((ended, points))
        if not (active := active[~stops]).size:
            break
    order = np.argsort(np.concatenate([ended for ended, _ in results]))
    return Points.joined([points for _, points in results])[order], found & space.is_near(z, guess)


def _right_sides(residual: Floats) -> Floats:
    sides = np.zeros((*residual.shape, 3))
    sides[..., 0], sides[:, -1, 1], sides[..., 2] = residual, 1, irregular(residual.shape[1])
    return sides


def _orientation(matrix: Floats, probe: Floats) -> Floats:
    return np.asarray(np.nan_to_num(np.linalg.slogdet(matrix)[0] / length(probe)))


def looked_at(curve: Curve, z: Floats, tangent: Floats, frame: Frame) -> Points:
    """Points that are taken as they are."""
    linear = curve.linear(z, frame)
    points = curve.points(z, tangent, frame, linear.pieces)
    if curve.oriented:
        normal = across(curve, points)
        matrix = np.hstack([linear.slopes, (normal / length(normal)[:, None])[:, None]])
        points.orientation = _orientation(matrix, solved(matrix, _right_sides(z))[..., 2])
    return points


def imperfection(curve: Curve, z: Floats, frame: Frame) -> Floats:
    """Near a singular point: the part of the residual that no small step can remove."""
    linear = curve.linear(z, frame)
    return np.abs(dot(singular(linear.slopes)[0][:, -1], linear.residual))


def across(curve: Curve, points: Points) -> Floats:
    """The normals of the planes that lie across the tangents."""
    return points.tangent * curve.space.weights(points.z) ** 2


def onto_edges(z: Floats, normal: Floats) -> Floats:
    """These normals in a plane, but that of the window's edge where a curve crosses one."""
    on_edge = np.abs(z[:, -2:] - 0.5) > 0.5 - ON_EDGE
    crosses = (on_edge & (np.abs(normal[:, -2:]) > ON_EDGE)).any(axis=1, keepdims=True)
    return np.where(crosses, np.pad(on_edge, ((0, 0), (z.shape[1] - 2, 0))), normal)


def rebased(curve: Curve, points: Points, stuck: bool = False) -> Points:
    """The same points, ready for a step. One that a new frame does not suit keeps the old."""
    points = replace(points, frame=replace(points.frame, memory=curve.remembered(points)))
    if (moved := curve.rebased(points, stuck)) is None:
        return points
    again, found = corrected(curve, moved.z, across(curve, moved), moved.frame)
    points, again = points.copy(), curve.described(again[found])
    sound = np.asarray(length(again.signature - points.signature[found]) < _STRAYED)
    # The way that q goes is the same in every frame.
    paces = (x[:, -curve.space.m :] for x in (again.tangent, points.tangent[found]))
    back = dot(*paces) < -(_NOISY_STEP**2)
    again[back] = again[back].reversed()
    points[np.flatnonzero(found)[sound]] = again[sound]
    return points
