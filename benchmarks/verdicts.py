"""Verdicts on generated models, against their own exponents and against their twins'."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from dynsweep.kernels.regimes.verdict import STRETCHED, Regime
from numpy.typing import NDArray

from .families import FAMILIES, Draw, Member, member
from .results import Row
from .scalar import Floats
from .twins import CHANGES, Twin, itself

_MEMBERS, _POINTS, _TWINS = 12, 100, 2  # of each family, of each member
_STANDARD_ERRORS = 6  # of two estimates from 8 legs each, which chance passes once in 30,000
_SOLVED = 1e-4  # the relative error of a cycle's time or exponent
_EXTINCT = 1e-100
_RETRIES, _NUDGE = 8, 1e-10
OUTCOMES = RIGHT, ELSEWHERE, UNDECIDED, WRONG = "Right", "By rounding", "Undecided", "Wrong"
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Verdicts:
    """In the member's own time."""

    regime: NDArray[np.int8]
    period: NDArray[np.int32]
    time: Floats
    exponent: Floats
    error: Floats

    @classmethod
    def of(cls, found: xr.Dataset, pace: float = 1.0) -> Verdicts:
        time = found.get("cycle_time", found["period"]).values * pace
        rate, error = (found[x].values[:, 0] / pace for x in ("lyapunov", "lyapunov_error"))
        return cls(found["regime"].values, found["period"].values, time, rate, error)

    def contradict(self, duration: float) -> Flags:
        """Whether the exponent is not one that the regime can have."""
        solved = (self.regime == Regime.EQUILIBRIUM) | (self.regime == Regime.PERIODIC)
        wrong = solved & ~(self.exponent <= 0)
        wrong |= (self.regime == Regime.CHAOTIC) & ~(self.exponent > 0)
        torus = self.regime == Regime.QUASIPERIODIC
        return np.asarray(wrong | (torus & ~(abs(self.exponent) * duration < 2 * STRETCHED)))

    def agree(self, twin: Verdicts, least_exponent: float) -> Flags:
        expected = np.maximum(self.exponent, least_exponent)
        allowed = _STANDARD_ERRORS * np.hypot(self.error, twin.error)
        with np.errstate(invalid="ignore"):
            close = abs(twin.exponent - expected) <= allowed + _SOLVED * abs(expected)
        close |= twin.exponent == expected  # which may be -inf
        timed = np.isclose(self.time, twin.time, _SOLVED, 0, equal_nan=True)
        same = (self.regime == twin.regime) & (self.period == twin.period)
        return np.asarray(same & timed & (close | (self.regime == Regime.FAILED)))


def outcomes(model: Member, twins: list[Twin], p: Floats) -> Iterator[NDArray[np.str_]]:
    """For the model and then each twin, the outcome at each point.

    After a chaotic transient, rounding decides which attractor an orbit reaches, and when. So where
    the two differ, the model is started again, several times."""
    own = Verdicts.of(plain := itself(model).sweep(p))
    extinct = (abs(plain["final_state"]) < _EXTINCT).any("state").values
    open_ = own.regime == Regime.UNDECIDED
    yield np.select([own.contradict(model.time), open_], [WRONG, UNDECIDED], RIGHT)
    for twin in twins:
        found = twin.sweep(p)
        other = Verdicts.of(found, twin.pace)
        undecided = open_ | (other.regime == Regime.UNDECIDED)
        undecided |= (
            twin.timed & extinct & (other.regime == Regime.FAILED)
        )  # its logarithm does diverge
        differs = ~own.agree(other, twin.least_exponent) & ~undecided
        elsewhere = np.zeros_like(differs)
        if differs.any():
            elsewhere[differs] = _holds_nearby(twin, found.isel(p=differs))
        wrong = other.contradict(model.time) | (differs & ~elsewhere)
        yield np.select([wrong, undecided, differs], [WRONG, UNDECIDED, ELSEWHERE], RIGHT)


def _holds_nearby(twin: Twin, found: xr.Dataset) -> Flags:
    """Whether the model itself gives the twin's verdict from its own start or the twin's end, once
    those are changed in their last digits."""
    nudge = xr.DataArray(1 + _NUDGE * np.arange(_RETRIES), dims="retry")
    starts, model = {}, itself(twin.member)
    for x, own in model.start.items():
        end = found["final_state"].sel(state=x, drop=True).fillna(own)
        both = xr.concat([end * nudge, (0 * end + own) * nudge], "retry")
        starts[x] = both.stack(point=["retry", "p"]).drop_vars(["point", "retry", "p"])
    tried = np.tile(np.arange(found.sizes["p"]), 2 * _RETRIES)
    again = model.sweep(xr.DataArray(found["p"].values[tried], dims="point"), starts)
    same = Verdicts.of(again).agree(
        Verdicts.of(found.isel(p=tried), twin.pace), twin.least_exponent
    )
    return np.asarray(same.reshape(2 * _RETRIES, -1).any(axis=0))


def twins_of(model: Member, seed: int) -> dict[str, Twin]:
    random = np.random.default_rng(seed)
    return {change.__name__: x for change in CHANGES if (x := change(model, random))}


def _tally(family: Callable[[Draw], Member], members: int, timed: bool) -> Counter[str]:
    tally = Counter[str]()
    for seed in range(members):
        model = member(family, seed)
        twins, p = twins_of(model, seed), np.linspace(*model.p, _POINTS)
        names = [list(twins)[(_TWINS * seed + k) % len(twins)] for k in range(_TWINS)]
        found = outcomes(model, [replace(twins[name], timed=timed) for name in names], p)
        for name, each in zip(["itself", *names], found, strict=True):
            tally.update([] if timed and name == "itself" else each.tolist())
            for value in p[each == WRONG]:
                print(f"wrong: {family.__name__} {seed}, {name}, p = {value}", file=sys.stderr)
    return tally


def _row(name: str, models: int, tally: Counter[str]) -> Row:
    notes = {"Models": str(models), "Verdicts": f"{tally.total():,}"}
    return Row("verdicts", {"Family": name}, {}, notes | {x: f"{tally[x]:,}" for x in OUTCOMES})


def of_timed_twins(members: int) -> Row:
    """The twins' runs time themselves, and the models' own do not."""
    whole = sum((_tally(family, members, timed=True) for family in FAMILIES), Counter[str]())
    return replace(_row("all", members * len(FAMILIES), whole), table="timed verdicts")


def measure() -> Iterator[Row]:
    whole = Counter[str]()
    for family in FAMILIES:
        whole += (tally := _tally(family, _MEMBERS, timed=False))
        yield _row(family.__name__.replace("_", " "), _MEMBERS, tally)
    yield _row("all", _MEMBERS * len(FAMILIES), whole)
