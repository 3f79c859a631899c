"""What a run tells the user: its limits beforehand, and what to try for points without a result."""

from __future__ import annotations

import logging

from .plan import Plan
from .tables import Document

_log = logging.getLogger("dynsweep")

CAUSES = {
    "diverged": "the state grew beyond {bound:g}. If that is not the model's own doing, "
    "try another start{smaller_dt}",
    "undefined": "the equations gave NaN, as a root or log of a negative number or 0/0 does. "
    "Check the start, or guard the expression with max() or where()",
    "stalled": "the steps became too small to finish within max_steps = {max_steps:,}. The model "
    "may be stiff, singular or sliding along a switch there: raise time.max_steps, or loosen rtol",
}
_UNDECIDED = "the run cannot tell yet. A longer transient and duration usually settle it"


def advice(name: str, spec: Document) -> str:
    time = spec["time"]
    text = _UNDECIDED if name == "undecided" else CAUSES.get(name, "")
    text = text.format(**{"max_steps": 0, **time}, smaller_dt=" or a smaller dt" * ("dt" in time))
    return f"  {text}." if text else ""


def warn_of_limits(plan: Plan) -> None:
    system, names = plan.function.motion.system, {x.name for x in plan.function.measures}
    if system.n_switches and not system.is_map and plan.function.tangents:
        _log.warning(
            "the equations switch with the state: where an orbit meets a jump in them, "
            "its exponents are NaN and its regime is undecided"
        )
    if not system.autonomous and names & {"regime", "period"}:
        _log.warning("the equations depend on t, so an orbit that is not chaotic is undecided")
