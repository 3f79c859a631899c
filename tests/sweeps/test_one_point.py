"""`simulate` and `portrait`, against closed forms and SciPy."""

import dynsweep as dsw
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.quiver import Quiver
from scipy.integrate import solve_ivp
from support.inputs import LOGISTIC, assert_refused, dynsweep
from support.pictures import Picture

SPRING = dsw.ODE({"x": "v", "v": "-w^2*x - 2*c*v"}, initial=[1, 0], parameters={"w": 1, "c": 0})
RINGS = dsw.ODE(
    {"x": "g*x - y", "y": "x + g*y"},
    define={"r": "x^2 + y^2", "g": "-(r - 1)*(r - 4)/4"},
    initial=[3, 0],
)


def lines(figure, label):
    return [
        np.array(x.get_data(), float).T
        for x in figure.axes[0].lines
        if x.get_label().strip() == label
    ]


def test_an_orbit_lasts_as_long_as_is_asked():
    orbit = dsw.simulate(SPRING, duration=50)
    assert orbit.trajectory.dims == ("time", "state") and orbit.time[[0, -1]].values.tolist() == [
        0,
        50,
    ]
    np.testing.assert_allclose(orbit.trajectory.sel(state="x"), np.cos(orbit.time), 0, 1e-7)
    later = dsw.simulate(SPRING, transient=10, duration=5, observe=["x^2 + v^2"])
    assert later.time[[0, -1]].values.tolist() == [10, 15]
    np.testing.assert_allclose(later.trajectory[:, 2], 1, 1e-7)
    given = dsw.simulate("van_der_pol", times=[5000, 1])
    assert given.time.values.tolist() == [5000, 1] and given.trajectory.notnull().all()


@pytest.mark.parametrize("w", [1e-6, 1, 1e6])
def test_without_a_duration_the_orbit_sets_it(w):
    cycles = dsw.simulate(SPRING, {"w": w}).time[-1] * w / (2 * np.pi)
    folds = dsw.simulate(SPRING, {"w": w, "c": 0.1 * w}).time[-1] * 0.1 * w
    assert 5.9 < cycles < 25 and 5 < folds < 10


def test_a_line_through_the_samples_follows_sharp_jumps():
    model = dsw.ODE({"x": "v", "v": "100*(1 - x^2)*v - x"})
    orbit = dsw.simulate(model, initial=[2, 0], duration=400)
    exact = solve_ivp(
        lambda t, u: [u[1], 100 * (1 - u[0] ** 2) * u[1] - u[0]],
        (0, 400),
        [2, 0],
        "LSODA",
        rtol=1e-11,
        atol=1e-12,
    )
    drawn = orbit.trajectory.interp(time=exact.t).values.T
    assert (abs(drawn - exact.y).max(axis=1) < 3e-3 * np.ptp(exact.y, axis=1)).all()
    assert orbit.sizes["time"] < 10_000


def test_a_blow_up_is_shown_as_far_as_it_goes():
    orbit = dsw.simulate(dsw.ODE({"x": "x^2"}), initial=[1])
    assert orbit.status != 1 and 1 < orbit.time[-1] < 1.5
    early = orbit.sel(time=slice(0, 0.9))
    np.testing.assert_allclose(early.trajectory[:, 0], 1 / (1 - early.time), 1e-6)


def test_sections_and_return_maps():
    forced = dsw.ODE({"x": "cos(2*t) - x"}, initial=[3])
    np.testing.assert_allclose(dsw.simulate(forced, section=True, samples=5).orbit, 1 / 5, 1e-7)
    cut = dsw.simulate("rossler", section="y", samples=300)
    assert cut.sizes["sample"] == 300 and abs(cut.orbit.sel(state="y")).max() < 1e-8
    axes = dsw.plot(cut).axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("x", "z")
    x, y = (
        dsw.plot(dsw.simulate("logistic", {"r": 3.9}), return_map="x").axes[0].lines[0].get_data()
    )
    np.testing.assert_allclose(y, 3.9 * x * (1 - x), 1e-12)


def test_state_against_state():
    figure = dsw.plot(dsw.simulate(SPRING, {"w": 2}, labels={"v": "$v$ (m/s)"}), plane=("v", "x"))
    v, x = figure.axes[0].lines[0].get_data()
    np.testing.assert_allclose(v**2 / 4 + x**2, 1, 1e-6)
    assert Picture.of(figure).axes[0].get_xlabel() == "$v$ (m/s)"
    assert figure.axes[0].xaxis.label.get_parse_math()


def test_a_point_of_a_sweep_is_simulated_with_its_values():
    ds = dsw.sweep("logistic", {"r": [2, 2.5, 3.2]})
    for orbit in (dsw.simulate(ds.sel(r=2), duration=99), dsw.simulate(ds, {"r": 2}, duration=99)):
        assert orbit.trajectory[-1] == pytest.approx(0.5)
    assert dsw.simulate(ds, duration=99).attrs["at"] == "r = 2.5"


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: dsw.simulate("logistic", {"r": [1, 2]}), "use sweep"),
        (lambda: dsw.simulate("lorenz", {"roh": 2}), "did you mean 'rho'"),
        (lambda: dsw.simulate("lorenz", duraton=2), "did you mean 'duration'"),
        (lambda: dsw.simulate(dsw.ODE({"x": "t - x"}), initial=[0]), "duration = 1000"),
        (lambda: dsw.plot(dsw.simulate("henon"), plane=("x", "q")), "^plane: unknown state"),
        (lambda: dsw.portrait(SPRING, window={"x": (1, 0)}), "low end first"),
    ],
)
def test_bad_arguments_are_refused(call, words):
    with pytest.raises(dsw.InputError, match=words):
        call()


def test_the_command_takes_specs_stores_and_catalogue_names(tmp_path):
    (spec := tmp_path / "spec.toml").write_text(LOGISTIC)
    dynsweep("run", spec, "-o", store := tmp_path / "s.zarr")
    for source in (spec, store, "logistic"):
        result = dynsweep("simulate", source, "--at", "r=1.25", "-o", tmp_path / "x.csv")
        assert "r = 1.25" in result.stdout, result.stderr
        table = pd.read_csv(tmp_path / "x.csv")
        assert list(table) == ["time", "x"] and table.x.iloc[-1] == pytest.approx(0.2)
    dynsweep("simulate", "lorenz", "--duration", 2, "--at", "x=7", "-o", tmp_path / "x.nc")
    with xr.open_dataset(tmp_path / "x.nc") as orbit:
        assert orbit.time[-1] == 2 and orbit.trajectory[0, 0] == 7
    for verb, *more in (
        ["simulate", "--section", "--return-map", "x"],
        ["portrait", "--window", "x=0,1"],
    ):
        assert dynsweep(verb, spec, *more, "-o", tmp_path / f"{verb}.svg").returncode == 0
        assert "next x" in (tmp_path / f"{verb}.svg").read_text()
    assert_refused(dynsweep("portrait", "lorenz", "--at", "sgma=1", "-o", "x.png"), "'sigma'")
    assert_refused(dynsweep("simulate", spec, "-o", "x.txt"), ".csv")


@pytest.mark.parametrize("unit", [1, 1e-6])
def test_a_double_well_has_its_saddle_foci_and_separatrices(unit):
    model = dsw.ODE({"x": "v*u", "v": "x/u - (x/u)^3 - c*v"}, parameters={"u": unit})
    damped = dsw.portrait(model, {"c": 0.3})
    np.testing.assert_allclose(
        np.sort(np.vstack(lines(damped, "stable focus"))[:, 0]), [-unit, unit]
    )
    np.testing.assert_allclose(lines(damped, "saddle"), 0, atol=1e-12)
    ends = sorted(x[-1, 0] / unit for x in lines(damped, "unstable manifold"))
    assert ends == pytest.approx([-1, 1], abs=0.01) and len(lines(damped, "stable manifold")) == 2
    free = dsw.portrait(model, {"c": 0})
    assert len(lines(free, "centre")) == 2 and not lines(free, "stable cycle")
    x, v = (np.vstack(lines(free, "unstable manifold")) / [unit, 1]).T
    np.testing.assert_allclose(v**2, x**2 - x**4 / 2, 0, 1e-3)


def test_stable_and_unstable_cycles_are_drawn_once_round():
    figure = dsw.portrait(RINGS, ax=Figure().subplots())
    for label, radius in (("stable cycle", 2), ("unstable cycle", 1)):
        (path,) = lines(figure, label)
        np.testing.assert_allclose(np.hypot(*path.T), radius, 1e-5)
        assert np.ptp(np.unwrap(np.arctan2(*path.T))) == pytest.approx(2 * np.pi, 0.01)
    x, y = figure.axes[0].collections[1].get_paths()[0].vertices.T
    g = -(x * x + y * y - 1) * (x * x + y * y - 4) / 4
    np.testing.assert_allclose(g * x, y, 0, 0.01)


@pytest.mark.parametrize("damping", [0, 1e-3])
def test_a_slow_spiral_is_one_dotted_turn_and_no_ring(damping):
    model = dsw.ODE({"x": "-c*x - y", "y": "x - c*y"}, parameters={"c": damping})
    figure = dsw.portrait(model, window=dict.fromkeys("xy", (-1, 1)))
    tails = lines(figure, "_tail")
    if not damping:  # only a circle that is longer than 3 windows has not closed
        assert all(np.hypot(*x.T).min() > 3 / np.pi for x in tails)
        return
    turns = [np.ptp(np.unwrap(np.arctan2(*x.T))) / (2 * np.pi) for x in lines(figure, "orbit")]
    inner = min(tails, key=lambda x: np.hypot(*x[0]))
    assert max(turns, default=0) < 1.05 and "goes on" in legend_of(figure)
    assert np.ptp(np.unwrap(np.arctan2(*inner.T))) == pytest.approx(2 * np.pi, 0.1)


def legend_of(figure):
    return [x.get_text() for x in figure.axes[0].get_legend().get_texts()]


def test_a_cobweb():
    figure = dsw.portrait("logistic", {"r": 3.2})
    (steps,) = lines(figure, "in the end")
    np.testing.assert_allclose(
        np.unique(steps.round(9)), (4.2 + np.array([-1, 1]) * 0.84**0.5) / 6.4
    )
    assert sorted(x[0, 0] for x in lines(figure, "unstable fixed point")) == pytest.approx(
        [0, 0.6875]
    )


def test_coexisting_attractors_are_projected():
    laws = {"z": "z - z^3", "x": "x*g - y", "y": "x + y*g"}
    model = dsw.ODE(laws, define={"g": "2 + z - x^2 - y^2"}, domain=dict.fromkeys(laws, (-2, 2)))
    paths = dsw.portrait(model, plane=("x", "y")).axes[0].lines[:2]
    radii = sorted(np.hypot(*x.get_data()).mean() for x in paths)
    assert radii == pytest.approx([1, 3**0.5], 1e-5)


def test_each_spike_reaches_its_reset_however_fast_it_rises():
    model = dsw.ODE({"v": "1 + exp(v)"}, reset={"when": "v >= 36", "set": {"v": -5}})
    orbit = dsw.simulate(model, initial=[-5], duration=30)
    v, period = orbit.trajectory.values[:, 0], np.log1p(np.exp(5))
    tops = np.flatnonzero(np.diff(v) < -1)
    np.testing.assert_allclose(v[tops], 36, 1e-6)
    np.testing.assert_allclose(orbit.time[tops], period * np.arange(1, 6), 1e-7)
    assert (np.diff(orbit.time) > 0).all()


def test_the_orbits_of_a_sweep_share_a_plane():
    ds = dsw.sweep(SPRING, initial={"x": [1, 2, 3]}, measure=dsw.Trajectory(np.linspace(0, 7, 50)))
    radii = [np.hypot(*x.get_data()) for x in dsw.plot(ds, plane=("x", "v")).axes[0].lines]
    np.testing.assert_allclose(radii, np.repeat([[1], [2], [3]], 50, axis=1), 1e-7)


def test_orbits_of_different_equations_are_said_to_be():
    model = dsw.ODE({"x": "v", "v": "-k*x"}, initial={"x": "x0", "v": 0})
    ds = dsw.sweep(model, {"k": [1, 2], "x0": [1, 2]}, measure=dsw.Trajectory([0, 1, 2]))
    assert "all values of k together" in dsw.plot(ds, plane="x,v").axes[0].get_title()
    assert "together" not in dsw.plot(ds, plane="x,v", at={"k": 1}).axes[0].get_title()


def test_orbits_that_miss_their_section_are_counted():
    section = dsw.Orbit(3, section="x - 2")
    ds = dsw.sweep(SPRING, initial={"x": [0.5, 1, 3]}, duration=50, measure=section)
    assert "orbit: 2 points never crossed x - 2 = 0" in dsw.summary(ds)
    assert "never" not in dsw.summary(ds.isel(initial_x=[2]))
    assert (
        "no orbit has a sample"
        in dsw.plot(ds.isel(initial_x=[0, 1]), plane="x,v").axes[0].get_title()
    )


def test_a_rotation_stays_in_view():
    figure = dsw.portrait(dsw.ODE({"a": "y", "y": "0.5 - sin(a) - 0.2*y"}, initial=[0, 3]))
    (path,) = lines(figure, "stable cycle")
    assert (
        np.nanmax(abs(path[:, 0])) == pytest.approx(2 * np.pi, 0.01)
        and len(lines(figure, "saddle")) == 2
    )


def test_an_equilibrium_beyond_a_reset_is_none():
    for laws in ({"v": "2 - v"}, {"v": "2 - v - w/10", "w": "v - w"}):
        model = dsw.ODE(laws, reset={"when": "v >= 1", "set": {"v": 0}}, initial=[0] * len(laws))
        legend = Picture.of(dsw.portrait(model)).legend
        assert "reset" in legend and not {"stable equilibrium", "stable focus", "stable node"} & {
            *legend
        }


@pytest.mark.parametrize("factor", ["1/(x - 0.5123)", "sign(x - 0.5123)", "tanh(1e5*(x - 0.5123))"])
def test_a_pole_or_a_jump_is_no_nullcline(factor):
    model = dsw.ODE({"x": f"(y - 0.3)*{factor}", "y": "0.7 - y"}, initial=[0.2, 0.2])
    figure = dsw.portrait(model, window={"x": (0, 1), "y": (0, 1)})
    contour = next(x for x in figure.axes[0].collections if hasattr(x, "levels"))
    y = contour.get_paths()[0].vertices[:, 1]
    assert (abs(y - 0.3) < 0.01).sum() > 250
    assert (abs(y - 0.3) > 0.01).any() == factor.startswith("tanh")


def test_parts_of_a_portrait_can_be_hidden():
    whole, bare = (
        Picture.of(dsw.portrait("van_der_pol", hide=x)) for x in ([], ["arrows", "nullclines"])
    )
    assert set(whole.legend) - set(bare.legend) == {"x nullcline", "v nullcline"}
    assert whole.axes[0].collections and not bare.axes[0].collections
    with pytest.raises(dsw.InputError, match=r"^hide: .*nullclines"):
        dsw.portrait("van_der_pol", hide=["nulclines"])


def test_an_orbit_of_ones_own_goes_onto_a_portrait():
    axes = dsw.portrait("van_der_pol", hide=["orbits"]).axes[0]
    before, orbit = len(axes.lines), dsw.simulate("van_der_pol", initial=[0.1, 0], duration=20)
    dsw.plot(orbit, plane=("x", "v"), ax=axes)
    assert len(axes.lines) > before and axes.get_legend()


def test_a_portrait_has_both_of_two_mirror_cycles():
    """Maasch and Saltzman's ice ages: each focus has an unstable cycle round it."""
    rates = {"x": "-x - y", "y": "2*y + 0.9*x - x^2*y"}
    lines = dsw.portrait(dsw.ODE(rates, domain=dict.fromkeys("xy", (-4, 4)))).axes[0].lines
    assert sum(x.get_label() == "stable cycle" for x in lines) == 1
    left, right = sorted(x.get_xdata().mean() for x in lines if x.get_label() == "unstable cycle")
    assert left == pytest.approx(-right, 0.01) and right > 0.5


def test_a_portrait_on_a_log_scale_has_even_arrows_and_the_manifold_from_below():
    """The saddle at y = 0 is out of sight, and its unstable manifold is the line x = 1."""
    model, axes = dsw.ODE({"x": "1 - x", "y": "y*(1 - y)"}), Figure().subplots()
    axes.set_yscale("log")
    dsw.portrait(model, window={"x": (0, 2), "y": (1e-3, 10)}, ax=axes)
    (arrows,) = (x for x in axes.collections if isinstance(x, Quiver))
    assert np.ptp(np.diff(np.log(np.unique(arrows.Y)))) < 1e-9
    (manifold,) = lines(axes.figure, "unstable manifold")
    assert np.allclose(manifold[:, 0], 1) and not lines(axes.figure, "saddle")
    with pytest.raises(dsw.InputError, match="above 0"):
        dsw.portrait(model, ax=axes)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("drag", [0.2, 3])
def test_a_window_of_most_of_the_domain_takes_in_the_rest_and_any_pole(drag):
    rates = {"a": "(v^2 - cos(a))/v", "v": "-sin(a) - D*v^2"}
    glider = dsw.ODE(rates, wrap={"a": ("-pi", "pi")}, domain={"v": (0.01, 3)}, initial=[0, 2.5])
    low, high = dsw.portrait(glider, {"D": drag}).axes[0].get_ylim()
    assert low < 0.01 and high > 3


def test_a_sink_just_beyond_the_domain_is_marked_once():
    model = dsw.ODE({"x": "x*(1 - x)", "y": "-y"}, domain={"x": (0, 0.999), "y": (-1, 1)})
    figure = dsw.portrait(model)
    np.testing.assert_allclose(np.vstack(lines(figure, "stable node")), [[1, 0]], atol=1e-12)


def test_a_window_grows_to_hold_an_unstable_cycle_and_a_given_one_names_only_what_it_shows():
    rates = {"x": "g*x - y", "y": "g*y + x"}
    model = dsw.ODE(rates, define={"g": "x^2 + y^2 - 1"}, initial={"x": 0.3, "y": 0})
    figure = dsw.portrait(model)
    (cycle,) = lines(figure, "unstable cycle")
    np.testing.assert_allclose(np.hypot(*cycle.T), 1, atol=1e-5)
    assert np.abs([figure.axes[0].get_xlim(), figure.axes[0].get_ylim()]).min() > 1
    close = dsw.portrait(model, window=dict.fromkeys("xy", (-0.5, 0.5)))
    assert "unstable cycle" not in Picture.of(close).legend


def test_a_portrait_marks_rest_by_sliding_and_lists_no_nullcline_at_a_jump():
    """Both sides point at y = 0, along which x tends to 1/2."""
    model = dsw.ODE({"x": "0.5 - x", "y": "where(y > 0, -1, 2)"})
    figure = dsw.portrait(model, window=dict.fromkeys("xy", (-1, 1.1)))
    (mark,) = lines(figure, "at rest on a switch or clamp")
    np.testing.assert_allclose(mark, [[0.5, 0]], atol=1e-5)
    assert "x nullcline" in Picture.of(figure).legend
    assert "y nullcline" not in Picture.of(figure).legend


@pytest.mark.parametrize("strength", [1, 0.01])
def test_a_portrait_has_each_of_five_nested_cycles_however_weak(strength):
    """The second and the third attract and repel by some millionths in a turn."""
    growth = f"{strength}*(0.01 - s)*(0.09 - s)*(0.16 - s)*(0.25 - s)*(1 - s)"
    laws, define = {"x": "g*x - y", "y": "g*y + x"}, {"s": "x^2 + y^2", "g": growth}
    model, window = dsw.ODE(laws, define=define, initial=[1.5, 0]), dict.fromkeys("xy", (-2, 2))
    lines = dsw.portrait(model, window=window).axes[0].lines
    for label, radii in (("stable cycle", [0.1, 0.4, 1]), ("unstable cycle", [0.3, 0.5])):
        found = sorted(np.hypot(*x.get_xydata().T).mean() for x in lines if x.get_label() == label)
        assert found == pytest.approx(radii, abs=1e-3)


@pytest.mark.parametrize("drag", [0, 0.1])
def test_neither_closed_orbits_nor_a_second_focus_pass_for_a_cycle(drag):
    model = dsw.ODE({"x": "y", "y": f"x - x^3 - {drag}*y"}, initial=[0.5, 0.5])
    assert not [x for x in dsw.portrait(model).axes[0].lines if "cycle" in x.get_label()]


def test_a_jump_is_a_gap_in_an_orbit_and_a_dash_in_a_cycle():
    """Between two jumps y^2 gains 4, so the cycle lands at 2/sqrt(3)."""
    step = {"when": "x >= 1", "set": {"x": -1, "y": "y/2"}}
    model = dsw.ODE({"x": "y", "y": 1}, reset=step, initial=[0, 2])
    figure = dsw.portrait(model, window={"x": (-1.1, 1.1), "y": (0.2, 3)})
    for path in lines(figure, "orbit") + lines(figure, "stable cycle"):
        assert np.nanmin(np.diff(path[:, 0])) > 0
    (jump,) = lines(figure, "its reset")
    np.testing.assert_allclose(jump, [[1, 4 / 3**0.5], [-1, 2 / 3**0.5]], atol=0.03)


def test_the_window_holds_the_excursion_of_an_excitable_cell():
    """Competence in B. subtilis: Suel, Garcia-Ojalvo, Liberman and Elowitz, Nature 440 (2006)."""
    laws = {"K": "0.004 + 0.07*K^2/(0.04 + K^2) - K*d", "S": "0.82/(1 + (K/0.222)^5) - S*d"}
    cell = dsw.ODE(laws, define={"d": "1/(1 + K + S)"}, domain={"K": (0, 1), "S": (0, 10)})
    figure = dsw.portrait(cell, initial=[0.06, 5])
    low, high = figure.axes[0].get_ylim()
    heights = np.vstack(lines(figure, "unstable manifold"))[:, 1]
    assert low < heights.min() < 4 and heights.max() < high
