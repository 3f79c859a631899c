"""What the atlas writes. tests/system/test_page.py drives the page itself."""

import base64
import json
import re
import tomllib
import zlib
from decimal import Decimal
from html import unescape
from xml.etree import ElementTree

import numpy as np
import pytest
from dynsweep.sweeps.atlas import recipe
from dynsweep.sweeps.atlas.equations import equations
from dynsweep.sweeps.atlas.packing import pack
from dynsweep.sweeps.atlas.reduction import reduce, steps_for
from dynsweep.sweeps.models import catalogue
from dynsweep.sweeps.results.reading import open_results
from dynsweep.sweeps.running.loading import load_spec
from hypothesis import given
from hypothesis import strategies as st
from support.inputs import dynsweep
from support.pictures import made_up_store


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_float_is_packed_to_four_digits(value):
    step = int.from_bytes(
        zlib.decompress(base64.b64decode(pack(np.array([value])).text))[:4], "little"
    )
    power, mantissa = divmod((step + 1) // 2, 9000)
    read = (-1) ** step * Decimal(mantissa + 1000).scaleb(power - 403) if step else 0
    assert abs(read - Decimal(value)) <= Decimal("0.50001").scaleb(Decimal(value).adjusted() - 3)


def in_line(node):
    """MathML as one line, with braces around what is stacked."""
    parts = [in_line(child) for child in node]
    stacked = {"mfrac": "{%s}/{%s}", "msup": "%s^{%s}", "msub": "%s_%s", "msqrt": "√{%s}"}
    if node.tag in stacked:
        return stacked[node.tag] % (tuple(parts) if node.tag != "msqrt" else "".join(parts))
    return (node.text or "").replace("\xa0", " ") + "".join(parts)


def typeset(model):
    texts = (x.replace("<wbr>", "").replace("&nbsp;", "\xa0") for x in map(str, equations(model)))
    return [in_line(ElementTree.fromstring(f"<p>{text}</p>")) for text in texts]


@pytest.mark.parametrize(
    ("source", "shown"),
    [
        ("1 - a*x^2 + y", "1−ax^{2}+y"),
        ("a - (b - c) + (d - e) + -f", "a−(b−c)+d−e+(−f)"),
        ("-x^2 + (-x)^2 + x**-y^2", "−x^{2}+(−x)^{2}+x^{−y^{2}}"),
        ("(x^y)^z", "(x^{y})^{z}"),
        ("-a*b*(c + d)*-e", "−ab(c+d)(−e)"),
        ("-(a + b)*c", "−(a+b)c"),
        ("8/3*2*pi/(a/b)", "{{8}/{3}⋅2π}/{{a}/{b}}"),
        ("lambda*delta1_2*V_th*gain*Omega", "λδ_1,2V_th⋅gain⋅Ω"),
        ("sqrt(abs(x)) + max(1e-3, if)", "√{|x|}+max(1e-3,if)"),
        ("2*where(0 < x <= 1 and not y, a, b)", "2({a if 0<x≤1 and  not yb otherwise )"),
        ("(x > 1)*(a or b)", "(x>1)(a or b)"),
    ],
)
def test_equations_keep_their_order_and_their_meaning(source, shown):
    assert typeset({"kind": "map", "equations": {"x": source}}) == [f"x↦{shown}"]


def test_an_expression_too_deep_to_typeset_is_shown_as_typed():
    source = "x+" * 1500 + "(x<1)"
    assert typeset({"kind": "ode", "equations": {"x": source}}) == [f"{{dx}}/{{dt}}={source} "]


@pytest.mark.parametrize("name", catalogue.names())
def test_every_catalogue_model_is_typeset_and_its_spec_reads_back(name):
    spec = json.loads(json.dumps(load_spec(catalogue.path_of(name))[1].resolved))
    assert tomllib.loads(recipe.spec_text(spec)) == spec
    lines = typeset(spec["model"])
    assert len(lines) >= len(spec["model"]["equations"]) and not any("*" in x for x in lines)


@given(st.text(), st.floats(allow_nan=False))
def test_a_spec_keeps_its_text_its_numbers_and_the_order_of_its_axes(text, value):
    axes = {"b": {"start": value, "stop": 1, "num": 3}, "μ": [value], "a": 1}
    spec = {"title": text, "parameters": axes, "measure": {"regime": {}}}
    read = tomllib.loads(recipe.spec_text(spec))
    assert read == spec and list(read["parameters"]) == list(axes)


def test_columns_are_traced_to_their_keys():
    parameters = {"period": [1], "parameter_period": [1], "initial_x": [1], "k": 2}
    columns = ["parameter_parameter_period", "parameter_period", "parameter_initial_x", "initial_x"]
    keys = recipe.keys_of({"parameters": parameters, "initial": {"x": [1]}}, columns)
    assert [keys[x] for x in columns] == [
        *(f"parameters.{x}" for x in list(parameters)[:3]),
        "initial.x",
    ]


@pytest.mark.parametrize(
    ("address", "words"),
    [
        ("out/a b;c.zarr/", ("'out/a b;c.zarr/'", "a_b_c")),
        ("-a.zarr", ("./-a.zarr", "a")),
        ("s3://me:secret@bucket/a.zarr?token=1", ("s3://bucket/a.zarr", "a")),
    ],
)
def test_a_command_names_the_store_safely(address, words):
    assert recipe.source_of(address) == words


def test_the_longest_axes_are_thinned_first():
    assert steps_for({"a": 10_000, "b": 2000, "k": 3}, 3e6) == {"a": 10, "b": 2, "k": 1}
    assert steps_for({"a": 2000, "b": 2000}, 4e6) == {"a": 1, "b": 1}


HOSTILE = '</script></title><!--<script>alert(1)</script> {{ 7*7 }} "&amp;'
SPEC = f"""title = '{HOSTILE}'
[model]
use = "henon"
[parameters]
a = {{ start = 0, stop = 1, num = 300 }}
b = {{ start = 0, stop = 1, num = 200 }}
"""


@pytest.fixture(scope="module")
def noisy(tmp_path_factory):
    def fill(a, b):
        noise = np.random.default_rng(0).normal(size=(len(a), 3))
        arrays = {"period": np.rint(299 * a) % 2 * 2 + 2, "regime": 3 + 0 * b}
        return arrays | {"lyapunov": noise[:, 0], "final_state": noise[:, 1:]}

    return made_up_store(tmp_path_factory.mktemp("atlas") / "a.zarr", SPEC, fill, 60_000)


@pytest.mark.parametrize(("budget", "is_whole"), [(250_000, True), (30_000, False)])
def test_a_large_store_keeps_true_points_and_the_main_arrays_first(noisy, budget, is_whole):
    data = open_results(str(noisy))
    reduced = reduce(data, budget)
    groups = [reduced.main, *reduced.others]
    assert 0.5 * budget < sum(x.size for x in groups) <= budget
    assert (reduced.main.view.data.status.shape == (300, 200)) == is_whole
    assert reduced.notes[0].endswith(
        "lyapunov_error." if is_whole else "200 points, none averaged."
    )
    whole = data.load().set_xindex("a").set_xindex("b")
    for group in groups:
        kept = group.view.data
        for name in group.packed:
            np.testing.assert_array_equal(kept[name], whole[name].sel(a=kept.a, b=kept.b))


def test_the_page_stands_alone_and_keeps_titles_as_text(noisy, tmp_path):
    page = tmp_path / "new/a.html"
    result = dynsweep("atlas", noisy, noisy, "-o", page, "--plate-size", 0.1, "--title", "<b>")
    assert "2 plates" in result.stdout and "Reduced to" in result.stdout
    text = re.sub(r"<script\b.*?</script>", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    assert [unescape(x) for x in re.findall("<bdi>(.*?)</bdi>", text)] == [HOSTILE] * 4
    assert "<b>" not in text and text.count("Reduced to 1") == 2
    assert re.findall(r'(?:src|href)="([^"]*)"', text) == ["data:,", "#plate=1", "#plate=2"]
