"""The panels in which height carries the value, along one axis."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D

from ..results.advice import samples_transient
from .attractors import attractor_swatch
from .choice import LEAST, Panel
from .colouring import caption
from .derived import AT_REST
from .exponents import make_chaos_legible
from .maps import mesh, patch
from .palette import DIRECTIONS, INK, LINES, PALE, STARTS, named, shades_of
from .scales import Scale, Values, drawable
from .selection import View

_COLUMNS, _ROWS = 1100, 520  # of a diagram
_SPARSE = 100  # so few points are each marked on a curve
_SPIKE = 1.5  # times the depth of the rest. A shallower one costs little room, and is shown whole
_IN_MOTION = "#9DA7BA"
_DIED_OUT = 1e-6  # of the largest sample. Such a state has no maxima, though others may move
UNCOUNTED = {"unresolved_fraction": "unresolved", "diverged_fraction": "diverged"}


def _ways(view: View) -> Iterator[tuple[View, dict[str, Any]]]:
    """With the style of its lines. Where two coincide, the first shows through the second."""
    for rank, (way, one) in enumerate(view.ways().items()):
        colour = STARTS[rank] if view.starts else DIRECTIONS.get(way, INK)
        dashes = "--" if way == "down" or (view.starts and rank) else "-"
        yield one, {"color": colour, "linewidth": 1.5 if way else 0.8, "linestyle": dashes}


def _directions(view: View) -> list[Artist]:
    arrows = {"up": ">", "down": "<"}
    return [
        Line2D([], [], marker=arrows.get(way), label="followed " * (way in arrows) + way, **style)
        for way, (_, style) in zip(view.ways(), _ways(view), strict=True)
        if way
    ]


def _rows(view: View, name: str, *kept: str) -> Values:
    """A row for each point of the axis."""
    values = view.sound(name, *kept).values
    return values.reshape(len(values), -1)


def height_label(view: View, panel: Panel) -> str:
    text = caption(view, panel.name, *panel.spread(view))
    is_range = view.has(LEAST.get(panel.name, ""))
    return text.replace("greatest value", "least and greatest value") if is_range else text


def limits(values: Values, name: str) -> tuple[float, float]:
    """Of a panel's height. An exponent's spikes at superstable points would flatten the rest."""
    finite = drawable(values)
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    if name == "lyapunov":
        floor = 1.2 * float(np.percentile(finite, 1)) if finite.size > _SPARSE else low
        low, high = min(floor if low < _SPIKE * floor else low, 0), max(high, 0)
    varies = high - low > 1e-9 * abs(high)
    margin = 0.05 * (high - low) if varies else 0.1 * abs(high) or 1
    return low - margin, high + margin


def draw_curves(axes: Axes, view: View, panel: Panel) -> list[Artist]:
    """A line for each label of the array's own dimension, if it has one."""
    x, spread = view.scale(view.axes[0]).positions, panel.spread(view)
    is_count, drawn, handles = view.data[panel.name].dtype.kind == "i", [], _directions(view)
    style: dict[str, Any] = {"marker": "." if len(x) <= _SPARSE else ""}
    style["drawstyle"] = "steps-mid" if is_count else "default"
    for one, stroke in _ways(view):
        drawn.append(_rows(one, panel.name, *spread))
        lines = axes.plot(x, drawn[-1], **stroke, **style)
        if stroke["color"] == INK and 1 < len(lines) <= len(LINES):
            for rank, line in enumerate(lines):
                name = f"λ{rank + 1}" if spread == ["exponent"] else f"{spread[0]} {rank}"
                name = str(view.data["parameter"].values[rank]) if spread == ["parameter"] else name
                line.set(color=LINES[rank], label=name, zorder=2 - rank / 100)
            handles += lines
    axes.set_ylabel(height_label(view, panel))
    finite = np.concatenate([values[np.isfinite(values)] for values in drawn])
    if is_count:
        axes.locator_params("y", integer=True, min_n_ticks=1)
    elif panel.name == "lyapunov":
        axes.axhline(0, color="#999999", linewidth=0.6, zorder=0)
        axes.set_ylim(limits(finite, panel.name))
        make_chaos_legible(axes, view, finite)
        if any(np.isneginf(values).any() for values in drawn):
            view.notes.append("exponents of \N{MINUS SIGN}∞ are not drawn")
    elif panel.name == "misfit" and finite.size and finite.min() > 0:
        axes.set_yscale("log")
    return handles


def draw_band(axes: Axes, view: View, panel: Panel) -> list[Artist]:
    x = view.scale(view.axes[0]).positions
    for one, stroke in _ways(view):
        least, greatest = (one.sound(name).values for name in ("state_min", panel.name))
        axes.fill_between(x, least, greatest, color=PALE, alpha=0.4, linewidth=0)
        for edge in (least, greatest):
            axes.plot(x, edge, marker="." if len(x) <= _SPARSE else "", **stroke)
    axes.set_ylabel(height_label(view, panel))
    return _directions(view)


def fade_band(axes: Axes) -> None:
    """Among branches its edge would pass for a stable one, above all where it jumps."""
    for edge in (x for x in axes.lines if x.get_color() == INK):
        edge.set_color(_IN_MOTION)


def draw_dots(axes: Axes, view: View, panel: Panel) -> list[Artist]:
    scale, spread, handles = view.scale(view.axes[0]), panel.spread(view), _directions(view)
    axes.set_ylabel(height_label(view, panel))
    is_range = view.has(LEAST.get(panel.name, ""))
    if panel.name == "orbit" and samples_transient(json.loads(view.data.attrs.get("spec", "{}"))):
        view.notes.append("no transient was discarded")
    ways = list(_ways(view))
    each = [_samples(one, panel.name, spread) for one, _ in ways]
    together = np.hstack(each)
    is_dense = len(together) >= 400 and each[0].shape[1] >= 16 and _varies(together)
    for rank, ((one, style), samples) in enumerate(zip(ways, each, strict=True)):
        weight = len(ways) - rank  # each is thinner than the last, which then shows around it
        if spread == ["attractor"]:
            least = _samples(one, LEAST[panel.name], spread) if is_range else samples
            for label in np.flatnonzero(np.isfinite(samples).any(axis=0)).tolist():
                swatch = attractor_swatch(label)
                _scatter(axes, scale, np.c_[samples[:, label], least[:, label]], swatch.colour, 1.3)
                handles.append(patch(swatch))
        elif is_dense:
            _density(axes, scale, samples, _row_edges(together), style["color"], weight)
        else:
            if panel.name == "final_state" and view.has(AT_REST):
                samples, key = _apart_from_motion(axes, scale, one, spread, samples)
                handles += key
            _scatter(axes, scale, samples, style["color"], weight + 0.2 * (len(ways) > 1))
    if panel.name.endswith("period"):
        axes.set_ylim(bottom=0)
        axes.locator_params("y", integer=True)
    return handles


def _apart_from_motion(
    axes: Axes, scale: Scale, view: View, spread: list[str], ends: Values
) -> tuple[Values, list[Artist]]:
    """Draw the last states of flows that still move, which would pass for a diagram, in a pale
    colour. Return the others."""
    rests = _rows(view.picking(state=view.index("final_state", "state")), AT_REST, *spread)
    moving = np.where(np.isnan(rests), ends, np.nan)
    _scatter(axes, scale, moving, _IN_MOTION, 1)
    label = "not at rest, so one moment only: measure range or orbit"
    key = Line2D([], [], marker=".", linestyle="", color=_IN_MOTION, label=label)
    return rests, [key] if np.isfinite(moving).any() else []


def _samples(view: View, name: str, spread: list[str]) -> Values:
    samples = _rows(view, name, *spread).copy()
    if name.endswith("period"):
        samples[samples == 0] = np.nan
    if name == "orbit" and view.has(AT_REST):
        same = view.picking(state=view.index(name, "state"))
        empty = np.isnan(samples[:, 0])
        samples[empty] = _rows(same, AT_REST)[empty]
        if view.data[name].attrs.get("long_name", "").startswith("states at maxima"):
            ends, size = _rows(same, "final_state"), np.nan_to_num(np.abs(samples)).max()
            gone = np.isnan(samples[:, 0]) & (np.abs(ends[:, 0]) < _DIED_OUT * size)
            samples[gone] = ends[gone]
    return samples


def _varies(samples: Values) -> bool:
    finite = samples[np.isfinite(samples)]
    return bool(finite.size and np.ptp(finite) > 1e-9 * np.abs(finite).max())


def _scatter(axes: Axes, scale: Scale, samples: Values, colour: str, weight: float) -> None:
    seen = np.isfinite(samples)
    x = np.broadcast_to(scale.positions[:, None], samples.shape)[seen]
    size = 5 if len(samples) < _SPARSE else 3 if seen.sum() < 20_000 else 1.5
    style: dict[str, Any] = {"markersize": size * weight, "markeredgewidth": 0, "color": colour}
    axes.plot(x, samples[seen], ".", rasterized=len(x) > 5000, **style)


def _row_edges(samples: Values) -> Values:
    low, high = (f(samples[np.isfinite(samples)]) for f in (np.min, np.max))
    return np.linspace(low - 0.03 * (high - low), high + 0.03 * (high - low), _ROWS + 1)


def _density(
    axes: Axes, scale: Scale, samples: Values, rows: Values, colour: str, weight: int
) -> None:
    """A bifurcation diagram, darker where a column's samples are denser."""
    cuts = np.r_[np.arange(0, len(samples), -(-len(samples) // _COLUMNS)), len(samples)]
    span = (rows[0], rows[-1])
    counts = np.array([np.histogram(x, _ROWS, span)[0] for x in np.split(samples, cuts[1:-1])])
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    # A cycle's points are drawn two rows thick, or they would fade in print.
    dense = np.where(shares > 0.1, shares, 0)
    for shift in range(1 - weight, weight + 1):  # the margins are wider than this
        shares = np.maximum(shares, np.roll(dense, shift, axis=1))
    density = np.ma.masked_equal(shares, 0)
    norm = LogNorm(0.5 / _ROWS, 12 / _ROWS, clip=True)
    image = mesh(axes, scale.edges[cuts], rows, density, cmap=shades_of(colour), norm=norm)
    if isinstance(image, AxesImage):  # with fewer pixels than rows, the nearest would miss a cycle
        image.set(interpolation="hanning", interpolation_stage="rgba")


def draw_stack(axes: Axes, view: View, panel: Panel) -> list[Artist]:
    """The share of the starts that each attractor takes, and above them those that reach none."""
    view = next(iter(view.ways().values()))
    shares = np.nan_to_num(_rows(view, panel.name, "attractor")).clip(0)
    layers = [(attractor_swatch(label), share) for label, share in enumerate(shares.T)]
    rest = [
        (named(meaning), np.nan_to_num(view.sound(name).values))
        for name, meaning in UNCOUNTED.items()
        if view.has(name)
    ]
    total = shares.sum(axis=1) + sum(share for _, share in rest)
    if len(rest) == len(UNCOUNTED):  # what is left belongs to attractors that were not stored
        layers.append((named("other attractors"), np.where(total > 0, 1 - total, 0)))
    edges, floor, handles = view.scale(view.axes[0]).edges, np.zeros(len(shares)), []
    for swatch, share in layers + rest:
        if (share > 1e-6).any():
            axes.stairs(floor + share, edges, baseline=floor, fill=True, color=swatch.colour, lw=0)
            floor = floor + share
            handles.append(patch(swatch))
    axes.set(ylim=(0, 1), ylabel="basin fraction")
    return list(handles)
