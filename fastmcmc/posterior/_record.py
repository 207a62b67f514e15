"""A Gibbs run as plain values: what was asked for, and what came of it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from fastmcmc._checks import Floats, Labels
from fastmcmc._core.model import Model
from fastmcmc._data import Data
from fastmcmc._runner import Engine, Schedule

if TYPE_CHECKING:
    from fastmcmc.families import Family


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

    @property
    def k(self) -> int: ...

    @property
    def family(self) -> Family: ...

    def _bind(self, data: Data, *, prior_only: bool = ..., without_prior: bool = ...) -> Model: ...

    def _engine(self, run: Run, threads: int, past: Record) -> Engine[Any]: ...


@dataclass(frozen=True, eq=False)
class Run:
    """Everything but the start that decides the draws."""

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


@dataclass(frozen=True, eq=False)
class Record:
    """The sampler's output, with components as the pivot names them.

    `traces` are (chain, draw, ...) arrays named as in fmc_sampler_options; `counts` is (n, k).
    """

    traces: Mapping[str, NDArray[Any]]
    counts: NDArray[np.unsignedinteger] | None
    pivot: Labels | None
    states: tuple[NDArray[np.uint8], ...]
