"""Fills the cache of kernels ahead of time."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from ...engine.errors import StorageError
from ...engine.estimate import estimate, warm_up
from ...kernels.compiler.target import current
from ...kernels.runtime import cache, units
from .dry_run import probes_of
from .loading import load_spec
from .runner import Options, layout


def precompile(sources: Sequence[str], settings: Sequence[str]) -> Iterator[str]:
    """Yield a line before each part of the work, and one at the end."""
    loaded = {source: load_spec(source, settings) for source in sources}
    yield "compiling the kernels that serve every model"
    if units.compile_all(current().portable):
        raise StorageError(
            f"cannot write to the cache {cache.folder()}; make room there, "
            "or set DYNSWEEP_CACHE_DIR to a folder of your own"
        )
    for source, (spec, plan) in loaded.items():
        yield f"compiling those of {source}"
        # Only its tiles can tell which kernels a sweep needs. All that they call are wanted.
        plan.function.workload.points = math.inf
        schema, tiling = layout(spec, plan, Options())
        warm_up(plan.grid, plan.function, probes_of(plan, tiling))
        estimate(schema, plan.function, tiling, spent=math.inf)  # whole tiles, for the rare ones
        plan.function.warm_up()
    yield f"{cache.folder()}: ready"
