"""Seeded families of models, each with a parameter p that takes it through several regimes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

Draw = Callable[[float, float], str]  # a number between two, as text


@dataclass(frozen=True)
class Member:
    equations: dict[str, str]  # a period counts the maxima of the first
    start: tuple[float, ...]
    p: tuple[float, float]
    time: float  # ample, as a transient and as a duration; whole forcing periods
    is_map: bool = False
    forcing_period: float | None = None
    # The law of the logarithm of each state that stays positive.
    logs: dict[str, str] = field(default_factory=dict)
    # Troughs would be lost in the rounding of a sum of states, and an angle in its other terms.
    mixable: bool = True


def _growing(
    rates: dict[str, str], start: tuple[float, ...], p: tuple[float, float], time: float = 0
) -> Member:
    """Populations, from the rates of their logarithms. Without a time, a map."""
    if time:
        flow = {x: f"{x}*({rate})" for x, rate in rates.items()}
        return Member(flow, start, p, time, logs=rates, mixable=False)
    steps = {x: f"{x}*exp({rate})" for x, rate in rates.items()}
    logs = {x: f"log_{x} + {rate}" for x, rate in rates.items()}
    return Member(steps, start, p, _STEPS, True, logs=logs, mixable=False)


_STEPS = 20_000


def ricker(u: Draw) -> Member:
    return _growing({"x": f"p*(1 - x^{u(0.8, 1)})"}, (0.3,), (1.5, 7))


def hassell(u: Draw) -> Member:
    return _growing({"x": f"p - {u(6, 14)}*log(1 + {u(0.2, 2)}*x)"}, (0.3,), (1, 7))


def parasitoid(u: Draw) -> Member:
    a = u(2.5, 4.5)
    rate = f"p*(1 - x) - {a}*y"
    laws = {"x": f"x*exp({rate})", "y": f"-x*expm1(-{a}*y)"}
    return Member(laws, (0.5, 0.2), (0.3, 2.6), _STEPS, True, logs={"x": f"log_x + {rate}"})


def rivals(u: Draw) -> Member:
    rates = {"x": f"p*(1 - x - {u(0.1, 0.6)}*y)", "y": f"{u(1.5, 3.5)}*(1 - y - {u(0.1, 1.3)}*x)"}
    return _growing(rates, (0.3, 0.6), (1, 5))


def predator(u: Draw) -> Member:
    a = u(1.5, 3)
    rates = {"x": f"{u(0.6, 1.2)}*(1 - x/p) - {a}*y/(1 + x)", "y": f"0.5*{a}*x/(1 + x) - 0.4"}
    return _growing(rates, (0.5, 0.5), (0.3, 40), 3000)


def food_chain(u: Draw) -> Member:
    first, second = f"{u(4.5, 5.5)}/(1 + p*x)", f"0.1/(1 + {u(1.8, 2.2)}*y)"
    rates = {
        "x": f"1 - x - y*{first}",
        "y": f"x*{first} - z*{second} - 0.4",
        "z": f"y*{second} - {u(0.008, 0.012)}",
    }
    return _growing(rates, (0.8, 0.2, 9), (2, 4), 30_000)


def _seasons(u: Draw) -> str:
    return f"{u(1200, 1900)}*(1 + p*cos(2*pi*t))"


def sir(u: Draw) -> Member:
    beta = _seasons(u)
    rate = f"{beta}*x - 100.02"
    laws = {"y": f"y*({rate})", "x": f"0.02 - {beta}*x*y - 0.02*x"}
    return Member(laws, (0.001, 0.06), (0.01, 0.4), 600, False, 1, {"y": rate}, False)


def seir(u: Draw) -> Member:
    beta, onset = _seasons(u), u(30, 50)
    laws = {
        "z": f"{onset}*y - 100.02*z",
        "y": f"{beta}*x*z - ({onset} + 0.02)*y",
        "x": f"0.02 - {beta}*x*z - 0.02*x",
    }
    logs = {"z": f"{onset}*exp(log_y - log_z) - 100.02"}
    logs["y"] = f"{beta}*x*exp(log_z - log_y) - {onset} - 0.02"
    return Member(laws, (0.001, 0.001, 0.06), (0.01, 0.5), 500, False, 1, logs, False)


def _positive(
    laws: dict[str, str], start: tuple[float, ...], p: tuple[float, float], time: float
) -> Member:
    return Member(laws, start, p, time, logs={x: f"({f})/{x}" for x, f in laws.items()})


def repressilator(u: Draw) -> Member:
    n = int(float(u(3, 6)))
    laws = {x: f"p/(1 + {y}^{n}) - {u(0.7, 1.3)}*{x}" for x, y in ("xz", "yx", "zy")}
    return _positive(laws, (0.2, 1, 2), (0.5, 12), 600)


def toggle(u: Draw) -> Member:
    laws = {"x": "p/(1 + y^3) - x", "y": f"{u(2, 6)}/(1 + x^2) - {u(0.5, 2)}*y"}
    return _positive(laws, (0.4, 0.7), (0.5, 10), 300)


def fitzhugh_nagumo(u: Draw) -> Member:
    laws = {"x": "x - x^3/3 - y + p", "y": f"{u(0.05, 0.15)}*(x + {u(0.6, 0.8)} - 0.8*y)"}
    return Member(laws, (0, 0), (0, 1.8), 1500)


def hindmarsh_rose(u: Draw) -> Member:
    laws = {
        "x": f"y - x^3 + {u(2.8, 3.1)}*x^2 - z + p",
        "y": "1 - 5*x^2 - y",
        "z": f"{u(0.005, 0.015)}*(4*(x + 1.6) - z)",
    }
    return Member(laws, (-1, -5, 2), (1, 4), 8000)


def duffing(u: Draw) -> Member:
    w = u(1, 1.3)
    laws = {"x": "y", "y": f"x - x^3 - {u(0.2, 0.35)}*y + p*cos({w}*t)"}
    period = 2 * np.pi / float(w)
    return Member(laws, (0.5, 0), (0.05, 0.6), 600 * period, False, period)


def pendulum(u: Draw) -> Member:
    w = u(0.6, 0.72)
    laws = {"y": f"p*cos({w}*t) - {u(0.45, 0.55)}*y - sin(x)", "x": "y"}
    period = 2 * np.pi / float(w)
    return Member(laws, (0, 0.2), (0.8, 1.6), 500 * period, False, period, mixable=False)


def rossler(u: Draw) -> Member:
    laws = {"x": "-y - z", "y": f"x + {u(0.1, 0.2)}*y", "z": f"{u(0.1, 0.3)} + z*(x - p)"}
    return Member(laws, (1, 1, 0.1), (2, 9), 3000, logs={"z": f"({laws['z']})/z"})


def coupled_oscillators(u: Draw) -> Member:
    mu = u(0.5, 1.2)
    laws = {
        "x": "y",
        "y": f"{mu}*(1 - x^2)*y - x + p*(w - y)",
        "z": "w",
        "w": f"{mu}*(1 - z^2)*w - {u(1.3, 2)}*z + p*(y - w)",
    }
    return Member(laws, (1, 0, -0.5, 0.4), (0.02, 0.8), 4000)


def coupled_maps(u: Draw) -> Member:
    k = u(0.03, 0.2)
    laws = {x: f"1 - p*{x}^2 + {k}*({y} - {x})" for x, y in ("xy", "yx")}
    return Member(laws, (0.1, 0.35), (0.3, 1.5), _STEPS, True)


FAMILIES = (
    *(ricker, hassell, parasitoid, rivals),
    *(predator, food_chain),
    *(sir, seir),
    *(repressilator, toggle),
    *(fitzhugh_nagumo, hindmarsh_rose),
    *(duffing, pendulum),
    *(rossler, coupled_oscillators, coupled_maps),
)


def member(family: Callable[[Draw], Member], seed: int) -> Member:
    random = np.random.default_rng([seed, FAMILIES.index(family)])
    return family(lambda low, high: f"{random.uniform(low, high):.4g}")
