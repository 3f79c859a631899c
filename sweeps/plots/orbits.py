"""Orbits: over time, state against state, as a Poincaré section or as a return map."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
import xarray
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...engine.errors import InputError
from ...engine.schema import MARKER
from ..errors import about, shown, unknown
from ..points.simulation import GLIMPSE, PLACE
from ..results.reading import flags_of
from .arrows import add_arrow
from .derived import model_of
from .page import entitle, finished, given_axes, lettered, new_figure
from .palette import INK, LINES
from .scales import Values
from .selection import View

_ALONG = {"trajectory": "time", "orbit": "sample"}
_MOST_PANELS, _MOST_ORBITS = 5, 2000
_OBSERVED = ". Any other quantity must be observed: simulate with observe, and plot that"
_SEAM = 0.5  # of an angle's range, which a step covers only by wrapping


@dataclass(frozen=True)
class Projection:
    plane: Sequence[str] | str | None = None
    return_map: str | None = None

    @property
    def is_given(self) -> bool:
        return self.plane is not None or self.return_map is not None

    def states(self, known: list[str]) -> list[int]:
        """The two of the plane, or the one of the return map."""
        if self.plane is not None and self.return_map is not None:
            raise InputError("give --plane or --return-map, not both")
        with about("--plane" if self.return_map is None else "--return-map"):
            given = self.plane.split(",") if isinstance(self.plane, str) else self.plane
            names = [
                str(x).strip() for x in np.ravel(given if given is not None else [self.return_map])
            ]
            if given is not None and len(names) != 2:
                raise InputError(f"name two states, not {shown(self.plane)}")
            for name in (x for x in names if x not in known):
                raise InputError(f"{unknown('state', name, known)}{_OBSERVED}")
            return [known.index(x) for x in names]


def draw_orbit(view: View, show: str | None, projection: Projection, ax: Any) -> Figure:
    name = show or next(filter(view.has, _ALONG), "")
    if name not in _ALONG or _ALONG[name] not in view.data[name].dims:
        if projection.is_given:
            raise InputError("there are no orbits to draw; measure orbit or trajectory")
        raise InputError(
            "there is no axis to draw along; sweep a parameter, fix fewer with --at, "
            "or measure a trajectory"
        )
    if (count := view.data[MARKER].size) > _MOST_ORBITS:
        raise InputError(f"{count:,} orbits would hide one another; choose some with --at")
    status, attributes = view.data[MARKER], view.data.attrs
    view.notes.extend([attributes[PLACE]] if attributes.get(PLACE) else [])
    view.notes.extend(
        x for x, flag in flags_of(status).items() if x != "ok" and (status == flag).any()
    )
    kept = ["state"] * (projection.is_given or "state" not in view.picked)
    array = view.one(name, _ALONG[name], *kept).sortby(_ALONG[name])
    array = array if "state" in array.dims else array.expand_dims("state", -1)
    if name == "orbit" and PLACE in attributes and not projection.is_given:
        projection = _of_section(array)
    if not projection.is_given:
        return _series(view, array, ax)
    axes = given_axes(new_figure(5.8).subplots() if ax is None else ax)[0]
    _project(axes, view, array, projection)
    return finished(axes, [], str(attributes.get("title", "")), view.notes)


def _of_section(array: xarray.DataArray) -> Projection:
    """The states that the section leaves free."""
    names, values = array["state"].values.tolist(), array.values
    size = np.abs(values).max(axis=0, initial=0)
    moves = (
        np.ptp(values, axis=0) > 1e-7 * np.maximum(size, size.max() * 1e-6)
        if len(values)
        else size > 0
    )
    free = [x for x, is_free in zip(names, moves, strict=True) if is_free]
    free = free if len(free) > 1 or len(free) == 1 < len(names) else names
    return Projection(free[:2]) if len(free) > 1 else Projection(return_map=free[0])


def without_seams(values: Values, wrapped: Sequence[bool]) -> Values:
    """Rows of states, with a gap wherever an angle has wrapped."""
    angles = values[:, np.flatnonzero(wrapped)]
    span = (
        np.ptp(angles[np.isfinite(angles).all(axis=1)], axis=0) if np.isfinite(angles).any() else 0
    )
    jumps = (np.abs(np.diff(angles, axis=0)) > _SEAM * span).any(axis=1)
    return np.insert(values.astype(float), np.flatnonzero(jumps) + 1, np.nan, axis=0)


def dots(count: int) -> dict[str, Any]:
    size = 7 if count < 200 else 3 if count < 2000 else 1.6 if count < 30_000 else 0.8
    return {
        "linestyle": "",
        "marker": ".",
        "markersize": size,
        "markeredgewidth": 0,
        "rasterized": count > 5000,
    }


def _project(axes: Axes, view: View, array: xarray.DataArray, projection: Projection) -> None:
    """The orbits along any axis take colours in turn."""
    names, model = array["state"].values.tolist(), model_of(view)
    chosen = projection.states(names)
    is_curve = array.name == "trajectory" and model.get("kind") != "map"
    orbits = list(array.values.reshape(-1, *array.shape[-2:])[..., chosen])
    titles = [view.title(names[i]) for i in chosen]
    if len(chosen) == 1:
        series = (_maxima(x[:, 0]) if is_curve else x[:, 0] for x in orbits)
        orbits, titles = [np.c_[x[:-1], x[1:]] for x in series], [titles[0], f"next {titles[0]}"]
        view.notes.extend(["successive maxima"] * is_curve)
    pooled = np.vstack(orbits)
    style = dots(len(np.unique(pooled.round(9), axis=0)))
    if is_curve and len(chosen) == 2:
        orbits = [
            without_seams(x, [names[i] in model.get("wrap", ()) for i in chosen]) for x in orbits
        ]
        style = {"linewidth": 0.4 if len(pooled) > 10_000 else 0.9}
    lines = [axes.plot(*x.T, color=colour, **style)[0] for x, colour in zip(orbits, cycle(LINES))]
    for line in lines[: len(LINES) * (is_curve and len(chosen) == 2)]:
        add_arrow(axes, line, np.array([axes.get_xlim(), axes.get_ylim()]), 1)
    if len(chosen) == 1 and np.isfinite(pooled).any():
        ends = [np.nanmin(pooled), np.nanmax(pooled)]
        axes.plot(ends, ends, color="#999999", linewidth=0.6, zorder=1)
    view.notes.extend([array.attrs["long_name"]] * (array.name == "orbit"))
    view.notes.extend(["no orbit has a sample"] * (not np.isfinite(pooled).any()))
    if swept := _swept_parameters(view, array):
        view.notes.append(f"all values of {', '.join(swept)} together")
    axes.set(xlabel=titles[0], ylabel=titles[1])


def _swept_parameters(view: View, array: xarray.DataArray) -> list[str]:
    """Orbits of different equations may cross. A parameter that only sets the start is in none."""
    model = model_of(view)
    laws = [*model.get("equations", {}).values(), *model.get("define", {}).values()]
    used = set(re.findall(r"\w+", " ".join(map(str, laws))))
    return [str(x) for x in array.dims[:-2] if x in used and array.sizes[x] > 1]


def _maxima(values: Values) -> Values:
    inner = values[1:-1]
    return np.asarray(inner[(inner > values[:-2]) & (inner >= values[2:])])


def _series(view: View, array: xarray.DataArray, ax: Any) -> Figure:
    """States have units of their own, so each of a simulation's has a panel while there is room."""
    along, count, model = _ALONG[str(array.name)], array.sizes["state"], model_of(view)
    if (end := view.data.attrs.get(GLIMPSE, np.inf)) < array[along].max():
        array = array.sel({along: slice(None, end)})
        view.notes.append("the first part of the orbit")
    if ax is None:
        panels = count if count <= _MOST_PANELS and PLACE in view.data.attrs else 1
        ax = new_figure(3.4 + 1.2 * panels).subplots(panels, sharex=True)
    rows, handles = given_axes(ax)[:count], list[Artist]()
    rows, is_map = rows if len(rows) == count else rows[:1], model.get("kind") == "map"
    style = (
        "." if array.name == "orbit" else ".-" if len(array) <= (300 if is_map else 100) else "-"
    )
    together = "value" if array.name == "trajectory" else array.attrs["long_name"]
    for i, state in enumerate(array["state"].values.tolist()):
        path = np.c_[array[along].values, array.values[:, i]]
        path = path if is_map else without_seams(path, [False, state in model.get("wrap", ())])
        colour = INK if len(rows) > 1 else LINES[i % len(LINES)]
        # matplotlib leaves out a label that begins with _
        own: dict[str, Any] = {"color": colour, "linewidth": 1, "label": f" {view.title(state)}"}
        handles += rows[i % len(rows)].plot(*path.T, style, **own)
        apart = len(rows) == count and PLACE in view.data.attrs
        rows[i % len(rows)].set_ylabel(view.title(state) if apart else together)
    rows[-1].set_xlabel(view.title(along))
    title = str(view.data.attrs.get("title", ""))
    if len(rows) == 1:
        return finished(rows[0], [] if apart else handles, title, view.notes)
    entitle(rows[0], title, view.notes)
    return lettered(rows)
