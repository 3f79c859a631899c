"""Compiles the parts of the generic kernels, each to object code with one C function."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from ..symbolic.bytecode import KINDS
from ..symbolic.operations import OPERATIONS
from .contexts import LOWERING
from .functions import Library, compile_function
from .generic_memory import RECORD, WORD, GenericLanesType, read_word
from .generic_objects import UNKNOWN, ObjectType, annotated_types
from .interpreter import Tables, in_place, interpret
from .link import TABLE, c_function, machine_code, without_denormals
from .packs import pack_type
from .primitives import DOUBLE
from .reflection import BYTECODE, CALLS_LEFT, INTERPRETER, Unit
from .session import Shape, compiling, vector_of
from .target import Target

_INLINED_COST = 12  # a costlier operation hides the cost of a call


def unit_code(unit: Unit, target: Target, name: str) -> list[bytes]:
    with compiling(Shape(target.generic_width, False, target.wide_masks, generic=True)):
        library = Library()
        if unit == INTERPRETER:
            _interpreter(library, name)
        elif unit.method == "run":
            _entry(library, name, unit, target)
        else:
            _method(library, name, unit)
        return [machine_code(library, target, name)]


def _entry(library: Library, name: str, unit: Unit, target: Target) -> None:
    """`void name(loop's record, fields' places, int64 rows, double **pointers, int64 points)`"""
    with c_function(library, name, RECORD, RECORD, WORD, TABLE, WORD) as (builder, arguments):
        record, places, n_rows, pointers, points = arguments
        rows = builder.alloca(vector_of(DOUBLE), n_rows)
        lanes = cgutils.make_anonymous_struct(builder, [rows, pointers, places])
        kinds = ObjectType(unit.heirs), GenericLanesType(pack_type()), types.intp
        with without_denormals(builder, target):
            compile_function(unit.kernel(), kinds).call(builder, record, lanes, points)


def _method(library: Library, name: str, unit: Unit) -> None:
    context, (result, *kinds) = LOWERING, annotated_types(unit)
    pointers = [context.get_value_type(x).as_pointer() for x in (result, *kinds)]
    with c_function(library, name, RECORD, *pointers) as (builder, (record, answer, *places)):
        values = [
            builder.bitcast(place, cgutils.voidptr_t) if kind == UNKNOWN else builder.load(place)
            for kind, place in zip(kinds, places, strict=True)
        ]
        function = compile_function(unit.kernel(), (ObjectType(unit.heirs), *kinds))
        value = function.call(builder, record, *values)
        if result != types.none:
            builder.store(
                context.cast(builder, value, function.signature.return_type, result), answer
            )


def _interpreter(library: Library, name: str) -> None:
    """With a function for each operation, which native programs call too."""
    packs, cells = vector_of(DOUBLE).as_pointer(), cgutils.int32_t.as_pointer()
    for operation, meaning in OPERATIONS.items():
        places = [packs] * (1 + meaning.arity)
        with c_function(library, f"{name}_{operation}", *places) as (builder, arguments):
            in_place(builder, operation, *arguments)

    def operate(builder: Any, operation: str, *places: ir.Value) -> None:
        if OPERATIONS[operation].cost <= _INLINED_COST:
            in_place(builder, operation, *places)
        else:
            kind = ir.FunctionType(ir.VoidType(), [packs] * len(places))
            function = cgutils.get_or_insert_function(builder.module, kind, f"{name}_{operation}")
            builder.call(function, places, attrs=("noinline",))

    blocks = packs.as_pointer()
    with c_function(library, name, RECORD, blocks, blocks) as (builder, (record, first, end)):
        _count_down(builder, builder.gep(record, [WORD(CALLS_LEFT)]))
        kinds = enumerate((WORD, WORD, cells, cells, DOUBLE.as_pointer()), BYTECODE)
        n_slots, *tables = (read_word(builder, record, place, kind) for place, kind in kinds)
        slots = builder.alloca(vector_of(DOUBLE), n_slots)
        interpret(builder, KINDS, operate, Tables(slots, *tables), first, end)


def _count_down(builder: Any, counter: ir.Value) -> None:
    """Threads may lose counts. It stops at 0, so that they soon cease to fight for its memory."""
    left = builder.load_atomic(counter, "monotonic", 8)
    with builder.if_then(builder.icmp_signed(">", left, WORD(0)), likely=False):
        builder.store_atomic(builder.sub(left, WORD(1)), counter, "monotonic", 8)
