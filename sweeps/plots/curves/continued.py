"""Draws bifurcations: stable curves solid and the others dashed, and the points with names."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import Normal, Stroke

from ..page import Remark
from ..scales import Values
from .overlay import LOST_END, SHORT, Overlay, key_of
from .placement import name_curve, name_points
from .symbols import SYMBOLS

_DASHES = (0, (3.5, 2))
# A white bed, or curves that lie on one another would fill their gaps and look stable.
_SOLID = {"dash_offset": 0, "dash_list": None}
_CLEARED = [Stroke(linewidth=1.6, foreground="white", dashes=_SOLID), Normal()]
_BOLD_PERIOD, _FEW_LINES = 2, 24
# It leaves a Hopf or homoclinic curve at a tangent, and long stays within a line's width of it.
_BENEATH, _WIDER = "fold of cycles", 1.9
_LOST: dict[str, Any] = {
    "marker": "x",
    "markersize": 4.5,
    "color": "#666666",
    "ls": "",
    "zorder": 6.5,
}
_SAME_PLACE = 1e-6  # of an axis: a SNIC is located at its fold, to within far less
_TOP = 0.96  # of a panel's height, where a rule's mark stays clear of the title


def draw_overlay(axes: Axes, overlay: Overlay, alone: bool, tag: str = "") -> list[Artist]:
    """Unless it is `alone`, the axes keep their limits. A `tag` is written by the longest curve."""
    limits, is_plane = (axes.get_xlim(), axes.get_ylim()), len(overlay.along) == 2
    handles: dict[str, Artist] = {}
    strokes, curves = list(overlay.strokes()), []
    is_crowded = sum(x.y.shape[1] for x in strokes if not x.stable) > _FEW_LINES
    is_covered = np.isin(["hopf", "homoclinic"], overlay.found["curve_kind"].values).any()
    for stroke in sorted(strokes, key=lambda x: x.stable):  # so a key is solid if any part is
        style: dict[str, Any] = {"color": stroke.colour, "linewidth": 1.5 if stroke.stable else 0.9}
        style["linestyle"] = "-" if stroke.stable else _DASHES
        beneath = is_plane and stroke.name == _BENEATH
        style["linewidth"] *= _WIDER if beneath and stroke.stable and is_covered else 1
        # A map's long unstable cycles are many, and would bury the chaos that they lie in.
        fades = is_crowded and not stroke.stable
        fade = min(_BOLD_PERIOD / max(stroke.y.shape[1], 1), 1) if fades else 1
        faded: dict[str, Any] = style | {"linewidth": style["linewidth"] * fade**0.5, "alpha": fade}
        faded["path_effects"] = [] if stroke.stable or fade < 1 else _CLEARED
        for y in stroke.y.T:
            if is_plane:
                width, alpha = (2.8, 1) if stroke.stable else (2, 0.6)
                axes.plot(stroke.x, y, color="white", linewidth=width, alpha=alpha, zorder=3)
            layer = 4 + stroke.stable + stroke.name.endswith("circle") - 0.5 * beneath
            layer += 0.75 * (stroke.name == "homoclinic" and not stroke.stable)
            axes.plot(stroke.x, y, zorder=layer, **faded)
            curves.append(np.c_[stroke.x, y])
        handles[stroke.name] = Line2D([], [], label=stroke.name, **style)
    if is_plane and not all(x.stable for x in strokes):
        handles["~"] = Remark("dashed where only unstable solutions bifurcate")
    axes.set_xlim(limits[0])
    if is_plane or axes.get_yscale() == "linear":  # the user's own scale finds its own limits
        axes.set_ylim(limits[1] if is_plane else overlay.limits(() if alone else limits[1]))
    if tag and curves:
        name_curve(axes, tag, curves)
    return [*dict(sorted(handles.items())).values(), *_mark(axes, overlay, curves)]


def draw_places(axes: Axes, overlay: Overlay) -> list[Artist]:
    """On a panel whose height is not that of the branches: a rule at each point's place."""
    kinds, places = overlay.marks()
    # A SNIC is a fold too, whose mark would hide its own.
    apart = np.abs(places[:, :1] - places[kinds == "snic", 0]) / np.ptp(axes.get_xlim())
    kept = (kinds != "fold") | (apart > _SAME_PLACE).all(axis=1)
    return _rules(axes, kinds[kept], places[kept])


def _rules(axes: Axes, kinds: Values, places: Values, remark: str = "") -> list[Artist]:
    limits, handles = axes.get_xlim(), list[Artist]()
    across: dict[str, Any] = {"transform": axes.get_xaxis_transform()}
    for kind in (x for x in SHORT if x in kinds):
        own = places[kinds == kind, 0]
        own = own[(min(limits) <= own) & (own <= max(limits))]
        axes.vlines(own, 0, 1, color="#999999", linewidth=0.6, linestyle=":", zorder=0, **across)
        style: dict[str, Any] = SYMBOLS[kind].style | across | {"label": key_of(kind)}
        handles += axes.plot(own, np.full_like(own, _TOP), clip_on=False, **style)
        beside: dict[str, Any] = {"textcoords": "offset points", "va": "center", "zorder": 8}
        for x in own if remark else ():
            axes.annotate(remark, (x, _TOP), (7, 0), across["transform"], **beside)
    axes.set_xlim(limits)
    return handles


def _mark(axes: Axes, overlay: Overlay, curves: list[Values]) -> list[Artist]:
    (kinds, places), bottoms = overlay.marks(), overlay.bottoms()
    handles: list[Artist] = []
    for kind in (x for x in SHORT if x in kinds):
        own = np.vstack([places[kinds == kind], bottoms[kinds == kind]])
        style: dict[str, Any] = SYMBOLS[kind].style | {"label": key_of(kind)}
        if (own := own[np.isfinite(own).all(axis=1)]).size:
            handles += axes.plot(*own.T, **style)
    if (lost := overlay.lost_ends()).size:
        handles += axes.plot(*lost.T, label=LOST_END, **_LOST)
    name_points(axes, [SHORT[x] for x in kinds], places, curves, bottoms)
    endless = np.isposinf(places[:, 1])  # the time of a cycle that never comes round
    return handles + _rules(axes, kinds[endless], places[endless], "→ ∞")
