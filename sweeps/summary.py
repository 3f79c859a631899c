"""What a store holds, in a few lines: its progress, its regimes, and its failures with advice."""

from __future__ import annotations

from typing import Any

from ..engine.schema import MARKER
from ..engine.store import Store
from .provenance import stored_spec
from .tables import Document

_CAUSES = {
    "diverged": "the state grew beyond {bound:g}. If that is not the model's own doing, "
    "try another start{smaller_dt}",
    "undefined": "the equations gave NaN, as a root or log of a negative number or 0/0 does. "
    "Check the start, or guard the expression with max() or where()",
    "stalled": "the steps became too small to finish within max_steps = {max_steps:,}. The model "
    "may be stiff, singular or sliding along a switch there: raise time.max_steps, or loosen rtol",
}
_UNDECIDED = "the run cannot tell yet. A longer transient and duration usually settle it"


def counts(store: Store) -> dict[str, Any]:
    """The points, how many are done, a count per status, and under `regimes` one per regime."""
    statuses = store.count_flags(MARKER)
    points = sum(statuses.values())
    regimes = {"regimes": store.count_flags("regime")} if store.has_flags("regime") else {}
    return {"points": points, "done": points - statuses["pending"], **statuses, **regimes}


def summary(store: Store, computed: int | None = None, seconds: float = 0.0) -> str:
    """With `computed`, it is that of a run that has just ended."""
    spec, found = stored_spec(store), counts(store)
    points = found["points"]
    lines = [spec["title"]] if spec["title"] else []
    lines.append(f"{store.path}: {_progress(store, found, computed, seconds)}")
    shares = found.get("regimes") or {"ok": found["ok"]}
    rows = {name: n for name, n in shares.items() if name not in ("pending", "failed")}
    for name, count in (rows | {name: found[name] for name in _CAUSES}).items():
        if count:
            lines.append(
                f"  {name:<14}{_share(count, points):>7} {count:>{len(f'{points:,}')},}{_advice(name, spec)}"
            )
    return "\n".join(lines)


def _progress(store: Store, found: dict[str, Any], computed: int | None, seconds: float) -> str:
    shape = store.tiling.shape
    size = f"{found['points']:,} point{'s' * (found['points'] != 1)}"
    size += f" ({' x '.join(map(str, shape))})" if len(shape) > 1 else ""
    if found["pending"]:
        return f"{found['done']:,} done of {size}; the same `dynsweep run` finishes it"
    if not computed:
        return f"{size}, {'all' if computed is None else 'already'} done"
    resumed = f", the last {computed:,}" if computed < found["points"] else ""
    return f"{size}{resumed} in {seconds:.1f} s"


def _share(count: int, points: int) -> str:
    """Never rounded to none or all."""
    text = f"{count / points:.1%}"
    return "<0.1%" if text == "0.0%" else ">99.9%" if text == "100.0%" and count < points else text


def _advice(name: str, spec: Document) -> str:
    time = spec["time"]
    text = _UNDECIDED if name == "undecided" else _CAUSES.get(name, "")
    text = text.format(**{"max_steps": 0, **time}, smaller_dt=" or a smaller dt" * ("dt" in time))
    return f"  {text}." if text else ""
