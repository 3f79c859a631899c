"""The commands that turn a store into something to look at: plot, atlas and export."""

from __future__ import annotations

from pathlib import Path

import click

from ..engine.errors import InputError

_PATH = click.Path(path_type=Path)
_AT = click.option(
    "--at", multiple=True, metavar="NAME=VALUE", help="Fix an axis, a state or an exponent."
)


def _choices(at: tuple[str, ...]) -> dict[str, str]:
    pairs = [choice.partition("=") for choice in at]
    choices = {name.strip(): value.strip() for name, _, value in pairs}
    if not all(choices.values()) or len(choices) < len(at) or "=" in "".join(choices.values()):
        raise InputError("--at: write NAME=VALUE, as in --at k=0.05, once for each name")
    return choices


def _size(path: Path) -> str:
    size = path.stat().st_size
    return f"{size / 1e6:,.1f} MB" if size >= 1e5 else f"{size / 1e3:.1f} kB"


@click.command()
@click.argument("store")
@click.option("-o", "--output", "picture", type=_PATH, required=True, help="A .png, .svg or .pdf.")
@click.option("--show", metavar="ARRAY", help="The array to draw.  [default: chosen from the data]")
@_AT
def plot(store: str, picture: Path, show: str | None, at: tuple[str, ...]) -> None:
    """Draw STORE: a diagram for one axis, a map for two."""
    draw(store, picture, show, at)


def check_picture(picture: Path) -> None:
    from .plots.figure import FORMATS
    from .reading import check_file_name

    check_file_name(picture, FORMATS)


def draw(store: str, picture: Path, show: str | None = None, at: tuple[str, ...] = ()) -> None:
    from .plots.figure import save
    from .reading import open_results

    save(open_results(store), picture, show, _choices(at))
    click.echo(f"{picture}: drawn")


@click.command()
@click.argument("stores", metavar="STORE...", nargs=-1, required=True)
@click.option("-o", "--output", "page", type=_PATH, required=True, help="A .html file.")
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
    from .atlas.page import write_atlas

    if plate_size != plate_size:
        raise InputError("--plate-size: give a number of megabytes")
    reduced = write_atlas(stores, page, title, int(plate_size * 1e6))
    click.echo(f"{page}: {len(stores)} plate{'s' * (len(stores) > 1)}, {_size(page)}")
    for store, notes in reduced.items():
        click.echo(f"  {store}: {' '.join(notes)}")


@click.command()
@click.argument("store")
@click.option("-o", "--output", "file", type=_PATH, required=True, help="A .csv or .nc file.")
@click.option("--array", "arrays", multiple=True, metavar="ARRAY", help="[default: all of them]")
@_AT
def export(store: str, file: Path, arrays: tuple[str, ...], at: tuple[str, ...]) -> None:
    """Write STORE as CSV, with a row for each point, or as NetCDF."""
    from . import export as writer
    from .reading import open_results

    writer.export(open_results(store), file, arrays, _choices(at))
    click.echo(f"{file}: written, {_size(file)}")


COMMANDS = (plot, atlas, export)
