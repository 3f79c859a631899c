"""Bad input exits 2 with one line that names the file, the key and the cure, and writes nothing."""

from pathlib import Path

import pytest
from support.inputs import LOGISTIC, assert_refused, dynsweep

AXIS, RATE = "[2.5, 3.2, 3.9, 4.5]", "r*x*(1 - x)"


def added(tables):
    return "[time]", f"{tables}\n[time]"


# What is replaced, by what, the key that the message names, and its cure.
CASES = {
    "misspelt table": ("[parameters]", "[paramters]", "paramters", "mean 'parameters'"),
    "misspelt model key": ("kind", "knd", "model", "mean 'kind'"),
    "misspelt time key": ("duration", "durtion", "time", "mean 'duration'"),
    "misspelt range key": (AXIS, "{ start = 1, stop = 2, nun = 3 }", "parameters.r", "mean 'num'"),
    "misspelt measure": (*added("[measure.lyapunoff]"), "measure", "mean 'lyapunov'"),
    "misspelt option": (*added("[measure.lyapunov]\ncont = 1"), "measure.lyapunov", "mean 'count'"),
    "misspelt array": (*added('[output]\ndrop = ["periods"]'), "output.drop", "mean 'period'"),
    "misspelt model": ('kind = "map"', 'use = "logistik"', "model.use", "mean 'logistic'"),
    "misspelt start": ("x = 0.3", "X = 0.3", "initial.X", "mean 'x'"),
    "unknown kind": ('"map"', '"flow"', "model.kind", '"ode"'),
    "unknown name": (RATE, "rr*x", "model.equations.x", "mean 'r'"),
    "unknown function": (RATE, "r*expp(x)", "model.equations.x", "mean 'exp'"),
    "unknown in a tie": (AXIS, '"2*q"', "parameters.r", "give it a value"),
    "nothing to observe": (*added('[output]\nobserve = ["g"]'), "output.observe", "none here"),
    "missing model file": ('kind = "map"', 'use = "no.toml"', "no.toml", "check the path"),
    "file uses itself": ('kind = "map"', 'use = "spec.toml"', "model.use", "uses itself"),
    "cyclic define": (*added('[model.define]\na = "b"\nb = "a"'), "model.define.a", "a -> b -> a"),
    "cyclic tie": (AXIS, '"r + 1"', "parameters.r", "break the cycle"),
    "tie to a state": (AXIS, '"x"', "parameters.r", "[model.define]"),
    "missing value": (f"r = {AXIS}", "", "'r'", "[parameters]"),
    "missing start": ("x = 0.3", "", "initial.x", "[initial]"),
    "missing duration": (
        "duration = 2000",
        '[measure.event]\nwhen = "x > 1"',
        "time.duration",
        "duration = ",
    ),
    "missing num": (AXIS, "{ start = 1, stop = 2 }", "parameters.r.num", "number of points"),
    "empty list": (AXIS, "[]", "parameters.r", "one or more"),
    "empty range": (AXIS, "{ start = 1, stop = 2, num = 0 }", "parameters.r.num", "from 1"),
    "nan in a list": (AXIS, "[1, nan]", "parameters.r", "finite"),
    "infinite end": (AXIS, "{ start = 1, stop = inf, num = 3 }", "parameters.r.stop", "finite"),
    "infinite start": ("0.3", "inf", "initial.x", "finite"),
    "date for a number": (AXIS, "2020-01-01", "parameters.r", "finite number"),
    "twice in a table": (AXIS, "3\nr = 4", "r = 4", "remove one"),
    "state and parameter": (AXIS, "3\nx = 4", "parameters.x", "[initial]"),
    "define and parameter": (*added('[model.define]\nr = "2"'), "parameters.r", "remove one"),
    "reserved name": (AXIS, "3\npi = 4", "parameters.pi", "another name"),
    "long name": (f"r = {AXIS}", "r" * 5000 + " = []", "parameters.rrr", "one or more"),
    "line break in a name": (AXIS, '3\n"a\\nb" = []', "parameters.a\\nb", "one or more"),
    "list for an equation": (f'"{RATE}"', f'"{RATE}"\ny = [1]', "y = [1]", '"expression"'),
    "python": (RATE, "open('made', 'w')", "model.equations.x", "unknown function 'open'"),
    "python in a tie": (AXIS, '"(1).__class__"', "parameters.r", "not Python"),
    "python in a bound": (*added('[model.wrap]\nx = [0, "x[0]"]'), "model.wrap.x", "brackets"),
    "tower of powers": (RATE, "x*9^9^9^9", "model.equations.x", "below 1e308"),
    "too deep": (RATE, "(" * 999 + "x" + ")" * 999, "model.equations.x", "[model.define]"),
    "too long": (RATE, "x + " * 20_000 + "x", "model.equations.x", "50,000 characters"),
    "backward wrap": (*added("[model.wrap]\nx = [1, 0]"), "model.wrap.x", "low below high"),
    "quoted time": ("= 500", '= "500"', "time.transient", "not the text '500'"),
    "negative time": ("= 500", "= -1", "time.transient", "0 or more"),
    "part of a step": ("= 2000", "= 0.5", "time.duration", "whole steps"),
    "dropped status": (*added('[output]\ndrop = ["status"]'), "output.drop", "must stay"),
    "not TOML": (AXIS, "8/3", "line 7", "in quotes"),
    "empty file": (LOGISTIC, "", "model.kind", "missing"),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("spec.toml").write_text(LOGISTIC)


def assert_run_is_refused(arguments, *words):
    before = {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}
    assert_refused(dynsweep("run", *arguments), *words)
    assert {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")} == before


@pytest.mark.parametrize("case", CASES)
def test_a_bad_spec(case):
    old, new, key, cure = CASES[case]
    assert LOGISTIC.count(old) == 1
    Path("spec.toml").write_text(LOGISTIC.replace(old, new))
    arguments = ["spec.toml", "-o", "out/a.zarr", "--plot", "out/a.png"]
    assert_run_is_refused(arguments, "spec.toml", key, cure)


def test_a_misspelt_parameter_does_not_leave_a_default_in_force():
    Path("spec.toml").write_text('[model]\nuse = "lorenz"\n[parameters]\nrh = [1, 2]')
    assert_run_is_refused(["spec.toml", "-o", "a.zarr"], "parameters.rh", "mean 'rho'")


def test_a_fault_in_a_model_file_names_that_file():
    Path("model.toml").write_text("[model]\nkind = map")
    Path("spec.toml").write_text('[model]\nuse = "model.toml"')
    assert_run_is_refused(["spec.toml", "-o", "a.zarr"], "model.toml", "line 2")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["absent.toml"], ["absent.toml", "check the path"]),
        (["."], ["not a dynsweep store"]),
        (["spec.toml", "--set", "parameters.r"], ["--set", "KEY=VALUE"]),
        (["spec.toml", "--set", "time.durtion=5"], ["mean 'duration'"]),
        (["spec.toml", "--plot", "a.doc"], ["a.doc", ".png"]),
    ],
)
def test_bad_arguments(arguments, words):
    assert_run_is_refused([*arguments, "-o", "a.zarr"], *words)


@pytest.mark.parametrize("options", [[], ["--overwrite"]])
@pytest.mark.parametrize("target", ["thesis", "spec.toml"])
def test_what_is_not_a_store_is_never_written_into(target, options):
    Path("thesis").mkdir()
    Path("thesis/draft.txt").write_text("years of work")
    assert_run_is_refused(["spec.toml", "-o", target, *options], target)


def test_the_store_of_another_sweep_is_never_written_into():
    assert dynsweep("run", "spec.toml", "-o", "a.zarr").returncode == 0
    arguments = ["spec.toml", "-o", "a.zarr", "--set"]
    assert_run_is_refused([*arguments, "initial.x=0.4"], "a.zarr", "initial.x", "--overwrite")
    assert_run_is_refused([*arguments, "initial.x=[]", "--overwrite"], "initial.x")


def test_a_misspelt_setting_does_not_leave_the_files_value_in_force():
    arguments = ["spec.toml", "-o", "a.zarr", "--set", "parameters.rr=2"]
    assert_run_is_refused(arguments, "parameters.rr", "mean 'r'")
