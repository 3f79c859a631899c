"""A fit at each point, in the place of a sweep's measures."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..measures.base import Measure
from ..measures.setting import Setting
from ..planning.study import Study
from ..planning.tile import TileFunction
from ..tables import Document, as_table
from .function import FitFunction
from .table import Fit, with_free


@dataclass(frozen=True)
class Fitting(Study):
    """Its one measure is [fit]."""

    keeps_tolerance = False

    def completed(self, document: Document, own: Document) -> Document:
        document = super().completed(document, own)
        for key in ("transient", "duration", "max_duration"):  # the data say how long the run is
            document["time"].pop(key, None)
        return with_free(document)

    def measures(self, document: Document) -> dict[str, tuple[type[Measure], Document]]:
        return {"fit": (Fit, document["fit"])}

    def recorded(self, measures: Sequence[Measure]) -> Document:
        return {"measure": {}, "fit": as_table(measures[0])}

    def function(
        self, sweep: TileFunction, measures: Sequence[Measure], setting: Setting, document: Document
    ) -> TileFunction:
        (fit,) = measures
        assert isinstance(fit, Fit)
        return FitFunction.of(sweep, fit, setting, document)


FITTING = Fitting()
