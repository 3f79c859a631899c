"""Joins a kernel's functions under a C entry point, optimises them once, and emits object code."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target

from ..layout import Role
from .constants import CalleeType
from .functions import Compiled, Library
from .memory import LanesType, allocate
from .packs import pack_type
from .primitives import DOUBLE
from .session import Shape, compiling, vector_of
from .target import Target

TABLE = DOUBLE.as_pointer().as_pointer()


def object_code(loop: Any, target: Target, name: str) -> list[bytes]:
    """Compile `loop.run` as `void name(double **pointers, int64 points)`, and its subroutines."""
    with compiling(Shape(loop.width, loop.unroll, target.wide_masks)):
        library = Library()
        with c_function(library, name, TABLE, cgutils.intp_t) as (builder, (pointers, points)):
            rows = allocate(builder, vector_of(DOUBLE), loop.layout.rows_through(Role.SCRATCH))
            _, run = CalleeType(loop.run).resolve((LanesType(loop.layout, pack_type()), types.intp))
            with without_denormals(builder, target):
                run(builder, cgutils.make_anonymous_struct(builder, [rows, pointers]), points)
        called = [_subroutine_code(x, target) for x in library.subroutines.values()]
        return [machine_code(library, target, name), *called]


@lru_cache(maxsize=256)
def _subroutine_code(subroutine: Compiled, target: Target) -> bytes:
    return machine_code(subroutine.library, target, subroutine.name)


def machine_code(library: Library, target: Target, name: str) -> bytes:
    return bytes(target.machine().emit_object(_optimised(library, target, name)))


def _optimised(library: Library, target: Target, name: str) -> Any:
    module, *others = map(llvm.parse_assembly, library.modules.values())
    for other in others:
        module.link_in(other)
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration:
            symbol.linkage = "external" if symbol.name.startswith(name) else "internal"
    module.verify()
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = options.slp_vectorization = False
    passes = llvm.create_pass_builder(target.machine(), options)
    # Inline everything first. Optimising each callee on its own would be wasted work, and would
    # meet its loops before their lengths are known.
    inliner = llvm.create_new_module_pass_manager()
    inliner.add_always_inliner_pass()
    inliner.add_global_dead_code_eliminate_pass()
    inliner.run(module, passes)
    passes.getModulePassManager().run(module, passes)
    return module


@contextmanager
def c_function(library: Library, name: str, *arguments: ir.Type) -> Iterator[tuple[Any, Any]]:
    """Yield a builder and the arguments of a function that returns nothing."""
    context, module = cpu_target.target_context, library.create_ir_module(name)
    context.refresh()
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), arguments), name)
    builder = ir.IRBuilder(function.append_basic_block())
    with context.push_code_library(library):
        yield builder, function.args
    builder.ret_void()
    library.add_ir_module(module)


@contextmanager
def without_denormals(builder: Any, target: Target) -> Iterator[None]:
    saved = _flush_denormals(builder) if target.is_x86 else None
    yield
    if saved is not None:
        _control_register(builder, "ldmxcsr", saved)


def _flush_denormals(builder: Any) -> ir.Value:
    """Treat denormals as zero, and return where the thread's former mode is kept.

    Every decaying orbit reaches them, and on Intel CPUs each costs about a hundred cycles.
    """
    saved, changed = (allocate(builder, cgutils.int32_t, 1) for _ in range(2))
    _control_register(builder, "stmxcsr", saved)
    flush_to_zero, denormals_are_zero = 1 << 15, 1 << 6
    mode = builder.or_(builder.load(saved), cgutils.int32_t(flush_to_zero | denormals_are_zero))
    builder.store(mode, changed)
    _control_register(builder, "ldmxcsr", changed)
    return saved


def _control_register(builder: Any, instruction: str, place: ir.Value) -> None:
    kind = ir.FunctionType(ir.VoidType(), [place.type])
    name = f"llvm.x86.sse.{instruction}"
    builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [place])
