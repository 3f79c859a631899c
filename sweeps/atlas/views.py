"""What a plate can show: for each array the panels that a figure has, as data for the page."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import xarray
from matplotlib.colors import to_hex

from ...engine.schema import MARKER
from ..plots import palette
from ..plots.attractors import attractor_swatch
from ..plots.branches import STYLES
from ..plots.choice import LEAST, Panel, along, panels, wants_a_line
from ..plots.colouring import Colouring, Ramp, Rule, colouring, outcomes
from ..plots.curves.overlay import Overlay, followed_axes
from ..plots.derived import AT_REST, STABILITY, SURVIVORS
from ..plots.lines import UNCOUNTED, height_label, limits
from ..plots.maps import legend_title, minus
from ..plots.palette import Swatch, named
from ..plots.scales import figures
from ..plots.selection import View, has_directions, has_one_sample, is_cut_short, longest
from ..results.reading import flags_of
from .reduction import Reduced

Json = dict[str, Any]
_SHADES = 128
_SCALED_APART = ("state", "exponent", "mode")  # each label has a scale of its own
_ALSO_ALONG = {"orbit": "diagram", "equilibria": "branches", "cycle_points": "branches"}


def views_of(reduced: Reduced, found: xarray.Dataset | None) -> list[Json]:
    """The first is the one that `plot` draws. A state's panel has room for any branches."""
    views = _views(reduced)
    for view in views if found is not None and len(followed_axes(found)) == 1 else ():
        for first, *_ in view["variants"]:
            if found is not None and "state" in first.get("fixed", ()):
                overlay = Overlay(found, followed_axes(found), first["fixed"]["state"])
                first["limits"] = overlay.limits(first["limits"])
    return views


def _views(reduced: Reduced) -> list[Json]:
    whole = reduced.whole
    homes = {x: group.view for group in (reduced.main, *reduced.others) for x in group.packed}
    names = [x for x in homes if " " not in x or x == SURVIVORS]
    if not whole.axes:
        return []
    if len(whole.axes) == 1:
        first = panels(whole.picking(state=0))
        rest = [panels(whole, x) for x in names if x != first[0].name]
        return [_view(homes, whole.axes, chosen) for chosen in (first, *rest)]
    line = replace(whole, axes=longest(whole.data, 1))
    default = "orbit" if wants_a_line(whole.data, None) else panels(whole)[0].name
    found = []
    for name in sorted(names, key=lambda name: name != default):
        if name != "orbit" or has_one_sample(whole.data):
            found.append(_view(homes, whole.axes, [Panel("map", name)]))
        if name in _ALSO_ALONG:
            strip = along(line, next(filter(line.has, ("regime", MARKER))))
            chosen = [along(line, name), *[Panel("curves", "lyapunov")] * line.has("lyapunov")]
            view = _view(homes, line.axes, [*chosen, strip])
            found.append(view | {"name": f"{name} ({_ALSO_ALONG[name]})"})
    return found


def _view(homes: dict[str, View], axes: list[str], chosen: list[Panel]) -> Json:
    """It has a variant for each state or exponent, and a control for each other free dimension."""
    first, home = chosen[0], homes[chosen[0].name]
    free = [x for x in home.own(first.name) if x not in first.spread(home)]
    varied = next((x for x in free if x in _SCALED_APART), None)
    variants = []
    for index in range(home.data.sizes[varied] if varied else 1):
        picked = {varied: index} if varied else {}
        views = [replace(homes[x.name], axes=axes, picked=picked) for x in chosen]
        variants.append(list(map(_panel, views, chosen)))
    return {
        "name": first.name,
        "array": first.name,
        "axes": axes,
        "free": {x: home.index(first.name, x) for x in free},
        "varied": varied,
        "variants": variants,
    }


def _panel(view: View, panel: Panel) -> Json:
    if panel.kind in ("map", "strip", "history"):
        return _coloured(view, panel)
    spread = panel.spread(view)
    marks, legend = _marks(view, panel, spread)
    values = [view.sound(mark["array"], *spread).values.ravel() for mark in marks]
    label, span = height_label(view, panel), limits(np.concatenate(values), panel.name)
    if panel.kind == "stack":
        label, span = "basin fraction", (0, 1)
    kind = {"branches": "dots", "band": "curves"}.get(panel.kind, panel.kind)
    fixed = {x: view.index(panel.name, x) for x in view.own(panel.name) if x not in spread}
    result = {"kind": kind, "label": label, "limits": span, "marks": marks, "fixed": fixed}
    return result | {"array": panel.name, "legend": [_tree(x) for x in legend], "ramps": []}


def _coloured(view: View, panel: Panel) -> Json:
    tree = colouring(view, panel.name, shaded=panel.kind != "strip")
    free = [x for x in view.own(panel.name) if x not in view.picked]
    leaves = [leaf for leaf, _ in outcomes(view, tree, *free)]
    swatches = [x for leaf in leaves if (x := leaf.swatch if isinstance(leaf, Ramp) else leaf)]
    return {
        "kind": "scatter" if view.scattered else panel.kind,
        "label": panel.name.rpartition("_")[2],
        "array": panel.name,
        "colour": _tree(tree),
        "legend": [_tree(x) for x in sorted(dict.fromkeys(swatches), key=lambda x: x.rank)],
        "legendTitle": legend_title(view, panel, *free),
        "ramps": [_bar(leaf) for leaf in leaves if isinstance(leaf, Ramp)],
    }


def _marks(view: View, panel: Panel, spread: list[str]) -> tuple[list[Json], list[Swatch]]:
    """The arrays that are drawn, each with its colours and the dimensions that it spreads over."""
    name, ways = panel.name, ["direction"] * has_directions(view.data)
    legend: list[Swatch] = []
    colour: Json = _tree(Swatch("", palette.INK))
    if view.has(STABILITY.get(name, "")):
        styles = [Swatch(meaning, style["color"]) for meaning, style in STYLES.items()]
        tree = Rule(STABILITY[name], dict(enumerate(styles[:3])), styles[3])
        found = np.unique(view.one(STABILITY[name], *spread).values)
        colour, legend = _tree(tree), [styles[i] for i in found if i >= 0]
    elif spread == ["attractor"]:
        swatches = [attractor_swatch(i) for i in range(view.data.sizes["attractor"])]
        shown = view.sound(name, "attractor").notnull().any(view.data[MARKER].dims).values
        colour = _along("attractor", swatches)
        legend = [x for x, is_shown in zip(swatches, shown, strict=True) if is_shown]
    elif ways:
        legend = [Swatch(f"followed {x}", palette.DIRECTIONS[x]) for x in view.ways()]
        colour = _along("direction", legend)
    elif spread == ["exponent"] and 1 < view.data.sizes["exponent"] <= len(palette.LINES):
        ranks = range(view.data.sizes["exponent"])
        legend = [Swatch(f"λ{rank + 1}", palette.LINES[rank]) for rank in ranks]
        colour = _along("exponent", legend)
    if is_cut_short(view.data, name):
        ok = flags_of(view.data[MARKER])["ok"]
        colour = {"source": MARKER, "cases": {ok: colour}, "other": None}
    marks: list[Json] = [{"array": name, "spread": ways + spread, "colour": colour}]
    if panel.kind == "branches":
        marks[0]["dashed"] = palette.UNSTABLE
    if panel.kind == "stack":
        for array, meaning in UNCOUNTED.items():
            if view.has(array) and (view.one(array) > 0).any():
                legend.append(named(meaning))
                marks.append({"array": array, "spread": [], "colour": _tree(legend[-1])})
    if view.has(beside := {**LEAST, "orbit": AT_REST}.get(name, "")):
        own = [x for x in spread if x in view.own(beside)]
        marks.append({"array": beside, "spread": ways + own, "colour": colour})
    return marks, legend


def _along(dimension: str, swatches: list[Swatch]) -> Json:
    return {"along": dimension, "colours": [x.colour for x in swatches]}


def _tree(node: Colouring) -> Json:
    if isinstance(node, Swatch):
        return {"name": node.name, "colour": node.colour, "hatched": node.is_hatched}
    if isinstance(node, Rule):
        cases = {value: _tree(case) for value, case in node.cases.items()}
        return {"source": node.source, "cases": cases, "other": _tree(node.other)}
    shares = np.arange(1, _SHADES) / _SHADES
    return {
        "source": node.source,
        "fixed": dict(node.fixed),
        "breaks": [float(f"{x:.12g}") for x in np.asarray(node.norm.inverse(shares))],
        "colours": _shades(node, _SHADES),
        "missing": _tree(node.missing),
    }


def _shades(ramp: Ramp, count: int) -> list[str]:
    return [to_hex(x) for x in ramp.colours((np.arange(count) + 0.5) / count)]


def _bar(ramp: Ramp) -> Json:
    texts = map(minus, figures(np.array(ramp.ticks)))
    ticks = [(float(ramp.norm(x)), text) for x, text in zip(ramp.ticks, texts, strict=True)]
    return {"label": ramp.label, "colours": _shades(ramp, 33), "ticks": ticks}
