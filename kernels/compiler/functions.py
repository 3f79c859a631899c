"""Compiles one kernel function to unoptimised LLVM IR, for one set of argument types.

Numba would optimise each function and make machine code of it, and again within each caller.
Here they are only collected, and `link` optimises the whole once.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from llvmlite import ir
from numba.core import compiler, typed_passes, untyped_passes
from numba.core.compiler_machinery import PassManager

from ..simd import Kernel
from .contexts import LOWERING, TYPING
from .loops import mark_loops
from .session import Shape, active, compiling


@dataclass
class Library:
    """The part of Numba's CodeLibrary that lowering uses."""

    # IR by a name that is unique to it: this function's, and that of all it calls.
    modules: dict[str, str] = field(default_factory=dict)
    subroutines: dict[str, Compiled] = field(default_factory=dict)
    _reload_init: set[Any] = field(default_factory=set)
    recorded_timings: None = None

    def create_ir_module(self, name: str) -> ir.Module:
        return LOWERING.create_module(name)

    def add_ir_module(self, module: ir.Module) -> None:
        mark_loops(module)
        for function in module.functions:
            if not function.is_declaration:
                # A short copy would become a call of memcpy, which spills every vector register.
                # llvmlite's own `add` knows no such attribute.
                set.add(function.attributes, '"no-builtins"')
        self.modules[module.name] = str(module)

    def add_linking_library(self, library: Any) -> None:
        """Take in one of Numba's own implementations, such as that of `min`."""
        source = str(library._get_module_for_linking())
        # The linker would drop a linkonce function that it meets before its caller.
        self.modules[f"numba{id(library)}"] = source.replace("linkonce_odr", "weak_odr")


class _Pipeline(compiler.CompilerBase):
    """Kernels use no arrays, closures or exceptions, so most of Numba's passes can go."""

    def define_pipelines(self) -> list[PassManager]:
        manager = PassManager("kernel")
        for step in (
            untyped_passes.TranslateByteCode,
            untyped_passes.FixupArgs,
            untyped_passes.IRProcessing,
            typed_passes.NopythonTypeInference,
            typed_passes.NativeLowering,
            typed_passes.NoPythonBackend,
        ):
            manager.add_pass(step)
        manager.finalize()
        return [manager]


@dataclass(frozen=True, eq=False)
class Compiled:
    signature: Any
    descriptor: Any
    library: Library
    separate: bool

    @property
    def name(self) -> str:
        return str(self.descriptor.mangled_name)

    def call(self, builder: Any, *values: ir.Value) -> ir.Value:
        """Emit a call. Kernels raise nothing, so Numba's status code goes unchecked."""
        context = LOWERING
        caller = context.active_code_library
        caller.subroutines.update(self.library.subroutines)
        if self.separate:
            caller.subroutines[self.name] = self
        else:
            caller.modules.update(self.library.modules)
        _, result = context.call_internal_no_propagate(
            builder, self.descriptor, self.signature, values
        )
        return result


def compile_function(kernel: Kernel, argument_types: tuple[Any, ...]) -> Compiled:
    return _compile(kernel, argument_types, active())


@lru_cache(maxsize=2048)
def _compile(kernel: Kernel, args: tuple[Any, ...], shape: Shape) -> Compiled:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.forceinline = not (kernel.separate and shape.generic)
    flags.error_model = "numpy"
    library = Library()
    with compiling(shape):
        pipeline = _Pipeline(TYPING, LOWERING, library, args, None, flags, {})
        result = pipeline.compile_extra(kernel.function)
    # A unit takes its subroutines in, so that it needs no other object code.
    separate = kernel.separate and not shape.generic
    return Compiled(result.signature, result.fndesc, library, separate)
