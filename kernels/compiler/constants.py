"""Numba types for what is known at compile time: a kernel's `self`, and the functions it calls."""

from __future__ import annotations

import dataclasses
from types import MethodType
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_constant, lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import models, register_model, typeof_impl

from ..simd import Kernel
from ..symbolic.program import Program
from .contexts import LOWERING
from .functions import compile_function
from .memory import BlockType
from .primitives import DOUBLE, RESOLVERS, Resolved
from .programs import resolve_program


class ConstantType(types.Opaque):
    """One Python object. It has no representation at run time."""

    def __init__(self, value: Any) -> None:
        self.value = value
        super().__init__(f"constant({type(value).__name__})")

    @property
    def key(self) -> Any:
        if isinstance(self.value, MethodType):  # these compare their owners by identity
            return self.value.__func__, self.value.__self__
        return self.value


class CalleeType(ConstantType, types.Callable):
    """A kernel, a bound kernel method or a program."""

    def get_call_type(self, context: Any, args: Any, kwargs: Any) -> Any:
        return self.resolve(tuple(args))[0]

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return [], True

    def get_impl_key(self, sig: Any) -> CalleeType:
        target = LOWERING
        if self not in target._defns:
            target.insert_func_defn([(self._lower, self, (types.VarArg(types.Any),))])
        return self

    def _lower(self, context: Any, builder: Any, sig: Any, args: Any) -> ir.Value:
        return self.resolve(sig.args)[1](builder, *args)

    def resolve(self, args: tuple[Any, ...]) -> Resolved:
        callee = self.value
        if isinstance(callee, Program):
            return resolve_program(callee, args)
        if isinstance(callee, Kernel) and callee.primitive:
            return RESOLVERS[callee](*args)
        args = tuple(types.unliteral(arg) for arg in args)
        if isinstance(callee, Kernel):
            function = compile_function(callee, args)
            return function.signature, function.call
        method = compile_function(callee.__func__, (ConstantType(callee.__self__), *args))
        nothing = LOWERING.get_dummy_value()
        return (
            method.signature.return_type(*args),
            lambda builder, *values: method.call(builder, nothing, *values),
        )


register_model(ConstantType)(models.OpaqueModel)
register_model(CalleeType)(models.OpaqueModel)
typeof_impl.register(Kernel)(lambda value, context: CalleeType(value))


@lower_constant(ConstantType)
def _constant(context: Any, builder: Any, kind: ConstantType, value: Any) -> ir.Value:
    return context.get_dummy_value()


def _type_of(value: Any) -> types.Type:
    if isinstance(value, Program | MethodType | Kernel):
        return CalleeType(value)
    if dataclasses.is_dataclass(value):
        return ConstantType(value)
    if isinstance(value, bool):
        return types.boolean
    if isinstance(value, int):
        return types.IntegerLiteral(value)
    if isinstance(value, float):
        return types.float64
    return BlockType(types.float64, np.shape(value))


@infer_getattr
class _AttributeTyping(AttributeTemplate):
    key = ConstantType

    def generic_resolve(self, owner: ConstantType, name: str) -> types.Type | None:
        return None if isinstance(owner, CalleeType) else _type_of(getattr(owner.value, name))


@lower_getattr_generic(ConstantType)
def _attribute(context: Any, builder: Any, owner: ConstantType, _: Any, name: str) -> ir.Value:
    value = getattr(owner.value, name)
    kind = _type_of(value)
    if not isinstance(kind, BlockType):
        return context.get_constant_generic(builder, types.unliteral(kind), value)
    numbers = np.asarray(value, dtype=float).ravel().tolist()
    table = ir.ArrayType(DOUBLE, len(numbers))(numbers)
    variable = cgutils.global_constant(builder, builder.module.get_unique_name(name), table)
    return builder.bitcast(variable, DOUBLE.as_pointer())
