"""Finds smooth pulses in time, which a long adaptive step can pass over.

xppaut limits its steps by dt or dtmax. Ours have no limit, and stop only at switches.
"""

from __future__ import annotations

from collections.abc import Iterable

from ...kernels.derivative import STEPS
from ...kernels.graph import Node, dependents
from ...kernels.system import TIME

_LEVELLING = {"exp", "tanh", "cosh", "erf"}  # a formula in these can be flat but for a short time


def may_pulse(rate: Node, states: Iterable[Node]) -> bool:
    """Whether the rate has such a function of the time alone, and no switch in time."""
    timed = dependents([rate], [TIME]) - dependents([rate], states)
    operations = {x.operation for x in timed}
    return bool(operations & _LEVELLING) and operations.isdisjoint(STEPS)
