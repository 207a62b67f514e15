"""A reversible-jump run as plain values: what was asked for, and what came of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

import numpy as np
from numpy.typing import NDArray

from fastmcmc._checks import Floats
from fastmcmc._data import Data
from fastmcmc._runner import Engine, Schedule
from fastmcmc._saving import saveable
from fastmcmc.posterior._record import Source, Traces, joined_traces

if TYPE_CHECKING:
    from fastmcmc.families._normal import Normal

# Both as in fastmcmc/jump.h.
COLUMNS = ("mean", "variance", "weight", "shares")
MOVES = ("split", "combine", "birth", "death", "mean_split", "mean_combine")


class JumpSource(Protocol):
    """What a posterior needs of the model that made it."""

    max_k: int
    common_means: bool
    family: Normal
    concentration: float
    _chains_type: ClassVar[Any]
    _posterior_type: ClassVar[Any]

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

    `traces` are (chain, draw) arrays. `components` has k rows of COLUMNS for each draw, chain after
    chain. `moves` is (chain, MOVES, tried and accepted).
    """

    traces: Traces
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

    def followed_by(self, new: JumpRecord) -> JumpRecord:
        """With later draws of the same chains."""
        pairs = zip(self.components_by_chain(), new.components_by_chain(), strict=True)
        components = np.concatenate([rows for pair in pairs for rows in pair])
        traces = joined_traces([self.traces, new.traces], axis=1)
        return JumpRecord(traces, components, new.moves, new.states)

    @staticmethod
    def side_by_side(records: Sequence[JumpRecord]) -> JumpRecord:
        """The same draws of successive chains."""
        return JumpRecord(
            joined_traces([record.traces for record in records], axis=0),
            np.concatenate([record.components for record in records]),
            np.concatenate([record.moves for record in records]),
            tuple(state for record in records for state in record.states),
        )
