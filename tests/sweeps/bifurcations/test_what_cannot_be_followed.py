"""Each gets what can be done, or a plain reason."""

import dynsweep as dsw
import numpy as np
import pytest
import xarray as xr
from dynsweep.sweeps.results.bifurcations import report
from support.continued import CUSP, assert_points, between, of_counts, of_orbits
from support.inputs import assert_refused, dynsweep

SHORT = {"transient": 10, "duration": 10, "measure": "range"}
SCATTERED = {x: xr.DataArray([0.1, 0.9, 0.4], dims="n") for x in "ab"}


@pytest.mark.parametrize(
    ("model", "parameters", "initial", "reason"),
    [
        (CUSP, {"a": 0, "b": 1}, {"x": [0.1, 1]}, "no axis is a parameter"),
        (CUSP, SCATTERED, {"x": 1}, "scattered"),
        (dsw.Map({"x": "x/2 + floor(n/2)"}), {"n": [1, 2, 3]}, {"x": 1}, "whole number"),
        (dsw.ODE({"x": "a*t - x"}), {"a": [1, 2]}, {"x": 1}, "keep changing with t"),
        (dsw.ODE({"x": "2 - x/L"}, wrap={"x": (0, "L")}), {"L": [1, 2]}, {"x": 0}, "wraps at 1"),
    ],
)
def test_a_sweep_with_nothing_to_follow_is_refused(model, parameters, initial, reason):
    sweep = dsw.sweep(model, parameters, initial, **SHORT)
    with pytest.raises(dsw.InputError, match=reason):
        dsw.bifurcations(sweep)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"axes": ["a", "c"]}, "unknown axis"),
        ({"axes": ["a", "a"]}, "two different"),
        ({"axes": 3}, "names of one or two axes"),
        ({"max_period": -1}, "whole number from 0 to 64"),
    ],
)
def test_bad_arguments_are_refused(options, reason):
    sweep = dsw.sweep(CUSP, {"a": [0, 1], "b": [1, 2]}, {"x": 1}, **SHORT)
    with pytest.raises(dsw.InputError, match=reason):
        dsw.bifurcations(sweep, **options)


def test_what_is_no_sweep_is_refused():
    for given in (xr.Dataset({"x": ("a", [1])}), 3, None):
        with pytest.raises(dsw.InputError):
            dsw.bifurcations(given)


def test_a_model_with_an_input_is_refused_before_its_sweep(tmp_path):
    (tmp_path / "rain.csv").write_text("t,rain\n0,1\n5,2\n30,1\n")
    (spec := tmp_path / "spec.toml").write_text(
        '[model]\nkind = "ode"\nequations = { x = "rain - a*x" }\n'
        'inputs.rain = { file = "rain.csv", time = "t" }\n'
        "[parameters]\na = [1, 2]\n[initial]\nx = 1\n[time]\nduration = 10\n"
    )
    assert_refused(dynsweep("bifurcations", spec, "-o", tmp_path / "x.zarr"), "never repeats")
    assert not (tmp_path / "x.zarr").exists()


def test_an_axis_of_starts_adds_seeds():
    model = dsw.ODE({"x": "-x*((x - 2)^2 + a^2 - 0.25)"})
    found = of_orbits(model, {"a": between(-1, 1)}, {"x": [0.1, 3]})
    assert_points(found, [("fold", -0.5), ("fold", 0.5)])


def test_a_conservative_model_has_no_false_points():
    model = dsw.ODE({"x": "x*(a - y)", "y": "y*(x - 1)"}, domain=dict.fromkeys("xy", (0, 9)))
    found = of_orbits(model, {"a": between(0.5, 2)}, {"x": 1, "y": 0.7})
    assert_points(found, [])
    assert set(found.curve_kind.values) == {"equilibrium"}
    inner = found.curve_state.values[:, 0] > 0.5
    np.testing.assert_allclose(found.curve_state[inner, 1], found.curve_at[inner, 0], 1e-9)


def test_a_ring_of_equilibria_is_said_to_be_left_out():
    laws = {x: f"{x}*(a - x^2 - y^2)" for x in "xy"}
    found = of_counts(dsw.ODE(laws, domain=dict.fromkeys("xy", (-2, 2))), {"a": between(0.5, 2)})
    assert_points(found, [])
    assert "not isolated" in "\n".join(report(found))


def test_a_branch_that_runs_off_to_infinity_ends():
    found = of_orbits(dsw.ODE({"x": "1 - a*x"}), {"a": between(-1, 1, 8)}, {"x": 0})
    assert_points(found, [])
    np.testing.assert_allclose(found.curve_at.values * found.curve_state.values, 1, 1e-6)
    assert set(found.curve_end.values) == {"", "edge"}


def test_the_edge_of_chaos_is_unexplained():
    found = of_orbits("logistic", {"r": between(3.3, 3.6, 4)}, max_period=2)
    assert (found.boundaries, found.unexplained) == (2, 1)
    assert "2, 50.0% unexplained, all at the edge of chaos" in "\n".join(report(found))


def test_the_edge_of_chaos_is_counted_apart():
    """The periods are 2, 4 and 8, and then there is chaos. Only the first flip is followed."""
    found = of_orbits("logistic", {"r": [3.3, 3.5, 3.55, 3.6]}, max_period=2)
    assert (found.boundaries, found.unexplained, found.unexplained_at_chaos) == (3, 2, 1)
    assert "1 at the edge of chaos, which no curve follows, and 1 elsewhere" in dsw.summary(found)


@pytest.mark.parametrize(("domain", "branches"), [(None, 1), ({"x": (-3, 3)}, 2)])
def test_the_summary_tells_if_unstable_equilibria_were_not_sought(domain, branches):
    found = of_orbits(dsw.ODE({"x": "x^2 - a"}, domain=domain), {"a": [1, 2, 3]}, {"x": 0})
    assert len(set(found.curve.values)) == branches
    assert ("give domain for every state" in dsw.summary(found)) == (domain is None)


def test_a_line_of_neutral_coexistence_has_no_folds():
    laws = {"S": "D*(S0 - S) - f*x - g*y", "x": "(f - D)*x", "y": "(g - D)*y"}
    uptake = {"f": "S/(0.5 + S)", "g": "2*S/(2 + S)"}
    model = dsw.ODE(laws, define=uptake, domain=dict.fromkeys(laws, (0, np.inf)))
    found = of_counts(model, {"S0": between(0.1, 4), "D": between(0.05, 1.4)})
    assert set(found.curve_kind.values) == {"transcritical"}


def test_a_hopf_point_whose_cycles_cannot_be_followed_is_reported():
    """All the cycles of a linear focus lie at m = 0."""
    focus = dsw.ODE({"x": "m*x - y", "y": "x + m*y"}, domain=dict.fromkeys("xy", (-1, 1)))
    found = dsw.bifurcations(
        dsw.sweep(focus, {"m": between(-1, 1)}, measure="equilibria"), max_period=1
    )
    assert_points(found, [("hopf", 0)])
    assert "no cycle could be followed from some Hopf point" in dsw.summary(found)


def test_a_further_maximum_needs_no_curve_and_ends_no_branch():
    """u tends to cos(t) + a*cos(2t), which has a second maximum from a = 1/4."""
    laws = {"u": "x + a*(x^2 - y^2) - u - y - 4*a*x*y", "x": "g*x - y", "y": "g*y + x"}
    model = dsw.ODE(laws, define={"g": "1 - x^2 - y^2"})
    found = of_orbits(model, {"a": [0.1, 0.2, 0.3, 0.4]}, {"u": 0, "x": 1, "y": 0}, max_period=1)
    assert found.sizes["point"] == 0 and (found.unexplained, found.further_maxima) == (0, 1)
    assert "merely gains a maximum" in dsw.summary(found)
    assert found.curve_at[found.curve_period == 2].max() == pytest.approx(0.4)


@pytest.mark.parametrize("high", [0.3, 1, 3])
def test_a_faint_maximum_counts_whatever_the_window(high):
    """At the fold, u = cos(t) + 0.252*cos(2t) has a second maximum of 2e-5 of its range."""
    define = {"s": "x^2 + y^2", "g": "a - (s - 1)^2", "c": "x + 0.252*(x^2 - y^2)"}
    laws = {"u": "c - u - y - 1.008*x*y", "x": "g*x - y", "y": "g*y + x"}
    model = dsw.ODE(laws, define=define, initial=[0, 1, 0])
    found = of_orbits(model, {"a": np.linspace(-0.1, high, 5)}, max_period=2)
    assert found.period[found.kind == "fold"].values.tolist() == [2]


def test_the_border_of_two_basins_is_no_further_maximum():
    """A state that settles at 0.1 or 0.4 decides whether u has a second maximum."""
    laws = {"u": "x + a*(x^2 - y^2) - u - y - 4*a*x*y", "x": "g*x - y", "y": "g*y + x"}
    laws["a"] = "100*(a - 0.1)*(0.4 - a)*(a - b)"
    model = dsw.ODE(laws, define={"g": "1 - x^2 - y^2"}, initial=[0, 1, 0, 0.25])
    found = of_orbits(model, {"b": [0.15, 0.22, 0.29, 0.35]}, max_period=2)
    assert (found.boundaries, found.unexplained, found.further_maxima) == (1, 1, 0)
