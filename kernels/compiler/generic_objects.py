"""Numba types for a generic kernel's `self`, and for the methods and programs that it holds.

A unit is `void(record, result*, argument*, ...)`. Its types are those of its annotations, so that
it and its callers can be compiled apart.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any, get_args, get_origin, get_type_hints

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr, signature
from numba.extending import models, register_model

from .. import simd
from ..symbolic.program import Program
from .contexts import LOWERING
from .functions import compile_function
from .generic_memory import (
    RECORD,
    WORD,
    GenericLanesType,
    SizedBlockType,
    first_element,
    read_word,
    sized,
)
from .interpreter import argument_list
from .memory import BUFFER, allocate
from .packs import mask_type, pack_type
from .primitives import DOUBLE, Resolved
from .reflection import (
    CODE,
    Classes,
    Numbers,
    Unit,
    WordType,
    attributes,
    definition,
    units_of,
    words,
)

# An argument that is annotated `Any`. It can only be handed on, so its address is enough.
UNKNOWN = types.Opaque("unknown")


class ObjectType(types.Type):
    """The record of an object of any of some classes."""

    def __init__(self, classes: Classes) -> None:
        self.classes = classes
        super().__init__(f"object({' '.join(sorted(x.__name__ for x in classes))})")

    @property
    def key(self) -> Classes:
        return self.classes


class _CallableRecord(types.Callable):
    """A record that is handed to the call as its first argument."""

    def resolve(self, args: tuple[Any, ...]) -> Resolved:
        raise TypeError(f"{self} cannot be called")

    def get_call_type(self, context: Any, args: Any, kwargs: Any) -> Any:
        found = self.resolve(tuple(args))[0]
        return signature(found.return_type, *found.args, recvr=self)

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return [], True

    def get_impl_key(self, sig: Any) -> _CallableRecord:
        target = LOWERING
        if self not in target._defns:
            target.insert_func_defn([(self._lower, self, (types.VarArg(types.Any),))])
        return self

    def _lower(self, context: Any, builder: Any, sig: Any, args: Any) -> ir.Value:
        return self.resolve(sig.args[1:])[1](builder, *args)


class InlinedMethodType(_CallableRecord):
    """A method that has one definition."""

    def __init__(self, method: Unit) -> None:
        self.method = method
        super().__init__(f"inlined({method})")

    def resolve(self, args: tuple[Any, ...]) -> Resolved:
        args = tuple(types.unliteral(arg) for arg in args)
        function = compile_function(self.method.kernel(), (ObjectType(self.method.heirs), *args))
        return function.signature.return_type(*args), function.call


class UnitType(_CallableRecord):
    """A method that is one of these units."""

    def __init__(self, units: frozenset[Unit]) -> None:
        self.units = sorted(units, key=repr)
        super().__init__(f"unit({self.units})")

    def resolve(self, args: tuple[Any, ...]) -> Resolved:
        result, *declared = annotated_types(self.units[0])
        args = tuple(a if b == UNKNOWN else b for a, b in zip(args, declared, strict=True))

        def emit(builder: Any, record: ir.Value, *values: ir.Value) -> ir.Value:
            answer = allocate(builder, LOWERING.get_value_type(result), 1)
            pairs = zip(args, values, strict=True)
            places = [x if kind == UNKNOWN else _spilled(builder, x) for kind, x in pairs]
            address = read_word(builder, record, words()[self.units[0].method])
            _call(builder, address, record, answer, *places)
            return builder.load(answer)

        return result(*args), emit


class ProgramType(_CallableRecord):
    def __init__(self) -> None:
        super().__init__("program")

    def resolve(self, args: tuple[Any, ...]) -> Resolved:
        def emit(builder: Any, record: ir.Value, *values: ir.Value) -> None:
            arguments = argument_list(builder, [first_element(builder, x) for x in values])
            # Not invariant: it may get native code at any time.
            address = builder.load_atomic(builder.gep(record, [WORD(CODE)]), "acquire", 8)
            _call(builder, address, record, *arguments)

        return types.none(
            *(x if isinstance(x, SizedBlockType) else pack_type() for x in args)
        ), emit


class RecordModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: types.Type) -> None:
        super().__init__(manager, kind, RECORD)


for _kind in (ObjectType, InlinedMethodType, UnitType, ProgramType):
    register_model(_kind)(RecordModel)


def _spilled(builder: Any, value: ir.Value) -> ir.Value:
    place = allocate(builder, value.type, 1)
    builder.store(value, place)
    return place


def _call(builder: Any, address: ir.Value, *pointers: ir.Value) -> None:
    kind = ir.FunctionType(ir.VoidType(), [x.type for x in pointers])
    builder.call(builder.inttoptr(address, kind.as_pointer()), pointers)


def annotated_types(unit: Unit) -> list[types.Type]:
    """That of its result, and those of its arguments."""
    hints = dict(_hints(unit.kernel().function))
    return [_annotated(hints.pop("return")), *map(_annotated, hints.values())]


@cache
def _hints(owner: Callable[..., Any]) -> dict[str, Any]:
    return get_type_hints(owner, include_extras=True)


def _annotated(hint: Any) -> types.Type:
    if get_origin(hint) is tuple:
        return types.BaseTuple.from_types([_annotated(x) for x in get_args(hint)])
    if hasattr(hint, "_fields"):
        return types.BaseTuple.from_types([_annotated(x) for x in _hints(hint).values()], hint)
    known: dict[Any, types.Type] = {
        simd.Lanes: GenericLanesType(pack_type()),
        simd.Buffer: BUFFER,
        simd.Mask: mask_type(),
        simd.Pack: pack_type(),
        simd.Vector: SizedBlockType(pack_type(), 1),
        simd.Matrix: SizedBlockType(pack_type(), 2),
        Any: UNKNOWN,
        type(None): types.none,
    }
    return known.get(hint) or _type_of(hint)


def _type_of(word: WordType) -> types.Type:
    if isinstance(word, frozenset):
        return ObjectType(word)
    if isinstance(word, Numbers):
        return SizedBlockType(types.float64, word.rank)
    return {bool: types.boolean, int: types.intp, float: types.float64, Program: ProgramType()}[
        word
    ]


@cache
def _attribute_type(classes: Classes, name: str) -> types.Type | None:
    if methods := {x: method for x in classes if (method := definition(x, name))}:
        if all(method in units_of(kind) for kind, method in methods.items()):
            return UnitType(frozenset(methods.values()))
        if len(set(methods.values())) == 1:
            return InlinedMethodType(next(iter(methods.values())))
        raise TypeError(f"{name} has definitions in unrelated classes; give them one base")
    found = {attributes(x)[name] for x in classes if name in attributes(x)}
    if found and all(isinstance(x, frozenset) for x in found):
        return ObjectType(frozenset().union(*(x for x in found if isinstance(x, frozenset))))
    return _type_of(found.pop()) if len(found) == 1 else None


@infer_getattr
class _AttributeTyping(AttributeTemplate):
    key = ObjectType

    def generic_resolve(self, owner: ObjectType, name: str) -> types.Type | None:
        return _attribute_type(owner.classes, name)


@lower_getattr_generic(ObjectType)
def _attribute(context: Any, builder: Any, owner: ObjectType, record: Any, name: str) -> ir.Value:
    kind, place = _attribute_type(owner.classes, name), words()[name]
    if isinstance(kind, InlinedMethodType | UnitType):
        return record
    if isinstance(kind, SizedBlockType):  # its lengths, and then its numbers
        table = read_word(builder, record, place, RECORD)
        numbers = builder.bitcast(builder.gep(table, [WORD(kind.rank)]), DOUBLE.as_pointer())
        return sized(builder, numbers, [read_word(builder, table, i) for i in range(kind.rank)])
    if kind == types.boolean:
        return cgutils.is_not_null(builder, read_word(builder, record, place))
    return read_word(builder, record, place, context.get_value_type(kind))
