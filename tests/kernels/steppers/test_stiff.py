"""The Rosenbrock method, against SciPy's Radau and closed forms."""

import dynsweep as dsw
import numpy as np
import pytest
import xarray as xr
from scipy.integrate import solve_ivp
from support.helpers import assert_same_bits, command, words

ROBERTSON = dsw.ODE(
    {"a": "-k*a + 1e4*b*c", "b": "k*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"},
    initial={"a": 1, "b": 0, "c": 0},
)


def robertson(t, y, k):
    a, b, c = y
    return [-k * a + 1e4 * b * c, k * a - 1e4 * b * c - 3e7 * b * b, 3e7 * b * b]


def test_robertsons_reaction_and_its_error_at_each_tolerance():
    times = np.geomspace(1e-3, 1e5, 33)
    exact = solve_ivp(
        robertson, (0, 1e5), [1, 0, 0], "Radau", times, args=[0.04], rtol=1e-12, atol=1e-20
    ).y.T
    errors = []
    for rtol in (1e-3, 1e-5, 1e-7, 1e-9):
        options = {"method": "stiff", "rtol": rtol, "atol": 1e-16, "max_steps": 5000}
        found = dsw.sweep(ROBERTSON, {"k": 0.04}, measure=dsw.Trajectory(times), **options)
        errors.append(np.abs(found["trajectory"].values / exact - 1).max())
        assert errors[-1] < 100 * rtol
    assert (np.diff(np.log10(errors)) < -1).all()


def test_the_dense_output_follows_a_stiff_forced_state():
    """Prothero and Robinson's problem, on which a step of any length ends well."""
    model = dsw.ODE({"y": "-k*(y - sin(t)) + cos(t)"}, initial={"y": 0})
    times, rates = np.linspace(0, 20, 301), np.geomspace(1, 1e10, 11)
    options = {"method": "stiff", "rtol": 1e-7, "atol": 1e-8, "max_steps": 5000}
    found = dsw.sweep(model, {"k": rates}, measure=dsw.Trajectory(times), **options)
    assert np.abs(found["trajectory"].values[..., 0] - np.sin(times)).max() < 1e-5


def test_exponents_of_a_stiff_cycle():
    """The unit circle attracts at the rate 2k, and z follows x at the rate 1."""
    model = dsw.ODE(
        {"x": "pull*x - y", "y": "pull*y + x", "z": "x - z"},
        define={"pull": "k*(1 - x^2 - y^2)"},
        initial={"x": 1, "y": 0, "z": 0.5},
    )
    options = {"transient": 40, "duration": 20 * np.pi, "method": "stiff", "rtol": 1e-7}
    found = dsw.sweep(model, {"k": [2, 1e2, 1e5]}, measure=dsw.Lyapunov("all"), **options)
    expected = np.array([[0, -1, -2 * k] for k in found["k"].values])
    assert found["lyapunov"].values == pytest.approx(expected, rel=1e-4, abs=1e-4)


def test_the_summary_suggests_the_stiff_method(tmp_path):
    spec = tmp_path / "stiff.toml"
    spec.write_text(
        '[model]\nkind = "ode"\nequations = { y = "-k*(y - sin(t)) + cos(t)" }\n'
        "[parameters]\nk = [1, 1e9]\n[initial]\ny = 0\n[measure.trajectory]\ntimes = [20]\n"
        '[time]\nmethod = "dop853"\n'
    )
    done = command("run", spec, "-o", tmp_path / "explicit.zarr")
    assert 'try method = "auto"' in done.stdout
    assert words(dsw.run(spec, tmp_path / "explicit.zarr")["status"]) == ["ok", "stalled"]


RELAXATION = dsw.ODE({"x": "(y - x^3/3 + x)/eps", "y": "-x"}, initial={"x": 2, "y": 0})


@pytest.mark.parametrize("times", [{}, {"transient": 10, "duration": 20}])
def test_each_point_gets_the_method_that_it_needs(times):
    """The period of van der Pol's oscillator has Dorodnitsyn's expansion."""
    both, *alone = (
        dsw.sweep(RELAXATION, {"eps": eps}, method=method, **times)
        for eps, method in (([0.1, 1e-6], None), ([0.1], "taylor"), ([1e-6], "stiff"))
    )
    for i, one in enumerate(alone):
        assert_same_bits(both.isel(eps=[i]), one)
    assert both["cycle_time"][1] == pytest.approx(3 - np.log(4) + 7.0143e-4, abs=2e-5)


def test_stiffness_that_sets_in_late_is_found():
    model = dsw.ODE({"y": "-exp(t)*(y - sin(t)) + cos(t)"}, initial={"y": 0})
    found = dsw.sweep(model, measure=dsw.Trajectory([30]))
    assert found["trajectory"].item() == pytest.approx(np.sin(30), abs=1e-7)


def test_a_search_for_attractors_and_a_followed_line_choose_the_method_too():
    model = dsw.ODE({"x": "(y - x)/eps", "y": "x - x^3 + a"}, initial={"x": 2, "y": 2})
    measure = ["regime", dsw.Attractors(starts=8, box={"x": [-2, 2], "y": [-2, 2]})]
    grid, times = {"eps": [1e-2, 1e-9], "a": [0, 1]}, {"transient": 50, "duration": 50}
    found = dsw.sweep(model, grid, measure=measure, follow="a", **times)
    assert found["n_attractors"].values.tolist() == [[2, 1]] * 2
    assert found["final_state"].values[..., 0] == pytest.approx(np.array([[1, 1.324717957]] * 2))


def test_a_fit_chooses_the_method_by_its_guess():
    times = np.geomspace(1, 1e5, 12)
    a = solve_ivp(
        robertson, (0, 1e5), [1, 0, 0], "Radau", times, args=[0.04], rtol=1e-9, atol=1e-14
    )
    data = xr.Dataset({"a": ("t", a.y[0])}, {"t": times})
    found = dsw.fit(ROBERTSON, {"k": 0.1}, data=data, free={"k": [0.01, 1]}, start=0, starts=4)
    assert found["estimate"].item() == pytest.approx(0.04, rel=1e-5)


def test_a_fast_exponent_makes_a_point_stiff_too():
    """Its tangent keeps the explicit steps well within their limit of stability."""
    forced = dsw.ODE({"y": "-k*(y - sin(t)) + cos(t)"}, initial={"y": 0})
    found = dsw.sweep(forced, {"k": [1, 1e7]}, measure="lyapunov", duration=100)
    assert found["lyapunov"].values[:, 0] == pytest.approx([-1, -1e7])
    circle = dsw.ODE(
        {"x": "pull*x - y", "y": "pull*y + x"},
        define={"pull": "k*(1 - x^2 - y^2)"},
        initial={"x": 1, "y": 0},
    )
    found = dsw.sweep(circle, {"k": [1, 1e6]}, measure=["regime", dsw.Lyapunov("all")])
    assert found["lyapunov"].values == pytest.approx(np.array([[0, -2], [0, -2e6]]), rel=1e-6)


def test_a_fast_state_that_costs_little_leaves_the_method_explicit():
    model = dsw.ODE({"x": "y", "y": "-x", "z": "k*(x - z)"}, initial={"x": 1, "y": 0, "z": 0})
    options = {"duration": 3000, "measure": "lyapunov"}
    found = (dsw.sweep(model, {"k": [30, 300]}, method=x, **options) for x in ("auto", "taylor"))
    assert_same_bits(*found)


@pytest.mark.parametrize("rtol", [1e-5, 1e-7, 1e-8, 1e-9, 1e-10, 1e-12])
@pytest.mark.parametrize("force", ["sin(x)", "x + x^3", "abs(x) + 2*x"])
def test_stiffness_is_found_by_either_explicit_method_at_any_order(rtol, force):
    """The slow motion, for whichever of the three, has a closed form."""
    model = dsw.ODE({"x": "v", "v": f"-k*(v + {force})"}, initial={"x": 1, "v": 0})
    found = dsw.sweep(model, {"k": [1e8, 3e9]}, measure=dsw.Trajectory([1]), rtol=rtol)
    exact = {"sin(x)": 2 * np.arctan(np.tan(0.5) / np.e), "x + x^3": (2 * np.e**2 - 1) ** -0.5}
    assert found["final_state"].values[:, 0] == pytest.approx(
        exact.get(force, np.exp(-3)), rel=1e-4
    )
