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

from ..layout import Role
from .constants import CalleeType
from .contexts import LOWERING
from .functions import Compiled, Library
from .memory import LanesType, allocate
from .packs import pack_type
from .primitives import DOUBLE
from .session import Shape, compiling, vector_of
from .target import Target

TABLE = DOUBLE.as_pointer().as_pointer()
_X86_FLUSH = 1 << 15 | 1 << 6  # of results, and of operands
_ARM_FLUSH = 1 << 24  # of both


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
    # meet its loops before their lengths are known. Only its variables are put into registers,
    # which leaves far less to copy.
    inliner = llvm.create_new_module_pass_manager()
    inliner.add_sroa_pass()
    inliner.add_simplify_cfg_pass()
    inliner.add_always_inliner_pass()
    inliner.add_global_dead_code_eliminate_pass()
    inliner.run(module, passes)
    passes.getModulePassManager().run(module, passes)
    return module


@contextmanager
def c_function(library: Library, name: str, *arguments: ir.Type) -> Iterator[tuple[Any, Any]]:
    """Yield a builder and the arguments of a function that returns nothing."""
    context, module = LOWERING, library.create_ir_module(name)
    context.refresh()
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), arguments), name)
    builder = ir.IRBuilder(function.append_basic_block())
    with context.push_code_library(library):
        yield builder, function.args
    builder.ret_void()
    library.add_ir_module(module)


@contextmanager
def without_denormals(builder: Any, target: Target) -> Iterator[None]:
    """Treat denormals as zero, and then put the thread's former mode back.

    Every decaying orbit reaches them, and on Intel CPUs each costs about a hundred cycles. ARM has
    no such cost, but must give the same bits.
    """
    if target.is_x86:
        saved, changed = (allocate(builder, cgutils.int32_t, 1) for _ in range(2))
        _control_register(builder, "stmxcsr", saved)
        builder.store(builder.or_(builder.load(saved), cgutils.int32_t(_X86_FLUSH)), changed)
        _control_register(builder, "ldmxcsr", changed)
        yield
        _control_register(builder, "ldmxcsr", saved)
    elif target.is_arm:
        word = ir.IntType(64)
        mode = _intrinsic(builder, "aarch64.get.fpcr", word)
        _intrinsic(builder, "aarch64.set.fpcr", ir.VoidType(), builder.or_(mode, word(_ARM_FLUSH)))
        yield
        _intrinsic(builder, "aarch64.set.fpcr", ir.VoidType(), mode)
    else:
        yield


def _control_register(builder: Any, instruction: str, place: ir.Value) -> None:
    _intrinsic(builder, f"x86.sse.{instruction}", ir.VoidType(), place)


def _intrinsic(builder: Any, name: str, result: ir.Type, *arguments: ir.Value) -> ir.Value:
    kind = ir.FunctionType(result, [x.type for x in arguments])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}")
    return builder.call(function, arguments)
