"""Turns Python functions and SymPy expressions into text, so that every model can be stored."""

from __future__ import annotations

import inspect
import numbers
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial, reduce
from typing import Any, NoReturn

import numpy as np

from ..engine.errors import InputError
from ..kernels.graph import Node, apply, constant, in_order, names_in
from ..kernels.system import TIME
from .errors import shown
from .expression import FUNCTIONS, INFIX, negation, parse

_MEANINGS: dict[str, Callable[..., Node]] = {
    **{name: meaning for name, (_, meaning) in (*FUNCTIONS.items(), *INFIX.items())},
    "not": negation,
    "negative": partial(apply, "neg"),
    "positive": lambda x: x,
    "square": lambda x: x**2,
    "reciprocal": lambda x: x**-1,
    "ceil": lambda x: -apply("floor", -x),
    "hypot": lambda a, b: apply("sqrt", a * a + b * b),
    "log2": lambda x: apply("log", x) / apply("log", 2),
    "heaviside": lambda x, at_zero: apply("where", x, apply("less", 0, x), at_zero),
}
# NumPy's and SymPy's names, where they are not ours.
_SYNONYMS = {
    name: ours
    for ours, names in {
        "+": "add Add",
        "-": "subtract",
        "*": "multiply Mul",
        "/": "divide",
        "^": "power float_power Pow",
        "<": "less StrictLessThan",
        "<=": "less_equal LessThan",
        ">": "greater StrictGreaterThan",
        ">=": "greater_equal GreaterThan",
        "==": "equal Equality",
        "!=": "not_equal Unequality",
        "and": "logical_and bitwise_and And",
        "or": "logical_or bitwise_or Or",
        "not": "logical_not invert Not",
        "abs": "absolute fabs Abs",
        "min": "minimum Min",
        "max": "maximum Max",
        "mod": "remainder Mod",
        "where": "ITE",
        "ceil": "ceiling",
        "heaviside": "Heaviside",
    }.items()
    for name in names.split()
}


def _meaning(name: str, *operands: Node) -> Node:
    ours = _SYNONYMS.get(name, name)
    if ours not in _MEANINGS:
        raise InputError(f"{name} cannot be used in equations; the manual lists the functions")
    return reduce(_MEANINGS[ours], operands) if ours in INFIX else _MEANINGS[ours](*operands)


class Traced(np.lib.mixins.NDArrayOperatorsMixin):
    """Stands in for a number, and records what is done with it."""

    def __init__(self, node: Node) -> None:
        self.node = node

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        """`x += 1` passes `out`, which is ignored: a traced value never changes, like a float."""
        return _elementwise(ufunc.__name__, *inputs)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if function in (np.where, np.clip):
            return _elementwise(function.__name__, *args, *kwargs.values())
        return function(*(_boxed(x) if isinstance(x, Traced) else x for x in args), **kwargs)

    def __bool__(self) -> NoReturn:
        raise InputError(
            "the function branches on a state or parameter (if, and, or, min, max), but it is "
            "traced only once; write np.where(condition, a, b), & and |, np.minimum or np.maximum"
        )

    def __float__(self) -> NoReturn:
        raise InputError(
            "the function needs a plain number, as the math module and float arrays do; "
            "write np.exp for math.exp and so on, and return a list"
        )

    __index__ = __float__


class _TracedArray(np.ndarray[Any, Any]):
    """An array of traced values, on which ufuncs work as they do on one."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method == "__call__" and ufunc.signature is None and "out" not in options:
            return _elementwise(ufunc.__name__, *inputs)
        if "out" in options:
            options["out"] = tuple(np.asarray(x) for x in options["out"])
        result = getattr(ufunc, method)(*map(_boxed, inputs), **options)
        return result.view(_TracedArray) if isinstance(result, np.ndarray) else result

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if function in (np.where, np.clip):
            return _elementwise(function.__name__, *args, *kwargs.values())
        return super().__array_function__(function, types, args, kwargs)


def _boxed(value: Any) -> Any:
    return np.array(value, dtype=object)


def _elementwise(name: str, *inputs: Any) -> Any:
    arrays = np.broadcast_arrays(*map(_boxed, inputs))
    result = np.empty(arrays[0].shape, dtype=object)
    for index in np.ndindex(result.shape):
        result[index] = Traced(_meaning(name, *(_node(array[index]) for array in arrays)))
    return result.view(_TracedArray) if result.ndim else result[()]


def _node(value: Any) -> Node:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, Traced):
        return value.node
    if isinstance(value, numbers.Real | np.bool_):
        return constant(float(value))
    raise InputError(f"the function gives {shown(value)} where a number is expected")


def trace(
    function: Callable[..., Any], states: Sequence[str] | None
) -> tuple[dict[str, Node], dict[str, float]]:
    """Call the function once, and return each state's equation and the arguments' defaults.

    Each argument is named after a state, a parameter or `t`. If `states` is given and no argument
    is named after one, the first argument other than `t` is the vector of them, as in SciPy.
    """
    arguments = inspect.signature(function).parameters
    if any(x.kind in (x.VAR_POSITIONAL, x.VAR_KEYWORD) for x in arguments.values()):
        raise InputError("the function takes * or ** arguments; give each parameter by name")
    names = [name for name in arguments if name != "t"]
    values: dict[str, Any] = {name: Traced(parse(name)) for name in arguments}
    if states and names and not set(states) <= set(names):
        values[names[0]] = _boxed([Traced(parse(name)) for name in states]).view(_TracedArray)
    by_keyword = {
        name: values.pop(name) for name, x in arguments.items() if x.kind is x.KEYWORD_ONLY
    }
    result = function(*values.values(), **by_keyword)
    if not isinstance(result, Mapping):
        rates = (
            list(result) if isinstance(result, Iterable) and np.ndim(_boxed(result)) else [result]
        )
        states = states or names[: len(rates)]
        if len(rates) != len(states):
            raise InputError(
                f"the function returns {len(rates)} values for the states {list(states)}; "
                "if it takes them as one vector, name them with states=[...]"
            )
        result = dict(zip(states, rates, strict=True))
    defaults = {name: x.default for name, x in arguments.items() if x.default is not x.empty}
    return {str(name): _node(rate) for name, rate in result.items()}, defaults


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
        if x.is_Symbol or (isinstance(x, sympy.core.function.AppliedUndef) and _is_of_time(x)):
            return parse(x.name)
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
        if x.is_Mul and (below := sympy.fraction(x, exact=True)[1]) != 1:
            return convert(sympy.fraction(x, exact=True)[0]) / convert(below)
        return _meaning(type(x).__name__, *map(convert, x.args))

    return convert(expression)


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
