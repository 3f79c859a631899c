"""A family with its numbers: the axes' ends, the other inputs, and the states' scales."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats
from ..runtime.evaluate import evaluate
from ..symbolic.program import Program
from .algebra import eigenvalues, times
from .family import Family

# Of a state's largest value. What is less is 0 that has been solved for, or a constant's rounding.
_NOISE = 1e-9
_LEFT_OVER = 1e-11  # of the start's size: what Newton's method leaves of 0, strewn over decades
_LEAST_SPREAD = 1e-2  # cycles are seldom smaller than this share of their place
_DECADES = 100  # the ratio of magnitudes from which a state is measured against its own value
_ROUNDING = 1e-14  # of an axis
_TRIALS = 256  # of states and modes, among which a switch must make a difference
_OUTLIERS = 2  # values beside poles. All the rest count, as a state may be 0 at nearly every limit
_TYPICAL = (10, 50, 90)  # percentiles, since a branch may run off to infinity


@dataclass(frozen=True, eq=False)
class Window:
    family: Family
    inputs: Floats  # with each axis at its low end
    high: Floats  # the other ends
    halt: Floats
    scale: Floats  # of each of the model's states, a power of two
    # By free state: the middle of its values in u, and how large its rate's slopes are.
    centre: Floats
    pace: Floats
    reach: float = 0.0  # of the known limit sets from the centre, in u. Over decades it is large
    deadline: float = math.inf  # on the monotonic clock

    @classmethod
    def of(cls, family: Family, inputs: Floats, high: Floats, halt: Floats) -> Window:
        each = np.ones(family.n)
        return cls(family, inputs, high, halt, np.ones(len(family.model.states)), 0 * each, each)

    @property
    def is_late(self) -> bool:
        return time.monotonic() > self.deadline

    @cached_property
    def _spans(self) -> Floats:
        pairs = zip(self.family.axes, self.high, strict=True)
        ends = ((x.log, self.inputs[x.input], high) for x, high in pairs)
        return np.array([math.log(high / low) if log else high - low for log, low, high in ends])

    @cached_property
    def constants(self) -> Floats:
        return np.concatenate([self.inputs, self._spans, self.scale])

    def parameters(self, q: Floats) -> Floats:
        low, logs = (self.inputs[[x.input for x in self.family.axes]], self._logs)
        values = np.where(logs, low * np.exp(q * self._spans * logs), low + q * self._spans)
        is_zero = (logs == 0) & (np.abs(values) < _ROUNDING * self._spans)
        return np.where(q == 1, self.high, np.where(is_zero & (q > 0), 0, values))

    def shares(self, values: Floats) -> Floats:
        low = self.inputs[[x.input for x in self.family.axes]]
        return np.asarray(np.where(self._logs, np.log(values / low), values - low) / self._spans)

    @property
    def _logs(self) -> Floats:
        return np.array([x.log for x in self.family.axes], dtype=float)

    def inputs_at(self, q: Floats) -> Floats:
        """The model's own, as (inputs, points)."""
        inputs = self.inputs[:, None].repeat(len(q), axis=1)
        inputs[[x.input for x in self.family.axes]] = self.parameters(q).T
        return inputs

    def scaled(self, x: Floats) -> Floats:
        """u, from the model's states."""
        return np.asarray((x / self.scale)[..., self.family.free])

    def labels(self, u: Floats, derived: Floats) -> Floats:
        """The model's states and observed values. A running total has none."""
        family = self.family
        labels = np.full((*u.shape[:-1], family.n_labels), np.nan)
        labels[..., family.free], labels[..., family.derived] = u * self.scale[family.free], derived
        return labels

    def ranges(self, extents: Floats) -> tuple[Floats, Floats]:
        """The least and greatest labels, from a flow's extents of u and then of the derived."""
        least, greatest = (self.labels(*np.hsplit(x, [self.family.n])) for x in extents[:2])
        return least, greatest

    def run(self, program: Program, *arguments: Floats) -> list[Floats]:
        """Arguments have their values along the last axis, and are broadcast to the first."""
        lead, arguments = arguments[0].shape[:-1], (*arguments, self.constants)
        joined, first = np.empty((sum(x.shape[-1] for x in arguments), *lead)), 0
        columns = np.moveaxis(joined, 0, -1)
        for x in arguments:
            columns[..., first : (first := first + x.shape[-1])] = x
        rows = np.split(joined.reshape(first, -1), np.cumsum([x.shape[-1] for x in arguments[:-1]]))
        return [x.T.reshape(*lead, len(x)) for x in evaluate(program, *rows)]

    @cached_property
    def circles(self) -> Floats:
        """Each state's span in u, or 0."""
        return np.asarray(self.run(self.family.spans, np.full((1, self.family.m), 0.5))[0][0])

    @cached_property
    def inert(self) -> Flags:
        """Whether each wall parts two laws that these inputs make the same."""
        family, walls, random = self.family, self.family.walls, np.random.default_rng(0)
        u, q = self.centre + random.random((_TRIALS, family.n)), random.random((_TRIALS, family.m))
        modes = random.choice([-1.0, 1.0], (_TRIALS, len(walls.modes)))

        def law(modes: Floats) -> Floats:
            """The rates, and which resets fire."""
            rates, _, heights, _ = self.run(family.linear, u, q, modes)
            return np.hstack([rates, heights[:, len(walls.heights) - len(family.model.resets) :]])

        others = (walls.beyond(modes, wall) for wall in range(len(walls.heights)))
        return np.array(
            [x is not None and np.array_equal(law(x), law(modes)) for x in others], bool
        )

    def offset(self, a: Floats, b: Floats) -> Floats:
        """a - b, the short way round each circle."""
        if not self.family.circles:
            return a - b
        return np.asarray(a - b - self.circles * np.round((a - b) / self._endless))

    @cached_property
    def _endless(self) -> Floats:
        return np.where(self.circles > 0, self.circles, np.inf)

    def embedded(self, u: Floats) -> Floats:
        """Each angle as a point of the plane, so that its seam is no jump."""
        if not self.family.circles:
            return u - self.centre
        phase, is_angle = 2 * np.pi * u / self._endless, self.circles > 0
        plane = np.where(is_angle, np.cos(phase), u - self.centre), np.sin(phase[..., is_angle])
        return np.concatenate(plane, axis=-1)

    def fitted(self, x: Floats, q: Floats, guess: Floats) -> Window:
        """With the scales that suit these states of limit sets. `guess` is each state's size
        as the start suggests it, or 0."""
        widths = self.run(self.family.sizes, np.full((1, self.family.m), 0.5))[0][0]
        guess = np.where(guess > 0, guess, np.where(widths < np.inf, widths / 4, 0))
        scale, centre = np.array([_scale_of(*pair) for pair in zip(x.T, guess, strict=True)]).T
        free, plain = self.family.free, self._slopes(x, q)
        scale[free] = np.where(self.circles > 0, self.circles / 4, scale[free])
        scale[free] = _completed(scale[free], plain[..., : self.family.n], self.family.is_map)
        scale = np.ldexp(0.5, np.frexp(np.where(scale > 0, scale, 1))[1])
        apart = np.nan_to_num(np.abs(x - centre) / scale)[:, free].max(axis=1, initial=0)
        reach = float(np.percentile(np.append(apart, 0), _TYPICAL[-1]))
        window = replace(self, scale=scale, centre=(centre / scale)[free], reach=reach)
        rows = np.abs(window._slopes(x, q)).max(axis=2)
        pace = np.array([np.median(row[row > 0]) if row.any() else 1.0 for row in rows.T])
        return window if self.family.is_map else replace(window, pace=pace)

    def _slopes(self, x: Floats, q: Floats) -> Floats:
        family, u = self.family, self.scaled(x)
        shape = family.n, family.n + family.m
        if family.forced:
            return np.zeros((1, *shape))
        slopes = self.run(family.linear, u, q, *self.run(family.modes, u, q))[1]
        return np.nan_to_num(slopes, posinf=0, neginf=0).reshape(-1, *shape)


def _scale_of(values: Floats, guess: float) -> tuple[float, float]:
    """Also the centre. Where the state is always 0, the scale is the guess."""
    values = values[np.isfinite(values)]
    size = np.abs(values)
    seen = size[size > _NOISE * np.sort(np.append(size, 0))[-_OUTLIERS - 1 :][0]]
    if not seen.size or seen.max() < _NOISE**2 * guess:
        return guess, 0.0
    small, usual, large = np.percentile(seen, _TYPICAL)
    if large > _DECADES * small:
        is_left_over = seen.max() < _LEFT_OVER * guess
        return guess if is_left_over else max(3 * small, large / _DECADES**3), 0.0
    low, middle, high = np.percentile(values, _TYPICAL)
    spread = high - low if high - low > _NOISE * usual else usual
    return max(spread, _LEAST_SPREAD * usual), middle


def _completed(scale: Floats, slopes: Floats, is_map: bool) -> Floats:
    """A state that is 0 at every limit, such as a velocity, gets the size to which the others would
    drive it. One that the others cannot drive gets the size at which it would move them."""
    if not len(slopes):
        return scale
    rate = 1.0 if is_map else np.median(np.abs(eigenvalues(slopes)).max(axis=1)) or np.inf
    coupling = np.median(np.abs(slopes), axis=0) * (1 - np.eye(len(scale))) / rate
    for _ in scale:
        driven = times(coupling, scale)
        felt = np.where(scale[:, None] > 0, coupling / scale[:, None], 0).max(axis=0)
        guess = np.where(driven > 0, driven, np.where(felt > 0, 1 / felt, 0))
        scale = np.where((scale > _NOISE * driven) & (scale > 0), scale, guess)
    return scale
