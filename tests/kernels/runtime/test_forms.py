"""A generic kernel, with interpreted or native programs, gives the bits of the specialised one."""

import itertools
import math
from dataclasses import dataclass

import dynsweep as dsw
import numpy as np
import pytest
from dynsweep.kernels.compiler.reflection import CALLS_LEFT, CODE, INTERPRETER
from dynsweep.kernels.compiler.target import current
from dynsweep.kernels.layout import Role, declare
from dynsweep.kernels.runtime import call, programs, units
from dynsweep.kernels.runtime.evaluate import evaluate
from dynsweep.kernels.runtime.loop import Task
from dynsweep.kernels.runtime.specialise import specialiser
from dynsweep.kernels.runtime.table import Table
from dynsweep.kernels.simd import kernel
from dynsweep.kernels.symbolic.graph import apply, constant, symbols
from dynsweep.kernels.symbolic.operations import OPERATIONS
from dynsweep.kernels.symbolic.program import Program
from support.helpers import assert_same_bits

SPECIAL = [0.0, -0.0, 1.0, -1.0, 0.3, -2.5, 3.0, 1e-300, 700.0, 1e15, np.inf, -np.inf, np.nan]


def test_each_operation_in_each_form(monkeypatch):
    x = symbols("x", 3)
    results = [apply(name, *x[: meaning.arity]) for name, meaning in OPERATIONS.items()]
    groups = [results[i::3] for i in range(3)]  # none too long for native code
    values = np.array(list(itertools.product(SPECIAL, repeat=3))).T
    target = current().portable
    for group in groups:
        program = Program.of([x], [[*group, x[1], constant(0.1)]])
        monkeypatch.setenv("DYNSWEEP_KERNELS", "generic")
        (interpreted,) = evaluate(program, values)
        interpreter = units.addresses([INTERPRETER], target)[INTERPRETER]
        record = programs.program_record(program.joined([3]), target, interpreter)
        record.words[CALLS_LEFT] = 0
        programs.compile_hot_programs()
        assert record.words[CODE] != interpreter
        (native,) = evaluate(program, values)
        monkeypatch.setenv("DYNSWEEP_KERNELS", "specialised")
        (specialised,) = evaluate(program, values)
        for found in (interpreted, native):
            assert found[~np.isnan(found)].tobytes() == specialised[~np.isnan(found)].tobytes()
            np.testing.assert_array_equal(found, specialised)


@pytest.fixture
def empty_cache(monkeypatch, tmp_path):
    """Of specialised kernels. The generic ones are in this process by then."""
    units.addresses(units.all_units(), current().portable)
    monkeypatch.setenv("DYNSWEEP_CACHE_DIR", str(tmp_path))
    monkeypatch.delenv("DYNSWEEP_KERNELS", raising=False)
    call._call.cache_clear()
    return tmp_path


def test_a_short_sweep_compiles_nothing(empty_cache):
    specialiser.wait()
    before = set(empty_cache.iterdir())
    found = dsw.sweep(dsw.Map({"x": "a*x + 1"}), {"a": [0.25, 0.5]}, {"x": 0}, duration=200)
    assert found["final_state"].values.ravel() == pytest.approx([4 / 3, 2])
    assert not specialiser.wait() and set(empty_cache.iterdir()) == before


def test_a_call_that_is_superseded_halfway_gives_the_same_bits(empty_cache, monkeypatch):
    """Each generic call is stopped once its first pack of points is done, and so is redone."""
    sweep = {
        "model": dsw.ODE({"x": "v", "v": "mu*(1 - x^2)*v - x^3"}, initial={"x": 2, "v": 0}),
        "parameters": {"mu": np.linspace(0.5, 3, 40)},
        "transient": 20,
        "duration": 50,
        "measure": [dsw.Lyapunov(), dsw.Orbit(3), dsw.Range()],
        "workers": 1,
    }
    whole, run, stopped = dsw.sweep(**sweep), call.Call._run, []

    def superseded(self, function, arrays, size):
        if arrays[-1] is self.specialised.ready and "steps" in self.loop.layout.places:
            status = arrays[0].copy()
            arrays[0][8:] = 0  # points that are not ok are passed over
            run(self, function, arrays, size)
            arrays[0][8:] = status[8:]
            self.specialised.compile_elsewhere()
            stopped.append(self.specialised.code)
        run(self, function, arrays, size)

    monkeypatch.setattr(call.Call, "_run", superseded)
    assert_same_bits(whole, dsw.sweep(**sweep))
    assert len(stopped) >= 2 and all(stopped)


@dataclass(frozen=True)
class Foreign(Task):
    def fields(self):
        return declare(Role.CARRIED, "x")

    @kernel
    def advance(self, lanes, busy):
        pair = lanes.x, lanes.x + 1.0
        lanes.x = pair[1] * math.sqrt(max(4.0, int(9.5)))
        return busy


def test_a_users_kernel_may_use_the_rest_of_numba():
    assert Table(2).put(x=[1.0, 2.0]).run(Foreign())["x"].tolist() == [6, 9]
