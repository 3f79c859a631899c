"""A sweep that reuses another must equal a fresh one, bit for bit."""

import os
import re
import subprocess

import dynsweep as dsw
import numpy as np
import pytest
import xarray as xr
from dynsweep.engine.errors import StorageError
from dynsweep.sweeps.planning.tile import TileFunction
from dynsweep.sweeps.running import provenance
from support.helpers import assert_same_bits
from support.inputs import assert_refused, dynsweep
from support.specs import call, write_spec
from support.toy import files

HENON = dsw.Map({"x": "1 - a*x^2 + y", "y": "b*x"}, initial={"x": 0.1, "y": 0.1})
GRID = {"a": [0.2, 0.6, 1.0, 1.4, 2.0], "b": [0.1, 0.2, 0.3]}
FIXED = {"transient": 100, "duration": 400}


@pytest.fixture
def computed(monkeypatch):
    """The sizes of the tiles that are really computed."""
    sizes, function = [], TileFunction.__call__

    def counting(self, tile):
        sizes.append(tile.size)
        return function(self, tile)

    monkeypatch.setattr(TileFunction, "__call__", counting)
    return sizes


@pytest.fixture(params=["store", "opened store", "memory"])
def earlier(request, tmp_path):
    def make(model, grid, *start, **options):
        store = None if request.param == "memory" else tmp_path / "old.zarr"
        found = dsw.sweep(model, grid, *start, store=store, tile_points=4, **options)
        return store if request.param == "store" else found

    return make


@pytest.fixture
def cost(computed):
    """Of a sweep with reuse, once it is known to equal a fresh one."""

    def points(old, *arguments, **options):
        fresh = dsw.sweep(*arguments, **options)
        computed.clear()
        found = dsw.sweep(*arguments, reuse=old, tile_points=7, **options)
        assert_same_bits(found, fresh)
        assert found.attrs == fresh.attrs
        return sum(computed)

    return points


def scattered(**columns):
    return {name: xr.DataArray(values, dims="point") for name, values in columns.items()}


@pytest.mark.parametrize("times", [FIXED, {}])
@pytest.mark.parametrize(
    ("grid", "start", "new"),
    [
        (GRID, {}, 0),
        ({"a": [0.0, 0.2, 0.4, 0.6, 1.0, 1.4, 2.0], "b": [0.1, 0.2, 0.3, 0.4]}, {}, 13),
        ({"b": [0.3, 0.1, 0.1], "a": [1.4, 0.2, np.nextafter(1, 2)]}, {}, 3),
        ({"a": [0.2, 0.3], "b": 0.3}, {}, 1),
        ({"a": 0.2, "b": 0.3}, {}, 0),
        (GRID, {"x": [0.1, 0.2]}, 15),
        (GRID, {"y": 0.2}, 15),
        (scattered(a=[0.2, 0.2, 1.4], b=[0.3, 0.35, 0.1]), {}, 1),
    ],
)
def test_only_new_points_are_computed(earlier, cost, grid, start, new, times):
    assert cost(earlier(HENON, GRID, **times), HENON, grid, start, **times) == new


def test_scattered_points_and_a_single_one_are_found(earlier, cost):
    old = earlier(HENON, scattered(a=[0.2, 1.4, 0.3], b=[0.3, 0.1, 0.3]), **FIXED)
    assert cost(old, HENON, GRID, **FIXED) == 13
    one = {"a": 1.4, "b": 0.3}
    assert cost(earlier(HENON, one, overwrite=True, **FIXED), HENON, GRID, **FIXED) == 14


@pytest.mark.parametrize(("first", "second"), [(700, 1e5), (1e5, 700), (1100, 1200), (None, 1e7)])
def test_another_limit_costs_only_the_points_that_met_one(earlier, cost, first, second):
    grid = {"a": [*np.linspace(0, 1.6, 20), 0.3675], "b": 0.3}
    old = earlier(HENON, grid, max_duration=first)
    found = xr.open_zarr(old) if isinstance(old, os.PathLike) else old
    met = (found.stopped_by == 3) | (found.run_time >= min(first or np.inf, second))
    assert 0 < cost(old, HENON, grid, max_duration=second) == met.sum() < 12


def test_a_flows_higher_limit(earlier, cost):
    model = dsw.ODE({"x": "-y - z", "y": "x + y/5", "z": "0.2 + z*(x - c)"})
    grid, start = {"c": np.linspace(2, 6, 9)}, {"x": 1, "y": 1, "z": 1}
    old = earlier(model, grid, start, max_duration=3000)
    assert 0 < cost(old, model, grid, start, max_duration=1e5) < 7


@pytest.mark.parametrize(
    ("grid", "new"),
    [({"b": [0.1, 0.4, 0.3], "a": GRID["a"]}, 10), ({"a": GRID["a"][1:], "b": GRID["b"]}, 24)],
)
def test_a_followed_line_is_copied_whole_or_not_at_all(earlier, cost, grid, new):
    options = {"follow": {"axis": "a", "direction": "both"}, **FIXED}
    assert cost(earlier(HENON, GRID, **options), HENON, grid, **options) == new


def test_counts_and_attractors_are_copied(earlier, cost):
    model = dsw.Map(HENON.equations, domain={"x": [-3, 3], "y": [-3, 3]})
    options = {"measure": ["equilibria", dsw.Attractors(starts=8)], **FIXED}
    assert cost(earlier(model, GRID, **options), model, GRID | {"b": [0.3, 0.4]}, **options) == 5


@pytest.mark.parametrize(
    ("grid", "options", "reason"),
    [
        (GRID, {"duration": 500}, "time.duration is 400.0 there, 500.0 here"),
        (GRID, {"measure": "regime"}, "measure.period"),
        (GRID, {"dtype": "float32"}, "output.dtype"),
        (GRID | {"b": 0}, {}, "the equations differ"),
        (GRID | {"b": "a/2"}, {}, "the equations differ"),
    ],
)
def test_other_settings_copy_nothing(earlier, cost, caplog, grid, options, reason):
    size = 15 if grid is GRID else 5
    assert cost(earlier(HENON, GRID, **FIXED), HENON, grid, **FIXED | options) == size
    assert "nothing is reused" in caplog.text and reason in caplog.text


def test_another_versions_points_are_not_copied(earlier, cost, caplog, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(provenance, "maker", lambda: "dynsweep 0.0.1 on x86-64 with FMA")
        old = earlier(HENON, GRID, **FIXED)
    assert cost(old, HENON, GRID, **FIXED) == 15 and "computed by dynsweep 0.0.1" in caplog.text


def test_arrays_may_be_dropped_but_not_made_up(earlier, cost):
    old = earlier(HENON, GRID, drop=["multiplier"], **FIXED)
    assert cost(old, HENON, GRID, drop=["multiplier", "final_state"], **FIXED) == 0
    assert cost(old, HENON, GRID, **FIXED) == 15


def test_a_selection_from_a_dataset(cost):
    old = dsw.sweep(HENON, GRID, **FIXED)
    assert cost(old.isel(a=[3, 1]).transpose("b", ...), HENON, GRID, **FIXED) == 9
    assert cost(old.sel(b=0.3), HENON, GRID, **FIXED) == 10
    assert cost(old.where(old.a < 1), HENON, GRID, **FIXED) == 15
    assert cost(old.isel(state=[1, 0]), HENON, GRID, **FIXED) == 15


def test_values_that_differ_by_rounding_are_pointed_out(cost, caplog):
    old = dsw.sweep(HENON, {"a": [0.1, 0.3], "b": 0.3}, **FIXED)
    assert cost(old, HENON, {"a": [0.1, 0.1 + 0.2], "b": 0.3}, **FIXED) == 1
    assert "a has 1 value that only rounding" in caplog.text


@pytest.fixture
def old(tmp_path):
    dsw.run(write_spec(tmp_path), tmp_path / "old", tile_points=10)
    return tmp_path / "old"


@pytest.fixture
def finer(tmp_path):
    return write_spec(tmp_path, rows=23, name="finer.toml")


def test_the_summary_counts_them_and_the_old_store_is_only_read(old, finer, tmp_path):
    before = files(old)
    assert "115" in dynsweep("run", finer, "--reuse", old, "--dry-run").stdout
    done = dynsweep("run", finer, "-o", tmp_path / "new", "--reuse", old)
    assert "60 reused and 55 computed" in done.stdout
    dynsweep("run", finer, "-o", tmp_path / "fresh")
    assert files(tmp_path / "new") == files(tmp_path / "fresh") and files(old) == before


def test_pending_points_are_not_copied(finer, tmp_path):
    dsw.run(write_spec(tmp_path), tmp_path / "half", tile_points=10, part=(0, 2))
    done = dynsweep("run", finer, "-o", tmp_path / "new", "--reuse", tmp_path / "half")
    assert "30 reused and 85 computed" in done.stdout
    assert_same_bits(xr.open_zarr(tmp_path / "new"), dsw.run(finer))


def test_a_job_array_reuses(old, finer, tmp_path):
    call("slurm", finer, "-o", tmp_path / "new", "--parts", 1, "--reuse", old)
    environment = os.environ | {"SLURM_ARRAY_TASK_ID": "0"}
    assert b"60 reused" in subprocess.check_output(
        ["bash", tmp_path / "new.sbatch"], env=environment
    )


@pytest.mark.parametrize("opened", [False, True])
@pytest.mark.parametrize("key", ["lyapunov/c/1/0/0", "status/c/2/0"])
@pytest.mark.parametrize("harm", [os.remove, lambda x: x.write_bytes(x.read_bytes()[:-1] + b"!")])
def test_damage_is_reported_and_never_copied(old, finer, tmp_path, harm, key, opened):
    harm(old / key)
    with pytest.raises(StorageError, match=re.escape(f"cannot read {key} in {old}")):
        dsw.run(finer, tmp_path / "new", reuse=xr.open_zarr(old) if opened else old, tile_points=10)
    dynsweep("verify", old, "--repair")
    assert_same_bits(dsw.run(finer, tmp_path / "new", reuse=old), dsw.run(finer))


def test_what_cannot_be_reused_is_refused_before_anything_is_written(old, finer, tmp_path):
    before, new, link = files(old), tmp_path / "new", tmp_path / "link"
    link.symlink_to(old)
    other = ("--set", 'model.equations.x="r*sin(x)"')
    assert_refused(dynsweep("run", finer, "-o", new, "--reuse", old, *other), "another model")
    assert_refused(dynsweep("run", finer, "-o", new, "--reuse", tmp_path / "no"), "no store")
    assert_refused(dynsweep("run", finer, "-o", new, "--reuse", tmp_path), "not a dynsweep store")
    same = dynsweep("run", finer, "-o", link, "--reuse", old, "--overwrite")
    assert_refused(same, "is the store to be written")
    with pytest.raises(dsw.InputError, match="a sweep's Dataset"):
        dsw.run(finer, new, reuse=xr.Dataset())
    assert files(old) == before and not new.exists()
