"""The programs that keep wrapped states on their circles, and compare states there."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ..symbolic.graph import ONE, ZERO, Node, apply, symbols
from ..symbolic.program import Program
from .equations import Bounds, wrapped


@dataclass(frozen=True)
class Circles:
    """The fields are those of `System`."""

    wrapped: bool
    wrap: Program
    offset: Program
    wrap_bounds: Program
    turns: Program

    @classmethod
    def of(
        cls, x: Sequence[Node], c: Sequence[Node], wraps: Bounds, totals: Collection[int]
    ) -> Circles:
        ends = [wraps.get(i, (ZERO, ZERO)) for i in range(len(x))]
        anchor, spans = symbols("anchor", len(x)), [high - low for low, high in ends]
        gaps = [
            ZERO if i in totals else _offset(x[i], anchor[i], span) for i, span in enumerate(spans)
        ]
        turns = [ZERO if span is ZERO else a / span for a, span in zip(x, spans, strict=True)]
        return cls(
            wrapped=bool(wraps),
            wrap=Program.of([x, c], [wrapped(x, wraps)]),
            offset=Program.of([x, anchor, c], [gaps]),
            wrap_bounds=Program.of([c], list(zip(*ends, strict=True))),
            turns=Program.of([x, c], [turns]),
        )


def _offset(x: Node, anchor: Node, span: Node) -> Node:
    gap = x - anchor
    return gap if span is ZERO else gap - span * apply("floor", gap * (ONE / span) + 0.5)
