"""A progress bar on standard error."""

from __future__ import annotations

import io
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_FORMAT = (
    "{percentage:3.0f}% |{bar}| {n_fmt}/{total_fmt} points, {elapsed} so far, {remaining} left"
)
_LOG_SECONDS = 10


class _Log(io.StringIO):
    """A log file cannot redraw a line, so each state of the bar gets its own."""

    def write(self, text: str) -> int:
        if text.strip():
            print(text.strip("\r\n").rstrip(), file=sys.stderr, flush=True)
        return len(text)


@contextmanager
def progress_bar(total: int, done: int, shown: bool) -> Iterator[Callable[[int], object]]:
    """Yield a function that is told of each batch of finished points."""
    if not shown or done == total:
        yield lambda points: None
        return
    from tqdm import tqdm

    terminal = sys.stderr.isatty()
    with tqdm(
        total=total,
        initial=done,
        unit_scale=total >= 1000,
        bar_format=_FORMAT,
        smoothing=0.05,
        miniters=1,
        mininterval=0.1 if terminal else _LOG_SECONDS,
        leave=not terminal,
        file=sys.stderr if terminal else _Log(),
    ) as bar:
        yield bar.update
