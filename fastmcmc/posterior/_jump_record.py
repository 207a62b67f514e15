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
from fastmcmc.posterior._record import Source

if TYPE_CHECKING:
    from fastmcmc.families import Normal

# Both as in fastmcmc/jump.h.
COLUMNS = ("mean", "variance", "weight", "shares")
MOVES = ("split", "combine", "birth", "death", "mean_split", "mean_combine")


class JumpSource(Protocol):
    """What a posterior needs of the model that made it."""

    max_k: int
    common_means: bool
    family: Normal

    def _log_k_prior(self) -> Floats: ...

    def _mixture(self, k: int) -> Source: ...

    def _engine(self, run: JumpRun, threads: int, past: JumpRecord) -> Engine[Any]: ...


@dataclass(frozen=True, eq=False)
class JumpRun:
    """Everything but the start that decides the draws, and how `given` treats them."""

    model: JumpSource
    data: Data
    schedule: Schedule
    seed: int
    # "map", or "none" to leave the components in order of mean.
    relabel: str
    keep_allocations: bool
    prior_only: bool


@dataclass(frozen=True, eq=False)
class JumpRecord:
    """The sampler's output.

    `traces` are (chain, draw) arrays named as in fmc_jump_options. `components` has k rows of
    COLUMNS for each draw, chain after chain. `moves` is (chain, MOVES, tried and accepted).
    """

    traces: Mapping[str, NDArray[Any]]
    components: Floats
    moves: NDArray[np.uint64]
    states: tuple[NDArray[np.uint8], ...]
