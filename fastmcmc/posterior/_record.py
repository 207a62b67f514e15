"""A Gibbs run as plain values: what was asked for, and what came of it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastmcmc._checks import Floats, Labels
from fastmcmc._core.model import Model
from fastmcmc._data import Data
from fastmcmc._runner import Engine, Schedule
from fastmcmc._saving import saveable

if TYPE_CHECKING:
    from fastmcmc.families import Family

Traces: TypeAlias = Mapping[str, NDArray[Any]]


@saveable
class Parameter(NamedTuple):
    """Where a parameter lies in a flat draw, and how many of its leading axes are components."""

    name: str
    offset: int
    shape: tuple[int, ...]
    component_axes: int

    @property
    def entries(self) -> slice:
        return slice(self.offset, self.offset + math.prod(self.shape))


def layout_of(core: Model) -> tuple[Parameter, ...]:
    return tuple(Parameter(*fields) for fields in core.parameters())


def unpack(layout: tuple[Parameter, ...], flat: Floats) -> dict[str, Floats]:
    return {p.name: flat[..., p.entries].reshape(flat.shape[:-1] + p.shape) for p in layout}


def pack(layout: tuple[Parameter, ...], draws: Mapping[str, NDArray[Any]]) -> Floats:
    """(chain, draw, ...) arrays as one flat draw per row."""
    columns = [draws[p.name].reshape(-1, math.prod(p.shape)) for p in layout]
    return np.concatenate(columns, axis=1)


class Source(Protocol):
    """What a posterior needs of the model that made it."""

    _default_pivot: ClassVar[str]
    _sums_labels: ClassVar[bool]
    _work_bytes: int
    _chains_type: ClassVar[Any]
    _posterior_type: Any

    @property
    def k(self) -> int: ...

    @property
    def family(self) -> Family: ...

    def _bind(self, data: Data, *, prior_only: bool = ..., without_prior: bool = ...) -> Model: ...

    def _read(self, y: Any, x: Any, lengths: Any, mask: Any) -> Data: ...

    def _draw_data(
        self, parameters: Mapping[str, Floats], design: Data, rng: np.random.Generator
    ) -> tuple[Floats, Labels]: ...

    def _engine(self, run: Run, threads: int, past: Record) -> Engine[Any]: ...


@saveable
@dataclass(frozen=True, eq=False)
class Run:
    """Everything that decides the draws."""

    model: Source
    data: Data
    schedule: Schedule
    seed: int
    layout: tuple[Parameter, ...]
    symmetric: bool
    # "none", or the kind of pivot: "map", "mode" or "given".
    relabel: str
    permute: bool
    keep_allocations: bool
    prior_only: bool
    # A digest of the caller's start and pivot, by which a checkpoint recognises them.
    start_or_pivot: str = ""

    def __post_init__(self) -> None:
        if any(
            p.shape[: p.component_axes] != (self.model.k,) * p.component_axes for p in self.layout
        ):
            raise ValueError(f"the parameters do not have {self.model.k} components")


@saveable
@dataclass(frozen=True, eq=False)
class Record:
    """The sampler's output, with components as the pivot names them.

    `traces` are (chain, draw, ...) arrays named as in fmc_sampler_options; `counts` is (n, k).
    """

    traces: Traces
    counts: NDArray[np.unsignedinteger] | None
    pivot: Labels | None
    states: tuple[NDArray[np.uint8], ...]

    @property
    def draws(self) -> int:
        return self.traces["tied"].shape[1]

    def followed_by(self, new: Record) -> Record:
        """With later draws of the same chains."""
        traces = joined_traces([self.traces, new.traces], axis=1)
        pivot = self.pivot if new.pivot is None else new.pivot
        return Record(traces, summed_counts([self, new], traces), pivot, new.states)

    @staticmethod
    def side_by_side(records: Sequence[Record]) -> Record:
        """The same draws of successive chains, which have no pivot of their own."""
        traces = joined_traces([record.traces for record in records], axis=0)
        states = tuple(state for record in records for state in record.states)
        return Record(traces, summed_counts(records, traces), None, states)


def joined_traces(parts: Sequence[Traces], axis: int) -> Traces:
    return {name: np.concatenate([part[name] for part in parts], axis) for name in parts[0]}


def count_type(traces: Traces) -> np.dtype[Any]:
    """Never narrower than the sampler's own counts, so a short trial shows a long run's memory."""
    return np.promote_types(np.uint16, np.min_scalar_type(traces["tied"].size))


def summed_counts(records: Sequence[Record], traces: Traces) -> NDArray[Any] | None:
    parts = [record.counts for record in records if record.counts is not None]
    if len(parts) < len(records):
        return None
    total = parts[0].astype(count_type(traces))
    for part in parts[1:]:
        total += part
    return total
