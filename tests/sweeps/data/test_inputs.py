"""Measured series that drive a model."""

import dynsweep as dsw
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.helpers import assert_same_bits

RANDOM = np.random.default_rng(0)
TIMES = np.cumsum(RANDOM.uniform(0.001, 0.02, 3000)) - 1
RAIN = RANDOM.exponential(1, 3000) * (RANDOM.random(3000) < 0.5)


def reservoir(times, rain, k, end):
    """The exact solution of x' = rain - k*x from x(0) = 0, a straight piece at a time."""
    t = np.concatenate([[0], times[(times > 0) & (times < end)], [end]])
    r, x = np.interp(t, times, rain), 0
    for h, a, b in zip(np.diff(t), r, r[1:], strict=False):
        gone = -np.expm1(-k * h)
        x += (a / k - x) * gone + (b - a) / k * (1 - gone / (k * h))
    return x


def driven(times, rain, equation="rain - k*x", kind=dsw.ODE):
    return kind({"x": equation}, inputs={"rain": {"time": times, "column": rain}}, initial={"x": 0})


def path(model, parameters, times, **options):
    return dsw.sweep(model, parameters, measure=dsw.Trajectory(times), workers=1, **options)


@pytest.mark.parametrize("options", [{}, {"method": "rk4", "dt": 0.007}])
def test_thousands_of_kinks_cost_no_accuracy(options):
    ds = path(driven(TIMES, RAIN), {"k": [0.1, 1]}, [3.3, 25], **options)
    exact = [[reservoir(TIMES, RAIN, k, t) for t in (3.3, 25)] for k in (0.1, 1)]
    np.testing.assert_allclose(ds.trajectory[..., 0], exact, rtol=1e-9)


def test_a_short_pulse_after_a_long_rest_is_not_stepped_over():
    times, rain = np.array([0, 500, 500.001, 500.002, 1000]), np.array([0, 0, 1000.0, 0, 0])
    ds = path(driven(times, rain), {"k": 0.001}, [1000])
    assert ds.trajectory.item() == pytest.approx(reservoir(times, rain, 0.001, 1000), rel=1e-8)


def test_a_point_does_not_depend_on_its_neighbours():
    model, k = driven(TIMES, RAIN), np.geomspace(0.1, 3000, 21)
    assert_same_bits(path(model, {"k": k}, [2]), path(model, {"k": k}, [2], tile_points=1))


def test_a_map_reads_each_of_several_series_at_its_own_step(capfd):
    rain = pd.Series([0.1, 0.7, 0.3, np.nan, 0.9], pd.Index(range(2000, 2005), name="year"))
    sun = xr.DataArray([1.0, 8.0], {"time": [1999.5, 2006.5]})
    model = dsw.Map({"x": "x + rain", "y": "sun"}, inputs={"rain": rain, "sun": sun})
    ds = path(model, {}, range(2001, 2006), initial={"x": 0, "y": 0}, start=2000)
    np.testing.assert_allclose(ds.trajectory.T, [[0.1, 0.8, 1.1, 1.7, 2.6], np.arange(5) + 1.5])
    assert not capfd.readouterr().err  # LLVM complains there of a loop that it cannot unroll


@pytest.mark.parametrize(
    ("options", "words"),
    [({"duration": 10.5}, "from 0 to 10.5"), ({"start": -1, "duration": 2}, "from -1 to 1")],
)
def test_a_time_outside_the_series_is_refused(options, words):
    with pytest.raises(dsw.InputError, match=f"inputs.rain: it is known from 0 to 10.*{words}"):
        dsw.sweep(driven([0, 10], [1, 2]), {"k": 1}, measure="range", **options)


def test_two_values_at_one_time_are_refused():
    with pytest.raises(dsw.InputError, match="both 2 and 3 at time 1"):
        path(driven([0, 1, 1, 2], [1, 2, 3, 4]), {"k": 1}, [1])


def test_a_model_file_finds_its_series_and_the_store_keeps_it(tmp_path):
    (tmp_path / "models").mkdir()
    (tmp_path / "models/rain.csv").write_text("year,mm\n0,1\n4,3\n10,0\n")
    (tmp_path / "models/tank.toml").write_text(
        '[model]\nkind = "ode"\nequations = { x = "rain - k*x" }\n'
        'inputs.rain = { file = "rain.csv", time = "year", column = "mm" }\n'
    )
    spec = tmp_path / "spec.toml"
    spec.write_text(
        'model.use = "models/tank.toml"\nparameters.k = 1\ninitial.x = 0\n'
        "measure.trajectory.times = [9]\n"
    )
    ds = dsw.run(spec, tmp_path / "out.zarr", workers=1).load()
    assert ds.trajectory.item() == pytest.approx(reservoir(np.array([0, 4, 10]), [1, 3, 0], 1, 9))
    (tmp_path / "models/rain.csv").write_text("year,mm\n0,1\n4,5\n10,0\n")
    with pytest.raises(dsw.InputError, match=r"another sweep.*inputs\.rain"):
        dsw.run(spec, tmp_path / "out.zarr")
    assert_same_bits(ds, dsw.run(tmp_path / "out.zarr", workers=1))
