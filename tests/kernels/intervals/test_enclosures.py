"""Enclosures against mpmath, at 60 digits."""

import mpmath
import numpy as np
import pytest
from dynsweep.kernels.roots.constraints import Constraints, VectorField
from dynsweep.kernels.roots.contraction import EMPTY, BoxTable
from dynsweep.kernels.symbolic.graph import symbol
from dynsweep.kernels.symbolic.removable import with_limits
from dynsweep.sweeps.models.expression import parse
from hypothesis import given
from hypothesis import strategies as st

X, Y, P = map(symbol, "xyp")
NAMES = {
    **{name: getattr(mpmath, name) for name in dir(mpmath) if name[0] != "_"},
    **{"abs": abs, "min": min, "max": max, "mod": lambda a, b: a % b},
}
FUNCTIONS = (
    "sqrt exp expm1 log log1p log10 sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh "
    "erf abs"
)
SMOOTH = [
    *(f"{name}(x)" for name in FUNCTIONS.split()),
    *("x + y", "x - y", "x*y", "x/y", "-x", "min(x, y)", "max(x, y)", "atan2(y, x)"),
    *("x^2", "x^3", "x^-1", "x^-2", "x^-3", "x^7", "x^0.5", "x^-0.3", "x^p", "x^y", "p^x"),
    *("x^3 - 3*x^2*y + x*y - 1", "x/(p + x)", "y*x^p/(2^p + x^p)", "x^2/(1 + x + x^2)"),
    *("1/(1 + exp(-p*x))", "exp(x)/(exp(x) + exp(y))", "x/(1 - exp(-x/10))", "sin(x)/x"),
]
JUMPS = ["floor(x)", "sign(x)", "mod(x, 3)", "where(x < y, x, 2*y)", "where(x <= 1, 1, y)"]


def exact(text, x, y, p):
    """None where it has no real value."""
    values = dict(zip("xyp", map(mpmath.mpf, (x, y, p)), strict=True))
    names = NAMES | values | {"where": lambda c, a, b: a if c else b}
    try:
        value = eval(text.replace("^", "**"), names)
    except ZeroDivisionError:
        return None
    return value if not isinstance(value, mpmath.mpc) and mpmath.isfinite(value) else None


def samples(size, seed):
    """States of any magnitude, boxes about them from a point to unbounded, and a parameter."""
    random = np.random.default_rng(seed)
    decades = random.choice([0.3, 1, 2.5], (2, size)) * random.uniform(-1, 1, (2, size))
    x = random.choice([-1, 1, 1], (2, size)) * 10.0**decades
    reach = random.choice([0, 1e-12, 1e-3, 0.3, 3, np.inf], (2, 2, size))
    ends = x[:, None] + np.abs(x[:, None]) * reach * np.array([-1, 1])[:, None]
    return x, ends, random.choice([-3, -0.5, 1, 2, 2.5, 5], (1, size))


def assert_within(value, low, high, slack=0):
    assert low - slack <= value <= high + slack


@pytest.mark.parametrize("text", SMOOTH + JUMPS)
def test_a_value_and_its_slope_lie_in_their_enclosures(text):
    x, ends, p = samples(150, 0)
    field = VectorField(with_limits([parse(text)]), [X, Y], [P])
    values, slopes, points = field.values(ends, p), field.slopes(ends, p), []
    with mpmath.workdps(60):
        for k in range(p.size):
            (a, b), q = x[:, k], p[0, k]
            if (value := exact(text, a, b, q)) is None or (text == "x^y" and a < 0):
                continue
            if text == "p^x" and q < 0:
                continue
            assert_within(value, *values[0, :, k])
            points += [(k, float(value))] * (abs(value) < 1e300)
            if text in SMOOTH:
                slope = mpmath.diff(lambda t, b=b, q=q: exact(text, t, b, q), a)
                assert_within(slope, *slopes[0, :, k], slack=1e-40 * (1 + abs(value)))
    chosen, expected = map(np.array, zip(*points, strict=True))
    tight = field.values(np.stack([x, x], axis=1), p)[0][:, chosen]
    np.testing.assert_allclose(tight, [expected] * 2, rtol=1e-10, atol=1e-300)


@pytest.mark.parametrize("text", SMOOTH + JUMPS)
def test_contraction_loses_no_root(text):
    """The equations are f(x, y) = z and y = y0, where z is within rounding of f(x0, y0)."""
    x, ends, p = samples(150, 1)
    with mpmath.workdps(60):
        values = [exact(text, *x[:, k], p[0, k]) for k in range(p.size)]
        ok = [k for k, v in enumerate(values) if v is not None and 1e-300 < abs(v) < 1e300]
        ok = [k for k in ok if text not in ("x^y", "p^x") or min(x[0, k], p[0, k]) > 0]
        z = np.array([float(values[k]) for k in ok])
    # With z as an unknown in a box of its own, the root is exact.
    unknowns = [X, Y, symbol("z")]
    equations = [with_limits([parse(text)])[0] - unknowns[2], X - symbol("x0"), Y - symbol("y0")]
    constraints = Constraints(equations, unknowns, [P, symbol("x0"), symbol("y0")])
    box = np.vstack([ends[..., ok].reshape(4, -1), z - 1e-15 * abs(z), z + 1e-15 * abs(z)])
    shared = {"fixed": constraints.constants(np.vstack([p, x])[:, ok]), "favoured": 0}
    table = BoxTable(len(ok), constraints.shared | shared).put(box=box, owner=np.arange(len(ok)))
    table.run(constraints.task)
    assert (table.outcome != EMPTY).all()
    assert (table.box[:4:2] <= x[:, ok]).all() and (x[:, ok] <= table.box[1:4:2]).all()


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=2, max_size=2))
@pytest.mark.parametrize("text", ["x + y", "x - y", "x*y", "x/y", "x^2"])
def test_rounding_is_outward_for_any_doubles(text, numbers):
    """Kernels take a denormal for 0, so none is given."""
    x = np.array([0.0 if abs(a) < 2.3e-308 else a for a in numbers])[:, None]
    bounds = VectorField([parse(text)], [X, Y], []).values(np.stack([x, x], 1), np.zeros((0, 1)))
    with mpmath.workprec(2200):
        if (value := exact(text, *x[:, 0], 0)) is not None:
            assert_within(value, *bounds[0, :, 0])
