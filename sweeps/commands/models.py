"""`dynsweep models`."""

from __future__ import annotations

import io
import sys

import click


@click.command()
@click.argument("name", required=False)
def models(name: str | None) -> None:
    """List the catalogue, or print NAME, a model of it or an .ode file, as a spec to start from."""
    from .catalogue_text import as_spec, listed

    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")  # that of TOML, whatever the console's is
    click.echo(listed() if name is None else as_spec(name))
