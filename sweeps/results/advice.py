"""What to try for points without a result."""

from __future__ import annotations

from ..tables import Document

CAUSES = {
    "diverged": "the state grew beyond {bound:g}, or blew up in a finite time. If that is not the "
    "model's own doing, try another start{smaller_dt}",
    "undefined": "the equations gave NaN, as a root or log of a negative number or 0/0 does. "
    "Check the start, or guard the expression with max() or where()",
    "stalled": "the steps became too small to finish within max_steps = {max_steps:,}. The model "
    "may {stiff}be singular there, run away ever faster, switch without end, or slide along two "
    "switches at once. Raising time.max_steps or loosening rtol may help, and a lower "
    "time.bound makes a runaway read diverged{chatter}",
}
_CHATTER = (
    ". If it bounces ever lower on a wall, none of these helps: let it stick, as the manual shows "
    'under "Impacts that stick"'
)
_LOOP = (
    ". Nor do they if one reset lands on another's surface, and the two set each other off for "
    'ever: add the direction to each condition, as in "x >= 1 and v > 0"'
)
# By the flag `caveat`.
CAVEATS = {
    "short_run": "the run cannot tell yet. A longer transient and duration usually settle it, "
    "unless the attractor is strange but not chaotic",
    "growing": "a state is growing, is leaving an unstable state, or has spikes that so short a "
    "run cannot tell from that. A longer transient and duration show which; if it escapes, a "
    "lower time.bound makes that read diverged",
    "time_dependent": "the equations depend on t, so a state that recurs proves nothing. If a "
    "flow's repeat, give model.forcing_period. If a map's do, compose the steps of one period",
    "symmetric_start": "the start is symmetric or has a state at 0, which holds the orbit on an "
    "unstable set. Start from unequal values, none of them 0",
    "underflow": "a population fell to exactly 0 by underflow, below about 1e-300, and would have "
    "recovered. Its exponents are unknown. Write the model in the logarithm of that state",
    "rounding": "rounding has put the orbit exactly on an unstable set, as it does where a "
    "slope of 2 loses a bit at each step. Its exponents are unknown. Change a parameter or the "
    "start in its last digits, as from 2 to 1.9999999",
    "imprecise": "the orbit is aperiodic, but lyapunov_error is still above the error asked for. "
    "Raise time.max_duration, or that error",
}
# In their place, where the run timed itself.
_TIMED_CAVEATS = {
    "short_run": "the run reached its limit before it could tell. Set a larger time.max_duration, "
    "and pass --reuse to pay for these points alone",
    "growing": "a state was still growing, drifting or leaving an unstable state at the limit. "
    "A larger time.max_duration shows where it goes; if it escapes, a lower time.bound makes that "
    "read diverged",
}
# By the status of a count.
_COUNTS = {
    "not_isolated": "roots fill a line or a plane, and are not counted{conserve}",
    "incomplete": "the roots found cannot be all. Try a larger effort or a smaller domain",
    "unproved": "no proof was found, as at a multiple root or on an unbounded domain, so these "
    "counts are the search's. A finite domain or a larger effort may help",
}
_CONSERVE = ". If sums of the states are conserved, set conserve = true to count within a class"


def count_advice(status: str, options: Document, measure: str) -> str:
    text = _COUNTS.get("unproved" if status == "searched" and options.get("prove") else status, "")
    return text.format(
        conserve=_CONSERVE * (measure == "equilibria" and not options.get("conserve"))
    )


def advice(name: str, spec: Document) -> str:
    time, resets = spec["time"], spec["model"].get("reset")
    text = (CAUSES | CAVEATS | (_TIMED_CAVEATS if time.get("duration") == "auto" else {})).get(
        name, ""
    )
    text = text.format(
        **{"max_steps": 0, **time},
        smaller_dt=' or a smaller dt, or method = "stiff"' * ("dt" in time),
        stiff='be stiff: try method = "auto". Or it may '
        * (time.get("method") not in ("stiff", "auto")),
        chatter=_CHATTER * bool(resets) + _LOOP * (isinstance(resets, list) and len(resets) > 1),
    )
    return f"  {text}." if text else ""


def samples_transient(spec: Document) -> bool:
    """Whether `orbit` has the way from each start, as it has by default for a map. A single sample
    is meant to."""
    time = spec.get("time", {})
    discards = time.get("transient") or time.get("duration") == "auto" or "follow" in spec
    orbit = spec.get("measure", {}).get("orbit")
    return orbit is not None and orbit.get("samples") != 1 and not discards
