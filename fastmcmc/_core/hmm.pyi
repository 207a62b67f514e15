import numpy as np
from numpy.typing import NDArray

from fastmcmc._checks import Floats, Labels

def path(
    log_emission: Floats,
    transition: Floats,
    initial: Floats,
    lengths: NDArray[np.uintp] | None,
    seed: int | None,
) -> tuple[Labels, float]: ...
def laws(
    log_emission: Floats,
    transition: Floats,
    initial: Floats,
    lengths: NDArray[np.uintp] | None,
    smoothed: bool,
) -> tuple[Floats, float]: ...
def stationary(transitions: Floats) -> Floats: ...
