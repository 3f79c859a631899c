"""Faults in clamps, resets, events and forcing periods, and what must not be taken for one."""

import dynsweep as dsw
import pytest
from dynsweep.sweeps.running.loading import load_spec
from support.inputs import assert_refused, dynsweep

SPEC = """\
[model]
kind = "ode"
forcing_period = "2*pi/w"
[model.equations]
v = "sin(w*t) - v + 2"
[model.clamp]
v = [0, inf]
[[model.reset]]
when = "v >= 1"
set = { v = "c" }
[parameters]
w = [1, 2]
c = 0.1
[initial]
v = 0.5
[time]
duration = 100
[measure.event]
when = "v > 0.7"
"""
PERIOD = '"2*pi/w"'
# What is replaced, by what, the key that the message names, and more of its words.
CASES = {
    "reset of an unknown state": ("{ v =", "{ V =", "model.reset.set.V", "mean 'v'"),
    "reset of a parameter": ("{ v =", "{ w =", "model.reset.set.w", "unknown state"),
    "reset without a condition": ('when = "v >= 1"', "", "model.reset.when", "missing"),
    "reset on a number": ('"v >= 1"', '"v - 1"', "model.reset.when", "compare it"),
    "reset of nothing": ('{ v = "c" }', "{}", "model.reset.set", "state = "),
    "reset as a plain table": (
        "[[model.reset]]",
        "[model.reset]",
        "model.reset",
        "[[model.reset]]",
    ),
    "clamp of an unknown state": ("v = [0,", "u = [0,", "model.clamp.u", "unknown state"),
    "clamp upside down": ("[0, inf]", "[1, 0]", "model.clamp.v", "low below high"),
    "clamp that moves": ("[0, inf]", '["t", inf]', "model.clamp.v", "parameters only"),
    "start outside": ("v = 0.5", "v = -0.5", "initial.v", "model.clamp.v"),
    "start outside at one point": ("v = 0.5", 'v = "1.5 - w"', "initial.v", "at w = 2"),
    "period of 0": (PERIOD, "0", "model.forcing_period", "positive"),
    "negative period": (PERIOD, "-1", "model.forcing_period", "positive"),
    "infinite period at one point": ("[1, 2]", "[1, 0]", "model.forcing_period", "at w = 0"),
    "period of a state": (PERIOD, '"v"', "model.forcing_period", "parameters only"),
    "wrong period": (PERIOD, '"pi/w"', "model.forcing_period", "does not repeat"),
    "period wrong at one point": (PERIOD, '"pi"', "model.forcing_period", "at w = 1"),
    "rounded period": (PERIOD, "6.283", "model.forcing_period", "does not repeat"),
    "drifting equation": ("+ 2", "+ 1e-4*t", "model.forcing_period", "equation of v"),
    "drifting reset": ('"v >= 1"', '"v >= t/50"', "model.forcing_period", "reset 1"),
    "period of a map": ('"ode"', '"map"', "model.forcing_period", "only a flow"),
    "event without a condition": ('"v > 0.7"', '"v"', "measure.event.when", "compare it"),
    "event of an unknown name": ('"v > 0.7"', '"q > 0"', "measure.event.when", "unknown name"),
}


@pytest.mark.parametrize("case", CASES)
def test_a_bad_spec(case, tmp_path):
    old, new, key, words = CASES[case]
    assert SPEC.count(old) == 1
    spec, store = tmp_path / "spec.toml", tmp_path / "a.zarr"
    spec.write_text(SPEC.replace(old, new))
    assert_refused(dynsweep("run", spec, "-o", store), "spec.toml", key, words)
    assert not store.exists()


@pytest.mark.parametrize(
    ("push", "period"),
    [
        ("sin(w*t)", '"4*pi/w"'),
        ("sin(w*t)", "6.2831853"),
        ("sign(sin(w*t))", PERIOD),
        ("(mod(t, 1/w) < 0.01)", '"1/w"'),
        ("w*t - floor(w*t)", "1"),
        ("log(v)*tan(w*t)", '"pi/w"'),
    ],
)
def test_a_true_period_is_accepted(push, period, tmp_path):
    spec = tmp_path / "spec.toml"
    spec.write_text(SPEC.replace("sin(w*t)", push).replace(PERIOD, period))
    assert load_spec(spec)[1].function.integrator.system.forced


def test_a_familys_resets_are_written_out(tmp_path):
    path = tmp_path / "cells.toml"
    path.write_text(
        '[model]\nkind = "ode"\nsize = 2\nequations = { "v{i}" = 1 }\n'
        '[[model.reset]]\nwhen = "v{i} >= 1"\nset = { "v{i}" = 0, "v{j!=i}" = "2*v{j}" }\n'
        '[[model.reset]]\nwhen = "sum{j}(v{j}) > {n}"\nset = { "v{i}" = 0 }\n'
    )
    assert dsw.load_model(path).document["model"]["reset"] == [
        {"when": "v1 >= 1", "set": {"v1": 0, "v2": "2*v2"}},
        {"when": "v2 >= 1", "set": {"v2": 0, "v1": "2*v1"}},
        {"when": "((v1) + (v2)) > 2", "set": {"v1": 0, "v2": 0}},
    ]
