"""Amplitude death in two detuned oscillators: Aronson, Ermentrout and Kopell, Physica D 41 (1990).

The origin's eigenvalues are 1 - K +- sqrt(K^2 - D^2/4) +- 10i.
"""

import dynsweep as dsw
import numpy as np
import pytest
from support.continued import between, of_orbits, vertices

LAWS = {}
for own, other, turning in (("1", "2", "(10 + D/2)"), ("2", "1", "(10 - D/2)")):
    x, y, gain = f"x{own}", f"y{own}", f"(1 - K - x{own}^2 - y{own}^2)"
    LAWS[x] = f"{gain}*{x} - {turning}*{y} + K*x{other}"
    LAWS[y] = f"{gain}*{y} + {turning}*{x} + K*y{other}"
MODEL = dsw.ODE(LAWS, initial=[0.9, 0.1, 0.3, -0.5])


def test_halves_of_two_pairs_that_sum_to_zero_are_no_hopf_point():
    found = of_orbits(MODEL, {"K": between(0.02, 3, 6), "D": between(0.05, 6, 6)}, max_period=0)
    k, d = vertices(found, "hopf").curve_at.values.T
    on_line = (np.abs(k - 1) < 1e-6) & (d > 2 - 1e-6)
    np.testing.assert_allclose(k[~on_line], (1 + d[~on_line] ** 2 / 4) / 2, atol=1e-6)
    assert on_line.any() and "bautin" not in found.kind.values


def test_two_pairs_that_cross_together_each_have_a_point_and_a_cycle():
    found = of_orbits(MODEL, {"K": between(0.5, 1.5), "D": 3}, max_period=1)
    times = 2 * np.pi / (10 + np.array([1, -1]) * 1.25**0.5)
    assert found["at"].values[:, 0] == pytest.approx([1, 1])
    assert np.sort(found.cycle_time) == pytest.approx(times)
    cycles = vertices(found, "cycle")
    assert np.sort(cycles.curve_cycle_time[cycles.curve_end == "hopf"]) == pytest.approx(times)
    assert "cross together" in dsw.summary(found)
