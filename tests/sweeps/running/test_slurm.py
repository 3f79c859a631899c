"""The array script, run by a shell with SLURM's variables set. tests/system has SLURM itself."""

import os
import subprocess

import dynsweep as dsw
import pytest
from dynsweep.engine.errors import ClusterError, InputError
from support.helpers import assert_same_bits
from support.specs import call, stamps, write_spec


@pytest.fixture
def spec(tmp_path):
    return write_spec(tmp_path)


def test_the_script_does_what_is_missing_whatever_the_path(spec, tmp_path):
    folder = tmp_path / 'Ann\'s "runs" $(touch a) `touch b`; 100%'
    store, script = folder / "my sweep.zarr", folder / "my sweep.zarr.sbatch"
    arguments = ("slurm", spec, "-o", store, "--parts", 4, "--tile-points", 10, "--limit", 2)
    assert "6 of 6 tiles pending" in call(*arguments).stdout
    assert "#SBATCH --array=0-3%2\n" in script.read_text()
    environment = os.environ | {"SLURM_ARRAY_TASK_ID": "1"}
    subprocess.run(["bash", script], env=environment, cwd=tmp_path, check=True)
    assert {x.name for x in tmp_path.iterdir()} == {folder.name, spec.name}
    before = stamps(store)
    assert "3 of 4 parts" in call(*arguments).stdout
    assert "#SBATCH --array=0,2-3%2\n" in script.read_text()
    for index in (0, 2, 3):
        data = dsw.run(spec, store, part=(index, 4))
    assert_same_bits(data, dsw.run(spec))
    assert before.items() < stamps(store).items()
    assert "already done" in call(*arguments).stdout


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--job-name", "a\ntouch b"), "control character"),
        (("--sbatch", "qos=low\ntouch b"), "control character"),
        (("--sbatch", "-p short"), "one long option"),
        (("--sbatch", "array=0-5"), "see --parts"),
        (("--script", "spec.toml"), "not from dynsweep"),
        (("--script", "a\\b.sbatch"), "backslash"),
    ],
)
def test_a_bad_request_writes_nothing(spec, tmp_path, monkeypatch, options, words):
    monkeypatch.chdir(tmp_path)
    before = spec.read_text()
    with pytest.raises(InputError, match=words):
        call("slurm", spec, "-o", "s", *options)
    assert (list(tmp_path.iterdir()), spec.read_text()) == ([spec], before)


def test_submitting_needs_slurm(spec, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(ClusterError, match="use a login node"):
        call("slurm", spec, "-o", tmp_path / "s", "--submit")
