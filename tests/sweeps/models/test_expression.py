import math
from contextlib import suppress

import mpmath
import pytest
from dynsweep import InputError
from dynsweep.kernels.symbolic.graph import names_in
from dynsweep.sweeps.models.expression import MOST_CHARACTERS, MOST_DEPTH, is_name, number, parse
from hypothesis import assume, given
from hypothesis import strategies as st
from support.inputs import value_of

NAMES = {"x": 0.7, "y": -1.3, "E": 2.0, "t": 0.25}
ATOMS = st.sampled_from([*NAMES, "pi", "2.", ".5", "3.0", "1e-1", "2.5E+0", "0.0", "1.0"])


def joined(parts, signs):
    return st.tuples(parts, st.sampled_from(signs), parts).map(" ".join)


# Pieces are joined without brackets, so that precedence decides what they mean.
ARITHMETIC = st.recursive(
    ATOMS,
    lambda parts: st.one_of(
        joined(parts, ["+", "-", "*", "/", "^", "**"]),
        joined(parts, ["+", "-", "*", "/"]),
        st.builds(str.format, st.sampled_from(["-{}", "+{}", "({})", "sin({})", "abs({})"]), parts),
        st.builds("max({}, {})".format, parts, parts),
    ),
    max_leaves=12,
)
CONDITIONS = st.recursive(
    st.recursive(ARITHMETIC, lambda parts: joined(parts, ["<", "<=", ">", ">=", "==", "!="])),
    lambda parts: joined(parts, ["and", "or"]) | parts.map("not {}".format),
    max_leaves=4,
)


def assert_as_python(text, cast):
    known = {"pi": math.pi, "sin": math.sin, "abs": math.fabs, "max": max, **NAMES}
    try:
        expected = cast(eval(text.replace("^", "**"), known))
    except (ArithmeticError, TypeError):  # a division by 0, or a complex power
        assume(False)
    try:
        found = cast(value_of(parse(text), **NAMES))
    except (ArithmeticError, ValueError, InputError) as error:
        # Python skips the far side of `and`, and may hide a complex part under a power of 0.
        assert not isinstance(error, InputError) or "overflows" in str(error)
        assume(False)
    assert found == expected


@given(ARITHMETIC)
def test_arithmetic_has_the_bits_of_pythons(text):
    assert_as_python(text, float)


@given(CONDITIONS)
def test_conditions_have_the_truth_of_pythons(text):
    assert_as_python(text, bool)


@given(st.text(max_size=30) | st.text("x1e.+-*/^(),<=! notandr", max_size=20))
def test_any_text_is_parsed_or_refused(text):
    with suppress(InputError):
        assert all(is_name(x) for x in names_in([parse(text)]) if isinstance(x, str))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**3^2", 512),
        ("2^-1*4", 2),
        ("2*3^2", 18),
        ("8/4/2", 1),
        ("1/2", 0.5),
        ("1 - 2 - 3", -4),
        ("3 > 2 > 1", 1),
        ("(3 > 2) > 1", 0),
        ("2 and 3", 1),
        ("1 or 0 and 0", 1),
        ("not 1 == 2", 1),
        ("mod(-1, 3)", 2),
        ("floor(-0.5)", -1),
        ("sign(-3) + sign(0)", -1),
        ("clip(5, 0, 2) + clip(-5, 1, 2)", 3),
        ("min(3, 1, 2) + max(3, 5, 4)", 6),
        ("where(1 > 2, 10, 20)", 20),
        ("atan2(1, 0)", math.pi / 2),
        ("1 +\n\t2\u00a0", 3),
    ],
)
def test_values(text, expected):
    assert number(text) == expected


FUNCTIONS = (
    "sqrt exp expm1 log log1p log10 erf sin cos tan sec csc cot sinh cosh tanh sech csch coth"
)
NAMES_OF_USERS = "lambda gamma E I N S e μ ω0 x₁ x\u0307 मात्रा 速度 sin exp if None _ __class__ inf"
INVERSES = "asin acos atan asinh acosh atanh"


@pytest.mark.parametrize("name", [*FUNCTIONS.split(), *INVERSES.split()])
def test_functions_agree_with_mpmath(name):
    x = 1.7 if name == "acosh" else 0.3
    expected = float(getattr(mpmath, name)(x))
    assert value_of(parse(f"{name}(x)"), x=x) == pytest.approx(expected, rel=1e-15)
    if name in INVERSES.split():
        assert parse(f"arc{name[1:]}(x)") is parse(f"{name}(x)")


@pytest.mark.parametrize(
    "name",
    NAMES_OF_USERS.split(),
)
def test_any_other_identifier_is_the_users(name):
    assert is_name(name)
    assert value_of(parse(f"2*{name} + exp(0)"), **{name: 3.0}) == 7


@pytest.mark.parametrize("text", ["", "2x", "a b", " a", "a-b", "x²", "½", "a·b", "₁", "a\0"])
def test_what_is_no_name(text):
    assert not is_name(text)


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("__import__('os').getcwd()", "unknown function '__import__'"),
        ("x.real", "not Python"),
        ("np.exp(x)", r"as in exp\(x\)"),
        ("lambda x: x", "unexpected 'x'"),
        ("[x for x in y]", "round brackets"),
        ("x if y else 0", "write where"),
        ("x; y", "not Python"),
        ("'x'", "not Python"),
        ("x = 1", "write =="),
        ("x % 2", "write mod"),
        ("x // 2", "write floor"),
        ("2x", r"needs its \*"),
        ("1j", "unexpected 'j'"),
        ("r(1 - x)", r"write r\*\("),
        ("sine(x)", "did you mean 'sin"),
        ("ln(x)", "write log"),
        ("pow(x, 2)", r"write a\^b"),
        ("x²", r"x\^2"),
        ("1 − x", "minus sign"),
        ("0,5*x", "decimal point"),
        ("x\u200b", "type it again"),
        ("x*not y + 1", "brackets around it"),
        ("sin(x, y)", "1 argument, not 2"),
        ("max(x)", "2 or more"),
        ("(x", "stops short"),
        ("x +", "stops short"),
        (" ", "empty"),
    ],
)
def test_refusals_give_a_cure(text, cure):
    with pytest.raises(InputError, match=cure):
        parse(text)


@pytest.mark.parametrize(
    "text", ["9^9^9^9", "x*9**9**9**9", "1e999", "9" * 400, "exp(1000)", "1/0", "(-8)^(1/3)"]
)
def test_constants_must_be_finite(text):
    with pytest.raises(InputError, match="overflows or has no real value"):
        parse(text)


@pytest.mark.parametrize(("before", "after"), [("(", ")"), ("sin(", ")"), ("-", ""), ("x^", "")])
def test_depth_is_limited(before, after):
    assert names_in([parse(before * MOST_DEPTH + "x" + after * MOST_DEPTH)]) == ["x"]
    for depth in (MOST_DEPTH + 1, 5000):
        with pytest.raises(InputError, match=f"more than {MOST_DEPTH} deep"):
            parse(before * depth + "x" + after * depth)


def test_length_is_limited_and_a_long_sum_is_not_deep():
    terms = MOST_CHARACTERS // 5
    text = "  x +" * (terms - 1) + "    x"
    assert value_of(parse(text), x=1.0) == terms
    with pytest.raises(InputError, match="longer than 50,000 characters"):
        parse(text + " ")
