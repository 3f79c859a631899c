"""Lays the panels out as a figure."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import xarray
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...engine.schema import MARKER
from ..errors import about
from ..results.bifurcations import is_bifurcations
from ..results.names import with_flags
from ..results.reading import axes_of, flags_of, not_among
from ..wording import in_python
from . import lines, maps
from .attractors import MOST_LABELLED, wants_basins, with_attractors
from .branches import draw_branches
from .choice import Panel, panels, wants_a_line, with_continued
from .curves.overlaid import along_curves, curves_alone, draw_curves
from .curves.overlay import followed_axes
from .derived import with_derived
from .fits import FitView, is_fit
from .lettering import filled
from .orbits import Projection, draw_orbit
from .page import (
    LETTERS,
    add_legend,
    entitle,
    given_axes,
    hold_ticks,
    lettered,
    make_room,
    new_figure,
    root_of,
)
from .selection import MOST_SIDE, View, drawn_axes, few_starts, select

_DRAW: dict[str, Callable[[Axes, View, Panel], Sequence[Artist]]] = {
    "map": maps.draw_map,
    "strip": maps.draw_strip,
    "history": maps.draw_history,
    "dots": lines.draw_dots,
    "curves": lines.draw_curves,
    "band": lines.draw_band,
    "stack": lines.draw_stack,
    "branches": draw_branches,
    "continued": lambda axes, view, panel: [],
}


@in_python()
def plot(
    data: xarray.Dataset,
    show: str | None = None,
    at: Mapping[str, Any] | None = None,
    ax: Axes | Iterable[Axes] | None = None,
    bifurcations: xarray.Dataset | None = None,
    plane: Sequence[str] | str | None = None,
    return_map: str | None = None,
) -> Figure:
    """The picture that suits the result of a sweep: a diagram for one axis, and a map for two.

    `show` names another array to draw. `at` fixes axes, or picks a state or an exponent. With `ax`,
    one or several matplotlib axes, as many of the panels as there are axes are drawn on them.
    `bifurcations` are drawn over it, and may also be given alone, as the data. One orbit is drawn
    over time. Any are drawn in the `plane` of two states, or as the `return_map` of one.
    """
    return figure_of(with_flags(data), show, at, ax, bifurcations, Projection(plane, return_map))


def figure_of(
    data: xarray.Dataset,
    show: str | None,
    at: Mapping[str, Any] | None,
    ax: Axes | Iterable[Axes] | None,
    bifurcations: xarray.Dataset | None,
    projection: Projection,
) -> Figure:
    if is_bifurcations(data):
        return curves_alone(data, show, at or {}, ax)
    axes_of(data)
    if is_fit(data, show):
        return _fit(FitView.of(data, at or {}), ax)
    at = at or {}
    count = 1 if wants_a_line(data, show, at) and not projection.is_given else 2
    if bifurcations is not None:
        at, count = along_curves(data, at, followed_axes(bifurcations), count)
    side = MOST_LABELLED if wants_basins(data, drawn_axes(data, at, 2), show) else MOST_SIDE
    starts = few_starts(data, drawn_axes(data, at, 2)) if count == 1 else ""
    view = with_attractors(select(data, at, count, side, starts), show)
    if show is not None and not view.has(show):
        with about("--show"):
            raise not_among("array", show, (x for x in data.data_vars if view.has(str(x))))
    if projection.is_given or not view.axes:
        return draw_orbit(view, show, projection, ax)
    return _panels(with_derived(view), show, ax, bifurcations)


def _panels(view: View, show: str | None, ax: Any, bifurcations: xarray.Dataset | None) -> Figure:
    chosen = panels(view, show)
    if (
        bifurcations is not None
        and not show
        and [*map(view.label, view.axes)] == followed_axes(bifurcations)[:1]
    ):
        chosen = with_continued(view, chosen, bifurcations.sizes["state"])
    rows = _new_axes(view, chosen) if ax is None else given_axes(ax)[: len(chosen)]
    figure = root_of(rows[0])
    others = [x for x in figure.axes if x not in rows]
    handles = _draw(rows, view, chosen)
    for axes in rows if ax is None else ():
        hold_ticks(axes)
    # The swatches of periods name themselves, and a remark says what they count.
    heading = maps.legend_title(view, chosen[0]) * (chosen[0].name != "period")
    if bifurcations is not None and (curves := draw_curves(rows, view, chosen, bifurcations)):
        for swatch in (x for x in handles if heading and str(x.get_label())[:1].isdigit()):
            swatch.set_label(f"{heading.removeprefix('number of ')}: {swatch.get_label()}")
        handles, heading = handles + curves, ""  # which would head the curves' keys too
    entitle(rows[0], str(view.data.attrs.get("title", "")), view.notes)
    if handles:
        legend = add_legend(rows[-1], handles, heading)
        if figure.get_layout_engine() is None:
            make_room([x for x in figure.axes if x not in others], legend)
    return lettered([x for x in figure.axes if x not in others])


def _fit(view: FitView, ax: Any) -> Figure:
    if ax is None:
        ax = new_figure(2.6 + 1.9 * view.n_panels).subplots(view.n_panels)
    rows = given_axes(ax)[: view.n_panels]
    add_legend(rows[-1], view.draw(rows), "")
    entitle(rows[0], view.spec["title"], view.notes)
    return lettered(rows)


def _new_axes(view: View, chosen: list[Panel]) -> list[Axes]:
    full = sum(x.kind != "strip" and x.name != "lyapunov" for x in chosen)
    strip, main = 0.17 * len(view.ways()), (4.3, 3.2, 2.0, 1.6, 1.4)[full if chosen[1:] else 0]
    heights = [
        strip if x.kind == "strip" else 1.25 if x.name == "lyapunov" and full else main
        for x in chosen
    ]
    figure = new_figure(sum(heights) + 1.5 + 0.1 * len(heights))
    rows = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    figure.align_ylabels(rows)
    return list(rows)


def _draw(rows: list[Axes], view: View, chosen: list[Panel]) -> list[Artist]:
    drawn = list(zip(rows, chosen, strict=False))
    all_ok = (view.data[MARKER] == flags_of(view.data[MARKER])["ok"]).all()
    if len(rows) < len(chosen) and not all_ok:  # a gap must not pass for a result
        inset = rows[-1].inset_axes((0, 0, 1, 0.03), sharex=rows[-1])
        inset.set_axis_off()
        drawn.append((inset, chosen[-1]))
    handles = [x for axes, one in drawn for x in _DRAW[one.kind](axes, one.of(view), one)]
    for axes in rows:
        room = int(LETTERS * axes.bbox.height / axes.figure.dpi)
        axes.set_ylabel(filled(axes.get_ylabel(), max(room, 17)))
        if chosen[0].kind != "map":
            label = view.title(view.label(view.axes[0]))
            maps.set_scale(axes, "x", view.scale(view.axes[0]), label)
            if axes is not rows[-1]:
                axes.set_xlabel("")
    return handles
