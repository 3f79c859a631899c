"""The [time] table and its defaults."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Annotated, Final, Literal

from pydantic import Field

from ...engine.errors import InputError
from ...kernels.orbits.simulation import Schedule
from ...kernels.steppers.integrator import SolverOptions
from ...kernels.tableaus import METHODS, Method, taylor
from ..errors import about, unknown
from ..tables import Count, Number, Positive, option, table_at

_FLOW_KEYS = ("method", "dt", "max_dt", "rtol", "atol", "max_steps")
_MOST_STEPS = 2**50  # times are doubles, and must count steps exactly
_RTOL, _ATOL = 1e-9, 1e-12
_MOST_FLOW_STEPS = 10**8  # by default
AUTO: Final = "auto"
_EXPLICIT = "dop853"  # where the method is chosen, unless Taylor's suits the model
# A run that times itself has no end to go by. So a stiff point is taken to have this many times its
# steps ahead, which is six more rounds.
_OUTLOOK = 64.0
# Its max_steps take a minute or more. An orbit that runs away gets what a short fixed run would.
_RUNAWAY_SHARE = 2.0**-8


@dataclass(frozen=True)
class TimeTable:
    start: Number = option("a finite number", 0.0)
    transient: Annotated[Number, Field(ge=0)] = option("a finite number, 0 or more", 0.0)
    duration: Annotated[Number, Field(ge=0)] | Literal["auto"] | None = option(
        'a finite number above 0, or "auto"'
    )
    max_duration: Positive | None = option("a finite number above 0")
    bound: Annotated[Positive, Field(le=1e150)] = option("a positive number up to 1e150", 1e50)
    method: str | None = option("the name of a method")
    dt: Positive | None = option("a finite number above 0")
    max_dt: Positive | None = option("a finite number above 0")
    rtol: Annotated[float, Field(ge=1e-15, le=0.1)] | None = option("a number from 1e-15 to 0.1")
    atol: Positive | dict[str, Positive] | None = option(
        "a number above 0, or a table of them by state"
    )
    max_steps: Count | None = option("a whole number, 1 or more")
    origin: str | None = option("a date")  # from which dates are counted, in this unit
    unit: str | None = option("a unit of time")

    @property
    def is_fixed(self) -> bool:
        return self.duration not in (None, AUTO)

    @property
    def schedule(self) -> Schedule:
        """That of a run that times itself ends with the transient."""
        duration = 0.0 if isinstance(self.duration, str) else self.duration
        return Schedule(self.start, self.transient, duration or 0.0)

    @property
    def span(self) -> float:
        return self.transient + self.schedule.duration

    def check_limit(self) -> None:
        least = self.transient + 1e-9 * (abs(self.start) + self.transient)
        if self.max_duration and self.max_duration <= least:
            raise InputError(
                f"time.max_duration: {self.max_duration:g} leaves no time after the transient of "
                f"{self.transient:g}, which it includes; raise it, or lower time.transient"
            )

    def for_map(self) -> TimeTable:
        for key in _FLOW_KEYS:
            if getattr(self, key) is not None:
                raise InputError(
                    f'time.{key}: a map has no use for it; remove it, or set kind = "ode"'
                )
        for key, steps in (vars(self.schedule) | {"max_duration": self.max_duration or 0}).items():
            if not float(steps).is_integer() or abs(steps) > _MOST_STEPS:
                raise InputError(f"time.{key}: a map counts whole steps, up to 1e15; not {steps:g}")
        return self

    def for_flow(self, states: list[str]) -> TimeTable:
        """With every default filled in but the step limit."""
        method, span = self.method or AUTO, self.max_duration or self.span
        if method not in (AUTO, *METHODS):
            raise InputError(f"time.method: {unknown('method', method, [AUTO, *METHODS])}")
        if not abs(self.start) + span < (self.schedule.duration or math.inf) * 1e12:
            raise InputError(
                "time.duration: it is lost in the rounding of the time; make it longer"
            )
        with about("time.dt"):
            _check_step(method, span, self.dt)
        with about("time.max_dt"):
            _check_longest_step(method, span, self.max_dt)
        atol = self.atol or _ATOL
        if isinstance(atol, dict):
            atol = dict.fromkeys(states, _ATOL) | table_at(atol, "time.atol", states)
        return replace(self, method=method, rtol=self.rtol or _RTOL, atol=atol)

    def with_step_limit(self, switched: bool) -> TimeTable:
        if self.method is None or self.max_steps:
            return self
        span = self.span
        steps = int(min(max(1000 * span, 1e6), _MOST_FLOW_STEPS))
        if self.duration == AUTO:
            ahead = math.ceil(span / (self.dt or self.max_dt or math.inf))
            return replace(self, max_steps=_MOST_FLOW_STEPS + ahead)
        if self.dt:  # each leg of the run may end with a short step, and each switch takes one
            steps = math.ceil(span / self.dt) + (steps if switched else 100)
        elif self.max_dt:
            steps += math.ceil(span / self.max_dt)
        return replace(self, max_steps=steps)

    def solver(self, n: int) -> SolverOptions | None:
        """That of a table whose defaults are filled in. A map has none."""
        if not (self.method and self.rtol and self.atol and self.max_steps):
            return None
        atol = tuple(self.atol.values()) if isinstance(self.atol, dict) else (self.atol,) * n
        dt, max_dt = self.dt or 0.0, self.max_dt or math.inf
        span, usual = self.span, tuple(x == _ATOL for x in atol)
        method = taylor(self.rtol) if _first(self.method).expands else _first(self.method)
        solver = SolverOptions(method, self.rtol, atol, dt, self.max_steps, max_dt, span, usual)
        solver = replace(solver, run_end=self.schedule.end)
        if self.duration != AUTO:
            return solver
        return replace(solver, outlook=_OUTLOOK, runaway_steps=_RUNAWAY_SHARE * self.max_steps)


def _first(method: str) -> Method:
    """That with which each point begins."""
    return METHODS[_EXPLICIT if method == AUTO else method]


def _check_step(method: str, span: float, dt: float | None) -> None:
    if _first(method).adaptive:
        if dt is not None:
            name = _first(method).name
            raise InputError(f'{name} chooses its own steps; remove it, or set method = "rk4"')
    elif dt is None:
        raise InputError(f"missing; {method} needs a step, such as dt = 0.01")
    elif span / dt > _MOST_STEPS:
        raise InputError("the run would take more than 1e15 steps; make it larger")


def _check_longest_step(method: str, span: float, max_dt: float | None) -> None:
    if max_dt and not _first(method).adaptive:
        raise InputError(f"{method} takes steps of dt; remove it")
    if max_dt and span / max_dt > 1e11:
        raise InputError("the run would take more than 1e11 steps; make it larger")
