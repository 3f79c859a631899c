"""Expressions as plain data, which can be sent to a worker and hashed."""

from __future__ import annotations

import io
import pickle
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from .graph import Node, apply, constant, in_order, symbol

Holder = TypeVar("Holder")


@dataclass(frozen=True)
class Portable:
    """Groups of expressions. Nodes are told apart by identity, which no copy keeps."""

    steps: tuple[tuple[Any, ...], ...]
    groups: tuple[tuple[int, ...], ...]

    @classmethod
    def of(cls, *groups: Sequence[Node]) -> Portable:
        number = {x: i for i, x in enumerate(in_order(x for group in groups for x in group))}
        steps = tuple(
            (x.operation, *(number[y] for y in x.operands))
            if x.operands
            else (x.operation, x.value.hex() if x.is_constant else x.name)
            for x in number
        )
        return cls(steps, tuple(tuple(number[x] for x in group) for group in groups))

    def nodes(self) -> list[list[Node]]:
        nodes: list[Node] = []
        for operation, *rest in self.steps:
            if operation == "constant":
                nodes.append(constant(float.fromhex(rest[0])))
            elif operation == "symbol":
                nodes.append(symbol(rest[0]))
            else:
                nodes.append(apply(operation, *(nodes[i] for i in rest)))
        return [[nodes[i] for i in group] for group in self.groups]


@dataclass(frozen=True)
class Packed(Generic[Holder]):
    """Any object that holds expressions."""

    expressions: Portable
    rest: bytes

    @classmethod
    def of(cls, holder: Holder) -> Packed[Holder]:
        numbers: dict[Node, int] = {}

        class Pickler(pickle.Pickler):
            def persistent_id(self, x: object) -> int | None:
                return numbers.setdefault(x, len(numbers)) if isinstance(x, Node) else None

        Pickler(file := io.BytesIO()).dump(holder)
        return cls(Portable.of(list(numbers)), file.getvalue())

    def unpacked(self) -> Holder:
        (nodes,) = self.expressions.nodes()

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, number: int) -> Node:
                return nodes[number]

        holder: Holder = Unpickler(io.BytesIO(self.rest)).load()
        return holder
