"""What a store records of how it was made, and whether a spec describes the same sweep."""

from __future__ import annotations

import copy
import hashlib
import json
import logging
import re
from functools import cache
from importlib.metadata import version
from operator import ne
from os.path import commonprefix
from pathlib import Path
from typing import Any

from ... import engine, kernels, sweeps
from ...engine.errors import InputError
from ...engine.store import Store
from ...kernels.compiler import target
from ..errors import shown
from ..planning.plan import Plan
from ..planning.study import Spec
from ..tables import Document, flattened

_LIBRARIES = ("dynsweep", "numba", "llvmlite", "numpy", "dask", "xarray", "zarr")
_TOKEN = re.compile(r"[\w.]+|\S")
_SHOWN = 48
_log = logging.getLogger("dynsweep")


def maker() -> str:
    """Makers of one name give the same bits."""
    return f"dynsweep {version('dynsweep')} on {target.current().kind}"


@cache
def identify() -> tuple[str, str]:
    """The version of this process's code, and its maker. Two installs from git may share a version
    number and differ in their code."""
    digest = hashlib.sha256()
    for package in (engine, kernels, sweeps):
        for path in sorted(Path(package.__path__[0]).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r", b""))
    return f"dynsweep {version('dynsweep')} (code {digest.hexdigest()[:8]})", maker()


def attributes(spec: Spec, plan: Plan) -> dict[str, Any]:
    """The spec is kept as JSON text, which holds the order of the axes, and inf."""
    given = flattened(spec.whole)
    defaults = [
        ".".join(keys)
        for keys, value in flattened(plan.resolved).items()
        if keys[0] in ("time", "measure", "output", "fit")
        and keys[:3] not in {x[:3] for x in given}
        and value != {}
    ]
    return {
        "title": plan.resolved["title"],
        "spec": json.dumps(plan.resolved, ensure_ascii=False),
        "defaults": " ".join(defaults),
        "versions": ", ".join(f"{name} {version(name)}" for name in _LIBRARIES),
        "computed_by": maker(),
    }


def stored_spec(store: Store) -> Document:
    spec: Document = json.loads(store.attributes["spec"])
    return spec


def plan_to_resume(spec: Spec, plan: Plan, store: Store) -> Plan:
    """The plan of the store's sweep. It is refused if the spec asks for another."""
    plan = _same_sweep(spec, plan, store)
    shapes = {x.name: plan.grid.shape + x.shape for x in plan.function.outputs}
    for name, chunks in store.outputs.items():
        if shapes.get(name) != chunks.tiling.shape:
            raise InputError(
                f"{store} has an array {name} that this version would not fill alike; finish it "
                f"with {store.attributes['computed_by'].partition(' on ')[0]}, or pass --overwrite"
            )
    return plan


def _same_sweep(spec: Spec, plan: Plan, store: Store) -> Plan:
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
            f"{store} holds another sweep ({listed}). Choose another store, or pass --overwrite"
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
    return Spec(document, spec.base, spec.study)


class _Text(str):
    """Equal to the same words and signs, however they are spaced."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, str) and _TOKEN.findall(self) == _TOKEN.findall(other)

    def __ne__(self, other: object) -> bool:
        return not self == other


def _comparable(resolved: Document) -> dict[tuple[str, ...], Any]:
    flat = flattened({key: table for key, table in resolved.items() if key != "title"})
    for keys, value in flat.items():
        if isinstance(value, str):
            flat[keys] = _Text(value)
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
    return [
        _difference(".".join(keys), there.get(keys), here.get(keys))
        for keys in there | here
        if there.get(keys) != here.get(keys)
    ]


def _difference(key: str, there: Any, here: Any) -> str:
    if isinstance(there, list) and isinstance(here, list) and len(repr(there)) > _SHOWN:
        if len(there) != len(here):
            return f"{key} has {len(there):,} values there, {len(here):,} here"
        index = next(i for i, pair in enumerate(zip(there, here, strict=True)) if ne(*pair))
        return _difference(f"{key}[{index}]", there[index], here[index])
    if isinstance(there, str) and isinstance(here, str):
        same = len(commonprefix([there, here])) - _SHOWN // 2  # noqa: RUF071
        if same > 3:  # a long equation is shown from near the change
            there, here = f"...{there[same:]}", f"...{here[same:]}"
    sides = (
        "absent" if x is None else "present" if x == {} else shown(x, _SHOWN) for x in (there, here)
    )
    return "{} is {} there, {} here".format(key, *sides)


def record_maker(store: Store, name: str) -> None:
    if name in store.attributes["computed_by"].split("; "):
        return
    store.reread()  # another part may have added its own
    makers = store.attributes["computed_by"]
    _log.warning(
        "%s was begun by %s, and goes on with %s: last digits may differ",
        store,
        makers.split("; ")[0],
        name,
    )
    if name not in makers.split("; "):
        store.update_attributes({"computed_by": f"{makers}; {name}"})
