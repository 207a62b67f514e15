"""Predictions from the draws of a model with k components."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from fastmcmc import _checks
from fastmcmc._checks import Floats, Seed
from fastmcmc._chunks import chunks
from fastmcmc._data import Data
from fastmcmc.posterior._labelled import LabelledPosterior
from fastmcmc.posterior._record import unpack


class ComponentPosterior(LabelledPosterior):
    """What the `sample` of a `Mixture`, an `HMM` or a `HiddenPotts` returns."""

    def predictive_density(self, grid: ArrayLike, *, X: ArrayLike | None = None) -> Floats:
        """The posterior mean density of one new observation, or its probability for counts.

        `grid` has any shape, ending in d if y has d > 1 columns. For a regression, `X` holds the
        covariates of each point, or one row for all.
        """
        if self.model.family.name == "autoregression":
            raise ValueError(
                "the density of an autoregression depends on the values before it; give a series "
                "to log_predictive_density, or use an HMM's forecast"
            )
        points = _checks.finite("grid", grid)
        d = self._run.data.y.shape[1]
        if d > 1 and points.shape[-1:] != (d,):
            raise ValueError(f"grid must have shape (..., {d}) like the data, got {points.shape}")
        rows = points.reshape(-1, d)
        total = np.zeros(len(rows))
        if len(rows):
            data = self._like_fitted(Data.from_rows(rows, self._covariates(X, len(rows))))
            for densities in self._weighted_densities(data):
                total += densities.sum(axis=(0, 2))
        return total.reshape(points.shape[:-1] if d > 1 else points.shape) / len(self._flat)

    def _covariates(self, x: ArrayLike | None, rows: int) -> Floats | None:
        if x is None:
            return None
        values, fitted = _checks.finite("X", x), self._run.data.x
        if fitted is not None and values.size == fitted.shape[1]:
            return np.tile(values.ravel(), (rows, 1))
        return values

    def _like_fitted(self, data: Data) -> Data:
        fitted = self._run.data
        for name, new, old, new_names, old_names in (
            ("y", data.y, fitted.y, data.y_names, fitted.y_names),
            ("X", data.x, fitted.x, data.x_names, fitted.x_names),
        ):
            found, wanted = (0 if a is None else a.shape[1] for a in (new, old))
            if found != wanted:
                raise ValueError(f"{name} must have {wanted} columns as in the fit, got {found}")
            if wanted > 1 and new_names and old_names and new_names != old_names:
                raise ValueError(f"{name} must have the columns {old_names}, got {new_names}")
        return data

    def predict_membership(
        self, y: ArrayLike, *, X: ArrayLike | None = None, lengths: ArrayLike | None = None
    ) -> Floats:
        """As `membership`, for new data that do not change the posterior."""
        core = self._evaluator(self._like_fitted(self.model._read(y, X, lengths, None)))
        shares = self._summed_probabilities(core)
        totals = shares.sum(axis=1, keepdims=True)
        if not totals.all():
            raise ValueError(f"row {totals.argmin()} of y is impossible under every component")
        return shares / totals

    def log_predictive_density(
        self, y: ArrayLike, *, X: ArrayLike | None = None, lengths: ArrayLike | None = None
    ) -> Floats:
        """The log of the posterior mean density of each new observation, shape (n,).

        In a sequence each is conditioned on those before it. A missing one gives 0.
        """
        core = self._evaluator(self._like_fitted(self.model._read(y, X, lengths, None)))
        total = np.full(core.n, -np.inf)
        for part in chunks(len(self._flat), core.n * self.k):
            terms = np.empty((len(self._flat[part]), core.n))
            core.evaluate(self._flat[part], pointwise=terms)
            top = np.nan_to_num(terms.max(axis=0))
            with np.errstate(divide="ignore"):
                total = np.logaddexp(total, top + np.log(np.exp(terms - top).sum(axis=0)))
        return total - np.log(len(self._flat))

    def replicate(self, count: int = 1, *, rng: Seed = None) -> Floats:
        """Data sets like the observed one, each made from a random draw, shape (count, ...)."""
        data, generator = self._run.data, _checks.generator(rng)
        count = _checks.integer("count", count)
        _checks.require_memory(f"count={count}", 8 * count * data.y.size, "ask for fewer")
        copies = np.empty((count, *data.y.shape))
        for copy in copies:
            draw = unpack(self._run.layout, self._flat[generator.integers(len(self._flat))])
            copy[:] = self.model._draw_data(draw, data, generator)[0]
        return copies.reshape(count, *data.value_shape)

    def _weighted_densities(self, data: Data) -> Iterator[Floats]:
        """Each component's share times its density, (draw, n, k), for successive draws."""
        core, shares = self._evaluator(data), self._shares().reshape(-1, 1, self.k)
        for part in chunks(len(self._flat), data.n * self.k):
            densities = np.empty((len(self._flat[part]), data.n, self.k))
            core.evaluate(self._flat[part], log_densities=densities)
            np.exp(densities, out=densities)
            densities *= shares[part]
            yield densities

    def _shares(self) -> Floats:
        """The probability of each label for one new observation, (chain, draw, k)."""
        raise NotImplementedError
