"""The posteriors of the general samplers."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from fastmcmc._archive import PathLike
from fastmcmc._checks import Floats
from fastmcmc._errors import ConvergenceWarning, warn
from fastmcmc._runner import Schedule
from fastmcmc.mcmc._engine import Chains, GeneralEngine
from fastmcmc.mcmc._layout import Layout
from fastmcmc.posterior._base import FinishedPosterior, Posterior
from fastmcmc.posterior._trouble import warn_if_unmixed

PROPOSALS_TO_JUDGE = 100


class GeneralPosterior(Posterior):
    # The properties that a saved file keeps beside the draws.
    _results: ClassVar[tuple[str, ...]] = ()

    def __init__(self, kernel: Any, chains: Chains, values: Floats, schedule: Schedule) -> None:
        self._kernel, self._chains, self._values = kernel, chains, values
        super().__init__(self._named(), schedule, chains.seed)

    def _named(self) -> dict[str, Any]:
        raise NotImplementedError

    def _resume(self, schedule: Schedule, threads: int) -> Any:
        return GeneralEngine(self._kernel, self._chains, schedule, threads, self._values)

    def _warn_of_trouble(self) -> None:
        warn_if_unmixed(self._draws, "Look at fit.plot(), and raise burn and draws.")

    def save(self, path: PathLike) -> None:
        """Writes the draws and results. A file holds no code, so what is loaded cannot go on."""
        results = {name: getattr(self, name) for name in self._results}
        FinishedPosterior(self._draws, self._schedule, self.seed, results).save(path)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._kernel, self._chains, self._values, self._schedule)


class StepPosterior(GeneralPosterior):
    """The draws of a step: ``fit["x"]``, or one entry for each name of the start."""

    _results: ClassVar[tuple[str, ...]] = ("acceptance_rate", "step_acceptance_rates")

    @property
    def _layout(self) -> Layout:
        return self._kernel.layout

    def _named(self) -> dict[str, Any]:
        return self._layout.named(self._values)

    @property
    def acceptance_rate(self) -> Floats:
        """(chain,): the share of Metropolis-Hastings proposals accepted after burn-in.

        If there were none, it is the share of all moves, which is 1 for plain Gibbs.
        """
        counts = self._kernel.counts(self._chains.states)
        judged = counts[:, self._kernel.metropolis].sum(axis=1)
        return _rate(np.where(judged[:, :1] > 0, judged, counts.sum(axis=1)))

    @property
    def step_acceptance_rates(self) -> Floats:
        """(chain, step): the same for each innermost step, in order; NaN if it was never taken."""
        return _rate(self._kernel.counts(self._chains.states))

    def _warn_of_trouble(self) -> None:
        proposed, accepted = np.moveaxis(self._kernel.counts(self._chains.states), -1, 0)
        for chain, step in np.argwhere((proposed >= PROPOSALS_TO_JUDGE) & (accepted == 0))[:1]:
            warn(
                f"step {step} of chain {chain} accepted none of its {proposed[chain, step]:.0f} "
                "proposals; try a smaller scale, a longer burn-in or another start",
                ConvergenceWarning,
            )
            return
        super()._warn_of_trouble()


def _rate(counts: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return counts[..., 1] / counts[..., 0]
