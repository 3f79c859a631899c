"""Machine code for one program of a generic kernel, straight through LLVM and without Numba.

It takes milliseconds, and is called as the interpreter is. An operation that is not one instruction
is a call of the function that the interpreter's unit has for it, so the bits are the same.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterator

import llvmlite.binding as llvm

from ..symbolic.program import Program
from .target import Target

NAME = "program"
_INSTRUCTIONS = {"add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv", "neg": "fneg"}
_INTRINSICS = {"fma": "fma", "abs": "fabs", "sqrt": "sqrt", "floor": "floor"}


def native_code(program: Program, target: Target, address_of: Callable[[str], int]) -> bytes:
    """`address_of` finds an operation's `void(result*, operand*, ...)`."""
    pack = f"<{target.generic_width} x double>"
    lines = [
        f"define void @{NAME}(ptr %record, ptr %first, ptr %end) {{",
        *(f"%place{i} = alloca {pack}" for i in range(4)),
        *_body(program, pack, address_of),
        "ret void }",
    ]
    module = llvm.parse_assembly("\n".join(lines), llvm.create_context())
    module.triple = target.triple
    return bytes(target.machine().emit_object(module))


def _body(program: Program, pack: str, address_of: Callable[[str], int]) -> Iterator[str]:
    values: list[str] = []
    for i, (name, *operands) in enumerate(program.steps):
        if name == "constant":
            values.append(f"splat (double 0x{struct.pack('>d', *operands).hex()})")
            continue
        values.append(own := f"%v{i}")
        if name == "input":
            yield from _element(f"{own}.at", pack, "%first", *operands)
            yield f"{own} = load {pack}, ptr {own}.at"
        else:
            yield from _operation(own, pack, name, [values[x] for x in operands], address_of)
    for argument, group in enumerate(program.outputs, -len(program.outputs)):
        for position, step in enumerate(group):
            place = f"%out{argument}.{position}"
            yield from _element(place, pack, "%end", argument, position)
            yield f"store {pack} {values[step]}, ptr {place}"


def _element(name: str, pack: str, arguments: str, argument: int, position: int) -> list[str]:
    return [
        f"{name}.argument = getelementptr ptr, ptr {arguments}, i64 {argument}",
        f"{name}.block = load ptr, ptr {name}.argument, !invariant.load !{{}}",
        f"{name} = getelementptr {pack}, ptr {name}.block, i64 {position}",
    ]


def _operation(
    own: str, pack: str, name: str, operands: list[str], address_of: Callable[[str], int]
) -> Iterator[str]:
    if name in _INSTRUCTIONS:
        yield f"{own} = {_INSTRUCTIONS[name]} {pack} {', '.join(operands)}"
    elif name in _INTRINSICS:
        arguments = ", ".join(f"{pack} {x}" for x in operands)
        yield f"{own} = call {pack} @llvm.{_INTRINSICS[name]}({arguments})"
    else:
        yield from (f"store {pack} {x}, ptr %place{i}" for i, x in enumerate(operands, 1))
        places = ", ".join(f"ptr %place{i}" for i in range(1 + len(operands)))
        yield f"call void inttoptr (i64 {address_of(name)} to ptr)({places})"
        yield f"{own} = load {pack}, ptr %place0"
