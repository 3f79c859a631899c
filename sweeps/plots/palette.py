"""The colours, each of which means one thing in every figure and plate.

Any two that can meet in a map stay apart under protanopia, deuteranopia and tritanopia. Reds are
kept for a positive exponent, and greys for failures.
"""

from __future__ import annotations

from dataclasses import dataclass

from matplotlib.colors import LinearSegmentedColormap

INK, PALE, UNSTABLE, MARGINAL = "#1B2A49", "#C4CBD9", "#D9822B", "#9A3790"
DIRECTIONS = {"up": "#1B4BD1", "down": "#E69F00"}
STARTS = (*DIRECTIONS.values(), "#009E73", "#CC79A7")
LINES = (INK, "#E69F00", "#56B4E9", "#009E73", "#CC79A7", "#999933", "#777777", "#0072B2")
# For 1, 2, 3 and so on, be it a period or a count.
NUMBERS = (
    *("#A3CADD", "#6C87B2", "#F5D876", "#42A98C", "#C5D7B1", "#876BE9"),
    *("#C3BF00", "#056C4F", "#9A3790", "#1B4BD1", "#20FBDC", "#264A5F"),
)
# The same, with the greatest contrasts first.
ATTRACTORS = tuple(NUMBERS[i - 1] for i in (2, 3, 8, 9, 1, 12, 7, 6, 4, 5, 10, 11))
_REDS = ("#F6A97F", "#E8804F", "#D1512F", "#A82A1E", "#70100F")
_BLUES = ("#053061", "#17599C", "#3583BB", "#6FAFD2", "#B0D3E6")
CHAOS = LinearSegmentedColormap.from_list("chaos", _REDS)
EXPONENT = LinearSegmentedColormap.from_list("exponent", [*_BLUES, "#FFFFFF", *_REDS])
DECAY = LinearSegmentedColormap.from_list("decay", [*_BLUES, "#FFFFFF"])
_LONE_SAMPLE = "#9AA4B8"  # any paler would fade in print
DENSITY = LinearSegmentedColormap.from_list("density", [_LONE_SAMPLE, INK])
HATCH = "#B5B5B5"
CYCLE = "#00806B"
# Of bifurcations. None is blue, as most of the maps that they lie over are. Dashes are kept for
# stability, so colour alone must part any two, for every reader.
CURVES = {
    **{"fold": "#000000", "fold of cycles": "#18B880", "hopf": "#C2002F", "flip": "#6300AA"},
    **{"neimark_sacker": "#A45AFF", "transcritical": "#2A5A10", "pitchfork": "#700040"},
    **{"homoclinic": "#B88010", "snic": "#B0C000", "border": "#706868"},
    "subcritical Hopf": "#F21C9A",
}

# In the order of a legend.
_NAMED = {
    "ok": "#CEEBFF",
    "equilibrium": "#CEEBFF",
    "periodic": NUMBERS[1],
    **{f"period {n}": colour for n, colour in enumerate(NUMBERS, 1)},
    "longer period": "#2A1F7A",
    "other attractors": "#2A1F7A",
    "no period": "#F6A97F",
    "quasiperiodic": "#D2A1FF",
    "chaotic": _REDS[2],
    "exact": NUMBERS[1],
    "searched": NUMBERS[2],
    "not isolated": "#D2A1FF",
    "incomplete": "#FFFB14",  # like "undecided", with which it never shares a panel
    "proved": NUMBERS[1],
    "computed": NUMBERS[2],
    "stable": NUMBERS[0],
    "neutral": "#CEEBFF",
    "unstable": _REDS[2],
    "not locked": "#FFFFFF",
    "other sets": "#2A1F7A",
    "not yet": "#FFFFFF",
    "no value": "#FFFFFF",
    "undecided": "#FFFB14",
    "unresolved": "#FF2A00",  # of starts. Yellow would be lost beside the second attractor's basin
    "failed": "#B3B3B3",
    "diverged": "#B3B3B3",
    "undefined": "#747474",
    "stalled": "#000000",
    "pending": "#FFFFFF",
}


@dataclass(frozen=True)
class Swatch:
    """An entry of a legend."""

    name: str
    colour: str

    @property
    def is_hatched(self) -> bool:
        return self.name == "pending"

    @property
    def rank(self) -> int:
        """Counts and attractors come first."""
        return list(_NAMED).index(self.name) if self.name in _NAMED else -1


def named(name: str, number: int = 0) -> Swatch:
    """A flag that has no colour of its own takes that of its number."""
    name = name.replace("_", " ")
    return Swatch(name, _NAMED.get(name, NUMBERS[number % len(NUMBERS)]))


def shades_of(colour: str) -> LinearSegmentedColormap:
    """For a density, from sparse to dense."""
    if colour == INK:
        return DENSITY
    return LinearSegmentedColormap.from_list("density", [(colour, 0.35), (colour, 1.0)])
