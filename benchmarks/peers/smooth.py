"""Nine smooth flows at three errors, against heyoka's batch mode."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from dynsweep.kernels.symbolic.graph import in_order
from dynsweep.sweeps.planning.plan import Plan
from dynsweep.sweeps.planning.study import Spec

from ..accuracy import Judge, Method, quickest
from ..results import Result, summary, vectors
from ..scalar import Floats
from ..timing import BRIEF_SECONDS, Entrant, instruction_sets, race
from .compiling import translated
from .smooth_flows import FLOWS, Flow

ERRORS = (1e-6, 1e-9, 1e-12)
_WORST, _MEAN = 1.1, 2.0
_SAMPLE = 64
_TIGHTEST = 1e-15  # of dynsweep's rtol


@dataclass(eq=False)
class Heyoka:
    flow: Flow

    @cached_property
    def system(self) -> Any:
        spec = Spec(
            {"parameters": {"p": [1, 2]}, "time": {"duration": 1}}, self.flow.model.document
        )
        model = Plan.of(spec).dynamics.equations()
        return translated(
            replace(model, inputs=[x for x in in_order(model.rates) if x in model.inputs])
        )

    @cached_property
    def judge(self) -> Judge:
        """By runs in extended precision. An error is relative to the largest state."""
        import heyoka

        real, ends = np.longdouble, []
        start = np.array(self.flow.start, real)
        solver = heyoka.taylor_adaptive(self.system, start, fp_type=real, compact_mode=True)
        for value in self.flow.values(_SAMPLE):
            solver.time, solver.state[:], solver.pars[0] = real(0), start, value
            solver.propagate_until(real(self.flow.end))
            ends.append(solver.state.astype(float))
        return Judge(_SAMPLE, partial(_error, np.array(ends)))

    def run(self, batch: int, tolerance: float, points: int) -> Floats:
        solver, start = _solver(self, batch, tolerance), np.array(self.flow.start)[:, None]
        values = np.resize(self.flow.values(points), (-(-points // batch), batch))
        ends, state, own = np.empty((len(values), len(start), batch)), solver.state, solver.pars[0]
        for end, some in zip(ends, values, strict=True):
            solver.set_time(0.0)
            state[:], own[:] = start, some
            solver.propagate_until(float(self.flow.end))
            end[:] = state
        return ends.transpose(0, 2, 1).reshape(-1, len(start))[:points]

    def fastest(self, error: float) -> Entrant:
        """Its error does not depend on the batch. Batches of several vectors hide latency."""
        import heyoka

        width = heyoka.recommended_simd_size()
        tuned = self.judge.fastest([Method("heyoka", partial(self.run, width), 1e-16)], error)
        assert isinstance(tuned.run, partial)
        tolerance = tuned.run.args[-1]
        batches = [
            Entrant(f"heyoka, batch of {x}", partial(self.run, x, tolerance), tuned.error)
            for x in (width, 2 * width, 4 * width)
        ]
        return quickest(batches, 1024)


@cache
def _solver(rival: Heyoka, batch: int, tolerance: float) -> Any:
    import heyoka

    start = np.repeat(np.array(rival.flow.start, float)[:, None], batch, axis=1)
    return heyoka.taylor_adaptive_batch(rival.system, start, tol=tolerance, fast_math=True)


def _error(exact: Floats, found: Floats) -> float:
    errors = np.abs(found - exact).max(axis=1) / np.abs(exact).max(axis=1)
    return float(np.median(np.nan_to_num(errors, nan=np.inf)))


def measure() -> Iterator[Result]:
    rivals, own = [Heyoka(flow) for flow in FLOWS], vectors()
    theirs = {(x, error): x.fastest(error) for x in rivals for error in ERRORS}
    for name in instruction_sets():
        # heyoka cannot be held to narrower vectors than the CPU's, so those rows have no target.
        worst, mean = (_WORST, _MEAN) if name == own else (None, None)
        races = []
        for (rival, error), entrant in theirs.items():
            ours = rival.judge.fastest([Method("dynsweep", rival.flow.ours, _TIGHTEST)], error)
            work = f"{rival.flow.name}, error {error:.0e}"
            races.append(race("smooth", work, entrant, ours, worst, BRIEF_SECONDS))
        yield from races
        yield summary("Smooth flows against heyoka", races, worst, mean)
