"""Regimes, periods and outcomes as coloured classes, which mean the same in every picture."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch
from numpy.typing import NDArray

from ...engine.schema import MARKER

# The hues are from Paul Tol's schemes, which readers with colour blindness can tell apart.
_COLOURS = {
    "ok": "#DDEEF8",
    "equilibrium": "#DDEEF8",
    "periodic": "#88CCEE",
    "period 1": "#B7DFF2",
    "period 2": "#66B2DD",
    "period 3": "#DDCC77",
    "period 4": "#44AA99",
    "period 5": "#999933",
    "period 6": "#EE8866",
    "period 7": "#FFAABB",
    "period 8": "#117733",
    "longer period": "#332288",
    "no period": "#CC3311",
    "quasiperiodic": "#AA4499",
    "chaotic": "#882233",
    "undecided": "#FFEE33",
    "failed": "#AAAAAA",
    "diverged": "#AAAAAA",
    "undefined": "#666666",
    "stalled": "#000000",
    "pending": "#DCE8C4",  # not white, which is an exponent of 0
    "no value": "#FFFFFF",
}
_LONGEST_NAMED = 8
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Classes:
    """Where two masks hold, the later one wins."""

    masks: dict[str, Mask]
    shape: tuple[int, ...]

    @property
    def codes(self) -> NDArray[Any]:
        codes = np.full(self.shape, -1, dtype=np.int8)
        for name, mask in self.masks.items():
            codes[mask] = list(_COLOURS).index(name)
        return codes

    def image(self) -> NDArray[Any]:
        """RGBA, and transparent where no class holds."""
        colours = np.array([*map(to_rgba, _COLOURS.values()), (0, 0, 0, 0)])
        palette = np.round(255 * colours).astype(np.uint8)
        return palette[self.codes]  # type: ignore[no-any-return]

    def legend(self) -> list[Patch]:
        present = set(np.unique(self.codes).tolist())
        return [
            Patch(facecolor=colour, edgecolor="#555555", linewidth=0.5, label=name)
            for code, (name, colour) in enumerate(_COLOURS.items())
            if code in present
        ]


def _flags(array: xarray.DataArray) -> dict[str, Mask]:
    values = array.values
    meanings = zip(array.attrs["flag_meanings"].split(), array.attrs["flag_values"], strict=True)
    return {meaning: values == value for meaning, value in meanings}


def is_ok(data: xarray.Dataset) -> xarray.DataArray:
    return data[MARKER].copy(data=_flags(data[MARKER])["ok"])


def failures(data: xarray.Dataset, values: NDArray[Any] | None = None) -> Classes:
    """The points that have no result: their orbit failed or is pending, or `values` is NaN."""
    masks = {} if values is None else {"no value": np.isnan(values)}
    masks |= _flags(data[MARKER])
    del masks["ok"]
    return Classes(masks, data[MARKER].shape)


def classes(data: xarray.Dataset, show: str) -> Classes:
    """Those of `status`, `regime` or `period`. Regimes are split by period if that is there."""
    masks = _flags(data[show]) if show != "period" else {}
    if show != MARKER and "period" in data.data_vars:
        period = data["period"].values
        cyclic = masks.pop("periodic", period > 0)
        if show == "period":
            masks |= {"no period": period == 0, "undecided": period < 0}
        masks["longer period"] = cyclic
        masks |= {f"period {p}": cyclic & (period == p) for p in range(1, _LONGEST_NAMED + 1)}
    masks.pop("failed", None)
    missing = failures(data)
    return Classes(
        {x: m for x, m in masks.items() if x not in missing.masks} | missing.masks, missing.shape
    )
