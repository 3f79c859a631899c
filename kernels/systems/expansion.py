"""The programs of Taylor's method: the series of the slopes of all that a step integrates."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial, reduce
from itertools import chain

from ..symbolic.derivative import derivative
from ..symbolic.graph import (
    ONE,
    ZERO,
    Node,
    apply,
    dependents,
    in_order,
    invariants,
    symbol,
    symbols,
)
from ..symbolic.program import Program, without_powers
from ..symbolic.saturation import saturating
from ..symbolic.series import (
    INVERSE_ORDER,
    ORDER,
    SCALE,
    SMOOTH,
    TIME_TERM,
    Recurrences,
    Term,
    has_series,
    log_of_base,
)
from .equations import TIME
from .pulses import GENTLE_POWER, LEVELLING
from .system import System

# A series is flat where such a function has levelled off, and cannot see its next rise. So a step
# may change the argument by this share of its size, or by this much where it is small.
_SHARE_OF_ARGUMENT, _LEAST_CHANGE = 0.25, 3.0
Row = dict[Node, Node]  # by core, a symbol for one of its terms


@dataclass(frozen=True)
class Expansion:
    """Its y holds the state and the tangents. Its slopes are theirs, the signals' and the guards'.
    A row holds one term of each series that is multiplied by another, and row 0 holds zeros.

    `hazards` are three sizes that the step must respect, whatever its error seems to be. They are
    the first and second terms of the levelling functions' arguments, over what these may change by,
    and the last of the logs of the real powers' bases. A series would run on through a base's zero.
    """

    n_partials: int
    n_series: int
    n_sums: int
    start: Program  # t, y, c, the time scale -> slopes, partials
    middle: Program  # row k/2 -> sums
    pair: Program  # row j, row k - j, sums -> sums
    # partials, (k, 1/k, the scale over k, the time's term), the slopes and the row of k - 1, sums
    # -> those of k
    following: Program
    hazards: Program  # partials, rows 1 and 2, the last row -> hazards
    has_hazards: bool
    steep: bool  # it has a high power, whose first terms may all be nearly 0


class _Flow:
    """A system's expressions, read back from the programs that the other steppers call."""

    def __init__(self, system: System, signals: bool) -> None:
        self.x, self.c = symbols("x", system.n), symbols("c", system.n_constants)
        point = [[TIME], self.x, self.c]
        (self.f,) = system.rhs.rate.expressions(point)
        programs = [system.rhs.signals] * signals
        programs += [system.switches.guards] if system.switches else []
        self.followed = [x for program in programs for x in program.expressions(point)[0]]
        self.moving = dependents([*self.f, *self.followed], [TIME, *self.x])

    def with_tangents(self, count: int) -> tuple[list[Node], list[Node]]:
        """The variables, and the slopes of all that a step integrates."""
        y, slopes = list(self.x), list(self.f)
        steep = saturating([*self.f, *self.followed], [TIME, *self.x])
        for j in range(count):
            y += (v := symbols(f"v{j}", len(self.x)))
            slopes += derivative(self.f, dict(zip(self.x, v, strict=True)), SMOOTH, steep)
        along = {TIME: ONE, **dict(zip(self.x, self.f, strict=True))}
        return y, without_powers(slopes + derivative(self.followed, along, SMOOTH, steep))

    def arguments(self) -> list[Node]:
        """Of the functions that level off. That of a power is its exponent."""
        found = (x.operands[-1] for x in self.functions(LEVELLING))
        return [u for u in dict.fromkeys(found) if u in self.moving]

    def logs(self) -> list[Node]:
        """Of what must not reach 0."""
        bases = [x.operands[0] for x in self.functions(("pow", "sqrt"))]
        sines = [x.operands[0] for x in self.functions(("asin", "acos", "acosh"))]
        bases = [u for u in bases if u in self.moving] + [(ONE - u) * (u + 1) for u in sines]
        return list(map(log_of_base, dict.fromkeys(bases)))

    def obstacle(self) -> str | None:
        nodes = (x for x in in_order([*self.f, *self.followed]) if x in self.moving)
        return next((x.operation for x in nodes if not has_series(x, self.moving)), None)

    def functions(self, names: Sequence[str]) -> list[Node]:
        nodes = in_order([*self.f, *self.followed])
        return [x for x in nodes if x in self.moving and x.operation in names]


def obstacle(system: System) -> str | None:
    """An operation of something that moves, and that has no series."""
    return _Flow(system, signals=True).obstacle()


@lru_cache(maxsize=64)
def is_regular(system: System) -> bool:
    """Whether the equations have a series wherever they have a value."""
    flow = _Flow(system, signals=True)
    return not (flow.functions(("where",)) or flow.logs() or flow.obstacle())


@lru_cache(maxsize=64)
def expansion_of(system: System, tangents: int, signals: bool) -> Expansion:
    flow = _Flow(system, signals)
    y, slopes = flow.with_tangents(tangents)
    before, stride = symbols("slope before", len(slopes)), symbol(("scale over k",))
    given = {TIME: TIME_TERM} | {x: slope * stride for x, slope in zip(y, before, strict=False)}
    arguments, logs = flow.arguments(), flow.logs()
    series = Recurrences(given, [*slopes, *arguments, *logs])
    watched = [[series.terms[x] for x in group] for group in (arguments, logs)]
    cores = [core for pair in series.sums.values() for core in pair]
    cores, names, rows = _rows([*cores, *(x.core for x in chain(*watched))], series.earlier)
    earlier = [series.earlier.get(core, name) for core, name in zip(cores, names[0], strict=True)]
    found = series.resolved([*(series.terms[x].value for x in slopes), *cores])
    hazards = _hazards(arguments, watched[0], watched[1], rows)
    changing = [[ORDER, INVERSE_ORDER, stride, TIME_TERM], before, earlier, list(series.sums)]
    partials = invariants([*found, *hazards], chain(*changing, *names))
    middle, pair = _sums(series.sums, *rows[:2])
    return Expansion(
        len(partials),
        len(cores),
        len(series.sums),
        start=Program.of([[TIME], y, flow.c, [SCALE]], [slopes, partials]),
        middle=Program.of(names[:1], [middle]),
        pair=Program.of([*names[:2], list(series.sums)], [pair]),
        following=Program.of([partials, *changing], [found[: len(slopes)], found[len(slopes) :]]),
        hazards=Program.of([partials, *names], [hazards]),
        has_hazards=any(watched),
        steep=_degree(flow) > GENTLE_POWER,
    )


def _rows(
    wanted: list[Node], needed: Iterable[Node]
) -> tuple[list[Node], list[list[Node]], list[Row]]:
    """The cores to keep, the symbols of three rows, and each core's term in those. The sum of two
    that are kept is added up again, which is quicker than to read it from a larger row."""
    kept, sums, among = dict.fromkeys(needed), list[Node](), set(wanted)
    for core in (x for x in in_order(wanted) if x in among and x not in kept):
        if core.operation in ("add", "sub") and among.difference(sums).issuperset(core.operands):
            sums.append(core)
        else:
            kept[core] = None
    names = [symbols(f"row {i}", len(kept)) for i in range(3)]
    rows = [dict(zip(kept, row, strict=True)) for row in names]
    for row in rows:
        row |= {x: apply(x.operation, *(row[y] for y in x.operands)) for x in sums}
    return list(kept), names, rows


def _sums(
    sums: dict[Node, tuple[Node, Node]], early: Row, late: Row
) -> tuple[list[Node], list[Node]]:
    """Each one's middle term, and each with two more terms."""
    middle = [early[a] * early[b] * (0.5 if a is b else 1) for a, b in sums.values()]
    once = [total + early[a] * late[b] for total, (a, b) in sums.items()]
    pairs = zip(once, sums.values(), strict=True)
    return middle, [total if a is b else total + late[a] * early[b] for total, (a, b) in pairs]


def _hazards(
    arguments: list[Node], terms: list[Term], logs: list[Term], rows: list[Row]
) -> list[Node]:
    allowed = (apply("max", apply("abs", u) * _SHARE_OF_ARGUMENT, _LEAST_CHANGE) for u in arguments)
    changes = [term.times(ONE / most) for term, most in zip(terms, allowed, strict=True)]
    # One that has overflowed must not hide the others, among which is the cause of that.
    sizes = [
        [apply("tamed", x.factor * row[x.core], u) for x, u in zip(changes, arguments, strict=True)]
        for row in rows[:2]
    ]
    sizes.append([x.factor * rows[2][x.core] for x in logs])
    return [reduce(partial(apply, "max"), [apply("abs", x) for x in xs] or [ZERO]) for xs in sizes]


def _degree(flow: _Flow) -> int:
    """The most factors that move in any product."""
    degrees: dict[Node, int] = {}
    for node in in_order([*flow.f, *flow.followed]):
        below = [degrees[x] for x in node.operands]
        degrees[node] = (
            sum(below) if node.operation == "mul" else max(below, default=node in flow.moving)
        )
    return max(degrees.values())
