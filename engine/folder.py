"""A store's files on a disk. Each is written under another name, flushed, and then renamed."""

from __future__ import annotations

import errno
import glob
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from .errors import InputError, StorageError

_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_FORBIDDEN = (errno.EACCES, errno.EPERM, errno.EROFS)


def partial_name(name: str) -> str:
    """A name that no other writer has, for a file that `tidy` may remove."""
    return f"{name}.{uuid.uuid4().hex}.partial"


def is_partial(name: str) -> bool:
    return bool(re.fullmatch(r".*\.[0-9a-f]{32}\.partial", name))


@dataclass(frozen=True)
class Folder:
    path: Path

    def __str__(self) -> str:
        return str(self.path)

    @property
    def address(self) -> str:
        return str(self.path.absolute())

    def is_vacant(self) -> bool:
        try:
            return all(is_partial(entry.name) for entry in self.path.iterdir())
        except FileNotFoundError:
            return True
        except OSError:
            return not os.path.lexists(self.path)

    def ignores_case(self) -> bool:
        path = self.path.absolute()
        folder = next(filter(os.path.isdir, (path, *path.parents)))
        with suppress(OSError), tempfile.NamedTemporaryFile(prefix="a", dir=folder) as file:
            return (folder / Path(file.name).name.upper()).exists()
        return False

    def has(self, key: str) -> bool:
        with self._trying("read"):
            return (self.path / key).exists()

    def read(self, key: str) -> bytes | None:
        with self._trying("read"), suppress(FileNotFoundError, NotADirectoryError):
            return (self.path / key).read_bytes()
        return None

    def keys(self, prefix: str) -> Iterator[str]:
        def complain(error: OSError) -> None:
            if not isinstance(error, FileNotFoundError):
                raise error

        with self._trying("read"):
            for folder, _, names in os.walk(self.path / prefix, onerror=complain):
                above = Path(folder).relative_to(self.path).as_posix()
                yield from (f"{above}/{name}" for name in names)

    def delete(self, key: str) -> None:
        with self._trying("write to"):
            (self.path / key).unlink(missing_ok=True)

    def delete_all(self, prefix: str) -> None:
        with self._trying("write to"):
            if self.has(prefix):
                shutil.rmtree(self.path / prefix)

    def write(self, files: Mapping[str, bytes], check: Callable[[], None] = lambda: None) -> None:
        with self._trying("write to"), self._staged(files) as moves:
            # Whoever clears the store after this check also deletes the staged files.
            check()
            for staged, target in moves[:-1]:
                staged.replace(target)
            for _, target in moves[:-1]:
                _flush_folder(target.parent)
            moves[-1][0].replace(moves[-1][1])

    def claim(self, key: str, content: bytes, others: Iterable[tuple[str, bytes]]) -> None:
        try:
            if self.path.is_dir():  # it may be a mount point, or have settings worth keeping
                self._link(key, content)
            else:
                self._build_aside({key: content}, others)
        except OSError as error:
            if os.path.lexists(self.path / key):
                return
            kind = StorageError if error.errno in _FULL else InputError
            raise kind(
                f"cannot create {self}: {error.strerror or error}; choose another place"
            ) from None

    def tidy(self) -> None:
        with suppress(OSError):
            for key in self.keys(""):
                if is_partial(key):
                    self.delete(key)
            path = self.path.resolve()
            for draft in path.parent.glob(f".{glob.escape(path.name)}.{'[0-9a-f]' * 32}.partial"):
                shutil.rmtree(draft)

    def _link(self, key: str, content: bytes) -> None:
        with self._staged({key: content}) as [(staged, target)]:
            try:
                os.link(staged, target)  # unlike a rename, it fails if a rival was first
            except OSError:
                if not target.exists():  # a disk without links
                    staged.replace(target)

    def _build_aside(self, first: dict[str, bytes], others: Iterable[tuple[str, bytes]]) -> None:
        path = self.path.resolve()
        draft = path.with_name(partial_name(f".{path.name}"))
        try:
            for files in (first.items(), others):
                for key, content in files:
                    _write_through(draft / key, content)
            draft.rename(path)  # fails if a rival's store is there
        finally:
            shutil.rmtree(draft, ignore_errors=True)

    @contextmanager
    def _staged(self, files: Mapping[str, bytes]) -> Iterator[list[tuple[Path, Path]]]:
        moves = [(self.path / partial_name(key), self.path / key) for key in files]
        self.path.stat()  # a store that has been deleted must not come back in part
        try:
            for (staged, _), content in zip(moves, files.values(), strict=True):
                _write_through(staged, content)
            yield moves
        finally:
            for staged, _ in moves:
                with suppress(OSError):
                    staged.unlink()

    @contextmanager
    def _trying(self, action: str) -> Iterator[None]:
        try:
            yield
        except StorageError:
            raise
        except OSError as error:
            cure = "check the disk"
            if error.errno in _FULL:
                cure = "make room, or move the store"
            elif error.errno in _FORBIDDEN:
                cure = "change its permissions, or copy the store"
            raise StorageError(
                f"cannot {action} {self}: {error.strerror or error}; {cure}"
            ) from error


def _write_through(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _flush_folder(path: Path) -> None:
    """A rename is safe from a power cut once its folder is flushed. Not every system can."""
    with suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
