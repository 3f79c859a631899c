"""One model in other coordinates or units, or with a state that changes nothing.

A twin has states of its own, and the member's states are its definitions. So its equations hold the
member's text as it is, and no algebra can make the two differ.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import dynsweep as dsw
import numpy as np
import xarray as xr

from .families import Member

Random = np.random.Generator
_UNITS = (1e-9, 1e9)
_DECAY = 3.0  # the exponent of an added stable state is minus this


@dataclass(frozen=True)
class Twin:
    member: Member
    equations: dict[str, str]
    start: dict[str, float]
    peaking: str  # the label whose maxima are those of the member's first state
    define: dict[str, str] = field(default_factory=dict)
    pace: float = 1.0  # of its time
    least_exponent: float = -np.inf
    timed: bool = False  # its runs time themselves

    def sweep(self, p: Any, start: Any = None) -> xr.Dataset:
        """Its results have the member's states among their labels."""
        member, time = self.member, self.member.time / self.pace
        period = member.forcing_period and member.forcing_period / self.pace
        options: dict[str, Any] = {"forcing_period": period} if period else {}
        model = (dsw.Map if member.is_map else dsw.ODE)(
            self.equations, define=self.define, initial=self.start, **options
        )
        state = None if member.is_map or period else self.peaking
        measures: list[Any] = ["regime", dsw.Period(state=state), "lyapunov"]
        observe = [x for x in member.equations if x in self.define]
        options = {} if self.timed else {"transient": time, "duration": time}
        options["observe"] = observe or None
        return dsw.sweep(model, {"p": p}, start, measure=measures, progress=False, **options)


def itself(member: Member) -> Twin:
    start = dict(zip(member.equations, member.start, strict=True))
    return Twin(member, member.equations, start, next(iter(start)))


def _renamed(twin: Twin, x: str, name: str, law: str, start: float, meaning: str) -> Twin:
    return replace(
        twin,
        equations={name if k == x else k: law if k == x else f for k, f in twin.equations.items()},
        start={name if k == x else k: start if k == x else a for k, a in twin.start.items()},
        define=twin.define | {x: meaning},
        peaking=name if twin.peaking == x else twin.peaking,
    )


def logarithms(member: Member, random: Random) -> Twin | None:
    twin = itself(member)
    for x, law in member.logs.items():
        twin = _renamed(twin, x, f"log_{x}", law, float(np.log(twin.start[x])), f"exp(log_{x})")
    return twin if member.logs else None


def units_of_states(member: Member, random: Random) -> Twin:
    twin = itself(member)
    for x, law in member.equations.items():
        unit = float(random.choice(_UNITS))
        twin = _renamed(twin, x, f"u{x}", f"{unit}*({law})", unit * twin.start[x], f"u{x}/{unit}")
    return twin


def unit_of_time(member: Member, random: Random) -> Twin | None:
    pace = float(random.choice(_UNITS))
    timed = {x: re.sub(r"\bt\b", f"({pace}*t)", law) for x, law in member.equations.items()}
    laws = {x: f"{pace}*({law})" for x, law in timed.items()}
    return None if member.is_map else replace(itself(member), equations=laws, pace=pace)


def order(member: Member, random: Random) -> Twin | None:
    first, *others = member.equations.items()
    return replace(itself(member), equations=dict([*others, first])) if others else None


def linear_mix(member: Member, random: Random) -> Twin | None:
    n, names = len(member.start), list(member.equations)
    matrix = np.linalg.qr(random.normal(size=(n, n)))[0] * random.uniform(0.5, 2, n)
    mixed = [f"m{i}" for i in range(n)]

    def combined(rows: Any, terms: list[str]) -> list[str]:
        return [" + ".join(f"{a}*({x})" for a, x in zip(row, terms, strict=True)) for row in rows]

    laws = dict(zip(mixed, combined(matrix, list(member.equations.values())), strict=True))
    define = dict(zip(names, combined(np.linalg.inv(matrix), mixed), strict=True))
    start = dict(zip(mixed, (matrix @ member.start).tolist(), strict=True))
    return Twin(member, laws, start, names[0], define) if member.mixable and n > 1 else None


def _added(member: Member, law: str, start: float) -> Twin:
    twin = itself(member)
    return replace(twin, equations={"q": law, **twin.equations}, start={"q": start, **twin.start})


def counter(member: Member, random: Random) -> Twin:
    return _added(member, "q + " * member.is_map + f"1 + {next(iter(member.equations))}^2", 0)


def stable_state(member: Member, random: Random) -> Twin:
    rest = random.choice([0, 2])
    law = f"{rest} + exp(-{_DECAY})*(q - {rest})" if member.is_map else f"{_DECAY}*({rest} - q)"
    return replace(_added(member, law, 1), least_exponent=-_DECAY)


CHANGES: tuple[Callable[[Member, Random], Twin | None], ...] = (
    logarithms,
    units_of_states,
    unit_of_time,
    order,
    linear_mix,
    counter,
    stable_state,
)
