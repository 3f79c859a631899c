"""A store of 1e8 points takes 3 GB when it is read whole."""

import os
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image
from support.pictures import made_up_store

AXES = {
    "plane": "a = { start = 0, stop = 1, num = 1e4 }\n"
    "b = { start = 1, stop = 99, num = 1e4, scale = 'log' }",
    "line": "a = { start = 0, stop = 1, num = 1e8 }",
}


def peak_bytes(*arguments):
    """Of a command. A small process starts it, as a child's peak includes its parent's size."""
    script = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    line = [
        sys.executable,
        "-c",
        script,
        sys.executable,
        "-m",
        "dynsweep",
        *map(os.fspath, arguments),
    ]
    return 1024 * int(subprocess.run(line, capture_output=True, check=True).stdout.split()[-1])


@pytest.mark.parametrize("shape", AXES)
def test_a_store_of_1e8_points_plots_in_under_1_gb(tmp_path, shape):
    def fill(a, **_):
        arrays = {"regime": np.where(a > 0.5, 5, 3), "period": np.where(a > 0.5, 0, 4)}
        return arrays | {"lyapunov": np.round(a - 0.5, 3)}

    spec = f'[model]\nuse = "henon"\n[output]\ndrop = ["final_state"]\n[parameters]\n{AXES[shape]}'
    store = made_up_store(tmp_path / "a.zarr", spec, fill, tile_points=2**19)
    assert peak_bytes("plot", store, "-o", tmp_path / "a.png") < 1e9
    pixels = np.asarray(Image.open(tmp_path / "a.png").convert("RGB"))
    period_4 = (pixels == (0x42, 0xA9, 0x8C)).all(axis=2)
    assert 0.3 < period_4.mean(axis=1).max() < 0.5
