"""What a store records of how it was made, and whether a spec describes the same sweep."""

from __future__ import annotations

import copy
import json
import logging
from importlib.metadata import version
from typing import Any

from ..engine.errors import InputError
from ..engine.store import FORMAT, FORMAT_KEY, Store
from ..kernels import target
from .errors import shown
from .plan import Plan, Spec
from .tables import Document, flattened

_LIBRARIES = ("dynsweep", "numba", "llvmlite", "numpy", "dask", "xarray", "zarr")
_log = logging.getLogger("dynsweep")


def _maker() -> str:
    """Makers of one name give the same bits."""
    return f"dynsweep {version('dynsweep')} on {target.current().kind}"


def attributes(spec: Spec, plan: Plan) -> dict[str, Any]:
    """The spec is kept as JSON text, which holds the order of the axes, and inf."""
    given = flattened(spec.whole)
    defaults = [
        ".".join(keys)
        for keys, value in flattened(plan.resolved).items()
        if keys[0] in ("time", "measure", "output")
        and keys[:3] not in {x[:3] for x in given}
        and value != {}
    ]
    return {
        "title": plan.resolved["title"],
        "spec": json.dumps(plan.resolved, ensure_ascii=False),
        "defaults": " ".join(defaults),
        FORMAT_KEY: FORMAT,
        "versions": ", ".join(f"{name} {version(name)}" for name in _LIBRARIES),
        "computed_by": _maker(),
    }


def stored_spec(store: Store) -> Document:
    return json.loads(store.attributes["spec"])  # type: ignore[no-any-return]


def plan_to_resume(spec: Spec, plan: Plan, store: Store) -> Plan:
    """The plan of the store's sweep. It is refused if the spec asks for another."""
    stored = stored_spec(store)
    differences = _differences(stored, plan.resolved)
    if not differences:
        return plan
    try:  # the defaults may have changed since the store was made
        plan = Plan.of(_with_defaults(spec, stored, store.attributes["defaults"].split()))
        differences = _differences(stored, plan.resolved)
    except InputError:
        pass
    if differences:
        listed = "; ".join(differences[:4]) + ("; and more" if differences[4:] else "")
        raise InputError(
            f"{store.path} holds another sweep ({listed}). "
            "Choose another store, or pass --overwrite"
        )
    return plan


def _with_defaults(spec: Spec, stored: Document, keys: list[str]) -> Spec:
    document, whole, values = copy.deepcopy(spec.document), spec.whole, flattened(stored)
    if not document.get("measure"):
        document["measure"] = {name: {} for name in Plan.of(spec).resolved["measure"]}
    for key in keys:
        *parents, last = path = tuple(key.split("."))
        if parents[0] == "measure":
            document["measure"].get(parents[1], {}).setdefault(last, values[path])
        elif last not in whole.get(parents[0], {}):
            document.setdefault(parents[0], {})[last] = values[path]
    return Spec(document, spec.base)


def _comparable(resolved: Document) -> dict[tuple[str, ...], Any]:
    flat = flattened({key: table for key, table in resolved.items() if key != "title"})
    for keys, value in flat.items():
        if isinstance(value, str):
            flat[keys] = " ".join(value.split())
    flat["the order of the states",] = list(resolved["model"]["equations"])
    flat["the order of the axes",] = [
        name
        for table in resolved
        if table in ("parameters", "initial")
        for name, value in resolved[table].items()
        if isinstance(value, list | dict)
    ]
    return flat


def _differences(stored: Document, asked: Document) -> list[str]:
    there, here = _comparable(stored), _comparable(asked)

    def side(values: dict[tuple[str, ...], Any], keys: tuple[str, ...]) -> str:
        return (
            "absent"
            if keys not in values
            else "present"
            if values[keys] == {}
            else shown(values[keys], 40)
        )

    return [
        f"{'.'.join(keys)} is {side(there, keys)} there, {side(here, keys)} here"
        for keys in there | here
        if there.get(keys) != here.get(keys)
    ]


def record_resume(store: Store) -> None:
    makers = store.attributes["computed_by"]
    if _maker() not in makers.split("; "):
        _log.warning(
            "%s was begun by %s, and this is %s: last digits may differ",
            store.path,
            makers,
            _maker(),
        )
        store.update_attributes({"computed_by": f"{makers}; {_maker()}"})
