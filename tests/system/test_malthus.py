"""The agrarian state and its economy, against values from SciPy and closed forms."""

import dynsweep as dsw
import numpy as np
import pytest
from support.helpers import words

# A parameter fixed at 0 would be compiled into the equations. On an axis it shares the kernels.
NO_OUTFLOW = {"r1": [0]}
MEASURES = ["lyapunov", "period", "regime", "range"]


def malthus(parameters, **options):
    return dsw.sweep("malthus", parameters, measure=MEASURES, **options).squeeze()


def test_the_malthusian_cycle():
    found = malthus(NO_OUTFLOW, duration=100 * 263.413951)
    assert words(found["regime"]) == "periodic"
    assert found["cycle_time"].item() == pytest.approx(263.413951, abs=1e-5)
    assert found["state_min"].sel(state="N").item() == pytest.approx(1.631189254, abs=1e-8)
    assert found["state_max"].sel(state="N").item() == pytest.approx(2.384922262, abs=1e-8)
    # Without the saltation matrix it would be -0.0126.
    assert found["lyapunov"].item() == pytest.approx(0, abs=1e-6)
    assert malthus(NO_OUTFLOW)["lyapunov"].item() == pytest.approx(0, abs=1e-3)


def test_outflow_ends_the_cycles():
    end = 2.010101268e-4
    found = malthus({"r1": [end * (1 - 1e-5), end * (1 + 1e-5), 3e-4]}, transient=20000)
    assert words(found["regime"]) == ["periodic", "equilibrium", "equilibrium"]
    assert found["final_state"].values[2] == pytest.approx([1.5446625, 1.015228426, 2.364], 1e-8)


def test_an_orbit_that_tends_to_the_surface_without_crossing():
    found = malthus(NO_OUTFLOW | {"c2": 0.2})
    assert words(found["regime"]) == "equilibrium"
    assert found["final_state"].values == pytest.approx([-1.2, 1, 1.6], abs=1e-8)


def test_the_basic_model_has_a_state_within_a_band_of_taxes():
    """Its equilibrium lies on Y = Y0, where the rates of the two sides differ by rounding only."""
    c, gamma, beta = 0.0625, 1.0, np.array([0.11, 0.112, 0.3, 0.499, 0.501])
    found = malthus({"r1": [0], "beta": beta, "g2": 1, "r3": 0.02, "c2": c}, transient=1e6)
    wealth, _, people = found["final_state"].values.T
    expected = [gamma * (beta - c * (1 - beta) / 0.5) / 0.1, 1 + 0 * beta, gamma * (1 - beta) / 0.5]
    assert found["final_state"].values[:4] == pytest.approx(np.transpose(expected)[:4], abs=1e-8)
    assert words(found["regime"])[:4] == ["equilibrium"] * 4
    assert (found["lyapunov"][:4] < 0).all()
    exists = (c / (0.5 + c) < beta) & (beta < 1 - 0.5 / gamma)
    assert ((wealth > 0) & (people > 1e-6)).tolist() == exists.tolist()


def test_the_equilibrium_on_the_surface_is_marginal():
    found = dsw.sweep("malthus", {"r1": [0, 3e-4]}, measure="equilibria")
    peopled = found["equilibria"].sel(state="N") > 0
    assert found["n_stable"].values.tolist() == [0, 1]
    assert found["n_marginal"].values.tolist() == [peopled[0].sum(), 0]
    on_surface = found["equilibria"].values[0][peopled[0]]
    assert len(on_surface) > 0
    assert on_surface[:, 1] == pytest.approx(1, abs=1e-12)
    assert found["equilibria"].values[1, 0] == pytest.approx([1.5446625, 1.015228426, 2.364])


def test_a_nudge_off_that_equilibrium_starts_a_full_cycle():
    gamma = (0.93 - 0.3) / (0.93 - 0.4)  # where X = 0.8*gamma, on the ramp
    start = {"X": 0.8 * gamma, "Y": [1 - 1e-6, 1 + 1e-6], "N": 1.6 * gamma}
    found = malthus(NO_OUTFLOW, initial=start)
    assert found["cycle_time"].values[1] == pytest.approx(263.413951, abs=1e-5)
    assert found["state_max"].values[1, 2] == pytest.approx(2.384922262, abs=1e-8)


def economy(parameters):
    return dsw.sweep("malthus_economy", parameters, transient=400, measure="equilibria")


def test_the_economys_best_tax():
    best = 1 - np.sqrt(0.0625 * 0.5) / 1.2
    found = economy({"gamma": 1.2, "beta": best + np.array([-1e-4, 0, 1e-4])})
    wealth = found["equilibria"].sel(state="X", equilibrium=0).values
    assert wealth[1] > max(wealth[0], wealth[2])
    assert found["n_stable"].values.tolist() == found["n_equilibria"].values.tolist() == [1] * 3


def test_the_economys_eigenvalues_and_ruin():
    ruinous = np.sqrt(0.2 * 0.8 / (0.0625 * 0.5))
    found = economy({"N": ruinous, "aX": [0.1, 0.7]}).sel(equilibrium=0)
    assert found["growth_rate"].values == pytest.approx([-0.1, -0.5])
    assert found["equilibria"].sel(state="X").values == pytest.approx(0, abs=1e-12)
