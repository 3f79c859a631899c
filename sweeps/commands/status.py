"""`dynsweep status`."""

from __future__ import annotations

import json

import click


@click.command()
@click.argument("store")
@click.option("--json", "as_json", is_flag=True, help="Print the counts as JSON.")
def status(store: str, as_json: bool) -> None:
    """Show how far the sweep in STORE has got, and what it has found."""
    from ...engine.store import Store
    from ..results.summary import counts, summary

    click.echo(json.dumps(counts(Store(store))) if as_json else summary(Store(store)))
