"""The curves in time alone that a forecast is compared with."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Polynomial

from ...engine.schema import Common, Dimension
from ...kernels.arrays import Floats
from ..data.observations import Observations

TRENDS = {"linear": 1, "quadratic": 2, "cubic": 3, "quartic": 4, "exponential": 1}  # and degrees
TREND_NAMES = ("trend", "trend_forecast", "trend_misfit", "trend_holdout_misfit")


def trend(name: str, data: Observations, times: Floats) -> Floats:
    """As (times, names). It is NaN where the rows are too few, or for the exponential, which is a
    line through the logarithms, where a value is not positive."""
    result, logarithmic = np.full((len(times), len(data.names)), np.nan), name == "exponential"
    for column, values in zip(result.T, data.values.T, strict=True):
        t, y = data.times[values == values], values[values == values]
        if len(np.unique(t)) > TRENDS[name] and not (logarithmic and y.min() <= 0):
            with np.errstate(all="ignore"):
                # With `full`, crowded times raise no warning.
                line, _ = Polynomial.fit(
                    t, np.log(y) if logarithmic else y, TRENDS[name], full=True
                )
                column[:] = np.exp(line(times)) if logarithmic else line(times)
    return result


def _misfit(name: str, fitted: Observations, data: Observations) -> float:
    gaps = (trend(name, fitted, data.times) - data.values)[~np.isnan(data.values)]
    with np.errstate(all="ignore"):
        return float(gaps @ gaps) if len(gaps) else np.nan


def trend_arrays(
    names: Sequence[str], data: Observations, until: float | None, time: Dimension, state: Dimension
) -> tuple[Common, ...]:
    if not names:
        return ()
    fitted, held_out = data.until(until), data.after(until)
    forecast = np.full((len(names), len(time.labels), len(state.labels)), np.nan)
    columns = [list(state.labels).index(x) for x in data.names]
    forecast[..., columns] = [trend(x, fitted, time.labels) for x in names]
    misfits = [np.array([_misfit(x, fitted, rows) for x in names]) for rows in (fitted, held_out)]
    kind = Dimension("trend", np.array(names), "trend")
    return (
        Common("trend_forecast", "value of the trend", (kind, time, state), forecast),
        Common("trend_misfit", "sum of squared residuals of the trend", (kind,), misfits[0]),
        Common("trend_holdout_misfit", "the trend's on the held-out rows", (kind,), misfits[1]),
    )
