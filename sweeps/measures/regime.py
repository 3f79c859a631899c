"""The kind of motion that an orbit settles into."""

from __future__ import annotations

from dataclasses import dataclass

from ...engine.schema import Arrays, Output
from ...kernels import regime
from .base import Measure, Needs, Setting, TileRun, flag_output


@dataclass(frozen=True)
class Regime(Measure):
    """Equilibrium, periodic, quasiperiodic or chaotic; undecided where the run cannot tell."""

    name = "regime"

    def needs(self, setting: Setting) -> Needs:
        return Needs(tangents=1)

    def outputs(self, setting: Setting) -> list[Output]:
        return [flag_output("regime", "kind of long-term motion", regime.Regime)]

    def collect(self, run: TileRun) -> Arrays:
        return {"regime": run.behaviour.regime}
