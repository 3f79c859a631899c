"""Finds a kernel's machine code: in this process, on disk, or by compiling it.

Numba's own cache sees one source file only, takes no lock and fails on a damaged entry. Here an
entry is one checksummed file of object code, named by a hash of all that shaped it, and put in
place by a rename. Each is loaded into an engine of its own, so kernels cannot run each other's
code.
"""

from __future__ import annotations

import ctypes
import hashlib
import os
import threading
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import platformdirs

from ..compiler.target import Target, current

_ENTRY = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64)
_CHECKSUM_BYTES = 32
_LENGTH_BYTES = 8
_LOCK_SECONDS = 120
_loaded: dict[tuple[Any, Target], Any] = {}
_loading = threading.Lock()


def folder() -> Path:
    chosen = os.environ.get("DYNSWEEP_CACHE_DIR")
    if chosen:
        return Path(chosen)
    # Whoever has moved Numba's cache off a slow or read-only home wants this one moved too.
    numba_cache = os.environ.get("NUMBA_CACHE_DIR")
    return (
        Path(numba_cache, "dynsweep") if numba_cache else platformdirs.user_cache_path("dynsweep")
    )


def entry_point(loop: Any) -> Any:
    """The C function of a `loop.Loop`. Calling it releases the GIL."""
    key = loop, current()
    if key not in _loaded:
        with _loading:
            if key not in _loaded:
                _loaded[key] = _load(*key)
    return _loaded[key]


@cache
def _source_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return f"{digest.hexdigest()} {version('numba')} {version('llvmlite')}"


def _load(loop: Any, target: Target) -> Any:
    identity = f"{_source_digest()} {target!r} {loop!r}"
    name = "kernel_" + hashlib.sha256(identity.encode()).hexdigest()[:40]
    code = _cached_code(loop, target, name)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target.machine())
    while code:
        end = _LENGTH_BYTES + int.from_bytes(code[:_LENGTH_BYTES])
        engine.add_object_file(llvm.ObjectFileRef.from_data(code[_LENGTH_BYTES:end]))
        code = code[end:]
    engine.finalize_object()
    function: Any = _ENTRY(engine.get_function_address(name))
    function.engine = engine  # it owns the code
    return function


def _cached_code(loop: Any, target: Target, name: str) -> bytes:
    path = folder() / f"{name}.bin"
    if code := _read(path):
        return code
    with _one_compiler(path):
        if code := _read(path):
            return code
        from ..compiler.link import object_code

        objects = object_code(loop, target, name)
        code = b"".join(len(x).to_bytes(_LENGTH_BYTES) + x for x in objects)
        _write(path, code)
    return code


@contextmanager
def _one_compiler(path: Path) -> Iterator[None]:
    """Spare processes that start together from all compiling. Correctness does not need it."""
    from filelock import FileLock

    with ExitStack() as stack:
        with suppress(OSError):  # a read-only folder, a disk without locks, or a time-out
            path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            stack.enter_context(FileLock(path.with_suffix(".lock"), timeout=_LOCK_SECONDS))
        yield


def _checksum(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).digest()


def _read(path: Path) -> bytes | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    return code if checksum == _checksum(path, code) else None


def _write(path: Path, code: bytes) -> None:
    partial = path.with_suffix(f".{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(_checksum(path, code) + code)
        partial.replace(path)
    except OSError:  # without a cache, the next process compiles again
        with suppress(OSError):
            partial.unlink()
