"""A disease in a host with an Allee effect: Hilker, Langlais and Malchow, Am. Nat. 173 (2009).

Its cycles end on a ring through the saddles (0.1, 0) and (1, 0), and pass the second from afar.
"""

import dynsweep as dsw
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support.continued import between, curve_count, nearest, of_orbits, vertices

MODEL = dsw.ODE(
    {"P": "0.2*(1 - P)*(P - 0.1)*P - a*I", "I": "(-a - 0.27 + (s - 1)*P - s*I)*I"},
    domain=dict.fromkeys("PI", (0, 1)),
    initial=[1, 0.01],
)


def outbreak(s, a):
    """From the carrying capacity."""

    def rates(_, z):
        host, ill = z
        return 0.2 * (1 - host) * (host - 0.1) * host - a * ill, (
            -a - 0.27 + (s - 1) * host - s * ill
        ) * ill

    times = np.linspace(0, 400, 400_001)
    return solve_ivp(rates, (0, 400), [1, 1e-9], "DOP853", times, rtol=1e-11, atol=1e-20).y


def test_a_loop_through_a_face_is_a_ring_and_has_its_whole_extent():
    ring = nearest(of_orbits(MODEL, {"s": between(4, 4.3), "a": 0.1}), "homoclinic", 4.16)
    at = ring["at"].item()
    assert outbreak(at - 1e-5, 0.1)[0].min() > 0.1 > outbreak(at + 1e-5, 0.1)[0].min()
    assert ring.heteroclinic
    assert ring.point_max.values == pytest.approx(outbreak(at, 0.1).max(axis=1), 1e-5)


def test_its_curve_is_found_once_and_bounds_the_stable_cycles():
    found = of_orbits(MODEL, {"s": between(3.9, 4.8, 20), "a": between(0.09, 0.3)})
    ring = vertices(found, "homoclinic")
    assert curve_count(ring) == 1 and ring.curve_heteroclinic.all() and ring.curve_stable.all()
    assert found.unexplained == 0 and "no curve could" not in dsw.summary(found)


SAVANNA = dsw.ODE(
    {
        "S": "beta*G*T - (omega + 0.1)*S - alpha*S*F",
        "T": "omega*S - 0.05*T - alpha*T*F",
        "F": "(alpha*(1 - F) - 0.1 - 0.8/(1 + exp((0.4 - G)/0.05)))*F",
    },
    define={"G": "1 - S - T - F", "omega": "0.9 - 0.5/(1 + exp((0.4 - G)/0.01))"},
    domain=dict.fromkeys("STF", (0, 1)),
    initial=[0.1, 0.2, 0.2],
)


def test_a_cycle_that_passes_saddles_may_yet_end_on_a_fold():
    """Touboul, Staver and Levin, PNAS 115 (2018) E1336. It ends where a pure forest can last."""
    grass = np.linspace(0.2, 0.4, 200_001)
    fold = np.min((0.1 + 0.8 / (1 + np.exp((0.4 - grass) / 0.05))) / grass)
    found = of_orbits(SAVANNA, {"alpha": between(0.4, 1.1), "beta": 1.5}, max_period=1)
    assert nearest(found, "snic", fold)["at"].item() == pytest.approx(fold, 1e-8)
    assert "homoclinic" not in found.kind
