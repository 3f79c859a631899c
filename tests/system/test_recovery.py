"""Fits that need the whole search."""

import pytest
from support.fits import recovers_lotka_volterra


@pytest.mark.parametrize(("end", "rows"), [(30, 31), (100, 51)])
def test_lotka_volterra_is_recovered_in_19_of_20_seeds(end, rows):
    assert sum(recovers_lotka_volterra(seed, end, rows) for seed in range(20)) >= 19
