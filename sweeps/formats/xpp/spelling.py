"""Names that ignore case: their one spelling in a model, and a spec brought into line with it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from ....engine.errors import InputError
from ...errors import shown
from ...models.expression import RESERVED, is_name
from ...tables import Document

IGNORES_CASE = "ignores_case"  # the key that marks a document read from an .ode file
AUXILIARY = "_aux"  # ends the name of an aux that repeats that of a state or a parameter

# Where a spec has names: True for the keys of a table, and False for the text of its values.
_PLACES: dict[bool, tuple[str, ...]] = {
    True: (
        *("parameters", "initial", "time.atol", "measure.*.box", "data.columns", "fit.free"),
        *(f"model.{x}" for x in ("equations", "define", "domain", "wrap", "clamp", "inputs")),
        "model.reset.set",
    ),
    False: (
        *("parameters.*", "initial.*", "follow.axis", "measure.*.box.*"),
        *(f"measure.*.{x}" for x in ("state", "section", "when")),
        *(f"model.{x}.*" for x in ("equations", "define", "domain", "wrap", "clamp")),
        *("model.reset.when", "model.reset.set.*", "model.forcing_period"),
    ),
}
_NAME_IN_TEXT = re.compile(r"(?<![\w.])[^\W\d]\w*(?!\w|\s*\()")


def _legal(name: str) -> str:
    """XPPAUT allows the like of K.E. and Ca++."""
    if not is_name(name):
        name = re.sub(r"\W|^(?=\d)", "_", name, flags=re.ASCII)
    return name + "_" * (name in RESERVED)


class Names:
    """The spelling that each name has in the model."""

    def __init__(self, declared: Iterable[str]) -> None:
        self._taken: set[str] = set()  # in small letters
        self._repeats = Counter[str]()
        legal_first = sorted(declared, key=lambda name: _legal(name) != name)
        self._spellings = {name.lower(): self.fresh(name) for name in legal_first}

    def of(self, key: str) -> str:
        return self._spellings[key]

    def fresh(self, wanted: str) -> str:
        name = wanted = _legal(wanted)
        while name.lower() in self._taken:
            self._repeats[wanted] += 1
            name = f"{wanted}_{self._repeats[wanted] + 1}"
        self._taken.add(name.lower())
        return name

    def give_way(self, key: str, name: str) -> str:
        """Rename a quantity, and return its name, in this case, for another use."""
        self._spellings[key] = self.fresh(f"{self._spellings[key]}_fixed")
        return _legal(name)


def respelled(spec: Document, base: Document) -> Document:
    """The spec with each of the base's names as the base spells it."""
    if not base.get(IGNORES_CASE):
        return spec
    model = base["model"]
    definitions = {x.lower(): x for x in model.get("define", {})}
    known = {x.lower(): x for x in (*model["equations"], *base["parameters"])} | definitions
    known |= {x.lower(): x for key in ("inputs", "unsupported") for x in model.get(key, {})}
    known |= {f"initial_{x.lower()}": f"initial_{x}" for x in model["equations"]}

    def in_keys(table: Any, place: str) -> Any:
        if not isinstance(table, Mapping):
            return table
        written: dict[str, str] = {}
        for key in map(str, table):
            if (other := written.setdefault(known.get(_legal(key).lower(), key), key)) != key:
                raise InputError(
                    f"{place}: {shown(other)} and {shown(key)} are one name in an .ode file; "
                    "keep to one spelling"
                )
        return {name: table[key] for name, key in written.items()}

    def in_text(text: Any, place: str) -> Any:
        if not isinstance(text, str):
            return text
        return _NAME_IN_TEXT.sub(lambda found: known.get(found[0].lower(), found[0]), text)

    def observed(name: Any, place: str) -> Any:
        if not isinstance(name, str):
            return name
        key = _legal(name).lower()
        return definitions.get(key + AUXILIARY) or definitions.get(key, name)

    for of_keys, places in _PLACES.items():
        for place in places:
            spec = _changed(spec, place.split("."), in_keys if of_keys else in_text, place)
    changed: Document = _changed(spec, ["output", "observe"], observed, "")
    return changed


def _changed(value: Any, path: list[str], change: Any, place: str) -> Any:
    """A copy with the change made at the path. A spec's faults are left for its own checks."""
    if isinstance(value, list):
        return [_changed(item, path, change, place) for item in value]
    if not path:
        return change(value, place)
    if not isinstance(value, Mapping):
        return value
    return {
        key: _changed(item, path[1:], change, place) if path[0] in (key, "*") else item
        for key, item in value.items()
    }
