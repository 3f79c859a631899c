"""Background processes for the system tests. All listen on loopback only, and none outlives its
test."""

import getpass
import ipaddress
import json
import os
import random
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil
import pytest

PATIENCE = 300  # seconds, which only a fault uses up


def wait_for(condition, what, *alive):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        for process in alive:
            assert process.poll() is None or condition(), f"no {what}: {process.output()}"
        assert time.monotonic() < deadline, f"no {what}"
        time.sleep(0.02)
    return result


def free_ports(count):
    """Below those that the system hands out, so that no connection takes one meanwhile."""
    ports = set()
    while len(ports) < count:
        address = ("127.0.0.1", random.randrange(20_000, 30_000))
        with suppress(OSError), socket.create_server(address):
            ports.add(address[1])
    return list(ports)


_BRAKE = """
import itertools, sys, threading

def hook(event, arguments, count=itertools.count()):
    if event == "os.rename" and "/status/c/" in str(arguments[1]) and next(count) >= {tiles}:
        threading.Event().wait()

sys.addaudithook(hook)
"""


def brake(folder, tiles):
    """An environment in which a process hangs after finishing so many tiles on a disk, so that it
    cannot reach the end before its kill, however late that comes."""
    (folder / "brake").mkdir()
    (folder / "brake/sitecustomize.py").write_text(_BRAKE.format(tiles=tiles))
    return {"PYTHONPATH": str(folder / "brake")}


class Process(subprocess.Popen):
    def __init__(self, log, arguments, **options):
        self.log = log
        with log.open("wb") as file:
            streams = {"stdin": subprocess.DEVNULL, "stdout": file, "stderr": file}
            super().__init__(list(map(str, arguments)), **streams, **options)

    def output(self):
        return self.log.read_text(errors="replace")

    def ends(self, code=0, seconds=PATIENCE):
        assert self.wait(seconds) == code, self.output()
        assert "Traceback" not in self.output(), self.output()
        return self.output()

    def listening(self):
        connections = psutil.Process(self.pid).net_connections()
        addresses = [x.laddr for x in connections if x.status == psutil.CONN_LISTEN]
        assert all(ipaddress.ip_address(x.ip).is_loopback for x in addresses), addresses
        return addresses

    def end(self):
        if self.poll() is None:
            children = psutil.Process(self.pid).children(recursive=True)
            self.kill()
            for child in children:
                with suppress(psutil.NoSuchProcess):
                    child.kill()
        self.wait()


class Processes:
    def __init__(self, folder):
        self.folder, self.started = folder, []

    def __enter__(self):
        return self

    def __exit__(self, *error):
        for process in reversed(self.started):
            process.end()

    def start(self, *arguments, env=None, **options):
        options.setdefault("cwd", self.folder)
        log = self.folder / f"process-{len(self.started)}.log"
        self.started.append(Process(log, arguments, env=os.environ | (env or {}), **options))
        return self.started[-1]

    def dynsweep(self, *arguments, **options):
        return self.start(sys.executable, "-m", "dynsweep", *arguments, **options)


class Dask:
    """`dask scheduler`, to which `dask worker` processes can be added."""

    def __init__(self, processes, *arguments):
        self.processes, self.file = processes, processes.folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", 0, *arguments)
        wait_for(lambda: "Scheduler at" in self.scheduler.output(), "scheduler", self.scheduler)
        wait_for(self.file.exists, "scheduler file", self.scheduler)
        wait_for(lambda: self.file.read_text().endswith("}"), "address")
        self.address = json.loads(self.file.read_text())["address"]
        assert self.scheduler.listening()

    def worker(self, name, *arguments, **options):
        alone = ("--no-nanny", "--nthreads", 1, "--local-directory", self.processes.folder)
        worker = self._start("worker", "--name", name, *alone, *arguments, **options)
        wait_for(lambda: "Registered to" in worker.output(), "worker", worker)
        assert worker.listening()
        return worker

    def _start(self, role, *arguments, **options):
        local = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard")
        arguments = (role, *local, "--scheduler-file", self.file, *arguments)
        return self.processes.start(sys.executable, "-m", "dask", *arguments, **options)


_SLURM_CONF = """\
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket,cred_expire=20
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
MessageTimeout=60
ReturnToService=2
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=main Nodes=localhost Default=YES State=UP
"""


def slurm(*arguments):
    done = subprocess.run(list(map(str, arguments)), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@contextmanager
def slurm_cluster(folder):
    """One node, run by whoever runs the tests. SLURM's commands reach it and no other cluster."""
    path = f"{os.environ['PATH']}:/usr/sbin"
    tools = ("munged", "slurmctld", "slurmd", "sbatch")
    assert all(shutil.which(x, path=path) for x in tools), "run `make system-packages` as root"
    # SLURM's daemons bind the address of the host's name.
    own = ipaddress.ip_address(socket.gethostbyname(socket.gethostname()))
    assert own.is_loopback, "in /etc/hosts, give this host's name a loopback address"
    for name in ("state", "spool"):
        (folder / name).mkdir()
    (folder / "munge.key").write_bytes(os.urandom(128))
    (folder / "munge.key").chmod(0o600)
    text = _SLURM_CONF.format(ports=free_ports(2), user=getpass.getuser(), folder=folder)
    (folder / "slurm.conf").write_text(text)
    with pytest.MonkeyPatch.context() as patch, Processes(folder) as processes:
        for name in [x for x in os.environ if x.startswith(("SLURM_", "SBATCH_", "SQUEUE_"))]:
            patch.delenv(name)
        patch.setenv("PATH", path)
        patch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        files = [f"--{x}-file={folder}/munge.{x}" for x in ("key", "pid", "seed")]
        munged = processes.start("munged", "-Ff", f"--socket={folder}/munge.socket", *files)
        wait_for((folder / "munge.socket").exists, "munge", munged)
        controller = processes.start("slurmctld", "-D")
        wait_for(controller.listening, "slurmctld", controller)
        node = processes.start("slurmd", "-D", "-N", "localhost")
        wait_for(node.listening, "slurmd", node)
        wait_for(lambda: slurm("sinfo", "-ho", "%t") == "idle", "idle node", controller, node)
        try:
            yield
        finally:  # a job's processes are not the daemons' children
            slurm("scancel", "--partition=main")
            wait_for(lambda: not slurm("squeue", "-h"), "empty queue")
