"""Attractors of systems that take long to run."""

import dynsweep as dsw
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.attracted import LORENZ, SLOW
from support.helpers import ROOT, words


@pytest.mark.parametrize("name", SLOW)
def test_attractors(name):
    SLOW[name].check()


@pytest.mark.parametrize("size", [2, 3, 4])
def test_competition_has_as_many_attractors_as_stable_equilibria(size):
    model = dsw.load_model("competition", size)
    measure = ["equilibria", dsw.Attractors(starts=1024, box=dict.fromkeys(model.states, (0, 1)))]
    ds = dsw.sweep(model, {"delta": [0.3, 0.9, 1.1, 2]}, measure=measure)
    assert list(ds.n_attractors) == list(ds.n_stable) == [1, 1, size, size]
    assert_allclose(ds.basin_fraction[2:, :size], 1 / size, atol=0.015)


def test_a_chaotic_transient_is_no_attractor():
    """Below rho = 24.06, every orbit comes to rest in the end. Of these starts, about 20 are seen
    to leave. Of the default 128, rounding may let none do so."""
    measure = dsw.Attractors(starts=384, box=LORENZ["box"])
    ds = dsw.sweep("lorenz", {"rho": 23.6}, measure=measure, **LORENZ["time"])
    assert words(ds.attractor_regime[:3]) == ["equilibrium", "equilibrium", "pending"]
    assert ds.unresolved_fraction > 0.2


def test_a_forced_attractor_state_is_a_start_on_it():
    parameters = {"delta": 0.15, "gamma": 0.2}
    x, v = dsw.sweep("duffing", parameters, measure="attractors").attractor_state.values[0]
    once = {"transient": 0, "measure": dsw.Trajectory([2 * np.pi])}
    assert_allclose(
        dsw.sweep("duffing", parameters, {"x": x, "v": v}, **once).trajectory, [[x, v]], atol=1e-6
    )


def test_the_duffing_resonance_jumps():
    """Harmonic balance puts the folds at 1.52 and 1.24."""
    ds = dsw.run(ROOT / "examples/duffing_resonance.toml")
    steps = abs(ds.state_max.sel(state="x").diff("omega"))
    assert_allclose(steps.idxmax("omega").sel(direction=["up", "down"]), [1.52, 1.24], atol=0.02)
