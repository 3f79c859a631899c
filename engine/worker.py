"""What runs on a Dask worker.

The scheduler imports this module too, and a worker may have another version of it. So it imports
little, and all that depends on the version travels as bytes, unpickled once the version is checked.
"""

from __future__ import annotations

import pickle
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from .errors import ClusterError, StorageError

if TYPE_CHECKING:
    from .execute import TileFunction
    from .schema import Arrays
    from .store import Store

# Gives the version of a process's code, which all must share, and a name for what makes its bits.
Identify = Callable[[], tuple[str, str]]
SAME_VERSION = "install the same dynsweep for all, and restart the workers"
UNNAMED = "a worker"
_opening = threading.Lock()


@dataclass(frozen=True)
class Job:
    function: TileFunction
    address: str | None  # of the store. Without one, results go back to the client
    # A file that the client has just put in the store. A copy of the store does not have it.
    witness: str


def check_version(identify: bytes, expected: str) -> str:
    """Return the name of what makes this worker's bits."""
    version, maker = pickle.loads(identify)()
    if version != expected:
        raise ClusterError(f"{_me()} has {version}, and the client has {expected}; {SAME_VERSION}")
    return str(maker)


def check_store(job: bytes) -> None:
    _opened(job)


def compute(
    identify: bytes, version: str, job: bytes, number: int, tile: bytes
) -> tuple[str, Arrays | None]:
    """A task. It may run twice, as when its worker dies before the scheduler hears of the end."""
    maker = check_version(identify, version)
    from .execute import computed

    function, store = _opened(job)
    if store is None:
        return maker, computed(function, pickle.loads(tile))
    try:
        if not store.has(number):
            store.write(number, computed(function, pickle.loads(tile)))
    except StorageError as error:
        raise StorageError(f"{_me()}: {error}") from None
    return maker, None


def halt(job: bytes) -> None:
    _opened(job)[0].halt()


def _opened(job: bytes) -> tuple[TileFunction, Store | None]:
    with _opening:  # all threads must share one function, for `halt` to reach them
        return _open(job)


@lru_cache(maxsize=16)
def _open(pickled: bytes) -> tuple[TileFunction, Store | None]:
    from .errors import InputError
    from .execute import keep_freed_memory
    from .store import Store

    keep_freed_memory()
    job: Job = pickle.loads(pickled)
    if job.address is None:
        return job.function, None
    try:
        store = Store(job.address)
        # Another run removes the witness when it has finished the store.
        if store.place.has(job.witness) or len(store.finished()) == len(store.tiling):
            return job.function, store
        cause = "it finds another store there"
    except (InputError, OSError) as error:
        cause = str(error).partition(";")[0]
    raise ClusterError(
        f"{_me()} cannot see the store {job.address} ({cause}); "
        "put the store on a disk or in a bucket that every worker can reach"
    )


def _me() -> str:
    from distributed import get_worker

    try:
        worker = get_worker()
    except ValueError:  # outside a task, where the client adds the name
        return UNNAMED
    return named(worker.address, worker.name)


def own_name(dask_worker: Any) -> object:
    return dask_worker.name


def named(address: str, name: object) -> str:
    return f"worker {address}" if name in (address, None) else f"worker {name} at {address}"
