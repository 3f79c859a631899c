"""The smooth flows that are raced against heyoka. The list was fixed before any tuning."""

from __future__ import annotations

from dataclasses import dataclass

import dynsweep as dsw
import numpy as np

from ..scalar import Floats


@dataclass(frozen=True)
class Flow:
    """Its one parameter is p. It ends before chaos has magnified rounding to 1e-12."""

    name: str
    equations: dict[str, str]
    start: tuple[float, ...]
    span: tuple[float, float]  # of p
    end: float

    @property
    def model(self) -> dsw.Model:
        return dsw.ODE(self.equations, initial=dict(zip(self.equations, self.start, strict=True)))

    def values(self, points: int) -> Floats:
        return np.linspace(*self.span, points)

    def ours(self, tolerance: float, points: int, method: str = "auto") -> Floats:
        result = dsw.sweep(
            self.model,
            {"p": self.values(points)},
            transient=self.end,
            duration=0,
            method=method,
            rtol=tolerance,
            atol=tolerance,
            measure=dsw.Trajectory([0]),
            drop=["trajectory"],
            workers=1,
            progress=False,
        )
        return result["final_state"].values


def _ring(size: int, **equations: str) -> dict[str, str]:
    """With {0} for a member's number, and {1}, {2} and {3} for i + 1, i - 1 and i - 2."""
    return {
        f"{name}{i}": text.format(*((i + step) % size for step in (0, 1, -1, -2)))
        for name, text in equations.items()
        for i in range(size)
    }


_PREY, _PREDATOR = "5*x/(1 + p*x)*y", "0.1*y/(1 + 2*y)*z"
_MORRIS_LECAR = {
    "V": "(p - 2*(V + 60) - 2*(1 + tanh((V + 1.2)/18))*(V - 120) - 8*n*(V + 84))/20",
    "n": "0.067*((1 + tanh((V - 12)/17.4))/2 - n)*cosh((V - 12)/34.8)",
}
FLOWS = (
    Flow(
        "Lorenz",
        {"x": "10*(y - x)", "y": "x*(p - z) - y", "z": "x*y - 8/3*z"},
        (1, 0, 0),
        (0, 21),
        10,
    ),
    Flow(
        "Rössler", {"x": "-y - z", "y": "x + 0.2*y", "z": "0.2 + z*(x - p)"}, (1, 1, 0), (2, 6), 50
    ),
    Flow(
        "Lorenz-96, 20 states",
        _ring(20, x="(x{1} - x{3})*x{2} - x{0} + p"),
        tuple(np.cos(np.arange(20.0) ** 2).tolist()),
        (2, 6),
        5,
    ),
    Flow(
        "Hastings-Powell",
        {
            "x": f"x*(1 - x) - {_PREY}",
            "y": f"{_PREY} - {_PREDATOR} - 0.4*y",
            "z": f"{_PREDATOR} - 0.01*z",
        },
        (0.8, 0.2, 8),
        (2, 3.2),
        200,
    ),
    Flow(
        "Forced Duffing",
        {"x": "v", "v": "x - x^3 - 0.3*v + p*cos(1.2*t)"},
        (1, 0),
        (0.1, 0.5),
        50,
    ),
    Flow(
        "Forced pendulum",
        {"x": "v", "v": "p*cos(2/3*t) - 0.5*v - sin(x)"},
        (0.2, 0),
        (0.5, 1.5),
        50,
    ),
    Flow(
        "Kuramoto ring, 6 states",
        _ring(6, x="1 + 0.3*{0} + p*(sin(x{1} - x{0}) - sin(x{0} - x{2}))"),
        (0, 1, 2, 3, 4, 5),
        (0.1, 0.8),
        50,
    ),
    Flow("Morris-Lecar", _MORRIS_LECAR, (-20, 0), (40, 110), 300),
    Flow(
        "Toda lattice, 8 states",
        _ring(4, x="v{0}", v="p*(exp(x{2} - x{0}) - exp(x{0} - x{1}))"),
        (1, 0, -0.5, 0, 0, 0.5, 0, -0.5),
        (0.5, 2),
        20,
    ),
)
