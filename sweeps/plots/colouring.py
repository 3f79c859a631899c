"""How an array's values become colours: a tree of decisions, for figures and plates alike."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import xarray
from matplotlib import colormaps
from matplotlib.colors import Colormap, LogNorm, Normalize, TwoSlopeNorm, to_hex
from matplotlib.ticker import LogLocator, MaxNLocator

from ...engine.schema import MARKER
from ..results.reading import flags_of
from . import palette
from .attractors import LABEL, attractor_swatch, described
from .derived import GROWTH, LOCKED, SURVIVORS, UNSETTLED
from .palette import NUMBERS, Swatch, named
from .scales import drawable
from .selection import View, has_one_sample, is_cut_short

_COUNT_STATUS = {
    **dict.fromkeys(("n_equilibria", "n_stable", "n_marginal"), "count_status"),
    **dict.fromkeys(("n_cycles", "n_stable_cycles"), "cycle_count_status"),
}
_SIGNED = ("lyapunov", "growth_rate", "attractor_lyapunov")
_VALUES = colormaps["viridis"]
_WIDE = 1000  # the ratio from which colours go by the logarithm
# The same for times that crowd at their low end: the ends of rounds, and the waits for an event.
_WAITS = dict.fromkeys(("run_time", "event_time", "orbit_time"), 20)


@dataclass(frozen=True)
class Rule:
    """Decides by the whole number that an array holds."""

    source: str
    cases: Mapping[int, Colouring]
    other: Colouring


@dataclass(frozen=True)
class Ramp:
    """Shades by the value that an array holds. Values beyond the norm take its ends' colours."""

    source: str
    label: str
    colours: Colormap
    norm: Normalize
    ticks: list[float]
    missing: Colouring
    swatch: Swatch | None = None  # what stands for it in a legend
    fixed: Mapping[str, int] = field(default_factory=dict)


Colouring = Swatch | Rule | Ramp


def caption(view: View, name: str, *kept: str) -> str:
    """What an array shows, with its own dimensions fixed unless they are kept."""
    attributes = view.data[name].attrs
    if view.title(name) != name:
        attributes = {"long_name": view.title(name)}
    text, own = str(attributes.get("long_name", name)), view.own(name)
    if name == "trajectory" and "time" not in kept:
        text = "state"
    for dimension in (x for x in own if x not in kept):
        label = view.data[dimension].values[view.index(name, dimension)]
        if isinstance(label, str):  # a state, or a fit's parameter
            is_plain = text == "iterates" and view.title(label) != label  # the label says it all
            text = view.title(label) + f": {text}" * (not is_plain)
        elif dimension == "exponent":
            text += f" λ{label + 1}" * bool(view.data.sizes[dimension] > 1 or label)
        elif dimension == "sample" and has_one_sample(view.data):
            continue
        elif dimension == "mode":
            text = f"{text} {label + 1}" if label else f"largest {text}"
        elif name == "equilibria" and not label:
            text = f"most stable {text}"
        else:
            text += f", {dimension} = {label:g}"
    return f"{text} ({attributes['units']})" if "units" in attributes else text


def colouring(view: View, name: str, shaded: bool = True) -> Colouring:
    """With `shaded`, chaos is shaded by its exponent."""
    array, failure = view.data[name], _by_flag(view, MARKER)
    if name == MARKER:
        return failure
    missing = Rule(
        MARKER, _failures(view), _not_yet(view) if name == "event_time" else named("no value")
    )
    result: Colouring
    if name == "regime":
        result = _regimes(view, shaded)
    elif name in ("period", "attractor_period"):
        undecided = Rule(MARKER, _failures(view), named("undecided"))
        none: Colouring = named("no period")
        if name == "period" and view.has("regime"):  # a flow at rest would look like chaos
            none = Rule(
                "regime", {flags_of(view.data["regime"])["equilibrium"]: named("equilibrium")}, none
            )
        result = _periods(name, none, undecided if name == "period" else missing)
    elif name == LABEL:
        result = _attractors(view)
    elif name == SURVIVORS:
        result = _survivors(view)
    elif name == "rotation_number" and view.has(LOCKED) and view.one(LOCKED).any():
        result = Rule(LOCKED, {0: named("not locked")}, _shades(view, name, missing))
    elif name == "floquet_modulus" and view.has(GROWTH) and not view.index(name, "mode"):
        result = _stability_chart(view, missing)
    elif flags_of(array):
        cases = dict(_by_flag(view, name).cases)
        result = Rule(name, cases | {flags_of(array).get("pending", -1): missing}, missing)
    elif array.dtype.kind == "i":
        result = _counts(view, name, missing)
    else:
        result = _shades(view, name, missing)
    # A run that was killed may have left values in a tile that is still pending.
    first, is_masked = _failures(view).items(), is_cut_short(view.data, name)
    return Rule(MARKER, {x: y for x, y in first if is_masked or y.is_hatched}, result)


def _not_yet(view: View) -> Swatch:
    """An event may still come after the run."""
    time = json.loads(view.data.attrs.get("spec", "{}")).get("time", {})
    parts, swatch = [time.get(x, 0) for x in ("start", "transient", "duration")], named("not yet")
    is_fixed = "duration" in time and all(isinstance(x, int | float) for x in parts)
    return replace(swatch, name=f"not by t = {sum(parts):g}") if is_fixed else swatch


def _failures(view: View) -> dict[int, Swatch]:
    return {value: named(x) for x, value in flags_of(view.data[MARKER]).items() if x != "ok"}


def _by_flag(view: View, name: str) -> Rule:
    cases = {value: named(x, value) for x, value in flags_of(view.data[name]).items()}
    return Rule(name, cases, named("no value"))


def _periods(name: str, none: Colouring, unknown: Colouring) -> Rule:
    cases = {n: named(f"period {n}") for n in range(1, len(NUMBERS) + 1)}
    return Rule(name, {**cases, 0: none, -1: unknown}, named("longer period"))


def _regimes(view: View, shaded: bool) -> Rule:
    flags, cases = flags_of(view.data["regime"]), dict(_by_flag(view, "regime").cases)
    cases[flags["failed"]] = Rule(MARKER, _failures(view), named("failed"))
    if view.has("period"):  # which reads 0 for a cycle beyond its limit
        cases[flags["periodic"]] = _periods("period", named("longer period"), named("periodic"))
    if shaded and view.has("lyapunov"):
        largest = view.picking(exponent=0)
        values = largest.one("lyapunov").values[view.one("regime").values == flags["chaotic"]]
        if (high := float(drawable(values).max(initial=0))) > 0:
            cases[flags["chaotic"]] = Ramp(
                "lyapunov",
                f"chaos: {caption(largest, 'lyapunov')}",
                palette.CHAOS,
                Normalize(0, high),
                _ticks(0, high, 6),
                missing=named("chaotic"),
                swatch=named("chaotic"),
                fixed={"exponent": 0},
            )
    return Rule("regime", cases, named("no value"))


def _attractors(view: View) -> Rule:
    about, labels = described(view), range(len(palette.ATTRACTORS))
    cases: dict[int, Colouring] = {x: attractor_swatch(x, about.get(x, "")) for x in labels}
    unresolved = named("unresolved")
    if cause := view.data[LABEL].attrs.get("unresolved"):
        unresolved = replace(unresolved, name=f"unresolved: {cause}")
    cases |= {-1: Rule(MARKER, _failures(view), unresolved), -2: named("diverged")}
    return Rule(LABEL, cases, named("other attractors"))


def _survivors(view: View) -> Rule:
    """The commonest sets come first, as the colours may run out."""
    codes, counts = np.unique(view.one(SURVIVORS).values, return_counts=True)
    common = [x for x in codes[np.argsort(-counts, kind="stable")].tolist() if x > 0]
    states = view.data["state"].values.tolist()
    cases: dict[int, Colouring] = {0: Swatch("none", "#FFFFFF")}
    for code, colour in zip(sorted(common[: len(NUMBERS)]), NUMBERS, strict=False):
        cases[code] = Swatch(" + ".join(x for i, x in enumerate(states) if code >> i & 1), colour)
    cases[-1] = Rule(MARKER, _failures(view), named("undecided"))
    return Rule(SURVIVORS, cases, named("other sets"))


def _stability_chart(view: View, missing: Colouring) -> Rule:
    name = "floquet_modulus"
    high = max(float(drawable(view.one(name).values).max(initial=0)), 1.01)
    ticks = [float(x) for x in LogLocator(numticks=7).tick_values(1, high) if 1 <= x <= high]
    norm, ticks = (
        (LogNorm(1, high), ticks) if high > 30 else (Normalize(1, high), _ticks(1, high, 6))
    )
    swatch, label = named("unstable"), caption(view, name)
    unstable = Ramp(name, label, palette.CHAOS, norm, ticks, missing, swatch, {"mode": 0})
    return Rule(GROWTH, {0: named("stable"), 1: named("neutral"), 2: unstable}, missing)


def _counts(view: View, name: str, missing: Colouring) -> Rule:
    """A count keeps its colour from one figure to the next, unless two would then share one."""
    present = [int(x) for x in np.unique(view.one(name, *view.own(name)).values) if x >= 0]
    colours = {x: NUMBERS[(x - 1) % len(NUMBERS)] if x else "#FFFFFF" for x in present}
    cases = {x: Swatch(str(x), colour) for x, colour in colours.items()}
    if len(set(colours.values())) < len(present):
        bins = np.array_split(present, min(len(present), len(NUMBERS)))
        for share, members in zip(np.linspace(0, 0.9, len(bins)), bins, strict=True):
            span = f"{members[0]}–{members[-1]}" if len(members) > 1 else str(members[0])
            cases |= dict.fromkeys(members.tolist(), Swatch(span, to_hex(_VALUES(share))))
    rule = Rule(name, cases, missing)
    if view.has(status := _COUNT_STATUS.get(name, "")):  # there, the count leaves roots out
        flags = flags_of(view.data[status])
        marked = {flags[x]: named(x) for x in ("not_isolated", "incomplete") if x in flags}
        return Rule(status, marked, rule)
    if name == "n_attractors" and view.has(UNSETTLED):
        return Rule(UNSETTLED, {1: named("unresolved")}, rule)
    return rule


def _shades(view: View, name: str, missing: Colouring) -> Colouring:
    """Cut off at the extreme percentiles. A rate is white at 0, and has a scale for each sign."""
    pooled = [x for x in view.own(name) if x not in ("state", "exponent", *view.picked)]
    values = view.sound(name, *pooled).values
    if np.isnan(values).all():
        return missing
    finite = drawable(values) if np.isfinite(values).any() else np.array([-1.0, 1.0])
    low, high = map(float, np.percentile(finite, [1, 99]))
    if high - low <= 1e-9 * abs(high):  # what little differs is all there is to see
        low, high = float(finite.min()), float(finite.max())
    label = caption(view, name, *pooled)
    if name in _SIGNED and finite.max() < 0:  # a red half would suggest chaos
        return Ramp(name, label, palette.DECAY, Normalize(low, 0), _ticks(low, 0, 6), missing)
    if name in _SIGNED:
        reach = max(-low, high) or 1
        low, high = min(low, -0.05 * reach), max(float(finite.max()), 0.05 * reach)
        ticks = sorted({*_ticks(low, 0, 4), *_ticks(0, high, 4)})
        return Ramp(name, label, palette.EXPONENT, TwoSlopeNorm(0, low, high), ticks, missing)
    if name == "misfit" and finite.min() > 0:  # its least values are the ones of interest
        low = float(finite.min())
    wide = high > _WAITS.get(name, _WIDE) * low
    if low > 0 and wide and "state" not in view.own(name):
        powers = LogLocator(numticks=7).tick_values(low, high)
        ticks = [float(x) for x in powers if low <= x <= high]
        return Ramp(name, label, _VALUES, LogNorm(low, high), ticks, missing)
    if high - low <= 1e-9 * abs(high):  # mere rounding
        low, high = low - 0.1 * (abs(low) or 1), high + 0.1 * (abs(high) or 1)
    return Ramp(name, label, _VALUES, Normalize(low, high), _ticks(low, high, 6), missing)


def _ticks(low: float, high: float, most: int) -> list[float]:
    ticks = MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high)
    return [float(f"{x:.14g}") + 0.0 for x in ticks if low <= x <= high]


def outcomes(
    view: View, tree: Colouring, *kept: str
) -> Iterator[tuple[Swatch | Ramp, xarray.Variable]]:
    """Each leaf that is reached: a swatch with a mask, or a ramp with its values, NaN elsewhere."""
    arrays: dict[str, xarray.Variable] = {}

    def walk(
        node: Colouring, mask: xarray.Variable
    ) -> Iterator[tuple[Swatch | Ramp, xarray.Variable]]:
        if not mask.values.any():
            return
        if isinstance(node, Swatch):
            yield node, mask
            return
        if node.source not in arrays:
            fixed = node.fixed if isinstance(node, Ramp) else {}
            free = (x for x in kept if x not in fixed)
            arrays[node.source] = view.picking(**fixed).one(node.source, *free).variable
        values = arrays[node.source]
        if isinstance(node, Ramp):
            if (shown := mask & values.notnull()).values.any():
                yield node, values.where(shown)
            yield from walk(node.missing, mask & values.isnull())
            return
        present = set(np.unique(values.values).tolist())
        for value, case in node.cases.items():
            if value in present:
                yield from walk(case, mask & (values == value))
        yield from walk(node.other, mask & values.copy(data=~np.isin(values, list(node.cases))))

    status = view.data[MARKER].variable
    return walk(tree, status.copy(data=np.ones(status.shape, bool)))
