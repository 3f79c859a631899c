"""Which axes the bifurcations are sought over, and whether the model allows it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ...engine.errors import InputError
from ...kernels.continuation.family import Parameter, conservation_laws, with_wraps
from ...kernels.roots.structure import factored
from ...kernels.steppers.integrator import SolverOptions
from ...kernels.symbolic.graph import Node, dependents, in_order
from ...kernels.symbolic.portable import Packed
from ...kernels.systems.equations import TIME, Bounds, Equations
from ...kernels.systems.shifts import period_in_time, running_totals
from ...kernels.tableaus import METHODS
from ..errors import about, listing, shown, unknown
from ..planning.plan import Plan
from ..tables import checked

MOST_STATES, MOST_PERIOD = 64, 64
# By whether the model is a map, with one axis and with two. Each doubling is a fifth as wide as the
# last, so that the next would be under a pixel.
_MAX_PERIOD = {True: {1: 16, 2: 8}, False: {1: 8, 2: 4}}
_EASY_SEARCH = 8  # states, up to which a domain is searched although the sweep did not
_COUNTING = ("floor", "mod", "equal")
Columns = dict[str, tuple[str | None, NDArray[Any]]]  # each one's dimension, if any, and its values


@dataclass(frozen=True)
class Subject:
    """What a worker needs to know of the model."""

    model: Packed[tuple[Equations, Bounds]]
    parameters: tuple[Parameter, ...]
    periods: tuple[int, ...]  # of what is sought in the domain
    solver: SolverOptions | None
    bound: float
    max_period: int
    has_start: bool


@dataclass(frozen=True)
class Request:
    subject: Subject
    inputs: tuple[float | str, ...]  # a number, or the name of a column
    labels: tuple[str, ...]
    axes: dict[str, str]  # the column along each dimension that is followed
    sliced: dict[str, list[str]]  # the columns of each dimension whose slices are done in turn
    unsought: str  # why equilibria may be left out, if they may

    @classmethod
    def of(
        cls, plan: Plan, columns: Columns, axes: Sequence[str] | str | None, max_period: int | None
    ) -> Request:
        model, inputs = _equations(plan), plan.function.inputs
        symbols = {
            x: symbol for x, symbol in zip(inputs, model.inputs, strict=True) if x in columns
        }
        bounds = (x for ends in (*model.clamps.values(), *model.wraps.values()) for x in ends)
        others = *bounds, *_totals(plan, model), *filter(None, [model.forcing_period])
        matter = set(in_order([*model.laws, *others]))
        along: dict[str, list[str]] = {}
        for name, (dimension, _) in columns.items():
            if dimension and symbols[name] in matter:
                along.setdefault(dimension, []).append(name)
        faults = {x: _fault(names, columns, model, symbols) for x, names in along.items()}
        chosen = _chosen(axes, along, faults, columns)
        parameters = tuple(
            Parameter(inputs.index(x), _is_geometric(columns[x][1])) for x in chosen.values()
        )
        is_forced = TIME in in_order(model.laws)  # it then has no equilibria to miss
        unsought = "" if is_forced else _why_unsought(plan, model)
        subject = Subject(
            Packed.of((model, plan.dynamics.domain)),
            parameters,
            () if is_forced or unsought else _periods(plan),
            _solver(plan),
            plan.function.integrator.bound,
            _max_period(plan, len(chosen), max_period),
            all(map(plan.dynamics.has_start, range(len(model.states)))),
        )
        sliced = {x: names for x, names in along.items() if x not in chosen}
        return cls(subject, inputs, plan.function.labels, chosen, sliced, unsought)


def _equations(plan: Plan) -> Equations:
    dynamics, function = plan.dynamics, plan.function
    observed = [dynamics.definition(x) for x in function.labels[len(dynamics.states) :]]
    model = dynamics.equations(observed, start_time=function.schedule.start)
    if len(model.states) > MOST_STATES:
        raise InputError(
            f"bifurcations are limited to {MOST_STATES} states, and the model has "
            f"{len(model.states)}; make it smaller"
        )
    if model.series:
        raise InputError(
            f"the measured input {model.series[0]} never repeats, so the model has no equilibria "
            "or cycles to follow; make it a parameter, and sweep that"
        )
    if TIME in in_order(model.laws) and model.forcing_period is None:
        if (period := period_in_time(model)) is None:
            cure = "make t a state" if model.is_map else "if they repeat, give model.forcing_period"
            raise InputError(
                "the equations keep changing with t, so they have no equilibria or cycles to "
                f"follow; set the term with t to a constant, or {cure}"
            )
        return replace(model, forcing_period=period)
    return model


def _totals(plan: Plan, model: Equations) -> list[Node]:
    """The starts that fix the conserved sums."""
    laws, dynamics = conservation_laws(model), plan.dynamics
    states = sorted({i for law in laws.values() for i in law})
    if missing := [dynamics.states[i] for i in states if not dynamics.has_start(i)]:
        raise InputError(
            f"the equations conserve a sum of {listing(dynamics.states[i] for i in states)}, whose "
            f"value comes from the start; add {missing[0]} = ... under [initial]"
        )
    if len(laws) + len(running_totals(model)) == len(model.states):
        raise InputError("no state ever changes, so there is nothing to follow")
    return [model.start[i] for i in states]


def _fault(names: list[str], columns: Columns, model: Equations, symbols: dict[Any, Node]) -> str:
    """Why nothing can be followed along a dimension with these columns, if that is so."""
    if len(names) > 1:
        return (
            f"{listing(names)} are scattered points, with no order to follow; give each a range, "
            'or tie one to the other, as in b = "2*a"'
        )
    if np.ptp(columns[names[0]][1]) == 0:
        return f"{names[0]} has only one value; give it a range"
    if symbols[names[0]] in in_order(
        [x for ends in with_wraps(model).wraps.values() for x in ends]
    ):
        return (
            f"{names[0]} sets where a state wraps, which cannot be followed; divide that state by "
            "its span, so that it wraps at 1"
        )
    moving = dependents(model.laws, [TIME, *model.states])
    own = dependents(model.laws, [symbols[names[0]]]) - moving
    counts = any(x.operation in _COUNTING and not _guards_zero(x) for x in own)
    if counts and (columns[names[0]][1] % 1 == 0).all():
        return f"{names[0]} is used as a whole number, so nothing lies between its values"
    return ""


def _guards_zero(node: Node) -> bool:
    """As the limit of a 0/0 does."""
    return node.operation == "equal" and node.operands[1].value == 0


def _chosen(
    axes: Sequence[str] | str | None,
    along: dict[str, list[str]],
    faults: dict[str, str],
    columns: Columns,
) -> dict[str, str]:
    usable = {x: names[0] for x, names in along.items() if not faults[x]}
    if axes is None:
        if not usable:
            starts = "no axis is a parameter of the equations; give one a range in [parameters]"
            raise InputError(next(iter(faults.values()), starts))
        longest = sorted(usable, key=lambda x: -len(columns[usable[x]][1]))[:2]
        return {x: name for x, name in usable.items() if x in longest}
    with about("axes"):
        names = [x.strip() for x in axes.split(",")] if isinstance(axes, str) else axes
        names = checked(list[str], list(np.ravel(names).tolist()), "the names of one or two axes")
        if not 0 < len(set(names)) == len(names) <= 2:
            raise InputError(f"name one axis or two different ones, not {shown(axes)}")
        for name in names:
            if name not in columns or (dimension := columns[name][0]) is None:
                raise unknown("axis", name, usable.values())
            if name not in along.get(dimension, ()):
                raise InputError(
                    f"{name} moves only the start; choose from: {listing(usable.values())}"
                )
            if faults[dimension]:
                raise InputError(faults[dimension])
        return {str(columns[name][0]): name for name in names}


def _is_geometric(values: NDArray[Any]) -> bool:
    """Whether they are spaced more evenly in their logarithms."""
    values = np.unique(values)
    if len(values) < 3 or values[0] * values[-1] <= 0:
        return False
    steps, ratios = np.diff(values), np.abs(np.diff(np.log(np.abs(values))))
    return bool(2 * ratios.std() / ratios.mean() < steps.std() / steps.mean())


def _why_unsought(plan: Plan, model: Equations) -> str:
    measures, dynamics = plan.resolved["measure"], plan.dynamics
    free = {*range(len(model.states))} - running_totals(model) - {*conservation_laws(model)}
    if not free <= {*dynamics.domain, *with_wraps(model).wraps}:
        return "no_domain"
    counted = "equilibria" in measures or "cycles" in measures
    if not counted and max(len(free), sum(factored(model)[1])) > _EASY_SEARCH:
        return "large"
    return ""


def _periods(plan: Plan) -> tuple[int, ...]:
    return tuple({1, plan.resolved["measure"].get("cycles", {}).get("period", 1)})


def _solver(plan: Plan) -> SolverOptions | None:
    """The sweep's, as a run that times itself would have it."""
    if (solver := plan.function.integrator.solver) is None:
        return None
    method = solver.method if solver.method.stiff else METHODS["dop853"]
    rtol, most = min(solver.rtol, 1e-9), max(solver.max_steps, 10**6)
    return replace(
        solver, method=method, dt=0.0, rtol=rtol, max_steps=most, run_end=0, outlook=math.inf
    )


def _max_period(plan: Plan, axes: int, given: int | None) -> int:
    """A plane of counts of equilibria shows no cycles, and gets none unless they are asked for."""
    if given is not None:
        with about("max_period"):
            kind = Annotated[int, Field(ge=0, le=MOST_PERIOD)]
            return int(checked(kind, given, f"a whole number from 0 to {MOST_PERIOD}"))
    measures = plan.resolved["measure"]
    if axes == 2 and [*measures] == ["equilibria"]:
        return 0
    return max(_MAX_PERIOD[plan.dynamics.is_map][axes], measures.get("cycles", {}).get("period", 0))
