"""Each model of the catalogue runs at its defaults."""

import dynsweep as dsw
import numpy as np
import pytest
from dynsweep.sweeps.models import catalogue
from support.helpers import words


@pytest.mark.parametrize("name", catalogue.names())
def test_the_defaults_give_an_orbit(name):
    ds = dsw.sweep(name, measure="range")
    assert words(ds.status) == "ok"
    assert np.isfinite(ds.state_mean).all()
