"""The Dataset of a sweep's bifurcations."""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
import xarray
from pydantic import Field

from ...engine.errors import InputError
from ...engine.store import Store
from ...engine.subgroup import check_room, write_group
from ...kernels.bifurcations.marks import Marks
from ...kernels.bifurcations.survey import INTERRUPTED, LATE
from ..errors import about
from ..planning.plan import Plan
from ..results.bifurcations import GROUP, stored_bifurcations
from ..results.reading import axes_of, loaded
from ..results.replanning import plan_of
from ..running import provenance
from ..running.runner import Options, executor_of
from ..spec.labels import LABELS
from ..tables import Number, checked
from .request import Columns, Request
from .sampling import Reader
from .slices import Found, in_slices

_WORKER_BYTES = 2**29
_MOST_STRAYS = 100  # in an attribute, which every reader of the store loads
_Seconds = Annotated[Number, Field(gt=0)]
# By the field of `Marks`: its type, its further dimension, and what it is.
_FIELDS: dict[str, tuple[Any, tuple[str, ...], str]] = {
    "kind": (str, (), "kind"),
    "q": (float, ("axis",), "value of each axis"),
    "state": (float, ("state",), "equilibrium, or a state on the cycle"),
    "period": (np.int32, (), "minimal period"),
    "time": (float, (), "time once round the cycle"),
    "criticality": (str, (), "criticality"),
    "stable": (np.int8, (), "whether something stable is involved"),
    "ring": (np.int8, (), "whether a homoclinic orbit joins several saddles"),
    "least": (float, ("state",), "least value on the cycle"),
    "greatest": (float, ("state",), "greatest value on the cycle"),
    "orbit": (float, ("phase", "state"), "point of the cycle"),
    "end": (str, (), "why the curve stops"),
    "curve": (np.int32, (), "number of the curve"),
}
_OF_POINTS = {
    **{"kind": "kind", "at": "q", "point_state": "state", "period": "period"},
    **{"cycle_time": "time", "criticality": "criticality", "heteroclinic": "ring"},
    **{"point_min": "least", "point_max": "greatest"},
}
_OF_VERTICES = {
    "curve": "curve",
    **{f"curve_{name.removeprefix('point_')}": x for name, x in _OF_POINTS.items()},
    **{"curve_stable": "stable", "curve_end": "end"},
}


@dataclass(frozen=True)
class SearchOptions:
    """What the user has asked of a search, or None."""

    axes: Sequence[str] | str | None = None
    max_period: int | None = None
    max_time: float | None = None

    def seconds(self) -> float:
        with about("--max-time"):
            wanted = "a number of seconds above 0"
            return checked(_Seconds | None, self.max_time, wanted) or math.inf


class Interrupted(KeyboardInterrupt):
    """Of a search. `found` is the Dataset of what it had found by then."""

    def __init__(self, found: xarray.Dataset) -> None:
        super().__init__("the bifurcations so far are in this exception's `found`")
        self.found = found


def check(search: SearchOptions, plan: Plan) -> None:
    """Whether the sweep of this plan, which has not been run, can have bifurcations."""
    search.seconds()
    columns = {x: (axis.name, y) for axis in plan.grid.axes for x, y in axis.columns.items()}
    own: Columns = {x: y for x, y in columns.items() if x in plan.function.inputs}
    Request.of(plan, own, search.axes, search.max_period)


def _request(data: xarray.Dataset, plan: Plan, search: SearchOptions) -> Request:
    names = [x for x in plan.function.inputs if isinstance(x, str)]
    if missing := [x for x in names if x not in data.variables]:
        raise InputError(f"the dataset lacks {missing[0]}; pass it whole")
    order = {x: i for i, x in enumerate(axes_of(data))}
    columns = {x: (next(map(str, data[x].dims), None), loaded(data[x]).values) for x in names}
    in_order = sorted(columns, key=lambda x: order.get(columns[x][0] or "", -1))
    return Request.of(plan, {x: columns[x] for x in in_order}, search.axes, search.max_period)


def _described(request: Request) -> dict[str, Any]:
    """The attributes that tell whether stored bifurcations are those that are asked for."""
    return {
        "axes": " ".join(request.axes.values()),
        "max_period": request.subject.max_period,
        "computed_by": provenance.identify()[0],
    }


def _whole_in(store: Store) -> xarray.Dataset | None:
    """The bifurcations that it holds, unless their search was cut short."""
    if (stored := stored_bifurcations(store)) is None:
        return None
    return None if {LATE, INTERRUPTED} & {*json.loads(stored.attrs["left_out"])} else stored


def add_to_store(
    store: Store, search: SearchOptions, options: Options, kept: Callable[[], None]
) -> None:
    """An interrupted search is `kept` too, but never in the place of a whole one."""
    check_room(store, GROUP)
    try:
        write_group(store, GROUP, of_store(store, search, options))
    except Interrupted as stopped:
        if _whole_in(store) is None:
            write_group(store, GROUP, stopped.found)
            kept()
        raise


def of_store(store: Store, search: SearchOptions, options: Options) -> xarray.Dataset:
    """Those that it holds, if this code would find the same."""
    data, stored = store.dataset(indexed=False), _whole_in(store)
    asked = _described(_request(data, plan_of(data), search))
    if stored is not None and asked.items() <= stored.attrs.items():
        return stored
    return of_sweep(data, search, options)


def of_sweep(data: xarray.Dataset, search: SearchOptions, options: Options) -> xarray.Dataset:
    plan = plan_of(data)
    request = _request(data, plan, search)
    reader = Reader(request.axes, len(plan.dynamics.states), plan.function.schedule)
    executor = executor_of(options, _WORKER_BYTES, str)
    found = in_slices(data, request, reader, executor, options.progress, search.seconds())
    if any(x.left_out[INTERRUPTED] for x in found):
        raise Interrupted(_dataset(data, request, found))
    return _dataset(data, request, found)


def _dataset(data: xarray.Dataset, request: Request, found: list[Found]) -> xarray.Dataset:
    names = [*request.axes.values(), *(x for names in request.sliced.values() for x in names)]
    coordinates = {
        "axis": ("axis", np.array(names, str), {"long_name": "axis of the sweep"}),
        "state": ("state", np.array(request.labels), {"long_name": "state or observed definition"}),
    }
    arrays = _arrays(Marks.joined([x.points for x in found]), "point", _OF_POINTS)
    vertices = _numbered(found)
    vertices.orbit = vertices.orbit[:, : int(vertices.period.max(initial=0))]
    every_step = {"curve_points": "orbit"} if vertices.orbit.size else {}
    arrays |= _arrays(vertices, "vertex", _OF_VERTICES | every_step)
    attributes = {x: data.attrs[x] for x in ("title", "spec", LABELS) if x in data.attrs}
    attributes |= _described(request)
    spaced = zip(request.axes.values(), request.subject.parameters, strict=True)
    attributes["log_axes"] = " ".join(name for name, parameter in spaced if parameter.log)
    attributes["outputs"] = " ".join(arrays)
    attributes["boundaries"] = sum(x.boundaries for x in found)
    attributes["unexplained"] = round(sum(x.unexplained for x in found))
    attributes["unexplained_at_chaos"] = round(sum(x.at_chaos for x in found))
    attributes["further_maxima"] = round(sum(x.further_maxima for x in found))
    unsought = Counter(filter(None, [request.unsought]))
    attributes["left_out"] = json.dumps(sum((x.left_out for x in found), unsought))
    attributes["unfollowed"] = json.dumps([y for x in found for y in x.unfollowed][:_MOST_STRAYS])
    return xarray.Dataset(arrays, coordinates, attributes)


def _numbered(found: list[Found]) -> Marks:
    parts, first = [], 0
    for vertices in (x.vertices for x in found):
        parts.append(replace(vertices, curve=vertices.curve + first))
        first += int(vertices.curve.max(initial=-1)) + 1
    return Marks.joined(parts)


def _arrays(marks: Marks, along: str, names: dict[str, str]) -> dict[str, Any]:
    arrays = {}
    for name, field in names.items():
        dtype, further, long_name = _FIELDS[field]
        arrays[name] = (along, *further), vars(marks)[field].astype(dtype), {"long_name": long_name}
    return arrays
