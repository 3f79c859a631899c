"""Code generation: a model's straight-line program as an LLVM function over packs.

No source text is generated, so nothing that a user typed can become code, and a model of
thousands of operations skips Numba's type inference. A very long one becomes loops over tables,
as LLVM's time would grow faster than its length. Both forms give the same bits.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target

from ..symbolic.operations import OPERATIONS
from ..symbolic.program import Program
from .memory import BlockType, allocate
from .packs import pack_type
from .primitives import DOUBLE, Resolved, call_by_lane
from .schedule import Schedule
from .session import vector_of

# A longer program is called, as a copy in each stage of a stepper would compile slowly.
_INLINE_COST = 250
_LOOPED_COST = 4000


def resolve_program(program: Program, args: tuple[Any, ...]) -> Resolved:
    args = tuple(arg if isinstance(arg, BlockType) else pack_type() for arg in args)

    def emit(builder: Any, *values: ir.Value) -> None:
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        name = "program_" + hashlib.sha256(f"{program!r} {kind}".encode()).hexdigest()[:24]
        library = cpu_target.target_context.active_code_library
        if name not in library.modules:
            module = library.create_ir_module(name)
            define = _define_looped if program.cost > _LOOPED_COST else _define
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
            values.append(_apply(builder, name, [values[i] for i in operands]))
    # Every input has been read by now, so an output may share its memory.
    targets = function.args[len(function.args) - len(program.outputs) :]
    for target, group in zip(targets, program.outputs, strict=True):
        for position, step in enumerate(group):
            builder.store(values[step], builder.gep(target, [cgutils.intp_t(position)]))
    builder.ret_void()


def _define_looped(program: Program, function: ir.Function) -> None:
    function.attributes.add("noinline")
    builder, schedule = ir.IRBuilder(function.append_basic_block()), Schedule.of(program)
    values, slots = allocate(builder, vector_of(DOUBLE), schedule.n_slots), schedule.slots
    steps = list(enumerate(program.steps))
    constants = [(i, step[1]) for i, step in steps if step[0] == "constant"]
    numbers = _table(builder, np.array([value for _, value in constants], dtype=float), DOUBLE)
    with _each(builder, [(slots[i], k) for k, (i, _) in enumerate(constants)]) as (slot, k):
        number = builder.load(builder.gep(numbers, [k]))
        spread = cpu_target.target_context.cast(builder, number, types.float64, pack_type())
        builder.store(spread, builder.gep(values, [slot]))
    first_output = len(function.args) - len(program.outputs)
    for number, argument in enumerate(function.args[:first_output]):
        reads = [(slots[i], step[2]) for i, step in steps if step[:2] == ("input", number)]
        with _each(builder, reads) as (slot, position):
            builder.store(_read(builder, argument, position), builder.gep(values, [slot]))
    _run_schedule(builder, program, schedule, values)
    for target, group in zip(function.args[first_output:], program.outputs, strict=True):
        with _each(builder, [(slots[i], k) for k, i in enumerate(group)]) as (slot, position):
            builder.store(
                builder.load(builder.gep(values, [slot])), builder.gep(target, [position])
            )
    builder.ret_void()


def _run_schedule(builder: Any, program: Program, schedule: Schedule, values: ir.Value) -> None:
    """One loop for each kind of operation, which every run of that kind jumps to."""
    names, runs = list(dict.fromkeys(name for name, _ in schedule.runs)), []
    rows: list[list[int]] = []
    for name, run in schedule.runs:
        runs.append((names.index(name), len(rows), len(rows) + len(run)))
        rows += [[*(schedule.slots[x] for x in (i, *program.steps[i][1:])), 0, 0][:4] for i in run]
    table = _table(builder, np.array(rows, dtype=np.int32), cgutils.int32_t)
    with _each(builder, runs, 3) as (kind, start, stop):
        done = builder.append_basic_block()
        choice = builder.switch(kind, done)
        for number, name in enumerate(names):
            case = builder.append_basic_block()
            choice.add_case(number, case)
            builder.position_at_end(case)
            with cgutils.for_range(builder, stop, start) as loop:
                slots = _row(builder, table, loop.index, 4)[: 1 + OPERATIONS[name].arity]
                result, *operands = (builder.gep(values, [slot]) for slot in slots)
                builder.store(_apply(builder, name, list(map(builder.load, operands))), result)
            builder.branch(done)
        builder.position_at_end(done)


def _table(builder: Any, numbers: Any, element: ir.Type) -> ir.Value:
    content = cgutils.make_bytearray(numbers.tobytes())
    variable = cgutils.global_constant(builder, builder.module.get_unique_name("table"), content)
    variable.align = 8
    return builder.bitcast(variable, element.as_pointer())


def _row(builder: Any, table: ir.Value, index: ir.Value, width: int) -> list[ir.Value]:
    row = builder.gep(table, [builder.mul(index, index.type(width))])
    cells = (builder.load(builder.gep(row, [cgutils.intp_t(i)])) for i in range(width))
    return [builder.sext(cell, cgutils.intp_t) for cell in cells]


@contextmanager
def _each(builder: Any, rows: Sequence[Sequence[int]], width: int = 2) -> Iterator[list[ir.Value]]:
    """A loop over rows of whole numbers."""
    table = _table(builder, np.array(rows, dtype=np.int32), cgutils.int32_t)
    with cgutils.for_range(builder, cgutils.intp_t(len(rows))) as loop:
        yield _row(builder, table, loop.index, width)


def _read(builder: Any, argument: ir.Value, position: ir.Value) -> ir.Value:
    if isinstance(argument.type, ir.VectorType):
        return argument
    return builder.load(builder.gep(argument, [position]))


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
