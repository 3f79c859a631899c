"""One store as a plate: what the template prints, and what the script reads."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray
from markupsafe import Markup

from ..plots.curves.overlay import as_sampled
from ..plots.maps import minus
from ..plots.scales import FEW, Scale, figures
from ..plots.selection import View
from ..results.reading import axes_of, columns_of, flags_of
from ..spec.labels import as_document
from ..tables import Document
from . import recipe
from .curves import curves_of
from .equations import equations
from .reduction import Reduced, reduce
from .views import Json, views_of

_SPEC_SHARE = 0.25  # of a plate, at most


@dataclass(frozen=True)
class Plate:
    title: str
    summary: str
    stem: str
    notes: list[str]  # what was left out
    pending: str
    equations: list[Markup]
    settings: dict[str, list[str]]
    spec: str
    description: Json
    blocks: list[str]  # the packed arrays

    @classmethod
    def of(
        cls, address: str, data: xarray.Dataset, budget: int, found: xarray.Dataset | None
    ) -> Plate:
        """`found` are its bifurcations."""
        spec: Document = json.loads(data.attrs["spec"])
        source, stem = recipe.source_of(address)
        text = recipe.spec_text(spec | as_document(data.attrs))
        text = text if len(text) <= _SPEC_SHARE * budget else ""
        reduced = reduce(data, budget - len(text))
        arrays, blocks = _arrays(reduced)
        found = None if found is None else as_sampled(found, data)
        description = {
            "source": source,
            "stem": stem,
            "grid": axes_of(data),
            "dimensions": _dimensions(reduced.whole, data, spec),
            "arrays": arrays,
            "views": views_of(reduced, found),
            "curves": None if found is None else curves_of(found),
        }
        return cls(
            title=str(data.attrs.get("title", "")).strip() or stem,
            summary=_summary(data),
            stem=stem,
            notes=reduced.notes,
            pending=_pending(reduced.whole),
            equations=list(equations(spec["model"])),
            settings=recipe.settings(spec, data.attrs),
            spec=text,
            description=description,
            blocks=blocks,
        )


def _summary(data: xarray.Dataset) -> str:
    axes = axes_of(data)
    shape = " × ".join(f"{data.sizes[x]:,}" for x in axes)
    return f"{shape} points over {', '.join(axes)}" if axes else "One point"


def _pending(view: View) -> str:
    status = view.data["status"]
    share = float((status == flags_of(status)["pending"]).mean())
    return f"Unfinished: {min(max(share, 0.01), 1):.0%} of the points are pending." * (share > 0)


def _arrays(reduced: Reduced) -> tuple[list[Json], list[str]]:
    arrays: list[Json] = []
    blocks: list[str] = []
    for group in (reduced.main, *reduced.others):
        for name, packed in group.packed.items():
            array = group.view.data[name]
            order = [*group.view.own(name), *axes_of(group.view.data)]
            steps = {} if group is reduced.main else group.steps
            description = {
                "name": name,
                "longName": str(array.attrs.get("long_name", name)),
                "own": group.view.own(name),
                "layout": [(x, array.sizes[x], steps.get(x, 1)) for x in order],
                "flags": {value: meaning for meaning, value in flags_of(array).items()},
                "isMain": group is reduced.main,
                "isDerived": " " in name,
            }
            arrays.append(description | packed.layout)
            blocks.append(packed.text)
    return arrays, blocks


def _dimensions(view: View, store: xarray.Dataset, spec: Document) -> list[Json]:
    grid, found = axes_of(store), []
    keys = recipe.keys_of(spec, (x for axis in grid for x in columns_of(store, axis)))
    followed = spec.get("follow", {}).get("axis")
    for name in map(str, view.data.dims):
        label = view.label(name)
        values = view.data[label].values
        others = [x for x in columns_of(view.data, name) if x != label]
        columns = [_column(view.data[x].values, x, keys) for x in (label, *others)]
        entry: Json = {"name": name, "columns": columns, "stored": store.sizes[name]}
        entry["label"] = view.title(label)
        entry["isFollowed"] = name in grid and any(
            followed in (x["name"], x["key"], x["key"].partition(".")[2]) for x in columns
        )
        if values.dtype.kind in "fi" and (name in grid or name == "time"):
            entry |= _scale(Scale.of(values))
        found.append(entry)
    return found


def _column(values: Any, name: str, keys: dict[str, str]) -> Json:
    listed = values.tolist() if values.dtype.kind in "fi" else [str(x) for x in values]
    return {"name": name, "values": listed, "key": keys.get(name, "")}


def _scale(scale: Scale) -> Json:
    is_few = len(scale.values) <= FEW
    has_room = scale.kind == "listed" or (is_few and scale.narrowest() >= 0.08)
    return {
        "scale": scale.kind,
        "limits": np.asarray(scale.edges)[[0, -1]].tolist(),
        "ticks": [minus(x) for x in figures(scale.values)] if has_room else None,
    }
