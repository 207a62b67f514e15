"""A reversible-jump run as plain values: what was asked for, and what came of it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from fastmcmc._checks import Floats
from fastmcmc._data import Data
from fastmcmc._runner import Engine, Schedule
from fastmcmc._saving import saveable
from fastmcmc.posterior._record import Source

if TYPE_CHECKING:
    from fastmcmc.families._normal import Normal

# All as in fastmcmc/jump.h.
TRACES = {"k": np.uint8, "precision_rate": np.float64, "log_posterior": np.float64}
COLUMNS = ("mean", "variance", "weight", "shares")
MOVES = ("split", "combine", "birth", "death", "mean_split", "mean_combine")


class JumpSource(Protocol):
    """What a posterior needs of the model that made it."""

    max_k: int
    common_means: bool
    family: Normal
    concentration: float

    def _log_k_prior(self) -> Floats: ...

    def _mixture(self, k: int) -> Source: ...

    def _engine(self, run: JumpRun, threads: int, past: JumpRecord) -> Engine[Any]: ...


@saveable
@dataclass(frozen=True, eq=False)
class JumpRun:
    """Everything that decides the draws, and how `given` treats them."""

    model: JumpSource
    data: Data
    schedule: Schedule
    seed: int
    # "map", or "none" to leave the components in order of mean.
    relabel: str
    keep_allocations: bool
    prior_only: bool
    # A digest of the caller's start, by which a checkpoint recognises it.
    start: str


@saveable
@dataclass(frozen=True, eq=False)
class JumpRecord:
    """The sampler's output.

    `traces` are (chain, draw) arrays. `components` has k rows of
    COLUMNS for each draw, chain after chain. `moves` is (chain, MOVES, tried and accepted).
    """

    traces: Mapping[str, NDArray[Any]]
    components: Floats
    moves: NDArray[np.uint64]
    states: tuple[NDArray[np.uint8], ...]

    def __post_init__(self) -> None:
        if self.components.shape != (self.traces["k"].sum(dtype=np.intp), len(COLUMNS)):
            raise ValueError("the components do not fit the draws of k")

    @property
    def draws(self) -> int:
        return self.traces["k"].shape[1]

    def components_by_chain(self) -> list[Floats]:
        ends = np.cumsum(self.traces["k"].sum(axis=1, dtype=np.intp))
        return np.split(self.components, ends[:-1])
