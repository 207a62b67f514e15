from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastmcmc._checks import Floats, Labels
from fastmcmc._core.model import Model

class Sampler:
    @property
    def sweeps(self) -> int: ...
    def __init__(
        self,
        model: Model,
        traces: Mapping[str, NDArray[Any]],
        *,
        seed: int,
        burn: int,
        thin: int,
        first_chain: int,
        first_draw: int,
        relabel: str,
        pivot: Labels | None,
        permute: bool,
        count_labels: bool,
        threads: int,
    ) -> None: ...
    def start(self, chain: int, parameters: Floats | None, labels: Labels | None) -> None: ...
    def advance(self, sweeps: int) -> None: ...
    def pivot(self) -> Labels: ...
    def label_counts(self, first: int, count: int) -> NDArray[np.uint64]: ...
    def save(self, chain: int) -> NDArray[np.uint8]: ...
    def restore(self, chain: int, state: NDArray[np.uint8]) -> None: ...

def allocate(log_weights: Floats, seed: int) -> Labels: ...
