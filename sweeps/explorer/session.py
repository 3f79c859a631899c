"""The sweep that is explored, and the sweeps of its windows. A page gives it only numbers."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Annotated, Any

import xarray
from pydantic import BaseModel, ConfigDict, Field

from ...engine.errors import InputError
from ...engine.store import Store
from ..models.values import Varied
from ..planning.plan import Plan
from ..planning.study import Spec
from ..plots.curves.overlay import Overlay, followed_axes
from ..plots.scales import Scale
from ..points.point import Point
from ..results.bifurcations import stored_bifurcations
from ..results.reading import axes_of, open_results
from ..results.replanning import plan_of
from ..running.loading import is_store, load_spec
from ..spec.labels import LABELS, as_document
from ..tables import Document, Number

MOST_SIDE, _MOST_POINTS, _MOST_BYTES = 4096, 2**21, 2**28  # of one sweep
_MOST_SLIDERS = 40
Source = tuple[str, str]


class Numbers(BaseModel):
    """What a page asks for. A point is a window whose ends are equal."""

    model_config = ConfigDict(extra="forbid", strict=True)
    window: list[tuple[Number, Number, Annotated[int, Field(ge=1, le=MOST_SIDE)]]]
    values: list[Number]  # of the sliders


@dataclass(frozen=True)
class Control:
    """An axis or a slider."""

    source: Source
    low: float
    high: float
    is_log: bool
    value: float

    @classmethod
    def of(cls, source: Source, given: float | Varied) -> Control:
        if isinstance(given, Varied):
            values = given.values
            is_log = Scale.of(values).kind == "log"
            return cls(source, float(values.min()), float(values.max()), is_log, float(values[0]))
        reach = abs(given) or 1.0
        return cls(source, given - reach, given + reach, False, given)

    @property
    def name(self) -> str:
        table, name = self.source
        return f"initial_{name}" if table == "initial" else name

    def spread(self, low: float, high: float, count: int) -> Document:
        if not self.low <= low < high <= self.high or count < 2:
            raise InputError(f"the window must lie within the axis {self.name}")
        scale = {"scale": "log"} if self.is_log else {}
        return {"start": low, "stop": high, "num": count, **scale}


@dataclass(frozen=True)
class Session:
    name: str  # of the spec or the store, for commands and files
    document: Document
    axes: list[Control]
    sliders: list[Control]
    stored: xarray.Dataset | None = None  # if it has just these axes
    curves: xarray.Dataset | None = None

    @classmethod
    def of(cls, name: str, plan: Plan, labels: Document, data: xarray.Dataset | None) -> Session:
        if "fit" in plan.resolved:
            raise InputError("a fit has no atlas to explore; sweep its misfit instead")
        varied = {x: y for x, y in plan.dynamics.values.items() if isinstance(y, Varied)}
        if any(len(axis.columns) > 1 for axis in plan.grid.axes):
            raise InputError("scattered points have no window to zoom into; give each a range")
        wide = [x for x, y in varied.items() if y.values.min() < y.values.max()]
        if not (drawn := sorted(wide, key=lambda x: -len(varied[x]))[:2]):
            raise InputError("there is no axis to explore; give a parameter a range")
        given = {x: y for x, y in plan.dynamics.values.items() if not isinstance(y, str)}
        axes = [Control.of(x, y) for x, y in given.items() if x in drawn]
        others = sorted(
            given.keys() - set(drawn),
            key=lambda x: (x not in varied, x[0] == "initial", [*given].index(x)),
        )
        document = plan.resolved | labels
        followed = document.get("follow", {}).get("axis", "").rpartition(".")[2]
        if not any(followed in (x.name, x.source[1]) for x in axes):
            document.pop("follow", None)
        sliders = [Control.of(x, given[x]) for x in others[:_MOST_SLIDERS]]
        along = set() if data is None else {*axes_of(data)} - {"direction"}
        is_whole = along == {x.name for x in axes} and len(varied) == len(axes)
        return cls(name, document, axes, sliders, data if is_whole else None)

    @classmethod
    def of_data(cls, data: xarray.Dataset, name: str = "sweep") -> Session:
        return cls.of(name, plan_of(data), as_document(data.attrs), data)

    @classmethod
    def of_source(cls, source: str, settings: Iterable[str]) -> Session:
        """A store is only read."""
        if is_store(source) and not settings:
            session = cls.of_data(open_results(source), source)
            found = stored_bifurcations(Store(source))
            return session if found is None else session.with_curves(found)
        plan = load_spec(source, settings)[1]
        return cls.of(source, plan, {LABELS: plan.labels} if plan.labels else {}, None)

    def with_curves(self, found: xarray.Dataset) -> Session:
        """Of the slice at which the sliders begin."""
        followed = followed_axes(found)
        found = Overlay.of(found, followed, {x.name: x.value for x in self.sliders}).found
        fits = {*followed} == {x.name for x in self.axes}
        return replace(self, curves=found.isel(axis=slice(len(followed)))) if fits else self

    def whole(self, side: int) -> Numbers:
        return Numbers(
            window=[(x.low, x.high, side) for x in self.axes],
            values=[x.value for x in self.sliders],
        )

    def _with(self, asked: Numbers, of_axes: list[Any]) -> Document:
        if (len(asked.window), len(asked.values)) != (len(self.axes), len(self.sliders)):
            raise InputError("expected a range for each axis, and a value for each slider")
        document = {x: dict(y) if isinstance(y, dict) else y for x, y in self.document.items()}
        for control, value in zip(self.axes + self.sliders, of_axes + asked.values, strict=True):
            document[control.source[0]][control.source[1]] = value
        return document

    def planned(self, asked: Numbers) -> tuple[Spec, Plan]:
        if math.prod(count for _, _, count in asked.window) > _MOST_POINTS:
            raise InputError(f"a window may have up to {_MOST_POINTS:,} points")
        ranges = [
            axis.spread(*window) for axis, window in zip(self.axes, asked.window, strict=False)
        ]
        plan = Plan.of(spec := Spec(self._with(asked, ranges), {}))
        values = plan.grid.size * sum(math.prod(x.shape) for x in plan.function.outputs)
        if 8 * values > _MOST_BYTES:
            raise InputError("a finer sweep would take too much memory")
        return spec, plan

    def point(self, asked: Numbers) -> Point:
        places = [low for low, _, _ in asked.window]
        at = {x.name: place for x, place in zip(self.axes, places, strict=False)}
        return Point.of(Spec(self._with(asked, places), {}), at)
