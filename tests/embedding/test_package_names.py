import ast
import subprocess
import sys
from pathlib import Path

import pytest

import fastmcmc as fm
from fastmcmc._core import base


@pytest.mark.parametrize("package", [fm, fm.kernels], ids=lambda package: package.__name__)
def test_type_checkers_and_dir_see_every_lazy_name(package):
    tree = ast.parse(Path(package.__file__).read_text())
    (for_checkers,) = [node.body for node in tree.body if isinstance(node, ast.If)]
    assert {name.asname for line in for_checkers for name in line.names} == set(package._HOMES)
    assert set(package._HOMES) <= set(package.__all__) <= set(dir(package))
    assert all(getattr(package, name) for name in package.__all__)


def test_importing_loads_nothing_heavy():
    code = "import sys, fastmcmc; print('numpy' in sys.modules, 'Mixture' in dir(fastmcmc))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False True\n"


def test_c_and_python_have_one_version():
    assert base.version() == fm.__version__
