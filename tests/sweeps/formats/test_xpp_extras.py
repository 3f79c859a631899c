"""Tables, networks, and delays and noise that the dynamics do not use."""

import dynsweep as dsw
import numpy as np
import pytest
from scipy.interpolate import make_interp_spline
from support.inputs import assert_refused, dynsweep
from support.ode_files import at_start, saved


def x_at_2(path, parameters=None, **options):
    found = dsw.sweep(path, parameters, duration=2, rtol=1e-11, measure="range", **options)
    return found.final_state.values[..., 0]


@pytest.mark.parametrize(
    ("lines", "value"),
    [
        ("x'=1 ; aux gain=x-delay(x,0.5)", 2),
        ("x'=1 ; old=delay(x,1)+besselj(0,x) ; wiener w ; aux q=old+w", 2),
        ("par sigma=0 ; wiener w ; x'=-x+sigma*w ; init x=1", np.exp(-2)),
        ("par D=0 ; !s=sqrt(2*D) ; z=normal(1,s) ; x'=z+ran(D*x)", 2),
        ("par mode=2 ; wiener w ; x'=if(mode==1)then(w)else(3)", 6),
        ("init x[1...2]=3 ; x[1..2]'=-x[j]", 3 * np.exp(-2)),
        ("par k=1 ; x'=k ; mins=t/60 ; global 0 mins {k=3}", 6),
        ("x'=1 ; option absent.opt", 2),
        ("par on=.5,off=inf ; x'=heav(t-on)*heav(off-t)", 1.5),
        ("par on=-INF,tau=Infinity ; x'=if(t>on)then(exp(-t/tau)+1/tau^2)else(0)", 2),
        ("par off=inf ; x'=1 ; global 1 t-off {x=0}", 2),
        ("table w % 3 0 2 t^2 ; x'=w(t)", 3),
    ],
)
def test_a_small_form(lines, value, tmp_path):
    assert x_at_2(saved(tmp_path, lines)) == pytest.approx(value, rel=1e-9)


def test_what_would_need_noise_or_a_delay_is_refused_before_it_starts(tmp_path):
    path = saved(tmp_path, "par sigma=0,k=1 ; wiener w ; x'=k+sigma*w ; aux gain=delay(x,1)")
    (tmp_path / "plain.toml").write_text(dynsweep("models", path).stdout)
    for source in (path, tmp_path / "plain.toml"):
        assert x_at_2(source, {"k": [1, 2]}) == pytest.approx([2, 4])
        for value in ("0.1", "[0, 0.1]", '"k/2"'):
            setting = f"parameters.sigma={value}"
            result = dynsweep("run", source, "-o", tmp_path / "s", "--set", setting)
            assert_refused(result, "it needs noise (wiener, line 2)", " at 0")
        with pytest.raises(dsw.InputError, match=r"observe: it needs delays \(delay, line 4\)"):
            x_at_2(source, observe=["gain"])
    assert not (tmp_path / "s").exists()


VALUES = [1, -2, 0.5, 4, 3, 3.5]


@pytest.mark.parametrize("x", [-7, -1, -0.3, 1, 2.2, 4, 9])
def test_a_file_is_interpolated_linearly_also_beyond_its_ends(x, tmp_path):
    (tmp_path / "w.tab").write_text("6\r\n-1\r\n4\r\n" + "\r\n".join(map(str, VALUES)))
    path = saved(tmp_path, f"table w w.tab ; x'=w(x) ; y'=w({x}) ; init x={x}")
    exact = make_interp_spline(np.arange(-1, 5), VALUES, k=1)(x)
    assert at_start(path)[1] == pytest.approx(np.full(2, exact), rel=1e-14)


@pytest.mark.parametrize("argument", ["t", "t+a"])
def test_a_recorded_stimulus(argument, tmp_path):
    times = np.linspace(0.5, 1.5, 20_001 if argument == "t" else 301)
    values = np.cos(9 * times)
    np.savetxt(tmp_path / "w.tab", [len(times), 0.5, 1.5, *values], "%.17g")
    path = saved(tmp_path, f"par a=0 ; table w w.tab ; x'=w({argument})")
    exact = make_interp_spline(times, values, k=1).integrate(0, 2)
    assert x_at_2(path) == pytest.approx(exact, rel=1e-8)


def test_the_parameters_of_a_formula_can_be_swept(tmp_path):
    path = saved(tmp_path, "par a=1 ; f(u)=a*u^2 ; table w % 5 0 2 f(t) ; x'=w(t)")
    assert x_at_2(path, {"a": [1, 4]}) == pytest.approx([2.75, 11])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "No such file"),
        ("3\n0\n1\n5\n6\n", "it has 2 lines of values, and its first line says 3"),
        ("3\n", "too short"),
        ("999999999999\n0\n1\n5\n", "2 to 1,000,000 values"),
        ("2\n1\n0\n5\n6\n", "from 1 to 0"),
        ("2\n0\n1\n5\n0,5\n", "line 5: '0,5' is no number"),
        ("2\n0\n1\n5\n3.5-\n", "line 5: '3.5-' is no number"),
        ("6000\n0\n1\n" + "1\n" * 6000, "thin it out"),
    ],
    ids=lambda x: str(x)[:9],
)
def test_a_bad_file_is_named_with_the_cause(content, words, tmp_path):
    if content:
        (tmp_path / "w.tab").write_text(content)
    assert_refused(dynsweep("models", saved(tmp_path, "table w w.tab ; x'=w(x)")), "w.tab", words)


def test_networks(tmp_path):
    lines = (
        "u[0..3]'=e([j]) ; p[0..3]'=c([j]) ; q[0..1]'=m([j]) ; init u0=1,u1=10,u2=100,u3=1000 ; "
        "table w % 8 1 8 t ; special e=conv(even,4,1,w,u0) ; special c=conv(periodic,4,1,w,u0) ; "
        "special m=mmult(4,2,w,u0)"
    )
    rates = [42, 321, 3210, 2400, 1032, 321, 3210, 2103, 4321, 8765]
    assert at_start(saved(tmp_path, lines))[1] == rates


def test_warnings_of_one_kind_are_one(tmp_path, caplog):
    lines = ["x'=1", *(f"par a{i}=1/{i}" for i in range(52)), "aux q=x", "aux q=2*x"]
    dsw.load_model(saved(tmp_path, " ; ".join(lines)))
    first, second = caplog.messages
    assert "line 2: a0 is 1" in first and "51 more of this kind, on lines 3, 4" in first
    assert "line 55: there is already an aux q, so this one is q_2" in second


def test_events_that_one_jump_sets_off_get_a_warning(tmp_path, caplog):
    lines = "u=heav(t-1.005) ; clock'=1 ; seen'=0 ; global 1 u-0.4 {clock=0} ; global 1 u-0.6 "
    dsw.load_model(saved(tmp_path, lines + "{seen=1}"))
    assert not caplog.messages
    dsw.load_model(saved(tmp_path, lines + "{seen=clock}"))
    assert "line 5: one jump may set off this event and an earlier one" in caplog.text


def test_the_old_format_gives_its_right_sides_in_turn(tmp_path, caplog):
    lines = (
        "4 equations ; % the \\mu of a comment ; Variables x=1, y ; fixed loss ; aux half ;  ; "
        "params k=.5 ; user prod 2 arg1*arg2 ; odex -loss ; o 3 ; o k*prod(x,x) ; o x/2 ; o x+y ; "
        "b x-1 ; @ total=2 ; done ; o 9"
    )
    path, measure = saved(tmp_path, lines), dsw.Trajectory([2])
    found = dsw.sweep(path, {"k": [1, 2]}, rtol=1e-11, measure=measure, observe=["half", "aux2"])
    exact = [[x, 6, x / 2, x + 6] for x in (1 / 3, 1 / 5)]
    assert found.trajectory.squeeze().values == pytest.approx(np.array(exact), rel=1e-9)
    assert caplog.messages == []


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("2 ; v x,y ; o -x", "line 1: it counts 2 equations"),
        ("1 ; v x,y ; o -x", "line 1: it counts 1 equations"),
        ("1 ; v x ; o -x ; o x", "line 1: it counts 1 equations"),
        ("999999999 ; v x ; o -x", "line 1: it counts"),
        ("1 ; v x ; o -k*x", "line 3: unknown name 'k'"),
        ("1 ; f q ; v x ; o q ; o 1", "line 3: xppaut mixes up"),
        ("1 ; v x ; user f arg1 ; o f(x)", "line 3: write user name count formula"),
        ("1 ; v x ; integral 1", "line 3: dynsweep does not support integral"),
        ("2 ; v x ; markov z 0 2", "line 3: dynsweep does not support Markov"),
        ("1 ; v x ; wiener w ; o w", "line 3: dynsweep does not support noise"),
        ("2 cells ; x'=-x", "put # before the first line"),
        ("2 cells ; dv/dt = -v", "put # before the first line"),
    ],
)
def test_a_fault_in_the_old_format_is_named(lines, words, tmp_path):
    assert_refused(dynsweep("models", saved(tmp_path, lines)), words)
