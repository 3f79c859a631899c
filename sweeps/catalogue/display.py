"""What `dynsweep models` prints."""

from __future__ import annotations

from .. import inherit
from ..files import read_text, read_toml
from ..tables import Document
from . import names, path_of


def listed() -> str:
    width, documents = max(map(len, names())), {x: read_toml(path_of(x)) for x in names()}
    return "\n".join(
        f"{name:<{width}}  {document['model']['kind']}  {document['title']}"
        for name, document in documents.items()
    )


def as_spec(name: str) -> str:
    """The model's file, which runs as it is, and in comments how to make a sweep of it."""
    document = inherit.load(path_of(name))
    notes = [*_member(document), *_sweep(name, document)]
    return read_text(path_of(name)) + "\n" + "\n".join(f"# {x}".rstrip() for x in notes)


def _member(document: Document) -> list[str]:
    model = document["model"]
    if "size" not in model:
        return []
    sign = " ->" if model["kind"] == "map" else "' ="
    lines = [f"  {state}{sign} {text}" for state, text in model["equations"].items()]
    lines += [f"  {name} = {text}" for name, text in model.get("define", {}).items()]
    return [f"With size = {model['size']}, the equations are:", *lines, ""]


def _sweep(name: str, document: Document) -> list[str]:
    numbers = (x for x in document["parameters"].items() if not isinstance(x[1], str) and x[1])
    parameter, value = next(numbers)
    low, high = sorted((value / 2, value))
    return [
        "To sweep it, make a parameter above an axis. Or start from this spec, which builds on it:",
        "",
        "[model]",
        f'use = "{name}"',
        "[parameters]",
        f"{parameter} = {{ start = {low:g}, stop = {high:g}, num = 200 }}",
        "[measure.orbit]",
        "[measure.lyapunov]",
    ]
