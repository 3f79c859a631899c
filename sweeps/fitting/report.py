"""What a fit has found, in a few lines."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..data.dates import Calendar
from ..errors import listing
from ..tables import Document
from .table import Verdict

if TYPE_CHECKING:
    import xarray

_MOST_TIMES = 4
_WORDS = {
    Verdict.ON_BOUND: "{names}: on a bound, so the best value may lie beyond it. Widen the bounds",
    Verdict.UNDETERMINED: "{names}: the data cannot determine {them}: the fit is underdetermined, "
    "and other values fit as well and may forecast otherwise. Free fewer, or add data",
    Verdict.NOT_UNIQUE: "{names}: the data cannot determine {them}, as distant values fit as well. "
    "Narrow the bounds",
    Verdict.UNCONVERGED: "{names}: the polish did not converge. Narrow the bounds, or free fewer",
    Verdict.FAILED: "no start reached the last row. Change the bounds, or raise fit.starts",
}


def best_of(ds: xarray.Dataset) -> xarray.Dataset:
    """The point of a profile whose misfit is least."""
    misfit = ds.get("misfit", ds["status"]).fillna(np.inf).compute()
    place = np.unravel_index(int(misfit.values.argmin()), misfit.shape)
    return ds.isel(dict(zip(misfit.dims, place, strict=True))).compute()


def place_of(point: xarray.Dataset) -> str:
    numbers = ((name, x) for name, x in point.coords.items() if not x.ndim and x.dtype.kind == "f")
    return ", ".join(f"{name} = {float(x):.6g}" for name, x in numbers)


def report(ds: xarray.Dataset, spec: Document) -> Iterator[str]:
    if not {"estimate", "standard_error", "estimate_status", "misfit"} <= set(ds):
        return
    point = best_of(ds)
    if point["estimate_status"].any():
        yield ""
        yield from [f"  the misfit is least at {place_of(point)}:"] * bool(ds["status"].dims)
    if np.isfinite(point["misfit"]):
        yield from _aligned(_estimates(point))
        yield ""
        yield from _aligned(_forecasts(point, spec))
    yield from _cautions(ds, point)


def _figure(value: Any, digits: int = 6) -> str:
    return "-" if np.isnan(value) else f"{float(value):.{digits}g}"


def _estimates(point: xarray.Dataset) -> Iterator[list[str]]:
    yield ["parameter", "estimate", "standard error", ""]
    arrays = (
        point[x].values for x in ("parameter", "estimate", "standard_error", "estimate_status")
    )
    for name, value, error, verdict in zip(*arrays, strict=True):
        word = "" if verdict == Verdict.DETERMINED else Verdict(verdict).name.lower()
        yield [str(name), _figure(value), _figure(error, 3), word.replace("_", " ")]


def _forecasts(point: xarray.Dataset, spec: Document) -> Iterator[list[str]]:
    """Of the observed states, at the last few of the times."""
    states = list(spec["data"]["columns"])[:_MOST_TIMES]
    times = spec["fit"]["forecast"][-max(_MOST_TIMES // len(states), 1) :]
    origin, unit = spec["time"].get("origin"), spec["time"].get("unit")
    moments = [Calendar.of(origin, unit).date_at(t) if origin else f"{t:.7g}" for t in times]
    yield ["", "misfit", "held out", *(f"{x}({t})" for t in moments for x in states)]
    rows = [("model", point, "")]
    rows += [(name, point.sel(trend=name), "trend_") for name in spec["fit"]["trends"]]
    for name, arrays, prefix in rows:
        misfits = (arrays.get(prefix + x, np.nan) for x in ("misfit", "holdout_misfit"))
        forecast = arrays.get(f"{prefix}forecast")
        values = () if forecast is None else forecast.sel(state=states).values[-len(times) :].flat
        yield [name, *(_figure(x, 5) for x in misfits), *map(_figure, values)]


def _aligned(rows: Iterator[Sequence[str]]) -> Iterator[str]:
    table = list(rows)
    widths = [max(len(row[i]) for row in table if i < len(row)) for i in range(len(table[0]))]
    for first, *others in table:
        cells = (x.rjust(width) for x, width in zip(others, widths[1:], strict=False))
        yield "  " + "  ".join([first.ljust(widths[0]), *cells]).rstrip()


def _cautions(ds: xarray.Dataset, point: xarray.Dataset) -> Iterator[str]:
    names = ds["parameter"].values
    verdicts = ds["estimate_status"].values.reshape(-1, len(names))
    for verdict, words in _WORDS.items():
        if (found := verdicts == verdict).any():
            where = f"at {found.any(axis=1).sum():,} of {len(found):,} points, " * (len(found) > 1)
            those = names[found.any(axis=0)]
            them = "them" if len(those) > 1 else "it"
            yield f"  {where}{words.format(names=listing(those), them=them)}."
    errors, sizes = point["standard_error"].values, np.abs(point["estimate"].values)
    if len(vague := names[np.isfinite(errors) & (errors > sizes)]):
        yield f"  {listing(vague)}: the standard error exceeds the estimate."
    if "trend_misfit" in ds and len(
        lacking := ds["trend"].values[np.isnan(ds["trend_misfit"].values)]
    ):
        positive = ", or a value is not positive" * ("exponential" in lacking)
        yield f"  no {listing(lacking)} trend: the rows are too few{positive}."
