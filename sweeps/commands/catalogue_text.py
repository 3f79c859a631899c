"""What `dynsweep models` prints."""

from __future__ import annotations

from pathlib import Path

import tomli_w

from ..errors import about
from ..files import read_text, read_toml
from ..formats.xpp.spelling import IGNORES_CASE
from ..models.catalogue import names, path_of
from ..models.dynamics import Dynamics
from ..spec import inherit
from ..tables import Document


def listed() -> str:
    width, documents = max(map(len, names())), {x: read_toml(path_of(x)) for x in names()}
    return "\n".join(
        f"{name:<{width}}  {document['model']['kind']}  {document['title']}"
        for name, document in documents.items()
    )


def as_spec(name: str) -> str:
    """The model's file, which runs as it is, and in comments how to make a sweep of it."""
    path = inherit.locate(name, Path())
    document = inherit.load(path)
    text = _translated(path, document) if inherit.is_ode(path) else read_text(path)
    notes = [*_member(document), *_sweep(name, document)]
    return text + "\n" + "\n".join(f"# {x}".rstrip() for x in notes)


def _translated(path: Path, document: Document) -> str:
    tables = {key: table for key, table in document.items() if table and key != IGNORES_CASE}
    with about(path):
        Dynamics(tables)
    return tomli_w.dumps(tables)


def _member(document: Document) -> list[str]:
    model = document["model"]
    if "size" not in model:
        return []
    sign = " ->" if model["kind"] == "map" else "' ="
    lines = [f"  {state}{sign} {text}" for state, text in model["equations"].items()]
    lines += [f"  {name} = {text}" for name, text in model.get("define", {}).items()]
    return [f"With size = {model['size']}, the equations are:", *lines, ""]


def _sweep(name: str, document: Document) -> list[str]:
    numbers = [x for x in document["parameters"].items() if isinstance(x[1], int | float) and x[1]]
    if not numbers:
        return ["To sweep it, make a parameter or a start above an axis."]
    parameter, value = numbers[0]
    low, high = sorted((value / 2, value))
    return [
        "To sweep it, make a parameter above an axis. Or start from this spec, which builds on it:",
        "",
        "[model]",
        tomli_w.dumps({"use": name}),
        "[parameters]",
        f"{parameter} = {{ start = {low:g}, stop = {high:g}, num = 200 }}",
        "[measure.orbit]",
        "[measure.lyapunov]",
    ]
