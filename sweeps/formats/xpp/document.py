"""Assembles the tables of a model file from the statements of an .ode file."""

from __future__ import annotations

import graphlib
import math
from collections.abc import Iterable
from pathlib import Path

from ....engine.errors import InputError
from ....kernels.symbolic.graph import ZERO, Node, constant, in_order, names_in, substitute, symbol
from ....kernels.systems.equations import TIME
from ...errors import about, unknown
from ...models.dynamics import MOST_STATES
from ...tables import Document
from .builtins import PI
from .events import Events
from .lines import Line, read_lines
from .networks import check_network
from .options import XppOptions
from .printing import Graphs
from .remarks import Remarks
from .scope import Scope
from .spelling import AUXILIARY, IGNORES_CASE, Names
from .statements import Declaration, Kind, Statements, read_statements
from .unsupported import Feature


def read_ode(path: Path) -> Document:
    remarks = Remarks()
    with about(path):
        try:
            tables = _Reading(read_statements(read_lines(path, remarks))).tables()
        except RecursionError:
            raise InputError("its definitions nest too deeply to read; simplify them") from None
        finally:
            remarks.report()
    return {"title": path.name, **tables, IGNORES_CASE: True}


class _Reading:
    def __init__(self, statements: Statements) -> None:
        self.statements, self.options = statements, XppOptions(statements)
        self.states = statements.of_kind(Kind.STATE)
        if not self.states:
            raise InputError("it has no equation such as x'=-x; is it the right file?")
        if len(self.states) > MOST_STATES:
            with list(self.states.values())[MOST_STATES].line.blamed():
                raise Feature.STATES.refusal(f"it has {len(self.states)}")
        for network in statements.of_kind(Kind.NETWORK).values():
            with network.line.blamed():
                check_network(network.formula)
        self.names = Names(
            x.name for x in statements.declared.values() if x.kind is not Kind.FUNCTION
        )
        auxiliaries = self._auxiliaries()
        self.scope = scope = Scope(statements, self.names)
        for key in statements.of_kind(Kind.TABLE):
            scope.table(key)
        formulas = statements.of_kind(Kind.STATE, Kind.PARAMETER, Kind.DERIVED, Kind.FIXED)
        self.nodes = {key: scope.graph_of(x) for key, x in formulas.items()}
        self.observed = {name: scope.graph_of(x) for name, x in auxiliaries.items()}
        self.events = Events(statements.events, scope, self.options)
        self.order = self._order()
        self.varying = self._varying()
        for line, remark in statements.percents:
            if scope.is_formula(remark, line):
                with line.blamed():
                    raise InputError("% is no operator; write mod(a,b), or # before a comment")

    def _auxiliaries(self) -> Document:
        """By their names in the model. In xppaut, an aux has a name space of its own."""
        named, seen = Document(), set()
        for aux in self.statements.auxiliaries:
            key = aux.name.lower()
            other = self.statements.declared.get(key)
            if not other or other.kind is Kind.FUNCTION:
                named[self.names.fresh(aux.name)] = aux
            elif other.kind is not Kind.FIXED:
                named[self.names.fresh(aux.name + AUXILIARY)] = aux
            elif aux.formula.strip().lower() != key:
                renamed = self.names.fresh(aux.name) if key in seen else None
                named[renamed or self.names.give_way(key, aux.name)] = aux
            if key in seen and named and named[next(reversed(named))] is aux:
                aux.line.warn(
                    "there is already an aux {}, so this one is {}", aux.name, next(reversed(named))
                )
            seen.add(key)
        return named

    def _needs(self, node: Node) -> list[str]:
        return [self.scope.keys[x] for x in names_in([node]) if x != "pi"]

    def _order(self) -> list[str]:
        """The derived parameters and fixed quantities, each after those that it uses."""
        quantities = self.statements.of_kind(Kind.DERIVED, Kind.FIXED)
        needs = {key: self._needs(self.nodes[key]) for key in quantities}
        try:
            order = list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            # A cure for the cycle would be of no use to a model with delays or noise.
            self._refuse_lacks([self.scope.at_defaults(self.nodes[x])[0] for x in self.states])
            cycle = error.args[1][::-1]
            with quantities[cycle[0]].line.blamed():
                raise Feature.RECURSION.refusal(" -> ".join(cycle)) from None
        self._check_order(needs)
        return [key for key in order if key in quantities]

    def _varying(self) -> set[str]:
        """What changes along an orbit."""
        varying = {"t", *self.states, *self.scope.assigned}
        varying.update(
            self.scope.keys[x.name] for x in (*self.scope.series, *self.scope.unsupported)
        )
        for key in self.order:
            if not varying.isdisjoint(self._needs(self.nodes[key])):
                varying.add(key)
        return varying

    def _check_order(self, needs: dict[str, list[str]]) -> None:
        """xppaut computes the derived parameters before a run, and the fixed quantities at each
        step, both from the top down. What is used too early has its value of the time before."""
        declared, done = self.statements.declared, set()
        for key, used in needs.items():
            own = declared[key]
            if own.kind is Kind.FIXED and own.line.number in self.scope.network_lines:
                self._lags(own, "a network")
            for other in used:
                kind = declared[other].kind if other in declared else Kind.STATE
                early = kind is own.kind and other not in done
                if own.kind is Kind.DERIVED and kind in (Kind.STATE, Kind.FIXED):
                    with own.line.blamed():
                        raise Feature.DERIVED_START.refusal(f"{own.name} uses {other}")
                if early:
                    self._lags(own, other)
            done.add(key)

    def _lags(self, own: Declaration, other: str) -> None:
        if own.kind is Kind.FIXED and self.options.is_map:
            with own.line.blamed():
                raise Feature.LAGGING.refusal(f"{own.name} uses {other}")
        own.line.warn(
            "{} uses {} before its definition; dynsweep takes its present value, where xppaut "
            "may take an earlier one",
            own.name,
            other,
        )

    def _dynamics(self) -> list[Node]:
        roots = [self.nodes[key] for key in self.states]
        for crossing, assigned in self.events.resets.items():
            roots += [*crossing, *assigned.values()]
        return roots

    def _check_supported(self, roots: list[Node]) -> None:
        """With the file's own values, these must need no delay and no noise."""
        scope, values = self.scope, dict[Node, Node]()
        if not scope.unsupported:
            return
        for key in (*self.statements.of_kind(Kind.PARAMETER), *self.order):
            if key not in scope.assigned:
                values[scope.symbols[key]] = substitute([self.nodes[key]], values)[0]
        self._refuse_lacks(substitute(roots, values))

    def _refuse_lacks(self, roots: Iterable[Node]) -> None:
        needed, lacks = set(in_order(roots)), self.scope.unsupported
        for feature, word, line in (lack for x, lack in lacks.items() if x in needed):
            with line.blamed():
                raise feature.refusal(word)

    def _state(self, line: Line, name: str) -> Node:
        if name.lower() not in self.states:
            with line.blamed():
                raise unknown("state", name, (x.name for x in self.states.values()))
        return self.scope.symbols[name.lower()]

    def _starts(self) -> dict[Node, Node]:
        """Those of the states, and of the parameters that events set."""
        scope = self.scope
        starts = {scope.symbols[key]: ZERO for key in self.states}
        starts |= {x: x for x in self._assigned(self.events.resets.values())}
        for line, name, value in self.statements.starts:
            starts[self._state(line, name)] = constant(float(value))
        before = starts | {TIME: constant(self.options.start)}
        for line, name, formula in self.statements.start_formulas:
            state = self._state(line, name)
            with line.blamed():
                starts[state] = self._at_start(scope.graph(formula, line), before)
        for event in [x for x in self.statements.events if x.sign == 0][:1]:
            with event.line.blamed():
                starts |= self._first_event(before | starts)
        return starts

    def _first_event(self, before: dict[Node, Node]) -> dict[Node, Node]:
        """xppaut applies it twice, which must make no difference."""
        values = {x: self._at_start(value, {}) for x, value in self.events.at_start.items()}
        if not values.keys().isdisjoint(in_order(values.values())):
            raise Feature.EXACT_EVENT.refusal("global 0 uses a value that it sets")
        return dict(zip(values, substitute(list(values.values()), before), strict=True))

    def _assigned(self, tables: Iterable[dict[Node, Node]]) -> list[Node]:
        """The parameters that these events set."""
        return [x for table in tables for x in table if self.scope.keys[x.name] not in self.states]

    def _at_start(self, node: Node, values: dict[Node, Node]) -> Node:
        for key in self._needs(node):
            kind = self.statements.declared[key].kind if key in self.nodes else None
            if kind is Kind.FIXED:
                raise Feature.LAGGING.refusal(f"{key} has no value at the start, unless as !{key}")
            if kind is Kind.DERIVED and key in self.varying:  # as it is before any event
                values = values | {self.scope.symbols[key]: self._at_start(self.nodes[key], {})}
        return substitute([node], values)[0]

    def tables(self) -> Document:
        # The equations come first: their noise or delay has no cure, and a start's fault may have.
        self._check_supported(self._dynamics())
        graphs, starts = Graphs(self.names, self.scope.labels), self._starts()
        self._check_supported(list(starts.values()))
        # A parameter that an event sets keeps its name and its use: to give the first value.
        now = {
            x: symbol(self.names.fresh(f"{x.name}_now"))
            for x in starts
            if self.scope.keys[x.name] not in self.states
        }
        reset = set(self._assigned(self.events.resets.values()))
        for key, node in self.nodes.items():
            graphs.add(self._table_of(key), self.names.of(key), node, now)
        for name, node in self.observed.items():
            graphs.add("define", name, node, now)
        for x, start in starts.items():
            name = str(now.get(x, x).name)
            graphs.add("define" if x in now and x not in reset else "initial", name, start, {})
            if x in reset:
                graphs.add("equations", name, ZERO, {})
        for crossing, values in self.events.resets.items():
            graphs.add_reset(crossing, values, now)
        graphs.guard_divisions({TIME: constant(self.options.start), PI: constant(math.pi)})
        return self._laid_out(graphs.texts())

    def _table_of(self, key: str) -> str:
        declaration = self.statements.declared[key]
        if declaration.kind is Kind.STATE:
            return "equations"
        if declaration.kind is Kind.FIXED:  # many files give their constants so
            is_observed = any(x.name.lower() == key for x in self.statements.auxiliaries)
            is_free = self.nodes[key].is_constant and key not in self.scope.frozen
            return "parameters" if is_free and not is_observed else "define"
        if key in self.scope.frozen:
            declaration.line.warn(
                "{} counts a sum or a shift, and cannot be swept", declaration.name
            )
            return "define"
        return (
            "define" if declaration.kind is Kind.DERIVED and key in self.varying else "parameters"
        )

    def _laid_out(self, texts: Document) -> Document:
        wrap = {
            str(self._state(line, name).name): self.options.circle()
            for line, name in self.options.folded
        }
        model = {"kind": "map" if self.options.is_map else "ode"}
        model |= {x: texts[x] for x in ("equations", "define", "reset") if texts[x]}
        start, lacking = self.options.start, self.scope.unsupported.items()
        further = {
            "wrap": wrap,
            "inputs": {x.name: table.as_input(start) for x, table in self.scope.series.items()},
            "unsupported": {
                x.name: f"{feature.value[0]} ({word}, line {line.number})"
                for x, (feature, word, line) in lacking
            },
        }
        return {
            "model": model | {key: table for key, table in further.items() if table},
            "parameters": texts["parameters"],
            "initial": texts["initial"],
            "time": self.options.time(),
        }
