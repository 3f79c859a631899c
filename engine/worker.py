"""What runs on a Dask worker."""

from __future__ import annotations

import pickle
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from .errors import ClusterError, InputError, StorageError
from .execute import TileFunction, computed, count_copied, keep_freed_memory
from .schema import Arrays
from .store import Store

# Gives the version of a process's code, which all must share, and a name for what makes its bits.
Identify = Callable[[], tuple[str, str]]
# A complaint that names the worker, or else None, the name of its bits' maker, and a result.
Answer = tuple[str | None, str, Any]
_opening = threading.Lock()


@dataclass(frozen=True)
class Job:
    function: TileFunction
    address: str | None  # of the store. Without one, results go back to the client
    # A file that the client has just put in the store. A copy of the store does not have it.
    witness: str


def guarded(
    identify: Identify, action: Callable[..., Any], *first: object
) -> Callable[..., Answer]:
    """The action, behind a check of the worker's version.

    A worker dies of a task that it cannot unpickle. An inner function is pickled by value, and this
    one keeps all of dynsweep as bytes. So any worker can run it, and the scheduler imports nothing.
    """
    expected, question = identify()[0], pickle.dumps(identify)
    work = pickle.dumps((action, first))

    def call(*arguments: object, dask_worker: Any = None) -> Answer:
        from distributed import get_worker

        worker = dask_worker or get_worker()
        who = "worker " + (f"{worker.name} at " * (worker.name != worker.address)) + worker.address
        cure = "install the same dynsweep for all, and restart the workers"
        try:
            version, maker = pickle.loads(question)()
        except Exception as error:
            return f"{who} cannot load this dynsweep ({error}); {cure}", "", None
        if version != expected:
            return f"{who} has {version}, and the client has {expected}; {cure}", "", None
        function, given = pickle.loads(work)
        try:
            return None, maker, function(*given, *arguments)
        except OSError as error:
            return f"{who} {error}", "", None

    return call


def greet() -> None:
    """The guard's check is all that is wanted."""


def check_store(job: bytes) -> None:
    _opened(job)


def compute(job: bytes, number: int, tile: bytes) -> tuple[Arrays | None, int]:
    """A task. It may run twice, as when its worker dies before the scheduler hears of the end.

    Return the arrays unless they are in the store, and how many points were copied.
    """
    function, store = _opened(job)
    if store is not None and store.has(number):
        return None, 0
    arrays = computed(function, pickle.loads(tile))
    if store is not None:
        store.write(number, arrays)
    return (arrays if store is None else None), count_copied(arrays)


def activity(job: bytes) -> str:
    return _opened(job)[0].activity()


def halt(job: bytes) -> None:
    _opened(job)[0].halt()


def _opened(job: bytes) -> tuple[TileFunction, Store | None]:
    with _opening:  # all threads must share one function, for `halt` to reach them
        return _open(job)


@lru_cache(maxsize=16)
def _open(pickled: bytes) -> tuple[TileFunction, Store | None]:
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
    except (InputError, StorageError) as error:
        cause = str(error)
    raise ClusterError(
        f"cannot see the store {job.address} ({cause.partition(';')[0]}); put the store on a "
        "shared disk or in a bucket, and give every worker the same access to it"
    )
