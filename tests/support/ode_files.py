"""Small .ode files, and what xppaut 6.11 makes of them. A system test confirms each value."""

import math

from dynsweep import load_model
from dynsweep.kernels.symbolic.graph import constant, substitute, symbol
from dynsweep.sweeps.models.dynamics import Dynamics

from support.inputs import value_of

FORMULAS = {
    "2^3^2": 64,
    "2**3**2": 64,
    "-2^2": -4,
    "1+2<3": 2,
    "2*3>4": 0,
    "-2<1": 0,
    "1<2^0": 1,
    "3>2>1": 0,
    "1|0+1": 2,
    "1+1|0": 1,
    "1&2*3": 3,
    "1|1&0": 1,
    ".5&.5": 1,
    "not(0)*5": 5,
    "not(2)^0": 0,
    "1+not 0": 2,
    "(1)!=2": 1,
    "(2>=2)+(2<=1)+(2==2)": 2,
    "8/4/2-1-1": -1,
    "1 2+1.e1": 22,
    "mod(-1,3)": 2,
    "mod(5,-3)": 2,
    "mod(-4,-3)": -4,
    "mod(-3,-3)": 0,
    "heav(0)+2*heav(-1)+4*heav(3-2)": 5,
    "sign(0)+flr(-1.5)": -2,
    "LOG(10)+Ln(2)+log10(1000)": math.log(20) + 3,
    "atan2(1,-2)": math.atan2(1, -2),
    "max(-1,-2)*min(3,4)": -3,
    "erfc(.5)": math.erfc(0.5),
    "lgamma(.3)+lgamma(40)+lgamma(-2.5)": sum(map(math.lgamma, (0.3, 40, -2.5))),
    "0/0": 0,
    "2*if(.5)then(3)else(2)^2": 18,
    "if(0)then(1)else(2)+5": 7,
    "sum(1.9,3.9)of(i')^2": 36,
    "sum(3,1)of(i')": 0,
    "sum(1,2)of(sum(1,3)of(1)*i')": 18,
}

# Lines, separated by " ; ", with each state's start and its rate there.
FILES = {
    "dX/dT=A*x ; p a=3 ; i X=2": ([2], [6]),
    "x'=a+b+c+e ; params a=1 b=2,,c ; n e=4e-1,": ([0], [3.4]),
    "x'=a ; par a=1/2": ([0], [1]),
    "x'=a+b ; par a=2 # once b=3": ([0], [5]),
    "x'=a ; a = 2 ; % a=3 ; # a=4 ; \" {a=5} try this": ([0], [2]),
    "# first \\ ; x'=1\\ ; +2": ([0], [3]),
    "x'=1 ; # with \\alpha ; y'=2": ([0], [1]),
    "x'=1 ; d ; y'=2": ([0], [1]),
    "x'=1 ; Data follow ; y'=2": ([0], [1]),
    "x'=d ; d = 2 ; b x-x' ; stray words": ([0], [2]),
    "x'=0 ; init x=2 ; x(0)=3": ([3], [0]),
    "x'=0 ; y'=0 ; z'=0 ; x(0)=-2*3 ; y(0)= -2 ; z(0)=a ; par a=1": ([-2, 0, 0], [0, 0, 0]),
    "x'=f(2) ; f(x)=g(x+1)*x ; g(t)=t+x ; init x=10": ([10], [26]),
    "x'=f(4) ; f(k)=if(k>0)then(k*f(k-1))else(1)": ([0], [24]),
    "x'=a ; !b=2*c ; !a=b+1 ; par c=3": ([0], [7]),
    "x'=and*k.a+ca++ ; par and=2,k.a=3,ca++=1,k_a=7": ([0], [7]),
    "x'=a ; a=3 ; aux A=2*a ; aux x=5": ([0], [3]),
    "x'=x/(x+y) ; y'=1": ([0, 0], [0, 1]),
    "x'=(2/x)^4/(1+(2/x)^4) ; y'=ln(1/y)": ([0, 0], [1, -math.log(2.23e-15)]),
    "x'=a ; #include the calcium current ; par a=2 % 3": ([0], [2]),
    "x'=t ; @ t0=3": ([0], [3]),
    "u[3..1]'=[j*2]+u[j]+[j-1] ; init u[1..2]=5": ([0, 5, 5], [8, 10, 7]),
    "%[1..2] ; u[j]'=v[j] ; v[j]'=[j+1] ; % ; v[1..2](0)=a*[j] ; init v1=9 ; par a=3": (
        [0, 3, 0, 6],
        [3, 2, 6, 3],
    ),
    "u[0..2]'=sum(0,n)of(shift(u0,i')*shift(w0,i')) ; par n=2,w0=1,w1=2,w2=4 ; i u1=1,u2=1": (
        [0, 1, 1],
        [6, 6, 6],
    ),
    "x'=shift(x,2)+shift(a,2) ; q=5 ; y'=0 ; par a=1 ; number b=7 ; !c=9": ([0, 0], [14, 0]),
    "x'=0 ; y'=0 ; par a=2 ; !b=2*a ; global 0 t {y=b;x=y+1}": ([5, 4], [0, 0]),
    "x'=a+b ; par a=1 ; !b=2*a ; global 0 t {a=3}": ([0], [9]),
}


def saved(folder, lines, name="model.ode"):
    path = folder / name
    path.write_text(lines.replace(" ; ", "\n") + "\n", encoding="utf-8")
    return path


def at_start(path):
    """The starts, and the rates there, with no kernel to compile."""
    document = load_model(path).document
    dynamics = Dynamics(document)

    def value(node, **names):
        return value_of(node, **names, t=document["time"].get("start", 0))

    inputs = {symbol(source): constant(x) for source, x in dynamics.inputs.items()}
    starts = [value(x) for x in substitute(dynamics.start, inputs)]
    states = dict(zip(dynamics.states, starts, strict=True))
    return starts, [value(x, **states) for x in substitute(dynamics.rates, inputs)]
