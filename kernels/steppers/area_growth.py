"""The growth of areas under a map of the plane, which is the sum of its two exponents.

The smaller exponent is taken from this. A second tangent would collapse onto the first, and so
would have to be made orthogonal to it at every step, at several times the cost of the map.

Areas grow by the determinant of the Jacobian: Eckmann and Ruelle, Rev. Mod. Phys. 57 (1985) 617.
"""

from __future__ import annotations

from dataclasses import dataclass

from ..layout import Field, Role, declare
from ..maths.vecmath import LN2, binary_exponent, inverse_power_of_two, log
from ..simd import Lanes, Mask, Pack, block, fma, kernel, some, where
from ..systems.system import System
from .tangents import OrthogonalFrame, in_range


@dataclass(frozen=True)
class AreaGrowth(OrthogonalFrame):
    """One tangent, and an area that is rescaled like it. `volume_growth` is its log."""

    system: System

    extra = 1

    @property
    def frame(self) -> OrthogonalFrame:
        return OrthogonalFrame(self.count, self.n)

    def fields(self) -> tuple[Field, ...]:
        v, *others = super().fields()
        area = declare(Role.CARRIED, "area", "volume_growth")
        return (v, *area, *others, *declare(Role.SCRATCH, "area_doublings"))

    @kernel
    def begin(self, lanes: Lanes, fresh: Mask) -> None:
        self.frame.begin(lanes, fresh)
        lanes.area = where(fresh, 1.0, lanes.area)
        lanes.area_doublings = where(fresh, 0.0, lanes.area_doublings)

    @kernel
    def before_step(self, lanes: Lanes, t: Pack) -> None:
        factor = block(1)
        self.system.determinant(t, lanes.x, lanes.c, factor)
        lanes.area = lanes.area * factor[0]

    @kernel
    def renormalise(self, lanes: Lanes) -> None:
        self.frame.renormalise(lanes)
        size = abs(lanes.area)
        lanes.area = size * inverse_power_of_two(size)
        lanes.area_doublings = lanes.area_doublings + binary_exponent(size)

    @kernel
    def out_of_range(self, lanes: Lanes, live: Mask) -> bool:
        return self.frame.out_of_range(lanes, live) or some(live & ~in_range(abs(lanes.area)))

    @kernel
    def finish(self, lanes: Lanes, done: Mask) -> None:
        self.frame.finish(lanes, done)
        self.renormalise(lanes)
        lanes.volume_growth = fma(lanes.area_doublings, LN2, log(lanes.area))
