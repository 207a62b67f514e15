"""Runs each area's races in a process of its own, then writes the page."""

import argparse
import os
import subprocess
import sys
import time

import pytest
import report
import results
from areas import AREAS, BENCH
from numpy._core._multiarray_umath import __cpu_dispatch__ as NUMPY_TARGETS

import fastmcmc as fm

THREAD_COUNTS = (
    "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS",
    "RAYON_NUM_THREADS", "NPROC",
)  # fmt: skip


def environment(level):
    """Peers get one thread, and OpenBLAS gets to choose its own kernels."""
    variables = os.environ | dict.fromkeys(THREAD_COUNTS, "1")
    variables.pop("OPENBLAS_CORETYPE", None)
    variables.pop("OPENBLAS_L2_SIZE", None)
    # Every area imports the peers anew, which is slow without cached bytecode.
    variables.pop("PYTHONDONTWRITEBYTECODE", None)
    variables["PYTHONPYCACHEPREFIX"] = str(BENCH.parent / "build" / "bytecode")
    variables["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
    variables["JAX_PLATFORMS"] = "cpu"
    variables["FASTMCMC_SIMD"] = level
    if level == "avx2":
        wide = [name for name in NUMPY_TARGETS if name.startswith(("AVX512", "X86_V4"))]
        variables["NPY_DISABLE_CPU_FEATURES"] = " ".join(wide)
    return variables


def race(area, level, tests):
    """Whether no race failed. No `tests` means all of them."""
    path = BENCH / f"test_{area}.py"
    chosen = [f"{path}::{test}" for test in tests] or [path]
    print(f"== {area} at {level}", flush=True)
    command = [sys.executable, "-m", "pytest", "-q", "-rsf", *chosen]
    status = subprocess.run(command, env=environment(level)).returncode
    return status in (pytest.ExitCode.OK, pytest.ExitCode.NO_TESTS_COLLECTED)


def main():
    parser = argparse.ArgumentParser("bench/run", description=__doc__)
    parser.add_argument("areas", nargs="*", help=f"any of {', '.join(AREAS)}; by default all")
    parser.add_argument("--page-only", action="store_true", help="run nothing; rewrite the page")
    arguments = parser.parse_args()
    if unknown := [area for area in arguments.areas if area not in AREAS]:
        parser.error(f"no area is called {unknown[0]}; choose from {', '.join(AREAS)}")
    if arguments.page_only and arguments.areas:
        parser.error("--page-only runs nothing, so it takes no areas")
    best, failed, started = fm.cpu_info()["simd"], [], time.perf_counter()
    for area in [] if arguments.page_only else arguments.areas or AREAS:
        results.forget(area)
        runs = {best: ()}
        if best == "avx512" and AREAS[area].at_avx2:
            runs["avx2"] = AREAS[area].at_avx2
        failed += [f"{area} at {level}" for level in runs if not race(area, level, runs[level])]
    if not (records := results.load()):
        parser.error("there are no results yet; run without --page-only")
    page = report.write(records, best, BENCH.parent / "docs")
    print(f"Wrote {page} after {time.perf_counter() - started:.0f} s.")
    return f"Failed: {', '.join(failed)}" if failed else 0


if __name__ == "__main__":
    sys.exit(main())
