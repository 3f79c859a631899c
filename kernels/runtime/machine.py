"""The cores and the memory that this process may use, which in a container or a batch job are
fewer than the machine has."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

ROOT = Path("/")
# By controller: where its groups are, and the file of their limit. Version 2 has no name.
_MEMORY_LIMITS = {
    "": ("sys/fs/cgroup", "memory.max"),
    "memory": ("sys/fs/cgroup/memory", "memory.limit_in_bytes"),
}
_OWN_BYTES = 300e6  # of Python and the libraries


def usable_cpus() -> int:
    """Dask knows the quota of a cgroup."""
    from dask.system import cpu_count

    count: int = cpu_count()
    if hasattr(os, "sched_getaffinity"):
        return min(count, len(os.sched_getaffinity(0)))
    return count


def memory_limit() -> int:
    """In bytes. Dask's own figure has only the topmost cgroup's, but SLURM limits a job's, which
    lies between that and the process's."""
    return min([psutil.virtual_memory().total, *_cgroup_limits()])


def _cgroup_limits() -> Iterator[int]:
    lines = []
    with suppress(OSError):
        lines = (ROOT / "proc/self/cgroup").read_text(errors="replace").splitlines()
    for _, controllers, path in (line.split(":", 2) for line in lines if line.count(":") > 1):
        for name in _MEMORY_LIMITS.keys() & controllers.split(","):
            (top, file), group = _MEMORY_LIMITS[name], Path(path.lstrip("/"))
            for folder in (group, *group.parents):
                with suppress(OSError, ValueError):  # no such group here, or "max"
                    yield int((ROOT / top / folder / file).read_text())


def fitting(bytes_each: float, share: float = 1.0) -> int:
    """How many workers the cores allow, and that share of the memory. It is at least one."""
    room = share * (memory_limit() - _OWN_BYTES)
    return max(min(usable_cpus(), int(room // bytes_each)), 1)
