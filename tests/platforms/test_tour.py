"""One use of each dependency. `make test-lowest` runs it with their lowest versions."""

import csv

import dynsweep as dsw
import numpy as np
import openpyxl
import pytest
import sympy
import xarray as xr
from support.helpers import command, words

SPEC = """\
model = { kind = "map", equations.x = "r*x*(1 - x/R)" }
parameters = { r = [2.5, 3.2, 3.9], R = [1, 2] }
initial.x = 0.3
"""


def ran(*arguments):
    done = command(*arguments)
    assert done.returncode == 0 and "Warning" not in done.stderr, done.stderr
    return done.stdout


def test_a_sweep_is_resumed_drawn_and_exported(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text(SPEC)
    ran("run", "s.toml", "-o", "s.zarr", "--tile-points", 2, "--part", "0/2")
    assert "the last" in ran("run", "s.toml", "-o", "s.zarr", "--plot", "s.png")
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")
    assert "no damage" in ran("verify", "s.zarr")
    ran("atlas", "s.zarr", "-o", "s.html")
    ran("export", "s.zarr", "-o", "s.nc")
    ran("export", "s.zarr", "-o", "s.csv")
    for found in (xr.open_zarr("s.zarr"), xr.load_dataset("s.nc", engine="h5netcdf")):
        assert words(found.regime.sel(R=2)) == ["equilibrium", "periodic", "chaotic"]
        assert found.final_state.sel(r=2.5, state="x").values == pytest.approx([0.6, 1.2])
    with (tmp_path / "s.csv").open() as file:
        assert [row["period"] for row in csv.DictReader(file)] == list("112200")


def test_a_fit_of_a_sympy_model_to_a_workbook(tmp_path):
    book, (x, k) = openpyxl.Workbook(), sympy.symbols("x k")
    for row in [["t", "x"], *([t, np.exp(-0.7 * t)] for t in range(5))]:
        book.active.append(row)
    book.save(tmp_path / "d.xlsx")
    model = dsw.ODE({x: -k * x}, initial={"x": 1})
    found = dsw.fit(model, data=tmp_path / "d.xlsx", free={"k": [0, 2]})
    assert found.estimate.item() == pytest.approx(0.7, rel=1e-6)


def test_a_dask_cluster_and_a_url(tmp_path):
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, **local) as cluster, Client(cluster) as client:
        found = dsw.sweep("logistic", {"r": [2.5, 3.2]}, client=client, store=tmp_path / "s")
    again = dsw.sweep("logistic", {"r": [2.5, 3.2]}, store="memory://tour/s.zarr")
    assert found.period.values.tolist() == again.period.values.tolist() == [1, 2]
