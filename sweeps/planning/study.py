"""A spec, and the study that is made of it: what is done at each point of its grid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from ..data.inline import inlined
from ..measures import DEFAULT_MEASURES, DEFAULT_WITH_DATA, MEASURES
from ..measures.base import Measure
from ..measures.setting import Setting
from ..spec.inherit import TABLES, overlaid, written_out
from ..tables import Document, as_table, table_at
from .tile import TileFunction


@dataclass(frozen=True)
class Study:
    """A sweep, which takes the measures of [measure] at each point. A fit is a subclass."""

    # If it does not, no one order of Taylor's method suits it.
    keeps_tolerance: ClassVar[bool] = True

    def completed(self, document: Document, own: Document) -> Document:
        """With its measures named. `own` is the part that was not inherited."""
        tables = table_at(document.get("measure", {}), "measure", MEASURES)
        default = DEFAULT_WITH_DATA if "data" in document else DEFAULT_MEASURES
        document["measure"] = tables or {name: {} for name in default}
        if all(MEASURES[name].times_itself for name in document["measure"]):
            for key in {"transient", "duration", "max_duration"}.difference(own.get("time", ())):
                document["time"].pop(key, None)
        return document

    def measures(self, document: Document) -> dict[str, tuple[type[Measure], Document]]:
        """The kind and the table of each, by its key. They have one order, to share kernels."""
        tables = document["measure"]
        return {f"measure.{x}": (kind, tables[x]) for x, kind in MEASURES.items() if x in tables}

    def recorded(self, measures: Sequence[Measure]) -> Document:
        """The tables from which `measures` would give these again."""
        return {"measure": {x.name: as_table(x) for x in measures}}

    def function(
        self, sweep: TileFunction, measures: Sequence[Measure], setting: Setting, document: Document
    ) -> TileFunction:
        return sweep


SWEEP = Study()


@dataclass(frozen=True)
class Spec:
    """A spec as it was written, and the model file that it builds on."""

    document: Document
    base: Document
    study: Study = SWEEP

    @property
    def own(self) -> Document:
        return written_out(table_at(self.document, "top level", TABLES), self.base)

    @property
    def whole(self) -> Document:
        return overlaid(self.base, self.own)

    def standing_alone(self) -> Document:
        """The whole of it, with the values of its files, and with its measures named."""
        return self.study.completed(inlined(self.whole, self.own), self.own)
