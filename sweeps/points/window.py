"""The state space of one point: its equations, its equilibria, and the window that shows them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ...engine.errors import InputError
from ...kernels.arrays import Flags, Floats
from ...kernels.regimes.shooting import image
from ...kernels.regimes.verdict import Regime
from ...kernels.runtime.evaluate import evaluate
from ...kernels.steppers.orbit_table import OrbitTable
from ...kernels.symbolic.graph import Node, constant
from ...kernels.symbolic.program import Program
from ...kernels.systems.shifts import ENDLESS, angle_spans
from ..errors import about, unknown
from ..planning.tile import TileFunction
from ..tables import Document, Number, checked, table_at
from .point import TIMED, Point

_MOST_ROOTS = 64
_MARGIN, _BEYOND_EDGE = 0.3, 0.03  # of the window: around what happens; past the domain
_MOST_OF_DOMAIN = 0.6  # a window that shows so much might as well show the rest
_NUDGE = 1e-2  # from an unstable equilibrium, to find where its neighbours go
_NOTHING, _ANY_SIZE = 1e-9, 4.0  # the share of a size that is rounding; where there is no size
_NEUTRAL = 1e-7  # a growth rate, as a share of the largest eigenvalue
_ISOLATED = 1 - 1e-6  # a multiplier that is clear of that of a family of closed orbits
_SAMPLES = 2001  # of a cycle
_Ends = Annotated[list[Number], Field(min_length=2, max_length=2)]


def is_within(window: Floats, x: Floats) -> Flags:
    """An equilibrium on the frame may be out by its rounding."""
    shares = (x - window.mean(axis=1)) / np.ptp(window, axis=1)
    return np.asarray((np.abs(shares) <= 0.5 + _NOTHING).all(axis=-1))


def starts_along(dimension: str, states: Sequence[str], rows: Floats) -> Document:
    """An [initial] table with a start for each row."""
    columns = zip(states, rows.T.tolist(), strict=True)
    return {name: {"values": values, "dimension": dimension} for name, values in columns}


@dataclass(frozen=True)
class Rest:
    """An equilibrium, or a map's fixed point."""

    x: Floats
    stability: str  # "stable", "unstable", "saddle" or "marginal"
    name: str
    rates: Floats  # of growth, along each of
    directions: Floats
    moduli: Floats  # of their complex entries

    @classmethod
    def of(cls, x: Floats, jacobian: Floats, is_map: bool) -> Rest:
        values, vectors = np.linalg.eig(np.nan_to_num(jacobian))
        rates = np.abs(values) - 1 if is_map else values.real
        signs = {*(np.sign(rates) * (np.abs(rates) > _NEUTRAL * np.abs(values).max())).tolist()}
        stability = "saddle" if {-1, 1} <= signs else "unstable" if 1 in signs else "marginal"
        stability = "stable" if signs == {-1} else stability
        shape = "focus" if np.iscomplex(values).any() else "node"
        saddle = "saddle-focus" if shape == "focus" and not is_map else "saddle"
        shape = "fixed point" if is_map else shape if len(x) == 2 else "equilibrium"
        name = {"saddle": saddle, "marginal focus": "centre", "marginal node": "non-hyperbolic"}
        full = stability if stability == "saddle" else f"{stability} {shape}"
        return cls(x, stability, name.get(full, full), rates, vectors.real.T, np.abs(vectors.T))


@dataclass(frozen=True)
class StateSpace:
    point: Point

    def on_circles(self) -> StateSpace:
        """With a flow's angles wrapped onto their two turns, so that a rotation stays in view."""
        dynamics = self.point.dynamics
        angles = angle_spans(dynamics.equations(), set()).keys() - dynamics.domain.keys()
        wraps = {
            self.states[i]: self.domain[i].tolist() for i in angles if self.domain[i, 1] < ENDLESS
        }
        return (
            StateSpace(self.point.but(model={"wrap": wraps}))
            if wraps and not dynamics.is_map
            else self
        )

    def resets(self, x: Floats) -> Flags:
        """Whether the condition of some reset holds at each of these states."""
        dynamics, model = self.point.dynamics, self.point.dynamics.equations()
        if dynamics.is_map or not dynamics.resets:
            return np.zeros(x.shape[1], dtype=bool)
        holds = Program.of([model.inputs, model.states], [[reset.when for reset in model.resets]])
        return np.asarray(evaluate(holds, self._inputs(x.shape[1]), x)[0].any(axis=0))

    def _inputs(self, count: int) -> Floats:
        return np.array(self._function.inputs, dtype=float)[:, None].repeat(count, axis=1)

    @property
    def states(self) -> list[str]:
        return self.point.dynamics.states

    @cached_property
    def _function(self) -> TileFunction:
        starts = {} if self.point.has_start else dict.fromkeys(self.states, 0.5)
        any_run = self.point.but(initial=starts, time={"duration": 1})
        return any_run.planned({"range": {}})[1].function

    @property
    def is_switched(self) -> bool:
        return self._function.integrator.system.switched

    def _table(self, x: Floats | None = None) -> OrbitTable:
        function, inputs = self._function, self._inputs(1 if x is None else x.shape[1])
        with np.errstate(all="ignore"):  # a window may hold a pole
            return function.integrator.start(inputs, function.schedule.start, np.zeros(1), x)

    def law(self, x: Floats) -> Floats:
        """The right-hand side at these states, as (states, points). A map's is wrapped."""
        integrator, c = self._function.integrator, self._table(x).constants
        (f,) = evaluate(integrator.system.rate, np.zeros((1, x.shape[1])), x, c)
        return integrator.wrapped(f, c) if integrator.system.is_map else f

    @cached_property
    def domain(self) -> Floats:
        """As (states, 2), and infinite where the model gives none. An angle has two turns."""
        dynamics, given = self.point.dynamics, self.point.dynamics.inputs
        model = dynamics.equations()
        bounds: dict[int, tuple[Node, Node]] = {
            i: (-x, x) for i, x in angle_spans(model, set()).items()
        }
        bounds |= dynamics.clamps | dynamics.domain | dynamics.wraps
        endless = constant(-math.inf), constant(math.inf)
        ends = [x for i in range(len(self.states)) for x in bounds.get(i, endless)]
        inputs = np.array([given[x] for x in sorted(given)], dtype=float)[:, None]
        return evaluate(Program.of([model.inputs], [ends]), inputs)[0].reshape(-1, 2)

    def equilibria(self, box: Floats) -> tuple[list[Rest], str]:
        """Also the status of their count."""
        bounds = zip(self.states, box.tolist(), strict=True)
        domain = {x: ends for x, ends in bounds if x not in (self.point.dynamics.table.wrap or ())}
        found = self.point.but(model={"domain": domain}).measured(equilibria={"keep": _MOST_ROOTS})
        x = found["equilibria"].values[: int(found["n_equilibria"]), : len(self.states)].T.copy()
        x = np.ascontiguousarray(x[:, ~self.resets(x)])
        integrator, table = self._function.integrator, self._table(x).put(weight=np.ones_like(x))
        slopes = np.moveaxis(image(integrator, table, x, None)[1], -1, 0)
        status = found["count_status"].attrs["flag_meanings"].split()[int(found["count_status"])]
        rests = zip(x.T, slopes, strict=True)
        return [Rest.of(*pair, self.point.dynamics.is_map) for pair in rests], status

    def window(self, rests: list[Rest], given: Mapping[str, Any] | None) -> Floats:
        """As (states, 2): around the equilibria, the start, and where orbits from those end."""
        seen = np.array([x.x for x in rests] + self._start).reshape(-1, len(self.states))
        with suppress(InputError):
            seen = np.vstack([seen, self._reach(rests, seen)])
        window = self._around(seen, rests) if len(seen) else np.zeros_like(self.domain)
        vague = ~(window[:, 0] < window[:, 1])
        window[vague] = np.where(np.isfinite(self.domain), self.domain, [-1, 1])[vague]
        for i, ends in self.given_ends(given).items():
            window[i] = ends
        return window

    def widened(self, window: Floats, seen: Floats) -> Floats:
        """To hold these states as well."""
        around = self._around(seen[np.isfinite(seen).all(axis=1)], [])
        return np.column_stack([np.minimum(window, around)[:, 0], np.maximum(window, around)[:, 1]])

    def given_ends(self, given: Mapping[str, Any] | None) -> dict[int, tuple[float, float]]:
        found = {}
        for name, ends in table_at(given or {}, "--window").items():
            with about(f"--window {name}"):
                if name not in self.states:
                    raise unknown("state", name, self.states)
                low, high = checked(_Ends, ends, "two finite numbers, low and high")
                if not low < high:
                    raise InputError("write the low end first")
                found[self.states.index(name)] = low, high
        return found

    @property
    def _start(self) -> list[Floats]:
        return [self._table().x[:, 0]] if self.point.has_start else []

    @cached_property
    def own_cycle(self) -> Floats | None:
        """One turn of the cycle that attracts the start, however weakly."""
        if not self.point.has_start:
            return None
        found = self.point.but(time=TIMED).measured(regime={}, period={}, floquet={})
        multiplier = found["floquet_modulus"].prod()  # in a plane, the other one is 1
        if found["regime"] != Regime.PERIODIC or not multiplier < _ISOLATED:
            return None
        end, time = found["final_state"].values.tolist(), float(found["cycle_time"])
        on_it = self.point.but(initial=dict(zip(self.states, end, strict=False)))
        on_it = replace(on_it, document=on_it.document | {"time": {"duration": time}})
        turn = on_it.measured(trajectory={"times": np.linspace(0, time, _SAMPLES)})
        return np.asarray(turn["trajectory"].values[:, : len(self.states)])

    def _reach(self, rests: list[Rest], seen: Floats) -> Floats:
        size = _completed(np.abs(seen).max(axis=0, initial=0), rests)
        starts = [x.x + _NUDGE * size for x in rests if x.stability != "stable"] + self._start
        if not starts:
            return seen
        table = starts_along("orbit", self.states, np.array(starts))
        found = self.point.but(initial=table, time=TIMED).measured(regime={}, range={})
        bounded = ~np.isin(found["regime"].values, (Regime.FAILED, Regime.UNDECIDED))
        ends = np.vstack(
            [found[x].values[bounded, : len(size)] for x in ("state_min", "state_max")]
        )
        return np.asarray(ends[np.isfinite(ends).all(axis=1)])

    def _around(self, seen: Floats, rests: list[Rest]) -> Floats:
        low, high = seen.min(axis=0), seen.max(axis=0)
        flat = high - low <= 1e-6 * np.abs(seen).max(axis=0)
        size = _completed(np.where(flat, 3 * np.abs(high), high - low), rests)
        window = np.column_stack([low - _MARGIN * size, high + _MARGIN * size])
        edges = self.domain + _BEYOND_EDGE * size[:, None] * [-1, 1]
        window = np.clip(window, edges[:, :1], edges[:, 1:])
        most = np.ptp(window, axis=1) > _MOST_OF_DOMAIN * np.ptp(self.domain, axis=1)
        window[most] = edges[most]
        circles = list(self.point.dynamics.wraps)
        window[circles] = self.domain[circles]
        return np.asarray(window)


def _completed(size: Floats, rests: list[Rest]) -> Floats:
    """A state that has shown no size gets one in its own units, from the eigenvectors."""
    known = int(size.argmax())
    moduli = np.vstack([np.zeros_like(size), *(x.moduli for x in rests)])
    moduli = moduli[(moduli > 0).all(axis=1)]
    shares = np.median(moduli / moduli[:, [known]], axis=0) if len(moduli) else np.ones_like(size)
    return np.where(
        size > _NOTHING * shares * size[known], size, shares * (size[known] or _ANY_SIZE)
    )
