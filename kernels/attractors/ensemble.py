"""The starts from which attractors are sought. They depend on the seed and the box alone."""

from __future__ import annotations

from dataclasses import dataclass

from ..program import Program
from ..table import Floats, evaluate


@dataclass(frozen=True, eq=False)
class Ensemble:
    box: Program  # inputs -> low, high
    unit: Floats  # (states, starts), in the unit cube
    peaking: int  # the state whose maxima count a flow's period

    @classmethod
    def of(cls, box: Program, starts: int, seed: int, peaking: int) -> Ensemble:
        """Scrambled Sobol points, of which every leading part is well spread too."""
        from scipy.stats import qmc

        sequence = qmc.Sobol(len(box.outputs[0]), rng=seed)
        unit = sequence.random_base2((starts - 1).bit_length())[:starts]
        return cls(box, unit.T.copy(), peaking)

    def starts(self, inputs: Floats) -> tuple[Floats, Floats]:
        """As (states, points, starts), and the box's widths."""
        low, high = evaluate(self.box, inputs)
        return low[..., None] + (high - low)[..., None] * self.unit[:, None], abs(high - low)
