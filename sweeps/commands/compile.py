"""`dynsweep compile`."""

from __future__ import annotations

import click


@click.command("compile")
@click.argument("specs", metavar="[SPEC]...", nargs=-1)
@click.option("--set", "settings", multiple=True, metavar="KEY=VALUE", help="As for run.")
def compile_kernels(specs: tuple[str, ...], settings: tuple[str, ...]) -> None:
    """Fill the cache, so that no later run waits for the compiler.

    Each SPEC, a TOML file or a store, also gets the kernels that a long sweep of it uses.
    """
    from ..running.precompile import precompile

    for line in precompile(specs, settings):
        click.echo(line)
