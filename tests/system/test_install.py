"""The package works when it is installed outside the checkout."""

import os
import shutil
import site
import subprocess
import sys
import venv
import zipfile
from pathlib import Path

import pytest
import xarray as xr
from support.helpers import ROOT, words

FOLDERS = {"api": "", "engine": "engine/", "kernels": "kernels/", "sweeps": "sweeps/"}
SPEC = '[model]\nuse = "logistic"\n[parameters]\nr = [2.5, 3.2, 3.9]\n'


def call(*command, cwd):
    # Git's variables, which are set inside a hook, would point it at the checkout.
    env = {k: v for k, v in os.environ.items() if k != "PYTHONPATH" and not k.startswith("GIT_")}
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A repository of the working tree, so that a build leaves nothing in the checkout."""
    copy = tmp_path_factory.mktemp("source")
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    settings = ["user.name=test", "user.email=test@example.invalid", "commit.gpgsign=false"]
    git = ["git", *(word for setting in settings for word in ("-c", setting))]
    for arguments in (["init"], ["add", "."], ["commit", "--message", "Copy the tree"]):
        call(*git, *arguments, cwd=copy)
    return copy


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    call(sys.executable, "-m", "pip", "wheel", "--no-deps", source, cwd=folder)
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_the_tree_and_nothing_else(source, wheel):
    tree = {
        f"dynsweep/{inside}{path.relative_to(source / folder).as_posix()}"
        for folder, inside in FOLDERS.items()
        for path in (source / folder).rglob("*")
        if path.is_file()
    }
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
    assert {name for name in names if ".dist-info/" not in name} == tree
    assert any(name.endswith("/LICENSE") for name in names)


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_copy_runs_a_sweep(origin, source, wheel, tmp_path):
    venv.create(tmp_path / "env", symlinks=True)
    python, script = tmp_path / "env/bin/python", tmp_path / "env/bin/dynsweep"
    package = wheel if origin == "wheel" else f"git+{source.as_uri()}"
    call(
        sys.executable,
        "-m",
        "pip",
        "--python",
        python,
        "install",
        "--no-deps",
        package,
        cwd=tmp_path,
    )
    # This lends the dependencies, but not their .pth files, which would show the checkout.
    packages = next(tmp_path.glob("env/lib/*/site-packages"))
    (packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()))
    place = call(python, "-c", "import dynsweep.kernels as k; print(k.__file__)", cwd=tmp_path)
    assert Path(place.strip()).resolve().is_relative_to(packages.resolve())

    (tmp_path / "spec.toml").write_text(SPEC)
    call(script, "run", "spec.toml", "-o", "a.zarr", "--plot", "a.png", cwd=tmp_path)
    assert words(xr.open_zarr(tmp_path / "a.zarr").regime) == ["equilibrium", "periodic", "chaotic"]
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert "all done" in call(python, "-m", "dynsweep", "status", "a.zarr", cwd=tmp_path)
