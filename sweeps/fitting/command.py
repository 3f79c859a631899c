"""The `fit` command."""

from __future__ import annotations

from functools import partial

import click

_HELP = """Fit the model of SPEC to its [data], as its [fit] table says, and forecast with it.

With axes in the spec, it fits at each of their points. An unfinished store is finished."""


def fit_command(run: click.Command) -> click.Command:
    """It has all the options of `run`."""
    assert run.callback is not None
    callback = partial(run.callback, fitting=True)
    return click.Command("fit", params=run.params, callback=callback, help=_HELP)
