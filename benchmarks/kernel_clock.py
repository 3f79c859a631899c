"""Importing this makes a process add up its CPU time in kernels, in a file under $KERNEL_CLOCK."""

from __future__ import annotations

import os
import threading
import time
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from dynsweep.kernels.runtime import call

_total = np.memmap(Path(os.environ["KERNEL_CLOCK"], str(os.getpid())), float, "w+", shape=1)
_adding = threading.Lock()
_run = call.Call._run


def _timed(*arguments: Any) -> None:
    start = time.thread_time()
    _run(*arguments)
    with _adding:
        _total[0] += time.thread_time() - start


mock.patch.object(call.Call, "_run", _timed).start()
