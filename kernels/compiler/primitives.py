"""Machine code for the primitives that `simd` declares.

Each entry takes the Numba types of a call's arguments, and returns the signature to cast them to,
and a function from a builder and the arguments' values to the result.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from .. import simd
from . import loops
from .generic_memory import SizedBlockType, first_element, sized
from .memory import BUFFER, BlockType, allocate
from .packs import intrinsic, mask_as_integer, mask_type, narrowed, pack_type
from .session import active, vector_of

Resolved = tuple[Any, Callable[..., Any]]
Resolver = Callable[..., Resolved]
RESOLVERS: dict[Any, Resolver] = {}
DOUBLE = ir.DoubleType()


def _implements(declaration: Any) -> Callable[[Resolver], Resolver]:
    return lambda resolver: RESOLVERS.setdefault(declaration, resolver)


def _elementwise(name: str) -> Resolver:
    def resolve(*args: Any) -> Resolved:
        sig = pack_type()(*[pack_type()] * len(args))
        return sig, lambda builder, *operands: intrinsic(builder, name, *operands)

    return resolve


for _name in ("fma", "sqrt", "floor", "copysign"):
    RESOLVERS[getattr(simd, _name)] = _elementwise(f"llvm.{_name}")


@_implements(simd.width)
def _width() -> Resolved:
    return types.intp(), lambda builder: cgutils.intp_t(active().width)


@_implements(simd.spread)
def _spread(value: Any) -> Resolved:
    return pack_type()(pack_type()), lambda builder, value: value


@_implements(simd.where)
def _where(mask: Any, a: Any, b: Any) -> Resolved:
    sig = pack_type()(mask_type(), pack_type(), pack_type())
    return sig, lambda builder, mask, a, b: builder.select(narrowed(builder, mask), a, b)


@_implements(simd.to_bits)
def _to_bits(x: Any) -> Resolved:
    sig = pack_type(types.int64)(pack_type())
    return sig, lambda builder, x: builder.bitcast(x, vector_of(ir.IntType(64)))


@_implements(simd.from_bits)
def _from_bits(bits: Any) -> Resolved:
    sig = pack_type()(pack_type(types.int64))
    return sig, lambda builder, bits: builder.bitcast(bits, vector_of(DOUBLE))


@_implements(simd.polynomial)
def _polynomial(x: Any, coefficients: Any) -> Resolved:
    def emit(builder: Any, x: ir.Value, constants: ir.Value) -> ir.Value:
        terms = [_splat(builder, value) for value in cgutils.unpack_tuple(builder, constants)]
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            joined = [intrinsic(builder, "llvm.fma", high, x, low) for low, high in pairs]
            terms = joined + terms[2 * len(joined) :]
            x = builder.fmul(x, x)
        return terms[0]

    return pack_type()(pack_type(), types.UniTuple(types.float64, len(coefficients))), emit


def _splat(builder: Any, scalar: ir.Value) -> ir.Value:
    empty = vector_of(DOUBLE)(ir.Undefined)
    first = builder.insert_element(empty, scalar, cgutils.int32_t(0))
    return builder.shuffle_vector(first, empty, vector_of(cgutils.int32_t)(None))


def call_by_lane(builder: Any, name: str, *operands: ir.Value) -> ir.Value:
    kind = ir.FunctionType(DOUBLE, [DOUBLE] * len(operands))
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    result = cgutils.alloca_once(builder, vector_of(DOUBLE))
    with cgutils.for_range(builder, cgutils.intp_t(active().width)) as loop:
        value = builder.call(function, [builder.extract_element(x, loop.index) for x in operands])
        builder.store(builder.insert_element(builder.load(result), value, loop.index), result)
    return builder.load(result)


@_implements(simd.libm)
def _libm(name: Any, *args: Any) -> Resolved:
    sig = pack_type()(name, *[pack_type()] * len(args))
    return sig, lambda builder, _, *operands: call_by_lane(builder, name.literal_value, *operands)


@_implements(simd.some)
def _some(mask: Any) -> Resolved:
    def emit(builder: Any, mask: ir.Value) -> ir.Value:
        return cgutils.is_not_null(builder, mask_as_integer(builder, mask))

    return types.boolean(mask_type()), emit


@_implements(simd.least)
def _least(x: Any) -> Resolved:
    def emit(builder: Any, x: ir.Value) -> ir.Value:
        name = f"llvm.vector.reduce.fmin.v{x.type.count}f64"
        kind = ir.FunctionType(DOUBLE, [x.type])
        function = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(function, [x], fastmath=("nnan", "nsz"))

    return types.float64(pack_type()), emit


def _block_type(sizes: tuple[Any, ...]) -> BlockType:
    return BlockType(pack_type(), tuple(size.literal_value for size in sizes))


@_implements(simd.block)
def _block(*sizes: Any) -> Resolved:
    if active().generic:
        return _sized_block(sizes)
    block = _block_type(sizes)
    count = math.prod(block.shape)
    return block(*sizes), lambda builder, *_: allocate(builder, vector_of(DOUBLE), count)


def _sized_block(sizes: tuple[Any, ...]) -> Resolved:
    def emit(builder: Any, *lengths: ir.Value) -> ir.Value:
        if all(isinstance(size, types.IntegerLiteral) for size in sizes):
            count = math.prod(size.literal_value for size in sizes)
            return sized(builder, allocate(builder, vector_of(DOUBLE), count), lengths)
        # LLVM gives this back where the function ends, even once that has been inlined.
        return sized(
            builder, builder.alloca(vector_of(DOUBLE), reduce(builder.mul, lengths)), lengths
        )

    return SizedBlockType(pack_type(), len(sizes))(*sizes), emit


@_implements(simd.part)
def _part(whole: Any, offset: Any, *sizes: Any) -> Resolved:
    def emit(builder: Any, block: ir.Value, offset: ir.Value, *lengths: ir.Value) -> ir.Value:
        pointer = builder.gep(first_element(builder, block), [offset], inbounds=True)
        return sized(builder, pointer, lengths) if active().generic else pointer

    kind = SizedBlockType(pack_type(), len(sizes)) if active().generic else _block_type(sizes)
    return kind(whole, types.intp, *sizes), emit


@_implements(simd.scalars)
def _scalars(block: Any) -> Resolved:
    def emit(builder: Any, packs: ir.Value) -> ir.Value:
        return builder.bitcast(first_element(builder, packs), DOUBLE.as_pointer())

    return BUFFER(block), emit


@_implements(simd.keep_in_memory)
def _keep_in_memory(block: Any) -> Resolved:
    def emit(builder: Any, pointer: ir.Value) -> None:
        if not active().generic:  # whose blocks are in memory anyway
            kind = ir.FunctionType(ir.VoidType(), [pointer.type])
            builder.asm(kind, "", "r,~{memory}", [pointer], side_effect=True)

    return types.none(block), emit


def _pack_address(builder: Any, buffer: ir.Value, index: ir.Value) -> ir.Value:
    address = builder.gep(first_element(builder, buffer), [index])
    return builder.bitcast(address, vector_of(DOUBLE).as_pointer())


@_implements(simd.load)
def _load(buffer: Any, index: Any) -> Resolved:
    sig = pack_type()(buffer, types.intp)
    return sig, lambda builder, *place: builder.load(_pack_address(builder, *place), align=8)


@_implements(simd.store)
def _store(buffer: Any, index: Any, value: Any) -> Resolved:
    def emit(builder: Any, buffer: ir.Value, index: ir.Value, value: ir.Value) -> None:
        builder.store(value, _pack_address(builder, buffer, index), align=8)

    return types.none(BUFFER, types.intp, pack_type()), emit


@_implements(simd.flag_is_set)
def _flag_is_set(flag: Any) -> Resolved:
    def emit(builder: Any, flag: ir.Value) -> ir.Value:
        return builder.fcmp_ordered("!=", builder.load_atomic(flag, "monotonic", 8), DOUBLE(0))

    return types.boolean(BUFFER), emit


@_implements(simd.loop_end)
def _loop_end(exact: Any, constant: Any) -> Resolved:
    return types.intp(types.intp, types.intp), lambda builder, *ends: ends[active().unroll]


@_implements(simd.unrolled)
def _unrolled(*bounds: Any) -> Resolved:
    def emit(builder: Any, *values: ir.Value) -> ir.Value:
        start, stop = (cgutils.intp_t(0), *values)[-2:]
        return loops.begin(builder, start, stop)

    return loops.UnrolledType()(*[types.intp] * len(bounds)), emit
