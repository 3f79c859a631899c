"""Puts the values of a spec's files into the spec, which then stands alone."""

from __future__ import annotations

import logging
from collections.abc import Mapping

from ...engine.errors import InputError
from ...kernels.symbolic.graph import names_in
from ..errors import about
from ..models.dynamics import ModelTable
from ..models.expression import parse
from ..tables import Document, read_table, table_at
from .dates import Calendar, as_time
from .inputs import read_input, written_input
from .observations import Observations, read_observations
from .points import Place, read_points
from .source import Timed

_log = logging.getLogger("dynsweep")


def inlined(whole: Document, own: Document) -> Document:
    """`own` is the part of the spec that is not inherited."""
    model = read_table(ModelTable, whole["model"], "model")
    inputs = {name: read_input(x, name) for name, x in (model.inputs or {}).items()}
    tables = {f"model.inputs.{name}": rows for name, rows in inputs.items()}
    if "data" in whole:
        names, rows = read_observations(whole["data"], [*model.equations], [*(model.define or {})])
        tables = {"data": rows, **tables}
    calendar = _calendar(whole["time"], tables)
    document = whole | {"time": _with_dates(whole["time"], calendar)}
    if "data" in whole:
        document["data"] = Observations(tuple(names), *rows.in_order(calendar)).written
        document["time"].setdefault("start", document["data"]["time"][0])
    written = {}
    for name, series in inputs.items():
        with about(f"model.inputs.{name}"):
            written[name] = written_input(series, calendar)
    document["model"] = whole["model"] | ({"inputs": written} if written else {})
    return _with_points(document, own, model) if "points" in whole else document


def _calendar(time: Document, tables: Mapping[str, Timed]) -> Calendar | None:
    """All tables count from one date: the first of the data, or else of the inputs."""
    firsts = {key: first for key, rows in tables.items() if (first := rows.first_date)}
    if "origin" not in time:
        if not firsts:
            if "unit" in time:
                raise InputError("time.unit: it is for dates, and there are none; remove it")
            return None
        for key in tables.keys() - firsts.keys():
            raise InputError(
                f"{key}: its times are numbers, and those of {next(iter(firsts))} are dates; "
                "write both alike, or give time.origin, the date at which the numbers are 0"
            )
    origin = time["origin"] if "origin" in time else firsts.get("data", min(firsts.values()))
    return Calendar.of(origin, time.get("unit", "years"))


def _with_dates(time: Document, calendar: Calendar | None) -> Document:
    if calendar is None:
        return dict(time)
    with about("time.start"):
        start = {"start": as_time(time["start"], calendar)} if "start" in time else {}
    return time | calendar.written | start


def settable(document: Document, model: ModelTable) -> dict[str, Place]:
    """The parameters that are given or used, and the starts, each by its name as an axis."""
    nodes, parameters = list(model.parsed().values()), document["parameters"]
    texts = [*parameters.values(), *document["initial"].values(), model.forcing_period]
    for bounds in (model.wrap, model.clamp, model.domain):
        texts += [end for ends in (bounds or {}).values() for end in ends]
    for reset in model.reset or ():
        texts += [reset.get("when"), *table_at(reset.get("set", {}), "model.reset.set").values()]
    with about("model"):
        nodes += [parse(text) for text in texts if isinstance(text, str)]
    taken = {*model.equations, *(model.define or {}), *(model.inputs or {})}
    taken.update(model.unsupported or ())
    names = [x for x in (*parameters, *names_in(nodes)) if isinstance(x, str) and x not in taken]
    starts = {f"initial_{name}": ("initial", name) for name in model.equations}
    return starts | {name: ("parameters", name) for name in names}


def _with_points(document: Document, own: Document, model: ModelTable) -> Document:
    places = settable(document, model) | {name: ("initial", name) for name in model.equations}
    order = [key for key in own if key in ("points", "parameters")]
    result = {key: table for key, table in document.items() if key != "points"}
    columns: dict[str, Document] = {"parameters": {}, "initial": {}}
    for (table, name), values in read_points(document["points"], places).items():
        if name in own.get(table, {}):
            _log.warning("%s.%s gives way to the column of [points]", table, name)
        columns[table][name] = {"values": values, "dimension": "point"}
    for table, new in columns.items():  # axes come in the order written
        old = {name: value for name, value in document[table].items() if name not in new}
        result[table] = new | old if order[0] == "points" else old | new
    return result
