"""Chooses the picture for a dataset, and lays it out."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray
from matplotlib.figure import Figure

from ...engine.errors import InputError
from ...engine.schema import MARKER
from ..errors import about, unknown
from . import panels
from .categories import Classes, classes, failures
from .selection import View, select

_FORMATS = (".png", ".svg", ".pdf", ".jpg")
_CLASSES = ("regime", "period", MARKER)
_MAP_PREFERENCE = ("regime", "lyapunov", "period", "state_max", "final_state")


def plot(
    data: xarray.Dataset, show: str | None = None, at: Mapping[str, Any] | None = None
) -> Figure:
    """A bifurcation diagram for one axis, and a regime or exponent map for two.

    `show` names another array to draw. `at` fixes axes, or picks a state or an exponent.
    """
    if show is not None and show not in data.data_vars:
        with about("--show"):
            raise unknown("array", show, map(str, data.data_vars))
    view = select(data, at or {})
    figure = Figure(figsize=(9, 6.5), dpi=160, layout="constrained")
    shown = (_one_point, _along_axis, _over_plane)[len(view.axes)](figure, view, show)
    if shown and shown.legend():
        figure.legend(handles=shown.legend(), loc="outside right center", frameon=False)
    lines = [
        *textwrap.wrap(str(data.attrs.get("title", "")), 80, max_lines=2),
        *textwrap.wrap(", ".join(view.notes), 80),
    ]
    # A title is the user's text, in which $ starts no formula.
    figure.axes[0].set_title("\n".join(lines), parse_math=False, usetex=False)
    return figure


def _over_plane(figure: Figure, view: View, show: str | None) -> Classes:
    show = show or next((x for x in _MAP_PREFERENCE if x in view.data), _any_array(view))
    axes = figure.add_subplot()
    if show not in _CLASSES:
        panels.value_map(axes, view, view.one(view.data[show]))
    drawn = classes(view.data, show) if show in _CLASSES else failures(view.data)
    panels.class_map(axes, view, drawn)
    panels.set_axes(axes, view)
    return drawn


def _any_array(view: View) -> str:
    return next((str(name) for name in view.data.data_vars if name != MARKER), MARKER)


def _along_axis(figure: Figure, view: View, show: str | None) -> Classes:
    """The diagram, the exponent beneath it, and at the bottom a strip of the regimes."""
    data = view.data
    strip = show if show in _CLASSES else next((x for x in _CLASSES[:2] if x in data), None)
    drawn = classes(data, strip) if strip else failures(data)
    names = [show] if show else _default_panels(view)
    names = [name for name in names if name not in ("regime", MARKER)]
    heights = [3, 1.2][: len(names)] + [0.15] * bool(drawn.legend())
    rows = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for axes, name in zip(rows, names, strict=False):
        _panel(axes, view, name)
    if drawn.legend():
        panels.class_strip(rows[-1], view, drawn)
    panels.set_axes(rows[-1], view)
    return drawn


def _default_panels(view: View) -> list[str]:
    states = next((x for x in ("orbit", "state_max", "final_state") if x in view.data), None)
    return [x for x in (states, "lyapunov") if x and x in view.data] or [_any_array(view)]


def _panel(axes: Any, view: View, name: str) -> None:
    data = view.data
    if name == "orbit":
        array = view.one(data[name], "sample")
        samples = _with_equilibria(view, array)
        panels.diagram(axes, view, samples, panels.caption(array))
    elif name == "final_state":
        array = view.one(data[name])
        panels.diagram(axes, view, array.values[:, None], panels.caption(array))
    elif name == "state_max" and "state_min" in data:
        ends = [view.one(data[x]) for x in ("state_min", name)]
        panels.curves(
            axes,
            view,
            xarray.concat(ends, "end").T.assign_attrs(long_name="least and greatest value"),
        )
    else:
        array = view.one(data[name], "exponent")
        panels.curves(axes, view, array.where(array >= 0) if name == "period" else array)


def _with_equilibria(view: View, orbit: xarray.DataArray) -> Any:
    """A flow at rest has no maxima, so its place in the diagram is taken from its final state."""
    samples = orbit.values.reshape(view.data.sizes[view.axes[0]], -1).copy()
    if "final_state" in view.data and "regime" in view.data and "orbit_time" in view.data:
        final = view.data["final_state"]
        final = final.sel(state=orbit["state"].item()) if "state" in final.dims else final
        empty = classes(view.data, "regime").masks["equilibrium"] & np.isnan(samples[:, 0])
        samples[empty] = final.values[empty, None]
    return samples


def _one_point(figure: Figure, view: View, show: str | None) -> None:
    """With no axis left there is one orbit, which is drawn against time or sample."""
    name = show or next((x for x in ("trajectory", "orbit") if x in view.data), "")
    if name not in ("trajectory", "orbit"):
        raise InputError(
            "there is no axis to draw along; sweep a parameter, or measure a trajectory"
        )
    array, axes = view.data[name], figure.add_subplot()
    along = str(array.dims[0])
    array = array.sortby(along)
    states = np.atleast_1d(array["state"].values)
    lines = axes.plot(array[along].values, array.values, "." if name == "orbit" else "-")
    axes.legend(lines, [f" {state}" for state in states], frameon=False)
    axes.set(xlabel=along, ylabel=array.attrs["long_name"])


def check_file_name(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS or path.is_dir():
        raise InputError(f"{path}: name a file that ends in one of {', '.join(_FORMATS)}")


def save(data: xarray.Dataset, path: Path, show: str | None, at: Mapping[str, Any]) -> None:
    check_file_name(path)
    figure = plot(data, show, at)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)
