"""The logarithm of an array, with the same bits on every CPU."""

from __future__ import annotations

from ..arrays import Floats
from ..symbolic.graph import apply, symbol
from ..symbolic.program import Program
from .evaluate import evaluate

_LOG = Program.of([[symbol(("x",))]], [[apply("log", symbol(("x",)))]])


def logarithm(x: Floats) -> Floats:
    return evaluate(_LOG, x.reshape(1, -1))[0].reshape(x.shape)
