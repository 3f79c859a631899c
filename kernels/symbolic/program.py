"""Straight-line programs: the part of a kernel that is generated from the model."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

from ..simd import Matrix, Real, Vector
from .graph import ONE, Node, apply, constant, in_order, substitute, symbol
from .operations import OPERATIONS

_LARGEST_MULTIPLIED_POWER = 32
_LONG_COST = 4000


@dataclass(frozen=True)
class Program:
    """In a kernel, call it with a pack or block for each input, then a block for each output."""

    digest: str
    # ("constant", value), ("input", argument, position), or an operation and earlier steps.
    steps: tuple[tuple[Any, ...], ...] = field(compare=False, repr=False)
    outputs: tuple[tuple[int, ...], ...] = field(compare=False, repr=False)

    @classmethod
    def of(
        cls,
        inputs: Sequence[Sequence[Node]],
        outputs: Sequence[Sequence[Node]],
        *,
        fuse_all: bool = False,
    ) -> Program:
        """An input may be any node: what lies below it is then not computed."""
        leaves = {
            node: symbol(("input", argument, position))
            for argument, group in enumerate(inputs)
            for position, node in enumerate(group)
        }
        roots = substitute([node for group in outputs for node in group], leaves, _without_powers)
        roots = substitute(roots, {}, partial(_fused, fuse_all))
        number = {node: i for i, node in enumerate(in_order(roots))}
        steps = tuple(_step(node, number) for node in number)
        results = (number[root] for root in roots)
        groups = tuple(tuple(next(results) for _ in group) for group in outputs)
        return cls(hashlib.sha256(repr((steps, groups)).encode()).hexdigest(), steps, groups)

    def expressions(self, inputs: Sequence[Sequence[Node]]) -> list[list[Node]]:
        """What it computes from these, with nothing fused."""
        nodes: list[Node] = []
        for name, *rest in self.steps:
            if name in OPERATIONS:
                a, *others = (nodes[i] for i in rest)
                nodes.append(
                    a * others[0] + others[1] if name == "fma" else apply(name, a, *others)
                )
            else:
                nodes.append(constant(*rest) if name == "constant" else inputs[rest[0]][rest[1]])
        return [[nodes[i] for i in group] for group in self.outputs]

    def joined(self, sizes: Sequence[int]) -> Program:
        """The same with one input and one output, given the sizes of the inputs."""
        steps = tuple(
            ("input", 0, sum(sizes[: step[1]]) + step[2]) if step[0] == "input" else step
            for step in self.steps
        )
        return Program(f"{self.digest} {sizes}", steps, (sum(self.outputs, ()),))

    @cached_property
    def cost(self) -> int:
        return sum(OPERATIONS[step[0]].cost for step in self.steps if step[0] in OPERATIONS)

    @property
    def is_long(self) -> bool:
        """Whether it is better interpreted, as LLVM's time grows faster than a program's length."""
        return self.cost > _LONG_COST

    def __call__(self, *arguments: Vector | Matrix | Real) -> None:
        raise TypeError("a program runs only inside a compiled kernel")


def _step(node: Node, number: dict[Node, int]) -> tuple[Any, ...]:
    if node.is_constant:
        return "constant", node.value
    if node.operands:
        return node.operation, *(number[x] for x in node.operands)
    if not (isinstance(node.name, tuple) and node.name[0] == "input"):
        raise ValueError(f"{node.name} is not among the program's inputs")
    return node.name


def without_powers(roots: Sequence[Node]) -> list[Node]:
    return substitute(roots, {}, _without_powers)


def _without_powers(operation: str, *operands: Node) -> Node:
    """Write small whole and half powers as products and square roots."""
    if operation == "pow":
        x, n = operands[0], operands[1].value
        if abs(n) <= _LARGEST_MULTIPLIED_POWER and (2 * n).is_integer():
            size = _whole_power(x, int(abs(n))) * (ONE if n.is_integer() else apply("sqrt", x))
            return ONE / size if n < 0 else size
    return apply(operation, *operands)


def _whole_power(x: Node, n: int) -> Node:
    if n < 2:
        return x if n else ONE
    root = _whole_power(x, n // 2)
    return root * root * x if n % 2 else root * root


def _fused(fuse_all: bool, operation: str, *operands: Node) -> Node:
    """Choose the fused multiply-adds here, since LLVM's choice would vary with the CPU.

    In a user's equations two products stay apart, so that x*x - y*y is exactly 0 at x = y.
    """
    if operation in ("add", "sub"):
        a, b = map(_sign_inside, operands)
        products = [x.operation == "mul" for x in (a, b)]
        if any(products) and (fuse_all or not all(products)):
            if products[1]:
                p, q = b.operands
                return apply("fma", p if operation == "add" else -p, q, a)
            return apply("fma", *a.operands, b if operation == "add" else -b)
    return apply(operation, *operands)


def _sign_inside(x: Node) -> Node:
    """-(p*q) as the product (-p)*q."""
    if x.operation == "neg" and x.operands[0].operation == "mul":
        p, q = x.operands[0].operands
        return -p * q
    return x
