"""How a store was made, for a reader: its settings, its spec, and the keys that commands set."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from pathlib import PurePosixPath
from typing import Any

from ...engine.place import is_url
from ..shell import quoted
from ..tables import Document

_LISTED = 8


def spec_text(spec: Document) -> str:
    """As TOML. The libraries move a range below the lists beside it, which reorders the axes."""
    return "\n".join(_lines(spec, ())).strip() + "\n"


def _lines(table: Document, path: tuple[str, ...]) -> Iterable[str]:
    is_nested = path in ((), ("model",), ("measure",))
    below = {key: x for key, x in table.items() if is_nested and isinstance(x, dict)}
    if path and (len(below) < len(table) or not table):
        yield f"{chr(10) * (path[:-1] != ('model',))}[{'.'.join(map(_key, path))}]"
    yield from (f"{_key(key)} = {_value(x)}" for key, x in table.items() if key not in below)
    for key, inner in below.items():
        yield from _lines(inner, (*path, key))


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_key(key)} = {_value(x)}' for key, x in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float):
        text = repr(value)
        return text if text == "-0.0" else text.removesuffix(".0")
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007F")


def settings(spec: Document, attributes: Document) -> dict[str, list[str]]:
    """Rows of a table, each a list of short statements."""
    values = [
        (table, f"{name}(0)" if table == "initial" else name, x)
        for table in ("parameters", "initial")
        for name, x in spec.get(table, {}).items()
    ]
    swept = [(name, x) for _, name, x in values if isinstance(x, list | dict)]
    fixed = [row for row in values if not isinstance(row[2], list | dict)]
    rows = {
        "Axes": [f"{name}: {_axis(x)}" for name, x in swept],
        "Parameters": _stated({name: x for table, name, x in fixed if table == "parameters"}),
        "Start": _stated({name: x for table, name, x in fixed if table == "initial"}),
        "Followed": _stated(spec.get("follow", {})),
        "Time": _stated(spec.get("time", {})),
        "Measures": [
            f"{name} ({', '.join(_stated(options))})" if options else name
            for name, options in spec.get("measure", {}).items()
        ],
        "Computed by": [attributes["computed_by"]] if "computed_by" in attributes else [],
    }
    return {name: row for name, row in rows.items() if row}


def _stated(table: Document) -> list[str]:
    return [f"{key} = {_brief(x)}" for key, x in table.items()]


def _brief(value: Any) -> str:
    if isinstance(value, list) and len(value) > _LISTED:
        return _axis(value)
    return value if isinstance(value, str) else _value(value)


def _axis(axis: Any) -> str:
    if isinstance(axis, dict) and "values" not in axis:
        scale = ", geometric" * (axis.get("scale") == "log")
        return (
            f"{axis['num']:,} values from {_brief(axis['start'])} to {_brief(axis['stop'])}{scale}"
        )
    values = axis["values"] if isinstance(axis, dict) else axis
    if len(values) <= _LISTED:
        return ", ".join(map(_brief, values))
    return f"{len(values):,} values from {min(values):g} to {max(values):g}"


def keys_of(spec: Document, columns: Iterable[str]) -> dict[str, str]:
    """For each column of the grid, the key of the spec that gives its values."""
    free, keys = set(columns), {}
    for table, prefix in (("initial", "initial_"), ("parameters", "")):
        varied = [x for x, value in spec.get(table, {}).items() if isinstance(value, list | dict)]
        # A name that gave way to a result's has parameter_ before it, once or more.
        for name in sorted(varied, key=lambda name: prefix + name not in free):
            tried = ("parameter_" * n + prefix + name for n in range(len(varied) + 2))
            if column := next((x for x in tried if x in free), None):
                free.remove(column)
                keys[column] = f"{table}.{name}"
    return keys


def source_of(address: str) -> tuple[str, str]:
    """The store as a word for the shell, and a plain name for the files that commands write."""
    if is_url(address):  # the page may be published, and a URL may hold a password or a token
        address = re.sub(r"(?<=://)[^/]*@", "", address).partition("?")[0]
    stem = re.sub(r"[^\w-]+", "_", PurePosixPath(address).stem).strip("-_")[:40] or "sweep"
    return quoted(f"./{address}" if address.startswith("-") else address), stem
