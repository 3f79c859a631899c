import ast
import subprocess
import sys
from importlib.util import resolve_name

import dynsweep
import pytest
from support.helpers import ROOT

HEAVY = {"dask", "matplotlib", "numba", "numpy", "pydantic", "scipy", "sympy", "xarray", "zarr"}


def imports_of(path):
    """Those inside functions too."""
    package = ".".join(["dynsweep", *path.relative_to(ROOT).parent.parts])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize(
    ("folder", "allowed"),
    [("engine", {"engine"}), ("kernels", {"kernels"}), ("sweeps", {"engine", "kernels", "sweeps"})],
)
def test_a_layer_imports_only_those_below_it(folder, allowed):
    names = {x for path in (ROOT / folder).rglob("*.py") for x in imports_of(path)}
    own = {x.removeprefix("dynsweep.").split(".")[0] for x in names if x.startswith("dynsweep")}
    assert own == allowed
    assert not {x.split(".")[0] for x in names} & {"api", "engine", "kernels", "sweeps"}


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import dynsweep, dynsweep.sweeps.cli", HEAVY),
        ("from dynsweep import Map, sweep; Map({'x': 'x'})", {"matplotlib", "sympy"}),
    ],
)
def test_heavy_modules_wait_until_they_are_needed(code, unwanted, tmp_path):
    command = [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]
    loaded = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert not unwanted & set(loaded.stdout.split())


def test_every_public_name_loads():
    for name in dynsweep.__all__:
        assert getattr(dynsweep, name).__name__ == name and name in dir(dynsweep)
    assert not hasattr(dynsweep, "Lyapunoff")
