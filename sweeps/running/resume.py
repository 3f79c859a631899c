"""Whether a spec describes the sweep that a store holds, and the plan by which to go on with it."""

from __future__ import annotations

import copy
import re
from collections.abc import Sequence
from operator import ne
from os.path import commonprefix
from typing import Any

from ...engine.errors import InputError
from ...engine.store import Store
from ..errors import shown
from ..planning.plan import Plan
from ..planning.study import Spec
from ..tables import Document, flattened
from .provenance import stored_spec

_TOKEN = re.compile(r"[\w.]+|\S")
_SHOWN = 48
_AXES = ("the order of the axes",)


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
    found = differences(stored, plan.resolved)
    if not found:
        return plan
    try:  # the defaults may have changed since the store was made
        plan = Plan.of(_with_defaults(spec, stored, store.attributes["defaults"].split()))
        found = differences(stored, plan.resolved)
    except InputError:
        pass
    if found:
        raise InputError(
            f"{store} holds another sweep ({found}). Choose another store, or pass --overwrite"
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
    flat["the order of the states",] = list(resolved.get("model", {}).get("equations", ()))
    flat[_AXES] = [
        name
        for table in resolved
        if table in ("parameters", "initial")
        for name, value in resolved[table].items()
        if isinstance(value, list | dict)
    ]
    return flat


def differences(
    stored: Document, asked: Document, only: str = "", free: Sequence[tuple[str, ...]] = ()
) -> str:
    """The first few, in words. `only` names one table, and `free` the keys that do not count."""
    documents = ({only: x[only]} if only else x for x in (stored, asked))
    there, here = map(_comparable, documents)
    if free:  # the axes may then come in any order
        free = (*free, _AXES)
    found = [
        _difference(".".join(keys), there.get(keys), here.get(keys))
        for keys in there | here
        if there.get(keys) != here.get(keys) and not any(keys[: len(x)] == x for x in free)
    ]
    return "; ".join(found[:4]) + ("; and more" if found[4:] else "")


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
