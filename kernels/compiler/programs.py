"""Code generation: a model's straight-line program as an LLVM function over packs.

No source text is generated, so nothing that a user typed can become code, and a model of
thousands of operations skips Numba's type inference. A very long one is interpreted instead,
as LLVM's time would grow faster than its length. Both forms give the same bits.
"""

from __future__ import annotations

import hashlib
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from ..symbolic.bytecode import KINDS, Bytecode
from ..symbolic.program import Program
from .contexts import LOWERING
from .interpreter import Tables, apply_operation, argument_list, in_place, interpret
from .memory import BlockType, allocate
from .packs import pack_type
from .primitives import DOUBLE, Resolved
from .session import vector_of

# A longer program is called, as a copy in each stage of a stepper would compile slowly.
_INLINE_COST = 250


def resolve_program(program: Program, args: tuple[Any, ...]) -> Resolved:
    args = tuple(arg if isinstance(arg, BlockType) else pack_type() for arg in args)

    def emit(builder: Any, *values: ir.Value) -> None:
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        name = "program_" + hashlib.sha256(f"{program!r} {kind}".encode()).hexdigest()[:24]
        library = LOWERING.active_code_library
        if name not in library.modules:
            module = library.create_ir_module(name)
            define = _define_interpreted if program.is_long else _define
            define(program, ir.Function(module, kind, name))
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
            values.append(_read(builder, function.args[operands[0]], cgutils.intp_t(operands[1])))
        else:
            values.append(apply_operation(builder, name, [values[i] for i in operands]))
    # Every input has been read by now, so an output may share its memory.
    targets = function.args[len(function.args) - len(program.outputs) :]
    for target, group in zip(targets, program.outputs, strict=True):
        for position, step in enumerate(group):
            builder.store(values[step], builder.gep(target, [cgutils.intp_t(position)]))
    builder.ret_void()


def _define_interpreted(program: Program, function: ir.Function) -> None:
    function.attributes.add("noinline")
    builder, code = ir.IRBuilder(function.append_basic_block()), Bytecode.of(program)
    tables = Tables(
        allocate(builder, vector_of(DOUBLE), code.n_slots),
        cgutils.intp_t(len(code.runs)),
        _table(builder, code.runs, cgutils.int32_t),
        _table(builder, code.rows, cgutils.int32_t),
        _table(builder, code.numbers, DOUBLE),
    )
    kinds = [KINDS[kind] for kind in np.unique(code.runs[:, 0])]
    interpret(builder, kinds, in_place, tables, *argument_list(builder, function.args))
    builder.ret_void()


def _table(builder: Any, numbers: Any, element: ir.Type) -> ir.Value:
    content = cgutils.make_bytearray(numbers.tobytes())
    variable = cgutils.global_constant(builder, builder.module.get_unique_name("table"), content)
    variable.align = 8
    return builder.bitcast(variable, element.as_pointer())


def _read(builder: Any, argument: ir.Value, position: ir.Value) -> ir.Value:
    if isinstance(argument.type, ir.VectorType):
        return argument
    return builder.load(builder.gep(argument, [position]))
