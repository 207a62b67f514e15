from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

NOISES: tuple[str, ...]

class Fault(Exception):
    chain: int
    iterations: int
    point: Any
    def __init__(self, message: str, chain: int, iterations: int, point: Any) -> None: ...

class ImpossibleStart(Exception): ...

class Compiled:
    def __init__(self, owner: Any) -> None: ...
    def log_density(self, x: NDArray[np.float64]) -> float: ...
    def intensity(self, point: NDArray[np.float64], others: NDArray[np.float64]) -> float: ...

class Sampler:
    @property
    def state_size(self) -> int: ...
    def __init__(self, plan: Any, dimension: int) -> None: ...
    def start(self, point: NDArray[np.float64]) -> NDArray[np.float64]: ...
    def advance(
        self,
        states: NDArray[np.float64],
        stretch: Any,
        draws: NDArray[np.float64] | None,
        threads: int,
    ) -> None: ...

class PointSampler:
    def __init__(
        self,
        intensity: Any,
        window: Any,
        beta: float,
        gamma: float,
        radius: float,
        shift: float,
        birth: float,
        proposals: int,
        periodic: bool,
    ) -> None: ...
    def advance(
        self,
        patterns: Sequence[NDArray[np.float64]],
        stretch: Any,
        draws: NDArray[np.float64] | None,
        threads: int,
    ) -> list[NDArray[np.float64]]: ...

def as_number(value: Any) -> float: ...
def perfect_ising(
    spins: NDArray[np.int8],
    beta: float,
    field: float,
    periodic: bool,
    max_lookback: int,
    seed: int,
    threads: int,
) -> None: ...
