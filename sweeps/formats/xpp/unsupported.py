"""The features of XPPAUT that dynsweep cannot run."""

from __future__ import annotations

from enum import Enum

from ....engine.errors import InputError
from ...models.dynamics import MOST_STATES


class Feature(Enum):
    """Each with its name, which the manual lists, and what to do about it."""

    DELAY = "delays", "approximate the delay by a chain of states"
    NOISE = "noise", "remove the random terms to sweep the deterministic part"
    MARKOV = "Markov chains", "write equations for the mean occupancies"
    INTEGRAL = "integral equations", "write an exponential kernel as a further state"
    ALGEBRAIC = "algebraic constraints", "solve the constraint, or relax it to a fast equation"
    PLANE_TABLE = "tables of two variables", "write the table as a function"
    VARYING_TABLE = "tables that vary", "let its formula depend on t and parameters alone"
    NETWORK = "other special networks", "write the coupling with sum and shift"
    LIBRARY = "compiled libraries", "write the equations in the file"
    PH_TOOLS = "the pHtools commands", "write the equations in the file"
    OPTION_FILE = "option files", "give the options on lines that begin with @"
    BESSEL = "Bessel functions", "write an approximation as a function"
    STATES = f"more than {MOST_STATES} states", "make the arrays shorter"
    INDEX = "other array indices", "write [j], [j+1], [j-1], [j*2] or a whole number"
    VARYING_INDEX = "sums and shifts that vary", "make the index depend on parameters alone"
    RECURSION = "endless recursion", "make the quantity a state, or break the cycle"
    LAGGING = "lagging quantities", "define each fixed quantity before its use"
    DERIVED_START = (
        "derived parameters that vary",
        "xppaut keeps its first value, so give that with par, or remove the ! to let it vary",
    )
    EXACT_EVENT = "events on an exact zero", "write global 1 or global -1, or one of each"
    MAP_EVENT = "events in maps", "write the event with if()then()else()"
    HALT = "events that halt the run", "remove it, and measure the time with [measure.event]"
    BACKWARD = "backward time", "change the sign of dt and of each equation"

    def refusal(self, culprit: str) -> InputError:
        name, cure = self.value
        return InputError(f"dynsweep does not support {name} ({culprit[:60]}); {cure}")


# By the letters that xppaut tells a line's first word by.
COMMANDS = {
    "ma": Feature.MARKOV,
    "v": Feature.INTEGRAL,
    "so": Feature.ALGEBRAIC,
    "ex": Feature.LIBRARY,
    **dict.fromkeys(("mksol", "addtosol", "tracksol", "phsol"), Feature.PH_TOOLS),
}
# These refuse a file only if its dynamics need them.
FUNCTIONS = {
    **dict.fromkeys(("delay", "del_shft"), Feature.DELAY),
    **dict.fromkeys(("ran", "normal", "poisson"), Feature.NOISE),
    **dict.fromkeys(("besselj", "bessely", "besseli"), Feature.BESSEL),
}
