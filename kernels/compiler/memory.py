"""Numba types for blocks, and for the lanes' memory with its named fields."""

from __future__ import annotations

import math
import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import (
    AbstractTemplate,
    AttributeTemplate,
    infer_getattr,
    infer_global,
    signature,
)
from numba.extending import lower_builtin, models, register_model

from ..layout import Layout, Role
from .packs import PackType


class BlockType(types.Type):
    """A pointer to packs or to plain doubles, with the shape in the type."""

    def __init__(self, element: types.Type, shape: tuple[int, ...]) -> None:
        self.element, self.shape = element, shape
        super().__init__(f"block({element}, {shape})")

    @property
    def item(self) -> types.Type:
        return BlockType(self.element, self.shape[1:]) if self.shape[1:] else self.element


BUFFER = BlockType(types.float64, (0,))
POINTERS = BlockType(BUFFER, (0,))


@register_model(BlockType)
class BlockModel(models.PrimitiveModel):
    def __init__(self, manager: Any, block: BlockType) -> None:
        element = manager.lookup(block.element).get_value_type()
        super().__init__(manager, block, element.as_pointer())


def allocate(builder: Any, element: ir.Type, count: int) -> ir.Value:
    """Reserve stack in the entry block, the only place from which LLVM moves it to registers."""
    with builder.goto_entry_block():
        array = builder.alloca(ir.ArrayType(element, count))
    return builder.bitcast(array, element.as_pointer())


def _address(builder: Any, block: BlockType, pointer: Any, index: Any) -> ir.Value:
    stride = index.type(math.prod(block.shape[1:]))
    return builder.gep(pointer, [builder.mul(index, stride)], inbounds=True)


@infer_global(len)
class _LengthTyping(AbstractTemplate):
    def generic(self, args: tuple[Any, ...], kwargs: Any) -> Any:
        if isinstance(args[0], BlockType):
            return signature(types.IntegerLiteral(args[0].shape[0]), *args)
        return None


@lower_builtin(len, BlockType)
def _length(context: Any, builder: Any, sig: Any, args: Any) -> ir.Value:
    return cgutils.intp_t(sig.args[0].shape[0])


@infer_global(operator.getitem)
class _GetTyping(AbstractTemplate):
    def generic(self, args: tuple[Any, ...], kwargs: Any) -> Any:
        if isinstance(args[0], BlockType):
            return signature(args[0].item, args[0], types.intp)
        return None


@lower_builtin(operator.getitem, BlockType, types.Integer)
def _get(context: Any, builder: Any, sig: Any, args: Any) -> ir.Value:
    address = _address(builder, sig.args[0], *args)
    return address if sig.args[0].shape[1:] else builder.load(address)


@infer_global(operator.setitem)
class _SetTyping(AbstractTemplate):
    def generic(self, args: tuple[Any, ...], kwargs: Any) -> Any:
        if isinstance(args[0], BlockType) and len(args[0].shape) == 1:
            return signature(types.none, args[0], types.intp, args[0].element)
        return None


@lower_builtin(operator.setitem, BlockType, types.Integer, types.Any)
def _set(context: Any, builder: Any, sig: Any, args: Any) -> None:
    builder.store(args[2], _address(builder, sig.args[0], *args[:2]))


class LanesType(types.Type):
    """The rows of a layout, as `rows`, with the table's pointers, as `pointers`."""

    def __init__(self, layout: Layout, pack: PackType) -> None:
        self.layout, self.pack = layout, pack
        super().__init__(f"lanes({pack})")

    @property
    def key(self) -> tuple[Layout, PackType]:
        return self.layout, self.pack

    @property
    def members(self) -> dict[str, BlockType]:
        return {"rows": BlockType(self.pack, (0,)), "pointers": POINTERS}


@register_model(LanesType)
class LanesModel(models.StructModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        super().__init__(manager, lanes, list(lanes.members.items()))


@infer_getattr
class _FieldTyping(AttributeTemplate):
    key = LanesType

    def generic_resolve(self, lanes: LanesType, name: str) -> types.Type | None:
        if name not in lanes.layout.places:
            return lanes.members.get(name)
        field, _ = lanes.layout.places[name]
        if field.role == Role.BUFFER:
            return BUFFER
        return BlockType(lanes.pack, field.shape) if field.shape else lanes.pack


def _field_address(builder: Any, lanes: LanesType, value: Any, name: str) -> ir.Value:
    field, place = lanes.layout.places[name]
    base = builder.extract_value(value, int(field.role == Role.BUFFER))
    return builder.gep(base, [cgutils.intp_t(place)], inbounds=True)


@lower_getattr_generic(LanesType)
def _get_field(context: Any, builder: Any, lanes: LanesType, value: Any, name: str) -> ir.Value:
    if name in lanes.members:
        return builder.extract_value(value, list(lanes.members).index(name))
    address = _field_address(builder, lanes, value, name)
    return address if lanes.layout.places[name][0].shape else builder.load(address)


@lower_setattr_generic(LanesType)
def _set_field(context: Any, builder: Any, sig: Any, args: Any, name: str) -> None:
    lanes, source = sig.args
    value = context.cast(builder, args[1], source, lanes.pack)
    builder.store(value, _field_address(builder, lanes, args[0], name))
