"""`dynsweep fit`."""

from __future__ import annotations

from typing import Any

import click

from .run import begin, carry_out, run_options


@click.command()
@run_options
def fit(**options: Any) -> None:
    """Fit the model of SPEC to its [data], as its [fit] table says, and forecast with it.

    With axes in the spec, it fits at each of their points. An unfinished store is finished.
    """
    started = begin()
    from ..fitting.study import FITTING

    carry_out(FITTING, started, **options)
