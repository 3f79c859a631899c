"""Planes that are given by their equations, a grid and a start, and nothing else."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import dynsweep as dsw
import numpy as np
import xarray as xr


@dataclass(frozen=True)
class Plane:
    name: str
    kind: type[dsw.Map | dsw.ODE]
    equations: dict[str, str]
    start: dict[str, float]
    ranges: dict[str, tuple[float, float]]
    long_run: float  # about a million steps, or more
    forcing_period: str | None = None  # which a fixed run must be told

    def sweep(self, side: int, **options: Any) -> xr.Dataset:
        axes = {name: np.linspace(*ends, side) for name, ends in self.ranges.items()}
        period = self.forcing_period if "duration" in options else None
        model = self.kind(self.equations, forcing_period=period)
        return dsw.sweep(model, axes, self.start, progress=False, **options)

    def reference(self, side: int) -> xr.Dataset:
        return self.sweep(side, transient=0.75 * self.long_run, duration=0.25 * self.long_run)


FOOD_CHAIN = Plane(
    "Hastings-Powell",
    dsw.ODE,
    {
        "x": "x*(1 - x) - 5*x*y/(1 + b1*x)",
        "y": "5*x*y/(1 + b1*x) - 0.1*y*z/(1 + 2*y) - 0.4*y",
        "z": "0.1*y*z/(1 + 2*y) - d2*z",
    },
    {"x": 0.8, "y": 0.2, "z": 8},
    {"b1": (2, 6.2), "d2": (0.005, 0.015)},
    1e6,
)
NEURON = Plane(
    "Hindmarsh-Rose",
    dsw.ODE,
    {"x": "y - x^3 + b*x^2 - z + I", "y": "1 - 5*x^2 - y", "z": "0.01*(4*(x + 1.6) - z)"},
    {"x": -1, "y": -5, "z": 3},
    {"b": (2.5, 3.3), "I": (1, 4.5)},
    2e5,
)
ROSSLER = Plane(
    "Rössler",
    dsw.ODE,
    {"x": "-y - z", "y": "x + a*y", "z": "0.2 + z*(x - c)"},
    {"x": 1, "y": 1, "z": 1},
    {"a": (0.05, 0.35), "c": (2, 10)},
    2e5,
)
PENDULUM = Plane(
    "Forced pendulum",
    dsw.ODE,
    {"theta": "v", "v": "-v/q - sin(theta) + g*cos(2*t/3)"},
    {"theta": 0.2, "v": 0},
    {"g": (0.9, 1.6), "q": (1.5, 4)},
    3e5,
    "3*pi",
)
SKELLAM = Plane(
    "Skellam",
    dsw.Map,
    {"N": "a*N/(1 + N^3) - k*N"},
    {"N": 0.3},
    {"a": (1, 30), "k": (0, 0.07)},
    2e6,
)
HENON = Plane(
    "Hénon",
    dsw.Map,
    {"x": "1 - a*x^2 + y", "y": "b*x"},
    {"x": 0.1, "y": 0.1},
    {"a": (0, 1.5), "b": (-0.5, 0.5)},
    2e6,
)
PREDATION = Plane(
    "Predator and prey, a map",
    dsw.Map,
    {"x": "r*x*(1 - x) - x*y", "y": "c*x*y"},
    {"x": 0.3, "y": 0.2},
    {"r": (1, 4), "c": (1, 4.5)},
    2e6,
)
LORENZ = Plane(
    "Lorenz, where chaos sets in",
    dsw.ODE,
    {"x": "s*(y - x)", "y": "x*(r - z) - y", "z": "x*y - 8*z/3"},
    {"x": 1, "y": 1, "z": 1},
    {"r": (15, 35), "s": (6, 14)},
    3e4,
)
PLANES = (FOOD_CHAIN, NEURON, ROSSLER, PENDULUM, SKELLAM, HENON, PREDATION, LORENZ)
