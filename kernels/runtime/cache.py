"""Machine code on disk.

Numba's own cache sees one source file only, takes no lock and fails on a damaged entry. Here an
entry is one checksummed file of object code, named by a hash of all that shaped it, and put in
place by a rename.
"""

from __future__ import annotations

import hashlib
import os
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

import platformdirs

from ..compiler.target import Target

_CHECKSUM_BYTES = 32
_LOCK_SECONDS = 120


def folder() -> Path:
    chosen = os.environ.get("DYNSWEEP_CACHE_DIR")
    if chosen:
        return Path(chosen)
    # Whoever has moved Numba's cache off a slow or read-only home wants this one moved too.
    numba_cache = os.environ.get("NUMBA_CACHE_DIR")
    return (
        Path(numba_cache, "dynsweep") if numba_cache else platformdirs.user_cache_path("dynsweep")
    )


@cache
def source_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return f"{digest.hexdigest()} {version('numba')} {version('llvmlite')}"


def name_of(subject: object, target: Target) -> str:
    """Of the entry, and of the C function in it."""
    identity = f"{source_digest()} {target!r} {subject!r}"
    return "kernel_" + hashlib.sha256(identity.encode()).hexdigest()[:40]


@contextmanager
def one_compiler(name: str) -> Iterator[None]:
    """Spare processes that start together from all compiling. Correctness does not need it."""
    from filelock import FileLock

    with ExitStack() as stack:
        # A read-only folder, a time-out, or a disk without locks, such as some NFS mounts.
        with suppress(OSError, NotImplementedError):
            folder().mkdir(parents=True, exist_ok=True, mode=0o700)
            stack.enter_context(FileLock(folder() / f"{name}.lock", timeout=_LOCK_SECONDS))
        yield


def _checksum(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


def read(name: str) -> bytes | None:
    try:
        content = (folder() / f"{name}.bin").read_bytes()
    except OSError:
        return None
    checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    return code if checksum == _checksum(name, code) else None


def write(name: str, code: bytes) -> None:
    partial = folder() / f"{name}.{uuid.uuid4().hex}.partial"
    try:
        partial.write_bytes(_checksum(name, code) + code)
        partial.replace(folder() / f"{name}.bin")
    except OSError:  # without a cache, the next process compiles again
        with suppress(OSError):
            partial.unlink()
