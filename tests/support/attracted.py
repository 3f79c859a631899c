"""The one harness by which attractors are checked, and the systems that it runs over."""

from dataclasses import dataclass, field

import dynsweep as dsw
import numpy as np
from numpy.testing import assert_allclose

from support.helpers import words


@dataclass
class Case:
    """Each attractor is its regime, its period and its basin's share, largest first."""

    model: object
    attractors: list
    parameters: dict = field(default_factory=dict)
    box: dict | None = None
    diverged: float = 0
    unresolved: float = 0
    within: float = 0.01
    starts: int = 512
    time: dict = field(default_factory=dict)
    exponents: list | None = None

    def check(self):
        measure = dsw.Attractors(starts=self.starts, box=self.box)
        ds = dsw.sweep(self.model, self.parameters, measure=measure, **self.time)
        count = len(self.attractors)
        assert ds.n_attractors == count
        found = ds.isel(attractor=slice(count))
        kinds = zip(words(found.attractor_regime), found.attractor_period.values, strict=True)
        assert list(kinds) == [x[:2] for x in self.attractors]
        assert_allclose(found.basin_fraction, [x[2] for x in self.attractors], atol=self.within)
        rest = [ds.diverged_fraction, ds.unresolved_fraction]
        assert_allclose(rest, [self.diverged, self.unresolved], atol=self.within)
        assert_allclose(found.basin_fraction.sum() + sum(rest), 1)
        if self.exponents:
            assert_allclose(found.attractor_lyapunov, self.exponents, atol=5e-3)
        assert np.isnan(ds.basin_fraction[count:]).all()
        return found


def rest(share, period=0):
    return "equilibrium", period, share


def cycle(share, period=1):
    return "periodic", period, share


def chaos(share):
    return "chaotic", 0, share


SHORT, STEPS = {"transient": 60, "duration": 60}, {"transient": 1000, "duration": 4000}
# Its state is shifted by c and scaled by s. The watershed is at x = c.
BISTABLE = dsw.ODE({"x": "(x - c)*(1 - ((x - c)/s)^2)"}, domain={"x": ["c - s", "c + 3*s"]})
CUBIC = dsw.Map({"x": "r*x - x^3/s^2"}, domain={"x": ["-1.5*s", "1.5*s"]}, parameters={"s": 1})
# The circles of radius 1 and 3 attract, and that of radius 2 divides their basins.
RINGS = dsw.ODE(
    {"x": "g*x - y", "y": "g*y + x"},
    define={"q": "x^2 + y^2", "g": "(1 - q)*(4 - q)*(9 - q)/(30 + q^3)"},
    domain={"x": [-3, 3], "y": [-3, 3]},
)
# The same as a map, turning by an irrational angle.
CURVES = dsw.Map(
    {"x": "g*(x*cos(1) - y*sin(1))", "y": "g*(x*sin(1) + y*cos(1))"},
    define={"q": "x^2 + y^2", "g": "1 + (1 - q)*(4 - q)*(9 - q)/(400 + 4*q^3)"},
    domain={"x": [-3, 3], "y": [-3, 3]},
)
DISC = np.pi * 4 / 36
LORENZ = {"box": {"x": [-20, 20], "y": [-20, 20], "z": [0, 50]}, "time": {"transient": 1500}}

QUICK = {
    "two wells": Case(
        BISTABLE, [rest(0.75), rest(0.25)], {"c": 2, "s": 1}, time=SHORT, exponents=[-2, -2]
    ),
    "tiny wells": Case(
        BISTABLE, [rest(0.75), rest(0.25)], {"c": 2e-9, "s": 1e-9}, time=SHORT | {"atol": 1e-21}
    ),
    "wells far out": Case(BISTABLE, [rest(0.75), rest(0.25)], {"c": 1e6, "s": 1}, time=SHORT),
    "nested curves": Case(
        CURVES, [("quasiperiodic", 0, 1 - DISC), ("quasiperiodic", 0, DISC)], time=STEPS
    ),
    "mirror cycles": Case(CUBIC, [cycle(0.5, 2)] * 2, {"r": 2.1}, time=STEPS),
    "mirror chaos": Case(CUBIC, [chaos(0.5)] * 2, {"r": 2.58}, time=STEPS),
    "tiny mirror chaos": Case(CUBIC, [chaos(0.5)] * 2, {"r": 2.5, "s": 1e-9}, time=STEPS),
    "huge mirror chaos": Case(CUBIC, [chaos(0.5)] * 2, {"r": 2.5, "s": 1e9}, time=STEPS),
    # Its halves merge at r = 3*sqrt(3)/2 = 2.598.
    "merged chaos": Case(CUBIC, [chaos(1)], {"r": 2.5985}, time=STEPS),
    "chebyshev": Case(CUBIC, [chaos(1)], {"r": 3}, time=STEPS, exponents=[np.log(3)]),
    "algebraic convergence": Case(CUBIC, [rest(1, 1)], {"r": 1}, {"x": [-1, 1]}, time=STEPS),
    "henon": Case("henon", [chaos(0.43)], diverged=0.57, within=0.03, exponents=[0.41922]),
    "one cycle at seven phases": Case(
        "henon", [cycle(1, 7)], {"a": 1.3}, {"x": [-0.5, 0.5], "y": [-0.1, 0.1]}
    ),
}
SLOW = {
    "nested cycles": Case(RINGS, [cycle(1 - DISC), cycle(DISC)], time=SHORT, exponents=[0, 0]),
    "duffing": Case(
        "duffing",
        [cycle(0.51), cycle(0.49)],
        {"delta": 0.15, "gamma": 0.2},
        within=0.03,
        starts=4096,
        exponents=[-0.075, -0.075],
    ),
    "lorenz at rest": Case("lorenz", [rest(0.5)] * 2, {"rho": 20}, within=0.04, **LORENZ),
    "lorenz with three": Case(
        "lorenz", [chaos(0.91), rest(0.045), rest(0.045)], {"rho": 24.4}, within=0.02, **LORENZ
    ),
    "lorenz in chaos": Case("lorenz", [chaos(1)], exponents=[0.9056], **LORENZ),
    "neutral cycles": Case(
        "lotka_volterra", [], box={"x": [1, 5], "y": [1, 5]}, unresolved=1, starts=32
    ),
    "conservative": Case("standard", [], {"K": 0.9}, unresolved=1, starts=64),
    "a torus that is the whole space": Case(
        "circle", [("quasiperiodic", 0, 1)], {"K": 0.9, "omega": 0.618034}
    ),
    "a floor that attracts": Case(
        dsw.ODE({"y": "y - y^2 - 0.16"}, clamp={"y": [0, 1]}), [rest(0.8), rest(0.2)], time=SHORT
    ),
    "a neuron that fires": Case(
        dsw.ODE({"v": "2 - v"}, reset={"when": "v >= 1", "set": {"v": 0}}, domain={"v": [0, 1]}),
        [cycle(1)],
        time=SHORT,
    ),
    "mirror scrolls": Case(
        "chua",
        [chaos(0.5)] * 2,
        {"alpha": 8.55, "beta": 14.286},
        {"x": [-0.5, 0.5], "y": [-0.1, 0.1], "z": [-0.5, 0.5]},
        within=0.05,
        starts=128,
    ),
}
