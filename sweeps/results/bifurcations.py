"""Reads the bifurcations that a store holds, and tells of them."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ...engine.store import Store
from ...engine.subgroup import has_group
from ..errors import counted, share

if TYPE_CHECKING:
    import xarray

GROUP = "bifurcations"
_ON_LOOPS = {
    "snic": "the snic curve ends in a saddle-node loop",
    "fold": "a fold of cycles ends on the loop of a neutral saddle",
}
_MOST_LISTED, _MOST_LOST = 40, 6
_ENDLESS = ("homoclinic", "heteroclinic", "snic")  # their cycles never come round
_ELSEWHERE = (
    "as at a period above the limit, a crisis, a basin's border, a lost end, or where a root "
    "leaves the domain"
)
_UNSOUGHT = "an equilibrium is missed if no start or branch leads to it"
_LEFT_OUT = {
    "no_domain": f"{_UNSOUGHT}; give model.domain for every state to seek all",
    "large": f"{_UNSOUGHT}; measure equilibria to seek all",
    "long_period": "cycles of periods above {max_period} are left out; --max-period raises that",
    "no_cycles": "only equilibria are followed; --max-period 4 follows the cycles too, which can "
    "take minutes; --max-time limits that",
    "late": "the time ran out, so curves may be missing or end as lost; raise --max-time",
    "interrupted": "the search was interrupted, so curves may be missing; run it again",
    "not_isolated": "some equilibria or cycles are multiple roots all along, or are not isolated, "
    "as in a conservative model; those cannot be followed",
    "unstable_cascade": "a cascade of cycles that are all unstable is followed for one doubling",
    "unfollowed": "no curve could be followed through some bifurcations, as where they are "
    "degenerate; a slice along one axis shows them{where}",
    "together": "two pairs of eigenvalues cross together somewhere, as a symmetry makes them; the "
    "criticality there is that of each pair alone, and what attracts may be a torus of both",
    "unnamed": "a branch changes its stability at a point that could not be named, as where a "
    "cycle grazes a switch, or in a canard explosion{where}",
    "narrow": "where bifurcations of cycles crowd, pairs of curves within a thousandth of an axis "
    "of each other are left out; narrow the window, or take a slice, to see those",
    "unborn": "no cycle could be followed from some Hopf point; unless that is degenerate, narrow "
    "the axis around it",
    "bare": "the folds of cycles from a Bautin point, or the homoclinic curve from a "
    "Bogdanov-Takens point, could not be followed near it; narrow the window around it{where}",
    "undefined": "some orbits of the sweep ended where the equations are undefined, and an "
    "equilibrium there is left out; if that is a 0/0, cancel it or keep its divisor above 0",
    "exhausted": "there are more curves than can be followed; narrow the window, or lower "
    "--max-period",
    "no_limits": "no equilibrium or cycle was found to begin from; give model.domain, or another "
    "start",
}


def is_bifurcations(data: object) -> bool:
    return "curve_kind" in getattr(data, "data_vars", ()) and "axes" in getattr(data, "attrs", ())


def stored_bifurcations(store: Store) -> xarray.Dataset | None:
    if not has_group(store, GROUP):
        return None
    from .reading import loaded  # only now, as xarray would add a third to a short run

    data = loaded(store.dataset(group=GROUP))
    texts = {
        x: y.astype(object).astype(str) for x, y in data.variables.items() if y.dtype.kind in "OT"
    }
    names: list[str] = data.attrs["outputs"].split()
    return data.assign(texts)[names].drop_encoding()


def has_flow_cycles(found: xarray.Dataset) -> bool:
    """Only those have a time once round."""
    return bool(found["curve_cycle_time"].notnull().any())


def shown_kinds(found: xarray.Dataset, prefix: str = "") -> NDArray[Any]:
    """Of the points, or with "curve_" of the vertices. Folds of cycles and rings of saddles are set
    apart. A map's fixed points have period 1."""
    kinds, periods = (found[prefix + x].values for x in ("kind", "period"))
    kinds = kinds.astype(object)
    kinds[(kinds == "fold") & (periods > (not has_flow_cycles(found)))] = "fold of cycles"
    if (ring := found.get(prefix + "heteroclinic")) is not None:
        kinds[(kinds == "homoclinic") & (ring.values > 0)] = "heteroclinic"
    return np.asarray(kinds)


def report(found: xarray.Dataset) -> Iterator[str]:
    axes, attributes = found.attrs["axes"].split(), found.attrs
    each = shown_kinds(found, "curve_")
    kinds = Counter(each[np.unique(found["curve"], return_index=True)[1]])
    curves = ", ".join(f"{count:,} {kind}" for kind, count in sorted(kinds.items())) or "none"
    points = counted(found.sizes["point"], "point")
    if len(axes) == 2:
        points = f"{counted(kinds.total(), 'curve')}, with {points} of codimension two"
    yield f"bifurcations over {' and '.join(axes)}: {points}"
    yield from _points(found)
    yield from _ends_on_loops(found)
    yield f"  {'branches' if len(axes) == 1 else 'curves'}: {curves}"
    yield from _lost_ends(found, each)
    if attributes["boundaries"]:
        yield f"  boundaries between the sweep's regimes or counts: {_boundaries(found)}"
    if maxima := attributes.get("further_maxima"):
        yield f"    at {maxima:,} of them a cycle merely gains a maximum, which is no bifurcation"
    has_room = found.sizes["state"] > 1 or has_flow_cycles(found)
    if attributes["max_period"] and has_room:
        yield "  a cycle is missed if no start or branch leads to it; an axis of starts adds seeds."
    for cause in filter(_LEFT_OUT.get, json.loads(attributes["left_out"])):
        where = _unnamed_places(found) if cause == "unnamed" else _stray_places(found, cause)
        yield f"  {_LEFT_OUT[cause].format(**attributes, where=where)}."


def _boundaries(found: xarray.Dataset) -> str:
    """A store may lack the count at chaos."""
    attributes = found.attrs
    total, left = attributes["boundaries"], attributes["unexplained"]
    if not left:
        return f"{total:,}, none unexplained"
    text = f"{total:,}, {share(left, total)} unexplained"
    if not (chaos := attributes.get("unexplained_at_chaos", 0)):
        return f"{text}, {_ELSEWHERE}"
    if chaos == left:
        return f"{text}, all at the edge of chaos, which no curve follows"
    return (
        f"{text}: {chaos:,} at the edge of chaos, which no curve follows, and {left - chaos:,} "
        f"elsewhere, {_ELSEWHERE}"
    )


def _unnamed_places(found: xarray.Dataset) -> str:
    from ...kernels.bifurcations.marks import unnamed_changes

    at, stable = found["curve_at"].values, found["curve_stable"].values > 0
    steps = unnamed_changes(found["at"].values[:, 0], at[:, 0], stable, found["curve"].values)
    places = dict.fromkeys(_place(found, x.tolist(), 6) for x in (at[steps] + at[steps + 1]) / 2)
    return f": near {'; '.join([*places][:_MOST_LOST])}" if places else ""


def _stray_places(found: xarray.Dataset, cause: str) -> str:
    """Of the points that lack a curve for this cause. A store may lack them."""
    strays = json.loads(found.attrs.get("unfollowed", "[]"))
    places = dict.fromkeys(
        f"{kind} at {_place(found, at, 4)}" for x, kind, at in strays if x == cause
    )
    return f": {'; '.join([*places][:_MOST_LOST])}" if places else ""


def _ends_on_loops(found: xarray.Dataset) -> Iterator[str]:
    for kind, text in _ON_LOOPS.items():
        ends = (found["curve_kind"].values == kind) & (found["curve_end"].values == "homoclinic")
        places = (_place(found, x, 6) for x in found["curve_at"].values[ends].tolist())
        yield from (f"  {text} at {place}" for place in dict.fromkeys(places))


def _lost_ends(found: xarray.Dataset, kinds: NDArray[Any]) -> Iterator[str]:
    lost = found["curve_end"].values == "lost"
    if lost.any():
        yield f"  {counted(int(lost.sum()), 'end')} lost, where the curve may go on:"
    ends = zip(kinds[lost], found["curve_at"].values[lost].tolist(), strict=True)
    lines = Counter(f"    {kind:<16}{_place(found, at, 6)}" for kind, at in ends)
    for line, count in list(lines.items())[:_MOST_LOST]:
        yield line + f"  ({count} ends)" * (count > 1)
    if len(lines) > _MOST_LOST:
        yield "    and more, as curve_end shows"


def _place(found: xarray.Dataset, at: list[float], digits: int) -> str:
    pairs = zip(found["axis"].values.tolist(), at, strict=True)
    return ", ".join(f"{name} = {value:.{digits}g}" for name, value in pairs)


@dataclass
class _Line:
    kind: str
    period: int
    text: str
    count: int = 0


def _points(found: xarray.Dataset) -> Iterator[str]:
    """If there are too many, those of the shortest periods."""
    lines = _lines(found)
    order = np.argsort([x.period for x in lines], kind="stable")
    for line in (lines[i] for i in sorted(order[:_MOST_LISTED])):
        yield line.text + f", on {line.count} branches" * (line.count > 1)
    rest = Counter(lines[i].kind for i in order[_MOST_LISTED:] for _ in range(lines[i].count))
    if rest:
        kinds = ", ".join(f"{count:,} {kind}" for kind, count in sorted(rest.items()))
        yield f"  and {rest.total():,} more, in the arrays kind and at: {kinds}"


def _lines(found: xarray.Dataset) -> list[_Line]:
    """Mirror images share one. Those of a flow's cycles differ by the errors of integration."""
    lines: dict[tuple[str, ...], _Line] = {}
    kinds = shown_kinds(found)
    is_flow = has_flow_cycles(found)
    columns = (found[x].values.tolist() for x in ("at", "period", "cycle_time", "criticality"))
    for kind, at, period, time, criticality in zip(kinds, *columns, strict=True):
        notes = [criticality] * bool(criticality)
        notes += [f"period {period}"] * (period > 0 and kind not in _ENDLESS)
        notes += [f"cycle time {time:.6g}"] * bool(np.isfinite(time))
        text = f"  {kind:<16}{_place(found, at, 9)}" + f"  ({', '.join(notes)})" * bool(notes)
        key = kind, _place(found, at, 6 if is_flow and period else 9), *notes
        lines.setdefault(key, _Line(kind, period, text)).count += 1
    return list(lines.values())
