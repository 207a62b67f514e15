import ctypes
import subprocess
from pathlib import Path

import pytest

DOUBLES = ctypes.POINTER(ctypes.c_double)


@pytest.fixture(scope="session")
def compiled(tmp_path_factory):
    """The functions of mcmc_targets.c."""
    path = tmp_path_factory.mktemp("targets") / "targets.so"
    source = Path(__file__).with_name("mcmc_targets.c")
    subprocess.run(["cc", "-O1", "-shared", "-fPIC", source, "-o", path, "-lm"], check=True)
    library = ctypes.CDLL(str(path))
    for density in library.normal, library.gamma_density, library.nan_in_the_tail:
        density.restype, density.argtypes = (
            ctypes.c_double,
            [ctypes.c_int, DOUBLES, ctypes.c_void_p],
        )
    for vector in library.normal_gradient, library.uneven_weights:
        vector.restype, vector.argtypes = None, [ctypes.c_int, DOUBLES, DOUBLES, ctypes.c_void_p]
    library.halving_intensity.restype = ctypes.c_double
    library.halving_intensity.argtypes = [DOUBLES, ctypes.c_size_t, DOUBLES, ctypes.c_void_p]
    return library
