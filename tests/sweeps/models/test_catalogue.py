"""The catalogue's files, the examples, and families. Running them all is a system test."""

import re
import tomllib

import dynsweep as dsw
import pytest
from dynsweep.sweeps.models import catalogue, family
from dynsweep.sweeps.running.loading import load_spec
from hypothesis import given
from hypothesis import strategies as st
from support.helpers import ROOT
from support.inputs import assert_refused, dynsweep


@pytest.mark.parametrize("name", catalogue.names())
def test_a_model_is_printed_as_two_sound_specs(name, tmp_path):
    printed = dynsweep("models", name).stdout
    suggested = re.sub(r"(?m)^# ", "", printed[printed.index("# [model]\n# use") :])
    for text, points in ((printed, 1), (suggested, 200)):
        (tmp_path / "spec.toml").write_text(text, encoding="utf-8")
        assert load_spec(tmp_path / "spec.toml")[1].grid.size == points
    document = tomllib.loads(printed)
    assert document["title"] and {"domain", "wrap"} & set(document["model"])
    assert f"`{name}`" in (ROOT / "docs/catalogue.md").read_text(encoding="utf-8")


def written(equations, size, **parameters):
    return family.member({"model": {"equations": equations}, "parameters": parameters}, size)


def test_indices_are_written_out():
    found = written({"x{i}": "x{i-1} - sum{j!=i}(a{i}_{j})/{n}"}, 3, **{"b{i>1}": 1, "b3": 2})
    assert found["model"]["equations"]["x1"] == "x3 - ((a1_2) + (a1_3))/3"
    assert found["parameters"] == {"b2": 1, "b3": 2}


@given(st.text("xijn{}()<>!=+-1 ", max_size=12), st.text("xijn{}()<>!=+-1 ", max_size=12))
def test_any_text_is_written_out_or_refused(key, text):
    try:
        found = written({key: f"sum{{j}}({text})"}, 2)["model"]["equations"]
    except dsw.InputError as error:
        assert "model.equations" in str(error)
    else:
        assert not any(re.search(r"\{[^{}]*[ij][^{}]*\}", x) for x in found if x.count("{") == 1)


@pytest.mark.parametrize(
    ("model", "cure"),
    [
        ('use = "competition"\nsize = 101', "from 1 to 100"),
        ('use = "competition"\nsize = 0', "from 1 to 100"),
        ('use = "lorenz"\nsize = 4', "not a family"),
        ('kind = "map"\nequations = { "x{i}" = "x{i}" }', "size = 3"),
    ],
)
def test_a_bad_size_is_refused(model, cure, tmp_path):
    (tmp_path / "spec.toml").write_text(f"[model]\n{model}\n")
    assert_refused(dynsweep("run", tmp_path / "spec.toml", "-o", tmp_path / "a.zarr"), cure)
