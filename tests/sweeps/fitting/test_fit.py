"""Fits, their errors and their forecasts."""

import json
import shutil

import dynsweep as dsw
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dynsweep.sweeps.fitting.report import report
from scipy.optimize import curve_fit, minimize_scalar
from support.fits import RELAXATION, recovers_lotka_volterra, relaxed, stock
from support.helpers import ROOT, assert_same_bits, words
from support.inputs import assert_refused, dynsweep

WIDE = [-5, 5]
YEARS = stock(np.arange(11.0))
T = np.sort(np.random.default_rng(0).uniform(0, 6, 25))
NOISY = {"t": T, "y": relaxed(T, 0.3, -0.5) + np.random.default_rng(1).normal(0, 0.01, 25)}


def fit(model=RELAXATION, parameters=None, data=NOISY, **options):
    options.setdefault("free", {"c0": WIDE, "c1": WIDE})
    return dsw.fit(model, parameters, data=data, start=0, workers=1, **options)


def test_the_trends_of_the_harvest_study():
    ds = fit(data=stock(np.append(0, 0.2 * np.arange(31))), forecast=[0, 10])
    published = [0.472471, 0.856831, 0.154212, 1.637019, 0.531426]
    assert ds.trend_forecast.dims == ("trend", "time", "state")
    np.testing.assert_allclose(ds.trend_forecast[:, 1, 0], published, atol=5e-7)
    at_0, at_10 = ds.trend_forecast.sel(trend="linear").values.ravel()
    np.testing.assert_allclose([at_0, (at_10 - at_0) / 10], [0.927281, -0.045481], atol=5e-7)


@pytest.mark.parametrize(
    ("fixed", "misfit", "forecast"),
    [("cx", 4.0397e-4, 0.68355), ("cy", 1.5485e-3, 0.88772), (None, 6.1275e-7, 0.59293)],
)
def test_the_fits_of_the_harvest_study(fixed, misfit, forecast):
    # An axis at 0 keeps its term, so that the three share a kernel.
    model = dsw.ODE({"y": "c0 + cx*(0.2 + 0.025*t) + cy*y"}, initial={"y": 1})
    free = {name: WIDE for name in ("c0", "cx", "cy") if name != fixed}
    ds = fit(model, {fixed: [0]} if fixed else {}, YEARS, free=free, until=6).squeeze()
    assert ds.misfit.item() == pytest.approx(misfit, rel=4e-5)
    assert ds.forecast.sel(time=10).item() == pytest.approx(forecast, abs=5e-6)
    assert np.isfinite(ds.standard_error).all()
    held_out = YEARS.y[7:].to_numpy()
    assert ds.holdout_misfit.item() == pytest.approx(((ds.forecast - held_out) ** 2).sum())
    trend_errors = ((ds.trend_forecast - held_out) ** 2).sum("time")
    np.testing.assert_allclose(ds.trend_holdout_misfit, trend_errors)


def test_nine_coefficients_are_underdetermined_by_six_years():
    terms = {f"c{i}{j}": f"c{i}{j}*x^{i}*y^{j}" for i in range(3) for j in range(3)}
    model = dsw.ODE({"y": "+".join(terms.values())}, define={"x": "0.2 + 0.025*t"})
    ds = fit(model, data=YEARS, initial={"y": 1}, free=dict.fromkeys(terms, WIDE), until=6)
    assert ds.misfit < 1e-16 and np.isposinf(ds.standard_error).all()
    assert words(ds.estimate_status) == ["undetermined"] * 9


def test_standard_errors_agree_with_scipy_with_a_free_start():
    ds = fit(free={"c0": WIDE, "c1": WIDE, "initial_y": [0, 2]})
    values, covariance = curve_fit(relaxed, T, NOISY["y"], [0.3, -0.5, 1], xtol=1e-14, ftol=1e-14)
    assert list(ds.parameter) == ["c0", "c1", "initial_y"]
    np.testing.assert_allclose(ds.estimate, values, rtol=1e-6)
    np.testing.assert_allclose(ds.standard_error, np.sqrt(np.diag(covariance)), rtol=1e-5)


@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
def test_standard_errors_agree_with_scipy_on_a_line_in_any_unit(unit):
    t = np.array([0, 1, 1, 2, 5, 6, 9, 9, 12])
    y = unit * (2 + 0.7 * t + np.random.default_rng(2).normal(0, 0.3, len(t)))
    free = {"initial_y": [-9 * unit, 9 * unit], "slope": [0, 1e4 * unit]}
    ds = fit(dsw.Map({"y": "y + slope"}), data={"t": t, "y": y}, free=free)
    values, covariance = curve_fit(lambda t, a, b: a + b * t, t, y / unit)
    np.testing.assert_allclose(ds.estimate / unit, values, rtol=1e-6)
    np.testing.assert_allclose(ds.standard_error / unit, np.sqrt(np.diag(covariance)), rtol=1e-5)


def test_lotka_volterra_is_recovered():
    assert recovers_lotka_volterra(seed=0)


def test_the_parameter_of_a_chaotic_map_is_recovered():
    x = [0.3]
    for _ in range(24):
        x.append(3.9 * x[-1] * (1 - x[-1]))
    data = {"t": range(25), "x": x + np.random.default_rng(3).normal(0, 0.01, 25)}
    ds = fit("logistic", data=data, initial={"x": 0.3}, free={"r": [2, 4]})
    assert abs(ds.estimate.item() - 3.9) < 4 * ds.standard_error.item() < 1e-5


def test_an_estimate_on_a_bound_says_so():
    ds = fit(free={"c0": WIDE, "c1": [-0.4, 0]})
    assert words(ds.estimate_status) == ["determined", "on_bound"]
    assert ds.estimate[1] == -0.4 and ds.standard_error[1] == np.inf
    alone = curve_fit(lambda t, c0: relaxed(t, c0, -0.4), T, NOISY["y"])[0]
    assert ds.estimate[0].item() == pytest.approx(alone[0], rel=1e-6)


def test_a_product_is_undetermined_and_leaves_the_rest_as_it_was():
    ds = fit(parameters={"c0": "a*b"}, free={"a": [0.1, 5], "b": [0.1, 5], "c1": WIDE})
    assert words(ds.estimate_status) == ["undetermined", "undetermined", "determined"]
    expected = [np.inf, np.inf, fit().standard_error[1]]
    np.testing.assert_allclose(ds.standard_error, expected, rtol=1e-5)


def test_a_sign_that_the_data_cannot_tell_is_not_unique():
    ds = fit(parameters={"c0": "a^2"}, free={"a": WIDE, "c1": WIDE})
    assert words(ds.estimate_status) == ["not_unique", "determined"]


def test_exact_data_give_errors_that_cover_the_integration():
    ds = fit(data={"t": T, "y": relaxed(T, 0.3, -0.5)})
    assert (abs(ds.estimate - [0.3, -0.5]) < 3 * ds.standard_error).all()
    assert 1e-10 < ds.standard_error.min() < 1e-7


def test_as_many_values_as_unknowns_give_no_errors():
    assert np.isposinf(fit(data=YEARS, until=2).standard_error).all()


def test_a_fit_in_which_every_orbit_fails():
    ds = fit(free={"c0": [1, 2], "c1": [100, 200]})
    assert words(ds.status) == "diverged" and words(ds.estimate_status) == ["failed"] * 2
    assert np.isnan(ds.estimate).all() and np.isnan(ds.forecast).all()


def test_a_profile_is_resumed_like_any_sweep(tmp_path):
    slopes, store = [-0.7, -0.5, -0.3], tmp_path / "profile.zarr"
    options = {"parameters": {"c1": slopes}, "free": {"c0": WIDE}}
    assert (fit(**options, store=store, part=(0, 3)).status > 0).sum() == 1
    ds = dsw.run(store, store, workers=1).load()
    assert_same_bits(ds, fit(**options))
    assert ds.estimate.dims == ("c1", "parameter") and "c1" not in ds.trend_forecast.dims
    for c1 in slopes:
        best = minimize_scalar(lambda c0, c1=c1: ((relaxed(T, c0, c1) - NOISY["y"]) ** 2).sum())
        assert ds.misfit.sel(c1=c1).item() == pytest.approx(best.fun, rel=1e-6)
    profile, orbit = dsw.plot(ds).axes
    np.testing.assert_array_equal(profile.lines[0].get_ydata(), ds.misfit)
    np.testing.assert_array_equal(orbit.lines[0].get_ydata(), ds.curve[1, :, 0])


def test_the_estimates_of_a_profile_are_drawn_by_name():
    options = {"free": {"c0": WIDE, "c1": WIDE}, "initial": {"y": [0.9, 1.1]}, "starts": 64}
    ds = fit(**options)
    assert [x.get_label() for x in dsw.plot(ds, show="estimate").axes[0].lines] == ["c0", "c1"]
    assert dsw.plot(ds, show="estimate", at={"parameter": "c1"}).axes[0].get_ylabel()[:3] == "c1:"


def test_dates_are_years_since_the_first():
    frame = pd.DataFrame({"y": YEARS.y.to_numpy()}, pd.date_range("2010", periods=11, freq="YS"))
    ds = fit(data=frame, until="2016-01-01", forecast=["2020-01-01"])
    assert_same_bits(ds, fit(data=YEARS.set_index("t").to_xarray(), until=6, forecast=[10]))
    ds = fit(data=frame, forecast=np.array(["2020-02-29", "2031-07-01T06:30"], "datetime64[ns]"))
    summary = " ".join(report(ds, json.loads(ds.attrs["spec"])))
    assert "y(2020-02-29)" in summary and "y(2031-07-01T06:30:00)" in summary
    with pytest.raises(dsw.InputError, match="until: times count years since 2010-01-01"):
        fit(data=frame, until=2016)


@pytest.fixture
def example(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    return ["fit", "examples/harvest_fit.toml", "-o", "fit.zarr", "--workers", "1"]


def test_the_example_is_reported_drawn_and_kept(example, tmp_path):
    lines = [x.split() for x in dynsweep(*example).stdout.splitlines()]
    assert ["c2", "-1.00007", "0.0148"] in lines
    assert next(x for x in lines if x[:1] == ["model"])[::3] == ["model", "0.592927"]
    ds = xr.open_zarr("fit.zarr").load()
    assert_same_bits(ds, dsw.fit("examples/harvest_fit.toml", workers=1))
    drawn = {x.get_label(): x for x in dsw.plot(ds, show="forecast").axes[0].lines}
    np.testing.assert_allclose(drawn["held out"].get_xydata(), YEARS[7:], atol=1e-9)
    assert drawn["forecast"].get_ydata()[-1] == ds.forecast.item()
    assert drawn["cubic trend"].get_ydata()[-1] == pytest.approx(ds.trend_forecast[2].item())
    data = tmp_path / "examples/harvest_stock.csv"
    data.write_text(data.read_text().replace("\n3,0.7", "\n3,0.6"))
    assert_refused(dynsweep(*example), "another sweep", "data.columns.y[3]")
    data.unlink()
    assert_same_bits(ds, dsw.fit("fit.zarr", workers=1))
    assert dynsweep("verify", "fit.zarr").returncode == 0


def test_other_commands_fit_only_when_told_to(example):
    assert_refused(dynsweep("run", *example[1:]), "Only `dynsweep fit`")
    assert dynsweep("slurm", *example[1:4], "--fit").returncode == 0
    assert "0.592927" in dynsweep("run", "fit.zarr", *example[2:]).stdout


@pytest.mark.parametrize(
    ("setting", "words"),
    [("fit.free.c2=[-0.5, 0]", "c2: on a bound"), ("fit.until=2", "the data cannot determine")],
)
def test_the_summary_says_what_is_not_known(example, setting, words):
    assert words in dynsweep(*example, "--set", setting).stdout


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("fit.free.c3=[0, 1]", "fit.free: unknown parameter or start 'c3'"),
        ("fit.free.y=[0, 1]", "write initial_y"),
        ("fit.free.c0=[1, 1]", "fit.free.c0: write finite"),
        ("fit.free.c0=[0, inf]", "fit.free.c0: write finite"),
        ("fit.free.c0=1", "fit.free: expected"),
        ("fit.until=-1", "fit.until: it leaves no rows"),
        ("fit.until=2016-01-01", "fit.until: the times of the data are numbers"),
        ("fit.forecast=[-1]", "fit.forecast: the run begins at 0"),
        ("fit.forecast=[]", "fit.forecast: expected"),
        ("fit.trends=['cubical']", "did you mean 'cubic'"),
        ("time.start=1", "the data begin at 0"),
        ("data.columns.z='stock'", "data.columns: unknown state"),
        ("data.file='lost.csv'", "lost.csv: cannot read it"),
    ],
)
def test_a_bad_fit_is_refused(example, tmp_path, setting, words):
    assert_refused(dynsweep(*example, "--set", setting), words)
    assert not (tmp_path / "fit.zarr").exists()
