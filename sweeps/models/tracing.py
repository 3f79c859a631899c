"""Turns Python functions and SymPy expressions into text, so that every model can be stored."""

from __future__ import annotations

import inspect
import math
import numbers
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ...engine.errors import InputError
from ...kernels.symbolic.graph import ONE, ZERO, Node, apply, constant, in_order, names_in
from ...kernels.systems.equations import TIME
from ..errors import shown
from .expression import INFIX, is_name, parse
from .traced import OnlyState, Traced, TracedArray, boxed, meaning, node_of

_TIME_ARGUMENTS = ("t", "_t", "_")


def trace(
    function: Callable[..., Any], states: Sequence[str] | None
) -> tuple[dict[str, Node], dict[str, float]]:
    """Call the function once, and return each state's equation and the arguments' defaults.

    Each argument is named after a state, a parameter or `t`. If `states` is given and the
    arguments do not name them all, the first other than `t` is the vector of them, as in SciPy.
    An argument whose default is not a number, such as a matrix, keeps that default.
    """
    states = _state_names(states)
    signature = _signature(function)
    arguments = {name: x for name, x in signature.parameters.items() if not _is_setting(x)}
    names = [name for name in arguments if name not in _TIME_ARGUMENTS]
    values: dict[str, Any] = {x: Traced(_named(x) if x in names else TIME) for x in arguments}
    if names and not set(states) <= set(names):
        values[names[0]] = boxed([Traced(_named(name)) for name in states]).view(TracedArray)
    elif names and len(states) == 1:
        values[states[0]] = OnlyState(_named(states[0]))
    result = _called(function, signature, values)
    if not isinstance(result, Mapping):
        rates = (
            list(result) if isinstance(result, Iterable) and np.ndim(boxed(result)) else [result]
        )
        states = states or names[: len(rates)]
        if len(rates) != len(states):
            raise InputError(
                f"the function returns {len(rates)} values for the states {states}; return one "
                "for each, and if it takes them as one vector, name them with states=[...]"
            )
        result = dict(zip(states, rates, strict=True))
    defaults = {
        x: arguments[x].default for x in names if arguments[x].default is not signature.empty
    }
    return {str(name): node_of(rate) for name, rate in result.items()}, defaults


def _state_names(states: Sequence[str] | None) -> list[str]:
    given = states.replace(",", " ").split() if isinstance(states, str) else states
    names = [] if given is None else [sympy_name(state) for state in given]
    if len(set(names)) < len(names):
        raise InputError(f"states: a name is given twice in {shown(names)}; give each once")
    return names


def _signature(function: Callable[..., Any]) -> inspect.Signature:
    if isinstance(function, np.ufunc) or inspect.isbuiltin(function):
        raise InputError("the function's arguments need names; write it as in lambda x: np.sin(x)")
    signature = inspect.signature(function)
    if any(x.kind in (x.VAR_POSITIONAL, x.VAR_KEYWORD) for x in signature.parameters.values()):
        raise InputError("the function takes * or ** arguments; give each parameter by name")
    return signature


def _is_setting(argument: inspect.Parameter) -> bool:
    value = argument.default
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return value is not argument.empty and not is_number


def _called(function: Any, signature: inspect.Signature, values: dict[str, Any]) -> Any:
    call = signature.bind_partial()
    call.arguments.update(values)
    call.apply_defaults()
    try:
        with np.errstate(invalid="ignore"):  # a node that is no constant has the value NaN
            return function(*call.args, **call.kwargs)
    except InputError:
        raise
    except (TypeError, ValueError, IndexError, AttributeError) as error:
        if isinstance(error.__cause__, InputError):  # NumPy rewords a failed conversion
            raise error.__cause__ from None
        if "subscriptable" in str(error) or "unpack" in str(error):
            cure = (
                "name the states of a vector with states=[...], call the time t, "
                "and give each parameter an argument of its own"
            )
        else:
            cure = "keep to arithmetic, NumPy's ufuncs, and np.where in the place of masks"
        raise InputError(f"the function cannot be traced ({error}); {cure}") from error


def _named(name: str) -> Node:
    if not is_name(name):
        raise InputError(
            f"{shown(name)} cannot be a name; use letters, digits and _, and begin with no digit"
        )
    return parse(name)


def is_sympy(value: object) -> bool:
    """Without importing SymPy, which is slow."""
    return any(kind.__module__ == "sympy.core.basic" for kind in type(value).__mro__)


def sympy_name(value: Any) -> str:
    """The name of a symbol, or of a function of time such as x(t)."""
    return str(getattr(value, "name", value))


def from_sympy(expression: Any) -> Node:
    import sympy

    nodes: dict[Any, Node] = {}

    def convert(x: Any) -> Node:
        if x not in nodes:
            nodes[x] = convert_new(x)
        return nodes[x]

    def convert_new(x: Any) -> Node:
        if isinstance(x, sympy.Dummy | sympy.Indexed):
            raise InputError(f"{x} has no name of its own; use a Symbol")
        if x.is_Symbol or (isinstance(x, sympy.core.function.AppliedUndef) and _is_of_time(x)):
            return _named(x.name)
        if isinstance(x, sympy.Derivative | sympy.Integral | sympy.Sum | sympy.Product):
            raise InputError(f"{shown(x)} is not worked out; call .doit(), or make it a state")
        if x in (sympy.true, sympy.false):
            return constant(bool(x))
        if x.is_Atom:
            if not x.is_real:
                raise InputError(f"{x} is not a finite real number")
            return constant(float(x))
        if isinstance(x, sympy.Piecewise):
            # Where no condition holds, this is the root of -1: undefined.
            result = apply("sqrt", convert(x.args[-1].cond) - 1)
            for value, condition in reversed(x.args):
                result = apply("where", convert(condition), convert(value), result)
            return result
        return _arithmetic(x, convert) or meaning(type(x).__name__, *map(convert, x.args))

    return convert(expression)


def _arithmetic(x: Any, convert: Callable[[Any], Node]) -> Node | None:
    """SymPy holds a - b, a/b and sqrt(a) as products and powers. These follow what it prints."""
    if x.is_Add:
        total = ZERO
        for term in x.as_ordered_terms():
            negative = term.as_coeff_Mul()[0].is_negative
            total = total - convert(-term) if negative else total + convert(term)
        return total
    if x.is_Pow and x.exp.is_Rational and (x.exp.p, x.exp.q) == (1, 2):
        return apply("sqrt", convert(x.base))
    if not (x.is_Mul or _is_reciprocal(x)):
        return None
    if x.as_coeff_Mul()[0] == -1:
        return -convert(x.as_coeff_Mul()[1])
    above = below = ONE
    for factor in x.as_ordered_factors():
        if factor.is_Rational:
            top, bottom = map(convert, factor.as_numer_denom())
            above, below = above * top, below * bottom
        elif _is_reciprocal(factor):
            below *= convert(factor.base**-factor.exp)
        else:
            above *= convert(factor)
    return above / below


def _is_reciprocal(x: Any) -> bool:
    return bool(x.is_Pow and x.exp.is_Rational and x.exp.is_negative)


def _is_of_time(call: Any) -> bool:
    return [str(argument) for argument in call.args] == ["t"]


_SIGNS = {"add": "+", "sub": "-", "mul": "*", "div": "/", "pow": "^"}
_SIGNS |= {"less": "<", "less_equal": "<=", "equal": "=="}
_ATOM, _NEGATIVE = 9, 7
_LONGEST_REPEAT, _LONGEST_PART = 60, 200


def as_text(
    nodes: Mapping[str, Node], taken: Iterable[str]
) -> tuple[dict[str, str], dict[str, str]]:
    """Each node's text, and definitions for the parts that are long or would be repeated."""
    order = in_order(nodes.values())
    uses = Counter(x for node in order for x in node.operands)
    names = {*taken, *names_in(nodes.values())}
    fresh = (f"part{i}" for i in range(1, 2**62) if f"part{i}" not in names)
    texts: dict[Node, tuple[str, int]] = {}
    definitions: dict[str, str] = {}
    for node in order:
        text, _ = texts[node] = _printed(node, [texts[x] for x in node.operands])
        if uses[node] and len(text) > (_LONGEST_REPEAT if uses[node] > 1 else _LONGEST_PART):
            name = next(fresh)
            definitions[name], texts[node] = text, (name, _ATOM)
    return {key: texts[node][0] for key, node in nodes.items()}, definitions


def _printed(node: Node, operands: list[tuple[str, int]]) -> tuple[str, int]:
    """The text and its binding power. Brackets keep the order of operations exactly."""

    def bound(position: int, at_least: int) -> str:
        text, power = operands[position]
        return text if power >= at_least else f"({text})"

    if node.is_constant:
        if not math.isfinite(node.value):
            raise InputError(f"an equation holds {node.value}; its numbers must be finite")
        return repr(node.value).removesuffix(".0"), _ATOM if node.value >= 0 else _NEGATIVE
    if not operands:
        return "t" if node is TIME else str(node.name), _ATOM
    if node.operation == "neg":
        return f"-{bound(0, _NEGATIVE + 1)}", _NEGATIVE
    if node.operation not in _SIGNS:
        return f"{node.operation}({', '.join(text for text, _ in operands)})", _ATOM
    sign = _SIGNS[node.operation]
    power = INFIX[sign][0]
    left = bound(0, power if sign in "+-*/" else power + 1)
    return f"{left}{sign if power > 5 else f' {sign} '}{bound(1, power + 1)}", power
