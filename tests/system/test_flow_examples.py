"""The examples of flows, on coarser grids, run and draw as the manual says."""

import pytest
import xarray as xr
from support.helpers import ROOT
from support.inputs import dynsweep

# The axes to coarsen, and an array with a value that is known at the first point.
EXAMPLES = {
    "malthus_cycles": ({"r1": [0, 3e-4], "beta": [0.2, 0.17]}, "cycle_time", 263.413951),
    "harvest_collapse": (
        {"quota": [0.28, 0], "a0": [0, 1], "a1": [0], "gain": [0]},
        "event_time",
        14.287377,
    ),
    "duffing_strobed": ({"gamma": [0.29, 0.5]}, "period", 4),
    "izhikevich_bursts": ({"c": [-50, -60], "d": [2, 8]}, "period", 5),
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example(name, tmp_path):
    axes, array, value = EXAMPLES[name]
    settings = [x for key, values in axes.items() for x in ("--set", f"parameters.{key}={values}")]
    store, picture = tmp_path / "a.zarr", tmp_path / "a.png"
    result = dynsweep("run", ROOT / f"examples/{name}.toml", "-o", store, *settings)
    assert result.returncode == 0, result.stderr
    assert xr.open_zarr(store)[array].values.flat[0] == pytest.approx(value)
    assert dynsweep("plot", store, "-o", picture, "--show", array).returncode == 0
    assert picture.stat().st_size > 0
