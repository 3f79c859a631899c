"""How long the orbits were followed, in a sweep whose runs timed themselves."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...engine.schema import MARKER
from ...engine.tallies import Tallied
from ..errors import counted, share
from ..planning.orbits import RUN_TIME, STOPPED_BY
from ..tables import Document

# Of the run_time. An undecided orbit is searched after each round, and leaves its vector half idle.
_DEAR = 0.15
_PICTURE = 1000  # points, from which a sweep of starts is taken for a picture of basins


def run_times(store: Tallied, spec: Document) -> Iterator[str]:
    if store.attributes_of(RUN_TIME.name) is None:
        return
    kind, tiles = "regime" if store.has_flags("regime") else MARKER, store.finished()
    names = (store.attributes_of(kind) or {})["flag_meanings"].split()
    found = store.tally(_pairs, [kind, RUN_TIME.name], tiles)
    spent = {flag: sum(t * n for (x, t), n in found.items() if x == flag) for flag, _ in found}
    if found:
        yield "  run_time         share      median     longest  (model time, not CPU time)"
    for flag, part in sorted(spent.items(), key=lambda x: -x[1]):
        times, counts = np.array(sorted((t, n) for (x, t), n in found.items() if x == flag)).T
        median = times[np.searchsorted(np.cumsum(counts), counts.sum() / 2)]
        figures = f"{share(part, sum(spent.values())):>6}{_time(median):>12}{_time(times[-1]):>12}"
        yield f"    {names[flag]:<14}{figures}"
    ends = store.count_flags(STOPPED_BY.name, tiles) if store.has_flags(STOPPED_BY.name) else {}
    if cut_short := ends.get("limit"):
        where = "time.max_duration sets it, and stopped_by shows where"
        yield f"    {counted(cut_short, 'point')} ran to the limit; {where}"
    costliest = [names[flag] for flag, part in spent.items() if part == max(spent.values())]
    undecided = sum(part for flag, part in spent.items() if names[flag] == "undecided")
    if cut_short and undecided > _DEAR * sum(spent.values()):
        yield "    those cost several times their share, so a lower time.max_duration is far faster"
    if "chaotic" in costliest and _is_of_basins(store, spec):
        yield "    chaos is confirmed at each start; for basins, a fixed time.duration is faster"


def _is_of_basins(store: Tallied, spec: Document) -> bool:
    swept = sum(isinstance(x, list | dict) for x in spec.get("initial", {}).values())
    return swept > 1 and store.tiling.size >= _PICTURE


def _time(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < 1e8 else f"{value:.3g}"


def _pairs(flags: NDArray[Any], times: NDArray[Any]) -> Counter[tuple[int, float]]:
    """The times are few, being the ends of rounds."""
    found = Counter[tuple[int, float]]()
    for flag in np.unique(flags).astype(int).tolist():
        values, counts = np.unique(times[flags == flag], return_counts=True)
        found.update({(flag, x): n for x, n in zip(values.tolist(), counts.tolist(), strict=True)})
    return found
