"""What the summary says of points that have no plain answer."""

import dynsweep as dsw
from support.helpers import words
from support.specs import call


def summary_of(folder, *arguments, **options):
    dsw.sweep(*arguments, store=folder / "a.zarr", **options)
    return call("status", folder / "a.zarr").output


def test_undecided_points_are_listed_by_cause(tmp_path):
    rates = {"u": "a/(1 + v^3) - u", "v": "a/(1 + u^3) - v"}
    toggle = dsw.ODE(rates, initial={"u": 0, "v": 0})
    text = summary_of(tmp_path, toggle, {"a": [1, 5]}, transient=500, duration=500)
    assert "equilibrium" in text and "the start is symmetric" in text and "chaotic" not in text


def test_a_running_total_is_named(tmp_path):
    model = dsw.ODE({"x": "a - x", "dose": "x"}, initial={"x": 0, "dose": 0})
    assert "running total: dose." in summary_of(tmp_path, model, {"a": [1]}, duration=100)


def test_an_axis_may_be_named_caveat():
    model = dsw.Map({"x": "caveat*x*(1 - x)"}, initial={"x": 0.3})
    ds = dsw.sweep(model, {"caveat": [2.5, 3.2]}, transient=500, duration=500)
    assert list(ds.caveat) == [2.5, 3.2] and words(ds.regime) == ["equilibrium", "periodic"]
