"""A sample of the benchmark `verdicts`: every family, under every change that suits it."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.families import FAMILIES, member
from benchmarks.verdicts import RIGHT, WRONG, outcomes, twins_of


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("family", FAMILIES)
def test_a_twin_has_the_same_verdicts(family, timed):
    model = member(family, seed=100)
    twins, p = twins_of(model, seed=100), np.linspace(*model.p, 8)
    if timed:
        twins = {
            x: replace(twins[x], timed=True)
            for x in ("units_of_states", "unit_of_time")
            if x in twins
        } or twins
    found = dict(zip(["itself", *twins], outcomes(model, list(twins.values()), p), strict=True))
    assert not {name: p[each == WRONG] for name, each in found.items() if WRONG in each}
    assert np.mean(np.array(list(found.values())) == RIGHT) > 0.8
