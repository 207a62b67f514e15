from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

class Lattice:
    def __init__(
        self,
        k: int,
        shape: tuple[int, ...],
        mask: NDArray[np.bool_] | None,
        neighbours: int,
        periodic: bool,
    ) -> None: ...
    def sweep(
        self,
        labels: NDArray[np.uint8],
        beta: float,
        sweeps: int,
        method: str,
        log_emission: NDArray[np.float64] | None,
        pairs: NDArray[np.int64] | None,
        seed: int,
        threads: int,
    ) -> None: ...
    def tabulate(
        self,
        max_beta: float,
        sweeps: int,
        seed: int,
        threads: int,
        show: Callable[[int, int], None],
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
