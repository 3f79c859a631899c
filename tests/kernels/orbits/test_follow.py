"""Sweeps in which each point starts where the last one ended."""

import dynsweep as dsw
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from support.helpers import assert_same_bits, words

CUSP = dsw.ODE({"x": "r + a*x - x^3"}, initial={"x": 0})


def followed(axis, direction, parameters, model=CUSP, **options):
    options = {"transient": 200, "duration": 1, "measure": "range"} | options
    return dsw.sweep(model, parameters, follow={"axis": axis, "direction": direction}, **options)


def test_hysteresis():
    r = np.linspace(-1, 1, 201)
    ds = followed("r", "both", {"r": r, "a": 1})
    assert ds.status.dims == ("r", "direction") and list(ds.direction) == ["up", "down"]
    x, fold = ds.final_state.sel(state="x"), 2 / np.sqrt(27)
    assert ((x > 0) == np.c_[r > fold, r > -fold]).all()
    alone = followed("r", "down", {"r": r[::-1], "a": 1})
    assert (alone.final_state.sortby("r") == ds.final_state.sel(direction="down")).all()


def test_an_orbit_leaves_an_equilibrium_that_turns_unstable():
    a = np.linspace(-1, 1, 21)
    ds = followed("a", "up", {"a": a, "r": [0]}, transient=400)
    assert_allclose(ds.final_state[:, 0, 0], np.sqrt(np.maximum(a, 0)), atol=1e-6)


def test_a_failed_point_hands_on_nothing():
    ds = followed("r", "down", {"r": [2.5, 3.2, 4.5]}, "logistic", measure="period", duration=500)
    assert words(ds.status) == ["ok", "ok", "diverged"] and list(ds.period) == [1, 2, -1]


def test_a_forced_flow_keeps_its_phase():
    """x' = cos(w t) is back at its start after whole periods, but not when the run ends."""
    model = dsw.ODE({"x": "cos(w*t)"}, forcing_period="2*pi/w", initial={"x": 1})
    w = np.linspace(1, 2, 5)
    ds = followed("w", "up", {"w": w}, model, transient=10, duration=3)
    assert_allclose(ds.final_state[:, 0], 1 + np.sin(13 * w) / w, atol=1e-5)


def test_tiles_and_resumes_give_the_same_bits(tmp_path):
    grid = {"b": [0.1, 0.2, 0.3], "a": np.linspace(1, 1.4, 15)}
    options = {"model": "henon", "measure": "lyapunov", "duration": 500}
    whole = followed("a", "both", grid, **options)
    options |= {"store": tmp_path / "a.zarr", "tile_points": 4}
    assert "pending" in np.ravel(words(followed("a", "both", grid, part=(0, 2), **options).status))
    followed("a", "both", grid, **options)
    assert_same_bits(xr.open_zarr(tmp_path / "a.zarr"), whole)
    assert_same_bits(dsw.run(tmp_path / "a.zarr"), whole)


@pytest.mark.parametrize(
    ("axis", "options", "cure"),
    [
        ("a", {}, "follow.axis: 'a' is not a parameter's axis; choose from r"),
        ("initial_x", {"initial": {"x": [0, 1]}}, "choose from r"),
        ("r", {"measure": dsw.Attractors(box={"x": [0, 1]})}, "none of the measures follows"),
    ],
)
def test_bad_input(axis, options, cure):
    with pytest.raises(dsw.InputError, match=cure):
        followed(axis, "up", {"r": [0, 1], "a": 1}, **options)
