"""Numba types for the blocks and lanes of generic kernels, whose sizes come at run time."""

from __future__ import annotations

import dataclasses
import operator
from collections.abc import Sequence
from functools import cache, reduce
from typing import Any, get_args, get_type_hints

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

from ..layout import PLACE_LENGTH, Field, Role
from .memory import BUFFER, POINTERS, BlockType
from .packs import PackType
from .reflection import classes, words

WORD = cgutils.intp_t
RECORD = WORD.as_pointer()


def read_word(builder: Any, record: ir.Value, place: int, kind: ir.Type = WORD) -> ir.Value:
    """No kernel writes to a record, so LLVM may move the load out of any loop."""
    value = builder.load(builder.bitcast(builder.gep(record, [WORD(place)]), kind.as_pointer()))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


class SizedBlockType(types.Type):
    """A pointer to packs or to plain doubles, followed by the length of each axis."""

    def __init__(self, element: types.Type, rank: int) -> None:
        self.element, self.rank = element, rank
        super().__init__(f"sized_block({element}, {rank})")

    @property
    def item(self) -> types.Type:
        return SizedBlockType(self.element, self.rank - 1) if self.rank > 1 else self.element


@register_model(SizedBlockType)
class SizedBlockModel(models.PrimitiveModel):
    def __init__(self, manager: Any, block: SizedBlockType) -> None:
        pointer = manager.lookup(block.element).get_value_type().as_pointer()
        super().__init__(manager, block, ir.LiteralStructType([pointer, *[WORD] * block.rank]))


def sized(builder: Any, pointer: ir.Value, lengths: Sequence[ir.Value]) -> ir.Value:
    return cgutils.make_anonymous_struct(builder, [pointer, *lengths])


def first_element(builder: Any, block: ir.Value) -> ir.Value:
    """A pointer to it, from either kind of block. A pack stays as it is."""
    is_sized = isinstance(block.type, ir.LiteralStructType)
    return builder.extract_value(block, 0) if is_sized else block


@infer_global(len)
class _LengthTyping(AbstractTemplate):
    def generic(self, args: tuple[Any, ...], kwargs: Any) -> Any:
        return signature(types.intp, *args) if isinstance(args[0], SizedBlockType) else None


@lower_builtin(len, SizedBlockType)
def _length(context: Any, builder: Any, sig: Any, args: Any) -> ir.Value:
    return builder.extract_value(args[0], 1)


@infer_global(operator.getitem)
class _GetTyping(AbstractTemplate):
    def generic(self, args: tuple[Any, ...], kwargs: Any) -> Any:
        if isinstance(args[0], SizedBlockType):
            return signature(args[0].item, args[0], types.intp)
        return None


@lower_builtin(operator.getitem, SizedBlockType, types.Integer)
def _get(context: Any, builder: Any, sig: Any, args: Any) -> ir.Value:
    block, index = args
    inner = [builder.extract_value(block, 1 + axis) for axis in range(1, sig.args[0].rank)]
    address = builder.gep(first_element(builder, block), [reduce(builder.mul, inner, index)])
    return sized(builder, address, inner) if inner else builder.load(address)


@infer_global(operator.setitem)
class _SetTyping(AbstractTemplate):
    def generic(self, args: tuple[Any, ...], kwargs: Any) -> Any:
        if isinstance(args[0], SizedBlockType) and args[0].rank == 1:
            return signature(types.none, args[0], types.intp, args[0].element)
        return None


@lower_builtin(operator.setitem, SizedBlockType, types.Integer, types.Any)
def _set(context: Any, builder: Any, sig: Any, args: Any) -> None:
    builder.store(args[2], builder.gep(first_element(builder, args[0]), [args[1]]))


@cache
def known_fields() -> dict[str, Field]:
    """Every field that the package declares. One name must have one rank and be a buffer or not,
    since a unit is compiled before it is known what else the lanes will hold."""
    found: dict[str, Field] = {}
    for field in (x for kind in classes() if _declares(kind) for x in _blank(kind).fields()):
        first = found.setdefault(field.name, field)
        if len({(len(x.shape), x.role == Role.BUFFER) for x in (first, field)}) > 1:
            raise TypeError(f"the field {field.name} is declared in two ways; rename one")
    return found


def _declares(kind: type) -> bool:
    return callable(getattr(kind, "fields", None))


def _blank(hint: Any) -> Any:
    """A value of a type, good enough to ask for its fields."""
    if dataclasses.is_dataclass(hint) and isinstance(hint, type):
        return _blank_object(hint)
    if options := [x for x in get_args(hint) if dataclasses.is_dataclass(x)]:
        return _blank(options[0]) if type(None) in get_args(hint) else ()
    return hint(1) if hint in (bool, int, float) else ()


@cache
def _blank_object(kind: Any) -> Any:
    hints = get_type_hints(kind)
    return kind(**{x.name: _blank(hints[x.name]) for x in dataclasses.fields(kind)})


class GenericLanesType(types.Type):
    """The rows, the table's pointers, and a record of where each field lies among them."""

    def __init__(self, pack: PackType) -> None:
        self.pack = pack
        super().__init__(f"generic_lanes({pack})")

    @property
    def members(self) -> dict[str, BlockType]:
        return {"rows": BlockType(self.pack, (0,)), "pointers": POINTERS}


@register_model(GenericLanesType)
class GenericLanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: GenericLanesType) -> None:
        members = [manager.lookup(x).get_value_type() for x in lanes.members.values()]
        super().__init__(manager, lanes, ir.LiteralStructType([*members, RECORD]))


@infer_getattr
class _FieldTyping(AttributeTemplate):
    key = GenericLanesType

    def generic_resolve(self, lanes: GenericLanesType, name: str) -> types.Type | None:
        if (field := known_fields().get(name)) is None:
            return lanes.members.get(name)
        if field.role == Role.BUFFER:
            return BUFFER
        return SizedBlockType(lanes.pack, len(field.shape)) if field.shape else lanes.pack


def _field(builder: Any, lanes: ir.Value, name: str) -> tuple[ir.Value, list[ir.Value]]:
    """Its address and its lengths."""
    field, places = known_fields()[name], builder.extract_value(lanes, 2)
    first = PLACE_LENGTH * words()[name]
    place, *lengths = (read_word(builder, places, first + i) for i in range(1 + len(field.shape)))
    base = builder.extract_value(lanes, int(field.role == Role.BUFFER))
    return builder.gep(base, [place]), lengths


@lower_getattr_generic(GenericLanesType)
def _get_field(
    context: Any, builder: Any, lanes: GenericLanesType, value: Any, name: str
) -> ir.Value:
    if name in lanes.members:
        return builder.extract_value(value, list(lanes.members).index(name))
    address, lengths = _field(builder, value, name)
    return sized(builder, address, lengths) if lengths else builder.load(address)


@lower_setattr_generic(GenericLanesType)
def _set_field(context: Any, builder: Any, sig: Any, args: Any, name: str) -> None:
    lanes, source = sig.args
    value = context.cast(builder, args[1], source, lanes.pack)
    builder.store(value, _field(builder, args[0], name)[0])
