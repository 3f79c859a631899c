"""Phase portraits: of a flow in the plane, of a line, and projections of other attractors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...engine.errors import InputError
from ...kernels.symbolic.graph import in_order
from ...kernels.systems.equations import TIME
from ..errors import about, unknown
from ..points.attracting import attractors
from ..points.plane import PhasePlane
from ..points.point import Point
from ..points.simulation import time_series
from ..points.window import Rest, StateSpace, is_within
from ..spec.labels import as_attributes, label_of
from ..tables import checked
from .arrows import add_arrow
from .orbits import Projection, dots, without_seams
from .page import finished, given_axes, new_figure
from .palette import ATTRACTORS, CYCLE, INK, LINES
from .scales import Values

_ARROWS, _CURVE, _STEPS = 23, 2001, 60  # across the field; samples of a law; steps of a cobweb
_FILLS = {"stable": ("full", "black"), "unstable": ("full", "white"), "saddle": ("left", "black")}
_NULLCLINES, _MANIFOLDS = ("#E69F00", "#56B4E9"), {1: "#C2002F", -1: "#1B4BD1"}
_RESET, _ORBIT = "#E6E6E6", "#566078"
_DOTS = (0, (1, 2))
_COBWEBS = {"from the start": (0, LINES[1]), "in the end": (6000, "#C2002F")}  # with the transient
_LAYERS = ("arrows", "nullclines", "orbits", "separatrices", "cycles")
_DARKER = 0.75  # than a basin's colour, so that a hairline of the palest shows on white
_VISIBLE = 1e-3  # of the window
# A mark on the frame is drawn whole. Under other limits it must not claim room in the layout.
_WHOLE = {"clip_on": False, "in_layout": False}
_EASY_SEARCH = 6  # states, up to which a projection shows the equilibria


def portrait_of(
    point: Point,
    plane: Sequence[str] | str | None,
    window: Mapping[str, Any] | None,
    ax: Any,
    hide: Sequence[str] | str = (),
) -> Figure:
    shown = _layers_without(hide)
    space, notes, dynamics = StateSpace(point), [point.place] * bool(point.place), point.dynamics
    n, steady = len(space.states), TIME not in in_order(dynamics.equations().laws)
    order = Projection(plane).states(space.states) if plane is not None else [0, min(1, n - 1)]
    axes = given_axes(new_figure(6.4).subplots() if ax is None else ax)[0]
    labels = as_attributes(point.document.get("labels", {}))
    across, up = (label_of(labels, space.states[i]) for i in order)
    if steady and (n == 1 or (n == 2 and not dynamics.is_map and order[0] != order[1])):
        space = space if window else space.on_circles()
        rests, outside, box, status = _frame(space, window)
        notes += ["the equilibria are not isolated"] * (status == "not_isolated")
        notes += ["some equilibria may be missing"] * (status == "incomplete")
        if n == 1:
            handles = _line(axes, space, box, rests)
            up = f"next {across}" if dynamics.is_map else f"rate of change of {across}"
        else:
            plane_ = PhasePlane(space, box, rests + outside, _logs(axes, space, box, order))
            if not window and "cycles" in shown:
                plane_ = plane_.around_cycles()
            handles = _plane(axes, plane_, order, shown)
    else:
        handles = _projection(axes, space, order, window, steady)
    axes.set(xlabel=across, ylabel=up)
    return finished(axes, handles, str(point.document.get("title", "")), notes)


def _layers_without(hide: Sequence[str] | str) -> set[str]:
    with about("--hide"):
        hidden = checked(list[str] | tuple[str, ...] | str, hide, "a list of names")
        hidden = hidden.split(",") if isinstance(hidden, str) else hidden
        for name in (x for x in hidden if x not in _LAYERS):
            raise unknown("part of a portrait", name, _LAYERS)
    return set(_LAYERS).difference(hidden)


def _frame(
    space: StateSpace, window: Mapping[str, Any] | None
) -> tuple[list[Rest], list[Rest], Values, str]:
    """The equilibria within the window and outside, the window, and the status of their count."""
    rests, status = space.equilibria(space.domain)
    box = space.window(rests, window)
    if window:
        outside = [x for x in rests if not is_within(box, x.x)]
        rests, status = space.equilibria(box)  # which may reach beyond the domain
        return rests, outside, box, status
    if (box.clip(*space.domain.T[..., None]) != box).any():  # orbits may end in that margin
        stable = (x for x in space.equilibria(box)[0] if x.stability == "stable")
        rests += [x for x in stable if not _is_among(x, rests, box)]
    return rests, [], box, status


def _is_among(rest: Rest, others: list[Rest], box: Values) -> bool:
    return any((np.abs(rest.x - x.x) < _VISIBLE * np.ptp(box, axis=1)).all() for x in others)


def _logs(axes: Axes, space: StateSpace, box: Values, order: list[int]) -> tuple[bool, ...]:
    scales = dict(zip(order, (axes.get_xscale(), axes.get_yscale()), strict=True))
    for i in (i for i in order if scales[i] == "log" and box[i, 0] <= 0):
        raise InputError(f"window: {space.states[i]} is on a log scale; give it ends above 0")
    return tuple(scales[i] == "log" for i in range(2))


def _mark(axes: Axes, rests: list[Rest], places: Sequence[Any]) -> list[Artist]:
    """Filled where it is stable, as textbooks have it. A focus is round, and a node square."""
    handles: list[Artist] = []
    for rest, place in zip(rests, places, strict=True):
        fill, colour = _FILLS.get(rest.stability, ("full", "#999999"))
        style: dict[str, Any] = {"fillstyle": fill, "markerfacecolor": colour, "markersize": 7}
        style |= {"markerfacecoloralt": "white", "color": "black", "linestyle": "", "zorder": 9}
        handles += axes.plot(
            *place, marker="s" if "node" in rest.name else "o", label=rest.name, **style
        )
    return handles


def _plane(axes: Axes, plane: PhasePlane, order: list[int], shown: set[str]) -> list[Artist]:
    wrapped = [i in plane.space.point.dynamics.wraps for i in order]
    if "arrows" in shown:
        _direction_field(axes, plane, order)
    handles = _nullclines(axes, plane, order) if "nullclines" in shown else []
    handles += _reset_region(axes, plane, order)

    def draw(paths: list[Values], way: int, **style: Any) -> list[Line2D]:
        lines = []
        for path in (x for x in paths if is_within(plane.window, x).any()):
            path = np.insert(path, np.flatnonzero(plane.jumps(path)) + 1, np.nan, axis=0)
            lines += axes.plot(*without_seams(path[:, order], wrapped).T, **style)
            add_arrow(axes, lines[-1], plane.window[order], way)
        return lines

    def draw_orbits(paths: list[Values], way: int, **style: Any) -> list[Line2D]:
        parts = [plane.parts(x) for x in paths]
        lines = draw([x for x, _ in parts], way, **style)
        tails = [x for _, x in parts if len(x)]
        draw(tails, way, **style | {"label": "_tail", "linestyle": _DOTS, "linewidth": 1.2})
        return lines + [Line2D([], [], color=_ORBIT, ls=_DOTS, label="goes on")] * bool(tails)

    if "orbits" in shown:
        handles += draw_orbits(plane.orbits(), 1, label="orbit", color=_ORBIT, linewidth=0.7)
    for way, paths in plane.separatrices.items() if "separatrices" in shown else ():
        label = "unstable manifold" if way > 0 else "stable manifold"
        handles += draw_orbits(paths, way, label=label, color=_MANIFOLDS[way], linewidth=1.2)
    for way, paths in plane.cycles.items() if "cycles" in shown else ():
        label, dashes = ("stable cycle", "-") if way > 0 else ("unstable cycle", "--")
        handles += draw(paths, way, label=label, color=CYCLE, lw=2.2, linestyle=dashes, zorder=5)
        handles += [x for path in paths for x in _jumps(axes, plane, path, order)]
    axes.set(xlim=plane.window[order[0]], ylim=plane.window[order[1]])
    rests = [x for x in plane.rests if is_within(plane.window, x.x)]
    for mark in (marks := _mark(axes, rests, [x.x[order] for x in rests])):
        mark.set(**_WHOLE)
    for x in plane.held_states():
        style: dict[str, Any] = {"color": "black", "markersize": 6, "zorder": 9, **_WHOLE}
        marks += axes.plot(*x[order], "D", label="at rest on a switch or clamp", **style)
    return handles + marks + _undefined_origin(axes, plane)


def _jumps(axes: Axes, plane: PhasePlane, cycle: Values, order: list[int]) -> list[Line2D]:
    """Only a cycle's are drawn, as those of a chattering orbit would hide all else."""
    wrapped = [i in plane.space.point.dynamics.wraps for i in order]
    style: dict[str, Any] = {"color": CYCLE, "linewidth": 1, "linestyle": (0, (4, 3)), "zorder": 5}
    steps = np.flatnonzero(plane.jumps(cycle) & (not any(wrapped))).tolist()
    return [axes.plot(*cycle[i : i + 2, order].T, label="its reset", **style)[0] for i in steps]


def _undefined_origin(axes: Axes, plane: PhasePlane) -> list[Artist]:
    """Shares of a total are 0/0 there, and it would be an equilibrium that goes unmarked."""
    if not (
        is_within(plane.window, np.zeros(2)) and np.isnan(plane.space.law(np.zeros((2, 1)))).any()
    ):
        return []
    style: dict[str, Any] = {"color": "#666666", "zorder": 9, **_WHOLE}
    return [*axes.plot(0, 0, "x", label="the equations are undefined", **style)]


def _direction_field(axes: Axes, plane: PhasePlane, order: list[int]) -> None:
    size = plane.size_at(places := plane.lattice(_ARROWS, 0.02))[order]
    rates = plane.field(places)[order] / size
    with np.errstate(invalid="ignore", divide="ignore"):
        arrows = np.ma.masked_invalid(rates / np.hypot(*rates) * size * 0.6 / _ARROWS)
    style: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "pivot": "mid"}
    axes.quiver(*places[order], *arrows, color="#B9C0CE", width=0.0022, headwidth=4.5, **style)


def _nullclines(axes: Axes, plane: PhasePlane, order: list[int]) -> list[Artist]:
    places, handles = plane.rates[0], list[Artist]()
    rates = map(plane.across_nullcline, range(2))
    for name, rate, colour in zip(plane.space.states, rates, _NULLCLINES, strict=True):
        if (rate < 0).any() and (rate > 0).any():
            heights = np.ma.masked_invalid(rate)
            drawn = axes.contour(*places[order], heights, [0], colors=colour, linewidths=1.6)
            entry = Line2D([], [], color=colour, linewidth=1.6, label=f" {name} nullcline")
            handles += [entry] * any(map(len, drawn.get_paths()))  # not at a jump
    return handles


def _reset_region(axes: Axes, plane: PhasePlane, order: list[int]) -> list[Artist]:
    places = plane.rates[0]
    if not (beyond := plane.space.resets(places.reshape(2, -1)).reshape(places.shape[1:])).any():
        return []
    axes.contourf(*places[order], 1.0 * beyond, [0.5, 1.5], colors=_RESET)
    return [Patch(color=_RESET, label="reset")]


def _line(axes: Axes, space: StateSpace, box: Values, rests: list[Rest]) -> list[Artist]:
    """A map's cobweb, or a flow's rate against its state."""
    point, x = space.point, np.linspace(box[0, 0], box[0, 1], _CURVE)
    is_map, beyond = point.dynamics.is_map, space.resets(x[None])
    y = np.where(beyond, np.nan, space.law(x[None])[0])
    path = without_seams(np.c_[x, y], [False, is_map and bool(point.dynamics.wraps)])
    handles: list[Artist] = [
        *axes.plot(*path.T, color=INK, linewidth=1.6, label="the map" if is_map else "the rate")
    ]
    if beyond.any():
        handles.append(axes.axvspan(x[beyond].min(), x[beyond].max(), color=_RESET, label="reset"))
    axes.plot(box[0], box[0] * is_map, color="#999999", linewidth=0.8)
    axes.set(xlim=box[0], **({"ylim": box[0]} if is_map else {}))
    if is_map and point.has_start:
        handles += _cobweb(axes, point, float(np.ptp(box)))
    if not is_map:
        cuts = np.sort([*box[0], *(rest.x[0] for rest in rests)])
        for middle in ((cuts[:-1] + cuts[1:]) / 2)[np.diff(cuts) > 0.06 * np.ptp(box)]:
            axes.plot(middle, 0, ">" if np.interp(middle, x, y) > 0 else "<", color=_ORBIT)
    return handles + _mark(axes, rests, [(x.x[0], x.x[0] * is_map) for x in rests])


def _cobweb(axes: Axes, point: Point, width: float) -> list[Line2D]:
    lines = []
    for label, (transient, colour) in _COBWEBS.items():
        orbit = time_series(point, {"transient": transient, "duration": _STEPS})
        steps = orbit["trajectory"].values[:, 0].repeat(2)
        if np.ptp(np.nan_to_num(steps)) > _VISIBLE * width:
            lines += axes.plot(steps[:-1], steps[1:], color=colour, linewidth=0.9, label=label)
    return lines


def _as_line(attractor: int) -> str:
    """The hue of its basin, and dark enough for a hairline."""
    red, green, blue = np.multiply(to_rgb(ATTRACTORS[attractor % len(ATTRACTORS)]), _DARKER)
    return to_hex((red, green, blue))


def _projection(
    axes: Axes, space: StateSpace, order: list[int], window: Mapping[str, Any] | None, steady: bool
) -> list[Artist]:
    dynamics, handles = space.point.dynamics, list[Artist]()
    found, curves = attractors(space.point), list[Line2D]()
    for i, (regime, states) in enumerate(found):
        path, colour = states[:, order], _as_line(i) if found[1:] else INK
        style: dict[str, Any] = {"linewidth": 1.5 if regime == "periodic" else 0.35}
        if dynamics.is_map or regime == "equilibrium":
            style = dots(1 if regime in ("equilibrium", "periodic") else len(path))
        else:
            path = without_seams(path, [k in dynamics.wraps for k in order])
        lines = axes.plot(*path.T, color=colour, **style)
        curves += lines * (not dynamics.is_map and regime != "equilibrium")
        label = f"attractor {i}: {regime}" if found[1:] else regime
        handles.append(Line2D([], [], color=colour, label=label))
    if all(regime == "equilibrium" for regime, _ in found) and space.point.has_start:
        way = time_series(space.point, {})["trajectory"].values[:, order]
        style = {"marker": "." * dynamics.is_map, "color": _ORBIT, "linewidth": 0.7}
        handles = [*axes.plot(*way.T, label="orbit from the start", **style)]
    limits = axes.get_xlim(), axes.get_ylim()
    if steady and len(space.states) <= _EASY_SEARCH:
        with suppress(InputError):
            rests = space.equilibria(space.domain)[0]
            low, high = np.transpose(limits)
            rests = [x for x in rests if ((low <= x.x[order]) & (x.x[order] <= high)).all()]
            handles += _mark(axes, rests, [x.x[order] for x in rests])
    axes.set(xlim=limits[0], ylim=limits[1])
    given = space.given_ends(window)
    axes.set(**{f"{side}lim": given[i] for side, i in zip("xy", order, strict=True) if i in given})
    for line in curves:
        add_arrow(axes, line, np.array([axes.get_xlim(), axes.get_ylim()]), 1)
    return handles
