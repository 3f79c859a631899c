"""The command line. Commands import what they need, so that `--help` is quick."""

from __future__ import annotations

import json
import logging
import sys
import time
from pathlib import Path

import click

from ..engine.errors import InputError

_PATH = click.Path(path_type=Path)
_COUNT = click.IntRange(min=1)


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="dynsweep")
def cli() -> None:
    """What a dynamical system does at every point of a parameter grid."""


@cli.command()
@click.argument("spec", type=_PATH)
@click.option("-o", "--output", "store", type=_PATH, required=True, help="The Zarr store to write.")
@click.option("--workers", type=_COUNT, help="Threads.  [default: the usable CPUs]")
@click.option("--tile-points", type=_COUNT, help="The most points in a tile.")
@click.option("--set", "settings", multiple=True, metavar="KEY=VALUE", help="As in parameters.b=2.")
@click.option("--plot", "picture", type=_PATH, help="Also draw the result to this file.")
@click.option("--overwrite", is_flag=True, help="Replace the store instead of finishing it.")
def run(
    spec: Path,
    store: Path,
    workers: int | None,
    tile_points: int | None,
    settings: tuple[str, ...],
    picture: Path | None,
    overwrite: bool,
) -> None:
    """Run the sweep of SPEC, a TOML file or a store. An unfinished store is finished."""
    started = time.perf_counter()
    from ..engine.store import Store
    from .runner import Options, load_spec, run_plan
    from .summary import summary

    loaded = load_spec(spec, settings)
    if picture:
        from .plots.figure import check_file_name

        check_file_name(picture)
    try:
        _, computed = run_plan(*loaded, Options(store, workers, tile_points, overwrite, True))
    except KeyboardInterrupt:
        again = "the same command without --overwrite" if overwrite else "the same command"
        click.echo(
            f"Interrupted. Finished tiles are kept, and {again} goes on from them.", err=True
        )
        raise
    click.echo(summary(Store(store), computed, time.perf_counter() - started))
    if picture:
        _draw(store, picture, None, ())


@cli.command()
@click.argument("store", type=_PATH)
@click.option("--json", "as_json", is_flag=True, help="Print the counts as JSON.")
def status(store: Path, as_json: bool) -> None:
    """Show how far the sweep in STORE has got, and what it has found."""
    from ..engine.store import Store
    from .summary import counts, summary

    click.echo(json.dumps(counts(Store(store))) if as_json else summary(Store(store)))


@cli.command()
@click.argument("name", required=False)
def models(name: str | None) -> None:
    """List the catalogue, or print the model NAME as a spec to start from."""
    from . import catalogue
    from .files import read_text, read_toml

    if name is not None:
        click.echo(read_text(catalogue.path_of(name)), nl=False)
        return
    width = max(map(len, catalogue.names()))
    for entry in catalogue.names():
        document = read_toml(catalogue.path_of(entry))
        click.echo(f"{entry:<{width}}  {document['model']['kind']}  {document['title']}")


@cli.command()
@click.argument("store", type=_PATH)
@click.option("-o", "--output", "picture", type=_PATH, required=True, help="A .png, .svg or .pdf.")
@click.option("--show", metavar="ARRAY", help="The array to draw.  [default: chosen from the data]")
@click.option(
    "--at", multiple=True, metavar="NAME=VALUE", help="Fix an axis, a state or an exponent."
)
def plot(store: Path, picture: Path, show: str | None, at: tuple[str, ...]) -> None:
    """Draw STORE: a bifurcation diagram for one axis, a regime or exponent map for two."""
    _draw(store, picture, show, at)


def _draw(store: Path, picture: Path, show: str | None, at: tuple[str, ...]) -> None:
    from ..engine.store import Store
    from .plots.figure import save

    if not all("=" in choice for choice in at):
        raise InputError("--at: write NAME=VALUE, as in k=0.05")
    pairs = (choice.split("=", 1) for choice in at)
    save(Store(store).dataset(), picture, show, {name.strip(): x.strip() for name, x in pairs})
    click.echo(f"{picture}: drawn")


def main() -> None:
    logging.basicConfig(format="warning: %(message)s")
    for stream in (sys.stdout, sys.stderr):  # a batch job's locale may lack the user's letters
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        sys.exit(cli.main(prog_name="dynsweep", standalone_mode=False))
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except (click.Abort, KeyboardInterrupt):
        sys.exit(130)
    except (InputError, OSError, MemoryError) as error:
        cure = "out of memory; use fewer --workers or --tile-points"
        click.echo(f"error: {cure if isinstance(error, MemoryError) else error}", err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
