import functools
import math

import dynsweep as dsw
import numpy as np
import pytest
import scipy.special
import sympy
from dynsweep.kernels.symbolic.graph import apply, substitute, symbol
from dynsweep.sweeps.models.expression import parse
from dynsweep.sweeps.models.tracing import as_text
from hypothesis import given
from hypothesis import strategies as st
from support.helpers import assert_same_bits
from support.inputs import value_of

x, y, a, t = sympy.symbols("x y a t")
MATRIX = np.array([[1.0, -2.0], [3.0, 0.5]])
POINTS = [(0.3, -1.2), (-0.8, 0.4), (1.7, 2.5)]


def joined(texts, definitions):
    meanings = {}
    for name, text in definitions.items():
        meanings[symbol(name)] = substitute([parse(text)], meanings)[0]
    return substitute([parse(text) for text in texts.values()], meanings)


def rates(model, **names):
    nodes = joined(model.equations, model.document["model"].get("define", {}))
    return [value_of(node, **names) for node in nodes]


def test_text_sympy_and_functions_give_the_same_bits():
    r = sympy.Symbol("r")
    forms = [
        dsw.Map({"x": "r*x*(1 - x)"}),
        dsw.Map({x: r * x * (1 - x)}),
        dsw.Map(lambda x, r: r * x * (1 - x)),
        dsw.Map(lambda t, u, r: [r * u[0] * (1 - u[0])], states=["x"]),
    ]
    grid = {"parameters": {"r": [2.5, 3.2, 3.9]}, "initial": {"x": 0.3}}
    text, *others = (dsw.sweep(form, **grid, transient=500, duration=2000) for form in forms)
    assert text.period.values.tolist() == [1, 2, 0]
    for other in others:
        assert_same_bits(text, other)


UFUNCS = (
    "sqrt exp expm1 exp2 log log1p log2 log10 sin cos tan sinh cosh tanh arcsin arccos arctan "
    "arcsinh arctanh abs fabs sign floor ceil square reciprocal cbrt negative positive deg2rad "
    "rad2deg add subtract multiply divide power mod floor_divide minimum maximum arctan2 hypot "
    "heaviside less less_equal greater greater_equal equal not_equal logical_and logical_or"
)


@pytest.mark.parametrize(
    "ufunc",
    [*(getattr(np, name) for name in UFUNCS.split()), scipy.special.erf, scipy.special.expit],
)
def test_ufuncs_agree_with_numpy(ufunc):
    def function(x, a):
        return ufunc(*(x, a)[: ufunc.nin])

    expected = float(function(0.6, -0.25))
    assert rates(dsw.Map(function), x=0.6, a=-0.25) == pytest.approx([expected], rel=1e-15)


def filled(t, u, a):
    rate = np.zeros_like(u)
    rate[0] = a * u[1]
    rate[1] -= np.sin(u[0]) + t
    return rate


def changed_in_place(t, u, a):
    rate = alias = a * u
    alias += np.cos(u)
    np.multiply(rate, u[0], out=rate)
    return rate


@pytest.mark.parametrize(
    "function",
    [
        filled,
        changed_in_place,
        lambda t, y, a: [y[1], -a * y[0] + np.cos(t)],
        lambda _, u, a: (u[1] ** 2, 2 ** u[0] % a),
        lambda t, u, a: MATRIX @ u + np.dot(MATRIX, u) * a,
        lambda t, u, a, weights=MATRIX[0], matrix=MATRIX: weights * (matrix @ u),
        lambda t, u, a: u / np.linalg.norm(u) + np.mean(u) + u.sum() + np.max(u) - u.min(),
        lambda t, u, a: np.sin(u[:, None] - u).sum(axis=1),
        lambda t, u, a: np.exp(np.concatenate([u[1:], u[:1]])) + np.tanh(np.roll(u, 1)),
        lambda t, u, a: np.exp(np.array([u[0], a])) + np.sin(np.asarray(u)),
        lambda t, u, a: np.stack([u[1], a]),
        lambda t, u, a: np.where((u > 0) & ~(u > 1) | (u < -1), u, a),
        lambda t, u, a: np.select([u < 0, u < 1], [a, u], 5),
        lambda t, u, a: np.clip(u, a_max=1, a_min=0) + np.clip(u, 0, None) + u.clip(-1, a),
        lambda t, u, a: np.clip(u, 0, np.inf) + np.maximum(u, -np.inf),
        lambda t, u, a: np.polyval([1, a, 3], u),
    ],
)
def test_scipy_style_functions_agree_with_numpy(function):
    model = dsw.ODE(function, states=["x", "y"])
    assert model.parameters == {}
    for point in POINTS:
        found = rates(model, x=point[0], y=point[1], a=1.5, t=0.2)
        np.testing.assert_allclose(found, function(0.2, np.array(point), 1.5), rtol=1e-14)


@pytest.mark.parametrize(
    ("function", "states", "equations"),
    [
        (lambda x, y, a: (y, a * x), None, {"x": "y", "y": "a*x"}),
        (lambda a, x: a * x, ["x"], {"x": "a*x"}),
        (lambda x, y: {"y": x, "x": 1}, None, {"y": "x", "x": "1"}),
        (lambda u, t: [u[1], t], "p q", {"p": "q", "q": "t"}),
        (lambda u, /, *, a: a * u, [x, y], {"x": "a*x", "y": "a*y"}),
        (lambda t, y, a: [-a * y[0]], ["y"], {"y": "-a*y"}),
        (lambda t, y, a: -a * y, ["y"], {"y": "-a*y"}),
    ],
)
def test_arguments_name_the_states(function, states, equations):
    assert list(dsw.ODE(function, states=states).equations.items()) == list(equations.items())


def test_numeric_defaults_are_the_models_and_others_stay_in_force():
    model = dsw.Map(lambda x=0.3, r=3, damped=False: r * x / 2 if damped else r * x)
    assert (model.equations, model.parameters) == ({"x": "r*x"}, {"r": 3})
    assert model.document["initial"] == {"x": 0.3}
    assert dsw.Map(functools.partial(lambda x, r: r * x, r=2)).parameters == {"r": 2}


def into_floats(u):
    rate = np.zeros(2)
    rate[0] = u[1]
    return rate


def ufunc_into_floats(u):
    rate = np.zeros(2)
    np.add(u[0], 1, out=rate)
    return rate


@pytest.mark.parametrize(
    ("function", "states", "cure"),
    [
        (lambda x: x if x > 0 else 0, None, r"np\.where\(condition, a, b\)"),
        (lambda x: max(x, 0), None, r"np\.maximum"),
        (lambda x: 0 < x < 1, None, "& and |"),
        (lambda x: math.exp(x), None, r"write np\.exp"),
        (into_floats, "x y", "zeros_like"),
        (ufunc_into_floats, "x y", "zeros_like"),
        (lambda u: u[u > 0], "x y", "in the place of masks"),
        (lambda x: np.add(x, 1, where=x > 0), None, r"write np\.where"),
        (lambda x: x ^ 2, None, r"a power is \*\*"),
        (lambda x: scipy.special.gamma(x), None, "gamma cannot be used"),
        (lambda x: np.where(x > 0, x, np.nan), None, "must be finite"),
        (lambda x: 1j * x, None, "real number"),
        (lambda x: None, None, "gives None"),
        (lambda t, u: [u[1], u[0]], None, r"states=\["),
        (lambda t, u, p: p[0] * u, "x y", "an argument of its own"),
        (lambda u: [u[0]], "x y", "returns 1 values"),
        (lambda u: u, "x x", "twice"),
        (lambda u: u, ["x-1", "y"], "cannot be a name"),
        (lambda x, *rest: x, None, "by name"),
        (np.sin, None, "need names"),
    ],
)
def test_what_cannot_be_traced_gets_a_cure(function, states, cure):
    with pytest.raises(dsw.InputError, match=cure):
        dsw.Map(function, states=states)


@pytest.mark.parametrize(
    "expression",
    [
        1 + a * x**2 - y,
        a * x / (1 + x**3) - x * y,
        x / 3 - 2 * y / (5 * a),
        sympy.sqrt(x) + 1 / sympy.sqrt(y),
        x * sympy.exp(a * (1 - x)) + sympy.cos(t),
        sympy.Symbol("lambda") * sympy.Symbol("E") - sympy.Symbol("I") / sympy.Symbol("gamma"),
    ],
)
def test_sympy_computes_what_it_prints(expression):
    assert parse(dsw.Map({x: expression}).equations["x"]) is parse(str(expression))


@pytest.mark.parametrize(
    "expression",
    [
        -x / y**2 + sympy.E * sympy.pi - a ** sympy.Rational(3, 2) + 0.1 * a**-x,
        sympy.Piecewise((x, (x < 0) | (y > 2)), (y, (x < 1) & sympy.Ne(y, 0)), (a, True)),
        sympy.Max(x, y, 0) - sympy.Min(x, a) + sympy.Abs(y) * sympy.sign(x),
        sympy.Heaviside(x) + sympy.Mod(x, a) + sympy.floor(y) + sympy.ceiling(x) + sympy.frac(y),
        sympy.atan2(y, x) + sympy.erf(x) + sympy.log(a, 2) + sympy.sec(x) + sympy.coth(y),
    ],
)
def test_sympy_agrees_with_its_own_evaluation(expression):
    for point in POINTS:
        expected = float(expression.subs({x: point[0], y: point[1], a: 1.5}))
        found = rates(dsw.Map({x: expression}), x=point[0], y=point[1], a=1.5)
        assert found == pytest.approx([expected], rel=1e-14)


def test_sympy_states_may_be_functions_of_time_and_mix_with_text():
    u = sympy.Function("u")(t)
    model = dsw.ODE({u: y - u, "y": "a*u"}, define={a: 2 * t})
    assert model.equations == {"u": "y - u", "y": "a*u"}
    assert model.document["model"]["define"] == {"a": "2*t"}


@pytest.mark.parametrize(
    ("expression", "cure"),
    [
        (sympy.I * x, "not a finite real"),
        (sympy.oo * x, "not a finite real"),
        (sympy.Integer(10) ** 400 * x, "must be finite"),
        (sympy.gamma(x), "gamma cannot be used"),
        (sympy.Derivative(x**2, x), "doit"),
        (sympy.Symbol("x-1"), "cannot be a name"),
        (sympy.Dummy("x") + x, "use a Symbol"),
    ],
)
def test_sympy_refusals(expression, cure):
    with pytest.raises(dsw.InputError, match=cure):
        dsw.Map({x: expression})


def operation(name, *operands):
    """The parser refuses an operation on constants that has no finite value."""
    node = apply(name, *operands)
    return symbol("x") if node.operands and all(x.is_constant for x in node.operands) else node


BINARY = st.sampled_from(["add", "sub", "mul", "div", "pow", "less", "equal", "min"])
GRAPHS = st.recursive(
    st.sampled_from(["x", "part1", "-2", "0.1", "3e-20"]).map(parse),
    lambda parts: (
        st.builds(operation, st.sampled_from(["neg", "sin"]), parts)
        | st.builds(operation, BINARY, parts, parts)
    ),
    max_leaves=40,
)


@given(GRAPHS)
def test_a_graphs_text_parses_to_the_same_graph(node):
    assert joined(*as_text({"x": node}, ())) == [node]


def test_shared_parts_are_written_once():
    def iterated(x, r):
        for _ in range(60):
            x = r * x * (1 - x)
        return x

    model = dsw.Map(iterated)
    assert len(str(model.document)) < 5000
    assert rates(model, x=0.3, r=3.9) == [iterated(0.3, 3.9)]
