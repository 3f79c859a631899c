"""Lyapunov exponents and their errors, from the growth of a simulation's tangents.

An exponent is the mean rate of growth of a tangent that is kept orthogonal to the earlier ones.
Benettin, Galgani, Giorgilli and Strelcyn, Meccanica 15 (1980) 9-30.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, total
from .simulation import Simulation


def exponents(simulation: Simulation) -> tuple[Floats, Floats]:
    """Each tangent's exponent and its standard error, as (tangents, points), in no set order.

    The error is that of batch means over the legs. It takes in the chaotic scatter, and also what
    is left of a transient, which makes the first legs differ from the rest.
    """
    growth, lengths = np.array(simulation.growth), np.array(simulation.lengths)[:, None, None]
    rate, error = _batch_means(
        growth, lengths, simulation.schedule.duration, np.float64(len(lengths))
    )
    if simulation.earlier:
        earlier, length = simulation.earlier
        chosen = np.flatnonzero(~np.isnan(earlier[-1, 0]))
        own, earlier = growth[..., chosen], earlier[..., chosen]
        counted = np.where(np.isnan(earlier), 0.0, 1.0)
        rate[:, chosen], error[:, chosen] = _batch_means(
            np.concatenate([np.where(counted, earlier, 0.0), own]),
            np.concatenate([length * counted, np.broadcast_to(lengths, own.shape)]),
            simulation.schedule.duration + length * total(counted),
            len(lengths) + total(counted),
        )
    # One zero derivative makes the mean -inf. Only if each leg meets one is the orbit superstable.
    certain = (growth == -np.inf).all(axis=0)
    return rate, np.where(rate == -np.inf, np.where(certain, 0.0, np.inf), error)


def _batch_means(
    growth: Floats, lengths: Floats, duration: float | Floats, legs: np.float64 | Floats
) -> tuple[Floats, Floats]:
    rate = total(growth) / duration
    rate[rate == np.inf] = np.nan  # an infinite derivative was met, which says nothing
    residuals = growth - rate * lengths
    return rate, np.sqrt(total(residuals * residuals) * (legs / (legs - 1))) / duration


def spectrum(simulation: Simulation, count: int) -> tuple[Floats, Floats]:
    """The largest exponents, in falling order, and their errors."""
    rate, error = exponents(simulation)
    if len(rate) > 1:
        order = np.argsort(-rate, axis=0, kind="stable")
        # An unknown exponent may be any of them.
        unknown = np.isnan(rate).any(axis=0)
        rate, error = (
            np.where(unknown, np.nan, np.take_along_axis(x, order, 0)) for x in (rate, error)
        )
    return rate[:count], error[:count]
