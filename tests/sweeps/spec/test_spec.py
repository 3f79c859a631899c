import json
from pathlib import Path

import dynsweep as dsw
import numpy as np
import pytest
from dynsweep.sweeps.fitting.study import FITTING
from dynsweep.sweeps.models import catalogue
from dynsweep.sweeps.planning.study import SWEEP
from dynsweep.sweeps.running.loading import load_spec
from support.helpers import ROOT, assert_same_bits
from support.inputs import LOGISTIC

# Names that mean something to Python or SymPy, and definitions before what they need.
GROWTH = """
[model]
kind = "map"
[model.equations]
N = "lambda + E"
S = "S + I*t"
[model.define]
lambda = "gamma*N"
gamma = "2*μ"
[model.wrap]
S = [0, "2*2"]
[parameters]
"μ" = [1, 1.5]
E = 1
I = 1
[initial]
N = 1
S = 0.5
[measure.trajectory]
times = [0, 1, 2, 4]
[output]
observe = ["lambda"]
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text, name="spec.toml"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")
    return Path(name)


def resolved(path, *settings):
    return load_spec(path, settings)[1].resolved


def test_definitions_wraps_and_observed_values():
    path = dsw.run(saved(GROWTH)).trajectory.sel({"μ": 1.5})
    assert path.state.values.tolist() == ["N", "S", "lambda"]
    expected = [[1, 4, 13, 121], [0.5, 0.5, 1.5, 2.5], [3, 12, 39, 363]]
    np.testing.assert_array_equal(path.T, expected)


def test_output_drops_arrays_and_narrows_only_what_is_stored():
    whole = dsw.run(saved(LOGISTIC))
    narrow = dsw.run(saved(LOGISTIC + '[output]\ndrop = ["final_state"]\ndtype = "float32"'))
    assert set(whole.data_vars) - set(narrow.data_vars) == {"final_state"}
    assert (narrow.lyapunov.dtype, narrow.r.dtype) == ("float32", "float64")
    np.testing.assert_array_equal(narrow.lyapunov, whole.lyapunov.astype("float32"))


def test_python_and_a_file_say_the_same():
    model = dsw.Map({"x": "r*x*(1 - x)"})
    grid = {"r": [2.5, 3.2, 3.9, 4.5]}, {"x": 0.3}
    typed = dsw.sweep(model, *grid, transient=500, duration=2000, title="Logistic")
    read = dsw.run(saved(LOGISTIC))
    assert_same_bits(typed, read)
    assert json.loads(typed.attrs["spec"]) == json.loads(read.attrs["spec"])
    assert {"regime", "period", "lyapunov"} <= set(read.data_vars)
    assert all(array.attrs["long_name"] for array in read.variables.values())


def test_use_gives_defaults_that_the_spec_overrides_key_by_key():
    text = '[model]\nuse = "lorenz"\n[model.equations]\ny = "x*rho - y"\n'
    spec = resolved(
        saved(text + "[parameters]\nrho = [1, 2]\n[initial]\ny = 5\n[time]\nduration = 7")
    )
    assert list(spec["model"]["equations"].items()) == [
        ("x", "sigma*(y - x)"),
        ("y", "x*rho - y"),
        ("z", "x*y - beta*z"),
    ]
    assert spec["parameters"] == {"rho": [1, 2], "sigma": 10, "beta": "8/3"}
    assert spec["initial"] == {"x": 1, "y": 5, "z": 1}
    assert spec["time"]["duration"] == 7
    assert spec["time"]["transient"] == dsw.load_model("lorenz").document["time"]["transient"]


def test_a_model_file_is_found_from_the_file_that_uses_it():
    saved(LOGISTIC.replace("[2.5, 3.2, 3.9, 4.5]", "3"), "models/base.toml")
    saved('[model]\nuse = "base.toml"\n[initial]\nx = 0.1', "models/variant.toml")
    spec = resolved(saved('[model]\nuse = "../models/variant.toml"', "specs/a.toml"))
    assert (spec["parameters"], spec["initial"]) == ({"r": 3}, {"x": 0.1})
    assert dsw.load_model("models/variant.toml").equations == {"x": "r*x*(1 - x)"}


def test_settings_apply_in_order_and_reach_inherited_values():
    path = saved('[model]\nuse = "henon"\n[parameters]\na = { start = 0, stop = 1, num = 9 }')
    spec = resolved(path, "parameters.a.num=3", "parameters.b=1", "parameters.b=a/10")
    assert (spec["parameters"]["a"]["num"], spec["parameters"]["b"]) == (3, "a/10")


def test_a_store_stands_in_for_its_spec_and_its_model_file():
    model = saved(LOGISTIC, "model.toml")
    spec = saved('[model]\nuse = "model.toml"\n[initial]\nx = [0.1, 0.2]')
    first = dsw.run(spec, store="a.zarr")
    model.unlink()
    spec.unlink()
    assert_same_bits(dsw.run("a.zarr"), first)
    assert resolved(Path("a.zarr")) == json.loads(first.attrs["spec"])


@pytest.mark.parametrize("name", catalogue.names())
def test_each_model_of_the_catalogue_is_a_whole_spec(name):
    assert load_spec(catalogue.path_of(name))[1].grid.size == 1


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.toml")), ids=lambda x: x.stem)
def test_each_example_is_a_whole_spec(path):
    assert load_spec(path, study=FITTING if "\n[fit]" in path.read_text() else SWEEP)[1].resolved[
        "title"
    ]


def test_a_definition_replaces_an_inherited_parameter():
    spec = resolved(saved('[model]\nuse = "lorenz"\n[model.define]\nrho = "28 + sin(t)"'))
    assert set(spec["parameters"]) == {"sigma", "beta"}


def test_an_equation_of_none_does_not_drop_its_state():
    with pytest.raises(dsw.InputError, match=r"model\.equations\.x"):
        dsw.Map({"x": None, "y": "y"})
