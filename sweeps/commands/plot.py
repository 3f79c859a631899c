"""`dynsweep plot`."""

from __future__ import annotations

from pathlib import Path

import click

from .options import AT, PATH, choices


@click.command()
@click.argument("store")
@click.option("-o", "--output", "picture", type=PATH, required=True, help="A .png, .svg or .pdf.")
@click.option("--show", metavar="ARRAY", help="The array to draw.  [default: chosen from the data]")
@AT
def plot(store: str, picture: Path, show: str | None, at: tuple[str, ...]) -> None:
    """Draw STORE: a diagram for one axis, a map for two."""
    draw(store, picture, show, at)


def check_picture(picture: Path) -> None:
    from ..plots.figure import FORMATS
    from ..results.reading import check_file_name

    check_file_name(picture, FORMATS)


def draw(store: str, picture: Path, show: str | None = None, at: tuple[str, ...] = ()) -> None:
    from ..plots.figure import save
    from ..results.reading import open_results

    save(open_results(store), picture, show, choices(at))
    click.echo(f"{picture}: drawn")
