"""Values that stand in for numbers and arrays, and record what Python and NumPy do with them."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NoReturn

import numpy as np

from ...engine.errors import InputError
from ...kernels.symbolic.graph import Node, apply, constant
from ..errors import shown
from .expression import FUNCTIONS, INFIX, negation

_MEANINGS: dict[str, Callable[..., Node]] = {
    **{name: meaning for name, (_, meaning) in (*FUNCTIONS.items(), *INFIX.items())},
    "not": negation,
    "negative": partial(apply, "neg"),
    "positive": lambda x: x,
    "square": lambda x: x**2,
    "reciprocal": lambda x: constant(1) / x,
    "ceil": lambda x: -apply("floor", -x),
    "hypot": lambda a, b: apply("sqrt", a * a + b * b),
    "log2": lambda x: apply("log", x) / apply("log", 2),
    "exp2": lambda x: apply("pow", 2, x),
    "cbrt": lambda x: apply("sign", x) * apply("abs", x) ** (1 / 3),
    "expit": lambda x: constant(1) / (apply("exp", -x) + 1),
    "floor_divide": lambda a, b: apply("floor", a / b),
    "frac": lambda x: apply("mod", x, 1),
    "radians": lambda x: x * (math.pi / 180),
    "degrees": lambda x: x * (180 / math.pi),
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
        "positive": "conjugate UnevaluatedExpr",
        "radians": "deg2rad",
        "degrees": "rad2deg",
        "heaviside": "Heaviside",
    }.items()
    for name in names.split()
}


_NEEDS_A_NUMBER = (
    "the function needs a plain number, as the math module, range and float arrays do; "
    "write np.exp for math.exp and so on, and return a list or fill np.zeros_like(u)"
)


def meaning(name: str, *operands: Node) -> Node:
    """What NumPy's or SymPy's function of that name does."""
    ours = _SYNONYMS.get(name, name)
    if ours not in _MEANINGS:
        cure = (
            "a power is ** in Python"
            if name == "bitwise_xor"
            else "the manual lists those that can"
        )
        raise InputError(f"{name} cannot be used in equations; {cure}")
    if ours in ("min", "max"):  # an infinite bound is no bound, and text cannot hold it
        unbounded = math.inf if ours == "min" else -math.inf
        operands = tuple(x for x in operands if x.value != unbounded) or operands
    return reduce(_MEANINGS[ours], operands) if ours in INFIX else _MEANINGS[ours](*operands)


def _array_ufunc(self: Any, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
    (target,) = options.pop("out", (None,))[:1]
    if method == "__call__" and ufunc.signature is None:
        if options.get("where", True) is not True:
            raise InputError("a ufunc's where= cannot be traced; write np.where(condition, a, b)")
        result = _elementwise(ufunc.__name__, *inputs)
    else:
        if ufunc.signature is None and ufunc not in (np.add, np.multiply):
            # NumPy's own loops over objects would ask for the truth of a comparison.
            ufunc, options["dtype"] = (
                np.frompyfunc(partial(_elementwise, ufunc.__name__), 2, 1),
                None,
            )
        result = _traced(getattr(ufunc, method)(*map(boxed, inputs), **options))
    if not isinstance(target, np.ndarray):  # `x += 1` makes a new value, as it does of a float
        return result
    if target.dtype != object:
        raise InputError(_NEEDS_A_NUMBER)
    target[...] = result
    return target


def _array_function(self: Any, func: Any, types: Any, args: Any, kwargs: Any) -> Any:
    if func in _BRANCHING:
        return _BRANCHING[func](*args, **kwargs)
    args = [boxed(x) if isinstance(x, Traced) else x for x in args]
    return _traced(np.ndarray.__array_function__(boxed(0), func, (), tuple(args), kwargs))


class Traced(np.lib.mixins.NDArrayOperatorsMixin):
    """Stands in for a number."""

    def __init__(self, node: Node) -> None:
        self.node = node

    __array_ufunc__ = _array_ufunc
    __array_function__ = _array_function

    def __getattr__(self, name: str) -> Callable[..., Any]:
        """On a plain array of objects, np.exp calls each one's method `exp`."""
        if not isinstance(vars(np).get(name), np.ufunc):
            raise AttributeError(f"a traced number has no attribute {name!r}")
        return partial(_elementwise, name, self)

    def __bool__(self) -> NoReturn:
        raise InputError(
            "the function branches on a state or parameter (if, and, or, min, max), but it is "
            "traced only once; write np.where(condition, a, b), & and |, np.minimum or np.maximum"
        )

    def __float__(self) -> NoReturn:
        raise InputError(_NEEDS_A_NUMBER)

    __index__ = __float__


class OnlyState(Traced):
    """The state of a model that has one, which a function may take for a number or a vector."""

    def __getitem__(self, index: int) -> Traced:
        return [Traced(self.node)][index]


class TracedArray(np.ndarray[Any, Any]):
    """An array of traced values, on which ufuncs work as they do on one."""

    __array_ufunc__ = _array_ufunc
    __array_function__ = _array_function


def _where(condition: Any, a: Any, b: Any) -> Any:
    return _elementwise("where", condition, a, b)


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for name, bound in (("max", a_min), ("max", min), ("min", a_max), ("min", max)):
        a = a if bound is None else _elementwise(name, a, bound)
    return a


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = _where(condition, choice, default)
    return default


_BRANCHING: dict[Any, Callable[..., Any]] = {np.where: _where, np.clip: _clip, np.select: _select}


def boxed(value: Any) -> Any:
    return np.array(value, dtype=object)


def _traced(value: Any) -> Any:
    holds_objects = isinstance(value, np.ndarray) and value.dtype == object
    return value.view(TracedArray) if holds_objects else value


def _elementwise(name: str, *inputs: Any) -> Any:
    arrays = np.broadcast_arrays(*map(boxed, inputs))
    result = np.empty(arrays[0].shape, dtype=object)
    for index in np.ndindex(result.shape):
        result[index] = Traced(meaning(name, *(node_of(array[index]) for array in arrays)))
    return result.view(TracedArray) if result.ndim else result[()]


def node_of(value: Any) -> Node:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, Traced):
        return value.node
    if isinstance(value, numbers.Real | np.bool_):
        return constant(float(value))
    what = "an array" if isinstance(value, np.ndarray) else shown(value)
    raise InputError(f"the function gives {what} where a real number is expected")
