"""`dynsweep atlas`."""

from __future__ import annotations

from pathlib import Path

import click

from ...engine.errors import InputError
from .options import PATH, file_size


@click.command()
@click.argument("stores", metavar="STORE...", nargs=-1, required=True)
@click.option("-o", "--output", "page", type=PATH, required=True, help="A .html file.")
@click.option("--title", help="The heading of the page.")
@click.option(
    "--plate-size",
    type=click.FloatRange(0.05, 200),
    default=18,
    show_default=True,
    metavar="MB",
    help="A larger store is reduced to this.",
)
def atlas(stores: tuple[str, ...], page: Path, title: str | None, plate_size: float) -> None:
    """Write one page to explore, with a plate for each STORE. It needs no server or network."""
    from ..atlas.page import write_atlas

    if plate_size != plate_size:
        raise InputError("--plate-size: give a number of megabytes")
    reduced = write_atlas(stores, page, title, int(plate_size * 1e6))
    click.echo(f"{page}: {len(stores)} plate{'s' * (len(stores) > 1)}, {file_size(page)}")
    for store, notes in reduced.items():
        click.echo(f"  {store}: {' '.join(notes)}")
