"""What a kind of curve is: a defining system, with one unknown more than it has equations, the
margins within which it goes on, and the test functions whose zeros are its bifurcations."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..arrays import Flags, Floats, Indices
from .algebra import Numbers, length, product
from .points import Arcs, Frame, Points
from .spaces import Pieces, Space
from .spectrum import Spectrum

EDGE, CLOSED, LOST, BORDER = "edge", "closed", "lost", "border"
# A limit set has shrunk onto a shorter one; a margin has been passed. Both are named later.
COLLAPSED, MARGIN = "collapsed", "margin"
_STUB = 2e-4  # in q
_ON_WALL = 1e4  # times the noise: what is so near to a wall or a face has not passed it


@dataclass(frozen=True)
class Linearised:
    """A defining system at some points."""

    residual: Floats
    slopes: Floats
    pieces: Pieces

    def extended(self, residual: Floats, slopes: Floats) -> Linearised:
        """With one more equation."""
        size = length(slopes)[:, None]
        return Linearised(
            np.hstack([self.residual, residual[:, None] / size]),
            np.hstack([self.slopes, (slopes / size)[:, None]]),
            self.pieces,
        )


@dataclass(frozen=True)
class Zeros:
    """Where tests or margins have been found to pass 0, and the short arcs that hold them."""

    points: Points
    column: Indices  # among the tests, or among the margins
    arcs: Arcs


@dataclass(frozen=True)
class Curve:
    space: Space

    oriented: ClassVar[bool] = False  # whether `orientation` has a meaning

    @property
    def kind(self) -> str:
        return "equilibrium" if self.space.at_rest else "cycle"

    def linear(self, z: Floats, frame: Frame) -> Linearised:
        """The limit set's own equations, to which a subclass adds."""
        pieces = self.space.pieces(*self.space.parts(z), frame.modes)
        return Linearised(*self.space.equations(z, frame, pieces), pieces)

    def points(self, z: Floats, tangent: Floats, frame: Frame, pieces: Pieces) -> Points:
        space, none = self.space, np.zeros((len(z), 0))
        matrix = product(pieces.factors)
        walls = pieces.walls / length(pieces.wall_slopes) if pieces.walls.size else pieces.walls
        walls = np.clip(walls, -1, 1).reshape(len(z), space.nodes * walls.shape[-1])
        rest = np.zeros(len(z)), *[none] * 6
        return Points(z, tangent, frame, pieces.factors, matrix, pieces.velocity, walls, *rest)

    def described(self, points: Points) -> Points:
        return replace(
            points,
            signature=self.signature(points),
            gaps=self.space.gaps(points.z),
            margins=self.margins(points),
            faces=self.space.faces(points.z),
        )

    def tested(self, points: Points) -> Points:
        tests, bands = self.tests(points)
        return replace(points, tests=tests, bands=bands)

    def signature(self, points: Points) -> Floats:
        return self.space.signature(points.z)

    def spectrum(self, points: Points) -> Spectrum:
        return Spectrum.of(self.space, points.matrix)

    @property
    def slack(self) -> float:
        """How far below 0 a margin must be to count."""
        return _ON_WALL * self.space.precision.noise

    def margins(self, points: Points) -> Floats:
        return points.walls

    def name_ends(self, zeros: Zeros) -> Numbers:
        """Why it stops at these zeros of margins."""
        return np.full(len(zeros.column), BORDER)

    def is_point(self, name: str) -> bool:
        """Whether what is so named is listed as one, and is no mere end."""
        return name not in (EDGE, LOST) and (name != BORDER or self.oriented)

    def ending(self, arcs: Arcs) -> Numbers:
        """Any other reason to stop after these steps, or nothing."""
        return np.full(len(arcs), "")

    def winds(self, arcs: Arcs) -> Flags | bool:
        """Whether the tests may swing to and fro on these steps, and not show it."""
        return False

    def holds(self, points: Points) -> Flags | bool:
        """Whether solutions of the defining system are what it stands for."""
        return True

    def is_spurious(self, points: Points) -> bool:
        """Whether a whole curve of those solutions, with all that it has met, is of no account.
        At a grazing, a seed may lead no farther than its error."""
        if self.oriented or not self.space.may_graze:
            return False
        return bool((np.abs(points.z - points.z[:1])[:, -2:] < _STUB).all())

    def rebased(self, points: Points, stuck: bool) -> Points | None:
        """See `Space.rebased`."""
        return self.space.rebased(points, stuck)

    def remembered(self, points: Points) -> Floats:
        """The frames' memory for the next step."""
        return points.frame.memory

    def tests(self, points: Points) -> tuple[Floats, Floats]:
        """Also the bands within which their signs cannot be told."""
        return np.zeros((2, len(points), 0))[0], np.zeros((len(points), 0))

    def name_points(self, zeros: Zeros) -> Numbers:
        """The kind of each, or nothing where it is no bifurcation that has a name."""
        return np.full(len(zeros.column), "")

    def is_stable(self, points: Points) -> Flags:
        return self.spectrum(points).is_stable()

    def criticality(self, points: Points) -> Numbers:
        return np.full(len(points), "")
