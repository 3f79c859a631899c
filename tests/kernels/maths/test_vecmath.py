"""The pack functions against mpmath, and against C's rules for special values."""

import itertools
import math

import mpmath
import numpy as np
import pytest
from dynsweep.kernels.runtime.evaluate import evaluate
from dynsweep.kernels.symbolic.graph import apply, symbols
from dynsweep.kernels.symbolic.program import Program
from hypothesis import given
from hypothesis import strategies as st

TINY = np.finfo(float).tiny
UNARY = ("exp", "expm1", "log", "log1p", "sin", "cos", "tanh", "sqrt", "tan", "atan", "erf")
UNARY += ("sinh", "cosh")
NAMES = (*UNARY, "pow", "mod")
_X = symbols("x", 2)
_ALL = Program.of([_X], [[apply(name, *_X[: 1 if name in UNARY else 2]) for name in NAMES]])
SPECIAL = [0.0, -0.0, 1.0, -1.0, 0.5, -0.5, 2.0, -2.0, 3.0, -3.0, np.inf, -np.inf, np.nan]
SPECIAL += [TINY, 1e-300, -1e-300, 709.7, 709.8, -708.0, -746.0, 1e22, 1.7e308, -1.7e308]


def on_packs(name, x, y=1.0):
    return evaluate(_ALL, np.array(np.broadcast_arrays(np.atleast_1d(x), y)))[0][NAMES.index(name)]


def worst_ulp(name, *arguments):
    function = mpmath.power if name == "pow" else getattr(mpmath, name)
    with mpmath.workprec(200):
        exact = [function(*map(mpmath.mpf, x)) for x in zip(*arguments, strict=True)]
        # A result may lose what lies below the least normal number.
        return max(
            float(abs(found - true) / max(math.ulp(float(true)), TINY))
            for found, true in zip(on_packs(name, *arguments).tolist(), exact, strict=True)
        )


def samples(seed, low, high):
    """Evenly spread, and spread over the magnitudes."""
    random = np.random.default_rng(seed)
    sizes = 10 ** random.uniform(-20, math.log10(high), 1500) * random.choice([-1, 1], 1500)
    return np.r_[random.uniform(low, min(high, 1e3), 1500), sizes[sizes > low]]


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        ("exp", -660, 709),
        ("expm1", -50, 709),
        ("log", 0, 1e300),
        ("log1p", -1, 1e300),
        ("sin", -1e3, 1e15),
        ("cos", -1e3, 1e15),
        ("tanh", -25, 25),
        ("sinh", -710, 710),
        ("sinh", -2, 2),
        ("cosh", -710, 710),
        ("cosh", -2, 2),
        ("tan", -10, 10),
        ("erf", -6, 6),
    ],
)
def test_error_is_within_two_ulp(name, low, high):
    assert worst_ulp(name, samples(1, low, high)) < 2


def test_error_where_the_argument_cancels():
    turns = np.r_[1:500, 10 ** np.arange(3, 12)] * (np.pi / 2)
    assert worst_ulp("sin", turns) < 2
    assert worst_ulp("cos", turns) < 2
    assert worst_ulp("log", 1 + np.arange(-200, 200) * 2.0**-50) < 2


def test_error_of_power_with_large_results():
    random = np.random.default_rng(2)
    x = np.r_[10 ** random.uniform(-30, 30, 1500), random.uniform(0.7, 1.4, 1500)]
    assert worst_ulp("pow", x, random.uniform(-650, 650, 3000) / np.log(x)) < 2


def assert_like_numpy(found, expected):
    expected = np.where(np.abs(expected) < TINY, expected * 0, expected)  # denormals are flushed
    np.testing.assert_allclose(found, expected, rtol=1e-15, atol=0)


@pytest.mark.parametrize("name", ["exp", "expm1", "log", "log1p", "sin", "cos", "tanh", "sqrt"])
def test_special_values(name):
    with np.errstate(all="ignore"):
        expected = getattr(np, name)(SPECIAL)
        found = on_packs(name, SPECIAL)
        assert_like_numpy(found, expected)
    zero = expected == 0
    assert np.array_equal(np.signbit(found[zero]), np.signbit(expected[zero]))


def test_special_values_of_power():
    x, y = np.array(list(itertools.product(SPECIAL, repeat=2))).T
    with np.errstate(all="ignore"):
        assert_like_numpy(on_packs("pow", x, y), np.power(x, y))


_NORMAL = st.floats(allow_nan=False, allow_infinity=False, allow_subnormal=False)


@given(_NORMAL)
def test_any_finite_argument(x):
    for name in ("sin", "cos", "tanh", "atan"):
        assert worst_ulp(name, [x]) < 2
    assert worst_ulp("log", [abs(x) or 1.0]) < 2
    assert worst_ulp("exp", [math.fmod(x, 700)]) < 2


@given(st.floats(-1e20, 1e20, allow_subnormal=False), st.floats(1e-6, 1e6), st.booleans())
def test_mod_is_pythons(x, y, negative):
    y = -y if negative else y
    assert on_packs("mod", x, y)[0] == pytest.approx(x % y, rel=4e-16, abs=1e-300)


def test_a_huge_argument_changes_no_other_lane():
    x = np.linspace(-40, 40, 63)
    assert np.array_equal(on_packs("sin", np.r_[1e200, x])[1:], on_packs("sin", x))
