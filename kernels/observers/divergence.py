"""The growth of volumes along a flow, which is the sum of all its exponents (Liouville).

A stiff method takes its last exponent from this. A tangent would have to follow the fastest decay,
which is what the method exists to step over.
"""

from __future__ import annotations

from dataclasses import dataclass

from ..layout import Field, Role, declare
from ..maths import bernstein
from ..observer import Observer, Step
from ..simd import Lanes, fma, kernel, where
from ..systems.system import System


@dataclass(frozen=True)
class Divergence(Observer):
    """Adds the integral of the Jacobian's trace to `volume_growth`."""

    system: System

    def fields(self) -> tuple[Field, ...]:
        return declare(Role.CARRIED, "volume_growth")

    @property
    def needs_signals(self) -> bool:
        return True

    @kernel
    def observe(self, lanes: Lanes, step: Step) -> None:
        mean = bernstein.mean(step.curves[self.system.n + self.system.n_signals - 1])
        lanes.volume_growth = where(
            step.moved, fma(step.h, mean, lanes.volume_growth), lanes.volume_growth
        )
