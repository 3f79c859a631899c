"""Importing this makes a process add up its CPU time in kernels, in a file under $KERNEL_CLOCK."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from dynsweep.kernels.runtime import cache, call

_total = np.memmap(Path(os.environ["KERNEL_CLOCK"], str(os.getpid())), float, "w+", shape=1)
_adding = threading.Lock()


def _timed(loop: Any) -> Callable[..., None]:
    kernel = cache.entry_point(loop)

    def timed(*arguments: int) -> None:
        start = time.thread_time()
        kernel(*arguments)
        with _adding:
            _total[0] += time.thread_time() - start

    return timed


vars(call)["entry_point"] = _timed
