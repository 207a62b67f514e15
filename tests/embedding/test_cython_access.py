import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fastmcmc as fm

SETUP = """
import fastmcmc as fm
from Cython.Build import cythonize
from setuptools import Extension, setup

module = Extension(
    "outside", ["outside.pyx"], include_dirs=[fm.get_include()], extra_compile_args=["-O0", "-g0"]
)
setup(ext_modules=cythonize([module], language_level=3))
"""
WEIGHTS = np.random.default_rng(0).normal(size=(100, 4))


@pytest.fixture(scope="module")
def outside(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outside")
    shutil.copy(Path(__file__).with_name("outside.pyx"), folder)
    (folder / "setup.py").write_text(SETUP)
    # Cython looks for a .pxd along sys.path, on which an editable install does not lie.
    environment = {**os.environ, "PYTHONPATH": str(Path(fm.__file__).parents[1])}
    command = [sys.executable, "setup.py", "-q", "build_ext", "--inplace"]
    subprocess.run(command, cwd=folder, env=environment, check=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        return importlib.import_module("outside")


def test_an_outside_module_gets_pythons_results_and_errors(outside):
    labels = np.empty(100, np.uint8)
    outside.allocate(WEIGHTS, 7, labels)
    assert_array_equal(labels, fm.kernels.allocate(WEIGHTS, rng=7))

    transition = 0.1 + 0.6 * np.eye(4)
    path, log_likelihood = fm.kernels.ffbs(WEIGHTS, transition, transition[0], rng=8)
    assert outside.ffbs(WEIGHTS, transition, transition[:1], 8, labels) == log_likelihood
    assert_array_equal(labels, path)

    outside.potts_sweep(labels, 5, 4, 0.7, 9)
    assert_array_equal(labels, fm.kernels.potts_sweep(path.reshape(5, 20), 4, 0.7, rng=9).ravel())

    assert_array_equal(outside.assign_four(WEIGHTS[:4]), fm.kernels.assign(WEIGHTS[:4]))

    with pytest.raises(ValueError, match="row 0 has NaN"):
        outside.allocate(WEIGHTS * np.nan, 7, labels)
