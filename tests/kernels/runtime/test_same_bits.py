"""A point's result depends on nothing but the point."""

import dynsweep as dsw
import numpy as np
import pytest
from dynsweep.kernels.compiler import target
from dynsweep.kernels.steppers.maps import MapStepper
from dynsweep.kernels.steppers.runge_kutta import RungeKutta
from support.helpers import assert_same_bits, words

SWEEPS = {
    "map": {
        "model": "henon",
        "parameters": {"a": np.linspace(0, 1.6, 23), "b": np.linspace(-0.4, 0.4, 9)},
        "transient": 500,
        "duration": 1500,
    },
    "flow": {
        "model": "rossler",
        "parameters": {"a": [-0.1, 0.1, 0.2, 0.6], "c": np.linspace(1, 9, 11)},
        "transient": 100,
        "duration": 300,
        "bound": 1000,
    },
    "fixed step": {
        "model": "rossler",
        "parameters": {"a": [-0.1, 0.1, 0.2, 0.6], "c": np.linspace(1, 9, 11)},
        "transient": 50.01,
        "duration": 100,
        "method": "rk4",
        "dt": 0.02,
        "measure": [dsw.Lyapunov(), dsw.Orbit(3)],
    },
}


@pytest.mark.parametrize("name", SWEEPS)
def test_any_tile_size_and_worker_count(name):
    whole = dsw.sweep(**SWEEPS[name], workers=1, tile_points=10**6)
    assert {"ok", "diverged"} <= set(np.ravel(words(whole["status"])))
    for workers, points in ((1, 1), (3, 7), (2, 37)):
        assert_same_bits(whole, dsw.sweep(**SWEEPS[name], workers=workers, tile_points=points))


@pytest.mark.parametrize("name", SWEEPS)
def test_another_cpu_and_pack_width(name, monkeypatch):
    sweep = SWEEPS[name] | {"measure": "lyapunov"}
    native = dsw.sweep(**sweep)
    monkeypatch.setenv("DYNSWEEP_KERNELS", "specialised")
    assert_same_bits(native, dsw.sweep(**sweep))
    # Kernels are kept by CPU, so the narrow ones are compiled anew and reach no other test.
    monkeypatch.setattr(target.Target, "wide_masks", not target.current().wide_masks)
    monkeypatch.setenv("DYNSWEEP_SIMD", "avx2")
    monkeypatch.setattr(MapStepper, "vectors", 1)
    monkeypatch.setattr(RungeKutta, "vectors", 1)
    assert_same_bits(native, dsw.sweep(**sweep))
