"""What Python has in the place of the command line's summary, and what specs may say besides."""

import dynsweep as dsw
import numpy as np
import pytest
import xarray as xr
from support.inputs import LOGISTIC, dynsweep
from support.pictures import Picture

RATES = {"r": [2.5, 3.2, 3.9, 4.5]}


def test_the_summary_is_the_command_lines(tmp_path):
    ds = dsw.sweep("logistic", RATES, duration="auto", store=tmp_path / "s.zarr")
    printed = dynsweep("status", tmp_path / "s.zarr").stdout.rstrip().splitlines()
    for source in (ds, ds.compute(), tmp_path / "s.zarr"):
        assert dsw.summary(source).splitlines()[2:] == printed[2:]
    assert "periodic       100.0% 1" in dsw.summary(ds.sel(r=3.2))
    with pytest.raises(dsw.InputError, match="dataset of a sweep"):
        dsw.summary(xr.Dataset())


def test_the_time_table_is_not_taken_for_a_column_of_data():
    with pytest.raises(dsw.InputError, match="each of its keys as an argument"):
        dsw.sweep("logistic", RATES, time={"duration": 100})


def test_failed_points_are_warned_of_at_the_callers_line():
    with pytest.warns(
        RuntimeWarning, match="1 of 4 points failed. 1 diverged: .* try another"
    ) as got:
        dsw.sweep("logistic", RATES)
    assert got[0].filename == __file__


def test_flags_as_text(tmp_path):
    for store in (None, tmp_path / "s.zarr"):
        named = dsw.with_names(dsw.sweep("logistic", RATES, store=store))
        assert named.regime.values.tolist() == ["equilibrium", "periodic", "chaotic", "failed"]
        assert named.r[(named.status == "diverged").values] == 4.5 and named.period[1] == 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"duration": -1}, "^duration: expected"),
        ({"initial": {"x": 1}, "measure": dsw.Period(max=0)}, r"^Period\(max\): expected"),
        ({}, r'pass initial=\{"x": \.\.\.\}'),
        ({"measure": "equilibria"}, r'pass domain=\{"x": \[0, inf\]\}'),
        ({"observe": ["q"]}, "^observe: unknown"),
        ({"initial": [1, 2]}, "a value for each of x, not 2"),
        ({"initial": [1], "labels": {"rr": "rate"}}, "did you mean 'r'"),
        ({"initial": {"x": "2*x"}}, "in terms of itself"),
    ],
)
def test_errors_name_pythons_arguments(options, words):
    with pytest.raises(dsw.InputError, match=words):
        dsw.sweep(dsw.Map({"x": "r*x"}), {"r": 0.5}, **options)


def test_starts_as_lists_arrays_and_one_another():
    def start(initial):
        return dsw.sweep(
            "henon", {"b": 0.3}, initial, measure=dsw.Trajectory([0])
        ).trajectory.values

    for given in ([0.1, 0.2], np.array([0.1, 0.2]), {"x": "y/2", "y": "b - 0.1"}):
        np.testing.assert_allclose(start(given), [[0.1, 0.2]])
    np.testing.assert_allclose(start([[0.1, 0.3], "1 - x"])[:, 0], [[0.1, 0.9], [0.3, 0.7]])
    end = dsw.sweep("henon").final_state
    np.testing.assert_array_equal(start(end)[0], end)


def test_a_function_that_fills_floats_is_told_what_to_write():
    def law(t, u, k):
        rates = np.zeros(2)
        rates[0], rates[1] = u[1], -k * u[0]
        return rates

    with pytest.raises(dsw.InputError, match=r"np.zeros_like\(u\)"):
        dsw.ODE(law, states=["x", "v"])


def test_labels_reach_pictures_and_may_change_in_a_store(tmp_path):
    spec, store = tmp_path / "spec.toml", tmp_path / "s.zarr"
    for text in ("growth", r"rate $\frac$ <b>"):
        spec.write_text(f"{LOGISTIC}[labels]\nr = '{text}'\nx = 'stock'\n")
        assert dynsweep("run", spec, "-o", store).returncode == 0
    dynsweep("run", store, "-o", again := tmp_path / "again.zarr")
    for source in (store, again):
        axes = Picture(xr.open_zarr(source)).axes
        assert axes[-1].get_xlabel() == text and axes[0].get_ylabel().startswith("stock: ")


def test_each_new_measure_has_its_picture():
    tongues = Picture(
        dsw.sweep(
            "circle", {"omega": np.linspace(0, 0.5, 51), "K": [0.01, 0.5, 1]}, measure="rotation"
        )
    )
    assert tongues.meaning(0.31, 0.01) == "not locked" and tongues.colour(
        0.05, 1
    ) != tongues.colour(0.49, 1)
    model = dsw.ODE({"x": "v", "v": "-c*v - (a - cos(2*t))*x"}, initial=[0, 0])
    chart = Picture(dsw.sweep(model, {"a": [1, 2, 3], "c": [0, 0.1]}, measure="floquet"))
    assert [chart.meaning(2, 0), chart.meaning(2, 0.1)] == ["neutral", "stable"]
    assert chart.colour(1, 0)[0] > chart.colour(1, 0)[2]
    rivals = dsw.load_model("competition", size=2)
    fates = dsw.sweep(rivals, {"delta1_2": [0.5, 1.5], "delta2_1": [0.5, 1.7]}, measure="survival")
    assert [Picture(fates).meaning(*x) for x in ((0.5, 0.5), (1.5, 0.5), (0.5, 1.7))] == [
        "N1 + N2",
        "N1",
        "N2",
    ]
    assert Picture(fates.isel(delta2_1=0)).meaning(1.5, 0.5, 1) == "N1"


def test_an_array_may_have_a_label():
    ds = dsw.sweep("logistic", RATES, measure=dsw.Spikes("x", 0.7), labels={"spike_rate": "kHz"})
    assert dsw.plot(ds).axes[0].get_ylabel() == "kHz"


def test_a_dict_is_no_spec_file_and_is_sent_to_sweep():
    with pytest.raises(dsw.InputError, match=r"not dict; give a model .* to dsw\.sweep"):
        dsw.run({"model": {"name": "logistic"}})
