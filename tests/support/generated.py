"""Random models whose fate is known: contractions towards a chosen state, made hard to see."""

from dataclasses import dataclass

import dynsweep as dsw
import numpy as np

# Each is 0 at 0, has a slope of 1 there, and is nowhere steeper. The last two switch.
SMOOTH = ("tanh({0})", "sin({0})", "atan({0})", "{0}/sqrt(1 + {0}^2)", "{0}*exp(-{0}^2)", "{0}")
SWITCHED = ("clip({0}, -0.4, 0.6)", "max({0}, -0.3)")
KINDS = ("map", "flow", "switched", "stiff", "forced")
RATES = np.array([0.4, 0.7, 1.0])


@dataclass
class Generated:
    """With u = (x - rest)/unit, the next u or the rate of u + u is k A g(u), where |A| < 1."""

    kind: str
    model: dsw.Model
    rest: np.ndarray
    matrix: np.ndarray

    def sweep(self, **options):
        time = {"transient": 150, "duration": 400 if self.kind == "map" else 100}
        method = "stiff" if self.kind == "stiff" else None
        return dsw.sweep(self.model, {"k": RATES}, method=method, **time | options)

    @property
    def exponents(self):
        values = np.linalg.eigvals(self.matrix)
        return (
            np.log(RATES * abs(values).max())
            if self.kind == "map"
            else RATES * values.real.max() - 1
        )


def generated(seed):
    random, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    n = int(random.integers(1, 13))
    # Positive entries leave a clear gap below the leading eigenvalue, so that its tangent is found.
    matrix = random.uniform(0.1, 1, (n, n))
    matrix *= 0.8 / np.linalg.norm(matrix, 2)
    unit = 10.0 ** random.integers(-3, 4, n)
    rest = unit * random.uniform(1, 3, n)
    shapes = [
        *random.choice(SMOOTH, n - 1),
        random.choice(SWITCHED if kind == "switched" else SMOOTH),
    ]
    define = {f"u{i}": f"(x{i} - {rest[i]:.17g})/{unit[i]:g}" for i in range(n)}
    define |= {f"g{i}": shape.format(f"u{i}") for i, shape in enumerate(shapes)}
    pace = "(1 + 0.5*sin(2*pi*t))" if kind == "forced" else "1"
    equations = {}
    for i, row in enumerate(matrix):
        pull = "k*(" + " + ".join(f"{a:.17g}*g{j}" for j, a in enumerate(row)) + ")"
        as_map, as_flow = (
            f"{rest[i]:.17g} + {unit[i]:g}*{pull}",
            f"{unit[i]:g}*({pull} - u{i})*{pace}",
        )
        equations[f"x{i}"] = as_map if kind == "map" else as_flow
    start = dict(zip(equations, rest + unit * random.uniform(-1, 1, n), strict=True))
    period = {"forcing_period": 1} if kind == "forced" else {}
    model = (dsw.Map if kind == "map" else dsw.ODE)(
        equations, define=define, initial=start, **period
    )
    return Generated(kind, model, rest, matrix)
