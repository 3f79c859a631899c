"""Pictures of the logistic map, whose bifurcations are known, are read back pixel by pixel."""

import dynsweep as dsw
import numpy as np
import pytest
import xarray as xr
from dynsweep.sweeps.plots.selection import select
from matplotlib.figure import Figure
from support.pictures import Picture

MEASURES = ["regime", "period", "lyapunov", "range", dsw.Orbit(32), dsw.Trajectory(range(40))]
WHITE = (255, 255, 255)


def logistic(r, x=0.3, **options):
    times = {"transient": 500, "duration": 2000}
    return dsw.sweep("logistic", {"r": r}, {"x": x}, **times, measure=MEASURES, **options)


@pytest.fixture(scope="module")
def line():
    return logistic(np.linspace(2.5, 4.3, 451), title="From $5 to $6 \\frac, " + "and so on " * 30)


@pytest.fixture(scope="module")
def plane():
    """Starts above 1 diverge."""
    return logistic(np.linspace(2.5, 4, 31), np.linspace(0.05, 1.45, 15))


def test_one_axis_gives_a_diagram_an_exponent_and_a_strip(line):
    picture = Picture(line)
    assert picture.is_inked(2.8, 1 - 1 / 2.8)
    assert picture.is_inked(3.2, 0.7995) and picture.is_inked(3.2, 0.5130)
    assert not picture.is_inked(3.2, 1 - 1 / 3.2)
    np.testing.assert_array_equal(picture.axes[1].lines[0].get_ydata(), line.lyapunov[:, 0])
    assert picture.axes[0].collections or picture.axes[0].images  # shaded by density
    strip = [picture.meaning(r, 0.5, panel=2) for r in (2.8, 3.2, 3.5, 3.97, 4.2)]
    assert strip == ["equilibrium", "period 2", "period 4", "chaotic", "diverged"]
    assert picture.axes[0].get_title().startswith("From $5 to $6 \\frac")


def test_a_short_unsorted_axis_is_drawn_in_order():
    picture = Picture(logistic([3.2, 2.5, 3.5, 2.5]))
    assert picture.axes[1].lines[0].get_xdata().tolist() == [2.5, 3.2, 3.5]
    assert picture.is_inked(2.5, 0.6)


def test_samples_of_a_failed_point_do_not_set_the_scale(line):
    data = line.copy(deep=True)
    data.orbit[-1, 0] = -1e40
    assert Picture(data).axes[0].get_ylim()[0] > -0.1


def test_a_flow_at_rest_is_drawn_at_its_final_state(line):
    data = line.assign(
        orbit=line.orbit.where(line.r > 3), orbit_time=line.orbit[..., 0].drop_vars("state")
    )
    assert Picture(data).is_inked(2.8, 1 - 1 / 2.8)


def test_a_range_is_a_band(line):
    picture = Picture(line[["status", "state_min", "state_max"]])
    assert picture.colour(3.3, 0.65) != WHITE == picture.colour(3.3, 0.3)
    assert list(picture.legend) == ["ok", "diverged"]


def test_periods_are_dots_that_no_line_joins(line):
    picture = Picture(line, "period")
    assert picture.axes[0].lines[0].get_linestyle() == "None"
    assert picture.is_inked(3.2, 2) and picture.meaning(3.97, 0.5, panel=1) == "no period"


def test_trajectories_along_an_axis_show_every_time(line):
    picture = Picture(line, "trajectory")
    assert picture.axes[0].get_ylabel() == "time"
    assert picture.colour(3.3, 30) == picture.colour(3.3, 32) != picture.colour(3.3, 31)


def test_each_of_several_exponents_is_named(line):
    both = xr.concat([line.lyapunov, line.lyapunov - 1], "exponent").assign_coords(exponent=[0, 1])
    data = xr.Dataset({"status": line.status, "lyapunov": both})
    assert list(Picture(data).legend)[:2] == ["λ1", "λ2"]
    assert Picture(data, exponent=1).axes[0].get_ylabel() == "Lyapunov exponent λ2 (per step)"


def test_two_axes_give_a_regime_map(plane):
    picture = Picture(plane)
    assert (picture.axes[0].get_xlabel(), picture.axes[0].get_ylabel()) == ("r", "initial_x")
    found = [picture.meaning(*x) for x in [(2.7, 0.35), (3.2, 0.35), (3.2, 1.25)]]
    assert found == ["equilibrium", "period 2", "diverged"]
    # Chaos is red, and darker where the exponent is larger: 0.18 and 0.69.
    weak, strong = (picture.colour(r, 0.35) for r in (3.6, 4))
    assert weak[0] > weak[2] + 50 and strong[0] > strong[2] + 50 and sum(weak) > sum(strong) + 150
    assert "chaotic" in picture.legend and picture.axes[1].get_ylabel().startswith("chaos: Lyap")


def test_an_exponent_map_is_red_in_chaos_and_tells_pending_from_zero(plane):
    data = plane[["status", "lyapunov"]].copy(deep=True)
    data.status[:3], data.lyapunov[:3] = 0, np.nan
    picture = Picture(data)
    (red, _, blue), (stable_red, _, stable_blue) = (picture.colour(r, 0.35) for r in (3.9, 3.25))
    assert red > blue + 50 and stable_blue > stable_red + 50
    assert picture.is_hatched(2.55, 0.35) and picture.legend["pending"].get_hatch()
    assert picture.axes[0].images[0].norm(0) == 0.5
    assert picture.meaning(3.2, 1.25) == "diverged"


def test_other_arrays_say_what_they_show_and_where_they_have_no_value(plane):
    assert Picture(plane, "multiplier").meaning(3.9, 0.35) == "no value"
    assert Picture(plane, "trajectory").axes[1].get_ylabel() == "x: state, time = 39"


def test_no_colour_bar_is_made_up_when_every_point_failed(plane):
    picture = Picture(plane.sel(initial_x=slice(1.1, None)), "lyapunov")
    assert (len(picture.axes), list(picture.legend)) == (1, ["diverged"])


def test_log_and_uneven_axes_are_drawn_true():
    picture = Picture(logistic(np.geomspace(0.1, 3.4, 40), [0.1, 0.3, 2]))
    assert (picture.axes[0].get_xscale(), picture.axes[0].get_yscale()) == ("log", "linear")
    assert [x.get_text() for x in picture.axes[0].get_yticklabels()] == ["0.1", "0.3", "2"]
    # The cells meet midway: at 1.15, and at the geometric mean of 2.84 and 3.11.
    assert [picture.meaning(3.3, x) for x in (1.1, 1.2)] == ["period 2", "diverged"]
    assert [picture.meaning(r, 0.3) for r in (2.92, 3.02)] == ["equilibrium", "period 2"]


def test_values_that_would_hide_one_another_get_a_row_each():
    picture = Picture(logistic(np.linspace(3, 3.4, 5), [0, 0.001, 0.002, 2]))
    assert picture.axes[0].get_ylabel() == "initial_x (not to scale)"
    assert [picture.meaning(3.3, row) for row in (0, 1, 3)] == [
        "equilibrium",
        "period 2",
        "diverged",
    ]


def test_shared_dimensions_are_drawn_against_their_parameters():
    r, x = xr.DataArray([[3.2, 2.5, 3.9, 3.2], [0.3, 0.6, 0.2, 2]], dims=("row", "point"))
    assert Picture(logistic(r)).axes[-1].get_xlabel() == "r"
    picture = Picture(logistic(r, x))
    assert [picture.meaning(3.2, start) for start in (0.3, 2)] == ["period 2", "diverged"]


@pytest.mark.parametrize("show", ["trajectory", "orbit"])
def test_one_point_is_drawn_against_time(plane, show):
    picture = Picture(plane, show, r=3.2, initial_x="7/20")
    expected = plane[show].sel(r=3.2, initial_x=0.35, method="nearest")
    np.testing.assert_array_equal(picture.axes[0].lines[0].get_ydata(), expected[:, 0])
    assert picture.axes[0].get_title().endswith("r = 3.2, initial_x = 0.35")


def test_one_point_that_failed_says_so(plane):
    assert Picture(plane, r=3.2, initial_x=1.25).axes[0].get_title().endswith("diverged")


def test_what_is_left_out_is_noted(plane, line):
    assert select(plane.expand_dims(k=[5, 6], axis=2), {}).notes == ["k = 5"]
    long = line[["status"]].isel(r=np.zeros(9000, int)).assign_coords(r=np.arange(9000.0))
    assert select(plane.expand_dims(k=[5, 5 + 1e-7]), {"k": 5 + 1e-7}).notes == ["k = 5.0000001"]
    assert select(long, {}).notes == ["one in 3 values of r"]


def test_an_axis_may_be_named_like_an_array_that_was_not_measured(plane):
    data = plane[["status", "regime"]].rename(r="period", initial_x="exponent")
    assert Picture(data).meaning(3.2, 0.35) == "periodic"
    assert select(data, {"exponent": 0.35}).notes == ["exponent = 0.35"]


@pytest.mark.parametrize("at", [{}, {"initial_x": 0.35}, {"initial_x": 1.25, "state": "x"}])
def test_every_array_can_be_shown(plane, at):
    for name in plane.data_vars:
        assert any(axes.has_data() for axes in dsw.plot(plane, name, at).axes), name


def test_a_notebook_gets_a_picture(plane):
    assert dsw.plot(plane)._repr_png_().startswith(b"\x89PNG")


def test_only_a_whole_result_can_be_drawn(plane):
    with pytest.raises(dsw.InputError, match="whole result"):
        dsw.plot(plane.lyapunov)


def test_a_slice_says_which_it_is(plane):
    picture = Picture(plane, "orbit", initial_x=0.35)
    assert picture.axes[0].get_title().endswith("initial_x = 0.35")
    assert Picture(plane.sel(initial_x=0.35)).axes[0].get_title().endswith("initial_x = 0.35")
    assert Picture(plane, "orbit").axes[0].get_title().endswith("initial_x = 0.05")


def test_the_panels_go_on_the_axes_that_are_passed(line, plane):
    figure = Figure(figsize=(12, 6))
    (left, right), (beneath, untouched) = figure.subplots(2, 2)
    place = untouched.get_position().bounds
    assert dsw.plot(line, ax=[left, beneath]) is dsw.plot(plane, "lyapunov", ax=right) is figure
    np.testing.assert_array_equal(beneath.lines[0].get_ydata(), line.lyapunov[:, 0])
    assert (left.get_xlabel(), beneath.get_xlabel()) == ("", "r")
    assert "diverged" in [x.get_text() for x in beneath.get_legend().texts]
    assert not untouched.has_data() and untouched.get_position().bounds == place
    right.images[0].set_cmap("Greys")
    assert len({*Picture.of(figure).colour(3.9, 0.35, panel=1)}) == 1
    with pytest.raises(dsw.InputError, match="expected matplotlib axes"):
        dsw.plot(line, ax=figure)


def test_values_that_a_killed_run_left_in_a_pending_tile_are_not_drawn(plane):
    data = plane.copy(deep=True)
    data.status[:3] = 0
    assert Picture(data).is_hatched(2.55, 0.35)
    assert not Picture(data, initial_x=0.35).is_inked(2.55, 1 - 1 / 2.55)
