"""Labels the attractors of a view, so that one colour is one attractor."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import xarray

from ...engine.errors import InputError
from ..results.reading import axes_of, few_chunks_at_a_time, flags_of
from .palette import ATTRACTORS, Swatch, named
from .selection import View, has_one_sample, leading_column, swept_starts

LABEL = "attractor_label"
MOST_LABELLED = 1000  # along a side, as each orbit is followed again
_MOST_STATES = 4  # in a legend
_NOUGHT = 1e-6  # of the largest state: what solving leaves of a 0


def wants_basins(data: xarray.Dataset, axes: list[str], show: str | None) -> bool:
    """They are asked for, or both axes of the map are starts and exits are not the point."""
    if LABEL in data.data_vars or show not in (None, LABEL):
        return False
    is_of_exits = has_one_sample(data) or "event_time" in data.data_vars
    if not show and is_of_exits and "regime" not in data.data_vars:
        return False
    swept = swept_starts(data)
    return bool(show) or (len(axes) == 2 and {leading_column(data, x) for x in axes} <= swept)


def with_attractors(view: View, show: str | None) -> View:
    if wants_basins(view.data, view.axes, show):
        return _labelled(view, is_needed=show is not None)
    is_line = len(view.axes) == 1 and not view.scattered and "attractor" not in view.picked
    has_states = view.has("attractor_state") or view.has("attractor_mean")
    return _matched(view) if is_line and has_states and "attractor" in view.data.dims else view


def _labelled(view: View, is_needed: bool) -> View:
    """With a single attractor, the regimes say more."""
    from ..results.basins import label_attractors

    try:
        with few_chunks_at_a_time():
            labels = label_attractors(view.data)
    except InputError:
        if is_needed:
            raise
        return view
    is_useful = is_needed or labels.max() > 0
    return replace(view, data=view.data.assign({LABEL: labels})) if is_useful else view


def _matched(view: View) -> View:
    """Where there are more attractors than colours, those with the largest basins come first."""
    from ..results.matching import match_attractors

    with few_chunks_at_a_time():
        data = match_attractors(view.data, view.axes[0])
    if data.sizes["attractor"] > len(ATTRACTORS) and "basin_fraction" in data:
        totals = data["basin_fraction"].sum(axes_of(data)).values
        ranked = data.isel(attractor=np.argsort(-totals, kind="stable"))
        data = ranked.assign_coords(attractor=data["attractor"])
    return replace(view, data=data)


def attractor_swatch(label: int, about: str = "") -> Swatch:
    if label >= len(ATTRACTORS):
        return named("other attractors")
    return Swatch(f"attractor {label}{': ' * bool(about)}{about}", ATTRACTORS[label])


def described(view: View) -> dict[int, str]:
    """What each labelled attractor is, as most of its starts have it. With other parameters along
    a further axis, a label is no one attractor."""
    if not view.has("regime") or len(view.axes) < 2 or view.data[LABEL].ndim > 2:
        return {}
    labels, regimes = view.one(LABEL).values, view.one("regime").values
    meanings, found = {value: x for x, value in flags_of(view.data["regime"]).items()}, {}
    periods = view.one("period").values if view.has("period") else 0 * labels
    places = _places(view.data[LABEL])
    for label in range(min(labels.max() + 1, len(ATTRACTORS))):
        if (own := labels == label).any():
            regime = int(np.bincount(regimes[own]).argmax())
            period = int(periods[own & (regimes == regime)][0])
            found[label] = _in_words(meanings[regime], period, places.get(label, ""))
    return found


def _in_words(regime: str, period: int, place: str) -> str:
    """A state on it tells two attractors of one kind apart."""
    if regime == "periodic" and period > 0:
        return f"period {period}" + f", through {place}" * bool(place)
    if regime == "equilibrium" and place:
        return f"at rest at {place}"
    return "" if regime == "undecided" else regime


def _places(labels: xarray.DataArray) -> dict[int, str]:
    """A state on each attractor, by its label."""
    names = labels.attrs.get("states", "").split()
    if not 0 < len(names) <= _MOST_STATES or not np.size(labels.attrs["attractor_state"]):
        return {}
    states = np.reshape(labels.attrs["attractor_state"], (-1, len(names)))
    states = np.where(abs(states) < _NOUGHT * np.nanmax(abs(states)), 0, states)
    equalities = ([f"{x} = {y:.3g}" for x, y in zip(names, row, strict=True)] for row in states)
    return {label: ", ".join(x).replace("-", "−") for label, x in enumerate(equalities)}
