"""How far points lie from clouds of samples. A lane is one point."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Indices
from ..layout import Field, Role, declare
from ..maths.vecmath import INF
from ..runtime.loop import Task
from ..runtime.table import Column, Table
from ..simd import Lanes, Mask, fma, kernel, least, smaller, some, spread, unrolled, where


class _NearestTable(Table):
    square = Column()  # of the distance


@dataclass(frozen=True)
class _Nearest(Task):
    n: int

    def fields(self) -> tuple[Field, ...]:
        return (
            *declare(Role.GIVEN, "cloud", y=self.n),
            *declare(Role.CARRIED, "square"),
            *declare(Role.UNIFORM, "n_samples"),
            *declare(Role.BUFFER, "samples"),
        )

    @property
    def vectors(self) -> int:
        return 4

    @property
    def small(self) -> bool:
        return self.n <= 6

    @kernel
    def advance(self, lanes: Lanes, busy: Mask) -> Mask:
        waiting, size = busy, int(lanes.n_samples[0])
        while some(waiting):
            cloud, best = least(where(waiting, lanes.cloud, INF)), spread(INF)
            for sample in range(int(cloud) * size, (int(cloud) + 1) * size):
                square = spread(0.0)
                for i in unrolled(self.n):
                    gap = lanes.y[i] - lanes.samples[sample * self.n + i]
                    square = fma(gap, gap, square)
                best = smaller(square, best)
            here = waiting & (lanes.cloud == cloud)
            lanes.square = where(here, best, lanes.square)
            waiting &= ~here
        return busy


def nearest(samples: Floats, y: Floats, cloud: Indices) -> Floats:
    """The distance of each y (coordinates, queries, orbits) from its orbit's cloud, of the samples
    (clouds, samples, coordinates). It is quickest if orbits of one cloud are neighbours."""
    n, queries, orbits = y.shape
    shared = {"samples": np.ascontiguousarray(samples), "n_samples": samples.shape[1]}
    table = _NearestTable(queries * orbits, shared)
    table.put(y=np.swapaxes(y, 1, 2).reshape(n, table.size), cloud=np.repeat(cloud, queries))
    return np.sqrt(table.run(_Nearest(n)).square).reshape(orbits, queries).T
