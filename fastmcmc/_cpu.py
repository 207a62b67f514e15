"""What this machine offers."""

import os
from typing import TypedDict

from fastmcmc._core import base


class CpuInfo(TypedDict):
    simd: str
    available: tuple[str, ...]
    threads: int


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def cpu_info() -> CpuInfo:
    """The SIMD level in use, the levels that this machine can run, and the default thread count.

    The environment variable ``FASTMCMC_SIMD`` chooses another of the available levels.
    """
    levels = tuple(filter(base.simd_available, ("baseline", "avx2", "avx512", "neon")))
    return {"simd": base.simd_level(), "available": levels, "threads": usable_cores()}
