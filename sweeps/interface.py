"""`sweep` and `run`, the ways in from Python. Both go through the same spec as a file does."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING, Any

from ..engine.errors import InputError
from ..engine.store import Store
from .data.frames import as_inputs, as_source
from .errors import about, shown
from .fitting.study import FITTING
from .measures.base import Measure
from .planning.plan import Plan
from .planning.study import SWEEP, Spec
from .running.loading import load_spec
from .running.runner import Options, read_part, run_plan
from .spec.model import Model, Starts, as_model, by_state, plain
from .tables import Document, as_table
from .wording import for_python, in_python

if TYPE_CHECKING:
    import xarray
    from distributed import Client

PathLike = str | os.PathLike[str]


@in_python()
def sweep(
    model: Model | PathLike,
    parameters: Mapping[Any, Any] | None = None,
    initial: Starts | None = None,
    *,
    transient: float | None = None,
    duration: float | str | None = None,
    max_duration: float | None = None,
    start: float | None = None,
    bound: float | None = None,
    method: str | None = None,
    dt: float | None = None,
    rtol: float | None = None,
    atol: float | Mapping[str, float] | None = None,
    max_steps: int | None = None,
    max_dt: float | None = None,
    measure: Measure | str | Iterable[Measure | str] = (),
    follow: str | Mapping[str, str] | None = None,
    points: Any = None,
    inputs: Mapping[str, Any] | None = None,
    data: Any = None,
    time: str | None = None,
    columns: Mapping[str, str] | None = None,
    origin: date | str | None = None,
    unit: str | None = None,
    fit: Mapping[str, Any] | None = None,
    observe: Sequence[str] | None = None,
    drop: Sequence[str] | None = None,
    dtype: str | None = None,
    title: str | None = None,
    labels: Mapping[Any, str] | None = None,
    store: PathLike | None = None,
    workers: int | None = None,
    tile_points: int | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
    client: Client | None = None,
    part: tuple[int, int] | str | None = None,
    reuse: PathLike | xarray.Dataset | None = None,
) -> xarray.Dataset:
    """Measure a model at every point of a grid.

    In `parameters` and `initial`, a number is fixed, a sequence makes an axis, a string is an
    expression in the parameters, and DataArrays that share a dimension vary together. The other
    arguments are the keys of a spec's [time] and [output] tables, and the options of `run`.
    `follow` is the name of an axis, or the table {"axis": ..., "direction": ...}.

    `points`, `data` and each of `inputs` is a DataFrame, a Dataset, a path, or the spec's table,
    whose "file" may be any of those. `time` and `columns` are the keys of [data]. With `fit`, the
    [fit] table, each point is fitted instead of measured.
    """
    model = as_model(model)
    initial = by_state(initial, model.states)
    span = {"start": start, "transient": transient, "duration": duration, "bound": bound}
    span |= {"max_duration": max_duration}
    time_steps = {"method": method, "dt": dt, "rtol": rtol, "atol": atol}
    time_steps |= {"max_steps": max_steps, "max_dt": max_dt}
    document = {
        "title": title,
        "labels": labels,
        "model": {"inputs": as_inputs(inputs)},
        "parameters": parameters,
        "initial": initial,
        "time": {**span, **time_steps, "origin": origin, "unit": unit},
        "measure": _measure_tables(measure),
        "follow": {"axis": follow} if isinstance(follow, str) else follow,
        "output": {"observe": observe, "drop": drop, "dtype": dtype},
        "points": as_source(points),
        "data": _data_table(data, time=time, columns=columns),
        "fit": fit,
    }
    _check_labels(parameters, initial)
    spec = Spec(plain(document), model.document, SWEEP if fit is None else FITTING)
    options = _options(store, workers, tile_points, overwrite, progress, client, part, reuse)
    return _result(spec, Plan.of(spec), options)


@in_python(has_spec=True)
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
    reuse: PathLike | xarray.Dataset | None = None,
) -> xarray.Dataset:
    """Run a spec file, or the spec that a store holds.

    Without `store` the results stay in memory. An unfinished store of the same sweep is finished.
    `workers` defaults to the CPUs that the process may use, and `progress` to whether a terminal
    or a notebook would show it. With a Dask `client`, its workers compute the tiles and write them
    to the store, which may be a URL. `part=(i, n)` computes only the ith of n shares of a store.
    `reuse` is an earlier sweep's store or Dataset, whose finished points are copied where they fit.
    """
    options = _options(store, workers, tile_points, overwrite, progress, client, part, reuse)
    return _result(*load_spec(spec), options)


@in_python(has_spec=True)
def fit(
    model: Model | PathLike,
    parameters: Mapping[Any, Any] | PathLike | None = None,
    initial: Starts | None = None,
    *,
    free: Mapping[Any, Sequence[float]] | None = None,
    until: Any = None,
    forecast: Any = None,
    trends: Sequence[str] | None = None,
    starts: int | None = None,
    seed: int | None = None,
    **options: Any,
) -> xarray.Dataset:
    """Fit a model to `data` by least squares, and forecast with it.

    `free` has the bounds of each parameter to fit, and of each start as initial_NAME. It and the
    next arguments are the keys of [fit], and the others are those of `sweep`. With axes in
    `parameters`, each of their points is fitted. `fit(spec, store)` takes a spec file, like `run`.
    """
    table = {"free": free, "until": until, "forecast": forecast, "trends": trends}
    table |= {"starts": starts, "seed": seed}
    is_spec = all(x is None for x in (initial, options.get("data"), *table.values()))
    if isinstance(model, str | os.PathLike) and is_spec and not isinstance(parameters, Mapping):
        options = {"store": parameters, **options}
        return _result(*load_spec(model, study=FITTING), _options(**options))
    if not isinstance(parameters, Mapping | None):
        raise InputError(
            "parameters: expected a dict; pass observations as data=..., a store as store=..."
        )
    return sweep(model, parameters, initial, fit=table, **options)


@in_python()
def bifurcations(
    ds: xarray.Dataset | PathLike,
    axes: Sequence[str] | str | None = None,
    *,
    max_period: int | None = None,
    max_time: float | None = None,
    workers: int | None = None,
    progress: bool | None = None,
    client: Client | None = None,
) -> xarray.Dataset:
    """Name and locate the bifurcations of a sweep's result, or of a store, which is only read.

    With one of the `axes`, curves are branches and points are bifurcations. With two, which by
    default are the longest, curves are bifurcations and points are of codimension two. Cycles are
    followed up to `max_period`; with 0, none are. After `max_time` seconds on a slice, it keeps
    what it has found. If it is interrupted, that is in the exception's `found`. The other
    arguments are those of `run`.
    """
    from .bifurcations.dataset import SearchOptions, of_store, of_sweep
    from .results.names import with_flags

    options = _options(workers=workers, progress=progress, client=client)
    search = SearchOptions(axes, plain(max_period), plain(max_time))
    if isinstance(ds, str | os.PathLike):
        return of_store(Store(ds), search, options)
    return of_sweep(with_flags(ds), search, options)


@in_python()
def summary(ds: xarray.Dataset | PathLike) -> str:
    """What the command line says of a sweep's result or store: its regimes, failures and advice.
    Of bifurcations, it lists the points and says what was left out. Of one orbit, it says whether
    that failed, and why."""
    from .results import bifurcations as curves
    from .results import summary as summaries
    from .results.held import Held
    from .results.names import with_flags
    from .results.replanning import spec_of

    if isinstance(ds, str | os.PathLike):
        return for_python(summaries.summary(Store(ds)))
    if curves.is_bifurcations(ds):
        return for_python("\n".join(curves.report(ds)))
    spec, held = spec_of(ds), Held(with_flags(ds))
    if "measure" not in spec:
        return for_python(summaries.failures(held)) or "one orbit, followed to its end"
    return for_python(summaries.summary(held))


def _result(spec: Spec, plan: Plan, options: Options) -> xarray.Dataset:
    from .results.held import Held
    from .results.summary import warn_of_failures

    sink, work = run_plan(spec, plan, options)
    data = sink.dataset()
    # A part reads no results, as a thousand would each read all of them.
    counted = sink if isinstance(sink, Store) else Held(data)
    if work.points and not options.part:
        warn_of_failures(counted, stacklevel=4)
    return data


def _data_table(data: Any, **keys: Any) -> Document | None:
    given = {key: value for key, value in keys.items() if value is not None}
    if isinstance(given.get("time"), Mapping):
        raise InputError("time: pass each of its keys as an argument, as in duration=100")
    if data is None and given:
        raise InputError(f"{next(iter(given))}: it describes `data`; pass that too")
    with about("data"):
        return None if data is None else as_source(data) | given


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
    store: PathLike | None = None,
    workers: int | None = None,
    tile_points: int | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
    client: Client | None = None,
    part: tuple[int, int] | str | None = None,
    reuse: PathLike | xarray.Dataset | None = None,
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
    if not isinstance(reuse, str | os.PathLike | None):
        from .results.names import with_flags

        reuse = with_flags(reuse)
    text = "/".join(map(str, part)) if isinstance(part, tuple | list) else str(part)
    share = None if part is None else read_part(text)
    return Options(
        store, plain(workers), plain(tile_points), overwrite, progress, share, client, reuse
    )
