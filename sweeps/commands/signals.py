"""Ends the command line promptly on Ctrl-C or SIGTERM, and says how to go on."""

from __future__ import annotations

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

_MOST_SECONDS = 4.0
_SAVING_SECONDS = 25.0  # within the 30 that Slurm leaves between SIGTERM and SIGKILL


class Stopper:
    """A store is sound whenever its writer dies, so tidying up is a courtesy with a time limit."""

    def __init__(self) -> None:
        self.advice = ""  # how to go on from where the command now is
        self.received: int | None = None
        self._saving = ""
        self._leaving = threading.Lock()

    def listen(self) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._on_signal)

    @contextmanager
    def saving(self, notice: str) -> Iterator[None]:
        """During work that is only in memory, and takes a while to put away."""
        self._saving = notice
        yield
        self._saving = ""

    def _on_signal(self, number: int, frame: object) -> None:
        if self.received is None:
            self.received = number
            # Libraries swallow some exceptions, and a stalled disk may hold up the rest.
            threading.Timer(_SAVING_SECONDS if self._saving else _MOST_SECONDS, self.leave).start()
            if self._saving:
                with suppress(OSError):  # not by print, whose buffer this thread may be within
                    os.write(2, f"\n{self._saving}\n".encode())
            raise KeyboardInterrupt
        if self._saving and number == signal.SIGINT:
            threading.Thread(target=self.leave).start()

    def leave(self) -> NoReturn:
        """Python's own exit would wait for threads that are computing or compiling."""
        terminated = self.received == signal.SIGTERM
        with self._leaving, suppress(OSError, ValueError):
            sys.stdout.flush()
            cause = "Terminated" if terminated else "Interrupted"
            print(f"{cause}. {self.advice}".strip(), file=sys.stderr, flush=True)
        os._exit(1 if terminated else 130)


stopper = Stopper()
