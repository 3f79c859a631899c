"""What a reader must be able to tell from a figure: kinds, directions and values."""

import itertools

import dynsweep as dsw
import numpy as np
import pytest
from coloraide import Color
from dynsweep.sweeps.atlas.curves import curves_of
from dynsweep.sweeps.plots import palette
from dynsweep.sweeps.plots.curves.overlay import SHORT
from dynsweep.sweeps.plots.curves.symbols import SYMBOLS
from dynsweep.sweeps.plots.lines import limits
from dynsweep.sweeps.plots.page import new_figure
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from support.pictures import Picture, made_up

# Bautin's normal form turns anticlockwise. Its cycles have r^2 = 1 ± sqrt(1 + a), so they fold at
# a = -1 with a radius of 1, and the inner one ends in a subcritical Hopf point at a = 0.
GROWTH = "(a + 2*(x^2 + y^2) - (x^2 + y^2)^2)"
LAWS = {"x": f"{GROWTH}*x - y", "y": f"{GROWTH}*y + x"}
BAUTIN = dsw.ODE(LAWS, domain=dict.fromkeys("xy", (-2, 2)), initial={"x": 1.5, "y": 0})


@pytest.fixture(scope="module")
def found():
    return dsw.bifurcations(dsw.sweep(BAUTIN, {"a": np.linspace(-1.5, 0.5, 6)}), max_period=1)


def lines_of(picture):
    return {x.get_label(): x for x in picture.axes[0].lines}


@pytest.mark.parametrize("sight", [None, "protan", "deutan", "tritan"])
def test_the_kinds_of_curves_stay_apart_and_off_the_blues_for_every_reader(sight):
    def seen(colour):
        return Color(colour).filter(sight, method="machado").clip() if sight else Color(colour)

    curves = [seen(x) for x in palette.CURVES.values()]
    blues = [seen(palette.named(x).colour) for x in ("equilibrium", "period 1", "period 2")]
    pairs = [*itertools.combinations(curves, 2), *itertools.product(curves, blues)]
    assert min(a.delta_e(b, method="2000") for a, b in pairs) > 11


def test_a_plane_has_the_colour_of_its_curve_and_the_symbol_of_its_point():
    model = dsw.ODE({"x": "a + b*x - x^3"}, domain={"x": (-3, 3)}, initial={"x": 2})
    axes = {"a": np.linspace(-2, 2, 5), "b": np.linspace(-1, 2, 5)}
    picture = Picture(dsw.bifurcations(dsw.sweep(model, axes, measure="equilibria")))
    assert picture.legend["fold"].get_color() == palette.CURVES["fold"]
    assert picture.legend["CP: cusp"].get_marker() == "^"
    assert np.allclose(lines_of(picture)["CP: cusp"].get_xydata(), [[0, 0]], atol=1e-6)


def test_only_the_resonances_share_a_symbol():
    assert set(SYMBOLS) == set(SHORT)
    families = {kind.rstrip("1234") for kind in SHORT}
    assert len(set(SYMBOLS.values())) == len(families)
    for symbol in SYMBOLS.values():
        assert 0.8 < np.ptp(symbol.outline(), axis=0).max() / symbol.size < 1.5


def test_each_kind_of_point_has_its_own_marker_in_the_legend_too(found):
    picture, keys = Picture(found), ["SNC: fold of cycles", "subH: subcritical Hopf"]
    for lines in (lines_of(picture), picture.legend):
        assert [lines[x].get_marker() for x in keys] == ["o", "s"]
    assert [x["key"] for x in curves_of(found)["symbols"].values()] == keys


def test_a_cycles_point_is_marked_at_both_ends_and_labelled_once(found):
    picture = Picture(found)
    lines = lines_of(picture)
    assert np.allclose(lines["SNC: fold of cycles"].get_xydata(), [[-1, 1], [-1, -1]], atol=1e-3)
    assert np.allclose(lines["subH: subcritical Hopf"].get_xydata(), [[0, 0]], atol=1e-6)
    assert sorted(x.get_text() for x in picture.axes[0].texts) == ["SNC", "subH"]
    bottoms = {x["short"]: x["bottom"][0] for x in curves_of(found)["points"]}
    assert bottoms == {"SNC": pytest.approx(-1, abs=1e-3), "subH": None}


def assert_turns(arrow, line, sign):
    (x, y), (dx, dy) = arrow.xy, np.subtract(arrow.xy, arrow.xyann)
    assert np.sign(x * dy - y * dx) == sign
    assert arrow.get_zorder() > line.get_zorder()
    # The head is 0.4 of its scale wide.
    assert 0.4 * arrow.arrowprops["mutation_scale"] > 4 * line.get_linewidth()


@pytest.mark.parametrize(("plane", "sign"), [("xy", 1), ("yx", -1)])
def test_stable_and_unstable_cycles_have_an_arrow_that_shows(plane, sign):
    window = dict.fromkeys("xy", (-2, 2))
    picture = Picture.of(dsw.portrait(BAUTIN, {"a": -0.5}, plane=[*plane], window=window))
    arrows = [x for x in picture.axes[0].texts if x.arrowprops["color"] == palette.CYCLE]
    radii = sorted(np.hypot(*x.xy) for x in arrows)
    assert np.allclose(np.square(radii), [1 - 0.5**0.5, 1 + 0.5**0.5], atol=1e-3)
    for arrow in arrows:
        assert_turns(arrow, lines_of(picture)["stable cycle"], sign)


def test_a_projected_cycle_has_an_arrow():
    model = dsw.ODE(LAWS | {"z": "x - z"}, domain=dict.fromkeys("xyz", (-2, 2)))
    (axes,) = dsw.portrait(model, {"a": 0.5}).axes
    (arrow,) = axes.texts
    assert_turns(arrow, axes.lines[0], 1)


def exponents(least, peak, **arrays):
    values = np.linspace(least, peak, 50)[:, None]
    axes, labels = {"r": np.linspace(0, 1, 50)}, {"exponent": [0]}
    data = made_up(axes, labels, lyapunov=("exponent", values), **arrays)
    return Picture.of(dsw.plot(data, ax=new_figure(2.4).subplots())).axes[0]


def positive_labels(axes):
    return [x for x in axes.get_yticklabels() if 0 < x.get_position()[1] <= axes.get_ylim()[1]]


@pytest.mark.parametrize(("least", "peak"), [(-2, 0.69), (-2.3, 0.19), (-18, 0.07), (-1e-5, 1e-7)])
def test_a_positive_exponent_can_be_read_off(least, peak):
    axes = exponents(least, peak)
    top = positive_labels(axes)[-1]
    value = float(top.get_text().replace("\N{MINUS SIGN}", "-"))
    assert value == pytest.approx(top.get_position()[1])
    assert peak / 2 < value < 1.3 * peak
    (zero,) = (x for x in axes.get_yticklabels() if x.get_text() == "0")
    assert not top.get_window_extent().overlaps(zero.get_window_extent())
    is_magnified = axes.get_yscale() != "linear"
    assert is_magnified == ("larger scale" in axes.get_title()) == (peak < -least / 5)


def test_the_error_of_a_zero_exponent_is_not_magnified_but_weak_chaos_is():
    assert exponents(-5, 1e-4).get_yscale() == "linear"
    periodic, chaotic = (np.full(50, flag, np.int8) for flag in (3, 5))
    assert not positive_labels(exponents(-5, 1e-4, regime=periodic))
    assert positive_labels(exponents(-5, 1e-4, regime=chaotic))


def test_an_equilibrium_on_the_frame_is_drawn_whole():
    model = dsw.ODE({"x": "x*(1 - x - y)", "y": "y*(x - 0.5)"})
    figure = dsw.portrait(model, window={"x": (0, 2), "y": (0, 1)})
    saddles = [x for x in figure.axes[0].lines if x.get_label() == "saddle"]
    assert len(saddles) == 2 and not any(x.get_clip_on() for x in saddles)


def test_a_basins_key_leaves_out_what_is_left_of_the_approach():
    """y decays so slowly that it ends at about 1e-4."""
    model = dsw.ODE({"x": "x - x^3", "y": "-y/10"})
    starts = {"x": np.linspace(-1, 2, 20), "y": np.linspace(0.1, 1, 10)}
    figure = dsw.plot(dsw.sweep(model, {}, starts, transient=40, duration=40))
    keys = [x.get_text() for x in figure.axes[0].get_legend().get_texts()]
    assert keys == [f"attractor {n}: at rest at x = {x}, y = 0" for n, x in enumerate(("1", "−1"))]


@pytest.mark.parametrize("times", [{}, {"transient": 50, "duration": 51}])
def test_a_forced_flows_basins_are_named_at_the_phase_of_the_starts(times):
    """y tends to (cos t + sin t) / 2."""
    model = dsw.ODE({"x": "x - x^3", "y": "cos(t) - y"}, forcing_period="2*pi")
    starts = {"x": np.linspace(-1, 2, 20), "y": np.linspace(0, 1, 10)}
    legend = dsw.plot(dsw.sweep(model, {}, starts, **times)).axes[0].get_legend()
    keys = [x.get_text().partition("through ")[2] for x in legend.get_texts()]
    assert keys == ["x = 1, y = 0.5", "x = −1, y = 0.5"]


def test_a_branch_of_a_diagram_stays_whole_on_a_panel_of_few_pixels():
    ds = dsw.sweep("logistic", {"r": np.linspace(3.05, 3.4, 600)}, measure=dsw.Orbit(16))
    axes = Figure(figsize=(6, 1.5), dpi=100).subplots()
    canvas = FigureCanvasAgg(dsw.plot(ds, ax=axes).figure)
    canvas.draw()
    r = np.linspace(3.06, 3.39, 200)
    upper = (r + 1 + np.sqrt((r - 3) * (r + 1))) / (2 * r)
    x, y = axes.transData.transform(np.c_[r, upper]).astype(int).T
    grey = np.asarray(canvas.buffer_rgba())[::-1, :, 0]
    assert np.min([grey[y + k, x] for k in (-1, 0, 1)], axis=0).max() < 230


@pytest.mark.parametrize(("dip", "shown"), [(-1.6, True), (-20, False)])
def test_only_a_deep_spike_of_an_exponent_is_cut_off(dip, shown):
    assert (limits(np.r_[np.linspace(-1, 0.5, 999), dip], "lyapunov")[0] < dip) == shown
