"""The panels that figures are made of. Each draws on the axes that it is given."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize, TwoSlopeNorm
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from .categories import Classes
from .selection import View, label

Values = NDArray[Any]
_INK, _PALE = "#1B2A49", "#C4CBD9"
_DENSITY = LinearSegmentedColormap.from_list("density", [_PALE, _INK])
_MOST_LISTED = 10
_DIAGRAM_COLUMNS, _DIAGRAM_ROWS = 1000, 480


def _is_geometric(values: Values) -> bool:
    if len(values) < 3 or values[0] <= 0 or values[-1] < 5 * values[0]:
        return False
    return bool(np.allclose(np.diff(np.log(values)), np.log(values[1] / values[0]), rtol=1e-3))


def _edges(values: Values) -> Values:
    """Of the cells around rising values, midway between them on the scale they are drawn on."""
    if _is_geometric(values):
        return np.exp(_midway(np.log(values)))
    return _midway(values) if len(values) > 1 else values[0] + np.array([-0.5, 0.5])


def _midway(x: Values) -> Values:
    return np.r_[1.5 * x[0] - 0.5 * x[1], 0.5 * (x[1:] + x[:-1]), 1.5 * x[-1] - 0.5 * x[-2]]  # type: ignore[no-any-return]


def _is_listed(view: View, values: Values) -> bool:
    """A few values on a side of a map get equal rows: it says nothing of what lies between."""
    few = len(values) <= _MOST_LISTED and (len(values) <= 5 or not _is_even(values))
    return few and len(view.axes) == 2


def _is_even(values: Values) -> bool:
    return bool(np.ptp(np.diff(values)) <= 1e-6 * np.diff(values).mean())


def _cell_edges(view: View, name: str) -> Values:
    values = view.data[name].values
    return np.arange(len(values) + 1) - 0.5 if _is_listed(view, values) else _edges(values)


def set_axes(axes: Axes, view: View) -> None:
    for name, side in zip(view.axes, "xy", strict=False):
        values = view.data[name].values
        if _is_listed(view, values):
            getattr(axes, f"set_{side}ticks")(range(len(values)), [_figure(x) for x in values])
        elif _is_geometric(values):
            axes.set(**{f"{side}scale": "log"})
        axes.set(**{f"{side}lim": _cell_edges(view, name)[[0, -1]], f"{side}label": name})


def _figure(value: float) -> str:
    return f"{value:g}".replace("-", "−")


def caption(array: xarray.DataArray) -> str:
    """What an array with its further dimensions fixed shows."""
    fixed = {x: array[x] for x in array.coords if not array[x].dims}
    text = str(array.attrs.get("long_name", array.name))
    if array.name == "trajectory" and "time" in fixed:
        text = "state"
    if "state" in fixed:
        text = f"{fixed['state'].item()}: {text}"
    if "exponent" in fixed:
        text += f" λ{fixed['exponent'].item() + 1}"
    return ", ".join([text, *(label(fixed[x]) for x in ("time", "sample") if x in fixed)])


def _mesh(axes: Axes, x: Values, y: Values, cells: Values, **style: Any) -> Any:
    """Even cells are an image, which is drawn many times faster than a mesh."""
    if _is_even(x) and _is_even(y):
        extent = (x[0], x[-1], y[0], y[-1])
        style |= {"origin": "lower", "aspect": "auto", "interpolation": "nearest"}
        return axes.imshow(np.swapaxes(cells, 0, 1), extent=extent, **style)
    return axes.pcolormesh(x, y, np.swapaxes(cells, 0, 1), rasterized=True, **style)


def _paint(axes: Axes, view: View, cells: Values, **style: Any) -> Any:
    """A value or a colour for each point of a plane, be it a grid or scattered."""
    if not view.scattered:
        x, y = (_cell_edges(view, name) for name in view.axes)
        return _mesh(axes, x, y, cells, **style)
    x, y = (view.data[name].values for name in view.scattered[:2])
    axes.set(xlabel=view.scattered[0], ylabel=view.scattered[1])
    colours = cells / 255 if cells.dtype == np.uint8 else cells
    size = float(np.clip(30_000 / len(x), 6, 60))
    style |= {"edgecolors": "#777777", "linewidths": 0.2 if size > 10 else 0}
    return axes.scatter(x, y, size, colours, rasterized=True, **style)


def class_map(axes: Axes, view: View, classes: Classes) -> None:
    if classes.legend():
        _paint(axes, view, classes.image())


def class_strip(axes: Axes, view: View, classes: Classes) -> None:
    _mesh(axes, _cell_edges(view, view.axes[0]), np.arange(2), classes.image()[:, None])
    axes.set_yticks([])


def value_map(axes: Axes, view: View, array: xarray.DataArray) -> None:
    _with_colour_bar(axes, array, partial(_paint, axes, view))


def time_map(axes: Axes, view: View, array: xarray.DataArray) -> None:
    """A trajectory for each point of the axis, with time upwards."""
    array = array.drop_duplicates("time").sortby("time")
    edges = _cell_edges(view, view.axes[0]), _edges(array["time"].values)
    _with_colour_bar(axes, array, partial(_mesh, axes, *edges))
    axes.set(ylabel="time", ylim=edges[1][[0, -1]])


def _with_colour_bar(axes: Axes, array: xarray.DataArray, paint: Callable[..., Any]) -> None:
    """Colours are cut off at the extreme percentiles. An exponent's are centred on 0."""
    values = array.values.astype(float)
    if np.isnan(values).all():
        return
    finite = values[np.isfinite(values)]
    low, high = np.percentile(finite, [1, 99]) if finite.size else (-1, 1)
    if low == high and np.ptp(finite):  # what little differs is all there is to see
        low, high = finite.min(), finite.max()
    style: dict[str, Any] = {"cmap": "viridis", "norm": Normalize(low, high)}
    if array.name == "lyapunov":
        reach = max(-low, high) or 1
        low, high = min(low, -0.05 * reach), max(finite.max(initial=0), 0.05 * reach)
        style = {"cmap": "RdBu_r", "norm": TwoSlopeNorm(0, low, high)}
    cut = int((values < low).any()) + 2 * int((values > high).any())
    bar = axes.figure.colorbar(
        paint(values.clip(low, high), **style),
        ax=axes,
        label=caption(array),
        extend=("neither", "min", "max", "both")[cut],
        pad=0.02,
    )
    if array.name == "lyapunov":  # each side has a scale of its own, and needs its own ticks
        sides = [MaxNLocator(4, steps=[1, 2, 5]).tick_values(*x) for x in ((low, 0), (0, high))]
        ticks = [x for x in np.unique(np.r_[*sides]) if low <= x <= high]
        bar.set_ticks(ticks, labels=[_figure(x) for x in ticks])


def band(axes: Axes, view: View, least: xarray.DataArray, greatest: xarray.DataArray) -> None:
    x = view.data[view.axes[0]].values
    axes.fill_between(x, least.values, greatest.values, color=_PALE, linewidth=0)
    for edge in (least, greatest):
        axes.plot(x, edge.values, ".-" if len(x) <= 100 else "-", linewidth=0.8, color=_INK)
    axes.set_ylabel(caption(least.assign_attrs(long_name="least to greatest value")))


def curves(axes: Axes, view: View, array: xarray.DataArray) -> None:
    """A line for each label of the array's one further dimension, if it has one."""
    x = view.data[view.axes[0]].values
    values = array.values.reshape(len(x), -1)
    style = ".-" if len(x) <= 100 else "-"
    lines = axes.plot(x, values, style, linewidth=0.8)
    lines[0].set_color(_INK)
    axes.set_ylabel(caption(array))
    if 1 < len(lines) <= _MOST_LISTED:
        names = [f"λ{rank + 1}" for rank in range(len(lines))]
        axes.legend(lines, names, loc="lower right", ncols=5, fontsize="small")
    if array.name == "lyapunov":
        axes.axhline(0, color="#999999", linewidth=0.6, zorder=0)
        finite = values[np.isfinite(values)]
        if finite.size > 100:  # the spikes at superstable points would flatten the rest
            floor = min(np.percentile(finite, 1), 0) * 1.2 - 0.05 * abs(finite.max())
            axes.set_ylim(bottom=max(axes.get_ylim()[0], floor))


def diagram(axes: Axes, view: View, samples: Values, name: str) -> None:
    """A bifurcation diagram of samples of shape (axis, sample), darker where they are denser."""
    x = view.data[view.axes[0]].values
    axes.set_ylabel(name)
    seen = np.isfinite(samples)
    columns = np.broadcast_to(np.arange(len(x))[:, None], samples.shape)[seen]
    if len(x) < 400 or samples.shape[1] < 8 or not seen.any() or np.ptp(samples[seen]) == 0:
        size = 5 if len(x) < 100 else 3 if seen.sum() < 5000 else 2
        axes.plot(
            x[columns],
            samples[seen],
            ".",
            markersize=size,
            markeredgewidth=0,
            color=_INK,
            rasterized=True,
        )
        return
    low, high = samples[seen].min(), samples[seen].max()
    rows = np.linspace(low - 0.03 * (high - low), high + 0.03 * (high - low), _DIAGRAM_ROWS + 1)
    cuts = np.r_[np.arange(0, len(x), -(-len(x) // _DIAGRAM_COLUMNS)), len(x)]
    counts = np.histogram2d(columns, samples[seen], (cuts - 0.5, rows))[0]
    density = np.ma.masked_equal(counts / np.maximum(counts.sum(axis=1, keepdims=True), 1), 0)
    norm = LogNorm(0.5 / _DIAGRAM_ROWS, 15 / _DIAGRAM_ROWS, clip=True)
    axes.pcolormesh(_edges(x)[cuts], rows, density.T, cmap=_DENSITY, norm=norm, rasterized=True)
