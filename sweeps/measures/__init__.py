"""The measures that a spec can name. A new one is a module here and an entry in MEASURES."""

from .base import Measure
from .cycles import Cycles
from .equilibria import Equilibria
from .event import Event
from .extent import Range
from .lyapunov import Lyapunov
from .orbit import Orbit
from .period import Period
from .regime import Regime
from .trajectory import Trajectory

MEASURES: dict[str, type[Measure]] = {
    kind.name: kind
    for kind in (Regime, Period, Lyapunov, Orbit, Range, Trajectory, Event, Equilibria, Cycles)
}
DEFAULT_MEASURES = ("regime", "period", "lyapunov")
