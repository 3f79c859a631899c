"""How long heyoka takes to compile the equations of a spec."""

from __future__ import annotations

import operator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from dynsweep.kernels.symbolic.graph import Node, in_order
from dynsweep.kernels.systems.equations import TIME, Equations
from dynsweep.sweeps.running.loading import load_spec

from ..timing import seconds

_BATCH, _TOLERANCE = 4, 1e-9
_MOST_UNROLLED_STATES = 10  # beyond this, its manual's compact mode compiles far faster


def heyoka_seconds(spec: Path) -> float | None:
    """To build one batch integrator, without tangents. None unless the model is a smooth flow."""
    import heyoka

    if "fit.free" in spec.read_text():
        return None
    model = load_spec(spec)[1].dynamics.equations()
    if model.is_map or model.resets or model.clamps or not (system := translated(model)):
        return None
    heyoka.llvm_state.clear_memcache()
    heyoka.llvm_state.set_diskcache_enabled(False)
    start, compact = np.ones((len(system), _BATCH)), len(system) > _MOST_UNROLLED_STATES
    build = partial(heyoka.taylor_adaptive_batch, system, start, tol=_TOLERANCE)
    return seconds(partial(build, compact_mode=compact))


def translated(model: Equations) -> list[tuple[Any, Any]] | None:
    import heyoka

    functions = {name: getattr(operator, name) for name in ("add", "sub", "mul", "neg", "pow")}
    functions |= {
        x: getattr(heyoka, x) for x in ("sqrt", "exp", "log", "sin", "cos", "tanh", "cosh")
    }
    functions |= {"div": operator.truediv, "expm1": lambda x: heyoka.exp(x) - 1}
    found: dict[Node, Any] = {x: heyoka.expression(f"x{i}") for i, x in enumerate(model.states)}
    found |= {TIME: heyoka.time} | {x: heyoka.par[i] for i, x in enumerate(model.inputs)}
    for node in in_order(model.rates):
        if node.is_constant:
            found[node] = heyoka.expression(node.value)
        elif node.operation in functions:
            found[node] = functions[node.operation](*(found[x] for x in node.operands))
        elif node not in found:
            return None
    return [(found[x], found[f]) for x, f in zip(model.states, model.rates, strict=True)]
