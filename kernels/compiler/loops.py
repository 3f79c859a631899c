"""The `unrolled` range, whose loops ask LLVM to unroll them in full.

LLVM's own threshold counts a wide pack as several instructions, so it leaves short loops rolled,
and their blocks then live in memory.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import lower_builtin, models, register_model

from .memory import allocate
from .session import active

_MARK = "unrolled_index"


class UnrolledType(types.SimpleIteratorType):
    def __init__(self) -> None:
        super().__init__("unrolled", types.intp)


@register_model(UnrolledType)
class UnrolledModel(models.StructModel):
    def __init__(self, manager: Any, loop: UnrolledType) -> None:
        members = [("index", types.EphemeralPointer(types.intp)), ("stop", types.intp)]
        super().__init__(manager, loop, members)


def begin(builder: Any, start: ir.Value, stop: ir.Value) -> ir.Value:
    index = allocate(builder, cgutils.intp_t, 1)
    builder.store(start, index)
    return cgutils.make_anonymous_struct(builder, [index, stop])


@lower_builtin("iternext", UnrolledType)
@iternext_impl(RefType.UNTRACKED)
def _next(context: Any, builder: Any, sig: Any, args: Any, result: Any) -> None:
    counter, stop = (builder.extract_value(args[0], i) for i in range(2))
    index = builder.load(counter, name=_MARK)
    builder.store(builder.add(index, index.type(1)), counter)
    result.set_valid(builder.icmp_signed("<", index, stop))
    result.yield_(index)


def mark_loops(module: ir.Module) -> None:
    """Put the request on every branch back to the head of an `unrolled` loop."""
    request = "llvm.loop.unroll.full" if active().unroll else "llvm.loop.unroll.disable"
    hint = module.add_metadata([request])
    for function in module.functions:
        for position, head in enumerate(function.blocks):
            if not any(step.name.startswith(_MARK) for step in head.instructions):
                continue
            before = function.blocks[position - 1]
            if len(before.instructions) == 1:  # a long loop's bytecode has a prefix at its head
                head = before
            loop = ir.MDValue(module, [], name=str(len(module.metadata)))
            loop.operands = _SelfReference(loop), hint
            for later in function.blocks[position:]:
                if any(target is head for target in later.terminator.operands):
                    later.terminator.set_metadata("llvm.loop", loop)


class _SelfReference:
    """LLVM identifies a loop by a node that holds itself, which llvmlite could not hash."""

    type = ir.MetaDataType()

    def __init__(self, node: ir.MDValue) -> None:
        self.get_reference = node.get_reference
