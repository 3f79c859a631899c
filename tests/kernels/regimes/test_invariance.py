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
    assert WRONG not in found["itself"]
    for name in (x for x in twins if WRONG in found[x]):  # a chaotic transient may outlast a run
        longer = replace(model, time=4 * model.time)
        twin = replace(twins_of(longer, seed=100)[name], timed=twins[name].timed)
        assert (found[name] == WRONG).sum() == 1, name
        assert WRONG not in np.array(list(outcomes(longer, [twin], p[found[name] == WRONG]))), name
    assert np.mean(np.array(list(found.values())) == RIGHT) > 0.8
