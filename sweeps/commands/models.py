"""`dynsweep models`."""

from __future__ import annotations

import click


@click.command()
@click.argument("name", required=False)
def models(name: str | None) -> None:
    """List the catalogue, or print NAME, a model of it or an .ode file, as a spec to start from."""
    from .catalogue_text import as_spec, listed

    click.echo(listed() if name is None else as_spec(name))
