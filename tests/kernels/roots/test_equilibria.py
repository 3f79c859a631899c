"""Counts of equilibria and cycles, against closed forms."""

import dynsweep as dsw
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import maximum_filter, minimum_filter
from support.helpers import assert_same_bits, words

LINE = [-np.inf, np.inf]


def counted(model, keep=8, **parameters):
    return dsw.sweep(model, parameters, measure=dsw.Equilibria(keep))


def scalar(rate, domain=LINE, **parameters):
    return counted(dsw.ODE({"x": rate}, domain={"x": domain}), **parameters)


def assert_within_a_cell(found, expected):
    expected = np.asarray(expected, dtype=int)
    assert np.all(found.values >= minimum_filter(expected, 3))
    assert np.all(found.values <= maximum_filter(expected, 3))
    assert np.mean(found.values != expected) < 1e-3


def test_lorenz():
    hopf = 470 / 19
    ds = counted("lorenz", rho=[0.5, 1 - 1e-6, 1 + 1e-6, 20, hopf - 1e-6, hopf + 1e-6, 200])
    assert list(ds.n_stable) == [1, 1, 2, 2, 2, 0, 0]
    assert list(ds.n_equilibria) == [1, 1, 3, 3, 3, 3, 3]
    at = ds.sel(rho=20).isel(equilibrium=0)
    assert_allclose(abs(at.equilibria), [np.sqrt(8 / 3 * 19), np.sqrt(8 / 3 * 19), 19])
    lead = max(np.roots([1, 41 / 3, 80, 160 / 3 * 19]), key=lambda x: (x.real, x.imag))
    assert_allclose([at.growth_rate, at.frequency], [lead.real, lead.imag], rtol=1e-10)


def test_the_folds_of_a_toggle_switch():
    """With v eliminated, u solves a quintic, whose real roots are counted by its companion."""
    ds = counted("toggle_switch", alpha1=np.linspace(0.5, 10, 500), alpha2=np.linspace(0.5, 9, 500))
    a, b = np.meshgrid(ds.alpha1, ds.alpha2, indexing="ij")
    companion = np.zeros((*a.shape, 5, 5)) + np.eye(5, k=-1)
    companion[..., 0, :] = np.stack([a, -2 + 0 * a, 2 * a, -1 - b * b, a], axis=-1)
    real = (np.linalg.eigvals(companion).imag == 0).sum(axis=-1)
    assert_within_a_cell(ds.n_equilibria, real)
    assert_within_a_cell(ds.n_stable, (real + 1) // 2)


def test_the_folds_of_a_pendulum():
    ds = counted("pendulum", torque=np.linspace(-1.5, 1.5, 500), damping=np.linspace(0.01, 3, 500))
    held = (abs(ds.torque) < 1) & (ds.damping > 0)
    assert (ds.n_equilibria == 2 * held).all() and (ds.n_stable == held).all()
    angle = ds.equilibria.sel(state="theta").isel(equilibrium=0, damping=0)
    assert_allclose(angle, np.arcsin(ds.torque.where(abs(ds.torque) < 1)), atol=1e-12)


def test_both_roots_beside_a_fold_of_the_budworm():
    """Besides 0, they are those of a cubic, whose discriminant counts them."""
    ds = counted("budworm", r=np.linspace(0.2, 0.8, 600), q=np.linspace(5, 30, 26))
    a, b, c = -ds.r / ds.q, ds.r, -ds.r / ds.q - 1
    three = 18 * a * b * b * c - 4 * b**4 + (b * c) ** 2 - 4 * a * c**3 - 27 * (a * b) ** 2 > 0
    assert (ds.n_equilibria == 2 + 2 * three).all()


def test_near_a_fold_and_far_out():
    r = np.array([-1e-20, 0, 1e-24, 1e-8, 1e18])
    ds = scalar("r - x^2", r=r)
    assert list(ds.n_equilibria) == [0, 1, 2, 2, 2]
    assert list(ds.n_marginal) == [0, 1, 0, 0, 0]
    assert_allclose(ds.equilibria[2:, 0, 0], np.sqrt(r[2:]), rtol=1e-12)


def test_any_scale_of_the_state():
    scales = 10.0 ** np.arange(-12, 10, 3)
    ds = scalar("tanh(2*x/s) - x/s + 0.1", s=scales)
    assert (ds.n_equilibria == 3).all() and (ds.n_stable == 2).all()


@pytest.mark.parametrize(
    ("rate", "domain", "total", "stable", "marginal"),
    [
        ("(x - 1)^3*(x - 2)^2*(3 - x)", LINE, 3, 1, 2),
        ("sin(x)", [0, "1000*pi"], 1001, 500, 0),  # with a root on each face
        ("sin(x)", LINE, -1, -1, -1),
        ("tan(x) - 1", [0, 10], 3, 0, 0),  # its poles are no roots
        ("x*exp(-x)", [0, np.inf], 1, 0, 0),  # nor is an underflow
        ("sqrt(x) - x", [0, np.inf], 2, 1, 0),
        ("where(x < 1, 1 - x, 2 - 2*x)", LINE, 1, 0, 1),
    ],
)
def test_hard_roots(rate, domain, total, stable, marginal):
    ds = scalar(rate, domain)
    assert (ds.n_equilibria, ds.n_stable, ds.n_marginal) == (total, stable, marginal)


def test_lines_of_roots_are_not_counted():
    ring = {"x": "x*(1 - x^2 - y^2)", "y": "y*(1 - x^2 - y^2)"}
    ds = counted(dsw.ODE(ring, domain={"x": [-2, 2], "y": [-2, 2]}))
    assert (ds.n_equilibria, ds.n_stable, words(ds.count_status)) == (1, 0, "not_isolated")
    ds = counted("sir", mu=[0, 0.01])
    assert words(ds.count_status)[0] == "not_isolated" and list(ds.n_stable) == [0, 1]
    ds = counted("lotka_volterra", alpha=[0, 1])
    assert words(ds.count_status) == ["not_isolated", "exact"] and list(ds.n_marginal) == [0, 1]


@pytest.mark.parametrize("unit", [1e-9, 1, 1e20])
def test_rounding_far_out_makes_no_line_of_roots(unit):
    """Two compartments with a saturating outflow rest at x = a/(1 - a), or fill for ever."""
    domain, dose = {"x": [0, np.inf], "y": [0, np.inf]}, np.array([0, 0.5, 0.99, 1.01, 2])
    drug = {"x": "a*u - 0.7*x + 0.3*y - u*x/(u + x)", "y": "0.7*x - 0.3*y"}
    ds = counted(dsw.ODE(drug, domain=domain), a=dose, u=unit)
    assert words(ds.count_status) == ["searched"] * 5 and list(ds.n_stable) == [1, 1, 1, 0, 0]
    assert_allclose(ds.equilibria.values[:3, 0, 0], unit * dose[:3] / (1 - dose[:3]), rtol=1e-9)
    line = {"x": "(y - x - a*u)*(1 + x/u)", "y": "2*(x - y + a*u)"}
    ds = counted(dsw.ODE(line, domain=domain), a=[0, 1e-14, 2], u=unit)
    assert words(ds.count_status) == ["not_isolated"] * 3


@pytest.mark.parametrize("unit", [1e-12, 1e-9, 1, 1e9])
def test_the_only_root_lies_behind_a_pole(unit):
    drug = {"x": "a*u - 0.7*x + 0.3*y - u*x/(u + x)", "y": "0.7*x - 0.3*y"}
    plane, dose = dict.fromkeys("xy", (-np.inf, np.inf)), np.linspace(1.1, 2.5, 8)
    ds = counted(dsw.ODE(drug, domain=plane), a=dose, u=unit)
    assert_allclose(ds.equilibria.values[:, 0, 0], unit * dose / (1 - dose), rtol=1e-9)


def test_a_map_with_an_observed_definition():
    model = dsw.Map({"x": "r*x*room"}, define={"room": "1 - x"}, domain={"x": [0, 1]})
    ds = dsw.sweep(model, {"r": [1.5, 3.5]}, measure="equilibria", observe=["room"])
    fixed = ds.isel(equilibrium=0)
    assert_allclose(fixed.equilibria, [[1 / 3, 2 / 3], [5 / 7, 2 / 7]])
    assert_allclose([fixed.growth_rate, fixed.frequency], [np.log([0.5, 1.5]), [0, np.pi]])


def test_keep_limits_only_what_is_stored():
    ds = counted("lorenz", keep=1, rho=[20])
    assert (ds.n_equilibria[0], ds.sizes["equilibrium"]) == (3, 1) and ds.growth_rate[0, 0] < 0


def test_cycles_of_the_logistic_map():
    """At r = 4 it is conjugate to the tent map, so each multiplier is +-2^period."""
    for period, count in enumerate([2, 1, 2, 3, 6, 9, 18, 30], 1):
        ds = dsw.sweep("logistic", {"r": 4}, measure=dsw.Cycles(period, keep=30))
        assert (ds.n_cycles, ds.n_stable_cycles) == (count, 0)
        assert_allclose(abs(ds.cycle_multiplier[: count - (period == 1)]), 2**period, rtol=1e-9)
        x = ds.cycle_points.values[:count, :, 0]
        assert_allclose(4 * x * (1 - x), np.roll(x, -1, axis=1), atol=1e-12)


def test_cycles_of_the_henon_map():
    """The well-known numbers of prime cycles at a = 1.4 and b = 0.3."""
    found = [int(dsw.sweep("henon", measure=dsw.Cycles(x)).n_cycles) for x in range(2, 12)]
    assert found == [1, 0, 1, 0, 2, 4, 7, 6, 10, 14]


def test_the_same_bits_for_any_tiles():
    grid = {"alpha1": np.linspace(0.5, 10, 23), "alpha2": np.linspace(0.5, 9, 19)}
    one, other = (
        dsw.sweep("toggle_switch", grid, measure="equilibria", tile_points=x) for x in (7, 1000)
    )
    assert_same_bits(one, other)


@pytest.mark.parametrize(
    ("model", "measure", "cure"),
    [
        (dsw.ODE({"x": "-x"}), "equilibria", r"domain=.*x.: \[0, inf\]"),
        (dsw.ODE({"x": "sin(t) - x"}, domain={"x": LINE}), "equilibria", "depend on t"),
        ("lorenz", dsw.Cycles(2), "cycles of a map"),
        ("logistic", dsw.Cycles(17), "from 1 to 16"),
        (dsw.load_model("competition", 13), "equilibria", "the limit is 12"),
        (dsw.load_model("competition", 17), "equilibria", "limited to 16 states"),
    ],
)
def test_what_cannot_be_counted_is_refused(model, measure, cure):
    with pytest.raises(dsw.InputError, match=cure):
        dsw.sweep(model, measure=measure)
