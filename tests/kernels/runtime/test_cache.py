"""What causes a compilation, and what a damaged or shared cache does."""

import dynsweep as dsw
import pytest
from dynsweep.kernels.runtime.machine_code import Job
from support.caches import Cache, ended

# The smallest kernel there is.
SCRIPT = """
import numpy as np
from dynsweep.kernels.runtime.evaluate import evaluate
from dynsweep.kernels.symbolic.graph import symbol
from dynsweep.kernels.symbolic.program import Program
x = symbol("x")
print(evaluate(Program.of([[x]], [[x * {}]]), np.array([[2.0]]))[0].item())
"""
each_form = pytest.mark.parametrize("form", ["generic", "specialised"])


def launch(cache, form, factor=3, before=""):
    return cache.start("-c", before + SCRIPT.format(factor), variables={"DYNSWEEP_KERNELS": form})


def value(process):
    return float(ended(process)[0])


def test_processes_that_start_together_compile_each_kernel_once(tmp_path):
    cache = Cache(tmp_path)
    processes = [launch(cache, "specialised", x) for x in (3, 3, 3, 5, 5)]
    assert list(map(value, processes)) == [6, 6, 6, 10, 10]
    assert len(cache.written()) == 2


def test_another_program_needs_no_compiling(tmp_path):
    cache = Cache(tmp_path)
    assert value(launch(cache, "", 3)) == 6
    written = cache.written()
    assert value(launch(cache, "", 5, "import sys; sys.modules['numba'] = None")) == 10
    assert cache.written() == written != []


def test_a_damaged_entry_is_rebuilt(tmp_path):
    cache = Cache(tmp_path)
    assert value(launch(cache, "specialised")) == 6
    (entry,) = cache.folder.glob("*.bin")
    content = bytearray(entry.read_bytes())
    content[len(content) // 2] ^= 1
    entry.write_bytes(content)
    assert [value(launch(cache, "specialised")) for _ in range(2)] == [6, 6]
    assert cache.written() == [entry.name] * 2


@each_form
def test_a_cache_that_cannot_be_written_is_done_without(form, tmp_path):
    cache = Cache(tmp_path)
    cache.folder.touch()
    assert value(launch(cache, form)) == 6


def test_a_python_that_cannot_start_another_compiles_for_itself(tmp_path):
    before = f"import sys; sys.executable = {str(tmp_path / 'absent')!r}"
    assert value(launch(Cache(tmp_path), "", before=before)) == 6


def test_new_values_and_grids_need_no_other_specialised_kernel(monkeypatch):
    monkeypatch.setenv("DYNSWEEP_KERNELS", "specialised")
    dsw.sweep("henon", {"a": [1.0, 1.4]}, measure="lyapunov")
    monkeypatch.setattr(Job, "name", property(lambda _: pytest.fail("it needed another kernel")))
    found = dsw.sweep(
        "henon",
        {"b": [0.1, 0.2, 0.3], "a": 1.4},
        {"x": [0.0, 0.2], "y": 0},
        transient=3000,
        duration=50_000,
        measure="lyapunov",
    )
    assert found["lyapunov"].sel(b=0.3).values == pytest.approx(0.41922, abs=0.01)
