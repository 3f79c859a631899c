import json
import re
import tomllib

import dynsweep as dsw
import numpy as np
import pytest
import xarray as xr
from support.helpers import assert_same_bits, words
from support.inputs import LOGISTIC, assert_refused, dynsweep


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a folder")
    (folder / "spec.toml").write_text(LOGISTIC, encoding="utf-16", newline="\r\n")
    options = ["-o", folder / "out/a.zarr", "--plot", folder / "pictures/a.png"]
    return folder, dynsweep("run", folder / "spec.toml", *options)


@pytest.fixture
def store(first_run):
    return first_run[0] / "out/a.zarr"


def test_run_leaves_a_store_and_a_picture(first_run, store):
    folder, result = first_run
    assert result.returncode == 0
    assert (folder / "pictures/a.png").read_bytes().startswith(b"\x89PNG")
    data = xr.open_zarr(store)
    assert words(data.regime) == ["equilibrium", "periodic", "chaotic", "failed"]
    # The multipliers of the fixed point and the 2-cycle are 2 - r and 4 + 2r - r^2.
    np.testing.assert_allclose(data.lyapunov[:2, 0], np.log([0.5, 0.4]), rtol=1e-6)


def test_run_ends_with_a_summary(first_run):
    text = first_run[1].stdout
    assert re.search(r"4 points in [\d.]+ s", text)
    for outcome in ("equilibrium", "periodic", "chaotic", "diverged"):
        assert re.search(rf"{outcome} +25.0% +1\b", text)
    assert re.search("diverged.*try", text)
    assert "\r" not in text  # the progress bar is for standard error


def test_the_same_command_again_computes_nothing(first_run, store):
    result = dynsweep("run", first_run[0] / "spec.toml", "-o", store)
    assert result.returncode == 0 and "already done" in result.stdout


def test_a_store_as_spec_with_other_tiles(store, tmp_path):
    options = ["--workers", 2, "--tile-points", 1]
    assert dynsweep("run", store, "-o", tmp_path / "b.zarr", *options).returncode == 0
    assert_same_bits(xr.open_zarr(tmp_path / "b.zarr"), xr.open_zarr(store))


def test_set_and_overwrite(store, tmp_path):
    assert dynsweep("run", store, "-o", tmp_path / "b.zarr").returncode == 0
    options = ["--set", "parameters.r=[3.5]", "--set", "initial.x=[0.1, 0.2]", "--overwrite"]
    assert dynsweep("run", tmp_path / "b.zarr", "-o", tmp_path / "b.zarr", *options).returncode == 0
    assert xr.open_zarr(tmp_path / "b.zarr").period.values.tolist() == [[4, 4]]


def test_status(store):
    assert "4 points, all done" in dynsweep("status", store).stdout
    counts = json.loads(dynsweep("status", store, "--json").stdout)
    assert [counts[x] for x in ("points", "done", "pending", "ok", "diverged")] == [4, 4, 0, 3, 1]
    assert counts["regimes"]["chaotic"] == 1


def test_models_lists_the_catalogue_and_prints_a_spec():
    listed = dict(line.split()[:2] for line in dynsweep("models").stdout.splitlines())
    kinds = {"skellam": "map", "logistic": "map", "henon": "map", "lorenz": "ode", "rossler": "ode"}
    assert kinds.items() <= listed.items()
    printed = tomllib.loads(dynsweep("models", "lorenz").stdout)
    assert printed["model"]["equations"] == dsw.load_model("lorenz").equations
    assert_refused(dynsweep("models", "lorentz"), "did you mean 'lorenz'")


@pytest.mark.parametrize(("name", "start"), [("a.svg", b"<?xml"), ("a.PDF", b"%PDF")])
def test_plot_writes_the_format_of_the_suffix(store, tmp_path, name, start):
    options = ["--show", "lyapunov", "--at", "exponent=0"]
    assert dynsweep("plot", store, "-o", tmp_path / name, *options).returncode == 0
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        (["--show", "lyapunoff"], "did you mean 'lyapunov'"),
        (["--at", "r"], "NAME=VALUE"),
        (["--at", "R=3.2"], "did you mean 'r'"),
        (["--at", "r=3"], "the nearest are 2.5, 3.2, 3.9"),
        (["--at", "r=inf"], "must be a number"),
        (["--at", "r=3.2"], "no axis to draw along"),
        (["--at", "state=y"], "choose from: x"),
    ],
)
def test_plot_refusals(store, tmp_path, options, cure):
    assert_refused(dynsweep("plot", store, "-o", tmp_path / "new/a.png", *options), cure)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["absent", ""])
def test_status_and_plot_need_a_store(tmp_path, name):
    assert_refused(dynsweep("status", tmp_path / name), "no store")
    assert_refused(dynsweep("plot", tmp_path / name, "-o", tmp_path / "a.png"), "no store")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("arguments", ["rnu", "run a.toml -o a --workers 0", "plot a.zarr"])
def test_bad_usage_exits_2(arguments):
    result = dynsweep(*arguments.split())
    assert result.returncode == 2 and "Usage:" in result.stderr


def test_help_and_version():
    assert all(x in dynsweep("--help").stdout for x in ("run", "status", "models", "plot"))
    assert dsw.__version__ in dynsweep("--version").stdout
