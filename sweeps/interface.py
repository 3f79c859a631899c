"""`sweep` and `run`, the ways in from Python. Both go through the same spec as a file does."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ..engine.errors import InputError
from .errors import shown
from .measures.base import Measure
from .model import Model, load_model, plain
from .plan import Plan, Spec
from .runner import Options, load_spec, read_part, run_plan
from .tables import Document, as_table

if TYPE_CHECKING:
    import xarray
    from distributed import Client

PathLike = str | os.PathLike[str]


def sweep(
    model: Model | PathLike,
    parameters: Mapping[Any, Any] | None = None,
    initial: Mapping[Any, Any] | None = None,
    *,
    transient: float | None = None,
    duration: float | None = None,
    start: float | None = None,
    bound: float | None = None,
    method: str | None = None,
    dt: float | None = None,
    rtol: float | None = None,
    atol: float | Mapping[str, float] | None = None,
    max_steps: int | None = None,
    measure: Measure | str | Iterable[Measure | str] = (),
    follow: str | Mapping[str, str] | None = None,
    observe: Sequence[str] | None = None,
    drop: Sequence[str] | None = None,
    dtype: str | None = None,
    title: str | None = None,
    store: PathLike | None = None,
    workers: int | None = None,
    tile_points: int | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
    client: Client | None = None,
    part: tuple[int, int] | str | None = None,
) -> xarray.Dataset:
    """Measure a model at every point of a grid.

    In `parameters` and `initial`, a number is fixed, a sequence makes an axis, a string is an
    expression in the parameters, and DataArrays that share a dimension vary together. The other
    arguments are the keys of a spec's [time] and [output] tables, and the options of `run`.
    `follow` is the name of an axis, or the table {"axis": ..., "direction": ...}.
    """
    time = {"start": start, "transient": transient, "duration": duration, "bound": bound}
    time_steps = {"method": method, "dt": dt, "rtol": rtol, "atol": atol, "max_steps": max_steps}
    document = {
        "title": title,
        "parameters": parameters,
        "initial": initial,
        "time": {**time, **time_steps},
        "measure": _measure_tables(measure),
        "follow": {"axis": follow} if isinstance(follow, str) else follow,
        "output": {"observe": observe, "drop": drop, "dtype": dtype},
    }
    _check_labels(parameters, initial)
    spec = Spec(plain(document), _as_model(model).document)
    options = _options(store, workers, tile_points, overwrite, progress, client, part)
    return run_plan(spec, Plan.of(spec), options)[0].dataset()


def run(
    spec: PathLike,
    store: PathLike | None = None,
    *,
    workers: int | None = None,
    tile_points: int | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
    client: Client | None = None,
    part: tuple[int, int] | str | None = None,
) -> xarray.Dataset:
    """Run a spec file, or the spec that a store holds.

    Without `store` the results stay in memory. An unfinished store of the same sweep is finished.
    `workers` defaults to the CPUs that the process may use, and `progress` to whether a terminal
    or a notebook would show it. With a Dask `client`, its workers compute the tiles and write them
    to the store, which may be a URL. `part=(i, n)` computes only the ith of n shares of a store.
    """
    options = _options(store, workers, tile_points, overwrite, progress, client, part)
    return run_plan(*load_spec(spec), options)[0].dataset()


def _check_labels(*tables: object) -> None:
    """DataArrays are paired by position, which would be wrong where their labels differ."""
    labels: dict[str, Any] = {}
    for table in tables:
        for name, value in table.items() if isinstance(table, Mapping) else ():
            for dimension, index in getattr(value, "indexes", {}).items():
                if not labels.setdefault(dimension, index).equals(index):
                    raise InputError(
                        f"{name}: its labels along {dimension} differ from those of an earlier "
                        "array; align them first, with xarray.align"
                    )


def _as_model(model: object) -> Model:
    if isinstance(model, str | os.PathLike):
        return load_model(model)
    if not isinstance(model, Model):
        raise InputError(f"expected a model, not {shown(model)}; wrap it in Map(...) or ODE(...)")
    return model


def _measure_tables(measures: Measure | str | Iterable[Measure | str]) -> Document:
    tables: Document = {}
    for measure in [measures] if isinstance(measures, Measure | str | type) else measures:
        if not isinstance(measure, Measure | str):
            raise InputError(f"measure: expected the like of Lyapunov(), not {shown(measure)}")
        name = measure if isinstance(measure, str) else measure.name
        if name in tables:
            raise InputError(f"measure: {name} is given twice; keep one")
        tables[name] = {} if isinstance(measure, str) else as_table(measure)
    return tables


def _options(
    store: PathLike | None,
    workers: int | None,
    tile_points: int | None,
    overwrite: bool,
    progress: bool | None,
    client: Client | None,
    part: tuple[int, int] | str | None,
) -> Options:
    if progress is None:
        progress = sys.stderr.isatty() or "ipykernel" in sys.modules
    if not isinstance(store, str | os.PathLike | None):
        raise InputError(f"store: expected a path or a URL, not {shown(store)}")
    if client is not None:
        from distributed import Client

        if not isinstance(client, Client) or client.asynchronous or client.status == "closed":
            raise InputError(
                f"client: expected an open, blocking distributed.Client, not {shown(client)}; "
                "make one with Client(cluster) or Client(address)"
            )
    text = "/".join(map(str, part)) if isinstance(part, tuple | list) else str(part)
    share = None if part is None else read_part(text)
    return Options(store, plain(workers), plain(tile_points), overwrite, progress, share, client)
