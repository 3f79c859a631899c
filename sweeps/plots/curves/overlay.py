"""Bifurcations as the strokes and the marks that figures and plates draw."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import xarray

from ....engine.errors import InputError
from ...results.bifurcations import has_flow_cycles, is_bifurcations, shown_kinds
from ..palette import CURVES, CYCLE, INK
from ..scales import Values, drawable

LOST_END = "end lost: the curve may go on"
STROBED = "states at whole forcing periods"
_SUBCRITICAL = "subcritical Hopf"
# As papers shorten them.
SHORT = {
    **{"fold": "SN", "fold of cycles": "SNC", "transcritical": "TC", "pitchfork": "PF"},
    **{"hopf": "H", _SUBCRITICAL: "subH", "flip": "PD"},
    **{"neimark_sacker": "NS", "homoclinic": "Hom", "heteroclinic": "Het"},
    **{"snic": "SNIC", "border": "BC"},
    **{"cusp": "CP", "bogdanov_takens": "BT", "bautin": "GH", "fold_hopf": "ZH"},
    **{"double_hopf": "HH", "fold_flip": "FF", **{f"resonance_{k}": f"R{k}" for k in range(1, 5)}},
}
_NAMES = {
    **{"hopf": "Hopf", "neimark_sacker": "Neimark-Sacker", "snic": "fold on an invariant circle"},
    **{"bogdanov_takens": "Bogdanov-Takens", "bautin": "Bautin", "fold_hopf": "fold-Hopf"},
    **{"double_hopf": "double Hopf", "fold_flip": "fold-flip", "border": "border collision"},
    **{f"resonance_{k}": f"1:{k} resonance" for k in range(1, 5)},
}
_LOOPS = "homoclinic", "heteroclinic"
_PLACES = {"point": "at", "vertex": "curve_at"}
_ROUNDING = 1e-9  # a branch that is 0 all along steps by less, and no angle's circle is so small
_BULK, _WIDER = (0.03, 0.97), 3.0
_JUMP, _FEW_VERTICES = 0.8, 8  # of a stroke's range, which no step of a longer one covers


def name_of(kind: str) -> str:
    return _NAMES.get(kind, kind)


def key_of(kind: str) -> str:
    """What a legend says of a point."""
    return f"{SHORT[kind]}: {name_of(kind)}"


def _by_criticality(kinds: Values, criticality: Values) -> Values:
    return np.where((kinds == "hopf") & (criticality == "subcritical"), _SUBCRITICAL, kinds)


@dataclass(frozen=True)
class Stroke:
    """A part of a curve that is of one style. `y` has a column for each line that is drawn."""

    x: Values
    y: Values
    name: str
    colour: str
    stable: bool
    vertices: slice


@dataclass(frozen=True)
class Overlay:
    """`along` names one axis, against which a state is drawn, or two. In the place of a state,
    None draws the time once round the cycles."""

    found: xarray.Dataset
    along: Sequence[str]
    state: int | None = 0

    @classmethod
    def of(
        cls,
        found: xarray.Dataset,
        along: Sequence[str],
        fixed: Mapping[str, float],
        state: int | None = 0,
    ) -> Overlay:
        """Of the slice that has these values of the other axes."""
        names = found["axis"].values.tolist()
        for name in set(fixed).intersection(names).difference(along):
            at = {x: found[y].values[:, names.index(name)] for x, y in _PLACES.items()}
            found = found.isel({x: y == fixed[name] for x, y in at.items()})
        return cls(found, along, state)

    def _places(self, name: str) -> Values:
        names = self.found["axis"].values.tolist()
        return np.asarray(self.found[name].values[:, [names.index(x) for x in self.along]])

    def marks(self) -> tuple[Values, Values]:
        """The points' keys in SHORT, and their places. That of a cycle is its top."""
        places = self._places("at")
        if len(self.along) == 1:
            places = np.c_[places, self._point_heights("point_max")]
        return _by_criticality(shown_kinds(self.found), self.found["criticality"].values), places

    def bottoms(self) -> Values:
        """The second place of each point: its cycle's least value, or NaN if that is the first."""
        places = self.marks()[1]
        if len(self.along) == 2:
            return np.full_like(places, np.nan)
        least = self._point_heights("point_min")
        return np.where((least < places[:, 1])[:, None], np.c_[places[:, 0], least], np.nan)

    def vertices(self) -> Values:
        """Their places. That of a cycle is its top."""
        places = self._places("curve_at")
        if len(self.along) == 2:
            return places
        return np.column_stack([places, self._point_heights("curve_max", "curve_cycle_time")])

    def lost_ends(self) -> Values:
        """Their places."""
        places = self.vertices()
        lost = (self.found["curve_end"].values == "lost") & np.isfinite(places).all(axis=1)
        return np.asarray(places[lost])

    def _point_heights(self, name: str, time: str = "cycle_time") -> Values:
        if self.state is None:
            return np.asarray(self.found[time].values)
        return np.asarray(self.found[name].values[:, self.state])

    def strokes(self) -> Iterator[Stroke]:
        found, places = self.found, self._places("curve_at")
        number, stable = found["curve"].values, found["curve_stable"].values > 0
        # A step is stable if both of its ends are, and is no step if they are of two curves.
        signs = found["curve_criticality"].values
        kinds = _by_criticality(shown_kinds(found, "curve_"), signs)
        sub = kinds == _SUBCRITICAL
        styles = (stable[:-1] & stable[1:]) + 2 * (sub[:-1] | sub[1:])
        styles = np.where(np.diff(number) == 0, styles, -1)
        cuts = np.flatnonzero(np.diff(styles, prepend=-2, append=-2))
        for first, last in zip(cuts[:-1].tolist(), cuts[1:].tolist(), strict=True):
            if styles[first] >= 0 and (self.state is not None or kinds[first] != "equilibrium"):
                is_sub, is_stable = map(bool, divmod(styles[first], 2))
                part, kind = slice(first, last + 1), _SUBCRITICAL if is_sub else str(kinds[first])
                y = places[part, 1:] if len(self.along) == 2 else self._heights(part, kind)
                name, colour = self._style(kind, is_stable)
                if kind == "hopf" and sub.any() and (signs[part] == "supercritical").any():
                    name = f"supercritical {name}"
                yield Stroke(places[part, 0], y, name, colour, is_stable, part)

    def limits(self, others: Sequence[float]) -> tuple[float, float]:
        """Of a state's heights, with some more. A branch that runs off to infinity is cut short, or
        it would flatten the rest."""
        marks = np.concatenate([self.marks()[1][:, 1], self.bottoms()[:, 1], others])
        strokes = list(self.strokes())
        heights = drawable(np.concatenate([marks, *(x.y.ravel() for x in strokes)]))
        if not heights.size:
            return -1.0, 1.0
        low, high = heights.min(), heights.max()
        # By the width that each takes on the page, of which a steep end has next to none.
        widths = [np.abs(np.gradient(x.x))[:, None] * np.isfinite(x.y) for x in strokes]
        if strokes and (weights := np.concatenate([x.ravel() for x in widths])).any():
            values = np.nan_to_num(np.concatenate([x.y.ravel() for x in strokes]))
            bulk = np.quantile(values, _BULK, weights=weights, method="inverted_cdf")
            bulk = drawable(np.append(bulk, marks))
            if 0 < _WIDER * (span := np.ptp(bulk)) < high - low:
                low, high = max(low, bulk.min() - span / 2), min(high, bulk.max() + span / 2)
        margin = 0.06 * (high - low) if high - low > 1e-9 * abs(high) else 0.1 * abs(high) or 1
        return float(low - margin), float(high + margin)

    def _heights(self, part: slice, kind: str) -> Values:
        if self.state is None:
            return np.asarray(self.found["curve_cycle_time"].values[part, None])
        names = ["curve_state"] if kind == "equilibrium" else ["curve_min", "curve_max"]
        names = ["curve_points"] if shows_points(self.found) else names
        heights = np.column_stack([self.found[x].values[part, ..., self.state] for x in names])
        heights = heights[:, np.isfinite(heights).any(axis=0)]
        # An angle leaves at one end of its circle, and comes back at the other.
        steps = np.abs(np.diff(heights, axis=0, prepend=heights[:1]))
        seam = (steps > max(_JUMP * np.ptp(heights), _ROUNDING)) & (len(heights) > _FEW_VERTICES)
        return np.where(seam, np.nan, heights)

    def _style(self, kind: str, stable: bool) -> tuple[str, str]:
        if len(self.along) == 1:
            return f"{'' if stable else 'un'}stable {kind}", CYCLE if kind == "cycle" else INK
        if kind in _LOOPS:  # no further colour would stay apart from the others for every reader
            present = shown_kinds(self.found, "curve_")
            return " or ".join(x for x in _LOOPS if x in present), CURVES[_LOOPS[0]]
        return name_of(kind), CURVES[kind]


def as_sampled(found: xarray.Dataset, data: xarray.Dataset) -> xarray.Dataset:
    """Over a forced flow's strobed orbit, a cycle's extent would miss the dots."""
    if "orbit" not in data or data["orbit"].attrs.get("long_name") != STROBED:
        return found
    ends = {f"{x}_{end}": found[f"{x}_state"] for x in ("curve", "point") for end in ("min", "max")}
    if "curve_points" in found:
        vertex = xarray.DataArray(_vertices_at_points(found), dims="point")
        for end, reduce in (("min", np.fmin.reduce), ("max", np.fmax.reduce)):
            ends[f"curve_{end}"] = found["curve_points"].reduce(reduce, "phase")
            ends[f"point_{end}"] = ends[f"curve_{end}"].isel(vertex=vertex)
    return found.assign(ends).assign_attrs(is_strobed=True)


def _vertices_at_points(found: xarray.Dataset) -> Values:
    """Each point is a vertex of its branch, which has all its strobed states."""
    points, vertices = (
        np.hstack([found[x].values for x in names])
        for names in (("at", "point_state"), ("curve_at", "curve_state"))
    )
    span = np.ptp(np.nan_to_num(vertices), axis=0)
    apart = (np.nan_to_num(np.abs(vertices - x) / np.where(span > 0, span, 1)) for x in points)
    return np.array([x.sum(axis=1).argmin() for x in apart], dtype=np.intp)


def shows_points(found: xarray.Dataset) -> bool:
    """Whether a cycle is drawn by each of its points, and not by its extent."""
    return "curve_points" in found and ("is_strobed" in found.attrs or not has_flow_cycles(found))


def followed_axes(found: object) -> list[str]:
    if not is_bifurcations(found):
        raise InputError("bifurcations: expected what dsw.bifurcations returns")
    return str(getattr(found, "attrs")["axes"]).split()  # noqa: B009
