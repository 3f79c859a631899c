"""Stores that are empty, stripped or oddly named can be drawn, put in an atlas and exported."""

import dynsweep as dsw
import pandas as pd
import pytest
import xarray as xr
from support.inputs import dynsweep
from support.pictures import Picture, made_up_store

LINE = '[model]\nuse = "henon"\n[parameters]\na = { start = 0.1, stop = 1, num = 7 }\n'
FOLLOWED = '[follow]\naxis = "a"\ndirection = "both"\n'
MEASURES = """
[measure]
regime = {}
period = {}
range = {}
lyapunov = { count = "all" }
orbit = { samples = 20 }
trajectory = { times = [5, 1, 5, 3] }
event = { when = "x < 0" }
equilibria = { keep = 2 }
cycles = { period = 2, keep = 2 }
attractors = { keep = 2 }
"""
NAMED = """
model = { kind = "map", equations = { x = "x*direction*time*sample*attractor" } }
parameters = { direction = [1, 2, 3], time = [3, 1, 2], sample = [1, 2], attractor = [1] }
initial = { x = 1 }
time = { duration = 10 }
"""
SPECS = {
    "followed": LINE + FOLLOWED + MEASURES,
    "pending line": LINE + MEASURES,
    "pending plane": f"{LINE}b = [0, 1e-9, 1]{MEASURES}",
    "stripped": f'{LINE}[output]\ndrop = ["n_stable", "growth_rate", "attractor_min"]{MEASURES}',
    "status alone": f'{LINE}[measure.regime]\n[output]\ndrop = ["regime", "final_state"]',
    "axes named like dimensions": NAMED,
}


@pytest.mark.parametrize("case", SPECS)
def test_an_odd_store(tmp_path, case):
    is_pending = case.startswith("pending")
    store = made_up_store(
        tmp_path / "a.zarr", SPECS[case], lambda **_: {}, tiles=[] if is_pending else None
    )
    data = xr.open_zarr(store).load()
    assert ("pending" in Picture(data).legend) == is_pending
    for name in data.data_vars:
        assert dsw.plot(data, name).axes[0].get_xlim()[1] > 1, name
    assert dynsweep("atlas", store, "-o", tmp_path / "a.html").returncode == 0
    assert dynsweep("export", store, "-o", tmp_path / "a.csv").returncode == 0
    statuses = pd.read_csv(tmp_path / "a.csv")["status"].tolist()
    assert statuses == ["pending" if is_pending else "ok"] * data.status.size
