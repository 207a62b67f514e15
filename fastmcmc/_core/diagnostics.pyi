import numpy as np
from numpy.typing import NDArray

RHAT_MIN_DRAWS: int
ESS_MIN_DRAWS: int

def summarise(
    x: NDArray[np.float64], wanted: tuple[str, ...], interval: float, threads: int
) -> NDArray[np.float64]: ...
