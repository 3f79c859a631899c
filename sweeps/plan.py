"""Turns a spec into all that the engine needs. Every complaint about a spec is raised by then."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from ..engine.errors import InputError
from ..engine.grid import Axis, Grid, Values
from ..engine.schema import MARKER, Common, Output
from ..kernels.graph import ZERO
from ..kernels.motion import Motion
from ..kernels.status import Status
from ..kernels.system import System
from .axes import Varied
from .data.inline import inlined
from .data.inputs import series_of
from .data.observations import Observations
from .dynamics import Dynamics, Source
from .errors import about, unknown
from .expression import is_name
from .fitting.function import FitFunction
from .fitting.table import Fit, with_free
from .fitting.trends import TREND_NAMES, trend_arrays
from .follow import read_follow
from .inherit import TABLES, overlaid, written_out
from .measures import DEFAULT_MEASURES, MEASURES
from .measures.base import Measure, Needs, Setting, flag_output
from .rules import check_values
from .tables import Document, as_table, checked, option, read_table, table_at
from .tile import TileFunction
from .timing import TimeTable

_MOST_POINTS = 10**15
_MOST_AXES = 28  # NumPy has 32 dimensions where it is old


@dataclass(frozen=True)
class OutputTable:
    observe: list[str] | None = option("a list of names from [model.define]")
    drop: list[str] | None = option("a list of names of arrays")
    dtype: Literal["float64", "float32"] = option('"float64" or "float32"', "float64")


@dataclass(frozen=True)
class Spec:
    """A spec as it was written, and the model file that it builds on."""

    document: Document
    base: Document
    fitting: bool = False  # whether its [fit] is read, in the place of its measures

    @property
    def own(self) -> Document:
        return written_out(table_at(self.document, "top level", TABLES), self.base)

    @property
    def whole(self) -> Document:
        return overlaid(self.base, self.own)

    def standing_alone(self) -> Document:
        """The whole of it, with the values of its files, and with its measures named."""
        own, document = self.own, inlined(self.whole, self.own)
        default = ("misfit",) if "data" in document else DEFAULT_MEASURES
        tables = table_at(document.get("measure", {}), "measure", MEASURES)
        document["measure"] = tables or {name: {} for name in default}
        # The data say how long the run is, better than a model's default does.
        if self.fitting or list(document["measure"]) == ["misfit"]:
            for key in {"transient", "duration"}.difference(
                () if self.fitting else own.get("time", ())
            ):
                document["time"].pop(key, None)
        return with_free(document) if self.fitting else document


@dataclass(frozen=True)
class Plan:
    resolved: Document  # a spec that stands alone, with every default written out
    grid: Grid
    function: TileFunction
    dynamics: Dynamics
    common: tuple[Common, ...] = ()

    @classmethod
    def of(cls, spec: Spec, must_be_used: Iterable[str] = ()) -> Plan:
        document = spec.standing_alone()
        with about("title"):
            title = checked(str, document.get("title", ""), "text in quotes")
        output = read_table(OutputTable, document.get("output", {}), "output")
        setting = _setting(document, output)
        dynamics = setting.dynamics
        with about("output.observe"):
            definitions = list(map(dynamics.definition, setting.labels[len(dynamics.states) :]))
        measures, needs = _read_measures(document, setting, spec.fitting)
        searches = {x.name: y.search for x, y in zip(measures, needs, strict=True) if y.search}
        follows_orbit = any(measure.follows_orbit for measure in measures)
        if follows_orbit:
            dynamics.check_start()
        time = _complete_time(setting, measures, needs)
        dynamics.check_used(sorted(must_be_used), has_defaults=True)
        dynamics.check_used(spec.own.get("parameters", {}), bool(spec.base.get("parameters")))
        outputs = _outputs(setting, measures, follows_orbit)
        follow = read_follow(document, follows_orbit)
        further = follow.dimensions if follow else TREND_NAMES * spec.fitting
        grid, columns = _grid(dynamics, outputs, further)
        grid, lines = follow.lines(grid, columns) if follow else (grid, None)
        surfaces = [need.surface for need in needs if need.surface]
        event = next((need.event for need in needs if need.event), ZERO)
        equations = dynamics.equations(definitions, surfaces, event, time.start)
        ensemble = next((need.ensemble for need in needs if need.ensemble), None)
        if follows_orbit or ensemble:
            check_values(dynamics, grid, columns, time.schedule, follows_orbit)
        run = time.schedule if follows_orbit and not ensemble else None
        series = series_of(dynamics.table.inputs or {}, equations, run)
        system = System.of(equations, stiff=time.method == "stiff")
        time = time.with_step_limit(system.switched or system.driven)
        function = TileFunction(
            Motion(system, time.bound, time.solver(system.n), series),
            time.schedule,
            tuple(
                columns[x] if isinstance(value, Varied) else value
                for x, value in sorted(dynamics.inputs.items())
            ),
            tuple(setting.labels),
            tuple(measures),
            _stored(outputs, output),
            tangents=max(need.tangents for need in needs),
            longest_cycle=max(need.longest_cycle for need in needs),
            searches=searches,
            ensemble=ensemble,
            lines=lines,
            data=setting.data,
        )
        resolved = {"title": title, **dynamics.resolved(), "time": as_table(time)}
        resolved |= {"measure": {x.name: as_table(x) for x in measures}, "output": as_table(output)}
        resolved |= {"follow": as_table(follow)} if follow else {}
        resolved |= {"data": setting.data.written} if setting.data else {}
        plan, first = cls(resolved, grid, function, dynamics), measures[0]
        return plan._fitting(first, setting, document) if isinstance(first, Fit) else plan

    def _fitting(self, fit: Fit, setting: Setting, document: Document) -> Plan:
        time, data = fit.dimensions(setting)[0], setting.observations()
        return Plan(
            self.resolved | {"measure": {}, "fit": as_table(fit)},
            self.grid,
            FitFunction.of(self.function, fit, setting, document),
            self.dynamics,
            trend_arrays(fit.trends or [], data, fit.until, time, setting.state),
        )


def _setting(document: Document, output: OutputTable) -> Setting:
    dynamics = Dynamics(document)
    data = Observations.of(document["data"]) if "data" in document else None
    seen = [x for x in (data.names if data else ()) if x not in dynamics.states]
    labels = dynamics.states + list(dict.fromkeys([*(output.observe or []), *seen]))
    return Setting(dynamics, read_table(TimeTable, document["time"], "time"), labels, data)


def _read_measures(
    document: Document, setting: Setting, fitting: bool
) -> tuple[list[Measure], list[Needs]]:
    tables, measures, needs = document["measure"], [], []
    # In one order, to share compiled kernels.
    asked = {f"measure.{x}": (kind, tables[x]) for x, kind in MEASURES.items() if x in tables}
    for key, (kind, table) in ({"fit": (Fit, document["fit"])} if fitting else asked).items():
        measure = read_table(kind, table, key)
        try:
            measures.append(measure.resolved(setting))
            needs.append(measures[-1].needs(setting))
        except InputError as error:
            of_option = hasattr(measure, str(error).partition(":")[0].partition(".")[0])
            raise InputError(f"{key}{'.' if of_option else ': '}{error}") from None
    return measures, needs


def _complete_time(setting: Setting, measures: list[Measure], needs: list[Needs]) -> TimeTable:
    time = setting.time
    if not time.duration:
        for measure, need in zip(measures, needs, strict=True):
            if need.duration is None:
                raise InputError(
                    f"time.duration: {'missing' if time.duration is None else 'it is 0'}; "
                    f"{measure.name} needs a time to measure over, such as duration = 1000"
                )
    if time.duration is None:
        time = replace(time, duration=float(max(need.duration or 0 for need in needs)))
    return time.for_map() if setting.dynamics.is_map else time.for_flow(setting.dynamics.states)


def _outputs(setting: Setting, measures: list[Measure], follows_orbit: bool) -> list[Output]:
    final = Output("final_state", "state at the end of the run", (setting.state,))
    return [
        flag_output(MARKER, "outcome of the orbit", Status),
        *[final] * follows_orbit,
        *(output for measure in measures for output in measure.outputs(setting)),
    ]


def _stored(outputs: list[Output], table: OutputTable) -> tuple[Output, ...]:
    droppable = [x.name for x in outputs if x.name != MARKER]
    with about("output.drop"):
        for name in table.drop or []:
            if name == MARKER:
                raise InputError(f"{MARKER} records which points are done, and must stay")
            if name not in droppable:
                raise unknown("array", name, droppable)
    return tuple(
        replace(x, dtype=table.dtype) if x.dtype == "float64" else x
        for x in outputs
        if x.name not in (table.drop or [])
    )


def _grid(
    dynamics: Dynamics, outputs: list[Output], further: Iterable[str]
) -> tuple[Grid, dict[Source, str]]:
    """The grid, and the name of the column that each varied value is stored as."""
    varied = {source: x for source, x in dynamics.values.items() if isinstance(x, Varied)}
    results = {name for x in outputs for name in (x.name, *(extra.name for extra in x.dimensions))}
    results.update(further)
    names = _column_names(varied, results)
    axes: dict[str, dict[str, Values]] = {}
    # A column that is its own axis may be shared, as by b = 2*a of a DataArray along `a`.
    followers = [names[x] for x, value in varied.items() if value.dimension not in (None, names[x])]
    for source, value in varied.items():
        with about(".".join(source)):
            dimension = _dimension(value, names[source], results, followers)
            columns = axes.setdefault(dimension, {})
            if any(len(other) != len(value.values) for other in columns.values()):
                raise InputError(f"the values along {dimension} differ in number; make them equal")
            columns[names[source]] = value.values
    grid = Grid(tuple(Axis(name, columns) for name, columns in axes.items()))
    if grid.size > _MOST_POINTS or len(axes) > _MOST_AXES:
        raise InputError(
            f"parameters: the grid has {grid.size:.1e} points on {len(axes)} axes, "
            f"above the limit of {_MOST_POINTS:.0e} on {_MOST_AXES}; use fewer"
        )
    return grid, names


def _column_names(sources: Iterable[Source], results: set[str]) -> dict[Source, str]:
    names = {
        (table, name): f"initial_{name}" if table == "initial" else name for table, name in sources
    }
    reserved = results | {column for (table, _), column in names.items() if table == "initial"}
    for (table, name), column in names.items():
        # Zarr keeps names that begin with __ for itself.
        if table == "parameters" and (name in reserved or name.startswith("__")):
            while column in reserved or column in names.values():
                column = f"parameter_{column}"
            names[table, name] = column
    return names


def _dimension(value: Varied, column: str, results: set[str], columns: Iterable[str]) -> str:
    if value.dimension in (None, column):
        return column
    dimension = str(value.dimension)
    if not is_name(dimension) or dimension.startswith("__") or dimension in {*results, *columns}:
        raise InputError(f"{dimension!r} cannot name a dimension here; call it point, for example")
    return dimension
