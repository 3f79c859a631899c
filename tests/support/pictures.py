"""Figures read back pixel by pixel, and results that are made up for them."""

import dynsweep as dsw
import numpy as np
import xarray as xr
from dynsweep.sweeps.running.loading import load_spec
from dynsweep.sweeps.running.runner import Options, open_store
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.patches import Patch

FLAGS = {
    "status": "pending ok diverged undefined stalled",
    "regime": "pending failed equilibrium periodic quasiperiodic chaotic undecided",
    "count_status": "pending exact searched not_isolated incomplete",
}


class Picture:
    def __init__(self, data, show=None, **at):
        self._read(dsw.plot(data, show, at))

    @classmethod
    def of(cls, figure):
        picture = cls.__new__(cls)
        picture._read(figure)
        return picture

    def _read(self, figure):
        figure.set_dpi(100)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        self.pixels, self.axes = np.asarray(canvas.buffer_rgba())[::-1, :, :3], figure.axes
        self.legend = {
            text.get_text().strip(): handle
            for legend in filter(None, (axes.get_legend() for axes in self.axes))
            for text, handle in zip(legend.get_texts(), legend.legend_handles, strict=True)
        }
        drawn, page = figure.get_tightbbox(), figure.bbox_inches
        assert page.contains(*drawn.min) and page.contains(*drawn.max), "something is clipped"

    def around(self, x, y, panel=0, reach=2):
        column, row = self.axes[panel].transData.transform((x, y)).astype(int)
        return self.pixels[row - reach : row + reach + 1, column - reach : column + reach + 1]

    def colour(self, x, y, panel=0):
        return tuple(self.around(x, y, panel, 0)[0, 0].tolist())

    def meaning(self, x, y, panel=0):
        """What the legend says of the colour there."""
        names = {
            tuple(round(255 * part) for part in patch.get_facecolor()[:3]): name
            for name, patch in self.legend.items()
            if isinstance(patch, Patch) and not patch.get_hatch()
        }
        return names[self.colour(x, y, panel)]

    def is_inked(self, x, y, panel=0):
        return self.around(x, y, panel).min() < 200

    def is_hatched(self, x, y, panel=0):
        near = self.around(x, y, panel, 4)
        return near.max() == 255 and near.min() < 220 and not np.ptp(near, axis=2).any()


def made_up(axes, labels=None, **arrays):
    """A result with no kernel to compile. Each array is its values, or its own dimensions and its
    values. The status is ok unless it is given."""
    shape, data = [len(values) for values in axes.values()], {}
    for name, given in ({"status": np.ones(shape, np.int8)} | arrays).items():
        *own, values = given if isinstance(given, tuple) else (given,)
        meanings = FLAGS.get(name, "")
        flags = {"flag_meanings": meanings, "flag_values": list(range(len(meanings.split())))}
        data[name] = ([*axes, *own], values, {"long_name": name, **(flags if meanings else {})})
    return xr.Dataset(data, {**axes, **(labels or {})})


def made_up_store(path, spec, fill, tile_points=None, tiles=None):
    """The store of a spec, whose tiles hold what `fill` makes of their columns. Arrays that it
    leaves out hold 1."""
    path.with_suffix(".toml").write_text(spec, encoding="utf-8")
    options = Options(path, tile_points=tile_points)
    plan, store = open_store(*load_spec(path.with_suffix(".toml")), path, options)
    for number in range(len(store.tiling)) if tiles is None else tiles:
        tile = plan.grid.tile(store.tiling.region(number))
        arrays = fill(**{x: tile.column(x) for axis in tile.axes for x in axis.columns})
        for x in plan.function.outputs:
            values = arrays.get(x.name, np.ones((tile.size, *x.shape), x.dtype))
            arrays[x.name] = np.asarray(values, x.dtype).reshape(tile.shape + x.shape)
        store.write(number, arrays)
    return path
