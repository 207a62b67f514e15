"""Relabelling a finished fit."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Floats, Labels, Seed
from fastmcmc.posterior._base import Posterior
from fastmcmc.relabel import _compare, _input, _methods
from fastmcmc.relabel._input import Chunks
from fastmcmc.relabel._parameters import Loss
from fastmcmc.relabel._result import rename

if TYPE_CHECKING:
    from fastmcmc.posterior._labelled import LabelledPosterior

Fit = TypeVar("Fit", bound="LabelledPosterior")


def relabel(fit: Fit, method: str, pivot: Any, by: str | None, loss: Loss | None, rng: Seed) -> Fit:
    fit._require_symmetry()
    fit._require_draws()
    seed = fit.seed if rng is None else _checks.root_seed(rng)
    run = _FitRun(fit, seed)
    if not isinstance(pivot, str) and str(method).startswith("ecr"):
        pivot = fit._run.data.read_labels("pivot", pivot, fit.k)[run.inside]
    result = _methods.find(run, method, pivot=pivot, by=by, loss=loss, seed=seed)
    return fit._permuted(result.permutations, result.tied)


def align(fit: Fit, reference: Any) -> Fit:
    fit._require_symmetry()
    data = fit._run.data
    shape = None
    if not isinstance(reference, Posterior):
        shape = _checks.rectangular("reference", reference).shape
    if shape == data.shape:
        labels = data.read_labels("reference", reference, fit.k)
        reference = labels[:, None] == np.arange(fit.k)
    elif shape == (*data.shape, fit.k):
        reference = np.nan_to_num(_checks.floats("reference", reference)).reshape(-1, fit.k)
    return fit._permuted(_compare.align(fit, reference), fit._tied)


class _FitRun(_methods.Run):
    """A fit's draws, without the pixels that a mask leaves out."""

    def __init__(self, fit: LabelledPosterior, seed: int) -> None:
        self.fit, self.seed = fit, seed
        self.draw_shape, self.k = (fit.chains, fit.draws), fit.k
        self.parameters = {
            name: _methods.components_first(fit[name], range(axes), 2)
            for name, axes in fit.component_axes.items()
            if axes
        }
        data = fit._run.data
        self.inside = slice(None) if data.mask is None else np.flatnonzero(data.mask)
        self.n = data.n if data.mask is None else int(data.mask.sum())
        self.stored = fit._record.traces.get("allocations")

    @cached_property
    def _core(self) -> Any:
        return self.fit._label_evaluator()

    def _evaluate(self, quantity: str, rows: slice) -> Floats:
        values = np.zeros((rows.stop - rows.start, self._core.n, self.k))
        self._core.evaluate(self.fit._flat[rows], **{quantity: values})
        return np.ascontiguousarray(values[:, self.inside])

    def _probabilities(self, rows: slice) -> Floats:
        return self._evaluate("probabilities", rows)

    def _stored_labels(self, rows: slice) -> Labels:
        assert self.stored is not None
        order = np.broadcast_to(self.fit._order, (*self.draw_shape, self.k))
        labels = _input.take_rows(self.stored, 2, rows)[:, self.inside]
        return rename(np.ascontiguousarray(labels), _input.take_rows(order, 2, rows))

    def _redrawn_labels(self, rows: slice) -> Labels:
        weights = self._probabilities(rows).transpose(0, 2, 1).copy()
        return _methods.draw_labels(weights, rows.start, self.seed)

    def _has_probabilities(self) -> bool:
        """On a lattice they have no closed form. Without stored labels that is an error."""
        try:
            self._probabilities(slice(0, 1))
        except ValueError as error:
            if self.stored is None:
                raise ValueError(
                    f"this method needs the allocations, which cannot be redrawn ({error}); "
                    "sample with keep_allocations=True"
                ) from None
            return False
        return True

    def allocations(self) -> Chunks:
        if self.stored is None and self._has_probabilities():
            return _methods.kept_if_small(_methods.recomputed(self, self.n, self._redrawn_labels))
        return Chunks(self.draw_shape, self.n, self.k, self.n, self._stored_labels)

    def probabilities(self) -> Chunks:
        if self._has_probabilities():
            return _methods.recomputed(self, self.n, self._probabilities)
        certain = np.eye(self.k)
        return _methods.recomputed(self, self.n, lambda rows: certain[self._stored_labels(rows)])

    def data(self) -> Floats:
        return self.fit._run.data.y[self.inside]

    def default_pivot(self) -> str:
        return self.fit.model._default_pivot

    def score(self, pivot: str, z: Chunks | None) -> Floats:
        if pivot == "map":
            return self.fit.log_posterior
        if z is None:
            return self.fit.log_likelihood()
        return self.fit._record.traces["complete_log_likelihood"]

    def best_allocation(self, pivot: str, z: Chunks) -> Labels:
        if self.stored is not None:
            return super().best_allocation(pivot, z)
        # The labels that scored so well are gone; their parameters' likeliest ones stand in.
        best = self.best_draw(pivot, z)
        return self._probabilities(slice(best, best + 1))[0].argmax(axis=1).astype(np.uint8)
