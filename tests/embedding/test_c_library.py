"""The installed C library, as a program with no Python meets it.

FASTMCMC_C_BUILD may name a CMake build to reuse. Equal draws need the Python package's compiler.
"""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastmcmc as fm
from fastmcmc.families._base import BY_NAME

pytestmark = [
    pytest.mark.verify,
    pytest.mark.skipif(sys.platform != "linux", reason="reads ELF files with GNU tools"),
    pytest.mark.filterwarnings("ignore::fastmcmc.ConvergenceWarning"),
    pytest.mark.filterwarnings("ignore::fastmcmc.PivotWarning"),
]

ROOT = Path(__file__).resolve().parents[2]
# Those that need nothing but y, under every structure.
FAMILIES = sorted(BY_NAME.keys() - {"regression", "binomial", "autoregression"})
STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Werror"]
# All that the library may ask of libc: nothing that prints, exits, signals or has hidden state.
HARMLESS = re.compile(
    r"mem(chr|cmp|cpy|move|set)|str(n?cmp|len)|v?snprintf|qsort|getenv|sched_yield|pthread_\w+"
    r"|stack_chk_fail"
)


def run(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, **options).stdout


def text(*command, **options):
    return run(*command, text=True, **options)


def symbols(*arguments):
    lines = text("nm", "--format=posix", *arguments).splitlines()
    return {line.split()[0].split("@")[0] for line in lines if not line.endswith(":")}


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("library")
    build = os.environ.get("FASTMCMC_C_BUILD")
    if not build:
        build = folder / "build"
        run("cmake", "-S", ROOT / "csrc", "-B", build, "-DFASTMCMC_TESTS=OFF")
        run("cmake", "--build", build, "--parallel", str(os.cpu_count()))
    run("cmake", "--install", build, "--prefix", folder / "installed")
    return (folder / "installed").rename(folder / "moved")


@pytest.fixture(scope="module")
def lib(prefix):
    return next(prefix.rglob("libfastmcmc.a")).parent


@pytest.fixture(scope="module")
def examples(prefix):
    build = prefix.parent / "examples"
    flags = [f"-DCMAKE_{language}_FLAGS={' '.join(STRICT)}" for language in ("C", "CXX")]
    run("cmake", "-S", ROOT / "csrc/examples", "-B", build, f"-DCMAKE_PREFIX_PATH={prefix}", *flags)
    run("cmake", "--build", build)
    return build


@pytest.fixture(scope="module")
def draw_in_c(prefix, lib):
    """Linked statically, with no flags but pkg-config's."""
    environment = {**os.environ, "PKG_CONFIG_PATH": str(lib / "pkgconfig")}
    flags = text("pkg-config", "--static", "--cflags", "--libs", "fastmcmc", env=environment)
    program, source = prefix.parent / "draws", Path(__file__).with_name("draws.c")
    run("cc", "-std=c99", *STRICT, "-static", source, "-o", program, *shlex.split(flags))

    def draw(structure, family, k, seed, y, columns=1):
        arguments = map(str, (structure, family, k, seed, columns))
        return np.frombuffer(run(program, *arguments, input=y.tobytes()))

    return draw


def printed_means(program, y):
    output = text(program, input=" ".join(map(str, y)))
    return [float(line.split("=")[1]) for line in output.splitlines()]


def test_the_c_example_prints_pythons_means(examples):
    y = fm.datasets.load("galaxy")
    expected = fm.Mixture(3).sample(y, rng=1)["mean"].mean(axis=(0, 1))
    assert_allclose(printed_means(examples / "mixture", y), expected, rtol=1e-9)


def test_the_resumed_cpp_example_prints_the_means_of_an_unbroken_run(examples):
    y = fm.datasets.load("earthquakes")
    expected = fm.HMM(2, "poisson").sample(y, burn=500, chains=1, rng=1)["rate"].mean(axis=(0, 1))
    assert_allclose(printed_means(examples / "resume", y), expected, rtol=1e-9)


@pytest.mark.parametrize("name", ["mixture", "resume"])
def test_the_examples_report_bad_input(examples, name):
    result = subprocess.run([examples / name], input="", text=True, capture_output=True)
    assert (result.returncode, result.stdout) == (1, "")
    assert "y is empty" in result.stderr


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    ("structure", "kind"), [("mixture", "Mixture"), ("hmm", "HMM"), ("potts", "HiddenPotts")]
)
def test_c_and_python_give_the_same_draws(draw_in_c, simd, structure, kind, family):
    shape = ((15, 20) if structure == "potts" else (300,)) + ((2,) if family == "mvnormal" else ())
    y = np.random.default_rng(0).poisson(np.repeat([9, 1, 4], np.prod(shape) // 3)).astype(float)
    seed = 2**64 - 1
    fit = getattr(fm, kind)(3, family).sample(
        y.reshape(shape), draws=40, burn=30, chains=2, rng=seed
    )
    expected = np.concatenate([fit[name].reshape(80, -1) for name in fit.names], axis=1)
    assert_array_equal(draw_in_c(structure, family, 3, seed, y, y.size // 300), expected.ravel())


def test_c_and_python_make_the_same_jumps(draw_in_c, simd):
    y = fm.datasets.load("galaxy")
    fit = fm.ReversibleJumpMixture().sample(y, draws=40, burn=30, chains=2, rng=3)
    assert_array_equal(
        draw_in_c("jump", "normal", 0, 3, y), np.ravel([fit["k"], fit.log_posterior])
    )


@pytest.mark.parametrize(
    ("compiler", "language", "standard"),
    [
        ("gcc", "c", "c99"),
        ("clang", "c", "c11"),
        ("g++", "c++", "c++11"),
        ("clang++", "c++", "c++20"),
    ],
)
def test_each_header_compiles_alone(prefix, compiler, language, standard):
    headers = sorted((prefix / "include").rglob("*.h"))
    options = ["-fsyntax-only", f"-std={standard}", *STRICT, f"-I{prefix / 'include'}"]
    run(compiler, *options, "-x", language, *headers)


def test_the_exports_are_what_the_umbrella_header_declares(prefix, lib):
    header = text(
        "c++", "-E", "-P", f"-I{prefix / 'include'}", "-xc++", prefix / "include/fastmcmc.h"
    )
    declared = set(re.findall(r'extern "C"[^;]*?\b(fmc_\w+)\(', header))
    assert symbols("-D", "--defined-only", lib / "libfastmcmc.so") == declared
    for name in symbols("-g", "--defined-only", lib / "libfastmcmc.a"):
        assert name.startswith("fmc_")


def test_the_library_cannot_print_abort_or_go_round_the_hosts_allocator(lib):
    maths = symbols("-D", "--defined-only", text("cc", "-print-file-name=libm.so.6").strip())
    maths -= {"lgamma", "lgammaf"}  # They write the global signgam.
    wanted = re.findall(r"\[(\S+)\]: (\S+) U", text("nm", "-APu", lib / "libfastmcmc.a"))
    assert ("memory.c.o", "calloc") in wanted
    others = {
        (file, name)
        for file, name in wanted
        if not name.startswith(("fmc_", "_GLOBAL_OFFSET", "__cpu_", "__popcount", "__aarch64_"))
        and name not in maths
        and not HARMLESS.fullmatch(name.removeprefix("__").removesuffix("_chk"))
    }
    assert others == {("memory.c.o", "calloc"), ("memory.c.o", "free")}


def test_the_library_has_no_mutable_globals(lib):
    sections = re.findall(r"^(\.\S+) +(\d+)", text("size", "-A", lib / "libfastmcmc.a"), re.M)
    writable = re.compile(r"\.t?(bss|data)(?!\.rel\.ro)")
    assert {int(size) for name, size in sections if writable.match(name)} == {0}
