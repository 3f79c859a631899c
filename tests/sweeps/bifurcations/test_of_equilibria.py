"""Against closed forms, and values that AUTO-07p gives."""

import dynsweep as dsw
import numpy as np
import pytest
from support.continued import (
    BAZYKIN,
    BYKOV,
    CUSP,
    GRAY_SCOTT,
    assert_points,
    between,
    curve_count,
    nearest,
    of_counts,
    of_orbits,
    vertices,
)

BYKOV_LINE = [
    *(("hopf", q) for q in (1.0409915695, 1.0515574625)),
    *(("fold", q) for q in (1.0420485054, 1.0522002879)),
]


@pytest.mark.parametrize("count", [5, 30, 500])
def test_four_points_in_one_cell_are_found_on_any_grid(count):
    found = of_counts(BYKOV, {"q": between(0.6, 1.6, count), "k": 0.4})
    assert_points(found, BYKOV_LINE)
    assert nearest(found, "hopf", 1.041).criticality == "subcritical"
    assert curve_count(found) == 1 and set(found.curve_end.values) == {"", "edge"}


@pytest.mark.parametrize("count", [5, 30])
def test_bykovs_plane(count):
    found = of_counts(BYKOV, {"q": between(0.6, 1.6, count), "k": between(0.1, 1.1, count)})
    expected = [
        ("cusp", 1.0064083297, 0.3559912732),
        ("bogdanov_takens", 1.4176276376, 0.9713975735),
        ("bogdanov_takens", 1.1611987088, 0.7223390725),
        ("bautin", 0.8913189808, 0.2324873542),
        ("bautin", 0.9242550152, 0.3058792675),
    ]
    assert_points(found, expected)
    assert curve_count(found) == 2 and found.unexplained == 0
    assert set(vertices(found, "hopf").curve_end.values) == {"", "bogdanov_takens"}


def test_bazykins_plane():
    found = of_counts(BAZYKIN, {"a": between(0.02, 1), "d": np.geomspace(1e-3, 4, 9)})
    expected = [
        ("bogdanov_takens", 0.8607044593, 0.006058794394),
        ("bogdanov_takens", 0.4536243278, 0.1751275930),
        ("cusp", 0.9012326919, 0.003568419361),
        ("cusp", 0.08876730806, 2.8023612103),
    ]
    assert_points(found.isel(point=(found.kind != "bautin").values), expected)


def test_gray_scotts_plane():
    found = of_counts(GRAY_SCOTT, {"F": between(0.002, 0.26), "k": between(0.01, 0.07)})
    assert_points(found, [("bogdanov_takens", 1 / 16, 1 / 16), ("bautin", 3 / 256, 9 / 256)])
    feed, kill = vertices(found, "fold").curve_at.values.T
    np.testing.assert_allclose(feed, 4 * (feed + kill) ** 2, 1e-8)


def test_an_isola_is_one_closed_curve():
    found = of_counts(GRAY_SCOTT, {"F": between(0.002, 0.26, 5), "k": 0.05})
    folds = found.isel(point=(found.kind == "fold").values)
    assert_points(folds, [("fold", (3 + sign * 5**0.5) / 40) for sign in (-1, 1)])
    assert curve_count(found) == 2 and (found.curve_end == "closed").sum() == 2


def test_the_brusselators_hopf_curve_is_supercritical():
    found = vertices(of_counts("brusselator", {"a": between(0.5, 2), "b": between(1, 6)}), "hopf")
    a, b = found.curve_at.values.T
    np.testing.assert_allclose(b, 1 + a**2, 1e-8)
    np.testing.assert_allclose(found.curve_cycle_time, 2 * np.pi / a, 1e-8)
    assert set(found.curve_criticality.values) == {"supercritical"} and found.curve_stable.all()
    assert (a.min(), a.max()) == pytest.approx((0.5, 2))


def test_a_branch_is_stable_where_its_slope_is_negative():
    found = of_counts(CUSP, {"a": between(-2, 2), "b": 1})
    assert_points(found, [("fold", sign * 2 / 27**0.5) for sign in (-1, 1)])
    x, a = found.curve_state.values[:, 0], found.curve_at.values[:, 0]
    np.testing.assert_allclose(a, x**3 - x, 0, 1e-9)
    clear = abs(1 - 3 * x**2) > 1e-6
    assert (found.curve_stable.values == (3 * x**2 > 1))[clear].all()


@pytest.mark.parametrize(
    ("law", "kind", "criticality"),
    [
        ("(p - 0.3)*x - x^2", "transcritical", ""),
        ("(p - 0.3)*x - x^3", "pitchfork", "supercritical"),
        ("(p - 0.3)*x + x^3", "pitchfork", "subcritical"),
    ],
)
def test_crossings_are_told_apart(law, kind, criticality):
    found = of_counts(dsw.ODE({"x": law}, domain={"x": (-2, 2)}), {"p": between(-1, 1)})
    assert_points(found, [(kind, 0.3)])
    assert found.criticality.item() == criticality and curve_count(found) == 2


def test_a_neutral_saddle_is_no_hopf_point():
    model = dsw.ODE({"x": "p*x + y", "y": "x + y^3"}, domain=dict.fromkeys("xy", (-0.5, 0.5)))
    assert_points(of_counts(model, {"p": between(-1, 1)}), [])


def test_orbits_alone_seed_the_unstable_branch_too():
    found = of_orbits(dsw.ODE({"x": "a + x - x^3"}), {"a": between(-2, 2)}, {"x": 1})
    assert_points(found, [("fold", sign * 2 / 27**0.5) for sign in (-1, 1)])


def test_a_conserved_total_comes_from_the_start():
    laws = {"S": "-b*S*I + R", "I": "b*S*I - 2*I", "R": "2*I - R"}
    found = of_orbits(dsw.ODE(laws), {"b": between(0.1, 2)}, {"S": 3.9, "I": 0.1, "R": 0})
    assert_points(found, [("transcritical", 0.5)])


def test_two_pairs_and_a_fold_cross_in_a_plane():
    laws = {"x": "a*x - y - x*r", "y": "x + a*y - y*r", "z": "b - z^2"}
    model = dsw.ODE(laws, define={"r": "x^2 + y^2 + z"}, domain=dict.fromkeys("xyz", (-2, 2)))
    found = of_counts(model, {"a": between(-0.7, 1), "b": between(-0.6, 1)})
    assert_points(found, [("fold_hopf", 0, 0)], atol=1e-8)
    laws |= {"z": "b*z - 2.3*w - z^3", "w": "2.3*z + b*w"}
    model = dsw.ODE(laws, define={"r": "x^2 + y^2"}, domain=dict.fromkeys("xyzw", (-0.3, 0.3)))
    found = of_counts(model, {"a": between(-0.7, 1), "b": between(-0.6, 1)})
    assert_points(found, [("double_hopf", 0, 0)], atol=1e-8)


def test_the_hypercycles_stages_and_window():
    stages = of_counts("hypercycle", {"S0": between(0.1, 7)})
    for value in (0.4, 1.1, 1.6652173913, 5.14):
        assert nearest(stages, "transcritical", value)["at"].item() == pytest.approx(value, 1e-8)
    window = of_counts("hypercycle", {"S0": between(0.3, 1), "a1": 1, "a2": 50, "a3": 50})
    for value in (0.5265185215, 0.6913651645):
        assert nearest(window, "hopf", value)["at"].item() == pytest.approx(value, 1e-8)


def test_two_groups_exclude_each_other_beyond_their_intermarriage():
    parameters = {"delta": between(0.2, 2), "gamma1_2": between(-0.5, 0.5)}
    found = of_counts(dsw.load_model("competition", size=2), parameters)
    delta, g = vertices(found, "transcritical").curve_at.values.T
    np.testing.assert_allclose(abs(delta - 1), abs(g), 0, 1e-8)
    assert found.unexplained == 0


def test_the_greatest_quota_is_a_fold():
    parameters = {"quota": between(0.05, 0.4), "a0": 0, "a1": 0, "gain": 0}
    assert_points(of_counts("harvest", parameters), [("fold", 0.25)])


def test_outflow_ends_the_agrarian_cycles_at_a_border():
    found = of_counts("malthus", {"r1": between(1e-5, 4e-4)})
    assert nearest(found, "border", 2e-4)["at"].item() == pytest.approx(2.010101268e-4, 1e-8)


@pytest.mark.parametrize("gap", [1e-4, 1e-7])
def test_branches_that_nearly_cross_fold_instead(gap):
    model = dsw.ODE({"x": f"(p - 0.3)*x - x^2 - {gap}"}, domain={"x": (-2, 2)})
    found = of_counts(model, {"p": between(-1, 1)})
    assert_points(found, [("fold", 0.3 + sign * 2 * gap**0.5) for sign in (-1, 1)])


def test_a_symmetric_double_zero_has_a_pitchfork_curve_and_no_fold():
    model = dsw.ODE({"x": "y", "y": "a*x + b*y - x^3 - x^2*y"}, domain=dict.fromkeys("xy", (-3, 3)))
    found = of_counts(model, {"a": between(-1, 1.1), "b": between(-0.5, 1.3)})
    assert_points(found, [("bogdanov_takens", 0, 0)], atol=1e-8)
    assert set(found.curve_kind.values) == {"hopf", "pitchfork"}


def test_an_orbit_that_drifts_far_off_sets_no_scale():
    model = dsw.ODE(
        {"x": "y", "y": "x - x^2 + y*(a + 1.2*x - x^2)"}, domain={"x": (-1, 3), "y": (-3, 3)}
    )
    found = dsw.bifurcations(dsw.sweep(model, {"a": between(-0.4, 0.3)}, [1.2, 0]), max_period=0)
    assert_points(found, [("hopf", -0.2)])
