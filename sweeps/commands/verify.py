"""`dynsweep verify`."""

from __future__ import annotations

import sys

import click

_MOST_LISTED = 20


@click.command()
@click.argument("store")
@click.option("--repair", is_flag=True, help="Mark the damaged tiles pending.")
def verify(store: str, repair: bool) -> None:
    """Check every chunk of the finished tiles in STORE. Exit 1 if one is damaged or missing."""
    from ...engine import verify as checks
    from ...engine.store import Store
    from ..results.summary import verdict

    opened = Store(store)
    tiles = opened.ever_finished()
    faults = list(checks.faults(opened, tiles))
    for fault in faults[:_MOST_LISTED]:
        click.echo(f"{fault.key}: {fault.cause}")
    if faults[_MOST_LISTED:]:
        click.echo(f"and {len(faults) - _MOST_LISTED:,} more")
    if repair:
        checks.repair(opened, faults)
    click.echo(verdict(opened, len(tiles), faults, repair))
    if faults and not repair:
        sys.exit(1)
