import re
import time

import dynsweep as dsw
import numpy as np
import pytest
from dynsweep.engine.estimate import estimate
from dynsweep.engine.grid import Tiling
from dynsweep.sweeps.running.loading import load_spec
from dynsweep.sweeps.running.runner import Options, layout
from support import toy
from support.specs import call, write_spec


def numbers(output, row):
    line = re.search(rf"^{row} +(.*)", output, re.MULTILINE)[1]
    return [float(x) for x in re.findall(r"\d+\.?\d*", line.replace(",", ""))]


def test_the_size_and_the_files_are_those_of_the_real_store(tmp_path):
    spec, store = write_spec(tmp_path, rows=100, columns=2000), tmp_path / "s"
    output = call("run", spec, "-o", store, "--tile-points", 10_000, "--dry-run").stdout
    assert list(tmp_path.iterdir()) == [spec]
    dsw.run(spec, store, tile_points=10_000)
    sizes = [x.stat().st_size for x in store.rglob("*") if x.is_file()]
    folders = 1 + sum(x.is_dir() for x in store.rglob("*"))
    assert numbers(output, "files") == [len(sizes), folders]
    blocks = folders + np.ceil(np.array(sizes) / 4096).sum()
    assert numbers(output, "store size") == [pytest.approx(blocks * 4096 / 1e6, rel=0.06)]


def test_the_time_leaves_out_compiling_and_sees_a_costly_corner(monkeypatch):
    """On a clock that only the tiles move."""
    now = [0.0]

    class Uneven(toy.Function):
        def __call__(self, tile):
            now[0] += 0 if self.calls else 20
            now[0] += np.where(tile.column("a0") >= 75, 0.01, 0.001).sum()
            return super().__call__(tile)

    monkeypatch.setattr(time, "process_time", lambda: now[0])
    found = estimate(toy.schema(100, 90), Uneven(), Tiling.of((100, 90), 10))
    assert found.seconds_per_point == pytest.approx(0.25 * 0.01 + 0.75 * 0.001, rel=0.1)
    assert found.slowest_tile == pytest.approx(0.1)


def test_very_many_files_are_warned_of(tmp_path, caplog):
    spec = write_spec(tmp_path, rows=40_000, columns=25_000)
    assert numbers(call("run", spec, "--dry-run", "--tile-points", 100).stdout, "tiles")[0] == 1e7
    assert "very many" in caplog.text


def test_only_pending_tiles_are_counted(tmp_path):
    spec, store = write_spec(tmp_path), tmp_path / "s"
    dsw.run(spec, store, tile_points=10, part=(0, 3))
    assert numbers(call("run", spec, "-o", store, "--dry-run").stdout, "points") == [60, 40]


def test_costlier_points_make_smaller_tiles(tmp_path):
    def points(*settings):
        spec = write_spec(tmp_path, rows=40_000, columns=25_000)
        return layout(*load_spec(spec, settings), Options())[1].points(0)

    assert points() == 500_000
    assert points("time.duration=1000000") < 5000
    search = ("model.domain.x=[0, 1]", "measure={}", "measure.cycles.period=6")
    assert points(*search) < 100_000
