"""The CPU that kernels are compiled for."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cache
from typing import Any

import llvmlite.binding as llvm


@dataclass(frozen=True)
class Target:
    triple: str
    cpu: str
    features: str

    def has(self, feature: str) -> bool:
        return f"+{feature}" in self.features.split(",")

    @property
    def is_x86(self) -> bool:
        return self.triple.startswith("x86_64")

    @property
    def is_arm(self) -> bool:
        return self.triple.startswith(("aarch64", "arm64"))

    @property
    def vector_lanes(self) -> int:
        """Doubles in one hardware vector."""
        return 8 if self.has("avx512f") else 4 if self.has("avx") else 2

    @property
    def generic_width(self) -> int:
        """Lanes in a generic kernel, enough to spread the cost of its loops and calls."""
        return 2 * self.vector_lanes

    @property
    def portable(self) -> Target:
        """That of the generic kernels. It has the same bits, and suits all the x86 nodes of a
        cluster, so that one cache serves them."""
        return (
            Target(self.triple, "x86-64-v3", _AVX2)
            if self.has("avx2") and self.has("fma")
            else self
        )

    @property
    def wide_masks(self) -> bool:
        """Whether a mask takes as many bits a lane as a double. AVX2 has no mask registers."""
        return self.vector_lanes == 4

    @property
    def kind(self) -> str:
        """CPUs of one kind give the same bits."""
        return self.triple.split("-")[0] + ("+fma" if self.has("fma") else "")

    def machine(self) -> Any:
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        return llvm.Target.from_triple(self.triple).create_target_machine(
            cpu=self.cpu,
            features=self.features,
            opt=2,
            reloc="static" if self.is_x86 else "default",
            codemodel="jitdefault",
            jit=True,
        )


_AVX2 = "+avx,+avx2,+fma,+bmi,+bmi2,-avx512f"


def current() -> Target:
    """This CPU, unless DYNSWEEP_SIMD=avx2 or Numba's own variables name a lesser one."""
    return _target(
        os.environ.get("DYNSWEEP_SIMD", ""),
        os.environ.get("NUMBA_CPU_NAME"),
        os.environ.get("NUMBA_CPU_FEATURES"),
    )


def _host_features() -> str:
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot list them on every system; the CPU's name then implies them
        return ""


@cache
def _target(simd: str, cpu: str | None, features: str | None) -> Target:
    host = Target(llvm.get_process_triple(), llvm.get_host_cpu_name(), _host_features())
    if simd == "avx2" and host.portable is not host:
        return host.portable
    if features is None:
        features = "" if cpu == "generic" else host.features
    return Target(host.triple, cpu or host.cpu, features)
