"""Lyapunov spectra, against pynamicalsys and tsdynamics. Both take one point in a call."""

from __future__ import annotations

import importlib.util
import itertools
import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any

import dynsweep as dsw
import numpy as np

from ..accuracy import Judge, Method, quickest
from ..results import Race
from ..scalar import Floats
from ..timing import Entrant, compile_seconds, instruction_sets, race, seconds

_STEPS, _TIMES = (1000, 10_000), (50.0, 100.0)  # the transient and the duration
_HENON_START, _LORENZ_START = (0.1, 0.1), (1.0, 1.0, 1.0)
_SAMPLE = 25
_HENON_ERROR, _LORENZ_ERROR = 1e-3, 1e-4
_ALONE: dict[str, Any] = {"measure": dsw.Lyapunov("all"), "workers": 1, "progress": False}


def _plane(points: int) -> tuple[Floats, Floats]:
    """About so many points, where no orbit diverges."""
    rows = max(int(points**0.5), 1)
    return np.linspace(0.2, 1.4, round(points / rows)), np.linspace(0.1, 0.3, rows)


def our_henon(points: int) -> Floats:
    axes, start = zip("ab", _plane(points), strict=True), zip("xy", _HENON_START, strict=True)
    time: dict[str, Any] = {"transient": _STEPS[0], "duration": _STEPS[1]}
    result = dsw.sweep("henon", dict(axes), dict(start), **time, **_ALONE)
    return result["lyapunov"].values.reshape(-1, 2)


def _over_plane(spectrum: Callable[[float, float], Any], points: int) -> Floats:
    pairs = itertools.product(*(axis.tolist() for axis in _plane(points)))
    return np.array([np.sort(np.ravel(spectrum(a, b)))[::-1] for a, b in pairs])


def _pynamicalsys_henon() -> Iterator[tuple[str, Callable[[float, float], Any]]]:
    from pynamicalsys import DiscreteDynamicalSystem

    system = DiscreteDynamicalSystem(model="henon map")

    def spectrum(method: str, a: float, b: float) -> Any:
        return system.lyapunov(_HENON_START, sum(_STEPS), [a, b], method, transient_time=_STEPS[0])

    return ((method, partial(spectrum, method)) for method in ("ER", "QR"))


def _tsdynamics_henon() -> Iterator[tuple[str, Callable[[float, float], Any]]]:
    import tsdynamics

    system = tsdynamics.systems.Henon(ic=_HENON_START)

    def spectrum(interval: int, a: float, b: float) -> Any:
        options = {"n": _STEPS[1], "transient": _STEPS[0], "reortho_interval": interval}
        return tsdynamics.analysis.lyapunov_spectrum(system.with_params(a=a, b=b), **options)

    return ((f"QR every {x} steps", partial(spectrum, x)) for x in (1, 5, 10))


@cache
def _exact_henon() -> Floats:
    """The largest by NumPy, and the other from the determinant."""
    a, b = (x.ravel() for x in np.meshgrid(*_plane(_SAMPLE), indexing="ij"))
    x, y, u, v, total = (np.full(len(a), value) for value in (*_HENON_START, 0.6, 0.8, 0))
    for step in range(sum(_STEPS)):
        x, y, u, v = 1 - a * x * x + y, b * x, v - 2 * a * x * u, b * u
        size = np.hypot(u, v)
        u, v, total = u / size, v / size, total + np.log(size) * (step >= _STEPS[0])
    return np.column_stack([total / _STEPS[1], np.log(b) - total / _STEPS[1]])


def _gap(found: Floats, exact: Floats) -> float:
    """The median, as chaotic orbits part ways and then agree only roughly."""
    return float(np.median(np.nan_to_num(np.abs(found - exact).max(axis=1), nan=np.inf)))


def _checked(name: str, run: Callable[[int], Floats]) -> Entrant:
    first, second = (seconds(partial(run, 1)) for _ in range(2))
    return Entrant(name, run, _gap(run(_SAMPLE), _exact_henon()), max(first - second, 0))


def _henon_race(peer: str, ways: Iterator[tuple[str, Any]], target: float, ours: Entrant) -> Race:
    entrants = [_checked(f"{peer}, {name}", partial(_over_plane, x)) for name, x in ways]
    right = [x for x in entrants if (x.error or 0) <= _HENON_ERROR]
    if not right or (ours.error or 0) > _HENON_ERROR:
        sys.exit(f"the Hénon spectra of {peer} or dynsweep differ from the reference")
    compiling = max(x.compile_seconds or 0 for x in entrants)  # later ways may share the first's
    theirs = replace(quickest(right, _SAMPLE), compile_seconds=compiling)
    return race("spectra", f"Hénon over a plane, {peer}", theirs, ours, target)


def _rho(points: int) -> list[float]:
    values: list[float] = np.linspace(2, 30, points).tolist()
    return values


def our_lorenz(tolerance: float, points: int) -> Floats:
    start = dict(zip("xyz", _LORENZ_START, strict=True))
    time: dict[str, Any] = dict(transient=_TIMES[0], duration=_TIMES[1])  # noqa: C408
    time.update(rtol=tolerance, atol=tolerance)
    return dsw.sweep("lorenz", {"rho": _rho(points)}, start, **time, **_ALONE)["lyapunov"].values


def _pynamicalsys_lorenz(stepper: str, tolerance: float, points: int) -> Floats:
    from pynamicalsys import ContinuousDynamicalSystem

    system = ContinuousDynamicalSystem(model="lorenz system")
    system.integrator(stepper, 0.2 * tolerance**0.25, tolerance, tolerance)
    spectrum = partial(system.lyapunov, _LORENZ_START, sum(_TIMES), transient_time=_TIMES[0])
    return -np.sort([-spectrum([10, rho, 8 / 3]) for rho in _rho(points)])


def _tsdynamics_lorenz(solver: str, dt: float, tolerance: float, points: int) -> Floats:
    import tsdynamics

    system = tsdynamics.systems.Lorenz(ic=_LORENZ_START)
    options = {"transient": _TIMES[0], "final_time": _TIMES[1], "solver": solver, "dt": dt}
    spectrum = partial(
        tsdynamics.analysis.lyapunov_spectrum, rtol=tolerance, atol=tolerance, **options
    )
    return np.array([spectrum(system.with_params(rho=rho)) for rho in _rho(points)])


def _eigenvalues(rho: float) -> Floats:
    """Their real parts, at the equilibria on which most of the sample's orbits end."""
    cubic = [1, 10 + 8 / 3 + 1, 8 / 3 * (10 + rho), 2 * 10 * 8 / 3 * (rho - 1)]
    return np.sort(np.roots(cubic).real)[::-1]


def _tuned(method: Method) -> Entrant | None:
    """A finite run's exponents depend on its first tangents, by about one over the duration. So a
    tight run is checked against the eigenvalues, and the error is the distance from that run."""
    first, second = (seconds(partial(method.run, 1e-4, 1)) for _ in range(2))
    tight = method.run(method.tightest, _SAMPLE)
    if _gap(tight, np.array([_eigenvalues(rho) for rho in _rho(_SAMPLE)])) > 5 / _TIMES[1]:
        return None
    timed = replace(method, compile_seconds=method.compile_seconds or max(first - second, 0))
    return Judge(_SAMPLE, partial(_gap, exact=tight)).tuned(timed, _LORENZ_ERROR)


def _lorenz_race(with_tsdynamics: bool) -> Race:
    methods = [
        Method(f"pynamicalsys, {x}", partial(_pynamicalsys_lorenz, x), 1e-8)
        for x in ("rk4", "rk45")
    ]
    for solver, dt in itertools.product(("rk45", "dop853") * with_tsdynamics, (0.1, 0.5)):
        run = partial(_tsdynamics_lorenz, solver, dt)
        methods.append(Method(f"tsdynamics, {solver}, QR every {dt}", run, 1e-10))
    compiling = compile_seconds(f"from {__name__} import our_lorenz; our_lorenz(1e-6, 8)")
    ours = _tuned(Method("dynsweep", our_lorenz, 1e-10, compiling))
    right = [x for method in methods if (x := _tuned(method))]
    if not right or not ours:
        sys.exit("the Lorenz spectra differ from the reference")
    return race("spectra", "Lorenz along rho", quickest(right, _SAMPLE), ours, None)


def measure() -> Iterator[Race]:
    warnings.filterwarnings("ignore", module="tsdynamics|benchmarks")
    with_tsdynamics = importlib.util.find_spec("tsdynamics") is not None
    if not with_tsdynamics:
        print("tsdynamics is left out, as it needs Python 3.12 or newer", file=sys.stderr)
    for _ in instruction_sets():
        compiling = compile_seconds(f"from {__name__} import our_henon; our_henon(8)")
        ours = replace(_checked("dynsweep", our_henon), compile_seconds=compiling)
        yield _henon_race("pynamicalsys", _pynamicalsys_henon(), 300, ours)
        if with_tsdynamics:
            yield _henon_race("tsdynamics", _tsdynamics_henon(), 75, ours)
        yield _lorenz_race(with_tsdynamics)
