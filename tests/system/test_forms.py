"""Every stepper, observer and search gives the same bits in its generic and specialised forms."""

import dynsweep as dsw
import numpy as np
import pandas as pd
import pytest
from support.generated import generated
from support.helpers import assert_same_bits

TIMES = np.arange(12.0)
DATA = {"data": pd.DataFrame({"t": TIMES, "x": np.cos(TIMES)}), "time": "t"}
RAIN = {
    "rain": pd.Series(
        np.sin(np.arange(40.0)), index=pd.Index(np.arange(40.0), name="t"), name="rain"
    )
}
WATCHED = ["lyapunov", "range", "misfit", dsw.Trajectory([1, 5]), dsw.Event("x > 1.1")]
PENDULUM = dsw.ODE(
    {"q": "v", "v": "F*cos(2*t/3) - v/2 - sin(q)"},
    wrap={"q": ["-pi", "pi"]},
    forcing_period="3*pi",
    initial={"q": 0, "v": 0},
)
SWEEPS = {
    "map": lambda: dsw.sweep(
        "henon",
        {"a": np.linspace(0.2, 1.5, 27)},
        transient=500,
        duration=1000,
        measure=[*WATCHED[1:], "regime", "period", dsw.Lyapunov("all"), dsw.Orbit(4)],
        **DATA,
    ),
    "searches": lambda: dsw.sweep(
        "henon", {"a": [0.3, 1.06, 1.4]}, measure=["equilibria", dsw.Cycles(4), dsw.Attractors(16)]
    ),
    "roots in three states": lambda: dsw.sweep(
        "lorenz", {"rho": [0.5, 1, 14, 28]}, measure="equilibria"
    ),
    "flow": lambda: dsw.sweep("rossler", {"c": np.linspace(2, 6, 11)}, transient=200, duration=300),
    "section": lambda: dsw.sweep(
        "lorenz",
        {"rho": [10, 28, 100]},
        transient=5,
        duration=10,
        method="dopri5",
        measure=[*WATCHED[1:4], dsw.Lyapunov("all"), dsw.Orbit(5, section="z - 27")],
        **DATA,
    ),
    "forced": lambda: dsw.sweep(
        PENDULUM,
        {"F": [0.9, 1.07, 1.2, 1.5]},
        transient=200,
        duration=200,
        measure=["period", dsw.Orbit(3)],
        follow="F",
    ),
    "fixed steps": lambda: dsw.sweep("brusselator", {"b": [1.5, 3]}, method="rk4", dt=0.02),
    "stiff": lambda: dsw.sweep(
        "van_der_pol", {"mu": [1, 30]}, method="stiff", measure=[dsw.Lyapunov("all"), "range"]
    ),
    "resets": lambda: dsw.sweep("izhikevich", {"I": [2, 10]}, measure=["lyapunov", dsw.Orbit(3)]),
    "sliding, driven": lambda: dsw.sweep(
        dsw.ODE({"x": "v", "v": "rain - x - mu*sign(v)"}, inputs=RAIN, initial={"x": 2, "v": 0}),
        {"mu": [0.05, 0.3, 1]},
        duration=30,
        measure=WATCHED,
        **DATA,
    ),
    "large": lambda: dsw.sweep(
        dsw.load_model("lorenz96", 100),
        {"F": [4, 8]},
        transient=1,
        duration=2,
        measure=dsw.Lyapunov(3),
    ),
    "generated": lambda: generated(7).sweep(measure="lyapunov"),
}


@pytest.mark.parametrize("name", SWEEPS)
def test_both_forms_give_the_same_bits(name, monkeypatch):
    monkeypatch.setenv("DYNSWEEP_KERNELS", "generic")
    generic = SWEEPS[name]()
    monkeypatch.setenv("DYNSWEEP_KERNELS", "specialised")
    assert_same_bits(generic, SWEEPS[name]())
