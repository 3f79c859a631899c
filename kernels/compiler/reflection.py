"""What generic kernels know of the package's classes. It does not import Numba.

A generic kernel reads its `self` at run time, from a record with one word for each name that any
kernel uses. A word's type comes from the attribute's annotation. A method that has several
definitions, or is marked so, is a unit: it is compiled alone, and its word holds its address.
"""

from __future__ import annotations

import dataclasses
import importlib
import inspect
import pkgutil
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

from ..simd import Kernel
from ..symbolic.program import Program

Classes = frozenset[type]
_KERNELS = __name__.rsplit(".", 2)[0]


@dataclass(frozen=True)
class Numbers:
    """The type of a tuple of numbers, or of a tuple of those."""

    rank: int


WordType = type[bool] | type[int] | type[float] | type[Program] | Numbers | Classes


@dataclass(frozen=True)
class Unit:
    """A method, as the class that defines it has it."""

    owner: type
    method: str

    def __repr__(self) -> str:
        return f"{self.owner.__module__}.{self.owner.__qualname__}.{self.method}"

    def kernel(self) -> Kernel:
        found: Kernel = vars(self.owner)[self.method]
        return found

    @property
    def heirs(self) -> Classes:
        """The classes whose method it is."""
        return frozenset(x for x in descendants(self.owner) if definition(x, self.method) == self)


# A program's record: the address of its code, at first the interpreter's; the calls after which
# it has earned code of its own; and then its bytecode.
CODE, CALLS_LEFT, BYTECODE = range(3)
INTERPRETER = Unit(Program, "__call__")


@cache
def _members() -> tuple[Any, ...]:
    """Of all the modules of `kernels`, so that a new observer or task is found by itself."""
    modules = pkgutil.walk_packages(importlib.import_module(_KERNELS).__path__, f"{_KERNELS}.")
    names = [x.name for x in modules if not x.name.startswith(f"{__package__}.")]
    return tuple(x for name in names for x in vars(importlib.import_module(name)).values())


@cache
def classes() -> Classes:
    """Those whose objects a generic kernel can take: the package's own, if they are annotated."""
    found = (x for x in _members() if isinstance(x, type) and dataclasses.is_dataclass(x))
    return frozenset(
        x for x in found if x.__module__.startswith(f"{_KERNELS}.") and _is_annotated(x)
    )


def _is_annotated(kind: type) -> bool:
    kernels = (x for base in kind.__mro__ for x in vars(base).values() if isinstance(x, Kernel))
    return all("return" in x.function.__annotations__ for x in kernels)


@cache
def words() -> dict[str, int]:
    """The place of each name in a record."""
    members = (*_members(), *(x for kind in classes() for x in vars(kind).values()))
    kernels = (x for x in members if isinstance(x, Kernel))
    names = {name for x in kernels for name in x.function.__code__.co_names}
    return {name: place for place, name in enumerate(sorted(names))}


@cache
def descendants(kind: type) -> Classes:
    return frozenset(x for x in classes() if issubclass(x, kind))


@cache
def definition(kind: type, name: str) -> Unit | None:
    """None unless it is a kernel method."""
    owner = next((x for x in kind.__mro__ if name in vars(x)), None)
    return Unit(owner, name) if owner and isinstance(vars(owner)[name], Kernel) else None


@cache
def units_of(kind: type) -> tuple[Unit, ...]:
    """The methods of a class that are called through its record."""
    found = (definition(kind, name) for name in dir(kind) if name in words())
    return tuple(x for x in found if x and (x.kernel().unit or _has_rivals(x)))


@cache
def _has_rivals(unit: Unit) -> bool:
    """Whether a call may mean this definition or another, as the class of its object has it."""
    related = (x for base in unit.owner.__mro__[:-1] for x in descendants(base))
    return any(definition(x, unit.method) not in (unit, None) for x in related)


@cache
def attributes(kind: type) -> dict[str, WordType]:
    """Those that a kernel may read."""
    hints = get_type_hints(kind)
    names = words().keys() & {*dir(kind), *hints}
    found = {name: _word_type(hints.get(name) or _hint_of(kind, name)) for name in sorted(names)}
    return {name: word for name, word in found.items() if word}


def _hint_of(kind: type, name: str) -> Any:
    member = inspect.getattr_static(kind, name)
    if isinstance(member, property | cached_property):
        getter = member.fget if isinstance(member, property) else member.func
        return get_type_hints(getter).get("return")
    return tuple[float, ...] if isinstance(member, tuple) else type(member)


def _word_type(hint: Any) -> WordType | None:
    if get_origin(hint) is tuple:
        inner = _word_type(get_args(hint)[0])
        if isinstance(inner, Numbers):
            return Numbers(inner.rank + 1)
        return Numbers(1) if inner in (int, float) else None
    options = list(_options(hint))
    for plain in (bool, int, float, Program):
        if options == [plain]:
            return plain
    if all(x in classes() for x in options):
        return frozenset().union(*map(descendants, options))
    return None


def _options(hint: Any) -> Iterator[Any]:
    is_union = get_origin(hint) in (UnionType, Union)
    return (x for x in (get_args(hint) if is_union else [hint]) if x is not NoneType)
