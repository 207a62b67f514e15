"""Draws whose components have an order, and whose observations have labels."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastmcmc import _checks
from fastmcmc._checks import Floats, Labels, Seed
from fastmcmc._chunks import chunks
from fastmcmc._core.base import NO_LABEL
from fastmcmc._core.model import Model
from fastmcmc._data import Data
from fastmcmc._runner import Engine, Schedule
from fastmcmc.posterior import _trouble
from fastmcmc.posterior._base import AxisLabels, Posterior, read_only
from fastmcmc.posterior._record import Parameter, Record, Run, pack, unpack

# A larger membership is single precision, which is still far finer than its Monte Carlo error.
MOST_DOUBLE_CELLS = 2**24


class LabelledPosterior(Posterior):
    """Draws of a mixture, a hidden Markov model or a hidden Potts model.

    Attributes
    ----------
    model
        The model that was sampled.
    k : int
    """

    def __init__(
        self,
        run: Run,
        record: Record,
        order: Labels | None = None,
        tied: NDArray[np.bool_] | None = None,
    ) -> None:
        """Component j is the record's `order[..., j]`: one order for all draws, or one each."""
        self._run, self._record = run, record
        self.model, self.k = run.model, run.model.k
        self._order = self._numbering() if order is None else order
        by_sampler = run.relabel != "none" and self._order.ndim == 1
        self._tied = record.traces["tied"] if by_sampler else tied
        draws = {parameter.name: self._reordered(parameter) for parameter in run.layout}
        super().__init__(draws, run.schedule, run.seed)

    def _numbering(self) -> Labels:
        """By the posterior mean of the first parameter."""
        layout = self._run.layout
        first = unpack(layout[:1], self._record.traces["parameters"])[layout[0].name]
        if self._run.relabel == "none" or first.size == 0:
            return np.arange(self.k, dtype=np.uint8)
        values = first.reshape(*first.shape[:3], -1)[..., 0]
        sums = np.einsum("cdk->k", values)
        return np.argsort(sums, kind="stable").astype(np.uint8)

    def _reordered(self, parameter: Parameter) -> Floats:
        flat = self._record.traces["parameters"]
        if self._order.ndim > 1:
            return self._reorder(
                unpack((parameter,), flat)[parameter.name], parameter.component_axes
            )
        # One gather from the flat draws, in place of a copy and then a gather for each axis.
        entries = np.arange(flat.shape[2])[parameter.entries].reshape(1, 1, *parameter.shape)
        return flat.take(
            self._reorder(entries, parameter.component_axes)[0, 0], axis=2, mode="clip"
        )

    def _reorder(self, values: NDArray[Any], component_axes: int) -> NDArray[Any]:
        for axis in range(2, 2 + component_axes):
            if self._order.ndim == 1:
                values = values.take(self._order, axis)
            else:
                others = [a for a in range(2, values.ndim) if a != axis]
                values = np.take_along_axis(values, np.expand_dims(self._order, others), axis)
        return np.ascontiguousarray(values)

    @property
    def component_axes(self) -> dict[str, int]:
        """For each parameter, how many axes after (chain, draw) run over components."""
        return {parameter.name: parameter.component_axes for parameter in self._run.layout}

    @property
    def symmetric(self) -> bool:
        """False if priors or fixed values give the labels a meaning, and so forbid relabelling."""
        return self._run.symmetric

    @property
    def log_posterior(self) -> Floats:
        """log p(y, labels, parameters) of each draw, shape (chain, draw).

        Up to a constant. Under Gibbs sampling it is approximate for Student t, and for Gaussian
        rows that are partly missing; see docs/families.md.
        """
        return read_only(self._record.traces["log_posterior"])

    @property
    def permutations(self) -> Labels:
        """The raw chain's label of each component, shape (chain, draw, k)."""
        return self._reorder(self._record.traces["permutations"], 1)

    @property
    def pivot(self) -> Labels | None:
        """The allocation that the sampler relabelled towards, or None if it did not."""
        if self._record.pivot is None or self._order.ndim > 1:
            return None
        return self._per_observation(renamed(self._record.pivot, self._order))

    @cached_property
    def allocations(self) -> Labels:
        """Each draw's labels, shape (chain, draw, n); an image keeps its axes."""
        if "allocations" not in self._record.traces:
            raise ValueError("allocations were not stored; sample with keep_allocations=True")
        stored = self._record.traces["allocations"]
        labels = np.empty_like(stored)
        if self._order.ndim == 1:
            source, target = stored.reshape(-1), labels.reshape(-1)
            for part in chunks(stored.size, 1):
                target[part] = renamed(source[part], self._order)
        else:
            for index in np.ndindex(stored.shape[:2]):
                labels[index] = renamed(stored[index], self._order[index])
        return self._per_observation(labels)

    @cached_property
    def membership(self) -> NDArray[np.floating]:
        """The probability of each component for each observation, shape (n, k)."""
        self._require_draws()
        data = self._run.data
        dtype = np.float64 if data.n * self.k <= MOST_DOUBLE_CELLS else np.float32
        shares = np.empty((data.n, self.k), dtype)
        for rows, totals in self._label_totals():
            np.divide(totals, self.chains * self.draws, out=shares[rows])
        if data.mask is not None:
            shares[~data.mask] = np.nan
        return read_only(shares.reshape(*data.shape, self.k))

    @cached_property
    def labels(self) -> Labels:
        """The most probable component of each observation, shape (n,)."""
        self._require_draws()
        labels = np.empty(self._run.data.n, np.uint8)
        for rows, totals in self._label_totals():
            labels[rows] = totals.argmax(axis=1)
        return self._per_observation(labels)

    def _label_totals(self) -> Iterator[tuple[slice, NDArray[Any]]]:
        """Rows of the (n, k) sums over draws of each label's frequency or probability."""
        counts = self._record.counts if self._order.ndim == 1 else None
        for rows in chunks(self._run.data.n, 16 * self.k):
            if counts is None:
                yield rows, self._recomputed_totals[rows]
            else:
                yield rows, counts[rows].take(self._order, axis=1)

    @cached_property
    def _recomputed_totals(self) -> Floats:
        n = self._run.data.n
        if "allocations" not in self._record.traces:
            return self._summed_probabilities(self._label_evaluator())
        totals = np.zeros((n, self.k))
        labels = np.asarray(self.allocations).reshape(-1, n)
        for part in chunks(len(labels), n):
            for j in range(self.k):
                totals[:, j] += np.count_nonzero(labels[part] == j, axis=0)
        return totals

    def _summed_probabilities(self, core: Model) -> Floats:
        totals = np.zeros((core.n, self.k))
        for part in chunks(len(self._flat), core.n * self.k):
            core.evaluate(self._flat[part], probabilities=totals, pooled=True)
        return totals

    def _per_observation(self, labels: Labels) -> Labels:
        data = self._run.data
        shape = labels.shape[:-1] + data.shape
        if data.mask is None:
            return read_only(labels.reshape(shape))
        outside = np.broadcast_to(~data.mask.reshape(data.shape), shape)
        return np.ma.MaskedArray(read_only(labels.reshape(shape)), outside, fill_value=NO_LABEL)

    @cached_property
    def _flat(self) -> Floats:
        """All chains' draws as rows, as the C library reads them."""
        self._require_draws()
        return pack(self._run.layout, self._draws)

    def _evaluator(self, data: Data | None = None) -> Model:
        return self.model._bind(data or self._run.data, without_prior=True)

    def _label_evaluator(self) -> Model:
        """Gives labels the probabilities that the sampler did, so with `prior_only` the prior's."""
        return self.model._bind(self._run.data, prior_only=self._run.prior_only, without_prior=True)

    def log_likelihood(self, *, pointwise: bool = False) -> Floats:
        """log p(y | parameters), with the labels summed out, shape (chain, draw).

        With `pointwise`, its terms, shape (chain, draw, n); a missing value's term is 0.
        """
        rows, n = len(self._flat), self._run.data.n
        terms = (n,) if _checks.flag("pointwise", pointwise) else ()
        _checks.require_memory(
            "the log-likelihood", 8 * rows * (n if pointwise else 1), "keep fewer draws"
        )
        values, core = np.empty((rows, *terms)), self._evaluator()
        for part in chunks(rows, n * self.k):
            if pointwise:
                core.evaluate(self._flat[part], pointwise=values[part])
            else:
                core.evaluate(self._flat[part], log_likelihood=values[part])
        return values.reshape(self.chains, self.draws, *terms)

    def _require_symmetry(self) -> None:
        if not self.symmetric:
            raise ValueError(ASYMMETRIC)

    def relabel(
        self,
        method: str,
        *,
        pivot: str | ArrayLike = "auto",
        by: str | None = None,
        loss: Callable[[Floats, Floats], ArrayLike] | None = None,
        rng: Seed = None,
    ) -> Self:
        """A new posterior with the same draws, relabelled by another method.

        Allocations that were not stored are redrawn from each draw's label probabilities.

        Parameters
        ----------
        method : str
            "ecr", "ecr-iterative-1", "ecr-iterative-2", "stephens", "pra", "order", "data-based"
            or "loss"; see `fastmcmc.relabel`.
        pivot : {"auto", "map", "likelihood", "mode"} or array_like
            For ECR and PRA. "auto" is "map" for mixtures and "mode" otherwise.
        by : str, optional
            The parameter that "order" sorts on; by default the first.
        loss : callable, optional
            As for `fastmcmc.relabel.minimise_loss`.
        rng : optional
            By default the fit's own seed, so that the result repeats.
        """
        from fastmcmc.posterior._relabel import relabel

        return relabel(self, method, pivot, by, loss, rng)

    def align(self, reference: LabelledPosterior | ArrayLike) -> Self:
        """A new posterior whose components are numbered like those of `reference`.

        That is another fit to the same observations, their labels, or membership probabilities.
        """
        from fastmcmc.posterior._relabel import align

        return align(self, reference)

    @property
    def tied_share(self) -> float | None:
        """The share of draws that ECR's tie rule decided; None if ECR did not relabel them."""
        self._require_draws()
        return None if self._tied is None else float(self._tied.mean())

    @property
    def switched_share(self) -> float:
        """The share of draws whose permutation differs from that of the draw before."""
        from fastmcmc.relabel._result import switched_share

        self._require_draws()
        return switched_share(self.permutations)

    def _permuted(
        self, permutations: NDArray[np.integer], tied: NDArray[np.bool_] | None = None
    ) -> Self:
        """The same draws with new[j] = old[permutations[..., j]], for (k,) or (chain, draw, k)."""
        self._require_symmetry()
        order, permutations = np.broadcast_arrays(self._order, permutations.astype(np.intp))
        return type(self)(
            self._run, self._record, np.take_along_axis(order, permutations, -1), tied
        )

    def _resume(self, schedule: Schedule, threads: int) -> Engine[Self]:
        if self._order.ndim > 1:
            raise ValueError("this fit was relabelled after sampling; extend the original first")
        return self.model._engine(replace(self._run, schedule=schedule), threads, self._record)

    def _numbered_alike(self, longer: Self) -> Self:
        aligned = not np.array_equal(self._order, self._numbering())
        return type(self)(longer._run, longer._record, self._order) if aligned else longer

    def _axis_labels(self) -> AxisLabels:
        return self.model.family._axis_labels(self._run.data)

    def _warn_of_trouble(self) -> None:
        _trouble.warn_of_components(self)


ASYMMETRIC = (
    "the priors or fixed values differ between components, so the labels have a meaning and "
    "cannot be permuted; leave relabel, pivot and permute at their defaults"
)


def renamed(labels: Labels, order: Labels) -> Labels:
    new_label = np.full(NO_LABEL + 1, NO_LABEL, np.uint8)
    new_label[order] = np.arange(len(order))
    return new_label[labels]
