"""Builds the C library, then links each Cython module against it."""

import os
import platform
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

if sys.platform == "win32" or sys.maxsize < 2**32:
    sys.exit("fastmcmc needs a 64-bit POSIX system with gcc or clang; on Windows, use WSL")

CSRC = Path("csrc")
GENERATED = Path("build/generated")
FLAGS = {
    name: flags.split()
    for name, colon, flags in (
        line.partition(":") for line in (CSRC / "flags.txt").read_text().splitlines()
    )
    if colon
}
VECTOR_TARGETS = {
    **dict.fromkeys(["x86_64", "amd64"], ("avx2", "avx512")),
    **dict.fromkeys(["aarch64", "arm64"], ("neon",)),
}
TARGETS = ["baseline", *VECTOR_TARGETS.get(platform.machine(), ())]
# Each module has its own copy of what it needs from the library, which nothing may replace.
# macOS binds symbols that way by default, and its linker knows none of the GNU options.
LINK_FLAGS = ["-Wl,-dead_strip"] if sys.platform == "darwin" else ["-Wl,--exclude-libs,ALL"]


class Unit(NamedTuple):
    source: Path
    folder: Path
    flags: list[str]

    @property
    def output(self) -> Path:
        return self.folder / self.source.with_suffix(".o")

    def is_stale(self) -> bool:
        try:
            inputs = self.output.with_suffix(".d").read_text().replace("\\\n", " ").split()[1:]
            newest = max(map(os.path.getmtime, [*inputs, CSRC / "flags.txt"]))
            return newest > self.output.stat().st_mtime
        except OSError:
            return True


def library_units(folder: Path) -> list[Unit]:
    units = []
    for source in sorted(CSRC.glob("*/**/*.c")):
        area = source.parts[1]
        if area in ("simd", "families"):
            for target in TARGETS:
                defines = [f"-DFMC_TARGET={target}", f"-DFMC_TARGET_{target.upper()}"]
                units.append(Unit(source, folder / target, FLAGS[target] + defines))
        elif not area.startswith(("tests", "examples", "build")):
            units.append(Unit(source, folder, []))
    return units


def write_registries() -> None:
    """A family or a structure is registered by having a file in its folder."""
    GENERATED.mkdir(parents=True, exist_ok=True)
    for kind in ("families", "structures"):
        text = "".join(f"FMC_ENTRY({path.stem})\n" for path in sorted(CSRC.glob(f"{kind}/*.c")))
        registry = GENERATED / f"{kind}.inc"
        if not registry.exists() or registry.read_text() != text:
            registry.write_text(text)


class BuildWithLibrary(build_ext):
    def compile_unit(self, unit: Unit) -> None:
        self.compiler.compile(
            [str(unit.source)],
            output_dir=str(unit.folder),
            include_dirs=[str(CSRC), str(CSRC / "include"), str(GENERATED)],
            extra_postargs=[
                *FLAGS["all"], *FLAGS["warnings"], *unit.flags,
                "-fvisibility=hidden", "-fno-wrapv", "-g0", "-MMD",
            ],
        )  # fmt: skip

    def build_extensions(self) -> None:
        write_registries()
        folder = Path(self.build_temp)
        units = library_units(folder)
        stale = [unit for unit in units if unit.is_stale()]
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(self.compile_unit, stale))
        archive = folder / "libfastmcmc.a"
        if stale or not archive.exists():
            archive.unlink(missing_ok=True)
            objects = [str(unit.output) for unit in units]
            subprocess.run([os.environ.get("AR", "ar"), "qcs", archive, *objects], check=True)
        for extension in self.extensions:
            extension.extra_objects = [str(archive)]
            extension.depends = [*extension.depends, str(archive)]
        self.parallel = os.cpu_count()
        super().build_extensions()


class BuildWithHeaders(build_py):
    def run(self) -> None:
        super().run()
        self.copy_tree(str(CSRC / "include"), str(Path(self.build_lib, "fastmcmc", "include")))


modules = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [str(source)],
        include_dirs=[str(CSRC / "include"), str(CSRC)],
        extra_compile_args=["-O1", "-g0"],
        extra_link_args=["-pthread", *LINK_FLAGS],
        libraries=["m"],
    )
    for source in sorted(Path("fastmcmc").rglob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        modules,
        build_dir="build/cython",
        compiler_directives={"language_level": 3, "boundscheck": False, "wraparound": False},
    ),
    cmdclass={"build_ext": BuildWithLibrary, "build_py": BuildWithHeaders},
)
