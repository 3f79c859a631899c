"""The reader of .ode files. The values in ode_files are confirmed by xppaut in a system test."""

import math
import tomllib

import dynsweep as dsw
import numpy as np
import pytest
from dynsweep.sweeps.formats.xpp.unsupported import Feature
from dynsweep.sweeps.models.dynamics import Dynamics
from dynsweep.sweeps.running.loading import load_spec
from hypothesis import given
from hypothesis import strategies as st
from support.helpers import ROOT
from support.inputs import assert_refused, dynsweep
from support.ode_files import FILES, FORMULAS, at_start, saved

CELL = """\
# A leaky cell, in µS
par Iapp=1.5, gL=1
number Top=1
leak(u)=gl*u
dV/dt=iapp-\\
  leak(v)
global 1 v-top {v=0}
aux I.L=leak(v)
init v=0.25
@ meth=qualrk, total=4, xlo=0
done
Notes: x'=delay(x,1) [1..999999]
"""


@pytest.fixture
def cell(tmp_path):
    return saved(tmp_path, CELL, "cell.ode")


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_formula_has_xppauts_value(formula, tmp_path):
    _, (rate,) = at_start(saved(tmp_path, f"x'={formula}"))
    assert rate == pytest.approx(FORMULAS[formula], rel=1e-13)


@pytest.mark.parametrize("lines", FILES)
def test_a_file_has_xppauts_starts_and_rates(lines, tmp_path):
    starts, rates = at_start(saved(tmp_path, lines))
    assert (starts, rates) == tuple(map(pytest.approx, FILES[lines]))


@pytest.mark.parametrize(
    ("lines", "rate"),
    [
        ("x' = 2*-a^2 + 2^-1 # remark ; par a = 3", -17.5),
        ("dx / dt = f(1, 2); ; f(u, v) = +u*v + ceil(.5)", 3),
        ("x'=a_rather_long_name ; par\ta_rather_long_name=2 % remark", 2),
    ],
)
def test_plain_forms_that_xppaut_rejects_are_read(lines, rate, tmp_path):
    assert at_start(saved(tmp_path, lines)) == ([0], [rate])


@pytest.mark.parametrize(
    ("options", "time"),
    [
        ("xp=x", {"duration": 20, "method": "rk4", "dt": 0.05}),
        ("DT=.1 dtmax=5,total=3,total=4,tol=1e-3", {"duration": 4, "method": "rk4", "dt": 0.1}),
        (
            "method=cvode,dt=10,toler=1e-8,atoler=1e-7",
            {"duration": 20, "method": "stiff", "rtol": 1e-8, "atol": 1e-7},
        ),
        (
            "meth=5dp,t0=10,transient=12,total=5",
            {"start": 10, "transient": 2, "duration": 3, "method": "dopri5"},
        ),
        ("meth=Disc,dt=.5,total=6.7,trans=2.5", {"transient": 3, "duration": 3}),
    ],
)
def test_options_become_times(options, time, tmp_path):
    model = dsw.load_model(saved(tmp_path, f"x'=-x ; @ {options}"))
    assert model.document["time"] == time
    assert model.kind == ("ode" if "method" in time else "map")


def test_one_next_value_makes_a_map_and_fold_makes_a_wrap(tmp_path):
    model = dsw.load_model(saved(tmp_path, "X(T + 1)=y ; y'=x ; @ meth=rk,fold=x,tor_per=2"))
    assert (model.kind, model.document["model"]["wrap"]) == ("map", {"X": [0, 2]})


def test_an_event_assigns_states_in_turn_and_parameters_last(tmp_path):
    lines = "x'=a ; y'=0 ; par a=1 ; q=x ; global -1 x-2 {a=3;x=y;y=x+q+a} ; global -1 x-2 {x=2*x}"
    document = dsw.load_model(saved(tmp_path, lines)).document
    assert document["model"]["reset"] == [
        {"when": "2 >= x", "set": {"a_now": "3", "x": "2*y", "y": "y + q + a_now"}}
    ]
    assert document["model"]["equations"] == {"x": "a_now", "y": "0", "a_now": "0"}
    assert document["initial"]["a_now"] == "a"


REFUSED = {
    Feature.DELAY: [
        "y'=-delay(x,1)",
        "a=delay(x,1)+b ; b=a/2 ; y'=b",
        "f(u)=del_shft(x,0,u) ; y'=f(1)",
    ],
    Feature.NOISE: [
        "wiener w ; y'=a*w ; par a=1",
        "y'=normal(0,1)",
        "x[1..1](0)=ran(1) ; x1'=0",
        "wiener w ; q=w ; y'=q ; global 0 t {x=q}",
        "q=poisson(2) ; global 1 x-1 {x=q}",
        "wiener w ; y'=a*w ; par a=0 ; global 1 x-1 {a=1}",
    ],
    Feature.MARKOV: ["markov z 2 ; {0} {1} ; {1} {0}"],
    Feature.INTEGRAL: ["u(t)=int{exp(-t)#x}", "volt u=x", "y'=int[.5]{1#x}"],
    Feature.ALGEBRAIC: ["0= x+y", "solv y=1"],
    Feature.PLANE_TABLE: ["table h @ h.tab"],
    Feature.VARYING_TABLE: ["table h % 3 0 1 t*x", "tabular h % 3 0 1 q ; q=x"],
    Feature.NETWORK: ["special k=gill(0,x)"],
    Feature.LIBRARY: ["export {x} {y}"],
    Feature.PH_TOOLS: ["pHsol s pH rate"],
    Feature.OPTION_FILE: ["options model.ode"],
    Feature.BESSEL: ["y'=besselj(0,x)"],
    Feature.STATES: ["u[1..256]'=0"],
    Feature.INDEX: ["u[1..2]'=[2*j]", "u[1..2]'=[j/2]", "u[1..2]'=[j"],
    Feature.VARYING_INDEX: ["y'=shift(x,t)", "y'=sum(0,x)of(1)"],
    Feature.RECURSION: ["a=a+1", "y'=f(x) ; f(u)=f(u+1)"],
    Feature.LAGGING: ["a=b ; b=x ; @ meth=discrete", "global 0 t {x=a} ; a=2"],
    Feature.DERIVED_START: ["!a=x", "!a=t", "!a=b ; b=2"],
    Feature.EXACT_EVENT: ["global 0 x-1 {x=0}", "global 0 t {x=x+1}", "global 0 mod(t,2) {x=0}"],
    Feature.MAP_EVENT: ["global 1 x-1 {x=0} ; @ meth=discrete"],
    Feature.HALT: ["global 1 x-1 {arret=1}"],
    Feature.BACKWARD: ["@ dt=-.1"],
}


@pytest.mark.parametrize("feature", Feature)
def test_a_feature_is_refused_with_its_line_and_is_in_the_manual(feature, tmp_path):
    name = feature.value[0]
    for lines in REFUSED[feature]:
        result = dynsweep("models", saved(tmp_path, f"# title ; x'=1 ; {lines}"))
        assert_refused(result, "model.ode: line 3: ", f"does not support {name} (")
    manual = (ROOT / "docs" / "xppaut.md").read_text(encoding="utf-8")
    assert f"| {name[0].upper()}{name[1:]} |" in manual


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("y'=gian ; par gain=1", "did you mean 'gain'"),
        ("par X=1", "declared twice, also on line 1"),
        ("par pi=3", "meaning of its own"),
        ("y''=-y", "the left side"),
        ("y'=(1+x", "expected )"),
        ("y'=f(1,2) ; f(u)=u", "f takes 1"),
        ("y'=f(1) ; f(u)=u*k", "in f, line 3: unknown name 'k'"),
        ("y'=x&not(x)", "miscomputes not"),
        ("y'=shift(x,5)", "names nothing"),
        ("init z=1", "unknown state 'z'"),
        ("y'=(x+3) % 2", "% is no operator"),
        ("aux q=x%pi # angle", "% is no operator"),
        ("global 1 x-1", "write global 1"),
        ("@ meth=lsoda", "unknown method"),
        ("par a=1e999", "overflows"),
        ("init x=-Inf", "xppaut reads '-Inf' as -inf"),
        ("par a=influx", "xppaut reads 'influx' as inf"),
        ("par a=NaN", "xppaut reads 'NaN' as nan"),
        ("y'=x[j]", "outside an array"),
        ("#include absent.inc", "absent.inc: cannot read it"),
        ("#include model.ode", "declared twice"),
        ("u[1..1000000000000000000000]=1", "more than 20,000 lines"),
        ("%[1..9000] ; a[j]=1 ; b[j]=1 ; c[j]=1 ; %", "more than 20,000 lines"),
        ("y'=sum(1,1e12)of(x)", "more than 200,000 terms"),
        (f"y'={'(' * 500}x{')' * 500}", "nests more than"),
    ],
    ids=lambda x: x[:30],
)
def test_a_fault_is_named_with_its_line(lines, words, tmp_path):
    path = saved(tmp_path, f"x'=1 ; {lines}")
    assert_refused(
        dynsweep("models", path), "line 1: " if "model.ode" in lines else "line 2: ", words
    )


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("par a=1/2", "a is 1, as in xppaut"),
        ("par a=-inf", "a is -1e+300 here"),
        ("par a= 2", "0 in xppaut"),
        ("x(0)= -2", "x starts at 0"),
        ("x[1](0)=2", "ignored"),
        ("x (0)=2", "ignored"),
        ("+2*x", "no statement"),
        ("# \\mu ; init x=1", "makes the next line part of it"),
        ("Data follow", "the file ends here"),
        ("a=b ; b=x", "a uses b before its definition"),
        ("par n=2 ; y'=sum(1,n)of(x)", "n counts a sum"),
        ("global 1 x>1 {x=0}", "never fires"),
        ("@ meth=euler", "replaced by rk4"),
        ("@ meth=dp5", "makes this a map"),
        ("@ total = 5", "xppaut skips it"),
        (" @ total=5", "xppaut skips it"),
        ("@ xp=x,\ttotal=5", "xppaut skips it"),
        ("y '=2", "xppaut skips it"),
        ("init\tx=2", "xppaut skips those"),
        ("init x=1\ty=2 ; y'=0", "xppaut skips those"),
        ("u[1..9]'=if(t>x+[j])then(1)else(0)", "> binds more tightly than the +"),
        ("f(u)=2*u<1 ; y'=f(x)+f(y)", "< binds more tightly than the *"),
        ("u[1..9]'=exp(-[j-5]^2)", "write ([j-5])"),
        ("#include the calcium current.", "taken for a comment"),
        ("option absent.opt", "there is no file"),
        ("@ trans=30", "leaves no time"),
    ],
)
def test_a_line_that_is_not_what_it_seems_gets_a_warning(lines, words, tmp_path, caplog):
    dsw.load_model(saved(tmp_path, f"x'=1 ; {lines}"))
    assert [("line 2: " in x, words in x) for x in caplog.messages] == [(True, True)]


@pytest.mark.parametrize(
    "lines",
    [
        "x'=-(t>1)*2+(t>1&x<(2*t))-([3])^2 % decay of x",
        "x\t'=a ; par a=\t2 % 3 ; init x=1,\tx=2 ; @ total=5\t",
        "x'=exp(-t^2)",
        "x'=sin(t)+exp(x-t) ; y'=heav(t-5)*exp(5-t) ; aux q=exp(-t) ; @ meth=cvode",
    ],
)
def test_a_line_that_is_what_it_seems_gets_no_warning(lines, tmp_path, caplog):
    dsw.load_model(saved(tmp_path, lines))
    assert caplog.messages == []


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252", "mac-roman"])
@pytest.mark.parametrize(("end", "space"), [("\r", " "), ("\r\n", "\t"), (" \n", "\xa0 ")])
def test_old_files_read_alike(encoding, end, space, cell, caplog):
    expected = dsw.load_model(cell).document
    space = space if encoding.startswith("utf") else space.lstrip("\xa0")
    cell.write_bytes(CELL.replace(" ", space).replace("\n", end).encode(encoding))
    assert dsw.load_model(cell).document == expected
    assert all("xppaut skips" in x and space != " " for x in caplog.messages)


def test_an_include_is_found_beside_the_file(tmp_path):
    saved(tmp_path, "par a=4 ; #done ; par b=", "values.inc")
    assert at_start(saved(tmp_path, "#include values.inc ; x'=a")) == ([0], [4])
    with pytest.raises(dsw.InputError, match="includes do not end"):
        dsw.load_model(saved(tmp_path, "#include model.ode"))


def test_a_sweep_names_things_in_any_case(cell):
    currents = np.array([1.5, 2.0, 3.0])
    ds = dsw.sweep(
        cell,
        {"IAPP": currents, "gl": "TOP"},
        {"v": 0},
        observe=["i.l"],
        measure=dsw.Trajectory([4.0]),
        workers=1,
    )
    exact = currents * -np.expm1(-(4 % np.log(currents / (currents - 1))))
    assert list(ds.state.values) == ["V", "I_L"] and ds.trajectory.dims[0] == "Iapp"
    np.testing.assert_allclose(ds.trajectory[:, 0], np.transpose([exact, exact]), rtol=1e-7)


def test_specs_and_settings_name_things_in_any_case(cell, tmp_path):
    saved(tmp_path, '[model] ; use = "cell.ode" ; [parameters] ; GL = 2', "base.toml")
    lines = '[model] ; use = "base.toml" ; [parameters] ; iapp = [1, 2] ; [follow] ; axis = "IAPP"'
    spec = saved(tmp_path, f'{lines} ; [measure.event] ; when = "v > TOP/2"', "spec.toml")
    resolved = load_spec(spec, ["parameters.TOP=3"])[1].resolved
    assert resolved["parameters"] == {"Iapp": [1, 2], "Top": 3, "gL": 2}
    assert resolved["measure"]["event"]["when"] == "V > Top/2"
    assert load_spec(cell, ["initial.v=0.5"])[1].resolved["initial"] == {"V": 0.5}
    with pytest.raises(dsw.InputError, match="one name"):
        load_spec(spec, ["parameters.IAPP=3"])
    with pytest.raises(dsw.InputError, match="did you mean 'Iapp'"):
        load_spec(cell, ["parameters.iap=3"])


def test_an_aux_that_repeats_a_name_is_what_is_observed(tmp_path):
    path = saved(tmp_path, "x'=a*k ; a=x+1 ; par k=2 ; aux A=10*a ; aux k=-k")
    resolved = load_spec(path, ['output.observe=["a", "K"]'])[1].resolved
    observed = [resolved["model"]["define"][x] for x in resolved["output"]["observe"]]
    assert observed == ["10*a_fixed", "-k"]


def test_a_tolerance_replaces_the_fixed_step(tmp_path):
    time = load_spec(saved(tmp_path, "x'=-x"), ["time.rtol=1e-11"])[1].resolved["time"]
    assert (time["method"], time["rtol"], "dt" in time) == ("auto", 1e-11, False)


def test_the_printed_model_is_the_same_sweep(cell, tmp_path):
    printed = dynsweep("models", cell).stdout
    assert tomllib.loads(printed)["model"]["equations"] == {"V": "Iapp - leak_V"}
    assert (
        load_spec(saved(tmp_path, printed, "cell.toml"))[1].resolved == load_spec(cell)[1].resolved
    )


WORDS = [
    *("x'=", "y'=", "x(0)=", "f(u)=", "a=", "!b=", "par ", "init ", "aux ", "global 1 ", "@ "),
    *("global 0 t ", "{x=", "{a=", "}", "[1..2]", "[j]", "%", "#", "\\", "\n", "\n", "\n", " "),
    *("x", "y", "a", "b", "u", "t", "f(", "if(", ")then(", ")else(", "sum(", ")of(", "shift("),
    *("i'", "0", "2", "-", "/", "^", "<", "&", "not", "(", ")", ",", ";", "=", "dt=", "fold=", "é"),
]


@given(st.lists(st.lists(st.sampled_from(WORDS), max_size=8), max_size=4))
def test_any_text_is_a_model_or_an_input_error(tmp_path_factory, lines):
    text = " ; ".join(["z'=1", *map("".join, lines)])
    try:
        document = dsw.load_model(saved(tmp_path_factory.getbasetemp(), text)).document
    except dsw.InputError as error:
        assert "model" in str(error) and "\n" not in str(error)
    else:
        assert Dynamics(document).states[0] == "z" and math.isfinite(document["initial"]["z"])
