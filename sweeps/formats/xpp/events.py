"""XPPAUT's `global` lines, as resets."""

from __future__ import annotations

from ....engine.errors import InputError
from ....kernels.symbolic.derivative import STEPS, derivative
from ....kernels.symbolic.graph import ONE, ZERO, Node, constant, dependents, in_order, substitute
from ....kernels.systems.equations import TIME
from ...errors import shown
from .builtins import is_comparison, sides
from .lines import Line
from .options import XppOptions
from .scope import Scope
from .statements import GlobalEvent, Kind
from .unsupported import Feature

Assignments = dict[Node, Node]  # from the symbols of states and parameters to their new values


class Events:
    """Every value is in terms of the states and parameters just before the event."""

    def __init__(self, events: list[GlobalEvent], scope: Scope, options: XppOptions) -> None:
        self._scope = scope
        self.resets: dict[tuple[Node, ...], Assignments] = {}  # by what rises, and to which level
        self.at_start: Assignments = {}
        self._lines: dict[tuple[Node, ...], Line] = {}
        for event in events:
            with event.line.blamed():
                self._read(event, options)
        self._check_ties()

    def _read(self, event: GlobalEvent, options: XppOptions) -> None:
        if all(name.lower() == "out_put" for name, _ in event.assignments):
            return
        condition = self._scope.graph(event.condition, event.line)
        if event.sign == 0:
            if not self._is_start(condition, options.start):
                raise Feature.EXACT_EVENT.refusal(f"global 0 {event.condition.strip()}")
            self.at_start = self._assigned(event, self.at_start)
        elif options.is_map:
            raise Feature.MAP_EVENT.refusal("global")
        elif is_comparison(condition):
            event.line.warn(
                "this event never fires, as in xppaut 6.11, since a comparison does not change "
                "sign; write a difference, such as v-30"
            )
        else:  # lines with one condition act one after the other
            crossing = sides(condition)[:: event.sign]
            self.resets[crossing] = self._assigned(event, self.resets.get(crossing, {}))
            self._lines[crossing] = event.line

    def _is_start(self, condition: Node, start: float) -> bool:
        """Whether it is 0 at the start and never again, as t/60 is."""
        node = self._scope.expanded(condition)
        arithmetic = all(x.operation in _ARITHMETIC for x in dependents([node], [TIME]))
        if not arithmetic or substitute([node], {TIME: constant(start)})[0] is not ZERO:
            return False
        (rate,) = derivative([node], {TIME: ONE})
        rate, _ = self._scope.at_defaults(rate)
        return rate.is_constant and rate is not ZERO

    def _check_ties(self) -> None:
        """xppaut draws a line through a jump, and so finds an order for events that it sets off
        together. That matters if one uses or sets what another sets."""
        if len(self.resets) < 2:
            return
        written: dict[Node, set[Node]] = {}  # at each jump
        read: dict[Node, set[Node]] = {}
        for crossing, values in self.resets.items():
            parts = in_order(map(self._scope.expanded, crossing))
            used = {*in_order(map(self._scope.expanded, values.values())), *values}
            for jump in (x for x in parts if x.operation in (*STEPS, "mod")):
                if used & written.get(jump, set()) or values.keys() & read.get(jump, set()):
                    self._lines[crossing].warn(
                        "one jump may set off this event and an earlier one. Both then see the "
                        "values before it, where xppaut takes them in turn; join them in one line"
                    )
                written.setdefault(jump, set()).update(values)
                read.setdefault(jump, set()).update(used)

    def _assigned(self, event: GlobalEvent, earlier: Assignments) -> Assignments:
        """An assignment sees the states that those before it set, but not the parameters.

        Fixed quantities are still symbols here, and so keep their values, as they do in xppaut.
        """
        scope, values = self._scope, dict(earlier)
        states = {scope.symbols[x] for x, y in scope.declared.items() if y.kind is Kind.STATE}
        for name, formula in event.assignments:
            key = name.lower()
            if key == "arret":
                raise Feature.HALT.refusal(name)
            if key == "out_put":
                continue
            if key not in scope.declared or scope.declared[key].kind not in _ASSIGNABLE:
                raise InputError(f"an event can set states and parameters, but not {shown(name)}")
            seen = {x: value for x, value in values.items() if x in states}
            values[scope.symbols[key]] = substitute([scope.graph(formula, event.line)], seen)[0]
        return values


_ASSIGNABLE = (Kind.STATE, Kind.PARAMETER)
_ARITHMETIC = ("symbol", "add", "sub", "mul", "div", "neg")
