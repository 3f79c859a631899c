"""The kernel cache: what causes a compilation, and what a damaged or shared cache does."""

import os
import subprocess
import sys

import dynsweep as dsw
import pytest
from dynsweep.kernels.runtime import cache

# The smallest kernel there is. It prints its result, and whether it had to compile.
SCRIPT = """
import sys, numpy as np
from dynsweep.kernels.graph import symbol
from dynsweep.kernels.program import Program
from dynsweep.kernels.table import evaluate
x = symbol("x")
print(evaluate(Program.of([[x]], [[x * {factor}]]), np.array([[2.0]]))[0].item())
print("numba" in sys.modules)
"""


def launch(folder, factor=3):
    return subprocess.Popen(
        [sys.executable, "-c", SCRIPT.format(factor=factor)],
        env=os.environ | {"DYNSWEEP_CACHE_DIR": str(folder)},
        stdout=subprocess.PIPE,
        text=True,
    )


def outcome(process):
    value, compiled = process.communicate(timeout=300)[0].split()
    return float(value), compiled == "True"


def test_processes_that_start_together_compile_each_kernel_once(tmp_path):
    factors = [3, 3, 3, 5, 5]
    values, compiled = zip(*map(outcome, [launch(tmp_path, x) for x in factors]), strict=True)
    assert values == (6, 6, 6, 10, 10)
    assert sum(compiled) == 2


def test_a_damaged_entry_is_rebuilt(tmp_path):
    assert outcome(launch(tmp_path)) == (6, True)
    (entry,) = tmp_path.glob("*.bin")
    content = bytearray(entry.read_bytes())
    content[len(content) // 2] ^= 1
    entry.write_bytes(content)
    assert outcome(launch(tmp_path)) == (6, True)
    assert outcome(launch(tmp_path)) == (6, False)


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path):
    (tmp_path / "file").touch()
    assert outcome(launch(tmp_path / "file" / "cache")) == (6, True)


def test_new_values_and_grids_compile_nothing(monkeypatch):
    dsw.sweep("henon", {"a": [1.0, 1.4]}, measure="lyapunov")
    monkeypatch.setattr(cache, "_load", lambda *_: pytest.fail("it needed another kernel"))
    found = dsw.sweep(
        "henon",
        {"b": [0.1, 0.2, 0.3], "a": 1.4},
        {"x": [0.0, 0.2], "y": 0},
        transient=3000,
        duration=50_000,
        measure="lyapunov",
    )
    assert found["lyapunov"].sel(b=0.3).values == pytest.approx(0.41922, abs=0.01)
