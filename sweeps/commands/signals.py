"""Ends the command line promptly on Ctrl-C or SIGTERM, and says how to go on."""

from __future__ import annotations

import os
import signal
import sys
import threading
from contextlib import suppress
from typing import NoReturn

_MOST_SECONDS = 4.0


class Stopper:
    """A store is sound whenever its writer dies, so tidying up is a courtesy with a time limit."""

    def __init__(self) -> None:
        self.advice = ""  # how to go on from where the command now is
        self.received: int | None = None
        self._leaving = threading.Lock()

    def listen(self) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._on_signal)

    def _on_signal(self, number: int, frame: object) -> None:
        if self.received is None:
            self.received = number
            # Libraries swallow some exceptions, and a stalled disk may hold up the rest.
            threading.Timer(_MOST_SECONDS, self.leave).start()
            raise KeyboardInterrupt

    def leave(self) -> NoReturn:
        """Python's own exit would wait for threads that are computing or compiling."""
        terminated = self.received == signal.SIGTERM
        with self._leaving, suppress(OSError, ValueError):
            sys.stdout.flush()
            cause = "Terminated" if terminated else "Interrupted"
            print(f"{cause}. {self.advice}".strip(), file=sys.stderr, flush=True)
        os._exit(1 if terminated else 130)


stopper = Stopper()
