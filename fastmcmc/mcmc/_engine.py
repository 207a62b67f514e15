"""The engine that the runner drives, for steps and for point processes alike."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NoReturn, Protocol

import numpy as np
from numpy.typing import NDArray

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc._core.general import Fault
from fastmcmc._runner import Schedule
from fastmcmc.mcmc._errors import ChainError

if TYPE_CHECKING:
    from fastmcmc.mcmc._posterior import GeneralPosterior


@dataclass(frozen=True)
class Stretch:
    """Mirrors fmc_stretch. `kept` draws are in the output already."""

    seed: int
    chain_numbers: NDArray[np.uint64]
    done: int
    iterations: int
    first_kept: int = 0
    thin: int = 1
    kept: int = 0
    tune: bool = False
    temperature: float = 0.0


@dataclass(frozen=True)
class Chains:
    """All that chains need to go on: one state for each of `numbers`, after `sweeps` sweeps."""

    seed: int
    numbers: NDArray[np.uint64]
    states: Any
    sweeps: int = 0


class Kernel(Protocol):
    """A step or a point process, with the form of its state. It pickles if their functions do."""

    width: int
    tunes: bool
    posterior_type: type[GeneralPosterior]

    def advance(self, states: Any, stretch: Stretch, draws: Floats | None, threads: int) -> Any:
        """The new states. Those given are left as they were."""

    def view(self, point: Floats) -> Any: ...


class GeneralEngine:
    def __init__(
        self,
        kernel: Kernel,
        chains: Chains,
        schedule: Schedule,
        threads: int,
        earlier: Floats | None = None,
    ) -> None:
        require_room(schedule, kernel.width)
        self.schedule = schedule
        self._kernel, self._chains, self._threads = kernel, chains, threads
        self._values = np.empty((schedule.chains, schedule.draws, kernel.width))
        self._earlier = 0
        if earlier is not None:
            self._earlier = earlier.shape[1]
            self._values[:, : self._earlier] = earlier

    @property
    def sweeps(self) -> int:
        return self._chains.sweeps

    def advance(self, sweeps: int) -> None:
        burn, thin = self.schedule.burn, self.schedule.thin
        while sweeps > 0:
            chains, done = self._chains, self.sweeps
            burning, kept = done < burn, self.schedule.kept_after(done)
            count = min(sweeps, burn - done) if burning else sweeps
            stretch = Stretch(
                chains.seed, chains.numbers, done, count, burn + (kept + 1) * thin - 1 - done,
                thin, kept, tune=burning and self._kernel.tunes,
            )  # fmt: skip
            try:
                states = self._kernel.advance(chains.states, stretch, self._values, self._threads)
            except Fault as fault:
                self._fail(fault)
            self._chains = replace(chains, states=states, sweeps=done + count)
            sweeps -= count

    def posterior(self) -> GeneralPosterior:
        return self._posterior_after(self.sweeps)

    def _posterior_after(self, sweeps: int) -> GeneralPosterior:
        # After a failure the states lag behind the draws; going on makes those draws again.
        kept = max(self.schedule.kept_after(sweeps), self._earlier)
        return self._kernel.posterior_type(
            self._kernel, self._chains, self._values[:, :kept], self.schedule.with_draws(kept)
        )

    def _fail(self, fault: Fault) -> NoReturn:
        iteration = self.sweeps + fault.iterations
        chain, posterior = int(self._chains.numbers[fault.chain]), self._posterior_after(iteration)
        raise chain_error(fault, self._kernel, chain, iteration, posterior) from fault.__cause__


def chain_error(
    fault: Fault, kernel: Kernel, chain: int, iteration: int | None, posterior: Any = None
) -> ChainError:
    point = kernel.view(fault.point)
    when = "at its start" if iteration is None else f"in iteration {iteration}"
    message = f"chain {chain} stopped {when}, at the point {describe(point)}: {fault}"
    if str(fault) == "log_density returned NaN":
        message += "; outside the support it must return -inf"
    if posterior is not None and posterior.draws:
        message += (
            f". The {posterior.draws} finished draws per chain are in this error's .posterior"
        )
    return ChainError(message, chain, iteration, point, posterior)


def describe(point: Any) -> str:
    if isinstance(point, dict):
        return ", ".join(f"{name}={describe(value)}" for name, value in point.items())
    with np.printoptions(threshold=20):
        return str(point)


def require_room(schedule: Schedule, width: int) -> None:
    needed = schedule.chains * (8 * schedule.draws * width + 2000)
    _checks.require_memory("storing the draws", needed, "use fewer draws or chains, or thin")
