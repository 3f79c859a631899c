import json

import dynsweep as dsw
import mpmath
import numpy as np
import pytest
import sympy
import xarray as xr
from dynsweep.sweeps.models.values import read_value
from hypothesis import given
from hypothesis import strategies as st

FINITE = st.floats(-1e100, 1e100)
POSITIVE = st.floats(1e-300, np.finfo(float).max)


def one_step(parameters, start=1.0, equation="a*x + b"):
    model = dsw.Map({"x": equation})
    return dsw.sweep(model, parameters, {"x": start}, measure=dsw.Trajectory([1]))


def after(result):
    return result.final_state.sel(state="x", drop=True)


@given(FINITE, FINITE, st.integers(2, 200))
def test_a_range_is_numpys_linspace(start, stop, num):
    values = read_value({"start": start, "stop": stop, "num": num}, "a").values
    np.testing.assert_array_equal(values, np.linspace(start, stop, num))


@given(st.floats(1e-300, 1e300), POSITIVE, st.integers(2, 20), st.sampled_from([1, -1]))
def test_a_log_range_is_geometric_with_exact_ends(start, stop, num, sign):
    span = {"start": sign * start, "stop": sign * stop, "num": num, "scale": "log"}
    values = sign * read_value(span, "a").values
    ratio = mpmath.mpf(stop) / start
    exact = [float(start * ratio ** (mpmath.mpf(i) / (num - 1))) for i in range(1, num - 1)]
    assert (values[0], values[-1]) == (start, stop)
    np.testing.assert_allclose(values[1:-1], exact, rtol=1e-12)


@given(st.lists(FINITE, min_size=1) | st.builds(np.linspace, FINITE, FINITE, st.integers(17, 99)))
def test_an_axis_is_stored_without_loss(values):
    stored = json.dumps(read_value(values, "a").written)
    np.testing.assert_array_equal(read_value(json.loads(stored), "a").values, values)


@pytest.mark.parametrize(
    ("form", "values"),
    [
        ([3, 1, 2, 1], [3, 1, 2, 1]),
        ((0.5,), [0.5]),
        (range(3), [0, 1, 2]),
        (np.arange(20), range(20)),
        (np.arange(20, dtype="float32") / 4, np.arange(20) / 4),
        ([np.float32(0.5), np.int64(2), "pi/2", sympy.Rational(1, 4)], [0.5, 2, np.pi / 2, 0.25]),
        ({"start": 2, "stop": 0, "num": 3.0}, [2, 1, 0]),
        ({"start": "-pi", "stop": "pi", "num": 3}, [-np.pi, 0, np.pi]),
        ({"start": 0.01, "stop": 100, "num": 5, "scale": "log"}, [0.01, 0.1, 1, 10, 100]),
        ({"start": 2, "stop": 8, "num": 1, "scale": "log"}, [2]),
        (xr.DataArray([4, 5], dims="a"), [4, 5]),
    ],
)
def test_every_form_of_axis(form, values):
    result = one_step({"a": form, "b": 7})
    assert result.status.dims == ("a",)
    np.testing.assert_array_equal(result.a, values)
    np.testing.assert_array_equal(after(result), np.add(values, 7))


@pytest.mark.parametrize("form", [2, np.float32(2), np.array(2), xr.DataArray(2), "4/2"])
def test_a_number_makes_no_axis(form):
    result = one_step({"a": form, "b": 7})
    assert (result.status.dims, after(result).item()) == ((), 9)


def test_axes_come_in_the_order_written_and_starts_are_axes_too():
    result = one_step({"b": [10, 20, 30], "a": [1, 2]}, start=[1, 2, 3, 4])
    assert result.status.dims == ("b", "a", "initial_x")
    expected = result.b + result.a * result.initial_x
    np.testing.assert_array_equal(after(result), expected)


def test_data_arrays_that_share_a_dimension_vary_together():
    a, start = xr.DataArray([[1, 2, 3], [5, 7, 9]], dims=("row", "site"))
    result = one_step({"a": a, "b": [0, 100]}, start)
    assert result.status.dims == ("site", "b")
    assert result.a.dims == result.initial_x.dims == ("site",)
    np.testing.assert_array_equal(after(result), [[5, 105], [14, 114], [27, 127]])


def test_tied_parameters_and_starts_follow_the_axis():
    result = one_step({"b": "c/2", "c": "a + 2", "a": [2, 4]}, start="b*10")
    assert result.status.dims == ("a",)
    np.testing.assert_array_equal(after(result), [2 * 20 + 2, 4 * 30 + 3])


@pytest.mark.parametrize(
    ("name", "stored"),
    [
        *((name, f"parameter_{name}") for name in ("status", "state", "time", "trajectory")),
        *((name, name) for name in ("period", "lambda", "μ")),  # no period is measured here
    ],
)
def test_an_axis_named_like_its_own_results_is_renamed(name, stored):
    result = one_step({name: [2, 3], "Z": 1}, equation=f"{name}*x + Z")
    assert result.status.dims == (stored,)
    np.testing.assert_array_equal(after(result), [3, 4])


def test_a_parameter_gives_way_to_the_axis_of_a_start():
    result = one_step({"initial_x": [2, 3], "Z": 1}, [5], "initial_x*x + Z")
    assert result.status.dims == ("parameter_initial_x", "initial_x")
    np.testing.assert_array_equal(after(result), [[11], [16]])


@pytest.mark.parametrize(
    ("form", "cure"),
    [
        (np.array([]), "one or more"),
        (np.r_[np.ones(30), np.nan], "value 31: expected a finite number"),
        (np.ones((2, 2)), "finite number"),
        ([True], "finite number"),
        ([1, "b"], "without names"),
        (1j, "finite number"),
        ({1, 2}, "a list"),
        ({"start": -1e308, "stop": 1e308, "num": 3}, "too wide"),
        ({"start": -1, "stop": 1, "num": 3, "scale": "log"}, "one sign"),
        ({"start": 0, "stop": 1, "step": 0.1}, "number of points"),
        (xr.DataArray([1, 2, 3], dims="site"), "differ in number"),
        (xr.DataArray([1, 2], dims="state"), "cannot name a dimension"),
    ],
)
def test_bad_axes(form, cure):
    with pytest.raises(dsw.InputError, match=rf"^parameters\.a.*{cure}"):
        one_step({"b": xr.DataArray([1, 2], dims="site"), "a": form})


def test_a_data_array_may_lie_along_another_parameters_axis():
    a = xr.DataArray([1, 2], dims="a")
    for parameters in ({"a": a, "b": 10 * a}, {"b": 10 * a, "a": [1, 2]}):
        result = one_step(parameters)
        assert result.status.dims == ("a",)
        np.testing.assert_array_equal(after(result), [11, 22])


def test_a_dataset_may_hold_the_parameters():
    result = one_step(xr.Dataset({"a": ("site", [1, 2]), "b": ("site", [10, 20])}))
    np.testing.assert_array_equal(after(result), [11, 22])


def test_labels_that_disagree_and_masked_values_are_refused():
    a = xr.DataArray([1, 2], coords={"site": ["north", "south"]})
    with pytest.raises(dsw.InputError, match="align"):
        one_step({"a": a, "b": a[::-1]})
    with pytest.raises(dsw.InputError, match="masked"):
        one_step({"a": np.ma.masked_greater([1.0, 9e9], 2), "b": 1})
