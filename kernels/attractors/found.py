"""Attractors of all the points in one flat list, and the clock by which they are compared."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..motion import Motion
from ..ragged import Ragged
from ..system import EPOCH, PERIOD
from ..table import Floats, Indices, Table

# The labels of starts that have no attractor.
UNRESOLVED, DIVERGED = -1, -2


@dataclass
class Attractors(Ragged):
    """`x` lies on the attractor at t = 0 of the clock in `c`, which for a forced flow is at the
    phase of the sweep's start."""

    regime: Indices
    x: Floats
    c: Floats
    time: Floats  # once round: 0 at a flow's equilibrium, and NaN on a torus or in chaos
    exponent: Floats

    def table(self, halt: Floats) -> Table:
        return Table(len(self), {"halt": halt}).put(x=self.x, c=self.c, t=0)


def with_clock_at(motion: Motion, table: Table, now: float) -> Table:
    """Make t = 0 stand for the time `now`, and forget the event, whose switches cost steps."""
    if motion.system.switched:
        table["c"][-1] = 0
    if motion.system.has_clock:
        table["c"][EPOCH] = now
    return table


def in_phase(motion: Motion, table: Table, start: float) -> Table:
    """Take a forced flow on to a whole number of periods after the start, and let that be t = 0."""
    if motion.system.forced:
        period = table["c"][PERIOD]
        wait = (start - table["c"][EPOCH]) % period
        wait = np.where(wait < 1e-6 * period, wait + period, wait)
        motion.advance(table.put(t=0), wait)
        table["c"][EPOCH] += wait
        table["x"][:, ~table.ok] = np.nan
    return table
