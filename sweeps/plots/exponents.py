"""The vertical axis of a panel of Lyapunov exponents, from which chaos must be legible."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import AutoLocator, Formatter

from ..results.reading import flags_of
from .scales import Values, drawable
from .selection import View

# Of the panel's height. With less than the first, a positive tick's label would touch that of 0 in
# the lowest panel that is drawn, so the positive side is given the second.
_CRAMPED, _MAGNIFIED = 0.2, 0.35
_HEADROOM = 1.15  # keeps the peak of a magnified curve off the frame
# Of the negative range. A cycle's exponent of 0 is seldom measured better, and would pass for chaos
# if it were magnified.
_NOISE = 2e-3
_ROUND = np.array([1, 1.5, 2, 3, 4, 5, 6, 8])  # so the tick is at least 2/3 of the way up


class _PositiveToo(AutoLocator):
    """The usual ticks, and a positive one if they have none."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        ticks = np.asarray(super().tick_values(vmin, vmax))
        if vmax <= 0 or ((ticks > 0) & (ticks <= vmax)).any():
            return ticks
        steps = _ROUND * 10 ** np.floor(np.log10(vmax))
        return np.append(ticks[ticks <= 0], steps[steps <= vmax][-1:])


def make_chaos_legible(axes: Axes, view: View, exponents: Values) -> None:
    """The axes have their limits already."""
    (low, high), peak = axes.get_ylim(), float(drawable(exponents).max(initial=0))
    if not _is_chaos(view, peak, low):
        return
    if high < _CRAMPED * (high - low):
        high = _HEADROOM * peak
        gain = _MAGNIFIED / (1 - _MAGNIFIED) * -low / high
        functions = partial(_magnified, gain), partial(_magnified, 1 / gain)
        axes.set_yscale("function", functions=functions)
        axes.set_ylim(low, high)
        view.notes.append("positive exponents on a larger scale")
    axes.yaxis.set_major_locator(_PositiveToo())
    # The usual format has one number of decimals for all, and may round a small tick to 0.
    axes.yaxis.set_major_formatter(lambda x, _: Formatter.fix_minus(f"{x + 0.0:.10g}"))


def _is_chaos(view: View, peak: float, low: float) -> bool:
    """A small peak counts only if a regime says that it is no error of measurement."""
    if peak <= 0 or peak > _NOISE * -low:
        return peak > 0
    if not view.has("regime"):
        return False
    chaotic = flags_of(view.data["regime"])["chaotic"]
    return any(bool((x.one("regime") == chaotic).any()) for x in view.ways().values())


def _magnified(gain: float, values: Values) -> Values:
    return np.where(values > 0, gain * values, values)
