import shutil

import pytest
from dynsweep.engine.chunks import Damaged
from dynsweep.engine.errors import StorageError
from dynsweep.engine.store import Store
from dynsweep.engine.verify import faults, repair
from support import toy

DAMAGE = {
    "flipped": lambda content: content[:12] + bytes([content[12] ^ 4]) + content[13:],
    "truncated": lambda content: content[:-9],
    "emptied": lambda content: b"",
    "zeroed": lambda content: bytes(len(content)),
    "deleted": lambda content: None,
}
# The tile that each belongs to.
FILES = {"roots/c/1/1/0": 3, "nothing/c/0/0": 0, "status/c/4/1": 9}
FILES |= dict.fromkeys(["a1/c/0", "sign/c/0", "code/zarr.json", "status/zarr.json"])


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    path = tmp_path_factory.mktemp("whole")
    toy.fill(store := toy.new_store(path))
    store.seal_if_complete()
    return path


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("key", FILES)
def test_damage_is_found_and_mended(whole, tmp_path, key, damage):
    path = shutil.copytree(whole, tmp_path / "s")
    content = DAMAGE[damage]((path / key).read_bytes())
    (path / key).unlink() if content is None else (path / key).write_bytes(content)
    store = Store(path)
    found = list(faults(store, store.ever_finished()))
    assert [(x.key, x.tile) for x in found] == [(key, FILES[key])]
    repair(store, found[:1])
    assert not any(x.tile for x in faults(store, store.ever_finished()))
    assert (store.dataset()["status"] == 0).any() == (FILES[key] is not None)
    store.restore(toy.schema(5, 7))
    assert len(toy.fill(store).calls) == (FILES[key] is not None)
    store.seal_if_complete()
    assert toy.files(path) == toy.files(whole)


def test_every_flipped_bit_of_a_chunk_is_noticed(whole):
    chunks = Store(whole).outputs["roots"]
    content = (whole / chunks.key(2)).read_bytes()
    for bit in range(8 * len(content)):
        with pytest.raises(Damaged):
            chunks.decode(2, (int.from_bytes(content) ^ 1 << bit).to_bytes(len(content)))


def test_a_sound_chunk_of_another_array_is_noticed(whole):
    with pytest.raises(Damaged, match="does not hold 8 values"):
        Store(whole).outputs["roots"].decode(0, (whole / "code/c/0/0").read_bytes())


def test_counting_a_damaged_chunk_points_to_verify(whole, tmp_path):
    store = Store(shutil.copytree(whole, tmp_path / "s"))
    (tmp_path / "s/status/c/0/0").write_bytes(b"nonsense")
    with pytest.raises(StorageError, match=r"status/c/0/0.*verify --repair"):
        store.count_flags("status", store.finished())


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_users_additions_are_not_damage(whole, tmp_path):
    store = Store(shutil.copytree(whole, tmp_path / "s"))
    data = store.dataset()
    extra = (data["code"] * 0.0).drop_vars(data["code"].coords).to_dataset(name="mine").load()
    extra.assign_attrs(data.attrs).to_zarr(tmp_path / "s", mode="a")
    store = Store(tmp_path / "s")
    assert "mine" in store.metadata.arrays
    assert not list(faults(store, store.finished()))
