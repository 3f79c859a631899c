"""Lyapunov exponents."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from ...engine.errors import InputError
from ...engine.schema import Arrays, Dimension, Output
from ...kernels.regimes.exponents import reported
from ..tables import Count, Positive, option
from .base import Measure, Needs, TileRun
from .classifying import CAVEAT, caveat_output, shared_classification
from .setting import Setting


@dataclass(frozen=True)
class Lyapunov(Measure):
    """The `count` largest exponents, with their errors. A run that times itself goes on until each
    is below `error`."""

    name = "lyapunov"
    count: Count | Literal["all"] = option('a whole number, 1 or more, or "all"', 1)
    error: Positive | None = option("a number above 0")

    def resolved(self, setting: Setting) -> Self:
        n = len(setting.dynamics.states)
        if self.count != "all" and self.count > n:
            raise InputError(f'count: the model has only {n} exponents; write {n} or "all"')
        return type(self)(n if self.count == "all" else self.count, self.error)

    def needs(self, setting: Setting) -> Needs:
        return Needs(tangents=int(self.count), adapts=True, error=self.error)

    def outputs(self, setting: Setting) -> list[Output]:
        exponent = (Dimension("exponent", np.arange(int(self.count)), "rank, largest first"),)
        units = {"units": "per step" if setting.dynamics.is_map else "per unit time"}
        return [
            Output("lyapunov", "Lyapunov exponent", exponent, attributes=units),
            Output("lyapunov_error", "standard error of the exponent", exponent, attributes=units),
        ]

    def notes(self, setting: Setting) -> list[Output]:
        return [caveat_output(setting)]

    def collect(self, run: TileRun) -> Arrays:
        rate, error, caveat = reported(run.simulation, shared_classification(run), int(self.count))
        return {"lyapunov": rate.T, "lyapunov_error": error.T, CAVEAT.name: caveat}
