"""The [fit] table, and the arrays that a fit holds."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field

from ...engine.errors import InputError
from ...engine.schema import Common, Dimension, Output
from ...kernels.arrays import Floats
from ..data.inline import settable
from ..data.points import Place
from ..errors import about, shown, unknown
from ..measures.base import Measure, Needs, flag_output
from ..measures.setting import Setting
from ..models.dynamics import ModelTable
from ..models.expression import number
from ..models.values import Varied, read_value
from ..tables import Count, Document, option, read_table, required
from .trends import TREND_NAMES, TRENDS, trend_arrays

_FREE = "a table of name = [low, high], such as { r = [0, 5], initial_x = [0, 2] }"
_TIMES = "a list of times, or { start, stop, num }"
_CURVE_POINTS = 401, 4001  # the least and the most
_log = logging.getLogger("dynsweep")


class Verdict(IntEnum):
    """What the data say of an estimate. Only one that is determined has a finite error."""

    PENDING = 0
    DETERMINED = 1
    ON_BOUND = 2
    UNDETERMINED = 3
    NOT_UNIQUE = 4
    UNCONVERGED = 5
    FAILED = 6


@dataclass(frozen=True)
class Fit(Measure):
    name = "fit"
    reserved = TREND_NAMES
    free: Annotated[
        dict[str, Annotated[list[float | str], Field(min_length=2, max_length=2)]],
        Field(min_length=1, max_length=200),
    ] = required(_FREE)
    until: Any = option("a time")
    forecast: Any = option(_TIMES)
    trends: list[str] | None = option(f"a list of names from {', '.join(TRENDS)}")
    starts: Annotated[Count, Field(le=2**20)] = option("a whole number from 1 to 1,048,576", 4096)
    seed: Annotated[int, Field(ge=0)] = option("a whole number, 0 or more", 0)

    def bounds(self, name: str) -> tuple[float, float]:
        with about(f"fit.free.{name[:40]}"):
            low, high = (x if isinstance(x, float) else number(x) for x in self.free[name])
            if not 0 < high - low < np.inf:
                raise InputError(
                    f"write finite [low, high] with low below high, not {shown(self.free[name])}"
                )
        return low, high

    def resolved(self, setting: Setting) -> Self:
        data = setting.observations()
        with about("until"):
            until = None if self.until is None else setting.cut_off(self.until)
        with about("trends"):
            for name in (x for x in self.trends or () if x not in TRENDS):
                raise unknown("trend", name, TRENDS)
        trends = list(dict.fromkeys(TRENDS if self.trends is None else self.trends))
        forecast = self.forecast
        if forecast is None:
            held_out = data.after(until).times
            forecast = np.unique(held_out if len(held_out) else data.times).tolist()
        return replace(self, until=until, trends=trends, forecast=_times(forecast, setting))

    def needs(self, setting: Setting) -> Needs:
        last = max(float(setting.observations().times[-1]), *self.forecast)
        return Needs(duration=last - setting.time.start)

    def curve_times(self, setting: Setting) -> Floats:
        """Enough to draw the orbit by."""
        start, data = setting.time.start, setting.observations()
        count = int(np.clip(8 * len(data.times), *_CURVE_POINTS))
        times = np.linspace(start, max(data.times[-1], *self.forecast), count)
        return np.unique(np.round(times) if setting.dynamics.is_map else times)

    def dimensions(self, setting: Setting) -> tuple[Dimension, Dimension]:
        return (
            Dimension("time", np.array(self.forecast), "time"),
            Dimension("curve_time", self.curve_times(setting), "time"),
        )

    def common(self, setting: Setting) -> tuple[Common, ...]:
        time, data = self.dimensions(setting)[0], setting.observations()
        return trend_arrays(self.trends or [], data, self.until, time, setting.state)

    def outputs(self, setting: Setting) -> list[Output]:
        parameter = (Dimension("parameter", np.array(list(self.free)), "free parameter or start"),)
        time, curve_time = self.dimensions(setting)
        verdict = flag_output("estimate_status", "what the data say of the estimate", Verdict)
        return [
            Output("estimate", "least-squares estimate", parameter),
            Output("standard_error", "standard error of the estimate", parameter),
            replace(verdict, dimensions=parameter),
            Output("misfit", "sum of squared residuals"),
            Output("holdout_misfit", "sum of squared residuals on the held-out rows"),
            Output("forecast", "state of the fitted model", (time, setting.state)),
            Output("curve", "state of the fitted model throughout", (curve_time, setting.state)),
        ]


def _times(written: Any, setting: Setting) -> list[float]:
    with about("forecast"):
        if isinstance(written, dict):
            ends = {x: setting.moment(written[x]) for x in ("start", "stop") if x in written}
            written = written | ends
        else:
            several = isinstance(written, list | np.ndarray)
            written = [setting.moment(x) for x in (written if several else [written])]
    times = read_value(written, "forecast")
    assert isinstance(times, Varied)
    values, start = times.values, setting.time.start
    if values.min() < start:
        raise InputError(f"forecast: the run begins at {start:.10g}; ask for later times")
    if setting.dynamics.is_map and np.abs(values - np.round(values)).max() > 1e-6:
        raise InputError("forecast: a map has only whole times; choose whole numbers")
    return list(map(float, np.round(values) if setting.dynamics.is_map else values))


def places_of_free(document: Document) -> dict[str, Place]:
    if "fit" not in document:
        raise InputError(f"fit: missing; add [fit] with free = {_FREE.partition('such as ')[2]}")
    fit = read_table(Fit, document["fit"], "fit")
    model = read_table(ModelTable, document["model"], "model")
    places = settable(document, model)
    with about("fit.free"):
        for name in (x for x in fit.free if x not in places):
            if name in model.equations:
                raise InputError(f"{name} is a state; to fit its start, write initial_{name}")
            raise unknown("parameter or start", name, places)
    return {name: places[name] for name in fit.free}


def with_free(document: Document) -> Document:
    """The spec with a number for each free name: the user's if it can be one of the starts."""
    places, fit = places_of_free(document), read_table(Fit, document["fit"], "fit")
    if "follow" in document:
        raise InputError("follow: a fit begins each orbit at [initial]; remove this table")
    result = document | {table: dict(document[table]) for table in ("parameters", "initial")}
    for label, (table, name) in places.items():
        (low, high), value = fit.bounds(label), document[table].get(name)
        if isinstance(value, list | dict | np.ndarray):
            _log.warning(
                "%s is free, so its axis is left out; for a profile, do not free it", label
            )
        # A parameter of 0 would be taken out of the equations.
        if not (isinstance(value, int | float) and value and low <= value <= high):
            value = 0.382 * low + 0.618 * high or high
        result[table][name] = value
    return result
