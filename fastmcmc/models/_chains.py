"""What an engine needs of a C sampler, whichever it is."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastmcmc.posterior._jump_record import JumpRun
from fastmcmc.posterior._record import Run

AnyRun: TypeAlias = Run | JumpRun
# For each trace, the shape and the type of one draw.
TraceKinds: TypeAlias = Mapping[str, tuple[tuple[int, ...], Any]]


class Chains:
    """The chains of a run that have these `numbers`, with room for the `draws` so numbered.

    A subclass is built from (run, numbers, draws, threads), and is its model's `_chains_type`.
    """

    sampler: Any

    def __init__(self, run: AnyRun, numbers: range, draws: range, kinds: TraceKinds) -> None:
        self._schedule, self._numbers, self._draws = run.schedule, numbers, draws
        self._traces: dict[str, NDArray[Any]] = {
            name: np.empty((len(numbers), len(draws), *shape), dtype)
            for name, (shape, dtype) in kinds.items()
        }

    @staticmethod
    def bytes_each(run: Any) -> float:
        """About how much memory one chain takes, with its draws."""
        raise NotImplementedError

    def record(self) -> Any:
        """The draws made so far, and the states to go on from."""
        raise NotImplementedError

    def _finished_traces(self) -> dict[str, NDArray[Any]]:
        made = self._schedule.kept_after(self.sampler.sweeps) - self._draws.start
        return {name: values[:, :made] for name, values in self._traces.items()}

    def _states(self) -> tuple[NDArray[np.uint8], ...]:
        return tuple(map(self.sampler.save, range(len(self._numbers))))
