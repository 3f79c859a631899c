"""Specs that are in no catalogue, one for each kind of work that has kernels of its own."""

from __future__ import annotations

import math

_AXIS = "{{ start = {}, stop = {}, num = 200 }}".format
_FLOW = 'model.kind = "ode"\n'
_ROWS = [(t, round(8 / (1 + 15 * math.exp(-0.7 * t)), 4)) for t in range(12)]

FILES = {"growth.csv": "t,x\n" + "".join(f"{t},{x}\n" for t, x in _ROWS)}

# What has filled the cache when a model is called new.
SEEN_BEFORE = (
    f"""model.kind = "map"
model.equations.x = "a*sin(pi*x)"
parameters.a = {_AXIS(0.5, 1)}
initial.x = 0.3
time = {{ transient = 500, duration = 500 }}""",
    f"""{_FLOW}model.equations.x = "a - x^3"
parameters.a = {_AXIS(0.5, 1)}
initial.x = 0
time = {{ transient = 20, duration = 20 }}""",
    f"""{_FLOW}model.equations.x = "a - abs(x)"
parameters.a = {_AXIS(0.5, 1)}
initial.x = -0.1
time = {{ transient = 20, duration = 20 }}""",
)


def _ring(size: int) -> str:
    return f"""model.kind = "map"
model.size = {size}
model.equations."x{{i}}" = "0.7*(1 - a*x{{i}}^2) + 0.3*(1 - a*x{{i-1}}^2)"
parameters.a = {_AXIS(0.3, 1.9)}
initial."x{{i}}" = "0.5*sin({{i}})"
time = {{ transient = 1000, duration = 2000 }}"""


FRESH = {
    "Gauss map": f"""model.kind = "map"
model.equations.x = "exp(-6.2*x^2) + b"
parameters.b = {_AXIS(-1, 1)}
initial.x = 0.1
time = {{ transient = 2000, duration = 8000 }}""",
    "Ring of 17 maps": _ring(17),
    "Thomas's flow": f"""{_FLOW}model.equations.x = "sin(y) - b*x"
model.equations.y = "sin(z) - b*y"
model.equations.z = "sin(x) - b*z"
parameters.b = {_AXIS(0.1, 0.5)}
initial = {{ x = 0.1, y = 0, z = 0.3 }}
time = {{ transient = 500, duration = 1000 }}""",
    "Goodwin's oscillator, 7 states": f"""{_FLOW}model.size = 7
model.equations."x{{i}}" = "x{{i-1}} - b*x{{i}}"
model.equations.x1 = "1/(1 + x7^4) - b*x1"
parameters.b = {_AXIS(0.3, 1.2)}
initial."x{{i}}" = 0.5
time = {{ transient = 400, duration = 400 }}""",
    "Relaxation oscillator, stiff": f"""{_FLOW}model.equations.x = "(y - x^3/3 + x)/1e-4"
model.equations.y = "a - x"
parameters.a = {_AXIS(0, 1.3)}
initial = {{ x = 2, y = 0 }}
time = {{ transient = 10, duration = 20, method = "stiff" }}""",
    "Ueda's oscillator, forced": f"""{_FLOW}model.equations.x = "v"
model.equations.v = "B*cos(t) - 0.1*v - x^3"
model.forcing_period = "2*pi"
parameters.B = {_AXIS(1, 12)}
initial = {{ x = 1, v = 0 }}
time = {{ transient = 300, duration = 600 }}""",
    "Impact oscillator, switched": f"""{_FLOW}model.equations.x = "v"
model.equations.v = "cos(w*t) - 0.2*v - x - 20*max(x - 1, 0)"
model.forcing_period = "2*pi/w"
parameters.w = {_AXIS(0.6, 1.6)}
initial = {{ x = 0, v = 0 }}
time = {{ transient = 200, duration = 300 }}""",
    "Schlögl's reaction, counts": f"""{_FLOW}model.equations.x = "a - 11*x + 6*x^2 - x^3"
model.domain.x = [0, inf]
parameters.a = {_AXIS(5, 7)}
measure.equilibria = {{}}""",
    "Cubic map, attractors": f"""model.kind = "map"
model.equations = {{ x = "y", y = "a*y - 0.2*x - y^3" }}
model.domain = {{ x = [-2, 2], y = [-2, 2] }}
parameters.a = {_AXIS(1.5, 2.8)}
time = {{ transient = 1000, duration = 2000 }}
measure.attractors = {{}}""",
    "Logistic growth, fit": f"""{_FLOW}model.equations.x = "r*x*(1 - x/K)"
initial.x = 0.5
data = {{ file = "growth.csv", time = "t" }}
fit.free = {{ r = [0.01, 5], K = [1, 50] }}""",
}
