"""What to try for points without a result."""

from __future__ import annotations

from ..tables import Document

CAUSES = {
    "diverged": "the state grew beyond {bound:g}. If that is not the model's own doing, "
    "try another start{smaller_dt}",
    "undefined": "the equations gave NaN, as a root or log of a negative number or 0/0 does. "
    "Check the start, or guard the expression with max() or where()",
    "stalled": "the steps became too small to finish within max_steps = {max_steps:,}. The model "
    "may {stiff}be singular there, bounce without end, or slide along two switches at once. "
    "Raising time.max_steps or loosening rtol may help",
}
_UNDECIDED = "the run cannot tell yet. A longer transient and duration usually settle it"


def advice(name: str, spec: Document) -> str:
    time = spec["time"]
    text = _UNDECIDED if name == "undecided" else CAUSES.get(name, "")
    text = text.format(
        **{"max_steps": 0, **time},
        smaller_dt=' or a smaller dt, or method = "stiff"' * ("dt" in time),
        stiff='be stiff: try method = "stiff". Or it may ' * (time.get("method") != "stiff"),
    )
    return f"  {text}." if text else ""
