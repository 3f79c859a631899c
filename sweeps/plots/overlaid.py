"""Puts bifurcations on the panels of a sweep, or in a figure of their own."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...engine.schema import MARKER
from ..errors import about
from ..results.reading import axes_of, columns_of, indices_at, not_among
from ..spec.labels import label_of
from .choice import Panel
from .continued import draw_overlay, draw_places
from .overlay import Overlay, followed_axes
from .page import finished, given_axes, new_figure
from .selection import View

_TIME = "cycle_time"
_MARGIN = 0.025  # of an axis, so that a mark at the end of a curve is whole


def along_curves(
    data: xarray.Dataset, at: Mapping[str, Any], followed: list[str], count: int
) -> tuple[Mapping[str, Any], int]:
    """Any other axis is fixed, at its first value unless `at` has one."""
    own = {str(x) for name in followed if name in data.coords for x in data[name].dims}
    others = {*axes_of(data)} - own - {*indices_at(data, at)} - {"direction"}
    firsts = {x: columns_of(data, x)[0] for x in others if columns_of(data, x)}
    return {**{x: float(data[x][0]) for x in firsts.values()}, **at}, max(count, len(followed))


def draw_curves(
    rows: list[Axes], view: View, chosen: list[Panel], found: xarray.Dataset
) -> list[Artist]:
    names, handles = [view.label(x) for x in view.axes], []
    if set(names) != set(followed_axes(found)) or any(
        view.scale(x).kind == "listed" for x in view.axes
    ):
        view.notes.append("without the bifurcations, which are along other axes or scales")
        return []
    fixed = {
        str(x): float(y) for x, y in view.data.coords.items() if not y.dims and y.dtype.kind == "f"
    }
    for axes, panel in zip(rows, chosen, strict=False):
        state: int | None = panel.state or 0
        if panel.kind in ("dots", "band") and "state" in view.own(panel.name):
            state = panel.of(view).index(panel.name, "state")
        elif panel.name == _TIME and panel.kind != "map":
            state = None
        elif panel.kind == "continued":
            axes.set_ylabel(view.title(found["state"].values[state]))
        elif panel.kind != "map":
            continue
        handles += draw_overlay(
            axes, Overlay.of(found, names, fixed, state), panel.kind == "continued"
        )
    if handles or len(names) == 2:
        return handles
    return draw_places(rows[0], Overlay.of(found, names, fixed))


def curves_alone(found: xarray.Dataset, show: str | None, at: Mapping[str, Any], ax: Any) -> Figure:
    """Any other axis is at its first value, unless `at` has one."""
    names, places = followed_axes(found), found["curve_at"].values
    has_times = len(names) == 1 and found[f"curve_{_TIME}"].notnull().any()
    if show is not None and not (has_times and show.removeprefix("curve_") == _TIME):
        with about("--show"):
            raise not_among("array to draw", show, [_TIME] * bool(has_times))
    state = indices_at(
        found[["state"]].assign({MARKER: 0}), {x: at[x] for x in {"state"} & {*at}}
    ).get("state", 0)
    firsts = dict(zip(found["axis"].values.tolist(), places[:1].ravel().tolist(), strict=False))
    overlay = Overlay.of(found, names, {**firsts, **at}, None if show else state)
    if ax is None:
        ax = new_figure(5.4).subplots()
    axes = given_axes(ax)[0]
    height = "time once round the cycle" if show else found["state"].values[state]
    across, up = (label_of(found.attrs, x) for x in [*names, height][:2])
    axes.set(xlabel=across, ylabel=up)
    for side, values in zip("xy", places.T[: len(names) * bool(len(places))], strict=False):
        if margin := _MARGIN * np.ptp(values):
            axes.set(**{f"{side}lim": (values.min() - margin, values.max() + margin)})
    return finished(axes, draw_overlay(axes, overlay, True), str(found.attrs.get("title", "")), [])
