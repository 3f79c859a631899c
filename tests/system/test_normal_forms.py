"""Planes of bifurcations of cycles, against closed forms, Melnikov's method or shooting."""

import dynsweep as dsw
import numpy as np
import pytest
from dynsweep.kernels.bifurcations import search
from scipy.integrate import solve_ivp
from scipy.optimize import approx_fprime, fsolve
from support.continued import between, curve_count, of_orbits, vertices

BOX = dict.fromkeys("xy", (-3, 3))
pytestmark = pytest.mark.filterwarnings("ignore:.*diverged")


def test_the_loop_leaves_a_bogdanov_takens_point_along_its_parabola():
    """Most orbits run off here, and the velocity has the law of a population."""
    model = dsw.ODE({"x": "y", "y": "a + b*x + x^2 - x*y"}, domain=BOX)
    found = of_orbits(model, {"a": between(-1, 0.4), "b": between(-1.3, 0.5)}, [-0.3, 0.05])
    loop = vertices(found, "homoclinic")
    assert curve_count(found) == 3 and {*loop.curve_end.values} == {"", "edge", "bogdanov_takens"}
    a, b = loop.curve_at.values[(loop.curve_at.values[:, 1] + 0.06) ** 2 < 0.04**2].T
    assert a.size
    np.testing.assert_allclose(a / b**2, -6 / 25, rtol=0.02)


def test_a_ring_of_mirror_saddles_is_said_to_be_heteroclinic():
    model = dsw.ODE({"x": "y", "y": "a*x + b*y + x^3 - x^2*y"}, domain=BOX)
    found = of_orbits(model, {"a": between(-1, 0.4), "b": between(-0.3, 0.5)}, [0.05, 0.05])
    a, b = vertices(found, "homoclinic").curve_at.values.T
    np.testing.assert_allclose(b, -a / 5, rtol=0.01, atol=1e-9)
    assert vertices(found, "homoclinic").curve_heteroclinic.all()
    assert "1 heteroclinic" in dsw.summary(found) and "lost" not in found.curve_end
    assert abs(np.sign(np.diff(a)).sum()) == len(a) - 1


@pytest.mark.parametrize(("loss", "kind"), [("z^2", "pitchfork"), ("z + z^2", "transcritical")])
def test_cycles_cross_where_a_third_state_stops_dying_out(loss, kind):
    """On the cycle, the mean of x^2 is a/2."""
    rates = {"x": "g*x - y", "y": "g*y + x", "z": f"z*(x^2 - b - ({loss}))"}
    model = dsw.ODE(rates, define={"g": "a - x^2 - y^2"})
    window = {"a": between(0.5, 1.5), "b": between(0.3, 0.8)}
    found = of_orbits(model, window, [0.5, 0.5, 0.1], max_period=1)
    a, b = vertices(found, kind, period=1).curve_at.values.T
    np.testing.assert_allclose(b, a / 2, rtol=1e-6)
    assert {"pitchfork", "transcritical"} & set(found.curve_kind.values) == {kind}


def test_a_first_state_that_is_constant_on_the_cycle_has_no_maxima():
    """The cycles born at a fold-Hopf point are circles about the x axis."""
    rates = {"x": "a + x^2 + y^2 + z^2", "y": "g*y - z", "z": "g*z + y"}
    model = dsw.ODE(rates, define={"g": "b - x - x^2/2"}, domain=dict.fromkeys("xyz", (-1, 1)))
    found = of_orbits(model, {"a": -0.05, "b": between(-0.4, 0.45)}, [-0.1, 0.1, 0])
    assert (vertices(found, "cycle").curve_period == 1).all()


def chimera_rates(_, z, beta, a):
    """In Cartesian coordinates, where r = 0 is a point like any other."""
    z, turn, own, other = complex(*z), 1j * np.exp(-1j * beta), (1 + a) / 2, (1 - a) / 2
    pull = (own * z + other) * turn
    rate = (pull - np.conj(pull) * z * z) / 2 - 1j * z * ((own + other * z) * turn).imag
    return rate.real, rate.imag


def is_beyond_loop(beta, a, guess):
    """Whether the saddle's unstable manifold comes back outside the stable one, and goes to 1."""
    saddle = fsolve(lambda z: chimera_rates(0, z, beta, a), guess, xtol=1e-11)
    values, vectors = np.linalg.eig(approx_fprime(saddle, lambda z: chimera_rates(0, z, beta, a)))
    way, gap = vectors[:, values.argmax()], [1, 0] - saddle
    start = saddle - 1e-5 * np.hypot(*gap) * way * np.sign(way @ gap)
    span, exact = (0, 60 / values.max()), {"method": "DOP853", "rtol": 1e-11, "atol": 1e-14}
    orbit = solve_ivp(chimera_rates, span, start, args=(beta, a), **exact)
    return np.hypot(*(orbit.y[:, -1] - [1, 0])) < 0.1 * np.hypot(*gap)


def test_a_loop_is_lost_at_a_pole_of_its_coordinates_and_before_its_place_is_in_doubt():
    """The chimera of Abrams, Mirollo, Strogatz and Wiley. Its saddle's rates vanish with beta."""
    rates = {
        "r": "(1 - r^2)/2*(mu*r*cos(c) + nu*cos(p - c))",
        "p": "(1 + r^2)/(2*r)*(mu*r*sin(c) - nu*sin(p - c)) - mu*sin(c) - nu*r*sin(p + c)",
    }
    define = {"mu": "(1 + a)/2", "nu": "(1 - a)/2", "c": "pi/2 - beta"}
    model = dsw.ODE(rates, define=define, wrap={"p": ("-pi", "pi")}, domain={"r": (0.01, 0.999)})
    window = {"beta": between(0, 0.12), "a": between(0.3, 0.5)}
    loop = vertices(of_orbits(model, window, [0.65, -0.15], max_period=1), "homoclinic")
    at, ends = loop.curve_at.values, loop.curve_end.values
    assert sorted(ends[ends != ""]) == ["edge", "lost", "lost", "lost"]
    np.testing.assert_allclose(np.sort(at[ends == "lost", 0])[1:], 0.0784072, atol=1e-6)
    (beta, a), (r, p) = at[last := at[:, 0].argmin()], loop.curve_state.values[last]
    guess = r * np.cos(p), r * np.sin(p)
    assert beta < 0.005
    assert [is_beyond_loop(beta, a + x, guess) for x in (-1e-6, 1e-6)] == [False, True]


FOUR_CYCLES = dsw.ODE(
    {"x": "x^2 + x*y + y", "y": "-10*x^2 + 2.2*x*y + 0.7*y^2 - 72.7778*x + b*y"},
    initial={"x": 0.5, "y": 0},
)


@pytest.mark.parametrize("axis", [between(-0.001, 0.004, 11), between(-0.002, 0.003, 20)])
def test_a_very_weak_cycle_has_no_fold_beside_its_birth(axis):
    """Kuznetsov, Kuznetsova and Leonov's system. The one fold is from SciPy's return map."""
    ds = dsw.sweep(FOUR_CYCLES, {"b": axis})
    found = dsw.bifurcations(ds)
    assert found.kind.values.tolist() == ["hopf", "fold"]
    np.testing.assert_allclose(found["at"].values[:, 0], [0, 0.002182793021], atol=1e-9)
    lines = (x.get_ydata() for x in dsw.plot(found).axes[0].lines if x.get_linestyle() == "-")
    assert all(np.isfinite(x).all() for x in lines)


@pytest.mark.parametrize("window", [None, {"x": (-2, 20), "y": (-60, 40)}])
def test_a_portrait_holds_three_nested_cycles_of_which_the_inner_hardly_attracts(window):
    """They cross y = 0 where SciPy's return map has its fixed points."""
    axes = dsw.portrait(FOUR_CYCLES, {"b": 0.0015}, window=window).axes[0]
    drawn = [x.get_xydata() for x in axes.lines if x.get_label().endswith("stable cycle")]
    drawn = [x for x in drawn if x[:, 0].max() > 0]  # the fourth is thousands across
    crossings = sorted(x[np.flatnonzero(np.diff(x[:, 1] > 0)), 0].max() for x in drawn)
    np.testing.assert_allclose(crossings, [0.68321, 2.18370, 15.9628], rtol=0.03)
    assert all(x[:, 0].max() < axes.get_xlim()[1] for x in drawn)


def test_a_snic_curve_ends_at_its_saddle_node_loop():
    """A pendulum with a torque. At the fold, the orbit that leaves it either comes to rest one turn
    on, or passes over."""

    def passes(a):
        def rate(_, u):
            return [u[1], 1 - a * u[1] - np.sin(u[0])]

        start = [np.pi / 2 + 0.01, 0.5e-4 / a]
        x, v = solve_ivp(rate, (0, 400), start, "DOP853", rtol=1e-11, atol=1e-13).y[:, -1]
        return x + v / a > 2.5 * np.pi

    model = dsw.ODE({"x": "v", "v": "I - a*v - sin(x)"}, wrap={"x": (-np.pi, np.pi)})
    found = of_orbits(model, {"I": between(0.1, 1.5), "a": between(0.2, 2)}, [0, 3])
    circles = vertices(found, "snic")
    ((torque, a),) = circles.curve_at.values[circles.curve_end == "homoclinic"]
    assert torque == pytest.approx(1) and [passes(a + x) for x in (-1e-6, 1e-6)] == [True, False]
    assert {*vertices(found, "homoclinic").curve_end.values} == {"", "edge", "snic"}
    assert "saddle-node loop at I = 1, a = 1.19305" in dsw.summary(found)


@pytest.mark.parametrize("reach", [0.03, 1e-4])
def test_a_crowd_of_folds_is_left_to_a_narrower_window(reach):
    """The cycles have a = f(r^2 - 1), which turns back many times close to 0."""

    def f(d):
        return 1e-5 * (np.sin(50 * d) + 10 * d) + 10 * d**9

    define = {"d": "x^2 + y^2 - 1", "g": "100*(a - 1e-5*(sin(50*d) + 10*d) - 10*d^9)"}
    model = dsw.ODE({"x": "g*x - w*y", "y": "g*y + w*x"}, define=define, initial=[1, 0])
    found = of_orbits(model, {"a": between(-reach, 0.7 * reach, 4), "w": between(8, 9, 3)})
    assert ("crowd" in dsw.summary(found)) == (reach > 0.01)
    turns = f(d := np.linspace(-0.4, 0.4, 400_001))[1:-1][np.diff(np.diff(f(d)) > 0)]
    assert (curve_count(found) == len(turns)) == (reach < 0.01)
    for a in found.curve_at.values[:, 0]:
        assert abs(turns - a).min() < 1e-10


def test_a_loop_that_nears_a_transcritical_line_neither_crosses_it_nor_ends_in_a_snic():
    """Yamada's laser, whose saddle with I > 0 exists up to A = 6.8."""
    laws = {"G": "g*(A - G - G*I)", "Q": "g*(5.8 - Q - 1.8*Q*I)", "I": "(G - Q - 1)*I"}
    model = dsw.ODE(laws, domain=dict.fromkeys(laws, (0, np.inf)), initial=[6, 4, 1])
    found = of_orbits(model, {"A": between(5.9, 7.6, 50), "g": between(0.01, 0.25, 40)})
    loop = vertices(found, "homoclinic")
    assert 6.798 < loop.curve_at[:, 0].max() < 6.8 and "snic" not in found.curve_end


def test_a_figure_of_eight_and_its_fold_leave_a_symmetric_double_zero():
    """Melnikov's method gives the slopes: Guckenheimer and Holmes (1983), section 7.3."""
    model = dsw.ODE({"x": "y", "y": "a*x + b*y - x^3 - x^2*y"}, domain=BOX, initial=[2, 0])
    found = of_orbits(model, {"a": between(-0.5, 1), "b": between(-0.5, 1)})
    fold = vertices(found, "fold")
    assert {*fold.curve_end.values} == {"", "edge", "bogdanov_takens"}
    a, b = vertices(found, "homoclinic").curve_at.values.T
    assert (a < 0.005).sum() > 3
    np.testing.assert_allclose(b[a < 0.005], 0.8 * a[a < 0.005], atol=2.5e-6)


def test_a_window_whose_edges_are_degenerate():
    """The chimera states of Abrams, Mirollo, Strogatz and Wiley. Two real eigenvalues are 0 all
    along b = 0, and one along A = 0."""
    define = {"m": "(1 + A)/2", "n": "(1 - A)/2", "a": "pi/2 - b"}
    laws = {"r": "(1 - r^2)/2*(m*r*cos(a) + n*cos(p - a))"}
    laws["p"] = "(1 + r^2)/(2*r)*(m*r*sin(a) - n*sin(p - a)) - m*sin(a) - n*r*sin(p + a)"
    bounds = {"domain": {"r": (0.01, 1)}, "wrap": {"p": ("-pi", "pi")}}
    model = dsw.ODE(laws, define=define, initial=[0.7, -0.2], **bounds)
    found = of_orbits(model, {"b": between(0, 0.25), "A": between(0, 0.5)}, max_period=0)
    assert curve_count(vertices(found, "hopf")) == 1
    crossings = vertices(found, "transcritical")
    b, coupling = crossings.curve_at.values[crossings.curve_end != ""].T
    assert (np.minimum(b, 0.25 - b) + np.minimum(coupling, 0.5 - coupling) < 1e-4).all()
    assert "lost" not in found.curve_end.values
    assert "a slice along one axis shows them: hopf at b = " in dsw.summary(found)
    assert found.kind.values.tolist() == ["bogdanov_takens"]
    assert found.at.values[0] == pytest.approx([0.2239, 0.3372], abs=5e-5)  # as they give it


def test_mirror_folds_meet_on_a_pitchfork_in_no_cusp():
    """Tongues of Mathieu's equation, with a hardening spring. Averaging gives one fold
    for each of two mirror cycles, which leaves the tongue's edge where that turns subcritical."""
    model = dsw.ODE({"x": "v", "v": "-0.02*v - (d + e*cos(t))*x - x^3"}, initial=[0.1, 0])
    found = of_orbits(model, {"d": between(0.05, 12), "e": between(0, 6)}, max_period=1)
    folds = vertices(found, "fold")
    assert np.abs(folds.curve_max.values).max(axis=1).min() < 0.02
    cusps = found.isel(point=(found.kind == "cusp").values)  # of large cycles, which are true
    assert (cusps.point_max - cusps.point_min).min() > 0.1


def test_small_curves_are_sought_for_as_long_as_that_pays(monkeypatch):
    """A fixed point flips where cos(u) + cos(v) = -1.6, on a ring in each of 12 x 12 cells."""
    monkeypatch.setitem(search._LOOKS, False, 3)  # or two rounds would do for so few
    gain = "2.6 + cos(48*pi*a + 0.1) + cos(48*pi*b + 0.2)"
    model = dsw.Map({"x": "-tanh(x)/g"}, define={"g": gain}, initial=[0.5])
    axes = {"a": between(0, 0.5, 120), "b": between(0, 0.5, 120)}
    found = of_orbits(model, axes, max_period=1)
    assert curve_count(vertices(found, "flip")) == 12 * 12


def test_the_tongues_of_a_map_that_is_singular_along_a_line():
    """Guevara and Glass's stimulated oscillator, which changes its degree at b = 1."""
    law = {"p": "w + atan2(sin(2*pi*p), cos(2*pi*p) + b)/(2*pi)"}
    model = dsw.Map(law, wrap={"p": (0, 1)}, initial=[0.123])
    found = of_orbits(model, {"w": between(0, 1, 41), "b": between(0, 2.5, 31)}, max_period=4)
    edges = vertices(found, "fold", 4)
    assert curve_count(edges.isel(vertex=edges.curve_at.values[:, 1] < 0.5)) == 4
    assert "neimark_sacker" not in found.curve_end.values
    assert "flip" not in vertices(found, "flip").curve_end.values
