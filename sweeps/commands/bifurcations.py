"""`dynsweep bifurcations`."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import click

from .run import Sequel, begin, carry_out, run_options
from .signals import stopper

if TYPE_CHECKING:
    from ...engine.store import Store
    from ..bifurcations.dataset import SearchOptions
    from ..running.runner import Options

_AGAIN = "The same command seeks them all again."


@click.command()
@run_options
@click.option("--axes", metavar="A,B", help="One or two.  [default: the two longest]")
@click.option(
    "--max-period",
    type=int,
    help="Of the cycles that are followed; 0 for equilibria alone.  [default: by the sweep]",
)
@click.option(
    "--max-time",
    type=float,
    metavar="SECONDS",
    help="For each slice. What is found by then is kept.",
)
def bifurcations(
    axes: str | None, max_period: int | None, max_time: float | None, **options: Any
) -> None:
    """Run or finish the sweep of SPEC, and then name and locate its bifurcations.

    SPEC may be a store, which is then the output unless -o names another.
    """
    started = begin()
    from ..bifurcations.dataset import SearchOptions, check
    from ..planning.study import SWEEP
    from ..running.loading import is_store

    if options["store"] is None and is_store(options["spec"]):
        options["store"] = options["spec"]
    search = SearchOptions(axes, max_period, max_time)
    sequel = Sequel(partial(check, search), partial(_add, search))
    carry_out(SWEEP, started, sequel=sequel, **options)


def _add(search: SearchOptions, store: Store, options: Options) -> None:
    from ..bifurcations.dataset import add_to_store

    def kept() -> None:
        stopper.advice = f"The store has the bifurcations that were found so far. {_AGAIN}"

    stopper.advice = f"The sweep is complete, and has no new bifurcations. {_AGAIN}"
    with stopper.saving("Keeping what has been found. Ctrl-C again leaves at once."):
        add_to_store(store, search, options, kept)
