"""An ensemble of Lorenz orbits at equal error, against heyoka's batch mode and diffrax."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any

import dynsweep as dsw
import numpy as np

from ..accuracy import Judge, Method
from ..report import PRECISION_TABLE
from ..results import Race
from ..scalar import Floats
from ..timing import compile_seconds, instruction_sets, race, seconds

_START, _END, _SAMPLE = (1.0, 0.0, 0.0), 10.0, 256
_HEYOKA_TARGETS = {1e-6: 2, 1e-7: 2, 1e-8: 2, 1e-9: 2, 1e-12: 1}
_DIFFRAX_TARGETS = {1e-6: None, 1e-9: None}


def _rho(points: int) -> Floats:
    return np.linspace(0, 21, points)


def ours(method: str, tolerance: float, points: int) -> Floats:
    result = dsw.sweep(
        "lorenz",
        {"rho": _rho(points)},
        dict(zip("xyz", _START, strict=True)),
        transient=_END,
        duration=0,
        method=method,
        rtol=tolerance,
        atol=tolerance,
        measure=dsw.Trajectory([0]),
        drop=["trajectory"],
        workers=1,
        progress=False,
    )
    return result["final_state"].values


def _heyoka_equations(real: Any = float) -> list[Any]:
    import heyoka

    x, y, z = heyoka.make_vars("x", "y", "z")
    rates = real(10) * (y - x), x * (heyoka.par[0] - z) - y, x * y - real(8 / 3) * z
    return list(zip((x, y, z), rates, strict=True))


@cache
def _exact() -> Floats:
    """In extended precision."""
    import heyoka

    real = np.longdouble
    solver = heyoka.taylor_adaptive(_heyoka_equations(real), np.array(_START, real), fp_type=real)
    ends = []
    for rho in _rho(_SAMPLE):
        solver.time, solver.state[:], solver.pars[0] = real(0), _START, rho
        solver.propagate_until(real(_END))
        ends.append(solver.state.astype(float))
    return np.array(ends)


def _error(found: Floats) -> float:
    """Relative to the state's size, since z is tiny for small rho."""
    errors = np.abs(found - _exact()).max(axis=1) / np.abs(_exact()).max(axis=1)
    return float(np.median(np.nan_to_num(errors, nan=np.inf)))


@cache
def _heyoka_solver(batch: int, tolerance: float) -> Any:
    import heyoka

    start = np.repeat(np.array(_START)[:, None], batch, axis=1)
    return heyoka.taylor_adaptive_batch(_heyoka_equations(), start, tol=tolerance, fast_math=True)


def _heyoka(batch: int, tolerance: float, points: int) -> Floats:
    solver, start = _heyoka_solver(batch, tolerance), np.array(_START)[:, None]
    rho = np.resize(_rho(points), (-(-points // batch), batch))
    ends, state, values = np.empty((len(rho), 3, batch)), solver.state, solver.pars[0]
    for end, some in zip(ends, rho, strict=True):
        solver.set_time(0.0)
        state[:], values[:] = start, some
        solver.propagate_until(_END)
        end[:] = state
    return ends.transpose(0, 2, 1).reshape(-1, 3)[:points]


def _heyoka_methods() -> Iterator[Method]:
    """Batches of several vectors hide latency and Python's overhead, as they do for dynsweep."""
    import heyoka

    heyoka.llvm_state.set_diskcache_enabled(False)
    for batch in (heyoka.recommended_simd_size() * x for x in (1, 2, 4, 8)):
        compiling = seconds(partial(_heyoka_solver, batch, 1.1e-9))
        yield Method(f"heyoka, batch of {batch}", partial(_heyoka, batch), 1e-16, compiling)


@cache
def _diffrax_solver(name: str) -> Callable[..., Any]:
    import diffrax
    import jax

    jax.config.update("jax_enable_x64", True)

    def rates(t: Any, state: Any, rho: Any) -> Any:
        x, y, z = state
        return 10 * (y - x), x * (rho - z) - y, x * y - 8 / 3 * z

    def solve(rho: Any, tolerance: Any) -> Any:
        solution = diffrax.diffeqsolve(
            diffrax.ODETerm(rates),
            getattr(diffrax, name)(),
            *(0.0, _END, None, _START, rho),
            stepsize_controller=diffrax.PIDController(tolerance, tolerance),
            adjoint=diffrax.ForwardMode(),  # which keeps no checkpoints
            max_steps=None,
            throw=False,
        )
        return jax.numpy.concatenate(solution.ys)

    compiled: Callable[..., Any] = jax.jit(jax.vmap(solve, (0, None)))
    return compiled


def _diffrax(name: str, batch: int, tolerance: float, points: int) -> Floats:
    """Batches of one size compile once, stay in the cache, and wait little for their slowest."""
    solve, rho = _diffrax_solver(name), np.resize(_rho(points), (-(-points // batch), batch))
    return np.concatenate([solve(some, tolerance) for some in rho])[:points]


def _diffrax_methods() -> Iterator[Method]:
    for name in ("Tsit5", "Dopri8"):
        for batch in (64, 512):
            run = partial(_diffrax, name, batch)
            first, second = (seconds(partial(run, 1e-3, 1)) for _ in range(2))
            yield Method(f"diffrax, {name}, vmap of {batch}", run, 1e-13, first - second)


def measure() -> Iterator[Race]:
    judge = Judge(_SAMPLE, _error)
    for _ in instruction_sets():
        compiling = compile_seconds(f"from {__name__} import ours; ours('dop853', 1e-6, 8)")
        own = [
            Method(x, partial(ours, x), 1e-14, compiling) for x in ("dop853", "dopri5", "taylor")
        ]
        for peer, methods, targets in (
            ("heyoka", list(_heyoka_methods()), _HEYOKA_TARGETS),
            ("diffrax", list(_diffrax_methods()), _DIFFRAX_TARGETS),
        ):
            for error, target in targets.items():
                theirs, best = judge.fastest(methods, error, 2048), judge.fastest(own, error, 2048)
                work = f"Error {error:.0e}, {peer}"
                yield race(PRECISION_TABLE, work, theirs, replace(best, name="dynsweep"), target)
