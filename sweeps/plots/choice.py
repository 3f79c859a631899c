"""Chooses the panels that show a dataset."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass, replace
from typing import Literal

import xarray

from ...engine.schema import MARKER
from ..results.reading import flags_of
from .attractors import LABEL
from .derived import STABILITY, SURVIVORS
from .selection import View, has_one_sample

Kind = Literal[
    "map", "strip", "history", "dots", "curves", "band", "branches", "stack", "continued"
]
LEAST = {"state_max": "state_min", "attractor_max": "attractor_min"}  # drawn with the greatest

# Nobody measures one of these but to see it.
_ASKED_FOR = (SURVIVORS, "rotation_number", "spike_rate", "floquet_modulus", "state_variance")
_MAPS = (
    *(
        LABEL,
        *_ASKED_FOR,
        "n_surviving",
        "n_attractors",
        "regime",
        "n_stable",
        "n_cycles",
        "misfit",
        "event_time",
    ),
    *("lyapunov", "period", "state_max", "trajectory", "final_state"),
)
_OF_THE_RUN = ("caveat", "run_time", "stopped_by", "count_status")  # and not of the model
_HEADLINES = ("orbit", "equilibria", "cycle_points", "attractor_max", "basin_fraction")
_KINDS: dict[str, Kind] = {
    **dict.fromkeys(STABILITY, "branches"),
    "basin_fraction": "stack",
    # These jump from point to point, so a line between two would show values that never occur.
    **dict.fromkeys(("orbit", "orbit_time", "final_state", "trajectory", "period"), "dots"),
    **dict.fromkeys(("multiplier", "cycle_time", "cycle_multiplier", "growth_rate"), "dots"),
    **dict.fromkeys(("frequency", "attractor_state", "attractor_period"), "dots"),
    **dict.fromkeys(("attractor_lyapunov", "attractor_min", "attractor_max"), "dots"),
    "attractor_mean": "dots",
}
_MOST_STATES, _MOST_PANELS = 4, 5


@dataclass(frozen=True)
class Panel:
    kind: Kind
    name: str  # of the array
    state: int | None = None  # where each state has a panel

    def of(self, view: View) -> View:
        return view if self.state is None else view.picking(state=self.state)

    def spread(self, view: View) -> list[str]:
        """The array's own dimensions that are drawn all at once."""
        if self.kind in ("map", "strip"):
            return []
        return [x for x in view.own(self.name) if x != "state" and x not in view.picked]


def wants_a_line(data: xarray.Dataset, show: str | None, at: Container[str] = ()) -> bool:
    """An orbit's samples make a diagram along one axis. Only a single one makes a map."""
    if has_one_sample(data) or "sample" in at:
        return False
    measured = [x for x in _MAPS if x in data.data_vars and x != "final_state"]
    return show == "orbit" or (show is None and "orbit" in data.data_vars and not measured)


def panels(view: View, show: str | None = None) -> list[Panel]:
    """From the top down."""
    if len(view.axes) == 2 or view.scattered:
        return [Panel("map", show or _default_map(view))]
    chosen = [along(view, show)] if show else _default_panels(view)
    if chosen[-1].kind != "strip":
        strip = "period" if show == "period" else next(filter(view.has, ("regime", "period")), "")
        all_ok = (view.data[MARKER] == flags_of(view.data[MARKER])["ok"]).all()
        chosen += [Panel("strip", strip or MARKER)] if strip or not all_ok else []
    return chosen


def with_continued(view: View, chosen: list[Panel], states: int) -> list[Panel]:
    """Branches that have been followed take the place of the sweep's own roots and last states."""
    replaced = [x for x in chosen if x.kind == "branches" or x.name == "final_state"]
    kept = [x for x in chosen if x not in replaced]
    if kept and "state" in view.own(kept[0].name) and kept[0].kind in ("dots", "band"):
        return kept
    count = min(states, len(replaced)) or 1
    shown = [view.picked["state"]] if "state" in view.picked else range(count)
    return [*(Panel("continued", MARKER, i) for i in shown), *kept][:_MOST_PANELS]


def along(view: View, name: str) -> Panel:
    """How an array is drawn along one axis."""
    if name in (LABEL, SURVIVORS) or flags_of(view.data[name]):
        return Panel("strip", name)
    if name == "trajectory" and "time" not in view.picked and view.data.sizes.get("time", 1) > 1:
        return Panel("history", name)
    if name == "state_max" and view.has("state_min"):
        return Panel("band", name)
    return Panel(_KINDS.get(name, "curves"), name)


def _any_array(view: View) -> str:
    names = [str(x) for x in view.data.data_vars if x != MARKER and view.has(str(x))]
    return min(names, key=_OF_THE_RUN.__contains__, default=MARKER)


def _default_map(view: View) -> str:
    name = next(filter(view.has, _MAPS), _any_array(view))
    if name == "final_state" and has_one_sample(view.data):
        return "orbit"
    # If there is one stable equilibrium everywhere, the news is where it lies.
    is_single = name == "n_stable" and view.has("equilibria") and (view.one(name) == 1).all()
    return "equilibria" if is_single else name


def _default_panels(view: View) -> list[Panel]:
    names = list(filter(view.has, _HEADLINES))
    if "orbit" not in names:
        names += list(filter(view.has, ("state_max", "trajectory")))[:1]
    names += filter(view.has, ("event_time", "misfit", *_ASKED_FOR[1:]))
    names += filter(view.has, ("n_surviving", SURVIVORS))
    names = names or list(filter(view.has, ("final_state",)))
    chosen = [along(view, name) for name in names]
    if len(chosen) == 1 and chosen[0].kind == "branches" and "state" not in view.picked:
        states = view.data.sizes.get("state", 1)
        chosen = [replace(chosen[0], state=i) for i in range(min(states, _MOST_STATES))]
    chosen = chosen[: _MOST_PANELS - 1] + [Panel("curves", "lyapunov")] * view.has("lyapunov")
    chosen.sort(key=lambda x: x.kind == "strip")
    return chosen or [along(view, _any_array(view))]
