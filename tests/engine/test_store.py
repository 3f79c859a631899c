import errno
import json
import os
import shutil
import uuid
from itertools import count

import numpy as np
import pytest
import xarray as xr
import zarr
from dynsweep.engine.errors import InputError, StorageError
from dynsweep.engine.execute import Threads, computed
from dynsweep.engine.folder import Folder
from dynsweep.engine.grid import Part, Tiling
from dynsweep.engine.memory import MemorySink
from dynsweep.engine.store import Store
from hypothesis import given, settings
from hypothesis import strategies as st
from support import toy


class Killed(BaseException):
    pass


@pytest.fixture(params=["new folder", "empty folder", "bucket"])
def address(request, tmp_path):
    if request.param == "empty folder":
        return str(tmp_path)
    return f"memory://{uuid.uuid4().hex}/s" if request.param == "bucket" else str(tmp_path / "a/s")


@settings(max_examples=12)
@given(st.lists(st.integers(1, 5), max_size=3).map(tuple), st.integers(3, 30))
def test_xarray_reads_what_memory_holds(tmp_path_factory, shape, points):
    path = tmp_path_factory.mktemp("store") / "s.zarr"
    memory = MemorySink(toy.schema(*shape), Tiling.of(shape, 7))
    toy.fill(memory)
    toy.fill(toy.new_store(path, shape, points))
    toy.assert_right(xr.open_zarr(path), *shape)
    xr.testing.assert_identical(xr.open_zarr(path).load(), memory.dataset())


def test_chunks_are_the_bytes_that_zarr_would_write(tmp_path):
    toy.fill(toy.new_store(tmp_path / "ours"))
    ours = zarr.open_group(tmp_path / "ours", use_consolidated=False)
    for name, array in ours.arrays():
        copy = zarr.from_array(
            tmp_path / name, data=array, write_data=False, fill_value=array.fill_value
        )
        copy.with_config({"write_empty_chunks": True})[...] = array[...]
        assert toy.files(tmp_path / name / "c") == toy.files(tmp_path / "ours" / name / "c"), name


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_the_root_is_what_zarr_would_consolidate(tmp_path):
    ours = toy.new_store(tmp_path).metadata.document
    zarr.consolidate_metadata(tmp_path)
    assert Store(tmp_path).metadata.document == ours


def test_a_long_axis_is_stored_in_pieces(tmp_path):
    toy.new_store(tmp_path / "s", (2**20 + 5,), 2**16)
    np.testing.assert_array_equal(xr.open_zarr(tmp_path / "s")["a0"], np.arange(2**20 + 5))


def test_pending_points_read_as_fill_values_and_are_counted(address):
    store = toy.new_store(address)
    assert store.count_flags("status", store.finished()) == {"pending": 35, "even": 0, "odd": 0}
    toy.fill(store, Part(0, 2))
    data = store.dataset().load()
    pending = data["status"] == 0
    assert 0 < pending.sum() < 35
    assert ((data["code"] == -1) == pending).all()
    assert (data["roots"].isnull() == pending).all()
    counts = store.count_flags("status", store.finished())
    assert list(counts.values()) == np.bincount(data["status"].values.ravel()).tolist()


def test_a_resume_computes_only_the_pending_tiles(address):
    first = toy.fill(toy.new_store(address), Part(1, 3))
    second = toy.fill(Store(address))
    assert len({*first.points, *second.points}) == len(first.points + second.points) == 35
    assert not toy.fill(Store(address)).calls
    toy.assert_right(Store(address).dataset(), 5, 7)


def test_parts_that_start_at_once_make_one_store(address):
    parts = toy.at_once(8, lambda i: toy.fill(toy.new_store(address), Part(i, 8)))
    assert sum(len(part.points) for part in parts) == 35
    toy.assert_right(Store(address).dataset(), 5, 7)


def test_the_loser_of_a_race_gets_the_winners_store(address):
    toy.new_store(address, title="first")
    store = Store.create(address, toy.schema(3, title="second"), Tiling.of((3,), 1))
    assert (store.attributes["title"], store.tiling.shape) == ("first", (5, 7))


def dying(monkeypatch, step):
    """From the step'th change to the disk onwards, none takes place, not even in a `finally`."""
    steps = count()

    def guarded(change):
        def call(*arguments, **options):
            if next(steps) >= step:
                raise Killed
            return change(*arguments, **options)

        return call

    for name in ("mkdir", "rename", "replace", "link", "unlink", "rmdir"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    monkeypatch.setattr(os, "fsync", guarded(lambda descriptor: None))


@pytest.mark.parametrize("before", ["nothing", "an empty folder", "another store"])
def test_a_death_at_any_step_leaves_whole_or_pending_tiles(tmp_path, monkeypatch, before):
    schema, tiling = toy.schema(3), Tiling.of((3,), 2)
    described = toy.new_store(tmp_path / "whole", (3,), 2).metadata
    toy.fill(Store(tmp_path / "whole"))
    toy.fill(toy.new_store(tmp_path / "other", (2,), 2, title="other"))
    monkeypatch.setattr(type(described), "of", lambda *_: described)  # for speed

    def run(path):
        store = Store.create(path, schema, tiling) if Folder(path).is_vacant() else Store(path)
        if store.attributes["title"] == "other":
            store = store.replaced(schema, tiling)
        store.restore(schema)
        for number in {0, 1} - store.finished():
            store.write(number, computed(toy.Function(), schema.grid.tile(tiling.region(number))))
        store.place.tidy()

    for step in count():
        path = tmp_path / str(step) / "s"
        (path if before == "an empty folder" else path.parent).mkdir(parents=True)
        if before == "another store":
            shutil.copytree(tmp_path / "other", path)
        with monkeypatch.context() as patch:
            dying(patch, step)
            try:
                run(path)
                break
            except Killed:
                pass
        if not Folder(path).is_vacant():
            store = Store(path)
            keys = (x.key(n) for n in store.finished() for x in store.outputs.values())
            assert all(map(store.place.has, keys)), step
        with monkeypatch.context() as patch:
            dying(patch, float("inf"))
            run(path)
        assert toy.files(path) == toy.files(tmp_path / "whole"), step
        assert list(path.parent.iterdir()) == [path], step
    assert step > 30


def test_data_reaches_the_disk_before_the_marker_has_its_name(tmp_path, monkeypatch):
    store, events = toy.new_store(tmp_path / "s", (2,), 2), []
    real = os.replace
    monkeypatch.setattr(os, "fsync", lambda file: events.append(os.fstat(file).st_ino))
    monkeypatch.setattr(os, "replace", lambda old, new: (events.append(new), real(old, new)))
    toy.fill(store)
    *data, marker = (tmp_path / "s" / x.key(0) for x in store.outputs.values())
    assert events[-1] == marker == tmp_path / "s/status/c/0"
    for path in (*data, marker):
        assert events.index(path.stat().st_ino) < events.index(path)
    for path in data:
        assert events.index(path) < events.index(path.parent.stat().st_ino)


@pytest.mark.parametrize(
    ("code", "words"),
    [(errno.ENOSPC, "No space left on device; make room"), (errno.EROFS, "Read-only.*copy")],
)
def test_a_failing_disk_is_named_and_loses_no_tile(tmp_path, monkeypatch, code, words):
    def fail(descriptor):
        raise OSError(code, os.strerror(code))

    store = toy.new_store(tmp_path / "s")
    toy.fill(store, Part(0, 2))
    before = toy.files(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fail)
        with pytest.raises(StorageError, match=f"cannot write to .*s: {words}"):
            toy.fill(store)
        with pytest.raises((StorageError, InputError), match=r"cannot create .*new"):
            toy.new_store(tmp_path / "new")
    assert toy.files(tmp_path) == before
    toy.fill(store)
    toy.assert_right(store.dataset(), 5, 7)


def test_a_run_never_writes_into_the_store_that_replaced_its_own(address):
    old, schema = toy.new_store(address), toy.schema(5, 7, title="new")
    new = Store(address).replaced(schema, old.tiling)
    new.restore(schema)
    with pytest.raises(StorageError, match="replaced"):
        toy.fill(old)
    assert list(new.place.keys("code")) == ["code/zarr.json"]
    assert not new.finished()


def test_a_deleted_store_is_not_brought_back(tmp_path):
    store = toy.new_store(tmp_path / "s")
    shutil.rmtree(tmp_path / "s")
    with pytest.raises(StorageError):
        toy.fill(store, executor=Threads(1))
    assert not list(tmp_path.iterdir())


def test_replacing_removes_the_arrays_and_keeps_other_files(tmp_path):
    toy.fill(toy.new_store(tmp_path))
    (tmp_path / "notes.txt").write_text("mine")
    Store(tmp_path).replaced(toy.schema(3), Tiling.of((3,), 2))
    assert sorted(toy.files(tmp_path)) == ["notes.txt", "zarr.json"]


def test_stray_files_are_not_taken_for_tiles(tmp_path):
    store = toy.new_store(tmp_path)
    for name in ("c/0/0.partial", "c/0/.DS_Store", "c/0/2", "c/5/0", "c/1", "d/0/0", "c/2/1"):
        (tmp_path / "status" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "status" / name).touch()
    assert store.finished() == {5}


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda root: root["attributes"].update(dynsweep_format=3), "later dynsweep"),
        (lambda root: root["attributes"].pop("dynsweep_format"), "not a dynsweep store"),
        (lambda root: root.pop("consolidated_metadata"), "lost the description"),
        (lambda root: root["consolidated_metadata"]["metadata"].update({"..": {}}), "lost the"),
    ],
)
def test_an_altered_root_is_refused(tmp_path, edit, words):
    root = toy.new_store(tmp_path).metadata.document
    edit(root)
    (tmp_path / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(InputError, match=words):
        Store(tmp_path)
