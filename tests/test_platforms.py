"""Containers, batch jobs, Windows and odd paths, as far as each can be imitated here."""

import os
import shlex
import tomllib

import dynsweep as dsw
import pytest
from dynsweep.engine.place import is_url
from dynsweep.kernels.runtime import cache, machine
from dynsweep.sweeps import shell
from dynsweep.sweeps.running import runner
from support.helpers import command
from support.inputs import LOGISTIC, dynsweep


@pytest.fixture(params=[1, 2])
def limited(request, tmp_path, monkeypatch):
    """As SLURM does it: on the job's group, which lies above the process's."""

    def limit(size):
        line, top, name, none = {
            1: ("7:memory:", "memory/", "memory.limit_in_bytes", 2**63 - 4096),
            2: ("0::", "", "memory.max", "max"),
        }[request.param]
        job = tmp_path / f"sys/fs/cgroup/{top}slurm/job_7"
        for folder in (job / "step_0", tmp_path / "proc/self"):
            folder.mkdir(parents=True, exist_ok=True)
        (job / name).write_text(f"{int(size)}\n")
        (job / "step_0" / name).write_text(f"{none}\n")
        (tmp_path / "proc/self/cgroup").write_text(f"3:cpu:/\n{line}/slurm/job_7/step_0\n")
        monkeypatch.setattr(machine, "ROOT", tmp_path)

    return limit


def test_results_must_fit_the_memory_of_the_job(limited):
    limited(1e9)
    axes = {"a": {"start": 0, "stop": 1, "num": 10**4}, "b": {"start": 0, "stop": 1, "num": 10**4}}
    with pytest.raises(dsw.InputError, match=r"may use 1\.0 GB of memory; pass store="):
        dsw.sweep("henon", axes)


def test_the_threads_follow_the_quota_and_the_memory(limited, monkeypatch):
    counts, threads = [], runner.Threads
    monkeypatch.setattr(runner, "Threads", lambda n, *x: counts.append(n) or threads(n, *x))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr("dask.system.cpu_count", lambda: 6)
    for size in (2e9, 0.65e9, 0.2e9):
        limited(size)
        dsw.sweep("logistic", {"r": [3.2]})
    assert counts == [6, 3, 1]


def test_a_cache_on_a_disk_without_locks(tmp_path, monkeypatch):
    def refuse(*_):
        raise NotImplementedError

    monkeypatch.setenv("DYNSWEEP_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("filelock.FileLock.__enter__", refuse)
    with cache.one_compiler("a"):
        cache.write("a", b"code")
    assert cache.read("a") == b"code"


def test_a_path_with_two_colons_is_a_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text(LOGISTIC)
    for store in ("run::1.zarr", "runs::/s.zarr"):
        assert dynsweep("run", "s.toml", "-o", store).returncode == 0
        assert dynsweep("export", store, "-o", "s.csv").returncode == 0
        assert dsw.run(store, store=store).period.values.tolist() == [1, 2, 0, -1]


def test_the_drives_of_windows_are_no_urls():
    assert not any(map(is_url, ["C:/runs/s.zarr", r"C:\runs\s.zarr", r"\\server\share\s.zarr"]))


def test_a_spec_is_printed_in_utf_8_whatever_the_console():
    settings = {"env": os.environ | {"PYTHONIOENCODING": "cp1252"}, "encoding": "utf-8"}
    assert "Rössler" in tomllib.loads(command("models", "rossler", **settings).stdout)["title"]


@pytest.mark.parametrize(
    ("word", "on_windows"),
    [
        (r"C:\runs\s.zarr", r"C:\runs\s.zarr"),
        (r"C:\my runs\s.zarr", r'"C:\my runs\s.zarr"'),
        ("Ann's&Bo's", "\"Ann's&Bo's\""),
        ("a $b's", "'a $b''s'"),
    ],
)
def test_quoting(word, on_windows, monkeypatch):
    assert shlex.split(shell.quoted(word)) == [word]
    with monkeypatch.context() as patch:
        patch.setattr("sys.platform", "win32")
        assert shell.quoted(word) == on_windows


def test_the_queue_is_that_of_the_cluster_that_gets_the_job(tmp_path, monkeypatch):
    for name in ("squeue", "sbatch"):
        (tmp_path / name).write_text('#!/bin/sh\necho "$@" > "$0.asked"\necho "7;far"\n')
        (tmp_path / name).chmod(0o755)
    (tmp_path / "s.toml").write_text(LOGISTIC)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    result = dynsweep("slurm", "s.toml", "-o", "s", "--sbatch", "clusters=far", "--submit")
    assert "Submitted batch job 7," in result.stdout
    assert "--clusters=far" in (tmp_path / "squeue.asked").read_text().split()
