"""Models with known bifurcations, and the comparison of what is found with what is known."""

import dynsweep as dsw
import numpy as np

BYKOV = dsw.ODE(
    {"x": "5*z^2 - 2*x^2 - 10*x*y", "y": "q*z - 0.1*y - 10*x*y", "s": "0.0675*(z - k*s)"},
    define={"z": "1 - x - y - s"},
    domain=dict.fromkeys("xys", (0, 1)),
)
BAZYKIN = dsw.ODE(
    {"x": "x - x*y/(1 + a*x) - 0.01*x^2", "y": "-y + x*y/(1 + a*x) - d*y^2"},
    domain=dict.fromkeys("xy", (0, 200)),
)
ALLEE = dsw.ODE(
    {"x": "x*(x - l)*(1 - x) - x*y", "y": "y*(x - m)"}, domain={"x": (0, 2), "y": (0, 1)}
)
GRAY_SCOTT = dsw.ODE(
    {"u": "-u*v^2 + F*(1 - u)", "v": "u*v^2 - (F + k)*v"}, domain=dict.fromkeys("uv", (0, 1))
)
CUSP = dsw.ODE({"x": "a + b*x - x^3"}, domain={"x": (-3, 3)})


def between(low, high, count=9):
    return np.linspace(low, high, count)


def of_counts(model, parameters, initial=None, max_period=0, **options):
    counts = dsw.sweep(model, parameters, initial, measure="equilibria")
    return dsw.bifurcations(counts, max_period=max_period, **options)


def of_orbits(model, parameters, initial=None, **options):
    return dsw.bifurcations(dsw.sweep(model, parameters, initial), **options)


def points_of(found):
    """Each as its kind and place. Mirror images count once."""
    rows = zip(found.kind.values.tolist(), found["at"].values.tolist(), strict=True)
    kept = []
    for kind, at in rows:
        if not any(kind == x[0] and np.allclose(at, x[1:], 1e-7, 0) for x in kept):
            kept.append((kind, *at))
    return sorted(kept)


def assert_points(found, expected, rtol=1e-8, atol=0):
    """These, and no others."""
    points, expected = points_of(found), sorted(expected)
    assert [x[0] for x in points] == [x[0] for x in expected], points
    np.testing.assert_allclose([x[1:] for x in points], [x[1:] for x in expected], rtol, atol)


def nearest(found, kind, at):
    own = found.isel(point=(found.kind == kind).values)
    return own.isel(point=abs(own["at"].values - at).max(axis=1).argmin())


def vertices(found, kind, period=None):
    chosen = (found.curve_kind == kind) & (period is None or found.curve_period == period)
    assert chosen.any()
    return found.isel(vertex=chosen.values)


def curve_count(found):
    return len(np.unique(found.curve))
