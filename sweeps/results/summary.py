"""What a store holds, in a few lines: its progress, its regimes, and its failures with advice."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...engine.execute import Work
from ...engine.grid import Part
from ...engine.schema import MARKER
from ...engine.store import Store
from ...engine.tallies import Tallied
from ...engine.verify import Fault
from ...kernels.status import Status
from ..data.dates import Calendar
from ..errors import counted, share
from ..fitting.report import report
from ..measures import MEASURES
from ..measures.classifying import CAVEAT, TOTALS
from ..running.provenance import stored_spec
from ..shell import quoted
from ..tables import Document
from ..wording import for_python
from . import bifurcations
from .advice import CAUSES, CAVEATS, advice, count_advice, samples_transient
from .run_times import run_times

_MOST_VALUES = 8
_WITH_TRANSIENT = (
    'orbit begins at the start; for attractors give time.transient, or duration = "auto"'
)


def counts(store: Tallied) -> dict[str, Any]:
    """The points, how many are done, a count per status, and under `regimes` one per regime."""
    tiles = store.finished()  # listed once, so that the counts agree while a run writes
    statuses = store.count_flags(MARKER, tiles)
    points = sum(statuses.values())
    regimes = {"regimes": store.count_flags("regime", tiles)} if store.has_flags("regime") else {}
    return {"points": points, "done": points - statuses["pending"], **statuses, **regimes}


def summary(store: Tallied, work: Work | None = None, seconds: float = 0.0) -> str:
    """With `work`, it is that of a run that has just ended."""
    spec, found = stored_spec(store), counts(store)
    points = found["points"]
    lines = [spec["title"]] if spec["title"] else []
    lines.append(f"{store}: {_progress(store, found, work, seconds)}")
    shares = found.get("regimes") or {"ok": found["ok"]}
    rows = {name: n for name, n in shares.items() if name not in ("pending", "failed")}
    undecided = rows.pop("undecided", 0)
    table = [(name, count, name) for name, count in rows.items()]
    table += [("undecided", count, cause) for cause, count in _caveats(store, undecided).items()]
    for name, count, cause in [*table, *((name, found[name], name) for name in CAUSES)]:
        if count:
            figures = f"{share(count, points):>7} {count:>{len(f'{points:,}')},}"
            lines.append(f"  {name:<14}{figures}{advice(cause, spec)}")
    lines += run_times(store, spec)
    lines += _running_totals(store)
    lines += _no_spikes(store, spec)
    lines += _no_crossings(store, spec)
    lines += [f"  {_WITH_TRANSIENT}"] * samples_transient(spec)
    lines += _rows_read(spec)
    if "origin" in spec["time"]:
        lines.append("  dates are read as times in {unit} since {origin}".format(**spec["time"]))
    lines += report(store.dataset(), spec) if "fit" in spec else ()
    lines += _tallies(store, spec, points)
    found_curves = bifurcations.stored_bifurcations(store) if isinstance(store, Store) else None
    if found_curves is not None:
        lines += bifurcations.report(found_curves)
    return "\n".join(lines)


def failures(store: Tallied) -> str:
    """A line on the points that have no result, if there are any."""
    found, spec = store.count_flags(MARKER, store.finished()), stored_spec(store)
    causes = (f"{found[x]:,} {x}:{advice(x, spec)[1:]}" for x in CAUSES if found[x])
    failed, points = sum(found[x] for x in CAUSES), counted(sum(found.values()), "point")
    return f"{failed:,} of {points} failed. {' '.join(causes)}" if failed else ""


def warn_of_failures(store: Tallied, stacklevel: int) -> None:
    """`stacklevel` counts from the caller."""
    if text := failures(store):
        warnings.warn(for_python(text), RuntimeWarning, stacklevel=stacklevel + 1)


def _rows_read(spec: Document) -> Iterator[str]:
    time, inputs = spec["time"], spec["model"].get("inputs", {})
    calendar = Calendar.of(time["origin"], time["unit"]) if "origin" in time else None
    tables = {f"input {name}": x for name, x in inputs.items()}
    for name, table in ({"data": spec["data"]} | tables if "data" in spec else tables).items():
        ends = table["time"][0], table["time"][-1]
        first, last = (calendar.date_at(x) if calendar else f"{x:.10g}" for x in ends)
        yield f"  {name}: {counted(len(table['time']), 'row')}, from {first} to {last}"
    values = (*spec.get("parameters", {}).values(), *spec.get("initial", {}).values())
    for column in [x for x in values if isinstance(x, dict) and x.get("dimension") == "point"][:1]:
        yield f"  points: {counted(len(column['values']), 'row')}"


def _caveats(store: Tallied, undecided: int) -> dict[str, int]:
    """The undecided points by cause. A store may lack the causes."""
    if not store.has_flags(CAVEAT.name):
        return {"short_run": undecided}
    found = store.count_flags(CAVEAT.name, store.finished())
    return {cause: found[cause] for cause in CAVEATS}


def _running_totals(store: Tallied) -> Iterator[str]:
    if store.has_flags(CAVEAT.name):
        names = (store.attributes_of(CAVEAT.name) or {}).get(TOTALS, "").split()
        if names:
            yield (
                f"  running total{'s' * (len(names) > 1)}: {', '.join(names)}. Nothing depends on "
                "one, so verdicts and exponents leave it out. If it is an angle, give model.wrap."
            )


def _no_spikes(store: Tallied, spec: Document) -> Iterator[str]:
    """The default threshold suits a voltage, and a concentration never meets it."""
    options = spec["measure"].get("spikes")
    if options is None or "threshold" in options or store.attributes_of("spike_rate") is None:
        return
    fired = store.tally(lambda x: Counter([bool((x > 0).any())]), ["spike_rate"], store.finished())
    if fired and not fired[True]:
        yield (
            f"  spike_rate: {options['state']} never rises through the default threshold. "
            "If it oscillates, give measure.spikes.threshold."
        )


def _no_crossings(store: Tallied, spec: Document) -> Iterator[str]:
    options = spec["measure"].get("orbit", {})
    if not options.get("section") or store.attributes_of("orbit_time") is None:
        return

    def count(status: NDArray[Any], times: NDArray[Any]) -> Counter[bool]:
        none = np.isnan(times.reshape(*status.shape, -1)).all(axis=-1)
        return Counter({True: int(np.sum(none & (status == Status.OK)))})

    if empty := store.tally(count, [MARKER, "orbit_time"], store.finished())[True]:
        yield (
            f"  orbit: {counted(empty, 'point')} never crossed {options['section']} = 0, as when "
            "an orbit comes to rest or runs off. final_state shows where they went."
        )


def _tallies(store: Tallied, spec: Document, points: int) -> Iterator[str]:
    """A line for each count, and one for how complete it is."""
    names = {name: key for key, measure in MEASURES.items() for name in measure.summarised}
    for name in (x for x in names if store.attributes_of(x) is not None):
        tiles = store.finished()
        if store.has_flags(name):
            found = store.count_flags(name, tiles)
        else:
            common = sorted(store.count_values(name, tiles).most_common(_MOST_VALUES))
            found = {"unknown" if value < 0 else str(value): count for value, count in common}
        shares = [f"{x} at {share(n, points)}" for x, n in found.items() if n and x != "pending"]
        if shares:
            yield f"  {name}: {', '.join(shares)}"
        for status in (x for x, n in found.items() if n):
            if text := count_advice(status, spec["measure"].get(names[name], {}), names[name]):
                yield f"    {status}: {text}."


def part_summary(store: Store, part: Part, work: Work, seconds: float) -> str:
    """It reads no results, as a thousand parts would each read all of them."""
    done = f"done, {counted(work.points, 'point')} in {seconds:.1f} s{_reused(work)}"
    tiles = f"{len(store.finished()):,} of {counted(len(store.tiling), 'tile')}"
    return f"{store}: part {part} {done if work.points else 'already done'}; the store has {tiles}"


def verdict(store: Store, checked: int, faults: list[Fault], repaired: bool) -> str:
    """What `verify` has found in so many finished tiles."""
    name, pending = quoted(str(store)), len(store.tiling) - checked
    tiles = counted(checked, "finished tile")
    if not faults:
        return f"{store}: no damage in {tiles}" + (f"; {pending:,} pending" if pending else "")
    damaged = len({fault.tile for fault in faults} - {None})
    found = f"{store}: {counted(len(faults), 'bad file')}, affecting {damaged:,} of {tiles}"
    if repaired:
        return f"{found}, now pending. Redo them with: dynsweep run {name} -o {name}"
    return f"{found}. Mark them pending with: dynsweep verify {name} --repair"


def _progress(store: Tallied, found: dict[str, Any], work: Work | None, seconds: float) -> str:
    shape = store.tiling.shape
    size = counted(found["points"], "point")
    size += f" ({' x '.join(map(str, shape))})" if len(shape) > 1 else ""
    if found["pending"]:
        return f"{found['done']:,} done of {size}; the same `dynsweep run` finishes it"
    if not (work and work.points):
        return f"{size}, {'already' if work else 'all'} done"
    resumed = f", the last {work.points:,}" if work.points < found["points"] else ""
    return f"{size}{resumed} in {seconds:.1f} s{_reused(work)}"


def _reused(work: Work) -> str:
    return f"; {work.copied:,} reused and {work.points - work.copied:,} computed" * bool(
        work.copied
    )
