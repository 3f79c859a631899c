"""The command line. Commands import what they need, so that `--help` is quick."""

from __future__ import annotations

import atexit
import gc
import json
import logging
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ..engine.errors import ClusterError, InputError, StorageError
from . import viewing
from .fitting.command import fit_command
from .signals import Stopper

_PATH = click.Path(path_type=Path)
_COUNT = click.IntRange(min=1)
_MOST_LISTED = 20
_OBJECTS_PER_COLLECTION = 50_000  # at the usual 700, a tenth of the start-up goes to collecting
_stopper = Stopper()


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="dynsweep")
def cli() -> None:
    """What a dynamical system does at every point of a parameter grid."""


def _sweep_options(command: Callable[..., None]) -> Callable[..., None]:
    """What says which sweep goes into which store."""
    for option in (
        click.option(
            "--overwrite", is_flag=True, help="Replace the store instead of finishing it."
        ),
        click.option("--tile-points", type=_COUNT, help="The most points in a tile."),
        click.option(
            "--set", "settings", multiple=True, metavar="KEY=VALUE", help="As in parameters.b=2."
        ),
        click.option(
            "-o", "--output", "store", metavar="STORE", help="The Zarr store: a path or a URL."
        ),
        click.argument("spec"),
    ):
        command = option(command)
    return command


def _required(store: str | None) -> str:
    if store is None:
        raise click.UsageError("Missing option '-o' / '--output'.")
    return store


@cli.command()
@_sweep_options
@click.option("--workers", type=_COUNT, help="Threads.  [default: the usable CPUs]")
@click.option("--plot", "picture", type=_PATH, help="Also draw the result to this file.")
@click.option(
    "--scheduler",
    "--scheduler-file",
    metavar="ADDRESS",
    help="Compute on the workers of a Dask scheduler: its address, or its scheduler file.",
)
@click.option("--part", metavar="I/N", help="Compute only the Ith of N shares, with I from 0.")
@click.option("--dry-run", is_flag=True, help="Estimate the time, size and files; write nothing.")
def run(
    spec: str,
    store: str | None,
    settings: tuple[str, ...],
    tile_points: int | None,
    overwrite: bool,
    workers: int | None,
    picture: Path | None,
    scheduler: str | None,
    part: str | None,
    dry_run: bool,
    fitting: bool = False,
) -> None:
    """Run the sweep of SPEC, a TOML file or a store. An unfinished store is finished."""
    started = time.perf_counter()
    _stopper.advice = "This run has computed nothing; the same command starts it again."
    from . import runner, summary

    share = None if part is None else runner.read_part(part)
    options = runner.Options(store, workers, tile_points, overwrite, True, share)
    loaded = runner.load_spec(spec, settings, fitting)
    if picture:
        _check_picture(picture, part)
    if dry_run:
        from .dry_run import dry_run as estimated

        click.echo(estimated(*loaded, options))
        return
    store = _required(store)
    with ExitStack() as stack:
        if scheduler is not None:
            options = replace(options, client=stack.enter_context(_client(scheduler, workers)))
        plan, opened = runner.open_store(*loaded, store, options)
        again = "the same command without --overwrite" if overwrite else "the same command"
        _stopper.advice = f"Finished tiles are kept, and {again} goes on from them."
        computed = runner.fill_store(plan, opened, options)
    seconds = time.perf_counter() - started
    if share:
        click.echo(summary.part_summary(opened, share, computed, seconds))
    else:
        click.echo(summary.summary(opened, computed, seconds))
    if picture:
        _stopper.advice = "The store is complete, and `dynsweep plot` draws it."
        viewing.draw(store, picture)


cli.add_command(fit_command(run))


def _check_picture(picture: Path, part: str | None) -> None:
    if part is not None:
        raise InputError("--plot: one part has no whole picture; use `dynsweep plot` afterwards")
    viewing.check_picture(picture)


def _client(scheduler: str, workers: int | None) -> Any:
    from ..engine.cluster import connected

    if workers:
        logging.warning(
            "--workers has no effect with --scheduler, whose workers have their threads"
        )
    # What Dask logs with a traceback reaches the user as an error of one line.
    log = logging.getLogger("distributed")
    log.handlers, log.propagate = [logging.NullHandler()], False
    return connected(scheduler)


@cli.command()
@_sweep_options
@click.option("--parts", type=_COUNT, help="Tasks in the array.  [default: 100, or one a tile]")
@click.option("--cpus", "--cpus-per-task", type=_COUNT, default=1, help="For each task.")
@click.option("--limit", type=_COUNT, help="The most tasks that run at once.")
@click.option("--time", help="The time limit of each task, as sbatch takes it.")
@click.option("--mem", help="The memory of each task, as in 2G.")
@click.option("--partition", help="As for sbatch.")
@click.option("--account", help="As for sbatch.")
@click.option("--job-name", help="[default: the store's name]")
@click.option("--sbatch", multiple=True, metavar="NAME=VALUE", help="Any other option of sbatch.")
@click.option("--setup", multiple=True, metavar="LINE", help="A shell line to run first.")
@click.option("--script", type=_PATH, help="The script to write.  [default: STORE.sbatch]")
@click.option("--submit", is_flag=True, help="Also submit it.")
@click.option("--fit", is_flag=True, help="Fit at each point, as `dynsweep fit` does.")
def slurm(
    spec: str,
    store: str | None,
    settings: tuple[str, ...],
    tile_points: int | None,
    overwrite: bool,
    parts: int | None,
    cpus: int,
    limit: int | None,
    sbatch: tuple[str, ...],
    setup: tuple[str, ...],
    script: Path | None,
    submit: bool,
    fit: bool,
    **named: str | None,
) -> None:
    """Make the store, and write a SLURM job array that computes what it lacks."""
    from .runner import Options, load_spec, open_store
    from .slurm import Request, arrange

    store, named = _required(store), {name.replace("_", "-"): x for name, x in named.items()}
    request = Request.of(store, script, parts, cpus, named, sbatch, setup)
    options = Options(store, tile_points=tile_points, overwrite=overwrite)
    _, opened = open_store(*load_spec(spec, settings, fit), store, options)
    click.echo(arrange(opened, request, limit, submit))


@cli.command()
@click.argument("store")
@click.option("--json", "as_json", is_flag=True, help="Print the counts as JSON.")
def status(store: str, as_json: bool) -> None:
    """Show how far the sweep in STORE has got, and what it has found."""
    from ..engine.store import Store
    from .summary import counts, summary

    click.echo(json.dumps(counts(Store(store))) if as_json else summary(Store(store)))


@cli.command()
@click.argument("store")
@click.option("--repair", is_flag=True, help="Mark the damaged tiles pending.")
def verify(store: str, repair: bool) -> None:
    """Check every chunk of the finished tiles in STORE. Exit 1 if one is damaged or missing."""
    from ..engine import verify as checks
    from ..engine.store import Store
    from .summary import verdict

    opened = Store(store)
    tiles = opened.ever_finished()
    faults = list(checks.faults(opened, tiles))
    for fault in faults[:_MOST_LISTED]:
        click.echo(f"{fault.key}: {fault.cause}")
    if faults[_MOST_LISTED:]:
        click.echo(f"and {len(faults) - _MOST_LISTED:,} more")
    if repair:
        for fault in faults:
            checks.repair(opened, fault)
    click.echo(verdict(opened, len(tiles), faults, repair))
    if faults and not repair:
        sys.exit(1)


@cli.command()
@click.argument("name", required=False)
def models(name: str | None) -> None:
    """List the catalogue, or print NAME, a model of it or an .ode file, as a spec to start from."""
    from .catalogue.display import as_spec, listed

    click.echo(listed() if name is None else as_spec(name))


for _command in viewing.COMMANDS:
    cli.add_command(_command)


def main() -> None:
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)  # or Python would sift the libraries' objects as it exits
    over_the_bar = "\r\x1b[K" if sys.stderr.isatty() else ""
    logging.basicConfig(format=f"{over_the_bar}warning: %(message)s")
    for stream in (sys.stdout, sys.stderr):  # a batch job's locale may lack the user's letters
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        _stopper.listen()
        sys.exit(cli.main(prog_name="dynsweep", standalone_mode=False))
    except BaseException as error:
        if _stopper.received:  # a library may have turned the interrupt into any other error
            _stopper.leave()
        if isinstance(error, click.ClickException):
            error.show()
            sys.exit(error.exit_code)
        if not isinstance(error, InputError | OSError | MemoryError):
            raise
        cure = "out of memory; use fewer --workers or --tile-points"
        click.echo(f"error: {cure if isinstance(error, MemoryError) else error}", err=True)
        if isinstance(error, StorageError | ClusterError) and _stopper.advice:
            click.echo(_stopper.advice, err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
