"""The panels that figures are made of. Each draws on the axes that it is given."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize, TwoSlopeNorm
from numpy.typing import NDArray

from .categories import Classes
from .selection import View, label

Values = NDArray[Any]
_INK = "#1B2A49"
_DENSITY = LinearSegmentedColormap.from_list("density", ["#C4CBD9", _INK])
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


def set_axes(axes: Axes, view: View) -> None:
    for name, side in zip(view.axes, "xy", strict=False):
        values = view.data[name].values
        scale = "log" if _is_geometric(values) else "linear"
        axes.set(
            **{f"{side}scale": scale, f"{side}lim": _edges(values)[[0, -1]], f"{side}label": name}
        )


def caption(array: xarray.DataArray) -> str:
    """What an array with its further dimensions fixed shows."""
    text = str(array.attrs.get("long_name", array.name))
    if "state" in array.coords and not array["state"].dims:
        return f"{array['state'].item()}: {text}"
    if "exponent" in array.coords and not array["exponent"].dims and array["exponent"].item():
        text += f" ({label(array['exponent'])})"
    fixed = [label(array[x]) for x in ("time", "sample") if x in array.coords and not array[x].dims]
    return ", ".join([text, *fixed])


def _mesh(axes: Axes, view: View, cells: Values, **style: Any) -> Any:
    x, y = (_edges(view.data[name].values) for name in view.axes)
    return axes.pcolormesh(x, y, np.swapaxes(cells, 0, 1), rasterized=True, **style)


def class_map(axes: Axes, view: View, classes: Classes) -> None:
    if classes.legend():
        _mesh(axes, view, classes.image())


def class_strip(axes: Axes, view: View, classes: Classes) -> None:
    edges = _edges(view.data[view.axes[0]].values)
    axes.pcolormesh(edges, [0, 1], classes.image()[None], rasterized=True)
    axes.set_yticks([])


def value_map(axes: Axes, view: View, array: xarray.DataArray) -> None:
    """Colours are cut off at the extreme percentiles. An exponent's are centred on 0."""
    values = array.values.astype(float)
    finite = values[np.isfinite(values)]
    low, high = np.percentile(finite, [1, 99]) if finite.size else (0, 1)
    style: dict[str, Any] = {"cmap": "viridis", "norm": Normalize(low, high)}
    if array.name == "lyapunov":
        reach = max(-low, high) or 1
        low, high = min(low, -0.05 * reach), max(finite.max(initial=0), 0.05 * reach)
        style = {"cmap": "RdBu_r", "norm": TwoSlopeNorm(0, low, high)}
    mesh = _mesh(axes, view, values.clip(low, high), **style)
    bar = axes.figure.colorbar(
        mesh, ax=axes, label=caption(array), extend="min" if array.name == "lyapunov" else "both"
    )
    if array.name == "lyapunov":  # each side has a scale of its own, and needs its own ticks
        ticks = np.r_[np.linspace(low, 0, 4)[:-1], np.linspace(0, high, 4)]
        bar.set_ticks(ticks, labels=[f"{tick:.2g}" for tick in ticks])


def curves(axes: Axes, view: View, array: xarray.DataArray) -> None:
    """A line for each label of the array's one further dimension, if it has one."""
    x = view.data[view.axes[0]].values
    values = array.values.reshape(len(x), -1)
    style = ".-" if len(x) <= 100 else "-"
    axes.plot(x, values, style, linewidth=0.8, color=_INK if values.shape[1] == 1 else None)
    axes.set_ylabel(caption(array))
    if array.name == "lyapunov":
        axes.axhline(0, color="#999999", linewidth=0.6, zorder=0)
        finite = values[np.isfinite(values)]
        if finite.size > 100:  # the spikes at superstable points would flatten the rest
            axes.set_ylim(
                bottom=max(
                    axes.get_ylim()[0],
                    min(np.percentile(finite, 1), 0) * 1.2 - 0.05 * abs(finite.max()),
                )
            )


def diagram(axes: Axes, view: View, samples: Values, name: str) -> None:
    """A bifurcation diagram of samples of shape (axis, sample), darker where they are denser."""
    x = view.data[view.axes[0]].values
    axes.set_ylabel(name)
    seen = np.isfinite(samples)
    columns = np.broadcast_to(np.arange(len(x))[:, None], samples.shape)[seen]
    if len(x) < 400 or samples.shape[1] < 8 or not seen.any() or np.ptp(samples[seen]) == 0:
        size = 4 if len(x) < 100 else 1.5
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
