"""The posterior of a hidden Markov model."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from fastmcmc import _checks
from fastmcmc._checks import Floats, Labels, Seed
from fastmcmc._chunks import chunks
from fastmcmc._core import hmm
from fastmcmc._data import Data
from fastmcmc.posterior._base import read_only
from fastmcmc.posterior._components import ComponentPosterior
from fastmcmc.posterior._hmm_forecast import Forecast, forecast
from fastmcmc.posterior._record import Source, unpack

# A chain that has not settled after 2**64 steps never will in practice.
SQUARINGS = 64


class ChainSource(Source, Protocol):
    def _initial_laws(self, transition: Floats) -> Floats: ...


class HMMPosterior(ComponentPosterior):
    """What `HMM.sample` returns. `membership` holds the smoothed probabilities of the states."""

    model: ChainSource

    @cached_property
    def filtered_membership(self) -> Floats:
        """The probability of each state given its sequence up to that step only, shape (n, k).

        It is averaged over the draws of the parameters, which were fitted to all the data.
        """
        total = np.zeros((self._run.data.n, self.k))
        for filtered in self._filtered(self._run.data, self._flat):
            total += filtered
        return read_only(total / len(self._flat))

    @cached_property
    def stationary(self) -> Floats:
        """The long-run share of each state, shape (chain, draw, k).

        For a reducible chain it is the limit from the initial law.
        """
        try:
            return read_only(hmm.stationary(self["transition"]))
        except ValueError:
            # Staying put half the time removes any period and keeps the limit.
            power = (self["transition"] + np.eye(self.k)) / 2
        for _ in range(SQUARINGS):
            power = power @ power
            power /= power.sum(axis=-1, keepdims=True)
        initial = self.model._initial_laws(self["transition"])
        return read_only(np.einsum("...i,...ij->...j", initial, power))

    @cached_property
    def durations(self) -> Floats:
        """The expected length of a stay in each state, shape (chain, draw, k); inf if absorbing."""
        leaving = (self["transition"] * (1 - np.eye(self.k))).sum(axis=-1)
        with np.errstate(divide="ignore"):
            return read_only(1 / leaving)

    def decode(
        self,
        y: ArrayLike | None = None,
        *,
        X: ArrayLike | None = None,
        lengths: ArrayLike | None = None,
    ) -> Labels:
        """The likeliest path of states at the posterior mean of the parameters, shape (n,).

        Unlike `labels`, which takes each step on its own, it never makes a forbidden transition.

        Parameters
        ----------
        y, X, lengths
            New data, as for `HMM.sample`. By default, the data that were fitted.
        """
        if y is None and (X is not None or lengths is not None):
            raise ValueError("X and lengths describe new data; give y too")
        if self.symmetric and self._run.relabel == "none" and self._order.ndim == 1:
            # The mean of draws whose labels may have switched is meaningless.
            point = self._flat[[self.log_posterior.argmax()]]
        else:
            point = self._flat.mean(axis=0, keepdims=True)
        data = self._run.data if y is None else self._like_fitted(Data.from_rows(y, X, lengths))
        return hmm.path(*next(self._chains_given(data, point)), data.lengths, None)[0]

    def forecast(
        self,
        steps: int,
        *,
        X: ArrayLike | None = None,
        sequence: int = -1,
        interval: float = 0.95,
        paths: int = 2000,
        rng: Seed = None,
    ) -> Forecast:
        """The law of the next observations, with the uncertainty of states and parameters.

        Parameters
        ----------
        steps : int
            How far to look ahead.
        X : array of shape (steps, p)
            Future covariates, for the regression family.
        sequence : int
            Which of the fitted sequences to continue.
        interval : float
            The probability of the central interval.
        paths : int
            The number of futures to simulate, each from one of the draws.
        rng : int, numpy.random.Generator or None

        Returns
        -------
        Forecast
            With `mean`, `lower`, `upper`, `states` and `paths`.
        """
        return forecast(self, steps, X, sequence, interval, paths, _checks.generator(rng))

    def plot(self) -> Any:
        """The series coloured by its regimes, above their probabilities. Returns the Figure."""
        from fastmcmc.posterior._hmm_plot import plot_regimes

        self._require_draws()
        return plot_regimes(self)

    def _shares(self) -> Floats:
        return self.stationary

    def _chains_given(self, data: Data, flat: Floats) -> Iterator[tuple[Floats, Floats, Floats]]:
        """For each draw: the log-emissions, the transition matrix and the initial law."""
        core = self._evaluator(data)
        for part in chunks(len(flat), data.n * self.k):
            transitions = np.ascontiguousarray(unpack(self._run.layout, flat[part])["transition"])
            densities = np.empty((len(transitions), data.n, self.k))
            core.evaluate(flat[part], log_densities=densities)
            initials = self.model._initial_laws(transitions)
            yield from zip(densities, transitions, initials, strict=True)

    def _filtered(self, data: Data, flat: Floats) -> Iterator[Floats]:
        for arguments in self._chains_given(data, flat):
            yield hmm.laws(*arguments, data.lengths, False)[0]
