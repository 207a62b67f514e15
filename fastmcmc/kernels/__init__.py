"""The hot loops on their own."""

import importlib
from typing import TYPE_CHECKING

from fastmcmc._lazy import lazy_names

_HOMES = {
    "allocate": "_allocate",
    "assign": "_assign",
    "potts_sweep": "_potts",
    **dict.fromkeys(["ffbs", "forward", "smooth", "viterbi"], "_hmm"),
}
__all__ = [*_HOMES, "register_with_numba"]

if TYPE_CHECKING:
    from fastmcmc.kernels._allocate import allocate as allocate
    from fastmcmc.kernels._assign import assign as assign
    from fastmcmc.kernels._hmm import ffbs as ffbs
    from fastmcmc.kernels._hmm import forward as forward
    from fastmcmc.kernels._hmm import smooth as smooth
    from fastmcmc.kernels._hmm import viterbi as viterbi
    from fastmcmc.kernels._potts import potts_sweep as potts_sweep
else:
    __getattr__ = lazy_names(__name__, _HOMES)


def __dir__() -> list[str]:
    return [*__all__, *(name for name in globals() if name.startswith("__"))]


def register_with_numba() -> None:
    """Lets Numba's nopython functions call the kernels.

    Numba calls this by itself if the package is installed; calling it again does nothing.
    """
    importlib.import_module("fastmcmc.kernels._numba")
