"""Oscillators, neurons and epidemics, against published values and SciPy."""

import dynsweep as dsw
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support.helpers import words

TIGHT = {"rtol": 1e-12, "atol": 1e-14}


def test_van_der_pol_from_mild_to_stiff():
    mild = dsw.sweep("van_der_pol", measure="period")
    assert mild["cycle_time"].item() == pytest.approx(6.66328686, abs=1e-7)
    options = {"transient": 4000, "duration": 8000, "method": "stiff"}
    found = dsw.sweep("van_der_pol", {"mu": [1, 1000]}, measure="period", **options)
    assert found["cycle_time"].values == pytest.approx([6.66328686, 1614.401126], rel=1e-8)
    assert found["period"].values.tolist() == [1, 1]


def test_stiff_van_der_pol_agrees_with_radau_between_its_jumps():
    def rates(t, y):
        return [y[1], 1000 * (1 - y[0] ** 2) * y[1] - y[0]]

    times = [100, 400, 700, 900, 1200, 1500, 1800, 2000]
    exact = solve_ivp(rates, (0, 2000), [2, 0], "Radau", times, rtol=1e-11, atol=1e-14).y.T
    errors = []
    for rtol in (1e-4, 1e-6, 1e-8):
        options = {"transient": 0, "duration": 2000, "method": "stiff", "rtol": rtol}
        found = dsw.sweep("van_der_pol", {"mu": 1000}, measure=dsw.Trajectory(times), **options)
        errors.append(np.abs(found["trajectory"].values / exact - 1).max())
        assert errors[-1] < 100 * rtol
    assert (np.diff(np.log10(errors)) < -1).all()


def izhikevich_spikes(c, d, end):
    def rates(t, y):
        return [0.04 * y[0] ** 2 + 5 * y[0] + 150 - y[1], 0.02 * (0.2 * y[0] - y[1])]

    def spike(t, y):
        return y[0] - 30

    spike.terminal, times, state = True, [0], [-65, -13]
    while times[-1] < end:
        piece = solve_ivp(rates, (times[-1], 2 * end), state, "DOP853", events=spike, **TIGHT)
        times.append(piece.t[-1])
        state = [c, piece.y[1, -1] + d]
    return np.array(times)


def test_izhikevichs_cell_spikes_and_bursts():
    found = dsw.sweep("izhikevich", {"c": [-65, -50], "d": [8, 2]})
    for c, d, spikes in ((-65, 8, 1), (-50, 2, 5)):
        point, times = found.sel(c=c, d=d), izhikevich_spikes(c, d, 1000)
        assert point["period"] == spikes
        assert point["cycle_time"].item() == pytest.approx(times[-1] - times[-1 - spikes], 1e-7)
        assert point["lyapunov"].item() == pytest.approx(0, abs=3e-3)


def test_the_hodgkin_huxley_axon():
    def rates(t, y):
        v, m, h, n = y
        currents = 120 * m**3 * h * (v - 50) + 36 * n**4 * (v + 77) + 0.3 * (v + 54.387)
        return [
            10 - currents,
            0.1 * (v + 40) / (1 - np.exp(-(v + 40) / 10)) * (1 - m)
            - 4 * np.exp(-(v + 65) / 18) * m,
            0.07 * np.exp(-(v + 65) / 20) * (1 - h) - h / (1 + np.exp(-(v + 35) / 10)),
            0.01 * (v + 55) / (1 - np.exp(-(v + 55) / 10)) * (1 - n)
            - np.exp(-(v + 65) / 80) * n / 8,
        ]

    start = [-65, 0.0529, 0.5961, 0.3177]
    zeros = solve_ivp(rates, (0, 150), start, "DOP853", events=lambda t, y: y[0], **TIGHT).t_events[
        0
    ]
    # At -40 and -55 mV, a rate is 0/0 as it is usually written.
    found = dsw.sweep("hodgkin_huxley", {"I": [0, 10]}, {"V": [-65, -55, -40]})
    assert words(found["regime"]) == [["equilibrium"] * 3, ["periodic"] * 3]
    assert found["final_state"].values[0, :, 0] == pytest.approx(-65, abs=0.01)
    assert found["cycle_time"].values[1] == pytest.approx(zeros[-1] - zeros[-3], rel=1e-7)


def test_seasons_make_an_epidemic_biennial_and_then_chaotic():
    def rates(t, logs):
        s, e, i = np.exp(logs)
        force = 1800 * (1 + 0.2 * np.cos(2 * np.pi * t)) * i
        return [0.02 / s - force - 0.02, force * s / e - 35.86, 35.84 * e / i - 100.02]

    found = dsw.sweep("seir", {"beta1": [0, 0.05, 0.2, 0.28]})
    assert words(found["regime"]) == ["equilibrium", "periodic", "periodic", "chaotic"]
    assert found["period"].values.tolist() == [0, 1, 2, 0]
    assert found["final_state"].values[0, 0] == pytest.approx(35.86 * 100.02 / (1800 * 35.84))
    state = np.log(found["final_state"].values[2])
    years = solve_ivp(rates, (0, 2), state, "DOP853", [1, 2], **TIGHT).y.T
    assert years[1] == pytest.approx(state, abs=1e-6)
    assert abs(years[0] - state).max() > 0.1


def test_a_rectifier_whose_multiplier_underflows_is_periodic():
    """While its diode conducts, neighbours approach the cycle by thousands of e-folds."""

    def rate(t, v):
        return 1e-8 * np.expm1(np.minimum((325 * np.sin(100 * np.pi * t) - v) / 0.026, 99)) - 10 * v

    equation = "1e-8*expm1((A*sin(100*pi*t) - v)/0.026) - 10*v"
    model = dsw.ODE({"v": equation}, forcing_period=0.02, initial={"v": 0})
    options = {"transient": 0.1, "duration": 0.1, "method": "stiff", "measure": "period"}
    found = dsw.sweep(model, {"A": [325, 5, 1000]}, **options)
    assert found["period"].values.tolist() == [1, 1, 1]
    start = found["final_state"].values[0]
    turn = solve_ivp(rate, (0, 0.02), start, "Radau", rtol=1e-10, max_step=1e-4)
    assert turn.y[:, -1] == pytest.approx(start, rel=1e-8)
