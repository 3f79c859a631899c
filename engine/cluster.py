"""Runs tiles on the workers of a Dask scheduler, each of which writes its own to the store."""

from __future__ import annotations

import json
import logging
import pickle
import time
import uuid
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import dask
import distributed
from distributed.comm.addressing import get_address_host_port
from distributed.comm.core import CommClosedError

from . import worker
from .errors import ClusterError, InputError
from .execute import Sink, TileFunction, briefly
from .folder import partial_name
from .grid import Grid
from .progress import Progress
from .schema import MARKER
from .store import Store
from .tile_pickle import pickled_tile

# Tiles under way. An adaptive cluster grows only while it sees some seconds of work per thread.
_LEAST_WINDOW, _WINDOW_PER_THREAD = 64, 8
_RECOUNT_SECONDS = 2
_WATCHED_WORKERS = 4
# Dask gives a task up once a few workers have died holding it, which pre-emption can cause.
_MOST_SUBMISSIONS = 4
_log = logging.getLogger("dynsweep")


class _Client(distributed.Client):
    def start(self, **options: Any) -> None:
        """One that has failed would be closed as Python exits, with a delay and a traceback."""
        try:
            distributed.Client.start(self, **options)
        except Exception:
            briefly(self.close)
            raise


@contextmanager
def connected(scheduler: str) -> Iterator[distributed.Client]:
    """To an address, or to the one in a scheduler file."""
    seconds = dask.utils.parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
    path = Path(scheduler)
    is_file = path.suffix == ".json" or path.is_file() or ":" not in scheduler
    address = _address_in(path, seconds) if is_file else scheduler
    try:
        get_address_host_port(address)  # a client that fails on a bad address logs a traceback
        client = _Client(address, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, RuntimeError) as error:
        raise ClusterError(
            f"cannot reach the scheduler at {address}: {error.__cause__ or error}; "
            "check that it is running, and that both sides have the same TLS settings"
        ) from None
    except (ValueError, TypeError) as error:
        raise InputError(
            f"--scheduler {address}: {str(error).rstrip('.')}; give an address such as "
            "tcp://node7:8786, and for tls:// set Dask's certificates"
        ) from None
    try:
        yield client
    finally:
        briefly(client.close)


def _address_in(path: Path, seconds: float) -> str:
    """A batch script may start the scheduler in the same instant, so its file is waited for."""
    deadline = time.monotonic() + seconds
    while True:
        with suppress(OSError, ValueError, KeyError, TypeError):
            return str(json.loads(path.read_bytes())["address"])
        if time.monotonic() > deadline:
            raise InputError(
                f"--scheduler {path}: after {seconds:g} s, there is no scheduler file of that "
                "name; give the one that `dask scheduler --scheduler-file` wrote, or HOST:PORT"
            )
        time.sleep(0.1)


@dataclass(frozen=True)
class Cluster:
    client: distributed.Client
    identify: worker.Identify
    # It is told what makes the bits of each worker, before that worker's first tile if it can be.
    met: Callable[[str], object] = lambda maker: None

    def check_versions(self) -> None:
        """Of the workers that are there now. One that joins later checks itself."""
        self._ask_all(worker.greet)

    def run(
        self,
        grid: Grid,
        function: TileFunction,
        sink: Sink,
        tiles: Iterator[int],
        progress: Progress,
    ) -> None:
        with _job(function, sink) as job:
            makers = self._ask_all(worker.check_store, job)
            for maker in makers:
                self.met(maker)
            if not makers:
                _log.warning("the scheduler has no workers yet; waiting for one")
            task = worker.guarded(self.identify, worker.compute, job)
            progress.activity = partial(self._activity, job)
            window = _Window(self.client, task, grid, sink)
            try:
                for number, (complaint, maker, result) in window.results(tiles):
                    if complaint:
                        raise ClusterError(complaint)
                    self.met(maker)
                    arrays, copied = result
                    if arrays is not None:
                        sink.write(number, arrays)
                    progress.note(sink.tiling.points(number), copied)
                    progress.activity = str  # the bar moves now, and the workers are left in peace
            except BaseException:
                briefly(partial(self._halt, window, job))
                raise

    def _activity(self, job: bytes) -> str:
        """That of a few workers, which stand for all."""
        with suppress(Exception):  # the run itself reports what is wrong with the cluster
            question = worker.guarded(self.identify, worker.activity, job)
            some = list(self.client.nthreads())[:_WATCHED_WORKERS]
            answers = self.client.run(question, workers=some, on_error="ignore").values()
            return max((str(activity or "") for _, _, activity in answers), default="")
        return ""

    def _halt(self, window: _Window, job: bytes) -> None:
        with suppress(Exception):  # the scheduler may be what has failed
            window.release()
            self._ask_all(worker.halt, job)

    def _ask_all(self, action: Callable[..., None], *arguments: object) -> list[str]:
        """Return each worker's maker. A worker that leaves meanwhile is passed over."""
        question = worker.guarded(self.identify, action, *arguments)
        answers = self.client.run(question, on_error="ignore").values()
        if complaints := sorted(complaint for complaint, _, _ in answers if complaint):
            others = f" (and {len(complaints) - 1} more like it)" if complaints[1:] else ""
            raise ClusterError(complaints[0] + others)
        return [maker for _, maker, _ in answers]


@contextmanager
def _job(function: TileFunction, sink: Sink) -> Iterator[bytes]:
    witness = partial_name(f"{MARKER}/witness")
    if not isinstance(sink, Store):
        yield pickle.dumps(worker.Job(function, None, witness))
        return
    sink.place.write({witness: b""})
    try:
        yield pickle.dumps(worker.Job(function, sink.place.address, witness))
    finally:
        with suppress(OSError):
            sink.place.delete(witness)


class _Window:
    """The tiles that the scheduler knows of. Their number follows the threads, not the grid."""

    def __init__(
        self, client: distributed.Client, task: Callable[..., worker.Answer], grid: Grid, sink: Sink
    ) -> None:
        self._client, self._task, self._grid, self._sink = client, task, grid, sink
        self._name = f"tile-{uuid.uuid4().hex}"  # Dask runs equal keys once, even between runs
        self._numbers: dict[distributed.Future[Any], int] = {}
        self._losses: Counter[int] = Counter()
        self._ended = distributed.as_completed(loop=client.loop)
        self._size, self._counted = 0, -float("inf")

    def results(self, tiles: Iterator[int]) -> Iterator[tuple[int, Any]]:
        self._top_up(tiles)
        for batch in self._ended.batches():
            for future, result in zip(batch, self._gather(batch), strict=True):
                number = self._numbers.pop(future)
                future.release()
                if result is None:
                    self._submit_again(number)
                else:
                    yield number, result
            self._top_up(tiles)

    def release(self) -> None:
        for future in list(self._numbers):
            future.release()

    def _top_up(self, tiles: Iterator[int]) -> None:
        if time.monotonic() > self._counted + _RECOUNT_SECONDS:
            threads = sum(self._client.nthreads().values())
            self._size = _LEAST_WINDOW + _WINDOW_PER_THREAD * threads
            self._counted = time.monotonic()
        room = self._size - len(self._numbers)
        if room > self._size // 8:  # a submission costs the scheduler as much as several tasks
            self._submit(list(islice(tiles, room)))

    def _submit(self, numbers: list[int]) -> None:
        if not numbers:
            return
        tiles = [pickled_tile(self._grid, self._sink.tiling.region(x)) for x in numbers]
        keys = [(self._name, number, self._losses[number]) for number in numbers]
        futures = self._client.map(self._task, numbers, tiles, key=keys, pure=False)
        self._numbers.update(zip(futures, numbers, strict=True))
        self._ended.update(futures)

    def _submit_again(self, number: int) -> None:
        self._losses[number] += 1
        if self._losses[number] == _MOST_SUBMISSIONS:
            raise ClusterError(
                f"every worker that took tile {number} has died; read the workers' logs, and give "
                "them more memory or time, or make a new store with fewer --tile-points"
            )
        self._submit([number])

    def _gather(self, futures: list[distributed.Future[Any]]) -> list[Any]:
        """None stands for a tile that was lost with its workers."""
        try:
            return list(self._client.gather(futures))
        except distributed.KilledWorker:
            return [None] if len(futures) == 1 else [self._gather([x])[0] for x in futures]
        except (CancelledError, CommClosedError):
            raise ClusterError(
                "the scheduler has gone, or has cancelled the tiles; start it again"
            ) from None
