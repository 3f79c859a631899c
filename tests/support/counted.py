"""Seeded models whose roots can be counted another way. States are written {x0}, {x1} and so on."""

from dataclasses import dataclass

import dynsweep as dsw
import numpy as np
import sympy

INF = np.inf


@dataclass
class Counted:
    rates: list[str]
    domain: list[tuple[float, float]]
    count: int
    period: int = 0  # of a map's cycles

    def sweep(self, prove, seed=None):
        """With a seed, in other units and with the states in another order."""
        n, random = len(self.rates), np.random.default_rng(seed)
        units = np.ones(n) if seed is None else 10.0 ** random.uniform(-15, 15, n)
        order = range(n) if seed is None else random.permutation(n)
        names = {f"x{i}": f"(y{i}/{unit})" for i, unit in enumerate(units)}
        rates = {f"y{i}": f"{units[i]}*({self.rates[i].format(**names)})" for i in order}
        domain = {f"y{i}": [float(x * units[i]) for x in self.domain[i]] for i in order}
        if self.period:
            ds = dsw.sweep(
                dsw.Map(rates, domain=domain), measure=dsw.Cycles(self.period, prove=prove)
            )
            return ds.n_cycles, ds.n_stable_cycles, ds.cycle_count_status
        ds = dsw.sweep(dsw.ODE(rates, domain=domain), measure=dsw.Equilibria(prove=prove))
        return ds.n_equilibria, ds.n_stable, ds.count_status


def sign_changes(values):
    return int((np.diff(values > 0) != 0).sum())


def gene_ring(random):
    """Each gene is a steep function of the one before, so the ring is one equation."""
    n = random.integers(1, 6)
    leak, gain = 10 ** random.uniform(-3, -1, n), random.uniform(1, 5, n)
    half, power = 10 ** random.uniform(-1, 0, n), np.round(2 ** random.uniform(1, 6, n), 1)
    up = random.random(n) < 0.5
    up[0] = (~up[1:]).sum() % 2 == 0  # the feedback is positive
    x = first = np.geomspace(1e-4, 6, 400_001)
    rates = [""] * n
    for i in [*range(1, n), 0]:
        with np.errstate(over="ignore"):
            x = leak[i] + gain[i] / (1 + (half[i] / x if up[i] else x / half[i]) ** power[i])
        own, fixed = f"{{x{(i - 1) % n}}}^{power[i]}", f"{half[i]}^{power[i]}"
        rates[i] = f"{leak[i]} + {gain[i]}*{own if up[i] else fixed}/({fixed} + {own}) - {{x{i}}}"
    return Counted(rates, [(0, INF)] * n, sign_changes(x - first))


def poles(random):
    """Some lie close together. Sturm's sequence counts the numerator's roots."""
    x, n = sympy.Symbol("x"), random.integers(2, 7)
    places = np.cumsum(10 ** random.uniform(-4, 0, n)).round(6)
    weights, slope = random.choice([-3, 1, 1, 2], n), random.integers(-2, 3)
    terms = list(zip(weights.tolist(), map(str, places), strict=True))
    total = slope * x + 1 + sum(w / (x - sympy.Rational(p)) for w, p in terms)
    count = sympy.Poly(sympy.fraction(sympy.together(total))[0], x).count_roots(-20, 20)
    rate = f"{slope}*{{x0}} + 1" + "".join(f" + {w}/({{x0}} - {p})" for w, p in terms)
    return Counted([rate], [(-20, 20)], count)


def plane_curves(random):
    """Two cubics. In general position, each real root of their resultant is one crossing."""
    x, y = sympy.symbols("x y")
    powers = [(i, j) for i in range(4) for j in range(4 - i)]
    rows = random.integers(-999, 1000, (2, len(powers))).tolist()
    terms = [list(zip(row, powers, strict=True)) for row in rows]
    f, g = (sum(c * x**i * y**j for c, (i, j) in row) for row in terms)
    rates = [" + ".join(f"{c}*{{x0}}^{i}*{{x1}}^{j}" for c, (i, j) in row) for row in terms]
    count = sympy.Poly(sympy.resultant(f, g, y), x).count_roots(-3, 3)
    return Counted(rates, [(-3, 3), (-1e3, 1e3)], count)


def neuron(random):
    """Each gate is a function of the voltage, and the currents then sum to 0."""
    n = random.integers(1, 4)
    half, width = random.uniform(-60, 0, n), 10 ** random.uniform(-1.5, 1, n)
    reversal, gain = random.choice([50, 50, -90], n), random.uniform(0.2, 3, n)
    v = np.linspace(-100, 60, 400_001)
    gates = 0.5 + 0.5 * np.tanh((v[:, None] - half) / (2 * width))
    count = sign_changes(-70 - v + (gain * gates * (reversal - v[:, None])).sum(axis=1))
    currents = "".join(f" + {gain[i]}*{{x{i + 1}}}*({reversal[i]} - {{x0}})" for i in range(n))
    rates = [f"1/(1 + exp(({half[i]} - {{x0}})/{width[i]})) - {{x{i + 1}}}" for i in range(n)]
    return Counted(["-70 - {x0}" + currents, *rates], [(-100, 60), *[(0, 1)] * n], count)


def full_shift(random):
    """A horseshoe has one cycle for each necklace of its symbols that has no shorter period."""
    period, b = int(random.integers(2, 9)), random.uniform(-0.4, 0.4)
    symbols, fold = [
        (2, f"1 - {random.uniform(5, 40)}*{{x0}}^2"),
        (3, f"{random.uniform(6, 30)}*({{x0}}^3 - {{x0}})"),
    ][int(period < 7 and random.random() < 0.5)]
    words = sum(sympy.mobius(period // d) * symbols**d for d in sympy.divisors(period))
    return Counted([f"{fold} + {{x1}}", f"{b}*{{x0}}"], [(-2, 2)] * 2, words // period, period)


FAMILIES = (gene_ring, poles, plane_curves, neuron, full_shift)
