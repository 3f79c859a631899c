"""Branches, counts, directions and colours, from results that are made up from closed forms."""

import itertools

import dynsweep as dsw
import numpy as np
import pytest
from coloraide import Color
from dynsweep.sweeps.plots import palette
from dynsweep.sweeps.plots.curves.placement import name_points
from dynsweep.sweeps.plots.linking import branches
from dynsweep.sweeps.plots.scales import Scale
from matplotlib.colors import LogNorm, to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.text import Text
from support.pictures import Picture, made_up


def cubic(r, keep=3):
    """The equilibria of x' = r + x - x^3, most stable first."""
    roots = np.full((len(r), 3), np.nan)
    for row, value in zip(roots, r, strict=True):
        found = np.roots([-1, 0, 1, value])
        found = sorted(found[abs(found.imag) < 1e-9].real, key=lambda x: -abs(x))
        row[: len(found)] = found
    growth = 1 - 3 * roots**2
    return made_up(
        {"r": r},
        {"state": ["x"], "equilibrium": range(keep)},
        n_equilibria=np.isfinite(roots).sum(axis=1),
        n_stable=(growth < 0).sum(axis=1),
        equilibria=("equilibrium", "state", roots[:, :keep, None]),
    )


def segments(picture, style):
    (line,) = (x for x in picture.axes[0].lines if x.get_linestyle() == style)
    ends = np.stack([line.get_xydata()[:-1], line.get_xydata()[1:]], axis=1)
    return ends[np.isfinite(ends).all(axis=(1, 2))]


@pytest.mark.parametrize("points", [41, 400])
def test_branches_are_solid_where_stable_and_dashed_where_not(points):
    picture = Picture(cubic(np.linspace(-1, 1, points)))
    solid, dashed = segments(picture, "-"), segments(picture, "--")
    assert abs(solid[..., 1]).min() > 0.55 and abs(dashed[..., 1]).max() < 0.6
    # They run along the curve r = x^3 - x, from fold to fold, and no line crosses over.
    r, x = np.vstack([solid, dashed]).mean(axis=1).T
    assert abs(x**3 - x - r).max() < 2 / points
    assert abs(np.diff(np.vstack([solid, dashed])[..., 1])).sum() == pytest.approx(2.6494, abs=1e-3)
    assert list(picture.legend) == ["stable", "unstable"]


def test_a_root_that_was_not_stored_joins_no_branches():
    picture = Picture(cubic(np.linspace(-1, 1, 200), keep=1))
    assert abs(np.diff(segments(picture, "-")[..., 1])).max() < 0.02
    assert picture.axes[0].get_title() == "the 1 most stable of up to 3 equilibria"


def test_unstable_branches_that_coincide_still_look_dashed():
    r = np.linspace(0, 1, 301)
    roots = np.array([[[1, n] if x > n / 29 else [np.nan] * 2 for n in range(6)] for x in r])
    arrays = {"equilibria": ("equilibrium", "state", roots), "n_stable": np.zeros(301, int)}
    data = made_up({"r": r}, {"state": ["x", "y"], "equilibrium": range(6)}, **arrays)
    picture = Picture(data, state="x")
    inked = [picture.around(x, 1)[:, 2].min() < 200 for x in r[100:-5]]
    assert 0.5 < np.mean(inked) < 0.85


def test_a_pitchfork_is_joined_to_its_stem():
    r = np.linspace(-1, 1, 50)
    tine = np.sqrt(np.where(r > 0, r, np.nan))
    found = branches(r, np.stack([tine, 0 * r, -tine], axis=1)[..., None])
    assert sorted(map(len, found)) == [2, 2, 25, 25, 50]
    assert sorted(x for x in found if len(x) == 2) == [[(25, 0), (24, 1)], [(25, 2), (24, 1)]]


def test_a_cycle_turns_unstable_where_its_multiplier_passes_minus_one():
    r = np.linspace(3.05, 3.8, 76)
    half = np.sqrt((r - 3) * (r + 1))
    points = np.stack([r + 1 - half, r + 1 + half], axis=1) / (2 * r[:, None])
    data = made_up(
        {"r": r},
        {"state": ["x"]},
        cycle_points=("cycle", "phase", "state", points[:, None, :, None]),
        cycle_multiplier=("cycle", (4 + 2 * r - r**2)[:, None]),
    )
    picture = Picture(data)
    assert segments(picture, "-")[..., 0].max() == pytest.approx(1 + 6**0.5, abs=0.005)
    assert segments(picture, "--")[..., 0].min() == pytest.approx(1 + 6**0.5, abs=0.005)
    assert picture.is_inked(3.2, 0.7995) and picture.is_inked(3.2, 0.5130)


def counted(counts, **more):
    axes = {"a": np.arange(len(counts)), "b": [0.0, 1]}
    arrays = {
        name: np.repeat(x, 2).reshape(-1, 2) for name, x in {"n_stable": counts, **more}.items()
    }
    return Picture(made_up(axes, **arrays))


def test_counts_have_a_discrete_legend_and_keep_their_colours():
    picture = counted(
        [0, 1, 3, 2, -1, 1], count_status=[1, 1, 2, 3, 0, 1], status=[1, 1, 1, 1, 0, 2]
    )
    assert list(picture.legend) == ["0", "1", "3", "not isolated", "pending"]
    # A count stands though the orbit beside it has diverged.
    assert [picture.meaning(a, 0) for a in (0, 1, 2, 3, 5)] == ["0", "1", "3", "not isolated", "1"]
    assert counted([3, 20]).colour(0, 0) == picture.colour(2, 0)


def test_many_counts_share_no_colour_unless_the_legend_says_so():
    picture = counted(np.arange(36))
    assert [picture.meaning(a, 0) for a in (1, 13, 35)] == ["0–2", "12–14", "33–35"]


def test_failed_undecided_and_pending_points_each_look_different():
    rows = {"status": [1, 2, 3, 4, 0, 1], "regime": [6, 1, 1, 1, 0, 4]}
    arrays = {name: np.repeat(x, 2).reshape(-1, 2) for name, x in rows.items()}
    picture = Picture(made_up({"a": range(6), "b": [0, 1]}, **arrays))
    found = [picture.meaning(a, 0) for a in (0, 1, 2, 3, 5)]
    assert found == ["undecided", "diverged", "undefined", "stalled", "quasiperiodic"]
    assert picture.is_hatched(4, 0)


def test_thinning_never_averages_categories():
    period = np.tile([2, 4], (3, 3000)).T.copy()
    period[3001:] = period[3001:][::-1]
    picture = Picture(made_up({"a": range(6000), "b": range(3)}, period=period))
    assert list(picture.legend) == ["period 2", "period 4"]
    assert picture.axes[0].get_title() == "one in 3 values of a"


def test_an_event_that_never_comes_and_a_misfit_of_many_decades():
    axes = {"a": np.arange(1.0, 9), "b": [0, 1]}
    values = np.repeat(10 ** -axes["a"], 2).reshape(-1, 2)
    never = Picture(made_up(axes, event_time=np.where(values > 1e-4, values, np.nan)))
    assert never.meaning(7, 0) == "not yet"
    misfit = Picture(made_up(axes, misfit=values))
    assert len({misfit.colour(a, 0) for a in axes["a"]}) == 8


def test_both_directions_of_a_followed_sweep_are_in_one_diagram():
    r = np.linspace(-1, 1, 101)
    roots = cubic(r).equilibria.values[..., 0]
    ends = np.stack([np.nanmin(roots, axis=1), np.nanmax(roots, axis=1)], axis=1)
    axes = {"r": r, "direction": ["up", "down"]}
    status = np.where((r[:, None] > 0.8) & [False, True], 2, 1)
    data = made_up(axes, {"state": ["x"]}, final_state=("state", ends[..., None]), status=status)
    picture = Picture(data)
    for way, x in (("up", -1), ("down", 1)):
        colour = 255 * np.array(to_rgb(picture.legend[f"followed {way}"].get_color()))
        assert abs(picture.around(0, x) - colour).max(axis=2).min() < 3
    assert [picture.meaning(0.9, row, panel=1) for row in (0.5, 1.5)] == ["ok", "diverged"]
    alone = Picture(data, direction="down")
    assert alone.is_inked(0, 1) and not alone.is_inked(0, -1)
    assert alone.axes[0].get_title() == "direction = down"


@pytest.mark.parametrize("sight", [None, "protan", "deutan", "tritan"])
def test_the_colours_of_a_regime_map_stay_apart_for_every_reader(sight):
    names = ["equilibrium", "longer period", "quasiperiodic", "undecided", "pending"]
    names += ["diverged", "undefined", "stalled", *(f"period {n}" for n in range(1, 13))]

    def seen(colour):
        return Color(colour).filter(sight, method="machado").clip() if sight else Color(colour)

    flat = {name: seen(palette.named(name).colour) for name in names}
    chaos = [seen(to_hex(palette.CHAOS(x))) for x in np.linspace(0, 1, 9)]
    pairs = [*itertools.combinations(flat.values(), 2), *itertools.product(flat.values(), chaos)]
    # A CIEDE2000 difference of 1 can just be seen.
    assert min(a.delta_e(b, method="2000") for a, b in pairs) > 7


@pytest.mark.parametrize(
    ("values", "kind"),
    [
        (np.geomspace(1, 2, 50), "log"),
        ([1, 2, 5, 10, 20, 50], "log"),
        (np.linspace(1e-9, 1, 50), "linear"),
        (-np.geomspace(100, 1, 50), "linear"),
        ([0, 0.02, 0.05], "linear"),
        ([0, 1e-3, 1e-2, 0.1, 1], "listed"),
    ],
)
def test_the_scale_suits_the_values(values, kind):
    assert Scale.of(values).kind == kind


def test_basin_fractions_are_stacked_and_a_colour_stays_with_its_attractor():
    """The attractor at -1 has the larger basin below r = 0.4, and so is stored first there."""
    r = np.linspace(0, 0.8, 41)
    shares, states = np.stack([0.8 - r, r], axis=1), np.tile([-1.0, 1], (41, 1))
    order = np.argsort(-shares, axis=1)
    shares, states = (np.take_along_axis(x, order, 1) for x in (shares, states))
    extents = {
        f"attractor_{x}": ("attractor", "state", states[..., None]) for x in ("min", "mean", "max")
    }
    data = made_up(
        {"r": r},
        {"state": ["x"], "attractor": [0, 1]},
        basin_fraction=("attractor", shares),
        diverged_fraction=0.1 + 0 * r,
        unresolved_fraction=0.05 + 0 * r,
        **extents,
    )
    picture = Picture(data)
    column = ["attractor 0", "attractor 1", "other attractors", "unresolved", "diverged"]
    for x in (0.2, 0.6):
        heights = (0.78 - x, 0.82 - x, 0.825, 0.875, 0.95)
        assert [picture.meaning(x, y, panel=1) for y in heights] == column
        assert [picture.meaning(x, state) for state in (-1, 1)] == column[:2]


def test_the_number_of_attractors_is_unresolved_where_most_starts_are():
    axes, unresolved = {"a": [0, 1], "b": [0, 1]}, [[0, 0.1], [0.9, 0]]
    picture = Picture(made_up(axes, n_attractors=[[1, 2], [1, 0]], unresolved_fraction=unresolved))
    assert [picture.meaning(a, b) for a in (0, 1) for b in (0, 1)] == ["1", "2", "unresolved", "0"]


def test_a_lone_equilibrium_is_mapped_by_where_it_lies_and_long_ticks_keep_apart():
    axes = {"a": np.linspace(0, 0.002, 21), "b": [1, 2]}
    roots = ("equilibrium", "state", np.outer(*axes.values())[..., None, None])
    labels = {"state": ["x"], "equilibrium": [0]}
    picture = Picture(made_up(axes, labels, n_stable=np.ones((21, 2), int), equilibria=roots))
    assert picture.axes[1].get_ylabel() == "x: most stable equilibria"
    boxes = [x.get_window_extent() for x in picture.axes[0].get_xticklabels()]
    assert min(right.x0 - left.x1 for left, right in itertools.pairwise(boxes)) > 10


@pytest.mark.parametrize(
    ("label", "is_set"),
    [(r"a long name for the rate of change $\dot x + \alpha x$ (1/s)", True), (r"$\frac$", False)],
)
def test_a_formula_in_a_label_is_set_unless_it_is_none(label, is_set):
    ds = dsw.sweep("logistic", {"r": [2.5, 3.2]}, measure="orbit", labels={"x": label, "r": label})
    axes = Picture(ds).axes
    for text in (axes[0].yaxis.label, axes[-1].xaxis.label):
        assert label[label.index("$") : label.rindex("$")] in text.get_text()
        assert text.get_parse_math() == is_set


def test_labels_that_are_given_afterwards_may_hold_formulas():
    axes = dsw.plot(dsw.sweep("logistic", {"r": [2.5, 3.2]})).axes[0]
    axes.set(ylabel="$x_n$", title="$r$")
    assert axes.yaxis.label.get_parse_math() and axes.title.get_parse_math()


def test_a_name_keeps_off_curves_and_other_points():
    axes = Figure(figsize=(4, 4)).subplots()
    places = np.array([[0.5, 0.5], [0.56, 0.54]])
    name_points(axes, ["SNIC", "SN"], places, [np.array([[0.5, 0.5], [0.2, 0.65]])])
    assert [x.get_text() for x in axes.texts] == ["SNIC", "SN"]
    assert axes.texts[0].get_position()[1] < 0  # the curve and the point are both above it


def test_each_of_a_huddle_of_points_keeps_its_name():
    figure = Figure(figsize=(4, 4))
    names = ["H", "NS", "PD", "SNC", "BT", "GH"]
    places = 0.04 + np.array([[0, 0], [0, 1], [1, 0], [1, 1], [0, 2], [2, 0]]) * 0.02
    name_points(axes := figure.subplots(), names, places, [])
    assert [x.get_text() for x in axes.texts] == names
    figure.draw_without_rendering()
    boxes = [Text.get_window_extent(x) for x in axes.texts]
    assert all(x.count_overlaps(boxes) == 1 for x in boxes)
    for text, box in zip(axes.texts, boxes, strict=True):
        gap = np.abs(text.get_position()) - box.size / 2 * 72 / figure.dpi
        assert (text.arrow_patch is not None) == (gap.max() > 10)  # a line joins it to its point


@pytest.mark.parametrize("way", [(1, 1), (-1, 1), (1, -1), (-1, -1)])
def test_a_name_does_not_stand_beyond_a_mark_that_overlaps_its_own(way):
    axes, place = Figure().subplots(), np.array([[0.5, 0.5]])
    name_points(axes, ["SN"], place, [], unnamed=place + 0.008 * np.array(way))
    assert (np.sign(axes.texts[0].get_position()) != way).any()


def test_a_legend_says_what_the_periods_of_a_flow_count():
    def heading(*sweep):
        return Picture(dsw.sweep(*sweep)).axes[-1].get_legend().get_title().get_text()

    assert heading("rossler", {"c": [2.5, 3.5]}) == "a period counts the maxima of x"
    assert heading("logistic", {"r": [3.2, 3.5]}) == ""


def test_a_pdf_saved_from_python_has_no_type_3_font(tmp_path):
    dsw.plot(dsw.sweep("logistic", {"r": [2.5, 3.2]})).savefig(tmp_path / "a.pdf")
    assert b"/Type3" not in (tmp_path / "a.pdf").read_bytes()


def test_a_result_is_drawn_before_an_array_that_tells_of_the_run():
    ds = dsw.sweep("van_der_pol", {"mu": [1, 2]}, measure="period")
    picture = Picture(ds[["status", "caveat", "cycle_time"]])
    assert "time once round" in picture.axes[0].get_ylabel().replace("\n", " ")


@pytest.mark.parametrize("points", [41, 801])
def test_the_diagrams_of_a_few_starts_lie_over_one_another(points):
    """Each goes to the fixed point of its own sign, at the root of a."""
    model, grid = dsw.Map({"x": "(x + a/x)/2"}), {"a": np.linspace(1, 5, points)}
    picture = Picture(dsw.sweep(model, grid, {"x": [1, -1]}, measure=["orbit", "regime"]), "orbit")
    assert list(picture.legend) == ["from x = 1", "from x = -1", "equilibrium"]
    (red, _, blue), (more_red, _, less_blue) = (
        picture.around(4, x).mean(axis=(0, 1)) for x in (2, -2)
    )
    assert blue > red + 20 and more_red > less_blue + 20
    assert not picture.is_inked(4, 0)


@pytest.mark.filterwarnings("ignore:.*diverged")
def test_a_single_sample_is_mapped_also_where_its_orbit_goes_on_to_diverge():
    """x = x0 exp(t) leaves at the time log(2/|x0|), on the side that it began on."""
    model, x = dsw.ODE({"x": "x", "y": "-y"}), np.linspace(-1, 1, 6)
    starts, once = {"x": x, "y": np.linspace(1, 2, 5)}, dsw.Orbit(1, section="x^2 - 4")
    ds = dsw.sweep(model, initial=starts, duration=200, measure=once)
    assert "transient" not in dsw.summary(ds)
    for show, at, expected in (
        (None, {"state": "x"}, 2 * np.sign(x)),
        ("orbit_time", {}, np.log(2 / abs(x))),
    ):
        (image,) = dsw.plot(ds, show, at).axes[0].images
        np.testing.assert_allclose(image.get_array().filled(np.nan), [expected] * 5, 1e-7)


def test_a_map_of_periods_tells_rest_from_chaos():
    """Lorenz's flow rests at rho = 10, and is chaotic at 28."""
    picture = Picture(dsw.sweep("lorenz", {"rho": [10, 28], "sigma": [10, 11]}), "period")
    assert [picture.meaning(x, 10) for x in (10, 28)] == ["equilibrium", "no period"]


def test_the_times_of_an_event_are_drawn_with_no_search_for_basins():
    """x' = x - x^3 has two attractors, and from below 0 it never passes 0.5."""
    starts = {"x": [-0.4, 1e-12, 0.01, 0.4], "y": [1, 2]}
    model = dsw.ODE({"x": "x - x^3", "y": "-y"})
    ds = dsw.sweep(model, initial=starts, duration=40, measure=dsw.Event("x > 0.5"))
    figure = dsw.plot(ds)
    assert [*Picture.of(figure).legend] == ["not by t = 40"]
    assert isinstance(figure.axes[0].collections[0].norm, LogNorm)
