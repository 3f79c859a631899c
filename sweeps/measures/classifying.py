"""What the measures that rest on an orbit's regime share."""

from __future__ import annotations

from dataclasses import dataclass

from ...kernels.regimes.classify import Classification, classify
from .base import Measure, Needs, TileRun
from .setting import Setting


@dataclass(frozen=True)
class Classifying(Measure):
    """All of these in a sweep see one classification, so they cannot disagree."""

    @property
    def longest_cycle(self) -> int:
        """In returns, if it wants longer ones sought than usual."""
        return 0

    def needs(self, setting: Setting) -> Needs:
        return Needs(tangents=1)

    def classification(self, run: TileRun) -> Classification:
        return run.once(_classified)


def _classified(run: TileRun) -> Classification:
    longest = max(x.longest_cycle for x in run.collectors if isinstance(x, Classifying))
    return classify(run.simulation, longest)
