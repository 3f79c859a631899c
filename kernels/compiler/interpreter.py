"""Emits the loop that runs a program's bytecode on packs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils

from ..symbolic.bytecode import KINDS, ROW_LENGTH, RUN_LENGTH
from ..symbolic.operations import OPERATIONS
from .contexts import LOWERING, TYPING
from .memory import allocate
from .packs import pack_type
from .primitives import DOUBLE, call_by_lane
from .session import vector_of

# Emits an operation as `in_place` does.
Operate = Callable[..., None]


class Tables(NamedTuple):
    """A `Bytecode` at run time, with room for its slots."""

    slots: ir.Value
    n_runs: ir.Value
    runs: ir.Value
    rows: ir.Value
    numbers: ir.Value


def argument_list(builder: Any, arguments: Sequence[ir.Value]) -> tuple[ir.Value, ir.Value]:
    """The first and the end of an array of pointers to these packs or blocks."""
    pointers = allocate(builder, vector_of(DOUBLE).as_pointer(), len(arguments))
    for number, argument in enumerate(arguments):
        if isinstance(argument.type, ir.VectorType):
            pack, argument = argument, allocate(builder, argument.type, 1)
            builder.store(pack, argument)
        builder.store(argument, builder.gep(pointers, [cgutils.intp_t(number)]))
    return pointers, builder.gep(pointers, [cgutils.intp_t(len(arguments))])


def interpret(
    builder: Any,
    kinds: Sequence[str],
    operate: Operate,
    tables: Tables,
    first: ir.Value,
    end: ir.Value,
) -> None:
    """One loop for each of these kinds of row, which every run of that kind jumps to."""
    row = cgutils.alloca_once_value(builder, cgutils.intp_t(0))
    with cgutils.for_range(builder, tables.n_runs) as run:
        kind, stop = _cells(builder, tables.runs, run.index, RUN_LENGTH)
        done = builder.append_basic_block()
        choice = builder.switch(kind, done)
        for name in kinds:
            case = builder.append_basic_block()
            choice.add_case(KINDS.index(name), case)
            builder.position_at_end(case)
            index = builder.load(row)
            cells = _cells(builder, tables.rows, index, ROW_LENGTH)
            _execute(builder, name, operate, tables, end if name == "output" else first, *cells)
            following = builder.add(index, index.type(1))
            builder.store(following, row)
            builder.cbranch(builder.icmp_signed("<", following, stop), case, done)
        builder.position_at_end(done)


def _execute(
    builder: Any,
    name: str,
    operate: Operate,
    tables: Tables,
    arguments: ir.Value,
    slot: ir.Value,
    *cells: ir.Value,
) -> None:
    own = builder.gep(tables.slots, [slot])
    if name == "constant":
        number = builder.load(builder.gep(tables.numbers, [cells[0]]))
        value = LOWERING.cast(builder, number, types.float64, pack_type())
        builder.store(value, own)
    elif name in ("input", "output"):
        other = builder.gep(builder.load(builder.gep(arguments, [cells[0]])), [cells[1]])
        source, target = (other, own) if name == "input" else (own, other)
        builder.store(builder.load(source), target)
    else:
        places = [builder.gep(tables.slots, [x]) for x in cells[: OPERATIONS[name].arity]]
        operate(builder, name, own, *places)


def in_place(builder: Any, name: str, result: ir.Value, *operands: ir.Value) -> None:
    """An operation from and to memory."""
    builder.store(apply_operation(builder, name, list(map(builder.load, operands))), result)


def _cells(builder: Any, table: ir.Value, index: ir.Value, width: int) -> list[ir.Value]:
    row = builder.gep(table, [builder.mul(index, index.type(width))])
    cells = (builder.load(builder.gep(row, [cgutils.intp_t(i)])) for i in range(width))
    return [builder.sext(cell, cgutils.intp_t) for cell in cells]


def apply_operation(builder: Any, name: str, operands: list[ir.Value]) -> ir.Value:
    function = OPERATIONS[name].on_packs
    if function is None:
        return call_by_lane(builder, name, *operands)
    kind, signature = _typed(function, (pack_type(),) * len(operands))
    return LOWERING.get_function(kind, signature)(builder, operands)


@cache
def _typed(function: Any, args: tuple[Any, ...]) -> tuple[Any, Any]:
    kind = TYPING.resolve_value_type(function)
    return kind, TYPING.resolve_function_type(kind, args, {})
