"""Compiles the parts of the generic kernels, each to object code with one C function."""

from __future__ import annotations

from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target

from ..symbolic.bytecode import KINDS
from .functions import Library, compile_function
from .generic_memory import RECORD, WORD, GenericLanesType, read_word
from .generic_objects import UNKNOWN, ObjectType, annotated_types
from .interpreter import Tables, interpret
from .link import TABLE, c_function, machine_code, without_denormals
from .packs import pack_type
from .primitives import DOUBLE
from .reflection import INTERPRETER, Unit
from .session import Shape, compiling, vector_of
from .target import Target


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
    context, (result, *kinds) = cpu_target.target_context, annotated_types(unit)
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
    """After the interpreter's address, a program's record has what `Tables` lists."""
    blocks, cells = vector_of(DOUBLE).as_pointer().as_pointer(), cgutils.int32_t.as_pointer()
    with c_function(library, name, RECORD, blocks, blocks) as (builder, (record, first, end)):
        kinds = WORD, WORD, cells, cells, DOUBLE.as_pointer()
        n_slots, *tables = (read_word(builder, record, 1 + i, x) for i, x in enumerate(kinds))
        slots = builder.alloca(vector_of(DOUBLE), n_slots)
        interpret(builder, KINDS, Tables(slots, *tables), first, end)
