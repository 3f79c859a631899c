"""The Rosenbrock method, against SciPy's Radau and closed forms."""

import dynsweep as dsw
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support.helpers import command, words

ROBERTSON = dsw.ODE(
    {"a": "-k*a + 1e4*b*c", "b": "k*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"},
    initial={"a": 1, "b": 0, "c": 0},
)


def robertson(t, y, k):
    a, b, c = y
    return [-k * a + 1e4 * b * c, k * a - 1e4 * b * c - 3e7 * b * b, 3e7 * b * b]


def test_robertsons_reaction_and_its_error_at_each_tolerance():
    times = np.geomspace(1e-3, 1e5, 33)
    exact = solve_ivp(
        robertson, (0, 1e5), [1, 0, 0], "Radau", times, args=[0.04], rtol=1e-12, atol=1e-20
    ).y.T
    errors = []
    for rtol in (1e-3, 1e-5, 1e-7, 1e-9):
        options = {"method": "stiff", "rtol": rtol, "atol": 1e-16, "max_steps": 5000}
        found = dsw.sweep(ROBERTSON, {"k": 0.04}, measure=dsw.Trajectory(times), **options)
        errors.append(np.abs(found["trajectory"].values / exact - 1).max())
        assert errors[-1] < 100 * rtol
    assert (np.diff(np.log10(errors)) < -1).all()


def test_the_dense_output_follows_a_stiff_forced_state():
    """Prothero and Robinson's problem, on which a step of any length ends well."""
    model = dsw.ODE({"y": "-k*(y - sin(t)) + cos(t)"}, initial={"y": 0})
    times, rates = np.linspace(0, 20, 301), np.geomspace(1, 1e10, 11)
    options = {"method": "stiff", "rtol": 1e-7, "atol": 1e-8, "max_steps": 5000}
    found = dsw.sweep(model, {"k": rates}, measure=dsw.Trajectory(times), **options)
    assert np.abs(found["trajectory"].values[..., 0] - np.sin(times)).max() < 1e-5


def test_exponents_of_a_stiff_cycle():
    """The unit circle attracts at the rate 2k, and z follows x at the rate 1."""
    model = dsw.ODE(
        {"x": "pull*x - y", "y": "pull*y + x", "z": "x - z"},
        define={"pull": "k*(1 - x^2 - y^2)"},
        initial={"x": 1, "y": 0, "z": 0.5},
    )
    options = {"transient": 40, "duration": 20 * np.pi, "method": "stiff", "rtol": 1e-7}
    found = dsw.sweep(model, {"k": [2, 1e2, 1e5]}, measure=dsw.Lyapunov("all"), **options)
    expected = np.array([[0, -1, -2 * k] for k in found["k"].values])
    assert found["lyapunov"].values == pytest.approx(expected, rel=1e-4, abs=1e-4)


def test_the_summary_suggests_the_stiff_method(tmp_path):
    spec = tmp_path / "stiff.toml"
    spec.write_text(
        '[model]\nkind = "ode"\nequations = { y = "-k*(y - sin(t)) + cos(t)" }\n'
        "[parameters]\nk = [1, 1e9]\n[initial]\ny = 0\n[measure.trajectory]\ntimes = [20]\n"
    )
    done = command("run", spec, "-o", tmp_path / "explicit.zarr")
    assert 'try method = "stiff"' in done.stdout
    assert words(dsw.run(spec, tmp_path / "explicit.zarr")["status"]) == ["ok", "stalled"]
