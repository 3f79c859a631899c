"""A store's files in an object store, through fsspec.

Only the URL is kept. Each process finds its own credentials, as its provider's library does.
"""

from __future__ import annotations

import logging
import os
import re
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any

from .errors import InputError, StorageError
from .folder import is_partial
from .schema import MARKER

_SECRET_NAME = re.compile("KEY|SECRET|TOKEN|PASSWORD|CONNECTION_STRING")
_PACKAGES = {"s3": "s3fs (the extra s3)", "gs": "gcsfs", "az": "adlfs", "abfs": "adlfs"}
# S3 answers 409 while a rival's write to the key is under way, and asks for another try.
_ATTEMPTS, _FIRST_PAUSE = 8, 0.025
_log = logging.getLogger("dynsweep")


@dataclass(frozen=True)
class Bucket:
    url: str

    def __post_init__(self) -> None:
        # These messages leave out the URL, in case it holds a secret.
        scheme, _, rest = self.url.partition("://")
        if re.search(r"^[^/]*:.*@|\?", rest):
            raise InputError(
                "the store's URL holds a password or a query, which would reach logs; give "
                "credentials by the provider's environment variables or files instead"
            )
        if not rest.strip("/") or ":" in scheme or re.search(r"[*\[]", rest):
            raise InputError(
                "write the store's URL as in s3://bucket/name.zarr, with no * or [, "
                "and in Python as a str, not a Path"
            )
        import fsspec

        try:
            fsspec.get_filesystem_class(scheme)
        except ImportError:
            package = _PACKAGES.get(scheme, f"fsspec's package for {scheme}")
            raise InputError(f"{scheme}:// needs another package; install {package}") from None
        except ValueError:
            raise InputError(f"unknown kind of URL {scheme}://; try s3://, or a path") from None

    def __str__(self) -> str:
        return self.url

    @property
    def address(self) -> str:
        return self.url.rstrip("/")

    def is_vacant(self) -> bool:
        with self._trying("read") as (files, root), suppress(FileNotFoundError):
            # A console makes a "folder" as an empty object whose name ends with a slash.
            return all(name.endswith("/") for name in files.ls(root, detail=False))
        return True

    def ignores_case(self) -> bool:
        return False

    def has(self, key: str) -> bool:
        with self._trying("read") as (files, root):
            return bool(files.exists(f"{root}/{key}"))

    def read(self, key: str) -> bytes | None:
        with self._trying("read") as (files, root), suppress(FileNotFoundError):
            return bytes(files.cat_file(f"{root}/{key}"))
        return None

    def keys(self, prefix: str) -> Iterator[str]:
        with self._trying("read") as (files, root):
            return (name.removeprefix(f"{root}/") for name in files.find(f"{root}/{prefix}"))

    def delete(self, key: str) -> None:
        with self._trying("write to") as (files, root), suppress(FileNotFoundError):
            files.rm_file(f"{root}/{key}")

    def delete_all(self, prefix: str) -> None:
        with self._trying("write to") as (files, root), suppress(FileNotFoundError):
            files.rm(f"{root}/{prefix}", recursive=True)
        # A batch succeeds even if some of its keys fail. One by one, a failure is an error.
        for key in self.keys(prefix):
            self.delete(key)

    def write(self, files: Mapping[str, bytes], check: Callable[[], None] = lambda: None) -> None:
        check()
        with self._trying("write to") as (system, root):
            *others, last = ((f"{root}/{key}", content) for key, content in files.items())
            if others:
                system.pipe(dict(others))
            system.pipe_file(*last)

    def claim(self, key: str, content: bytes, others: Iterable[tuple[str, bytes]]) -> None:
        try:
            with self._trying("create") as (files, root):
                self._create(files, f"{root}/{key}", content)
        except StorageError:
            if not self.has(key):
                raise

    def _create(self, files: Any, path: str, content: bytes) -> None:
        """Only if there is no such object."""
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                files.pipe_file(path, content, mode="create")
                return
            except Exception as error:
                if _status_of(error) == HTTPStatus.NOT_IMPLEMENTED:
                    break
                if _status_of(error) != HTTPStatus.CONFLICT or attempt == _ATTEMPTS:
                    raise
            time.sleep(_FIRST_PAUSE * 2**attempt)
        _log.warning(
            "the server of %s has no conditional writes (If-None-Match), so two runs that create "
            "the store at once can overwrite each other; let one run begin before the others",
            self,
        )
        if not files.exists(path):
            files.pipe_file(path, content)

    def tidy(self) -> None:
        """An upload that is cut off leaves nothing, but a killed client leaves its witness."""
        with self._trying("write to") as (files, root):
            for name in files.ls(f"{root}/{MARKER}", detail=False):
                if is_partial(name):
                    files.rm_file(name)

    @contextmanager
    def _trying(self, action: str) -> Iterator[tuple[Any, str]]:
        from fsspec.core import url_to_fs

        try:
            # Other processes are writing, so a remembered listing would be stale.
            yield url_to_fs(self.address, use_listings_cache=False)
        except Exception as error:  # each provider's library has its own kinds
            raise StorageError(
                f"cannot {action} {self}: {_without_secrets(str(error) or repr(error))}; "
                "check the bucket, the endpoint and the credentials"
            ) from None


def _status_of(error: BaseException | None) -> int | None:
    """That of the server's answer, which s3fs keeps only in the cause of its own error."""
    while error is not None:
        if isinstance(response := getattr(error, "response", None), dict):
            status: int | None = response.get("ResponseMetadata", {}).get("HTTPStatusCode")
            return status
        error = error.__cause__
    return None


def _without_secrets(text: str) -> str:
    """A server's complaint may quote the request."""
    for name, value in os.environ.items():
        if _SECRET_NAME.search(name) and len(value.strip()) > 7:
            text = text.replace(value.strip(), f"${name}")
    return text.rstrip(".")
