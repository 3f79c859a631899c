from pathlib import Path

import pytest
from dynsweep.engine.errors import InputError, StorageError
from dynsweep.engine.folder import Folder
from dynsweep.engine.place import locate
from fsspec.implementations.memory import MemoryFileSystem


@pytest.mark.parametrize("text", ["a.zarr", "a:b.zarr", "C:/data/a.zarr", "/a/b:/c", "a b/é"])
def test_paths_are_folders(text):
    assert locate(text) == Folder(Path(text))


def test_file_urls_and_home_are_folders():
    assert locate("file:///data/a%20b.zarr") == Folder(Path("/data/a b.zarr"))
    assert locate("~/a.zarr") == Folder(Path.home() / "a.zarr")


@pytest.mark.parametrize(
    ("address", "words"),
    [
        ("memory://user:hunter2@bucket/a", "password"),
        ("memory://user:hunter2/x@bucket/a", "password"),
        ("memory://bucket/a?signature=hunter2", "query"),
        ("memory://", "write the store's URL"),
        ("memory://bucket/*", "write the store's URL"),
        ("simplecache::memory://bucket/a", "write the store's URL"),
        (Path("memory://bucket/a"), "not a Path"),
        ("s4://bucket/a", "unknown kind"),
        ("", "cannot name a store"),
    ],
)
def test_bad_addresses_are_refused_without_repeating_a_secret(address, words):
    with pytest.raises(InputError, match=words) as refusal:
        locate(address)
    assert "hunter2" not in str(refusal.value)


def test_a_missing_package_is_named(monkeypatch):
    def missing(scheme):
        raise ImportError

    monkeypatch.setattr("fsspec.get_filesystem_class", missing)
    with pytest.raises(InputError, match="install s3fs"):
        locate("s3://bucket/a")


def test_a_servers_complaint_is_passed_on_without_credentials(monkeypatch):
    def refuse(*arguments, **options):
        raise RuntimeError("bad header Credential=made-up-key-id/2026")

    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "made-up-key-id")
    monkeypatch.setattr(MemoryFileSystem, "cat_file", refuse)
    with pytest.raises(StorageError, match=r"Credential=\$AWS_ACCESS_KEY_ID/2026"):
        locate("memory://bucket/a").read("zarr.json")
