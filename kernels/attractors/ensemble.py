"""The starts from which attractors are sought. They depend on the seed and the box alone.

They are Sobol' points, with the direction numbers of Joe and Kuo, SIAM J. Sci. Comput. 30 (2008).
"""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import Floats
from ..runtime.evaluate import evaluate
from ..symbolic.program import Program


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
