"""Numba types whose data model is an LLVM vector, and their operators.

LLVM's auto-vectoriser gives up on stepping loops, so the vectors are explicit. Operators lower
straight to IR, which compiles far faster than an @overload.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_cast
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model

from .session import active

# Takes a builder and the operands as vectors.
Instruction = Callable[..., ir.Value]
_WIDE_FLAG = types.uint64  # all ones for true


class PackType(types.Type):
    """`width` scalars in vector registers."""

    def __init__(self, scalar: types.Type, width: int) -> None:
        self.scalar, self.width = scalar, width
        super().__init__(f"{scalar}x{width}")

    def can_convert_from(self, context: Any, other: types.Type) -> Conversion | None:
        return Conversion.safe if isinstance(other, types.Number) else None

    def unify(self, context: Any, other: types.Type) -> PackType | None:
        return self if isinstance(other, types.Number) else None


def pack_type(scalar: types.Type = types.float64) -> PackType:
    return PackType(scalar, active().width)


def mask_type() -> PackType:
    return pack_type(_WIDE_FLAG if active().wide_masks else types.boolean)


@register_model(PackType)
class PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pack: PackType) -> None:
        element = manager.lookup(pack.scalar).get_value_type()
        super().__init__(manager, pack, ir.VectorType(element, pack.width))


@lower_cast(types.Number, PackType)
def _spread(context: Any, builder: Any, source: Any, pack: PackType, value: Any) -> ir.Value:
    scalar = context.cast(builder, value, source, pack.scalar)
    empty = context.get_value_type(pack)(ir.Undefined)
    first = builder.insert_element(empty, scalar, cgutils.int32_t(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(cgutils.int32_t, pack.width)(None))


def intrinsic(builder: Any, name: str, *operands: ir.Value) -> ir.Value:
    """Call the LLVM intrinsic that takes and returns vectors of doubles."""
    vector = operands[0].type
    kind = ir.FunctionType(vector, [vector] * len(operands))
    function = cgutils.get_or_insert_function(builder.module, kind, f"{name}.v{vector.count}f64")
    return builder.call(function, operands)


def narrowed(builder: Any, mask: ir.Value) -> ir.Value:
    """With one bit a lane."""
    return builder.icmp_signed("<", mask, mask.type(None)) if active().wide_masks else mask


def mask_as_integer(builder: Any, mask: ir.Value) -> ir.Value:
    return builder.bitcast(narrowed(builder, mask), ir.IntType(mask.type.count))


def _kept_wide(builder: Any, mask: ir.Value) -> ir.Value:
    """Hide from LLVM that it came from a comparison. It would narrow the logic that follows, and
    spend a tenth of a kernel on packing and unpacking."""
    if not active().wide_masks:
        return mask
    doubles = builder.bitcast(mask, ir.VectorType(ir.DoubleType(), mask.type.count))
    return builder.bitcast(intrinsic(builder, "llvm.arithmetic.fence", doubles), mask.type)


def _logic(name: str) -> Instruction:
    return lambda builder, *masks: getattr(builder, name)(*(_kept_wide(builder, x) for x in masks))


def _method(name: str, *leading: str) -> Instruction:
    return lambda builder, *operands: getattr(builder, name)(*leading, *operands)


_LOGIC = {
    "and": _logic("and_"),
    "or": _logic("or_"),
    "xor": _logic("xor"),
    "invert": _logic("not_"),
}
_ARITHMETIC: dict[Any, dict[str, Instruction]] = {
    types.float64: {
        "add": _method("fadd"),
        "sub": _method("fsub"),
        "mul": _method("fmul"),
        "truediv": _method("fdiv"),
        "neg": _method("fneg"),
        "abs": lambda builder, x: intrinsic(builder, "llvm.fabs", x),
    },
    types.int64: {
        "add": _method("add"),
        "sub": _method("sub"),
        "and": _method("and_"),
        "or": _method("or_"),
        "xor": _method("xor"),
        "lshift": _method("shl"),
        "rshift": _method("lshr"),
    },
    types.boolean: _LOGIC,
    _WIDE_FLAG: _LOGIC,
}
_COMPARISONS: dict[Any, dict[str, Instruction]] = {
    types.float64: {
        "lt": _method("fcmp_ordered", "<"),
        "le": _method("fcmp_ordered", "<="),
        "gt": _method("fcmp_ordered", ">"),
        "ge": _method("fcmp_ordered", ">="),
        "eq": _method("fcmp_ordered", "=="),
        "ne": _method("fcmp_unordered", "!="),
    },
    types.int64: {"gt": _method("icmp_signed", ">")},
}


def _define(function: Any, name: str, table: dict[Any, dict[str, Instruction]]) -> None:
    @infer_global(function)
    class Typing(AbstractTemplate):
        def generic(self, args: tuple[Any, ...], kwargs: Any) -> Any:
            pack = next((arg for arg in args if isinstance(arg, PackType)), None)
            if pack is None or name not in table.get(pack.scalar, ()):
                return None
            result = mask_type() if table is _COMPARISONS else pack
            return signature(result, *[pack] * len(args))

    @lower_builtin(function, PackType)
    @lower_builtin(function, PackType, PackType)
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> ir.Value:
        result = table[sig.args[0].scalar][name](builder, *args)
        # Only a comparison whose mask is wide needs this. Otherwise it does nothing.
        return builder.sext(result, context.get_value_type(sig.return_type))


for _table in (_ARITHMETIC, _COMPARISONS):
    for _name in {name for instructions in _table.values() for name in instructions}:
        _define(abs if _name == "abs" else getattr(operator, f"__{_name}__"), _name, _table)
        if hasattr(operator, f"__i{_name}__"):
            _define(getattr(operator, f"__i{_name}__"), _name, _table)


@infer_global(operator.getitem)
class _LaneTyping(AbstractTemplate):
    def generic(self, args: tuple[Any, ...], kwargs: Any) -> Any:
        if isinstance(args[0], PackType):
            scalar = types.boolean if args[0] == mask_type() else args[0].scalar
            return signature(scalar, args[0], types.intp)
        return None


@lower_builtin(operator.getitem, PackType, types.Integer)
def _lane(context: Any, builder: Any, sig: Any, args: Any) -> ir.Value:
    pack, lane = args
    if sig.args[0] != mask_type():
        return builder.extract_element(pack, lane)
    bits = builder.zext(mask_as_integer(builder, pack), lane.type)
    return builder.trunc(builder.lshr(bits, lane), cgutils.bool_t)
