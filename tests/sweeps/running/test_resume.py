import json
import subprocess
import sys

import dynsweep as dsw
import numpy as np
import pytest
import xarray as xr
from dynsweep.sweeps.planning.tile import TileFunction
from dynsweep.sweeps.running import provenance
from support.helpers import assert_same_bits, command
from support.specs import call, stamps, write_spec
from support.toy import files

MODEL = dsw.Map({"x": "r*x*(1 - x)"})


@pytest.fixture
def spec(tmp_path):
    return write_spec(tmp_path)


@pytest.fixture
def half(spec, tmp_path):
    dsw.run(spec, tmp_path / "half.zarr", tile_points=10, part=(0, 2))
    return tmp_path / "half.zarr"


def along_point(*values):
    return xr.DataArray(list(values), dims="point")


@pytest.mark.parametrize(
    ("r", "x", "options"),
    [
        (2.5, 0.3, {}),
        ([2.5, 3.2, 5], [0.1, 0.2], {"dtype": "float32"}),
        (along_point(2.5, 3.2, 5), along_point(0.1, 0.2, 0.3), {}),
        ([2.5, 3.2, 5], 0.3, {"drop": ["final_state", "lyapunov_error"]}),
    ],
    ids=["no axes", "float32", "shared dimension", "dropped arrays"],
)
def test_plain_xarray_opens_the_store_and_finds_the_result(tmp_path, r, x, options):
    def sweep(**where):
        times = {"transient": 200, "duration": 400}
        return dsw.sweep(MODEL, {"r": r}, {"x": x}, measure="lyapunov", **times, **options, **where)

    memory, _ = sweep(), sweep(store=tmp_path / "s", tile_points=2)
    stored = xr.open_zarr(tmp_path / "s").load()
    xr.testing.assert_identical(stored, memory)
    assert_same_bits(stored, memory)
    assert stored["lyapunov"].values.flat[0] == pytest.approx(np.log(0.5), rel=1e-6)
    assert stored["lyapunov"].dtype == options.get("dtype", "float64")
    assert not set(options.get("drop", ())) & set(stored)
    assert call("verify", tmp_path / "s").exit_code == 0


def test_an_interrupted_run_is_finished_without_recomputing(spec, tmp_path, monkeypatch):
    real, sizes, store = TileFunction.__call__, [], tmp_path / "s"

    def interrupted(self, tile):
        if len(sizes) == 2:
            raise KeyboardInterrupt
        sizes.append(tile.size)
        return real(self, tile)

    monkeypatch.setattr(TileFunction, "__call__", interrupted)
    monkeypatch.setattr("dynsweep.engine.groups.MOST_TILES", 1)  # a call is then one tile
    with pytest.raises(KeyboardInterrupt):
        dsw.run(spec, store, tile_points=10, workers=1)
    before = stamps(store)
    assert json.loads(call("status", store, "--json").stdout)["done"] == 20
    sizes.append(0)
    dsw.run(spec, store, workers=3)
    assert sum(sizes) == 60
    assert before.items() < stamps(store).items()
    assert_same_bits(xr.open_zarr(store), dsw.run(spec))


def test_status_counts_each_status(spec, half):
    found = json.loads(call("status", half, "--json").stdout)
    assert (found["points"], found["done"], found["pending"]) == (60, 30, 30)
    assert "30 done of 60 points" in call("status", half).stdout
    dsw.run(spec, half)
    # Only r = 4.1 lets orbits out of the unit interval.
    statuses = {"pending": 0, "ok": 55, "diverged": 5, "undefined": 0, "stalled": 0}
    found = json.loads(call("status", half, "--json").stdout)
    assert found == {"points": 60, "done": 60, **statuses}


def test_a_store_stands_in_for_its_spec(spec, half):
    whole = dsw.run(spec)
    spec.unlink()
    assert "the last 30" in call("run", half, "-o", half).stdout
    assert_same_bits(xr.open_zarr(half), whole)
    assert "already done" in call("run", half, "-o", half).stdout


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("model.equations.x='r*x*(1 - x*x)'", r"model.equations.x is .* there, .*x\*x.* here"),
        ("parameters.r.num=13", "parameters.r.num is 12 there, 13 here"),
        ("time.transient=201", "time.transient is 200.* there, 201"),
        ("output.dtype=float32", "output.dtype"),
        ("measure.range={}", "measure.range is absent there"),
    ],
)
def test_another_sweep_is_refused_with_what_differs(spec, half, setting, words):
    before = files(half)
    with pytest.raises(dsw.InputError, match=words):
        call("run", spec, "-o", half, "--set", setting)
    assert files(half) == before


def test_one_changed_value_of_a_long_list_is_pointed_out(spec, tmp_path):
    values = [2.5 + 1 / n for n in range(1, 40)]
    call("run", spec, "-o", tmp_path / "s", "--set", f"parameters.r={values}")
    values[30] = 3.25
    with pytest.raises(dsw.InputError, match=r"parameters.r\[30\] is 2.53.* there, 3.25 here"):
        call("run", spec, "-o", tmp_path / "s", "--set", f"parameters.r={values}")


def test_titles_comments_spaces_and_written_defaults_are_no_change(spec, half):
    text = spec.read_text().replace("Logistic map", "Another").replace("(1 - x)", "( 1-x )")
    spec.write_text(f"# a comment\n{text}count = 1\n".replace("200", "2e2"))
    assert "the last 30" in call("run", spec, "-o", half).stdout


def test_the_stores_tiles_are_adopted_and_a_conflict_is_refused(spec, half):
    done = command("run", spec, "-o", half, "--tile-points", 20)
    assert (done.returncode, "(2, 5)" in done.stderr) == (2, True)
    assert dsw.run(spec, half)["status"].encoding["chunks"] == (2, 5)


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("kind", ["file", "folder", "zarr", "below a file"])
@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_what_is_not_a_store_is_never_written_into(spec, tmp_path, kind, overwrite):
    xr.Dataset({"status": ("r", [1, 2])}).to_zarr(tmp_path / "theirs")
    places = {"file": spec, "folder": tmp_path, "zarr": tmp_path / "theirs"}
    before = files(tmp_path)
    with pytest.raises(dsw.InputError, match=r"not a dynsweep store|cannot create"):
        dsw.run(spec, places.get(kind, spec / "s"), overwrite=overwrite)
    assert files(tmp_path) == before


def test_overwrite_replaces_a_store_but_not_for_a_part_or_a_bad_spec(spec, half):
    before = files(half)
    for arguments in (("--part", "0/2"), ("--set", "time.duration=-1")):
        with pytest.raises(dsw.InputError):
            call("run", spec, "-o", half, "--overwrite", *arguments)
    assert files(half) == before
    call("run", spec, "-o", half, "--overwrite", "--set", "initial.x=0.3")
    assert xr.open_zarr(half)["status"].dims == ("r",)
    assert not (half / "initial_x").exists()


@pytest.mark.parametrize("part", ["2/2", "-1/2", "1", "0/0", "a/b", "/8", "1/2/3", "0.5/2", ""])
def test_bad_parts_are_refused(spec, tmp_path, part):
    with pytest.raises(dsw.InputError, match="I from 0"):
        call("run", spec, "-o", tmp_path / "s", f"--part={part}")
    assert not (tmp_path / "s").exists()


def test_more_parts_than_tiles(spec, tmp_path):
    lines = [call("run", spec, "-o", tmp_path / "s", "--part", f"{i}/3").stdout for i in (2, 1, 0)]
    assert ["already done" in line for line in lines] == [True, True, False]
    assert_same_bits(xr.open_zarr(tmp_path / "s"), dsw.run(spec))


def test_a_resume_by_another_maker_warns_and_is_recorded(spec, half, monkeypatch, caplog):
    first = provenance.maker()
    monkeypatch.setattr(provenance, "maker", lambda: "dynsweep 9 on aarch64")
    assert dsw.run(spec, half).attrs["computed_by"] == f"{first}; dynsweep 9 on aarch64"
    assert "last digits may differ" in caplog.text
    monkeypatch.setattr(provenance, "maker", lambda: "one that computes nothing")
    assert "nothing" not in dsw.run(spec, half).attrs["computed_by"]


def test_verify_and_repair_from_the_command_line(spec, half):
    assert "no damage in 3 finished tiles; 3 pending" in call("verify", half).stdout
    chunk = next(half.glob("lyapunov/c/*/0/0"))
    chunk.write_bytes(chunk.read_bytes()[:-1])
    before, found = files(half), call("verify", half)
    assert (found.exit_code, files(half)) == (1, before)
    assert f"{chunk.relative_to(half)}: its checksum is wrong" in found.stdout
    assert call("verify", half, "--repair").exit_code == 0
    assert xr.open_zarr(half)["lyapunov"].count() == 20
    assert_same_bits(dsw.run(spec, half), dsw.run(spec))


def test_a_default_run_opens_no_network_socket(spec, tmp_path):
    """An event loop wakes itself through a pair of local sockets, which have no address."""
    code = """if True:
        import socket, sys
        def watch(event, arguments):
            paired = event == "socket.__new__" and arguments[1] == socket.AF_UNIX
            if event.startswith("socket.") and event != "socket.gethostname" and not paired:
                print("opened", event)
        sys.addaudithook(watch)
        from dynsweep.sweeps.cli import main
        main()
    """
    arguments = [sys.executable, "-c", code, "run", spec, "-o", tmp_path / "s"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert "60 points" in done.stdout
    assert "opened" not in done.stdout
