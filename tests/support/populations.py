"""Random members of the population families, from the catalogue or typed out term by term."""

import dynsweep as dsw
import numpy as np

from support import oracles


def counted(model, columns):
    parameters = {name: {"values": x, "dimension": "point"} for name, x in columns.items()}
    return dsw.sweep(model, parameters, measure=dsw.Equilibria(keep=1))


def _typed(equations):
    return dsw.ODE(equations, domain={name: [0, np.inf] for name in equations})


def competition(n, by_hand, points):
    random, r = np.random.default_rng(n), range(n)
    alpha, beta = random.uniform(0.3, 2, (2, points, n))
    delta, gamma = random.uniform(0, 2.5, (points, n, n)), random.uniform(0, 0.6, (points, n, n))
    columns = {f"alpha{i + 1}": alpha[:, i] for i in r} | {f"beta{i + 1}": beta[:, i] for i in r}
    for name, x in (("delta", delta), ("gamma", gamma)):
        columns |= {f"{name}{i + 1}_{j + 1}": x[:, i, j] for i in r for j in r if i != j}
    pressure = delta.swapaxes(1, 2) + gamma - gamma.swapaxes(1, 2)
    pressure[:, r, r] = beta
    names = range(1, n + 1)
    equations = {
        f"N{i}": f"alpha{i}*N{i} - beta{i}*N{i}^2"
        + "".join(
            f" - delta{j}_{i}*N{j}*N{i} - N{i}*N{j}*gamma{i}_{j} + gamma{j}_{i}*N{i}*N{j}"
            for j in names
            if j != i
        )
        for i in names
    }
    model = _typed(equations) if by_hand else dsw.load_model("competition", n)
    return counted(model, columns), oracles.competition(alpha, pressure)


def hypercycle(n, by_hand, points):
    random = np.random.default_rng(n)
    capacity, s0 = 10 ** random.uniform(-0.5, 0.5, points), 10 ** random.uniform(-1.5, 2, points)
    a = 10 ** random.uniform(-1, 1.5, (points, n - 1))
    columns = {"N": capacity, "S0": s0} | {f"a{i + 1}": a[:, i] for i in range(n - 1)}
    gains = {i: f"a{i - 1}*x{i - 1}" if i > 1 else "N" for i in range(1, n + 1)}
    equations = {
        f"x{i}": f"{gain}*x{i} - x{i}^2"
        + "".join(f" - {other}*x{j}*x{i}/S0 + x{i}*x{j}^2/S0" for j, other in gains.items())
        for i, gain in gains.items()
    }
    model = _typed(equations) if by_hand else dsw.load_model("hypercycle", n)
    return counted(model, columns), oracles.hypercycle(capacity, s0, a)


def assert_agreement(found, oracle):
    total, stable, nearness = oracle
    missed = (found["n_equilibria"].values != total) | (found["n_stable"].values != stable)
    assert missed.mean() <= 1e-3
    assert np.all(nearness[missed] < 1e-6)
    assert (found["count_status"] == 1).mean() >= 0.999
