from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastmcmc._checks import Floats, Labels
from fastmcmc._core.model import Model

class Jump:
    @property
    def sweeps(self) -> int: ...
    def __init__(
        self,
        y: Floats,
        traces: Mapping[str, NDArray[Any]],
        *,
        log_k_prior: Floats,
        common_means: bool,
        settings: Mapping[str, ArrayLike],
        prior_only: bool,
        seed: int,
        burn: int,
        thin: int,
        first_chain: int,
        first_draw: int,
        threads: int,
    ) -> None: ...
    def start(
        self,
        chain: int,
        k: int,
        mean: Floats | None,
        variance: Floats | None,
        weight: Floats | None,
        precision_rate: float,
    ) -> None: ...
    def advance(self, sweeps: int) -> None: ...
    def components(self, chain: int, out: Floats) -> None: ...
    def move_counts(self, chain: int) -> NDArray[np.uint64]: ...
    def save(self, chain: int) -> NDArray[np.uint8]: ...
    def restore(self, chain: int, state: NDArray[np.uint8]) -> None: ...

def draw_labels(
    mixture: Model, parameters: Floats, addresses: NDArray[np.uint64], seed: int
) -> tuple[Labels, Floats, Floats]: ...
