"""Stores with arrays whose names differ only in case, on a disk that ignores it."""

import json
import shutil

import dynsweep as dsw
import pytest
import xarray as xr
from dynsweep.engine.errors import InputError
from dynsweep.engine.folder import Folder
from support.helpers import ROOT
from support.inputs import dynsweep

MODEL = dsw.Map({"x": "k + K + Status + Period"}, initial={"x": 0})
AXES = {"k": [1, 2], "K": [10, 20], "Status": [100, 200], "Period": [1000, 2000]}


def copied(store, to, backwards):
    """As such a disk would hold it: one folder for both names, in which a later file wins."""
    to.mkdir()
    shutil.copy(store / "zarr.json", to)
    first = {}
    for folder in sorted((x for x in store.iterdir() if x.is_dir()), reverse=backwards):
        name = first.setdefault(folder.name.lower(), folder.name)
        shutil.copytree(folder, to / name, dirs_exist_ok=True)
        if name != folder.name:
            (to / folder.name).symlink_to(name)
    return to


@pytest.fixture(autouse=True)
def _disk_that_minds_case(tmp_path):
    if Folder(tmp_path).ignores_case():
        pytest.skip("the copy cannot be imitated here")


def assert_sums(store):
    found = xr.open_zarr(store)
    assert (found.k.values.tolist(), found.K.values.tolist()) == ([1, 2], [10, 20])
    total = sum(found[name] for name in found.status.dims)
    assert (found.final_state.sel(state="x") == total).all()
    assert "no damage" in dynsweep("verify", store).stdout


@pytest.mark.parametrize("backwards", [False, True])
def test_a_copy_opens_verifies_and_resumes(tmp_path, backwards):
    dsw.sweep(MODEL, AXES, duration=99, store=tmp_path / "s", tile_points=4, part=(0, 2))
    copy = copied(tmp_path / "s", tmp_path / "copy", backwards)
    assert "the last 8" in dynsweep("run", copy, "-o", copy).stdout
    assert_sums(copy)


@pytest.mark.parametrize("name", ["format_1_twins", "format_2"])
def test_a_released_store_opens_and_resumes(tmp_path, name):
    store = shutil.unpack_archive(ROOT / f"tests/fixtures/{name}.zip", tmp_path) or tmp_path
    assert "the last 2" in dynsweep("run", store, "-o", store).stdout
    assert_sums(store)


@pytest.mark.parametrize("backwards", [False, True])
def test_a_merged_store_of_format_1_is_noticed_and_repaired(tmp_path, backwards):
    shutil.unpack_archive(ROOT / "tests/fixtures/format_1_twins.zip", tmp_path / "s")
    copy = copied(tmp_path / "s", tmp_path / "copy", backwards)
    for words in (["verify"], ["export", "-o", tmp_path / "s.csv"], ["run", "-o", copy]):
        result = dynsweep(*words, copy)
        assert result.returncode == 1 and "has merged K and k" in result.stdout + result.stderr
    assert dynsweep("verify", copy, "--repair").returncode == 0
    assert dynsweep("run", copy, "-o", copy).returncode == 0
    assert json.loads((copy / "zarr.json").read_text())["attributes"]["dynsweep_format"] == 2
    assert_sums(copy)


def test_a_fourth_spelling_needs_a_disk_that_tells_them_apart(tmp_path, monkeypatch, caplog):
    model = dsw.Map({"x": "ab + Ab + aB + AB"}, initial={"x": 0})
    axes = {name: [1, 2] for name in ("ab", "Ab", "aB", "AB")}
    dsw.sweep(model, axes, duration=99, store=tmp_path / "s")
    assert "will clash on a disk that ignores case" in caplog.text
    monkeypatch.setattr(Folder, "ignores_case", lambda self: True)
    with pytest.raises(InputError, match="ignores case"):
        dsw.sweep(model, axes, duration=99, store=tmp_path / "t")
