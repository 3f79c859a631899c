"""A search that has lost a root notices that."""

import dynsweep as dsw
import numpy as np
import pytest
from dynsweep.kernels.roots.support import SupportSearch
from support.helpers import words

HALF_LINE = [0, np.inf]
# Each with the first state of an equilibrium that is neither the least nor the greatest.
MODELS = {
    "toggle": (dsw.ODE, {"u": "2.5/(1 + v^2) - u", "v": "2.5/(1 + u^2) - v"}, (0.6, 1.9)),
    "faces": (dsw.ODE, {"x": "x*(1 - x - 2*tanh(y))", "y": "y*(1 - y - 2*tanh(x))"}, (0.1, 0.9)),
    "map": (dsw.Map, {"x": "0.02 + 3*x^2/(1 + x^2)"}, (0.25, 1)),
    "outward": (dsw.ODE, {"x": "(tanh(x) - 0.2)*(tanh(x) - 0.5)*(tanh(x) - 0.8)"}, (0.3, 0.9)),
}


def counted(name, monkeypatch, loses):
    """With no subdivision, and without the middle root at the efforts that `loses` holds for."""
    kind, rates, (low, high) = MODELS[name]
    run = SupportSearch.run

    def careless(search, effort, prove, isolated):
        roots = run(search, effort, prove, False)
        return roots.keep(~(loses(effort) & (low < roots.x[0]) & (roots.x[0] < high)))

    monkeypatch.setattr(SupportSearch, "run", careless)
    return dsw.sweep(kind(rates, domain=dict.fromkeys(rates, HALF_LINE)), measure="equilibria")


@pytest.mark.parametrize("name", ["toggle", "faces", "map"])
def test_a_lost_saddle_is_sought_again_or_else_marked(name, monkeypatch):
    with monkeypatch.context() as patch:
        whole = counted(name, patch, lambda effort: False)
    with monkeypatch.context() as patch:
        again = counted(name, patch, lambda effort: effort == 1)
    lacking = counted(name, monkeypatch, lambda effort: True)
    assert whole.n_equilibria == again.n_equilibria == lacking.n_equilibria + 1
    statuses = [words(x.count_status) for x in (whole, again, lacking)]
    assert statuses == ["searched", "searched", "incomplete"]


def test_no_sum_is_expected_where_the_flow_points_outward(monkeypatch):
    ds = counted("outward", monkeypatch, lambda effort: False)
    assert (ds.n_equilibria, words(ds.count_status)) == (3, "searched")


def test_nor_where_the_field_is_undefined_on_the_way():
    model = dsw.ODE({"x": "sqrt(x^2 - 1) + a - 3*x"}, domain={"x": [-2, 2]})
    ds = dsw.sweep(model, {"a": [0, 3]}, measure="equilibria")
    assert ds.n_equilibria[0] == 0 and "incomplete" not in words(ds.count_status)
