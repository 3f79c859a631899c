"""The language that kernels are written in: Numba's Python, over packs.

A pack holds one double per lane, and a lane is one grid point. Arithmetic and comparisons work
lane by lane, and plain numbers are spread over all lanes. Nothing is fused or reordered behind
the author's back, so a lane's bits depend on neither the CPU nor the width of the pack.

A `@kernel` method's `self` is a frozen dataclass. A specialised kernel knows it at compile time:
its numbers are constants, its tuples are constant tables, and its other members' kernels are
inlined. A generic kernel reads it at run time, by its annotations; see `compiler/reflection.py`.

This module only declares; `compiler` gives each declaration its machine code.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from types import MethodType
from typing import Annotated, Any, Protocol, TypeAlias, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


class Mask(Protocol):
    """One truth value per lane."""

    def __and__(self, other: Mask) -> Mask: ...
    def __or__(self, other: Mask) -> Mask: ...
    def __xor__(self, other: Mask) -> Mask: ...
    def __invert__(self) -> Mask: ...
    def __getitem__(self, lane: int) -> bool: ...


class Pack(Protocol):
    """One double per lane."""

    def __add__(self, other: Real) -> Pack: ...
    def __radd__(self, other: float) -> Pack: ...
    def __sub__(self, other: Real) -> Pack: ...
    def __rsub__(self, other: float) -> Pack: ...
    def __mul__(self, other: Real) -> Pack: ...
    def __rmul__(self, other: float) -> Pack: ...
    def __truediv__(self, other: Real) -> Pack: ...
    def __rtruediv__(self, other: float) -> Pack: ...
    def __neg__(self) -> Pack: ...
    def __abs__(self) -> Pack: ...
    def __lt__(self, other: Real) -> Mask: ...
    def __le__(self, other: Real) -> Mask: ...
    def __gt__(self, other: Real) -> Mask: ...
    def __ge__(self, other: Real) -> Mask: ...
    def __eq__(self, other: Real) -> Mask: ...  # type: ignore[override]
    def __ne__(self, other: Real) -> Mask: ...  # type: ignore[override]
    def __getitem__(self, lane: int) -> float: ...


class Bits(Protocol):
    """One 64-bit integer per lane. `>>` shifts zeros in."""

    def __add__(self, other: Bits | int) -> Bits: ...
    def __sub__(self, other: Bits | int) -> Bits: ...
    def __rsub__(self, other: int) -> Bits: ...
    def __and__(self, other: Bits | int) -> Bits: ...
    def __or__(self, other: Bits | int) -> Bits: ...
    def __xor__(self, other: Bits | int) -> Bits: ...
    def __lshift__(self, other: int) -> Bits: ...
    def __rshift__(self, other: int) -> Bits: ...
    def __gt__(self, other: int) -> Mask: ...


Element = TypeVar("Element", covariant=True)


class Block(Protocol[Element]):
    """An array on the stack with a fixed shape. Nothing checks its bounds."""

    def __len__(self) -> int: ...
    def __getitem__(self, index: int) -> Element: ...
    def __setitem__(self, index: int, value: Real) -> None: ...


Real: TypeAlias = "Pack | float"
Vector: TypeAlias = Block[Pack]
Matrix: TypeAlias = Block[Vector]
Buffer: TypeAlias = Block[float]
Constants: TypeAlias = tuple[float, ...]  # a member of `self`, which a kernel sees as a buffer
# The working memory of a pack, with one attribute for each field of its `layout.Layout`.
Lanes: TypeAlias = Annotated[Any, "lanes"]


class Kernel:
    """A function that only other kernels can call."""

    def __init__(
        self,
        function: Callable[..., Any],
        *,
        primitive: bool = False,
        separate: bool = False,
        unit: bool = False,
    ) -> None:
        self.function = function
        self.primitive = primitive
        self.separate = separate
        self.unit = unit or separate

    def __get__(self, instance: object, owner: type) -> Kernel | MethodType:
        return self if instance is None else MethodType(self, instance)

    def __call__(self, *args: object) -> None:
        raise TypeError(f"{self.function.__qualname__} runs only inside a compiled kernel")


def kernel(function: Function) -> Function:
    """Mark a function or method for compilation. Its arguments are all positional."""
    return cast(Function, Kernel(function))


def subroutine(function: Function) -> Function:
    """A kernel that is called, not inlined. Its machine code is made once for all callers that
    pass it the same types, so it should not take `lanes`, whose type differs between tasks."""
    return cast(Function, Kernel(function, separate=True))


def unit(method: Function) -> Function:
    """A long method with several callers. A specialised kernel inlines it, and generic kernels
    share one copy, which spares a first sweep the time to compile the others."""
    return cast(Function, Kernel(method, unit=True))


def primitive(function: Function) -> Function:
    """Declare a function that the compiler emits directly."""
    return cast(Function, Kernel(function, primitive=True))


@primitive
def width() -> int:
    """The number of lanes."""


@primitive
def spread(value: Real) -> Pack:
    """The same number in every lane."""


@primitive
def fma(a: Real, b: Real, c: Real) -> Pack:
    """a*b + c with one rounding."""


@primitive
def where(mask: Mask, a: Real, b: Real) -> Pack:
    """a in the lanes of the mask, b in the others."""


@primitive
def sqrt(x: Pack) -> Pack:
    """The correctly rounded square root."""


@primitive
def floor(x: Pack) -> Pack:
    """The largest whole number that is not above x."""


@primitive
def copysign(magnitude: Real, sign: Pack) -> Pack:
    """The first argument's magnitude with the second's sign."""


@primitive
def to_bits(x: Pack) -> Bits:
    """The bit pattern of each double."""


@primitive
def from_bits(bits: Bits) -> Pack:
    """The doubles that have these bit patterns."""


@primitive
def polynomial(x: Pack, coefficients: tuple[float, ...]) -> Pack:
    """The sum of coefficients[i] * x**i, by Estrin's scheme, whose dependency chain is short."""


@primitive
def keep_in_memory(values: Block[Any]) -> None:
    """Make later code read the block from memory. LLVM would shuffle a block that overflows the
    registers through the stack, with more moves than arithmetic."""


@primitive
def libm(name: str, *arguments: Pack) -> Pack:
    """The C library's function of that name, called lane by lane."""


@primitive
def some(mask: Mask) -> bool:
    """Whether the mask holds in any lane."""


@primitive
def least(x: Pack) -> float:
    """The smallest of the lanes, none of which may be NaN."""


@primitive
def block(*shape: int) -> Any:
    """An uninitialised block of packs, which lives until the calling function returns."""


@primitive
def part(of: Vector, offset: int, *shape: int) -> Any:
    """A block of another shape over the same memory, beginning `offset` packs in."""


@primitive
def scalars(of: Vector) -> Buffer:
    """The doubles of a block: lane j of pack i is at i * width() + j."""


@primitive
def load(buffer: Buffer | Constants, index: int) -> Pack:
    """A pack of the consecutive doubles from `index` on."""


@primitive
def store(buffer: Buffer, index: int, value: Pack) -> None:
    """The reverse of `load`."""


@primitive
def flag_is_set(flag: Buffer) -> bool:
    """Whether flag[0], which another thread may write at any time, is not zero."""


@primitive
def unrolled(*start_stop: int) -> Iterable[int]:
    """A range of constant length, unrolled in a small system so that blocks stay in registers."""


@primitive
def loop_end(exact: int, constant: int) -> int:
    """An end for `unrolled`, whose body must skip what lies between the two. LLVM can unroll only
    to the constant one, and a loop that stays rolled should not go further than it must."""


@kernel
def every_lane() -> Mask:
    return spread(0.0) == 0.0


@kernel
def larger(a: Pack, b: Real) -> Pack:
    """The larger of two, or b where either is NaN. It is one instruction on x86."""
    return where(a > b, a, b)


@kernel
def smaller(a: Pack, b: Real) -> Pack:
    """The smaller of two, or b where either is NaN."""
    return where(a < b, a, b)


@kernel
def finite(x: Pack) -> Mask:
    return abs(x) <= 1.7976931348623157e308


@kernel
def gather(buffer: Buffer, index: Pack, mask: Mask) -> Pack:
    """buffer[index] in the lanes of the mask, and 0 in the others."""
    found = block(1)
    found[0] = 0.0
    for lane in range(width()):
        if mask[lane]:
            scalars(found)[lane] = buffer[int(index[lane])]
    return spread(found[0])


@kernel
def copy(target: Vector, source: Vector) -> None:
    for i in unrolled(len(target)):
        target[i] = source[i]


@kernel
def copy_where(mask: Mask, target: Vector, source: Vector) -> None:
    for i in unrolled(len(target)):
        target[i] = where(mask, source[i], target[i])


@kernel
def dot(a: Vector, b: Vector) -> Pack:
    total = a[0] * b[0]
    for i in unrolled(1, len(a)):
        total = fma(a[i], b[i], total)
    return total


@kernel
def max_norm(a: Vector) -> Pack:
    """The largest magnitude. It may pass over a NaN."""
    largest = abs(a[0])
    for i in unrolled(1, len(a)):
        largest = larger(abs(a[i]), largest)
    return largest
