"""Chooses the picture for a dataset, and lays it out."""

from __future__ import annotations

import io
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
from .categories import Classes, classes, failures, is_ok
from .selection import View, select

_FORMATS = (".png", ".svg", ".pdf", ".jpg")
_CLASSES = ("regime", "period", MARKER)
_MAP_PREFERENCE = ("regime", "lyapunov", "period", "state_max", "final_state")
# These jump from point to point, so a line between two would show values that never occur.
_JUMPING = ("final_state", "trajectory", "period", "multiplier", "cycle_time", "orbit_time")
_ALONG = {"trajectory": "time", "orbit": "sample"}


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows no figure by itself unless pyplot has been used."""
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=100)
        return picture.getvalue()


def plot(
    data: xarray.Dataset, show: str | None = None, at: Mapping[str, Any] | None = None
) -> Figure:
    """A bifurcation diagram for one axis, and a regime or exponent map for two.

    `show` names another array to draw. `at` fixes axes, or picks a state or an exponent.
    """
    view = select(data, at or {})
    if show is not None and not view.has(show):
        with about("--show"):
            raise unknown("array", show, map(str, data.data_vars))
    figure = _Figure(figsize=(9, 6.5), dpi=160, layout="constrained")
    layout = (
        _over_plane if view.scattered else (_one_point, _along_axis, _over_plane)[len(view.axes)]
    )
    shown = layout(figure, view, show)
    if shown and (entries := shown.legend()):
        # A few entries would leave a column at the side nearly empty.
        beneath = {"loc": "outside lower center", "ncols": len(entries)}
        place: dict[str, Any] = beneath if len(entries) <= 4 else {"loc": "outside right center"}
        figure.legend(handles=entries, frameon=False, **place)
    lines = [
        *textwrap.wrap(str(data.attrs.get("title", "")), 80, max_lines=2),
        *textwrap.wrap(", ".join(view.notes), 80),
    ]
    # A title is the user's text, in which $ starts no formula.
    figure.axes[0].set_title("\n".join(lines), parse_math=False, usetex=False)
    return figure


def _over_plane(figure: Figure, view: View, show: str | None) -> Classes:
    show = show or next(filter(view.has, _MAP_PREFERENCE), _any_array(view))
    axes = figure.add_subplot()
    if show in _CLASSES:
        drawn = classes(view.data, show)
    else:
        array = _sound(view, show)
        panels.value_map(axes, view, array)
        drawn = failures(view.data, array.values)
    panels.class_map(axes, view, drawn)
    if not view.scattered:
        panels.set_axes(axes, view)
    return drawn


def _any_array(view: View) -> str:
    return next((str(name) for name in view.data.data_vars if name != MARKER), MARKER)


def _sound(view: View, name: str, *kept: str) -> xarray.DataArray:
    """Without the points that failed, whose last samples before diverging would set the scale."""
    array = view.one(name, *kept)
    return array.copy(data=array.where(is_ok(view.data)).values)


def _along_axis(figure: Figure, view: View, show: str | None) -> Classes | None:
    """The diagram, the exponent beneath it, and at the bottom a strip of the regimes."""
    names = [x for x in ([show] if show else _default_panels(view)) if x not in ("regime", MARKER)]
    strip = show if show in _CLASSES else next(filter(view.has, _CLASSES), MARKER)
    has_strip = strip != MARKER or not names or not is_ok(view.data).values.all()
    heights = [3, 1.2][: len(names)] + [0.15] * has_strip
    rows = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for axes, name in zip(rows, names, strict=False):
        _panel(axes, view, name)
    drawn = classes(view.data, strip) if has_strip else None
    if drawn:
        panels.class_strip(rows[-1], view, drawn)
    if not names:
        figure.set_figheight(4)
    figure.align_ylabels(rows)
    panels.set_axes(rows[-1], view)
    return drawn


def _default_panels(view: View) -> list[str]:
    states = next(filter(view.has, ("orbit", "state_max", "trajectory", "final_state")), "")
    return list(filter(view.has, (states, "lyapunov"))) or [_any_array(view)]


def _panel(axes: Any, view: View, name: str) -> None:
    if name == "orbit":
        array = _sound(view, name, "sample")
        panels.diagram(axes, view, _with_equilibria(view, array), panels.caption(array))
    elif name == "trajectory" and view.data.sizes.get("time", 1) > 1:
        panels.time_map(axes, view, _sound(view, name, "time"))
    elif name == "state_max" and view.has("state_min"):
        panels.band(axes, view, _sound(view, "state_min"), _sound(view, name))
    elif name in _JUMPING:
        array = _sound(view, name)
        values = (
            np.where(array.values > 0, array.values, np.nan) if name == "period" else array.values
        )
        panels.diagram(axes, view, values[:, None], panels.caption(array))
        if name == "period":
            axes.set_ylim(bottom=0)
            axes.locator_params("y", integer=True)
    else:
        panels.curves(axes, view, _sound(view, name, "exponent"))


def _with_equilibria(view: View, orbit: xarray.DataArray) -> Any:
    """A flow at rest has no maxima, so its place in the diagram is taken from its final state."""
    samples = orbit.values.reshape(view.data.sizes[view.axes[0]], -1).copy()
    if all(map(view.has, ("final_state", "regime", "orbit_time"))):
        final = view.data["final_state"]
        final = final.sel(state=orbit["state"].item()) if "state" in final.dims else final
        empty = classes(view.data, "regime").masks["equilibrium"] & np.isnan(samples[:, 0])
        samples[empty] = final.values[empty, None]
    return samples


def _one_point(figure: Figure, view: View, show: str | None) -> None:
    """With no axis left there is one orbit, which is drawn against time or sample."""
    name = show or next(filter(view.has, _ALONG), "")
    if name not in _ALONG or _ALONG[name] not in view.data[name].dims:
        raise InputError(
            "there is no axis to draw along; sweep a parameter, fix fewer with --at, "
            "or measure a trajectory"
        )
    array, axes = view.data[name].sortby(_ALONG[name]), figure.add_subplot()
    style = "." if name == "orbit" else ".-" if len(array) <= 100 else "-"
    lines = axes.plot(array[_ALONG[name]].values, array.values, style, linewidth=1)
    # matplotlib leaves out a label that begins with _.
    names = [f" {state}" for state in np.atleast_1d(array["state"].values)]
    figure.legend(
        lines, names, loc="outside right center", frameon=False, ncols=1 + len(names) // 25
    )
    axes.set(xlabel=_ALONG[name], ylabel=array.attrs["long_name"])
    view.notes.extend(outcome for outcome, holds in failures(view.data).masks.items() if holds)


def check_file_name(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS or path.is_dir():
        raise InputError(f"{path}: name a file that ends in one of {', '.join(_FORMATS)}")


def save(data: xarray.Dataset, path: Path, show: str | None, at: Mapping[str, Any]) -> None:
    check_file_name(path)
    figure = plot(data, show, at)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)
