"""Variance, rotation, spikes, Floquet multipliers and survival, against closed forms and SciPy."""

import dynsweep as dsw
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support.helpers import assert_same_bits

# Neither holds a whole number of any cycle here.
each_timing = pytest.mark.parametrize(
    "times", [{"duration": "auto"}, {"transient": 401, "duration": 703}], ids=["timed", "fixed"]
)
RING = {"x": "x*g - w*y", "y": "y*g + w*x"}
GROWTH = {"g": "m - x^2 - y^2"}
MATHIEU = dsw.ODE({"x": "v", "v": "-(a - 2*q*cos(2*t))*x"}, initial={"x": 1, "v": 0})


@each_timing
def test_the_variance_of_a_circle_is_half_its_radius_squared(times):
    model = dsw.ODE(RING, define=GROWTH, initial=[0.5, 0])
    found = dsw.sweep(
        model, {"m": [-1, 0.5, 2], "w": 0.1}, measure="variance", observe=["1e6 + x"], **times
    )
    np.testing.assert_allclose(found.state_variance, np.tile([[0], [0.25], [1]], 3), 1e-6)


@each_timing
def test_the_variance_of_a_map(times):
    found = dsw.sweep("logistic", {"r": [2.5, 3.2, 4]}, measure="variance", **times)
    two_cycle = (3.2 - 3) * (3.2 + 1) / (2 * 3.2) ** 2
    np.testing.assert_allclose(found.state_variance[:2, 0], [0, two_cycle], 1e-10)
    assert found.state_variance[2, 0] == pytest.approx(1 / 8, 0.08)


def test_a_steady_angle_is_uniform():
    model = dsw.ODE({"a": "1 + 0*sin(a)"}, wrap={"a": (0, 3)})
    found = dsw.sweep(model, initial=[1], duration=30, measure="variance")
    assert found.state_variance.item() == pytest.approx(9 / 12, 1e-8)


@each_timing
@pytest.mark.parametrize("form", ["{}", "mod({}, 1)"])
def test_the_circle_maps_tongues_are_exact_fractions(times, form):
    model = dsw.Map({"x": form.format("x + w - K/(2*pi)*sin(2*pi*x)")})
    found = dsw.sweep(
        model, {"w": [0.1, 0.35, 0.5, 0.65, 0.95, 1.5], "K": 1}, [0.1], measure="rotation", **times
    )
    assert found.rotation_number.values.tolist() == [0, 1 / 3, 1 / 2, 2 / 3, 1, 3 / 2]


def test_an_irrational_rotation():
    found = dsw.sweep("circle", {"omega": 2**-0.5, "K": 0}, measure="rotation")
    assert found.rotation_number == pytest.approx(2**-0.5, 1e-10)


@each_timing
@pytest.mark.parametrize("wrap", [None, {"a": (0, "2*pi")}])
def test_adlers_beat_frequency(times, wrap):
    w = np.array([-2, 0.5, 1.1, 3])
    found = dsw.sweep(
        dsw.ODE({"a": "w - sin(a)"}, wrap=wrap), {"w": w}, [0], measure="rotation", **times
    )
    expected = np.sign(w) * np.sqrt(np.maximum(w * w - 1, 0)) / (2 * np.pi)
    np.testing.assert_allclose(found.rotation_number, expected, 1e-7)


def test_a_forced_angle_turns_by_the_forcing_period():
    model = dsw.ODE({"a": "w + 2*sin(3*t - a)"})
    found = dsw.sweep(model, {"w": [2, 4]}, [0], transient=50, duration=50, measure="rotation")
    assert found.rotation_number.values.tolist() == [1, 1]
    assert found.rotation_number.units == "turns per forcing period"


@pytest.mark.parametrize("wrap", [(0, 1), (-0.5, 0.5)])
def test_a_circle_map_has_its_rotation_also_when_atan2_gives_the_angle(wrap):
    def rotation(law):
        model, grid = dsw.Map({"p": law}, wrap={"p": wrap}), {"w": [0.1, 0.35, 0.5, 0.9]}
        found = dsw.sweep(model, {"b": [0, 0.9], **grid}, [0.123], measure="rotation")
        return found.rotation_number.values

    found = rotation("w + atan2(sin(2*pi*p), cos(2*pi*p) + b)/(2*pi)")
    np.testing.assert_allclose(found, [[0.1, 0.35, 0.5, 0.9], [0, 1 / 3, 0.5, 1]], atol=1e-9)
    lifted = rotation("p + w - atan2(b*sin(2*pi*p), 1 + b*cos(2*pi*p))/(2*pi)")
    np.testing.assert_allclose(lifted, found, atol=1e-9)


def test_rotation_needs_an_angle():
    with pytest.raises(dsw.InputError, match="x is no angle"):
        dsw.sweep("logistic", measure="rotation")


@each_timing
@pytest.mark.parametrize("threshold", [None, 1, 0.5])
def test_a_leaky_neuron_fires_at_its_known_rate(times, threshold):
    model = dsw.ODE({"v": "I - v"}, reset={"when": "v >= 1", "set": {"v": 0}})
    found = dsw.sweep(
        model, {"I": [0.4, 1.01, 3]}, [0], measure=dsw.Spikes(threshold=threshold), **times
    )
    interval = np.log([1.01 / 0.01, 3 / 2])
    np.testing.assert_allclose(found.spike_rate, [0, *1 / interval], 1e-7)
    np.testing.assert_allclose(found.interval_max, [np.nan, *interval], 1e-7)
    np.testing.assert_allclose(found.interval_cv[1:], 0, atol=1e-7)


@each_timing
def test_uneven_intervals_on_a_cycle(times):
    """cos(2 a) - 0.3 cos(a) rises through 0 twice in a turn."""
    model = dsw.ODE(RING, define=GROWTH | {"u": "x^2 - y^2 - 0.3*x"}, initial=[0.5, 0])
    found = dsw.sweep(
        model, {"m": [-1, 1], "w": 1}, measure=dsw.Spikes("u"), observe=["u"], **times
    )
    near, far = np.arccos(np.sort(np.roots([2, -0.3, -1]))[::-1])
    gaps = np.array([2 * np.pi - near - far, near + far])
    np.testing.assert_allclose(found.spike_rate, [0, 1 / np.pi], 1e-7)
    np.testing.assert_allclose([found.interval_min[1], found.interval_max[1]], np.sort(gaps), 1e-7)
    assert found.interval_cv[1] == pytest.approx(gaps.std() / gaps.mean(), 1e-6)


def test_spikes_of_a_map_and_beside_a_section():
    found = dsw.sweep(
        "logistic", {"r": [2, 3.2, 3.84, 4]}, measure=dsw.Spikes(threshold=0.7), duration=40_000
    )
    np.testing.assert_allclose(found.spike_rate[:3], [0, 1 / 2, 1 / 3])
    orbit = dsw.simulate("logistic", {"r": 4}, duration=40_000).trajectory.values[:, 0]
    assert found.spike_rate[3] == pytest.approx(
        np.mean((orbit[:-1] < 0.7) & (orbit[1:] >= 0.7)), 0.03
    )
    measures = [dsw.Spikes("x"), dsw.Orbit(1000, section="x", direction="up")]
    both = dsw.sweep("rossler", duration=500, measure=measures)
    gaps = np.diff(both.orbit_time.dropna("sample"))
    figures = both.spike_rate, both.interval_min, both.interval_cv
    np.testing.assert_allclose(
        figures, [1 / gaps.mean(), gaps.min(), gaps.std() / gaps.mean()], 1e-9
    )


@each_timing
def test_the_multipliers_of_a_circle(times):
    model = dsw.ODE(RING | {"z": "-0.1*z"}, define=GROWTH, initial=[0.5, 0, 1])
    found = dsw.sweep(model, {"m": [-1, 0.2, 3], "w": 1}, measure="floquet", **times)
    expected = np.exp(2 * np.pi * np.array([[np.nan] * 3, [0, -0.1, -0.4], [0, -0.1, -6]]))
    np.testing.assert_allclose(found.floquet_modulus, expected, 1e-5)
    np.testing.assert_allclose(found.floquet_angle[1], 0, atol=1e-6)


def test_the_multipliers_of_maps():
    found = dsw.sweep("logistic", {"r": [2.5, 3.4, 4]}, measure="floquet")
    np.testing.assert_allclose(found.floquet_modulus[:, 0], [0.5, 0.76, np.nan], 1e-9)
    np.testing.assert_allclose(found.floquet_angle[:2, 0], np.pi)
    spiral = dsw.sweep("delayed_logistic", {"r": 1.8}, measure="floquet")
    values = spiral.floquet_modulus * np.exp(1j * spiral.floquet_angle)
    np.testing.assert_allclose(values, 0.5 + np.array([1j, -1j]) * 0.55**0.5, 1e-9)


@each_timing
@pytest.mark.parametrize("start", [[1, 0], [0, 0]])
def test_mathieus_multipliers_are_those_of_rest_stable_or_not(times, start):
    a, q = [-1.0, 0.3, 1.0, 2.6, 4.1], 0.5
    found = dsw.sweep(MATHIEU, {"a": a, "q": q}, start, measure="floquet", **times)
    for one, modulus, angle in zip(
        a, found.floquet_modulus.values, found.floquet_angle.values, strict=True
    ):

        def law(t, u, one=one):
            return [*u[2:], *(2 * q * np.cos(2 * t) - one) * u[:2]]

        matrix = solve_ivp(law, (0, np.pi), np.eye(2).ravel(), "DOP853", rtol=1e-12, atol=1e-13).y[
            :, -1
        ]
        expected = sorted(
            np.linalg.eigvals(matrix.reshape(2, 2)), key=lambda x: (-round(abs(x), 7), -x.imag)
        )
        np.testing.assert_allclose(modulus, np.abs(expected), 1e-5)
        assert angle[0] == pytest.approx(np.angle(expected[0]), abs=1e-6)


@each_timing
def test_the_hypercycles_species_join_one_by_one(times):
    found = dsw.sweep(
        "hypercycle", {"S0": [0.39, 0.41, 1.09, 1.5, 3]}, [0.05] * 4, measure="survival", **times
    )
    assert found.n_surviving.values.tolist() == [1, 2, 2, 3, 4]
    assert found.survives[1].values.tolist() == [1, 1, 0, 0]


def test_a_population_that_is_deep_in_a_trough_survives():
    found = dsw.sweep("ricker", {"r": [3.2, 5, 6]}, measure=["survival", "range"], duration=20_000)
    assert found.state_min[-1] < 1e-50 and found.survives.values.ravel().tolist() == [1, 1, 1]


@pytest.mark.parametrize(("r", "loss"), [(2, 1e-2), (2, 1e-6), (3.2, 1e-6), (3.9, 1e-2)])
def test_one_that_declines_however_slowly_does_not(r, loss):
    model = dsw.Map({"x": "r*x*(1 - x)", "y": "y*(1 - loss)/(1 + 1e-9*y)"})
    found = dsw.sweep(model, {"r": r, "loss": loss}, [0.3, 1], measure="survival")
    assert found.survives.values.tolist() == [1, 0]


def test_algebraic_decline_a_trickle_and_a_threshold():
    model = dsw.ODE({"x": "-x^2", "y": "1e-20 - y", "z": "z*(0.01 - z)"}, initial=[1, 1, 1])
    assert dsw.sweep(model, measure="survival").survives.values.tolist() == [0, 1, 1]
    assert dsw.sweep(model, measure=dsw.Survival(0.1)).n_surviving == 0


def test_a_heteroclinic_loop_a_drift_and_a_failure_are_undecided():
    loop = {
        f"delta{i}_{j}": 0.6 if (j - i) % 3 == 1 else 1.8
        for i in (1, 2, 3)
        for j in (1, 2, 3)
        if i != j
    }
    assert (
        dsw.sweep(
            "competition", loop, [0.1, 0.2, 0.3], duration=300, measure="survival"
        ).n_surviving
        == -1
    )
    drifting = dsw.Map({"x": "3.9*x*(1 - x)", "y": "y*(1 - 1e-6)/(1 + 1e-9*y)"})
    assert dsw.sweep(drifting, initial=[0.3, 1], measure="survival").n_surviving == -1
    assert dsw.sweep("logistic", {"r": 5}, measure="survival").n_surviving == -1


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_none_depends_on_units_order_or_tiles(unit):
    def swept(laws, start, size, **options):
        measures = ["variance", dsw.Spikes("x", 0.4 * size), "floquet", "survival"]
        return dsw.sweep(
            dsw.ODE(laws), {"K": [0.2, 0.5, 1.5, 3]}, start, measure=measures, **options
        )

    def laws(x, y):
        return {"x": f"x*(1 - {x}/K - {y}/(0.5 + {x}))", "y": f"y*({x}/(0.5 + {x}) - 0.4)"}

    own = swept(laws("x", "y"), [0.3, 0.3], 1)
    assert_same_bits(own, swept(laws("x", "y"), [0.3, 0.3], 1, tile_points=1))
    turned = dict(reversed(laws(f"x/{unit}", f"y/{unit}").items()))
    twin = swept(turned, [0.3 * unit] * 2, unit).sel(state=["x", "y"])
    assert own.n_surviving.values.tolist() == twin.n_surviving.values.tolist() == [1, 2, 2, 2]
    np.testing.assert_allclose(twin.state_variance / unit**2, own.state_variance, 1e-5)
    for name in ("spike_rate", "floquet_modulus"):
        np.testing.assert_allclose(twin[name], own[name], 1e-5)


@each_timing
@pytest.mark.parametrize("c", [0, 0.1])
def test_an_inverted_pendulum_has_its_multipliers_wherever_the_angle_begins(times, c):
    """sin(pi) is not 0, so the upright state is at rest only within rounding, and may fall."""

    def swept(sign, start):
        model = dsw.ODE({"x": "v", "v": f"-{c}*v {sign} (0.02 + a*cos(t))*sin(x)"})
        measures = ["floquet", "lyapunov"]
        return dsw.sweep(
            model, {"a": [0.05, 0.25, 0.3, 0.7]}, [start, 0], measure=measures, **times
        )

    turned, plain = swept("-", "pi"), swept("+", 0)
    np.testing.assert_allclose(turned.floquet_modulus, plain.floquet_modulus, 1e-6)
    np.testing.assert_allclose(plain.floquet_modulus.prod("mode"), np.exp(-2 * np.pi * c), 1e-6)
    np.testing.assert_allclose(turned.lyapunov[1:3], -c / 2, 0, 0.01)


def test_an_angle_without_a_wrap_has_no_variance_and_no_spikes():
    model = dsw.ODE({"a": "w - sin(a)"}, initial=[0])
    found = dsw.sweep(model, {"w": [0.5, 2]}, measure="variance")
    np.testing.assert_array_equal(found.state_variance[:, 0], [0, np.nan])
    with pytest.raises(dsw.InputError, match="a is an angle"):
        dsw.sweep(model, {"w": 2}, measure="spikes")


def test_the_summary_tells_of_a_default_threshold_that_is_never_met():
    def told(model, **options):
        return "never rises" in dsw.summary(dsw.sweep(model, measure=dsw.Spikes(**options)))

    assert told("brusselator") and not told("van_der_pol")
    assert not told("brusselator", threshold=100)
