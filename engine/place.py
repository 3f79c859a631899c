"""Where a store's files are kept: in a folder, or under a URL."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Protocol

from .bucket import Bucket
from .errors import InputError
from .folder import Folder

Address = str | os.PathLike[str]


class Place(Protocol):
    """Files by key, each of which appears whole or not at all. `str` names it as the user did."""

    @property
    def address(self) -> str:
        """What finds it from any working directory."""

    def is_vacant(self) -> bool:
        """Whether a store can be made here with no loss."""

    def ignores_case(self) -> bool: ...
    def has(self, key: str) -> bool: ...
    def read(self, key: str) -> bytes | None: ...
    def keys(self, prefix: str) -> Iterator[str]: ...
    def delete(self, key: str) -> None: ...
    def delete_all(self, prefix: str) -> None: ...

    def write(self, files: Mapping[str, bytes], check: Callable[[], None] = ...) -> None:
        """The last file appears once the others are safe, and none does if `check` raises."""

    def claim(self, key: str, content: bytes, others: Iterable[tuple[str, bytes]]) -> None:
        """Write the first file of a store, unless a rival is first. The others appear with it
        where that can be done in one step, and are otherwise left out."""

    def tidy(self) -> None:
        """Remove what killed writers have left, as far as that is allowed."""


def is_url(address: Address) -> bool:
    """A Path turns a URL's two slashes into one."""
    return bool(re.match(r"([A-Za-z][\w+.-]+::)*[A-Za-z][\w+.-]+:/", os.fspath(address)))


def locate(address: Address) -> Place:
    text = os.fspath(address)
    if not text or "\0" in text:
        raise InputError(f"{text!r} cannot name a store; give a path such as results.zarr")
    if text.startswith("file:///"):
        from urllib.request import url2pathname  # which knows the drives of Windows

        return Folder(Path(url2pathname(text.removeprefix("file://"))))
    # A path that no shell has seen may still begin with ~.
    return Bucket(text) if is_url(text) else Folder(Path(os.path.expanduser(text)))  # noqa: PTH111
