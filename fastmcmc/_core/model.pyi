from collections.abc import Mapping

from numpy.typing import ArrayLike

from fastmcmc._checks import Floats
from fastmcmc._data import Data

class Model:
    @property
    def k(self) -> int: ...
    @property
    def n(self) -> int: ...
    @property
    def draw_size(self) -> int: ...
    @property
    def symmetric(self) -> bool: ...
    def __init__(
        self,
        k: int,
        structure: str,
        family: str,
        method: str | None,
        settings: Mapping[str, ArrayLike],
        fixed: Mapping[str, ArrayLike],
        data: Data,
        *,
        prior_only: bool = False,
        without_prior: bool = False,
    ) -> None: ...
    def parameters(self) -> list[tuple[str, int, tuple[int, ...], int]]: ...
    def evaluate(
        self,
        parameters: Floats,
        *,
        log_likelihood: Floats | None = None,
        pointwise: Floats | None = None,
        log_densities: Floats | None = None,
        probabilities: Floats | None = None,
        pooled: bool = False,
    ) -> None: ...
