"""What the measures that count roots share."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from ...engine.errors import InputError
from ...engine.schema import Output
from ...kernels.arrays import Floats, Indices
from ...kernels.intervals.forms import has_jumps
from ...kernels.symbolic.graph import in_order
from ...kernels.systems.equations import TIME, Equations
from ..errors import listing
from ..tables import Count
from .base import TileRun
from .setting import Setting

Keep = Annotated[Count, Field(le=4096)]
KEEP = "a whole number from 1 to 4096"
Effort = Annotated[float, Field(ge=0.25, le=1000)]
EFFORT = "a number from 0.25 to 1000"
SWITCH = "true or false"
MOST_STATES = 16


def searchable(setting: Setting, prove: bool | None) -> Equations:
    """The model, if it is one whose roots can be sought, and proved if need be."""
    dynamics = setting.dynamics
    if TIME in in_order(dynamics.rates):
        raise InputError(
            "the equations depend on t, so they have no fixed roots to count; add the parameter "
            "that carries t as 0 under [parameters], or measure regime instead"
        )
    bounded = {*dynamics.domain, *dynamics.wraps}
    missing = [name for i, name in enumerate(dynamics.states) if i not in bounded]
    if missing:
        raise InputError(
            f"it needs a domain to search for {listing(missing)}; add the like of "
            f"{missing[0]} = [0, inf] under [model.domain]"
        )
    if len(dynamics.states) > MOST_STATES:
        raise InputError(
            f"the search is limited to {MOST_STATES} states, and the model has "
            f"{len(dynamics.states)}; make it smaller"
        )
    model = dynamics.equations([], [])
    if prove and has_jumps(model.rates, model.states):
        raise InputError(
            "prove: the equations have a jump (where, a comparison, sign, floor, mod or a reset), "
            "and a proof needs continuous ones; leave prove out, or write them with min, max, abs "
            "or tanh"
        )
    return model


def count_output(name: str, long_name: str) -> Output:
    return Output(name, long_name, dtype="int32", fill=-1)


def labelled(run: TileRun, x: Floats, owner: Indices) -> Floats:
    """The states, followed by the observed definitions."""
    simulation = run.simulation
    if len(run.labels) == len(x):
        return x
    return simulation.integrator.labels(
        simulation.schedule.start, x, simulation.table.constants[:, owner]
    )
