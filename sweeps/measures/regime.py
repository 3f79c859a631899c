"""The kind of motion that an orbit settles into."""

from __future__ import annotations

from dataclasses import dataclass

from ...engine.schema import Arrays, Output
from ...kernels.regimes import verdict
from .base import TileRun, flag_output
from .classifying import CAVEAT, Classifying
from .setting import Setting


@dataclass(frozen=True)
class Regime(Classifying):
    """Equilibrium, periodic, quasiperiodic or chaotic; undecided where the run cannot tell."""

    name = "regime"

    def outputs(self, setting: Setting) -> list[Output]:
        return [flag_output("regime", "kind of long-term motion", verdict.Regime)]

    def collect(self, run: TileRun) -> Arrays:
        found = self.classification(run)
        return {"regime": found.regime, CAVEAT.name: found.caveat}
