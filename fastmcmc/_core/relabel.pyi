from typing import Any

import numpy as np
from numpy.typing import NDArray

def assign(cost: NDArray[Any], maximize: bool, duals: bool) -> list[NDArray[Any]]: ...
def ecr(
    labels: NDArray[np.uint8],
    pivot: NDArray[np.uint8],
    seed: int,
    part: int,
    permutations: NDArray[np.int64],
    matches: NDArray[np.int64],
    tied: NDArray[np.uint8],
) -> None: ...
def pra(
    parameters: NDArray[np.float64],
    pivot: NDArray[np.float64],
    permutations: NDArray[np.int64],
    distances: NDArray[np.float64],
) -> None: ...
def add_probabilities(
    p: NDArray[np.float64], permutations: NDArray[np.int64], totals: NDArray[np.float64]
) -> None: ...
def stephens_pass(
    p: NDArray[np.float64],
    log_q: NDArray[np.float64],
    permutations: NDArray[np.int64],
    totals: NDArray[np.float64],
) -> int: ...
def rename_labels(
    labels: NDArray[np.uint8], permutations: NDArray[np.int64]
) -> NDArray[np.uint8]: ...
