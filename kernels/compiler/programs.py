"""Code generation: a model's straight-line program as an LLVM function over packs.

No source text is generated, so nothing that a user typed can become code, and a model of
thousands of operations skips Numba's type inference.
"""

from __future__ import annotations

import hashlib
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target

from ..operations import OPERATIONS
from ..program import Program
from .memory import BlockType
from .packs import pack_type
from .primitives import DOUBLE, Resolved, call_by_lane
from .session import vector_of

# A longer program is called, as a copy in each stage of a stepper would compile slowly.
_INLINE_COST = 250


def resolve_program(program: Program, args: tuple[Any, ...]) -> Resolved:
    args = tuple(arg if isinstance(arg, BlockType) else pack_type() for arg in args)

    def emit(builder: Any, *values: ir.Value) -> None:
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        name = "program_" + hashlib.sha256(f"{program!r} {kind}".encode()).hexdigest()[:24]
        library = cpu_target.target_context.active_code_library
        if name not in library.modules:
            module = library.create_ir_module(name)
            _define(program, ir.Function(module, kind, name))
            library.add_ir_module(module)
        builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

    return types.none(*args), emit


def _define(program: Program, function: ir.Function) -> None:
    function.attributes.add("alwaysinline" if program.cost <= _INLINE_COST else "noinline")
    builder = ir.IRBuilder(function.append_basic_block())
    values: list[ir.Value] = []
    for name, *operands in program.steps:
        if name == "constant":
            values.append(vector_of(DOUBLE)([DOUBLE(operands[0])] * pack_type().width))
        elif name == "input":
            values.append(_read(builder, function.args[operands[0]], operands[1]))
        else:
            values.append(_apply(builder, name, [values[i] for i in operands]))
    # Every input has been read by now, so an output may share its memory.
    targets = function.args[len(function.args) - len(program.outputs) :]
    for target, group in zip(targets, program.outputs, strict=True):
        for position, step in enumerate(group):
            builder.store(values[step], builder.gep(target, [cgutils.intp_t(position)]))
    builder.ret_void()


def _read(builder: Any, argument: ir.Value, position: int) -> ir.Value:
    if isinstance(argument.type, ir.VectorType):
        return argument
    return builder.load(builder.gep(argument, [cgutils.intp_t(position)]))


def _apply(builder: Any, name: str, operands: list[ir.Value]) -> ir.Value:
    function = OPERATIONS[name].on_packs
    if function is None:
        return call_by_lane(builder, name, *operands)
    kind, signature = _typed(function, (pack_type(),) * len(operands))
    return cpu_target.target_context.get_function(kind, signature)(builder, operands)


@cache
def _typed(function: Any, args: tuple[Any, ...]) -> tuple[Any, Any]:
    kind = cpu_target.typing_context.resolve_value_type(function)
    return kind, cpu_target.typing_context.resolve_function_type(kind, args, {})
