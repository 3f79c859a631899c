"""The starts from which attractors are sought. They depend on the seed and the box alone.

They are Sobol' points, with the direction numbers of Joe and Kuo, SIAM J. Sci. Comput. 30 (2008).
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Indices
from ..runtime.evaluate import evaluate
from ..steppers.integrator import Integrator
from ..symbolic.program import Program
from ..systems.shifts import ENDLESS

_ONCE_ROUND = 1.12  # with room for a round number, as in [0, 7] or [-3.5, 3.5]


@dataclass(frozen=True, eq=False)
class Ensemble:
    box: Program  # inputs -> low, high
    unit: Floats  # (states, starts), in the unit cube

    @classmethod
    def of(cls, box: Program, starts: int, seed: int) -> Ensemble:
        """Scrambled Sobol points, of which every leading part is well spread too."""
        from scipy.stats import qmc

        sequence = qmc.Sobol(len(box.outputs[0]), rng=seed)
        unit = sequence.random_base2((starts - 1).bit_length())[:starts]
        return cls(box, unit.T.copy())

    def starts(self, inputs: Floats) -> tuple[Floats, Floats]:
        """As (states, points, starts), and the box's widths."""
        low, high = evaluate(self.box, inputs)
        return low[..., None] + (high - low)[..., None] * self.unit[:, None], abs(high - low)

    def spaces(self, integrator: Integrator, inputs: Floats) -> list[tuple[Integrator, Indices]]:
        """The points, by the integrator of the space in which their attractors are told apart.

        Angles without `wrap` lie on their circles if the box goes no more than once round each. A
        wider box takes them as lines, on which each well is an attractor of its own.
        """
        system, points = integrator.system, np.arange(inputs.shape[1])
        if system.angles is None:
            return [(integrator, points)]
        first, last = evaluate(self.box, inputs)
        low, high = evaluate(system.angles.wrap_bounds, evaluate(system.prepare, inputs)[0])
        fits = (abs(last - first) <= _ONCE_ROUND * (high - low)) & (high - low < ENDLESS)
        circular = (fits | (high == low)).all(axis=0)
        on_lines = replace(integrator, system=replace(system, angles=None))
        groups = (integrator.on_circles(), points[circular]), (on_lines, points[~circular])
        return [group for group in groups if group[1].size]
