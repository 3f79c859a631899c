"""Compiles a C file of this folder, for the vectors that dynsweep is using."""

from __future__ import annotations

import ctypes
import subprocess
import sys
import tempfile
from pathlib import Path

from ..results import vectors

_FLAGS = ("-O3", "-ffast-math", "-fopenmp-simd", "-funroll-loops", "-fPIC")
# GCC may be older than the CPU, and would then take it for one with narrower vectors.
_VECTORS = {
    "AVX-512": ("-march=x86-64-v4", "-mprefer-vector-width=512"),
    "AVX2": ("-march=x86-64-v3",),
}


def library(name: str, *flags: str, needs: tuple[str, ...] = ()) -> ctypes.CDLL:
    """It is linked without -ffast-math, which would flush denormals in the whole process."""
    source, cpu = Path(__file__).with_name(name), _VECTORS.get(vectors(), ("-mcpu=native",))
    with tempfile.TemporaryDirectory() as folder:
        code, shared = (str(Path(folder, x)) for x in ("rival.o", "rival.so"))
        try:
            subprocess.run(["gcc", *_FLAGS, *cpu, *flags, "-c", source, "-o", code], check=True)
            subprocess.run(["gcc", "-shared", code, "-o", shared, *needs, "-lm"], check=True)
        except (OSError, subprocess.CalledProcessError):
            sys.exit(f"{name} did not compile; see docs/benchmarks.md for what it needs")
        return ctypes.CDLL(shared)
