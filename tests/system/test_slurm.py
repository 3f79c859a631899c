"""SLURM's own daemons, on one node."""

import re
import shutil
import sys
import tempfile
from pathlib import Path

import pytest
from support.daemons import PATIENCE, Processes, brake, slurm, slurm_cluster, wait_for
from support.helpers import ROOT, command
from support.specs import stamps, write_spec
from support.toy import files

TILES = ("--tile-points", 100)


@pytest.fixture(scope="module", autouse=True)
def cluster():
    with tempfile.TemporaryDirectory() as folder, slurm_cluster(Path(folder)):  # short, for sockets
        yield


@pytest.fixture(scope="module")
def spec(tmp_path_factory):
    return write_spec(tmp_path_factory.mktemp("spec"), rows=240, columns=100, duration=5000)


@pytest.fixture(scope="module")
def undisturbed(spec):
    command("run", spec, "-o", spec.parent / "s", *TILES, check=True)
    return files(spec.parent / "s")


def drain():
    wait_for(lambda: not slurm("squeue", "-h"), "empty queue")


def test_an_array_survives_kills_and_requeues(spec, undisturbed, tmp_path):
    folder = tmp_path / 'Ann\'s "runs" $HOME `id` 100%a #1 é'
    folder.mkdir()
    store, own_spec = folder / "my sweep.zarr", shutil.copy(spec, folder)
    name = 'a "b" #c; $(d) \\e'
    first_try = '[ "$SLURM_ARRAY_TASK_ID" -lt 2 ] && [ -z "$SLURM_RESTART_COUNT" ]'
    braked = f"if {first_try}; then export PYTHONPATH={brake(tmp_path, 30)['PYTHONPATH']}; fi"

    def submit(*more):
        options = ("--parts", 4, "--time", 30, "--mem", "1G", "--job-name", name, *TILES)
        return command("slurm", own_spec, "-o", store, "--submit", *options, *more)

    first = submit("--sbatch", "hold", "--setup", braked)
    job = re.search(r"job (\d+)", first.stdout + first.stderr)[1]
    assert set(slurm("squeue", "-ho", "%j").splitlines()) == {name}
    assert "all in the queue already" in submit().stdout
    assert f"scancel {job}" in submit("--parts", 5).stderr
    for task, stop in enumerate([("scancel", "--full", "--signal=KILL"), ("scontrol", "requeue")]):
        count = len(stamps(store))
        slurm("scontrol", "release", f"{job}_{task}")
        wait_for(lambda: len(stamps(store)) > count, "tile")  # noqa: B023
        slurm(*stop, f"{job}_{task}")
        wait_for(lambda: not slurm("squeue", "-h", "--states=RUNNING,COMPLETING"), "stop")
    slurm("scancel", f"{job}_3")
    slurm("scontrol", "release", f"{job}_2")
    drain()
    before = stamps(store)
    assert 120 < len(before) < 180
    log = (folder / f"my sweep.zarr.logs/{job}_1.log").read_text()
    assert "Terminated. Finished tiles are kept" in log and "part 1/4 done" in log

    assert "2 of 4 parts" in submit().stdout
    assert "#SBATCH --array=0,3\n" in (folder / "my sweep.zarr.sbatch").read_text()
    drain()
    assert before.items() < stamps(store).items()
    assert files(store) == undisturbed
    assert "already done" in submit().stdout
    assert not slurm("squeue", "-h")


def test_sbatchs_refusal_is_passed_on(spec, tmp_path):
    done = command("slurm", spec, "-o", tmp_path / "s", "--partition", "nowhere", "--submit")
    assert (done.returncode, "invalid partition" in done.stderr.lower()) == (1, True)


def test_the_manuals_elastic_cluster_outlives_a_killed_job(spec, undisturbed, tmp_path):
    """The manual's script, with only its sizes, its network and its spec changed."""
    manual = (ROOT / "docs/cluster.md").read_text()
    code = re.search(r"\$ cat elastic.py\n(.*?)\n\$ ", manual, re.DOTALL)[1]
    local = '"--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", '
    for old, new in {
        "cores=16": "cores=1",
        '"16GB"': '"2GB"',
        "maximum_jobs=50": "maximum_jobs=1",
        '"interface": "ib0"': '"host": "127.0.0.1"',
        '"--interface", "ib0", ': local,
        '"big.toml"': f"{str(spec)!r}, tile_points=100",
    }.items():
        assert old in code
        code = code.replace(old, new)
    store, env = tmp_path / "big.zarr", brake(tmp_path, 50)
    env["DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT"] = "1s"
    with Processes(tmp_path) as processes:
        run = processes.start(sys.executable, "-c", code, env=env)
        wait_for(lambda: stamps(store), "tile", run)
        assert run.listening()
        before = stamps(store)
        shutil.rmtree(env["PYTHONPATH"])  # so that the next job can finish
        slurm("scancel", "--full", "--signal=KILL", *slurm("squeue", "-ho", "%i", "-tR").split())
        assert run.wait(PATIENCE) == 0, run.output()
    drain()
    assert before.items() < stamps(store).items()
    assert files(store) == undisturbed
