"""A search for bifurcations that is stopped keeps what it has found."""

import signal
import subprocess
import sys

import dynsweep as dsw
import numpy as np
import pytest
import xarray as xr
from support.continued import between

# The logistic map flips at r = 3 and 1 + sqrt(6), whatever the second state's b.
MODEL = dsw.Map({"x": "r*x*(1 - x)", "y": "b*y + x"}, initial=[0.2, 0])
# The signal comes as the search turns to cycles of period 4.
STOPPING = """
import os, sys
from dynsweep.kernels.bifurcations.survey import Survey
follow = Survey._follow
def stopping(self, curve, wave):
    if curve.space.turns == 4:
        os.kill(os.getpid(), NUMBER)
        while not self.window.halt[0]:
            pass
    follow(self, curve, wave)
Survey._follow = stopping
"""


@pytest.fixture
def store(tmp_path):
    dsw.sweep(MODEL, {"r": between(2.5, 3.56), "b": between(0, 0.5)}, store=tmp_path / "s")
    return tmp_path / "s"


def stopped(number, code, *arguments):
    script = STOPPING.replace("NUMBER", str(int(number))) + code
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300)


def by_command(number, store, *flags):
    code = "from dynsweep.sweeps.cli import main; main()"
    return stopped(number, code, "bifurcations", store, *flags)


def flips_in(store):
    found = xr.open_zarr(store, group="bifurcations").load()
    return np.unique(found.curve_at.values[:, 0].round(8)), dsw.summary(found)


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 1)])
def test_the_store_gets_the_curves_so_far_and_later_all(store, number, code):
    result = by_command(number, store)
    assert result.returncode == code and "found so far" in result.stderr
    flips, summary = flips_in(store)
    assert flips == pytest.approx([3, 1 + 6**0.5]) and "was interrupted" in summary
    assert by_command(0, store, "--max-period", "2").returncode == 0
    assert "no new bifurcations" in by_command(number, store).stderr
    assert "was interrupted" not in flips_in(store)[1]


def test_in_python_they_come_with_the_interrupt(store):
    code = """
import dynsweep as dsw
try:
    dsw.bifurcations(sys.argv[1])
except KeyboardInterrupt as stop:
    print(dsw.summary(stop.found))
"""
    assert "2 flip" in stopped(signal.SIGINT, code, store).stdout
