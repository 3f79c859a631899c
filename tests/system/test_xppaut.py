"""Compares with xppaut itself, on the examples of Debian's package and on files of our own."""

import re
import subprocess
from pathlib import Path

import dynsweep as dsw
import numpy as np
import pytest
from dynsweep.sweeps.formats.xpp.unsupported import Feature
from support.helpers import ROOT
from support.inputs import assert_refused, dynsweep
from support.ode_files import FILES, FORMULAS, saved

INSTALLED = Path("/usr/share/doc/xppaut")
EXAMPLES = sorted(INSTALLED.rglob("*.ode"))
MANUAL = (ROOT / "docs" / "xppaut.md").read_text(encoding="utf-8")
SAMPLES, LONGEST_FLOW, LONGEST_MAP = 10, 10, 20
# xppaut writes single precision, and places an event by linear interpolation within a step.
TOLERANCE, STEPS = 2e-6, 50_000

# What the examples lack. Each has to fire several times within the run.
EVENTS = {
    "in_turn": "v'=2-v ; w'=-w ; old=v ; f(u)=v+u ; global 1 v-1 {v=-.3;w=w+f(1)+old;w=2*w}",
    "two_lines": "x'=1 ; y'=-y ; global 1 x-1.37 {y=y+1} ; global 1 {x-1.37} {x=0;y=3*y}",
    "cascade": "x'=1 ; y'=-y ; z'=0 ; global 1 x-1.37 {x=0;y=2} ; global 1 y-1 {z=z+1}",
    "parameter": "x'=b ; y'=0 ; par a=1 ; !b=2*a ; global 1 x-1.1 {a=-1.3;y=y+a} ; "
    "global -1 x+1.1 {a=.7} ; global 0 t {a=1.5}",
    "kicks": "x'=-x ; global 1 mod(t,2.1)-1.23456 {x=x+1}",
    "bounce": "h'=v ; v'=-1 ; init h=1 ; global -1 h {v=-.9*v}",
    "together": "u'=1.3 ; v'=1.3 ; s'=-s ; global 1 u-1.1 {u=0;s=s+1} ; global 1 v-1.1 {v=0;s=s+2}",
}

# Files of the kinds that are published, in their several spellings.
MODELS = {
    "neuron": r"""# A conductance neuron with calcium, a Nernst potential and a pulse
PARAM Iapp=8, gNa=120 gK=36, gL=.3,gCa=1.
p ENa=50,EK=-77,EL=-54.4, ton=1,toff=6.5, Kd=.5, temp=9
num Cm=1, RT2F=13.2, Cao=2000
am(V)=.1*(V+40)/(1-EXP(-(V+40)/10))
boltz(v,vh,k)=1/(1+exp(-(v-vh)/k))
!phi=3**((temp-6.3)/10)
ECa=RT2F*ln(Cao/Ca)
ICa=gCa*boltz(v,-20,9)^2*(v-ECa)
INa = gna*m^3*h*(v-ena)
dV/dT = (Iapp*heav(t-ton)*heav(toff-t) - INa - gk*n^4*(v-ek) - gl*(v-el) \
   - ICa - 2*Ca/(Ca+kd)*(v-ek))/Cm
m'=phi*(am(v)*(1-m)-4*exp(-(v+65)/18)*m)
h'=phi*(.07*exp(-(v+65)/20)*(1-h)-boltz(v,-35,10)*h)
n'=phi*(boltz(v,-53,15)-n)/(1.1+4.7*exp(-((-79-v)/50)^2))
Ca'=-.002*ICa-Ca/80
V(0)=-65
init m=.05,h=.6 n=.317, ca=.05
aux ina=ina
aux Erev=ECa
@ METH=qualrk, TOL=1e-9, total=10, maxstor=100000, bounds=1e6""",
    "network": "par g=.3, tau=2 ; !I[0..2]=1.2+.07*[j] ; %[0..2] ; "
    "v[j]'=I[j]-v[j]+g*(stot-s[j]) ; s[j]'=-s[j]/tau ; global 1 v[j]-1 {v[j]=0;s[j]=s[j]+.5} ; % ; "
    "stot=sum(0,2)of(shift(s0,2*i')) ; v[0..2](0)=[j]/5 ; aux mean=(v0+v1+v2)/3 ; @ total=6",
    "map": "par r=1.9,a=.3 ; f=exp(-a*P) ; N(t+1)=N*exp(r*(1-N/10))*f ; "
    "P(t+1)=N*(1-f)+if(mod(t,3)==0)then(.1)else(0) ; q(t+1)=-2^2+1+N<3*2 ; "
    "th(t+1)=mod(th+.37-.9/(2*pi)*sin(2*pi*th),1) ; init N=4,P=1 ; aux esc=f ; aux tot=N+P+t",
    "table": "par a=2 ; table w % 21 -1 1 sin(a*t)+t^3 ; x'=y ; y'=-w(x) ; init x=1.4 ; "
    "aux q=w(t/9)",
    **{
        f"file_{name}": f"table w {name}.tab ; x'=w(t)-x ; y'=w(1.5*sin(t)+1.1)-y ; "
        "@ meth=cvode,total=5"
        for name in ("linear", "i", "s")
    },
    "networks": "u[0..4]'=-u[j]+tanh(e([j])-z([j])+p([j])/2+m([j])/3+s([j])) ; init u0=1,u3=-.5 ; "
    "table w % 25 0 24 cos(t^2) ; table k % 10 0 9 mod(3*t,5) ; special e=conv(even,5,3,w,u0) ; "
    "special z=conv(0,5,2,w,u0) ; special p=conv(periodic,5,1,w,u0) ; special m=mmult(5,5,w,u0) ; "
    "special s=sparse(5,2,w,k,u0)",
    "sinc": "table w % 41 -10 10 sin(t)/t ; x'=w(t-5)-x ; @ total=8,meth=cvode",
    "quiet": "par sig=0,k=1 ; wiener w ; x'=-k*x+sig*w ; init x=1 ; "
    "mins=t/60 ; global 0 mins {k=.3}",
    "old_format": "2 ; % a forced \\mu-oscillator ; variables x=1, y=-.5 ; fixed drag ; "
    "params mu=.7 ; numbers w=1.3 ; table push % 11 0 10 sin(w*t) ; user pull 2 arg1+arg2*arg1^3 ; "
    "odex y ; odey push(t)-drag-pull(x,.2) ; o mu*y*(x^2-1) ; global 1 x-1.2 {y=-y/2} ; @ total=9",
    "never": "par on=1.3,off=inf,tau=INF ; x'=heav(t-on)*heav(off-t)-x/tau ; @ total=4",
    "empty_start": "x'=(.5/x)^4/(1+(.5/x)^4)-x ; y'=x/(x+y)-y ; @ total=2",
}


def xppaut(path, folder, options):
    """Its rows of time, states and aux, for a copy of the file that ends with these options."""
    text = path.read_text(encoding="latin-1")
    text = re.split(r"(?im)^(?:d|done|data .*)\s*$", text)[0]
    text = re.sub(r"(?im)^only .*|^set [^}]*}", "", text)  # they would change the output
    (folder / "copy.ode").write_text(f"{text}\n@ {options},bound=1e30\ndone\n", encoding="latin-1")
    command = ["/usr/bin/xppaut", "copy.ode", "-silent"]
    subprocess.run(command, cwd=folder, env={"HOME": str(folder)}, capture_output=True, timeout=100)
    return np.loadtxt(folder / "output.dat", ndmin=2)


def assert_agrees(path, folder, tolerance=TOLERANCE):
    model = dsw.load_model(path)
    time, text = model.document["time"], path.read_text(encoding="latin-1")
    tables = model.document["model"]
    start, total = time.get("start", 0), time.get("transient", 0) + time["duration"]
    if model.kind == "map":
        span, stepping = min(total, LONGEST_MAP), {}
        options = f"nout={span // SAMPLES}"
    else:
        span, adaptive = min(total, LONGEST_FLOW), time["method"] != "rk4"
        stepping = {"rtol": 1e-12, "atol": 1e-13} if adaptive else {"dt": span / STEPS}
        options = f"meth=runge,dt={span / STEPS},nout={STEPS // SAMPLES}"
        # xppaut's rk4 is of first order at a jump, and its cvode seeks events only at each dt.
        if (adaptive or re.search(r"\b(heav|if)\(", text)) and "reset" not in tables:
            options = f"meth=cvode,tol=1e-12,atol=1e-13,dt={span / SAMPLES / 400},nout=1"
    expected = xppaut(path, folder, f"{options},total={span},trans=0,maxstor=5000")
    expected = expected[:: max(len(expected) // SAMPLES, 1)]  # cvode writes a row at every dt
    times = np.linspace(start, start + span, SAMPLES + 1)
    np.testing.assert_allclose(expected[:, 0], times, rtol=1e-6)
    observe = []
    for name, first, last in re.findall(r"(?im)^aux +([^ =\[]+)(?:\[(\d+)\.\.(\d+)\])?", text):
        observe += [f"{name}{j}" for j in range(int(first), int(last) + 1)] if first else [name]
    measure = dsw.Trajectory(times)
    ds = dsw.sweep(
        model, transient=0, duration=span, **stepping, measure=measure, observe=observe, workers=1
    )
    found = ds.trajectory.drop_sel(state=[x for x in model.states if x.endswith("_now")]).values
    expected = expected[:, 1:]
    assert found.shape == expected.shape
    for name, (_, period) in tables.get("wrap", {}).items():
        i = model.states.index(name)  # xppaut folds nothing in a silent run
        found[:, i] += period * np.round((expected[:, i] - found[:, i]) / period)
    error = np.abs(found - expected) / np.maximum(np.abs(expected).max(axis=0), 1e-6)
    assert error.max() < tolerance, dict(zip(ds.state.values, error.max(axis=0), strict=True))


def loads(path):
    try:
        return bool(dsw.load_model(path))
    except dsw.InputError:
        return False


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_an_example_agrees_or_is_refused_for_a_listed_feature(path, tmp_path):
    if loads(path):
        assert_agrees(path, tmp_path)
        return
    result = dynsweep("models", path)
    assert_refused(result, path.name)
    number, name = re.search(
        r"line (\d+): dynsweep does not support (.*?) \(", result.stderr
    ).groups()
    assert name in [feature.value[0] for feature in Feature]
    assert path.read_text(encoding="latin-1").splitlines()[int(number) - 1].strip()[0] != "#"


def test_the_manual_has_the_counts():
    assert EXAMPLES, "xppaut's examples are missing; run make system-packages"
    loaded = sum(map(loads, EXAMPLES))
    assert f"| Load, and agree with xppaut | {loaded} |" in MANUAL
    assert f"| Refused for a listed feature | {len(EXAMPLES) - loaded} |" in MANUAL


def test_every_example_loads_that_xppaut_runs_and_that_is_a_plain_ode_or_map(tmp_path):
    beyond = "delays|noise|Markov|integral eq|algebraic|networks|libraries|256 states"
    for path in EXAMPLES:
        if not loads(path) and not re.search(beyond, dynsweep("models", path).stderr):
            with pytest.raises(FileNotFoundError, match=r"output\.dat"):
                xppaut(path, tmp_path, "total=1")


@pytest.mark.parametrize("name", MODELS)
def test_models_agree(name, tmp_path):
    for style in ("", "i", "s"):
        (tmp_path / f"{style or 'linear'}.tab").write_text(
            f"{style}6\n.31\n2.22\n1\n-2\n.5\n4\n3\n3.5\n"
        )
    assert_agrees(saved(tmp_path, MODELS[name]), tmp_path)


@pytest.mark.parametrize("name", EVENTS)
def test_events_agree(name, tmp_path):
    # In xppaut's events, a fixed quantity is as much as a step out of date.
    assert_agrees(saved(tmp_path, EVENTS[name]), tmp_path, 2e-4 if name == "in_turn" else TOLERANCE)


def test_the_recorded_values_of_formulas_are_xppauts(tmp_path):
    lines = [f"aux q{i}={formula}" for i, formula in enumerate(FORMULAS)]
    row = xppaut(saved(tmp_path, " ; ".join(["x'=0", *lines])), tmp_path, "total=0")[0]
    assert row[2:] == pytest.approx(list(FORMULAS.values()), rel=2e-7)


@pytest.mark.parametrize("lines", FILES)
def test_the_recorded_starts_and_rates_are_xppauts(lines, tmp_path):
    starts, rates = FILES[lines]
    rows = xppaut(saved(tmp_path, lines), tmp_path, "meth=euler,dt=1,total=1")
    before, after = rows[:, 1 : 1 + len(starts)]
    assert (before, after - before) == (pytest.approx(starts), pytest.approx(rates))
