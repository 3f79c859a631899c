import csv

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dynsweep.sweeps.results import export
from support.inputs import assert_refused, dynsweep
from support.pictures import made_up_store

SPEC = """
title = "=SUM(A1:A9)"
[model]
kind = "map"
equations = { x = "a*x + y", "μ" = "b*x", y = "x" }
[parameters]
a = { start = -1, stop = 1, num = 7 }
b = [0.1, -0.3, 0.2]
[initial]
x = 0.1
"μ" = 0
y = 0
[time]
duration = 10
"""


def fill(a, b):
    return {
        "regime": np.where(a > 0, 5, 3),
        "period": np.where(a > 0, 0, 123456),
        "lyapunov": np.where(a == 0, -np.inf, a * b),
        "multiplier": np.where(a > 0, np.nan, a / 7),
        "final_state": np.column_stack([a, b, a + b]),
    }


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """Its last value of a is pending, with the values that a kill leaves behind."""
    path = made_up_store(tmp_path_factory.mktemp("export") / "a.zarr", SPEC, fill, tile_points=3)
    (path / "status/c/6/0").unlink()
    return path


def rows_of(store, path, *options):
    assert dynsweep("export", store, "-o", path, *options).returncode == 0
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("values", [2**20, 25])
def test_csv_has_a_row_for_each_point_with_every_digit(store, tmp_path, monkeypatch, values):
    monkeypatch.setattr(export, "_READ_VALUES", 3 * values)
    monkeypatch.setattr(export, "_WRITTEN_VALUES", values)
    rows = rows_of(store, tmp_path / "a.csv")
    assert list(rows[0])[:5] == ["a", "b", "status", "final_state[x]", "final_state[μ]"]
    assert [row["regime"] for row in rows[::3]] == [
        *["periodic"] * 4,
        "chaotic",
        "chaotic",
        "pending",
    ]
    assert (rows[0]["period"], rows[15]["multiplier"]) == ("123456", "")
    assert (rows[-1]["status"], rows[-1]["period"], rows[-1]["lyapunov[0]"]) == (
        "pending",
        "-1",
        "",
    )
    table = pd.read_csv(tmp_path / "a.csv")[:18]
    a, b = np.repeat(np.linspace(-1, 1, 7), 3)[:18], np.tile([0.1, -0.3, 0.2], 6)
    np.testing.assert_array_equal(table[["a", "b", "final_state[y]"]].T, [a, b, a + b])
    np.testing.assert_array_equal(table["lyapunov[0]"], fill(a, b)["lyapunov"])


def test_no_cell_is_a_formula(store, tmp_path):
    data = xr.open_zarr(store).rename(period="=cmd|x", a="@a")
    data["regime"].attrs["flag_meanings"] = "pending -b +c =d e f g"
    export.export(data, tmp_path / "a.csv", (), {})
    with (tmp_path / "a.csv").open(encoding="utf-8-sig") as file:
        cells = {cell for row in csv.reader(file) for cell in row}
    assert {"'=cmd|x", "'@a", "'=d", "-1e999"} <= cells
    for cell in cells:
        assert cell[:1] not in tuple("=+@\t\r") and (cell[:1] != "-" or cell[1].isdigit()), cell


def test_a_slice_of_some_arrays(store, tmp_path):
    options = ["--array", "final_state", "--at", "b=-0.3", "--at", "state=μ", "--at", "a=-1"]
    assert rows_of(store, tmp_path / "a.csv", *options) == [
        {"a": "-1.0", "b": "-0.3", "status": "ok", "final_state[μ]": "-0.3"}
    ]


@pytest.mark.parametrize(
    ("parameters", "places"),
    [
        ("a = 1\nb = 2", [()]),
        (
            'a = { values = [3, 1], dimension = "n" }\nb = { values = [5, 6], dimension = "n" }',
            [("3.0", "5.0"), ("1.0", "6.0")],
        ),
    ],
)
def test_one_point_and_scattered_points(tmp_path, parameters, places):
    spec = f'[model]\nuse = "henon"\n[output]\ndtype = "float32"\n[parameters]\n{parameters}'
    count = len(places)
    store = made_up_store(tmp_path / "a.zarr", spec, lambda **_: {"multiplier": [0.1] * count})
    rows = rows_of(store, tmp_path / "a.csv")
    assert [tuple(row[x] for x in "ab" if x in row) for row in rows] == places
    assert rows[0]["multiplier"] == "0.1"
    assert dynsweep("export", store, "-o", tmp_path / "a.nc").returncode == 0


def test_netcdf_holds_what_the_store_does(store, tmp_path):
    assert dynsweep("export", store, "-o", tmp_path / "a.nc").returncode == 0
    stored, read = xr.open_zarr(store), xr.load_dataset(tmp_path / "a.nc")
    xr.testing.assert_equal(read.isel(a=slice(6)), stored.isel(a=slice(6)))
    assert {x: y.dtype for x, y in read.items()} == {x: y.dtype for x, y in stored.items()}
    assert read.attrs == stored.attrs and read.lyapunov.attrs == stored.lyapunov.attrs
    assert read.regime.attrs["flag_values"].dtype == np.int8
    assert (read.period[6] == -1).all() and read.lyapunov[6].isnull().all()


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("export a.zarr -o a.xlsx", [".csv or .nc"]),
        ("export a.zarr -o a.csv --array periods", ["'period'?", "lyapunov_error", "regime"]),
        ("export a.zarr -o a.nc --at c=1", ["unknown axis", "a, b"]),
        ("plot a.zarr -o a.png --show periods", ["'period'?", "lyapunov_error", "regime"]),
        ("plot a.zarr -o a.png --at b=0.15", ["3 values from -0.3 to 0.2", "-0.3, 0.1, 0.2"]),
        ("plot a.zarr -o a.png --at b=0.1 --at b=0.2", ["once for each"]),
        ("plot b.zarr -o a.png", ["no store", "Stores in ./: a.zarr"]),
        ("export a.toml -o a.csv", ["not a dynsweep store", "a.zarr"]),
        ("atlas a.zarr . -o a.html", ["not a dynsweep store", "a.zarr"]),
        ("atlas a.zarr -o a.png", [".html"]),
    ],
)
def test_refusals_list_what_there_is(store, monkeypatch, command, words):
    monkeypatch.chdir(store.parent)
    assert_refused(dynsweep(*command.split()), *words)
    assert sorted(x.name for x in store.parent.iterdir()) == ["a.toml", "a.zarr"]


@pytest.mark.parametrize("command", ["export a.csv", "export a.nc", "plot a.png", "atlas a.html"])
def test_a_damaged_store_is_named_and_the_old_file_stays(tmp_path, command):
    store = made_up_store(tmp_path / "a.zarr", SPEC, fill)
    chunk, (name, file) = store / "regime/c/0/0", command.split()
    chunk.write_bytes(b"\xff" + chunk.read_bytes()[1:])
    (tmp_path / file).write_text("old")
    result = dynsweep(name, store, "-o", tmp_path / file)
    assert result.returncode == 1 and "verify --repair" in result.stderr
    assert (tmp_path / file).read_text() == "old" and len(list(tmp_path.iterdir())) == 3
