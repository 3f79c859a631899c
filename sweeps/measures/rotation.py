"""The mean rate at which an angle turns."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...engine.errors import InputError
from ...engine.schema import Arrays, Output
from ...kernels.arrays import Floats
from ...kernels.observer import Observer
from ...kernels.observers.rotation import FlowWinding, MapWinding, winding_of
from ...kernels.regimes.cycles import base_period
from ...kernels.runtime.evaluate import evaluate
from ...kernels.symbolic.graph import ONE, Node, apply, dependents, in_order, substitute, symbol
from ...kernels.systems.shifts import angle_spans, running_totals
from ..models.dynamics import Dynamics
from ..tables import option
from .base import Needs, TileRun
from .classifying import ExactOnLimits
from .setting import Setting

_OUTPUT = "rotation_number"
_PERIODIC = ("sin", "cos", "tan", "atan2")


@dataclass(frozen=True)
class Rotation(ExactOnLimits):
    """The turns of the angle `state`: per step, per forcing period, or else per unit time."""

    name = "rotation"
    state: str | None = option("the name of a wrapped state")

    def resolved(self, setting: Setting) -> Self:
        dynamics = setting.dynamics
        dynamics.infer_forcing_period()
        angles = [dynamics.states[i] for i in sorted(_spans(dynamics))]
        state = setting.check_label(self.state or next(iter(angles), dynamics.states[0]))
        if state not in angles:
            raise InputError(
                f"state: {state} is no angle; give its circle in model.wrap, "
                f'as in {state} = [0, "2*pi"]'
            )
        return type(self)(state)

    def needs(self, setting: Setting) -> Needs:
        dynamics, stride = setting.dynamics, None
        if dynamics.is_map:
            i = dynamics.states.index(str(self.state))
            stride = _stride(dynamics.rates[i], symbol(self.state), _spans(dynamics)[i])
        return Needs(tangents=1, adapts=True, surface=stride)

    def outputs(self, setting: Setting) -> list[Output]:
        unit = "step" if setting.dynamics.is_map else "unit time"
        unit = unit if setting.dynamics.forcing_period is None else "forcing period"
        attributes = {"units": f"turns per {unit}"}
        return [Output(_OUTPUT, f"rotation number of {self.state}", attributes=attributes)]

    def watch(self, run: TileRun) -> Observer:
        system, table = run.simulation.integrator.system, run.simulation.table
        if system.is_map:
            return MapWinding(system, run.surface_row(self.name)).start(table)
        return FlowWinding(system, run.labels.index(str(self.state))).start(table)

    def _turns(self, run: TileRun) -> Floats:
        system, table = run.simulation.integrator.system, run.simulation.table
        if system.is_map:
            return winding_of(table)
        (turns,) = evaluate(
            system.on_circles().turns, np.tile(winding_of(table), (system.n, 1)), table.constants
        )
        return np.asarray(turns[run.labels.index(str(self.state))])

    def of_window(self, run: TileRun) -> Arrays:
        return {_OUTPUT: self._turns(run) * _unit(run) / run.simulation.schedule.duration}

    def of_limits(self, run: TileRun, turn: Floats) -> Arrays:
        """A cycle makes whole turns, unless its angle is reset."""
        run.go_round(turn, self.watch(run))
        system, turns, length = (
            run.simulation.integrator.system,
            self._turns(run),
            turn / _unit(run),
        )
        turns = turns if system.resets else np.round(turns) + 0.0
        length = length if system.has_phase else np.round(length)
        return {_OUTPUT: np.where(turn > 0, turns / length, 0)}


def _stride(law: Node, angle: Node, span: Node) -> Node:
    """The turns of a map's step. If atan2 gives the next angle, that has lost its whole turns, and
    is taken to be within half a turn of the last."""
    lift = law.operands[0] if law.operation == "mod" else law
    stride, moving = (lift - angle) / span, dependents([lift], [angle])
    periodic = [x for x in moving if x.operation in _PERIODIC]
    bearings = [x for x in periodic if x.operation == "atan2"]
    if len(bearings) != 1 or angle in in_order(substitute([lift], dict.fromkeys(periodic, ONE))):
        return stride
    return stride - apply("floor", bearings[0] / math.tau - angle / span + 0.5)


def _unit(run: TileRun) -> Floats:
    period = base_period(run.simulation.integrator, run.simulation.table)
    return np.where(period > 0, period, 1)


def _spans(dynamics: Dynamics) -> dict[int, Node]:
    """The length of each angle's circle. A map may wrap one by itself, with mod."""
    model = dynamics.equations()
    spans = angle_spans(model, running_totals(model))
    laws = enumerate(dynamics.rates if dynamics.is_map else ())
    spans |= {i: law.operands[1] for i, law in laws if law.operation == "mod"}
    return spans | {i: high - low for i, (low, high) in dynamics.wraps.items()}
